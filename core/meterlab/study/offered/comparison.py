"""A study or a fit of a table of runs, with the candidates that the plugins offer."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import attrs

from meterlab.assembly.assembler import Assembler
from meterlab.assembly.run_tables import RunTables
from meterlab.calibration.fitting import calibrated, settled, versions
from meterlab.calibration.runs import RunSet
from meterlab.catalog.entries import files_of
from meterlab.errors import InputError, located
from meterlab.metering.calibrated.record import CalibrationRecord
from meterlab.study.offered.entrants import Entrants, by_reason, entrants, none_left
from meterlab.study.result import StudyResult, with_evidence
from meterlab.study.run import ranked_study, with_inputs
from meterlab.study.scoring import Unfitted, folds_of, score_all

_LEAST_POINTS = 3  # with fewer set points, no held-out run lies between others


@attrs.frozen
class Comparison:
    """A study, with what is needed to write it down as a study file."""

    study: StudyResult
    entrants: Entrants
    hold_out: str


@attrs.frozen(kw_only=True)
class TableFit:
    """A calibration, and how its model came to be chosen."""

    calibration: CalibrationRecord
    name: str  # of the candidate
    model: str  # as a registry names it
    runs: RunSet
    rivals: int  # the other candidates from which it was chosen
    skipped: tuple[str, ...]  # those for such a meter that could not take part
    caveats: tuple[str, ...]  # on what was assumed, or given and not used


def compare(
    assembler: Assembler, tables: RunTables, parameters: Mapping[str, Any], executor: Executor | None = None
) -> Comparison:
    """Fit, hold out and rank every candidate that the runs support."""
    field = entrants(assembler, tables, parameters, None)
    runs, candidates = field.runs, {name: Unfitted(own) for name, own in field.recipes.items()}
    hold_out = "points" if runs.runs().set_points().max() + 1 >= _LEAST_POINTS else "none"
    scores, failures = score_all(candidates, runs, folds_of(runs, hold_out), executor)
    field = attrs.evolve(
        field,
        recipes={name: field.recipes[name] for name in scores},
        skipped={**failures, **field.skipped},
    )
    if not scores:
        raise InputError(none_left(field.tables, field.skipped))
    study = ranked_study(scores, {}, runs, held_out=hold_out != "none")
    if study.recommended is None:  # too few runs to fit without some
        plain = {name: attrs.evolve(score, held_out=None, notes=()) for name, score in scores.items()}
        study, hold_out = ranked_study(plain, {}, runs, held_out=False), "none"
    study = attrs.evolve(
        study,
        title=f"Models compared on {runs.files}",
        notes=(*study.notes, *_idle_fluid(field), *_skipped(field), *_unused(field, parameters)),
        versions=versions(*(own[0].plugin.distribution for own in field.recipes.values())),
    )
    fluid = assembler.registry.fluids.get(tables.fluid.name) if tables.fluid else None
    behind = [*assembler.registry.files[1:], *files_of(fluid)] if fluid else []
    return Comparison(with_evidence(with_inputs(study, behind), hints=tuple(_skipped(field))), field, hold_out)


def fit_table(assembler: Assembler, tables: RunTables, parameters: Mapping[str, Any], model: str | None) -> TableFit:
    """Fit one candidate or model, or else keep the fit of the one that a study recommends."""
    if model is not None:
        field, name = entrants(assembler, tables, parameters, model), model
        with located(f"fitting {name} to {field.runs.files}"):
            calibration, runs = calibrated(field.recipes[name], field.runs)
    else:
        found = compare(assembler, tables, parameters)
        study, field = found.study, found.entrants
        fitted = {name: meter.calibration for name, meter in study.meters.items() if meter.calibration}
        if not fitted:
            raise InputError("the parameters leave nothing to fit. Leave out those that are to be fitted.")
        name = study.recommended if study.recommended in fitted else next(iter(fitted))
        _, runs = settled(field.recipes[name], field.runs)
        calibration = attrs.evolve(fitted[name], notes=(*runs.notes, *fitted[name].notes))
    offer = field.offers[name]
    assumed = [f'{name} takes {k} as {v}. --parameter "{k}=VALUE" states it.' for k, v in offer.assumed.items()]
    unused = [
        f"The parameter {key} is not used: {name} does not have it." for key in parameters if key not in offer.taken
    ]
    return TableFit(
        calibration=calibration,
        name=name,
        model=offer.model,
        runs=runs,
        rivals=len(field.recipes) - 1,
        skipped=tuple(name for name in field.skipped if name not in field.remote),
        caveats=(*_idle_fluid(field), *assumed, *unused),
    )


def _skipped(field: Entrants) -> list[str]:
    """A note on each candidate that is nearly admitted, and one on all the rest."""
    near = {name: why for name, why in field.skipped.items() if name not in field.remote}
    notes = [f"Skipped {names}: {why}" for why, names in by_reason(near).items()]
    if rest := ", ".join(dict.fromkeys(field.offers[name].model for name in field.remote)):
        notes.append(
            f"Skipped as other kinds of meter, or for want of many parameters: {rest}. `meterlab show NAME` says what "
            "each needs."
        )
    return notes


def _idle_fluid(field: Entrants) -> list[str]:
    """A note on a fluid that was named, and could give the runs no properties."""
    fluid, lacking = field.tables.fluid, field.runs.lacking
    if not (fluid and lacking):
        return []
    return [f'The runs have no {lacking}, so {fluid.name} plays no part in the fit. Add --at "{lacking}=VALUE UNIT".']


def _unused(field: Entrants, parameters: Mapping[str, Any]) -> list[str]:
    used = {key for name in (*field.recipes, *field.skipped) for key in field.offers[name].taken}  # a skip has its note
    return [
        f"The parameter {key} is not used: no candidate for these runs has it." for key in parameters if key not in used
    ]
