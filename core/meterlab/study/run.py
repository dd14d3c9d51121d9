"""Runs a study file from end to end."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import ArrayLike

from meterlab.assembly.assembler import Assembler
from meterlab.calibration.fitting import versions
from meterlab.calibration.runs import RunSet
from meterlab.calibration.suspects import step_notes
from meterlab.catalog.entries import RunsEntry, files_of
from meterlab.catalog.strict import read_toml
from meterlab.catalog.values import read_quantity, read_representation
from meterlab.errors import InputError, Place, located
from meterlab.metering.calibrated.record import Source
from meterlab.metering.installation import Installation
from meterlab.metering.point import own_units
from meterlab.numerics.arrays import Mask
from meterlab.spec.component import declared
from meterlab.spec.flags import Flags
from meterlab.spec.model import MeterModel
from meterlab.spec.representation import Representation
from meterlab.spec.signal import signal_of
from meterlab.spec.table import Table, stacked
from meterlab.study.agreement import with_agreement
from meterlab.study.candidates import read_candidates
from meterlab.study.entries import StudyFile
from meterlab.study.plane import Plane
from meterlab.study.ranking import rank
from meterlab.study.regimes import regimes_of
from meterlab.study.result import Evidence, StudyResult, evidence, with_evidence
from meterlab.study.scoring import Score, folds_of, score_all
from meterlab.study.swept import swept_study

SIMULATED = "The runs are simulated, so this proves the fit, not the physics."


def run_study(assembler: Assembler, path: Path, executor: Executor | None) -> StudyResult:
    """Read a study and carry it out."""
    file, place = read_toml(path, StudyFile), Place(path)
    if (file.runs is None) == (not file.sweep):
        raise InputError(f"{place}: give either `runs` to score the candidates on, or a [sweep] to compare them over.")
    if not file.candidates and (file.agreement is None or file.runs is None):
        raise InputError(f"{place}: there is nothing to study. Add [candidates.NAME] tables, or [agreement].")
    field = read_candidates(assembler, file.candidates, place / "candidates", fitting=file.runs is not None)
    if file.runs is None:
        study = swept_study(assembler, file, field, place)
    else:
        labels = [] if file.hold_out in ("none", "points", "viscosity") else [file.hold_out]
        labels += [file.agreement.by] if file.agreement else []
        lent = RunsEntry(file="", fluid=file.fluid, at=file.at, columns=file.columns)
        runs = assembler.runs(file.runs, place, field.models or [MeterModel], lent, labels, inherit=True)
        chosen = None
        if file.representation is not None:
            with located(place / "representation"):
                runs.signal.require_pulses("it is for")
            chosen = read_representation(file.representation, place / "representation", assembler.catalog)
        with located(place / "hold_out"):
            folds = folds_of(runs, file.hold_out) if field.candidates else None
        threshold = read_quantity(file.break_away_threshold, "%", place / "break_away_threshold")
        with located(place):
            scores, failures = score_all(field.candidates, runs, folds, executor)
            study = ranked_study(scores, field.failures | failures, runs, chosen, threshold, held_out=folds is not None)
        if file.agreement:
            study = with_agreement(study, file.agreement, runs, _plane(runs, {}, chosen), place / "agreement")
    study = attrs.evolve(study, title=file.title or path.stem, versions=versions(*field.distributions))
    used = [name for entry in field.entries.values() for name in files_of(entry)]
    return with_inputs(study, [path, *assembler.registry.files[1:], *used])


def with_inputs(study: StudyResult, paths: Sequence[Path]) -> StudyResult:
    """The study, with more files that it rests on."""
    found = [path for path in dict.fromkeys(paths) if path.is_file()]
    sources = tuple(dict.fromkeys((*study.sources, *map(Source.of, found))))
    return with_evidence(attrs.evolve(study, sources=sources), paths=(*evidence(study).paths, *found))


def ranked_study(
    scores: Mapping[str, Score],
    failures: Mapping[str, str],
    runs: RunSet,
    representation: Representation | None = None,
    threshold: float = 0.1,
    *,
    held_out: bool,
) -> StudyResult:
    """Rank the candidates that have been scored."""
    if failures and not scores:
        raise InputError("every candidate failed. " + " ".join(f"{name}: {why}" for name, why in failures.items()))
    kinds = [runs.of(type(score.meter.model)) for score in scores.values()] or [runs]
    runs = next((each for each in kinds if each.signal.pulses_per_volume), kinds[0])
    regimes = regimes_of(runs, threshold)
    ranking = rank(scores, failures, runs.runs().set_points(), regimes.ranges, held_out=held_out)
    meters = {name: scores[name].meter for name in ranking.summary.get("candidate", ()) if name in scores}
    residuals = [_residuals(name, scores[name], runs, ranking.compared, regimes.ranges) for name in meters]
    simulated = any(source.simulated for source in runs.sources)
    alike = [type(meter.model) for meter in meters.values() if signal_of(meter.model) == runs.signal]
    with np.errstate(all="ignore"):
        steps = [note for cls in alike[:1] for note in step_notes(cls, runs.runs(), runs)]
    return StudyResult(
        title="",
        verdict=(*(ranking.verdict if scores else ()), *([SIMULATED] if simulated and scores else [])),
        summary=ranking.summary,
        recommended=ranking.recommended,
        residuals=stacked(residuals) if residuals else None,
        break_away=regimes.table,
        meters=meters,
        failures=failures,
        notes=(*runs.notes, *steps, *(f"{name}: {note}" for name in meters for note in scores[name].notes)),
        sources=runs.sources,
        evidence=Evidence(runs=runs, plane=_plane(runs, meters, representation), regimes=regimes, paths=runs.paths),
    )


def _plane(runs: RunSet, meters: Mapping[str, Installation], chosen: Representation | None) -> Plane:
    """The chosen representation, or else that of the best candidate that has one."""
    plane = Plane.of(runs.signal, [meter.model for meter in meters.values()], "kinematic_viscosity" in runs.columns)
    return attrs.evolve(plane, representation=chosen or plane.representation)


def _residuals(name: str, score: Score, runs: RunSet, compared: Mask, ranges: Mapping[str, Mask]) -> Table:
    model = score.meter.model
    named = (declared(model).measures, model.signal, "kinematic_viscosity", "density", *declared(model).inputs)
    measured = [each for each in named if each in runs.columns]
    columns: dict[str, ArrayLike] = {
        "candidate": name,
        **runs.labels,
        **{each: runs.columns[each] for each in measured},
        "error": score.errors,
    }
    columns["held_out_error"] = np.full(len(runs), np.nan) if score.held_out is None else score.held_out
    columns["compared"] = np.where(compared, "yes", "no")
    if ranges:
        columns["range"] = np.select(list(ranges.values()), [name.replace("_", "-") for name in ranges], "")
    held = score.held_out_flags.masks() if score.held_out_flags and score.held_out is not score.errors else {}
    raised = score.flags.masks() | {
        attrs.evolve(flag, name=f"held_out_{flag.name}"): mask for flag, mask in held.items()
    }
    units = {**own_units(model), "error": "%", "held_out_error": "%"}
    return Table(columns, units=units, flags=Flags.of(len(runs), raised))
