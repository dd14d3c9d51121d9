"""Which of the installed candidates a table of runs supports, and what would admit each of the others."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from meterlab.assembly.assembler import Assembler
from meterlab.assembly.run_tables import RunTables
from meterlab.calibration.fitting import Recipe
from meterlab.calibration.runs import RunSet
from meterlab.catalog.entries import MeterEntry
from meterlab.catalog.offers import Offer, offers
from meterlab.errors import InputError, MissingColumnError, NoSignalError, Place, located
from meterlab.metering.readings import makers
from meterlab.spec.fluid import FluidState
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import Parameter, absent
from meterlab.units.conversion import examples

_ANY_FLUID: Mapping[str, Any] = {"temperature": 293.15, "density": 800.0, "kinematic_viscosity": 1e-6}
_FEW = 3  # parameters that are worth spelling out as options


@attrs.frozen(kw_only=True)
class Entrants:
    """The candidates that can be fitted, with their runs."""

    offers: Mapping[str, Offer]  # of those that were skipped too
    recipes: Mapping[str, list[Recipe]]  # in each of the model's forms
    tables: RunTables
    runs: RunSet
    skipped: Mapping[str, str]  # why, in a sentence that says what would admit it
    remote: tuple[str, ...]  # those for another kind of meter, and those that lack many parameters


def entrants(assembler: Assembler, tables: RunTables, parameters: Mapping[str, Any], only: str | None) -> Entrants:
    """Sort the installed candidates, or `only` one, by what the runs and the parameters allow."""
    offered = offers(assembler.catalog, parameters, only)
    recipes, skipped = _recipes(assembler, offered, parameters)
    kinds = {name: tuple(recipe.model for recipe in own) for name, own in recipes.items()}
    tables = tables.opened([model for kind in kinds.values() for model in kind])
    read = {kind: tables.attempt(kind) for kind in dict.fromkeys(kinds.values())}
    readable = {kind: runs for kind, runs in read.items() if isinstance(runs, RunSet)}
    with located(tables.paths):
        direct = [kind for kind, runs in readable.items() if _gives_signal(runs, kind)]
    faults = {kind: each for kind, each in read.items() if isinstance(each, InputError)}
    nearest = sorted(faults, key=lambda kind: isinstance(faults[kind], NoSignalError))
    if faults and not direct and not (readable and isinstance(faults[nearest[0]], NoSignalError)):
        raise tables.misunderstood(nearest, faults[nearest[0]])  # a column of errors does not excuse a faulty signal
    direct = direct or list(readable)
    foreign = []
    for name, kind in kinds.items():
        runs = read[kind]
        if isinstance(runs, InputError) and not isinstance(runs, NoSignalError):
            skipped[name] = str(runs)
        elif (
            isinstance(runs, InputError)
            or kind not in direct
            or (only is None and any(each not in runs.columns for each in makers(kind[0])))
        ):
            foreign.append(name)
        elif needs := list(_needs(recipes[name][0], runs)):
            skipped[name] = f"it needs {', and '.join(needs)}."
    demanding = [name for name in skipped if name in recipes and len(_required(recipes[name][0])) > _FEW]
    admitted = {name: own for name, own in recipes.items() if name not in skipped and name not in foreign}
    if not admitted:
        raise InputError(none_left(tables, skipped))
    chosen = list(dict.fromkeys(kinds[name] for name in admitted))
    models = [model for kind in chosen for model in kind]
    runs = tables.read(models) if chosen[1:] else readable[chosen[0]]
    return Entrants(
        offers=offered,
        recipes=admitted,
        tables=tables.only_for(models),
        runs=runs,
        skipped=skipped,
        remote=(*demanding, *foreign),
    )


def none_left(tables: RunTables, skipped: Mapping[str, str]) -> str:
    """The message for runs to which nothing can be fitted."""
    reasons = " ".join(f"{names}: {why}" for why, names in by_reason(skipped).items())
    return f"{tables.paths}: {'no candidate can be fitted. ' * (len(skipped) != 1)}{reasons}"


def by_reason(skipped: Mapping[str, str]) -> dict[str, str]:
    """The names that share each reason."""
    return {why: ", ".join(name for name in skipped if skipped[name] == why) for why in skipped.values()}


def _recipes(
    assembler: Assembler, offered: Mapping[str, Offer], parameters: Mapping[str, Any]
) -> tuple[dict[str, list[Recipe]], dict[str, str]]:
    """Two models may mean different things by one name, so a parameter is wrong only if it suits no candidate."""
    recipes, faults = {}, {}
    for name, offer in offered.items():
        try:
            entry = MeterEntry(model=offer.model, parameters=offer.parameters)
            recipes[name] = assembler.recipes(entry, Place(Path(offer.model)))
        except InputError as error:
            faults[name] = error
    suited = {key for name in recipes for key in offered[name].taken}
    for name, fault in faults.items():
        if not recipes or (parameters.keys() - suited) & set(offered[name].taken):
            raise fault
    if not recipes:
        raise InputError("no model is installed. `meterlab plugins list` shows what is broken or disabled.")
    return recipes, {name: str(fault) for name, fault in faults.items()}


def _gives_signal(runs: RunSet, kind: tuple[type[MeterModel], ...]) -> bool:
    """Whether the runs are plainly of such a meter. Any meter's runs may have a column of errors."""
    signal = runs.of(runs.form_among(kind)).signal
    weak = any(ratio.column in runs.read and not ratio.telling for ratio in signal.ratios)
    return signal.name in runs.read or not weak


def _required(recipe: Recipe) -> dict[str, Parameter]:
    lacking = absent(recipe.model, recipe.given)
    return {name: known for name, known in lacking if known.default is attrs.NOTHING and not known.fitted}


def _needs(recipe: Recipe, runs: RunSet) -> Iterator[str]:
    """The parameters that a candidate lacks, and with them any property of the fluid, so that one mend will do."""
    model, required = recipe.model, _required(recipe)
    if len(required) > _FEW:
        yield f"{len(required)} parameters, which `meterlab show {model.name}` lists"
    elif required:
        units = {n: examples(k.unit)[0] if isinstance(k.unit, str) and k.unit else "" for n, k in required.items()}
        yield " ".join(f'--parameter "{name}={f"VALUE {unit}".strip()}"' for name, unit in units.items())
        if lacking := [name for name in _ANY_FLUID if name not in runs.columns and _reads(model, name)]:
            yield f"the fluid's {' and '.join(lacking).replace('kinematic_', '')}, from --fluid, --at or the table"


def _reads(model: type[MeterModel], name: str) -> bool:
    """Whether a model's example asks for a property."""
    with suppress(Exception), np.errstate(all="ignore"):  # a model need not have an example
        others = {key: np.full(1, value) for key, value in _ANY_FLUID.items() if key != name}
        try:
            model.example().respond(np.array(model.example_flows[1:]), FluidState(**others))  # type: ignore[arg-type]
        except MissingColumnError:
            return True
    return False
