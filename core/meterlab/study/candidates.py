"""A study's candidates, from its entries."""

from collections.abc import Mapping

import attrs

from meterlab.assembly.assembler import Assembler
from meterlab.assembly.named import is_calibration_file
from meterlab.catalog.entries import MeterEntry, Placed
from meterlab.catalog.values import check_complete
from meterlab.errors import InputError, Place, PluginError, located
from meterlab.metering.installation import Installation
from meterlab.spec.model import MeterModel
from meterlab.study.entries import CandidateEntry
from meterlab.study.scoring import Unfitted


@attrs.frozen
class Field:
    """The candidates that can take part, and why the others cannot."""

    candidates: dict[str, Unfitted | Installation] = attrs.field(factory=dict)
    entries: dict[str, Placed[MeterEntry]] = attrs.field(factory=dict)
    models: list[type[MeterModel]] = attrs.field(factory=list)
    distributions: list[str] = attrs.field(factory=list)
    failures: dict[str, str] = attrs.field(factory=dict)


def read_candidates(
    assembler: Assembler, entries: Mapping[str, CandidateEntry], place: Place, *, fitting: bool
) -> Field:
    """A misspelt name or a wrong unit stops the study. A missing plugin or an unusable meter stops its candidate."""
    field = Field()
    for name, entry in entries.items():
        found = field.entries[name] = _meter_entry(assembler, entry, place / name)
        try:
            recipes = assembler.recipes(found.entry, found.place)
        except PluginError as error:
            field.failures[name] = str(error)
            continue
        field.models.extend(recipe.model for recipe in recipes)
        field.distributions.append(recipes[0].plugin.distribution)
        try:
            if fitting and entry.fit and entry.meter is None:
                check_complete(recipes[0].model, recipes[0].given, found.place / "parameters", fitting=True)
                field.candidates[name] = Unfitted(recipes, found.entry.extrapolate)
            else:
                field.candidates[name] = assembler.meter(name, found.entry, found.place)
        except InputError as error:
            field.failures[name] = str(error)
    return field


def _meter_entry(assembler: Assembler, entry: CandidateEntry, place: Place) -> Placed[MeterEntry]:
    if entry.meter is None and entry.model is not None:
        found = Placed(MeterEntry(model=entry.model, parameters=entry.parameters, body=entry.body), place)
    elif entry.meter is not None and entry.model is None and not entry.parameters and entry.body is None:
        with located(place / "meter"):
            beside = is_calibration_file(entry.meter) and entry.meter not in assembler.registry.meters
            found = assembler.find(str(place.path(entry.meter)) if beside else entry.meter)
    else:
        raise InputError(f"{place}: give either `meter`, alone, or `model` with its `parameters`.")
    if entry.extrapolate is None:
        return found
    return Placed(attrs.evolve(found.entry, extrapolate=entry.extrapolate), found.place)
