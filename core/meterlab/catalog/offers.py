"""The candidates that the installed plugins offer for a table of runs, with the user's parameters."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from meterlab.catalog.catalog import Catalog, Supplied
from meterlab.errors import InputError, suggest
from meterlab.spec.component import declared
from meterlab.spec.hooks import Candidate
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import parameters_of, with_value
from meterlab.spec.representation import Representation


@attrs.frozen
class Offer:
    """A model, and its parameters as a registry would write them."""

    model: str
    parameters: dict[str, Any]
    taken: tuple[str, ...]  # those of the user's parameters that it has
    assumed: Mapping[str, Any]  # those that stand in for what the user did not give


def offers(catalog: Catalog, given: Mapping[str, Any], only: str | None = None) -> dict[str, Offer]:
    """Every candidate by name, or `only` one candidate or model. Each gets those of `given` that its model has.

    The names in `given` may be dotted, as "upstream.blades".
    """
    listed = _listed(catalog)
    if only is not None:
        if only not in listed:
            if not any(only.rpartition(":")[2] in each.provides for each in catalog.known.values()):
                choices = [*listed, *(each.name for each in catalog if each.kind == "model")]
                if only.rpartition(":")[2] not in choices:
                    raise InputError(f'no model or candidate is named "{only}". {suggest(only, choices)}')
            model = catalog.model(only)
            listed[only] = model, Candidate(only, model.item)
        return {only: _offer(catalog, *listed[only], given)}
    found: dict[str, Offer] = {}
    known: dict[str, None] = {}
    for model in (each for each in catalog if each.kind == "model"):
        names = dict.fromkeys(_names(catalog, model.item, given))
        known |= names
        own = {key: value for key, value in given.items() if key.partition(".")[0] in names}
        candidates = {name: candidate for name, (owner, candidate) in listed.items() if owner.item is model.item}
        agreeing = {
            name: each
            for name, each in candidates.items()
            if all(each.parameters.get(key, value) == value for key, value in own.items())
        }
        if candidates and not agreeing:
            agreeing = {catalog.shortest_name(model): attrs.evolve(next(iter(candidates.values())), parameters={})}
        for name, candidate in agreeing.items():
            offer = _offer(catalog, model, candidate, own)
            if offer not in found.values():
                found[name] = offer
    for key in given:
        if (name := key.partition(".")[0]) not in known:
            raise InputError(f'no installed model has a parameter "{name}". {suggest(name, known)}')
    return found


def _listed(catalog: Catalog) -> dict[str, tuple[Supplied[type[MeterModel]], Candidate]]:
    """A model for which no plugin lists a candidate is one itself."""
    models = {each.item: each for each in catalog if each.kind == "model"}
    listed = [(plugin.name, each) for plugin in catalog.plugins for each in plugin.candidates if each.model in models]
    covered = {each.model for _, each in listed}
    listed += [(each.plugin.name, Candidate(each.name, cls)) for cls, each in models.items() if cls not in covered]
    names = [each.name for _, each in listed]
    return {
        f"{plugin}:{each.name}" if names.count(each.name) > 1 else each.name: (models[each.model], each)
        for plugin, each in listed
    }


def _names(catalog: Catalog, model: type[MeterModel], given: Mapping[str, Any]) -> Iterator[str]:
    """A model's parameters, and those of a representation that the user chose for it."""
    for form in declared(model).forms:
        for name, known in parameters_of(form).items():
            yield name
            if known.type is Representation and isinstance(given.get(name), str):
                yield from parameters_of(catalog.representation(given[name]).item)


def _offer(
    catalog: Catalog, model: Supplied[type[MeterModel]], candidate: Candidate, given: Mapping[str, Any]
) -> Offer:
    assumed = {key: value for key, value in candidate.assumed.items() if key not in given}
    parameters: dict[str, Any] = {}
    for key, value in {**candidate.parameters, **given, **assumed}.items():
        try:
            parameters = with_value(parameters, key, value)
        except (AttributeError, TypeError):
            raise InputError(f"{key.partition('.')[0]} is given as a value and as a table. Give it once.") from None
    return Offer(catalog.shortest_name(model), parameters, tuple(given), assumed)
