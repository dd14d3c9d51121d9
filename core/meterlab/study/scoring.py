"""Fits each candidate to all the runs and to each fold, and reads the runs back through it."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import attrs
import numpy as np

from meterlab.calibration.fitting import Recipe, calibrate, settled
from meterlab.calibration.runs import RunSet
from meterlab.calibration.runs_reduced import in_form_for, reduced
from meterlab.errors import InputError
from meterlab.metering.calibrated.record import CalibrationRecord
from meterlab.metering.installation import Installation, installed
from meterlab.numerics.arrays import Array, Labels, Mask
from meterlab.spec.flags import Flag, Flags
from meterlab.study.repeats import condensed
from meterlab.workers import run_all

MOST_FOLDS = 10  # of set points; up to twice as many are held out one at a time
FIT_FAILED = Flag("fit_failed", "the candidate could not be fitted without this run", "blank")


@attrs.frozen
class Unfitted:
    """A candidate that is still to be fitted."""

    recipes: Sequence[Recipe]  # one for each form of its model
    extrapolate: bool = False


@attrs.frozen(eq=False, kw_only=True)
class Score:
    """A candidate's errors on each run, in percent: NaN where it gives no flow."""

    meter: Installation
    terms: float  # fitted to these runs
    errors: Array
    flags: Flags
    held_out: Array | None = None
    held_out_flags: Flags | None = None
    notes: tuple[str, ...] = ()


def folds_of(runs: RunSet, hold_out: str) -> Labels | None:
    """For each run, the fold that holds it out."""
    if hold_out == "none":
        return None
    if hold_out == "points":
        points = runs.runs().set_points()
        folds = points if points.max() < 2 * MOST_FOLDS else points % MOST_FOLDS
        cause = "set point"
    elif hold_out == "viscosity":
        with runs.needs_explained():
            _ = runs.runs().fluid.kinematic_viscosity
        folds, cause = runs.runs().viscosity_groups(), "viscosity"
    else:
        folds, cause = np.unique(runs.labels[hold_out], return_inverse=True)[1], hold_out
        if folds.max() >= 200:
            raise InputError(
                f"{hold_out} has {folds.max() + 1} different values, each of which would need a fit. Use points."
            )
    if folds.max() == 0:
        other = '"none"' if hold_out == "points" else '"points"'
        raise InputError(f"the runs have only one {cause}, so none can be held out. Use hold_out = {other}.")
    return folds


def score_all(
    candidates: Mapping[str, Unfitted | Installation], runs: RunSet, folds: Labels | None, executor: Executor | None
) -> tuple[dict[str, Score], dict[str, str]]:
    """The scores, and why each of the other candidates has none."""
    wholes = run_all(_trial, [(name, each, runs, runs, True) for name, each in candidates.items()], executor)
    outcomes = dict(zip(candidates, wholes, strict=True))
    failures = {name: str(whole) for name, whole in outcomes.items() if isinstance(whole, Exception)}
    scores = {name: whole for name, whole in outcomes.items() if isinstance(whole, Score)}
    if folds is None:
        return scores, failures
    fitted = [name for name, whole in scores.items() if isinstance(candidates[name], Unfitted) and whole.terms]
    few, their_folds = condensed(runs, folds) if fitted else (runs, folds)
    tests = [folds == fold for fold in np.unique(folds)]
    # A fit is handed its own runs alone, so that the runs on which it is scored cannot reach it.
    splits = [(few[their_folds != fold], runs[folds == fold]) for fold in np.unique(folds)] if fitted else []
    parts = iter(run_all(_trial, [(n, candidates[n], *split, False) for n in fitted for split in splits], executor))
    for name, whole in scores.items():
        own = [next(parts) for _ in splits if name in fitted]
        scores[name] = _with_held_out(whole, own, tests) if own else _as_it_stands(whole, runs)
    return scores, failures


def _trial(name: str, candidate: Unfitted | Installation, training: RunSet, test: RunSet, whole: bool) -> Score:
    if isinstance(candidate, Installation):
        return read_back(candidate, test, 0.0)
    recipe, training = settled(candidate.recipes, training)
    calibration = calibrate(recipe, attrs.evolve(training, notes=()), judged=whole)
    meter, terms = installed(name, calibration), calibration.residuals.terms
    meter = attrs.evolve(meter, calibration=calibration if terms else None, extrapolate=candidate.extrapolate)
    return read_back(meter, test, terms)


def read_back(meter: Installation, runs: RunSet, terms: float) -> Score:
    """The error of the flow that a meter infers from each run's signal, in the runs' own fluid."""
    meter = in_form_for(meter, runs)
    runs = runs.of(type(meter.model))
    results = reduced(meter, runs)
    return Score(
        meter=meter,
        terms=terms,
        errors=100 * (results[runs.signal.measures] / runs.flow - 1),
        flags=results.flags or Flags.of(len(runs), {}),
    )


def _with_held_out(whole: Score, parts: list[Score | Exception], tests: list[Mask]) -> Score:
    rows = whole.errors.size
    held_out = np.full(rows, np.nan)
    raised: dict[Flag, Mask] = {}
    for part, test in zip(parts, tests, strict=True):
        masks = {FIT_FAILED: np.True_} if isinstance(part, Exception) else part.flags.masks()
        for flag, mask in masks.items():
            raised.setdefault(flag, np.zeros(rows, dtype=bool))[test] = mask
        if isinstance(part, Score):
            held_out[test] = part.errors
    faults = [str(part) for part in parts if isinstance(part, Exception)]
    notes = (f"{len(faults)} of {len(parts)} held-out fits failed: {faults[0]}",) if faults else ()
    return attrs.evolve(whole, held_out=held_out, held_out_flags=Flags.of(rows, raised), notes=notes)


def _as_it_stands(whole: Score, runs: RunSet) -> Score:
    """Every run is new to a meter that was not fitted here, unless it was calibrated on these very runs."""
    calibration = whole.meter.calibration
    if calibration and _own_runs(calibration, runs, whole.errors):
        note = "it was calibrated on these runs, so it has no held-out error and is not ranked."
        return attrs.evolve(whole, terms=calibration.residuals.terms, notes=(note,))
    return attrs.evolve(whole, held_out=whole.errors, held_out_flags=whole.flags)


def _own_runs(calibration: CalibrationRecord, runs: RunSet, errors: Array) -> bool:
    """Whether the runs are a calibration's: the same file, or one saved anew that gives its worst residual again."""
    if {source.sha256 for source in calibration.runs} & {source.sha256 for source in runs.sources}:
        return True
    worst = calibration.residuals.max
    again = bool(np.isclose(np.abs(errors), worst, rtol=1e-7, atol=1e-10).any())
    return again and (worst > 1e-6 or calibration.residuals.runs == len(runs))
