"""The fit of one rotor: from runs to a linear problem, and from its best solution to a model."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from meterlab import Array, InputError, Mask, Runs, Table
from meterlab_lee.fitting.advice import advice
from meterlab_lee.fitting.checks import against_geometry
from meterlab_lee.fitting.linear import BEARINGS, Problem
from meterlab_lee.fitting.search import Search, Trial, best_of_searches
from meterlab_lee.fitting.smoothing import Basis, best_smoothing, influence
from meterlab_lee.model import LeeEquations
from meterlab_lee.rotor import Correction, ideal_source

_SERIES = ("laminar_polynomial", "turbulent_drag")
_LEAST_POINTS = 5  # for a fit of three parameters or more
_WORTHWHILE = 0.9  # a correction must bring the held-out error down to this share


@attrs.frozen(eq=False, kw_only=True)
class RotorFit:
    """One rotor's fit. Its arrays cover only the runs in which it turned."""

    model: LeeEquations
    fitted: tuple[str, ...]
    influence: Array  # of each run's residual on each fitted number
    residuals: Array
    spent: float  # degrees of freedom
    problem: Problem
    turning: Mask
    notes: tuple[str, ...] = ()
    checks: tuple[Table, ...] = ()

    @property
    def terms(self) -> float:
        """What was spent, for the calibration's record. A value that continuity alone fixes counts as one term."""
        return self.spent or int(bool(self.fitted))

    def spread(self) -> Array:
        """The standard change in each fitted number due to each run. Its square is the covariance."""
        spread = np.zeros((len(self.fitted), self.turning.size))
        spread[:, self.turning] = self.influence * math.sqrt(self.problem.variance(self.residuals, self.spent))
        return spread


def fit_rotor(cls: type[LeeEquations], runs: Runs, given: dict[str, Any]) -> RotorFit:
    """Fit what `given` leaves open to the runs in which the rotor turned."""
    turning = runs.signal > 0
    runs = runs[turning]
    problem = _problem(_blank(cls, given), runs, given)
    several = np.unique(runs.viscosity_groups()).size > 1
    trial = _search(problem, given, thrust=several)
    design, problem = trial.design, trial.design.problem

    jacobian = design.jacobian(trial.place, np.array(list(trial.values.values())))
    moves = design.form.moves[: jacobian.shape[1] - len(design.free)].argmax(axis=1)
    ends = [("transition_start", "transition_end")[end] for end in moves]
    found = RotorFit(
        model=cls(**_parameters(trial, given)),
        fitted=(*design.free, *ends),
        influence=influence(jacobian)[:, 1:] * np.append(np.ones(len(design.free)), trial.place[moves])[:, None],
        residuals=trial.residuals,
        spent=design.spent,
        problem=problem,
        turning=turning,
    )
    if found.model.fit_correction and found.model.correction is None:
        found = _corrected(found, jacobian, runs)
    notes = (*advice(found.model, trial, found.residuals, runs, given), *found.notes)
    if not turning.all():
        notes += (f"The rotor stood in {np.count_nonzero(~turning)} of the runs, which were left out.",)
    errors = dict(zip(found.fitted, np.linalg.norm(found.spread(), axis=1).tolist(), strict=True))
    checks = against_geometry(found.model, errors, float(np.mean(runs.fluid.density)), given)
    return attrs.evolve(found, notes=notes, checks=checks)


def _blank(cls: type[LeeEquations], given: Mapping[str, Any]) -> LeeEquations:
    """A model with the given values and arbitrary others, which checks them before any search."""
    for name in ("bore", "blades"):
        if name not in given:
            raise InputError(f"{name} is missing. A fit cannot find it: give it in the meter's parameters.")
    others: dict[str, Any] = dict.fromkeys(BEARINGS, 0.0) | {"turbulent_drag": (0.0,), "transition_start": 2.0}
    others |= {} if ideal_source(given) else {"ideal_factor": 1.0}
    others |= {} if "laminar_polynomial" in given else {"laminar_drag": 0.0}
    return cls(**others | dict(given))


def _problem(blank: LeeEquations, runs: Runs, given: Mapping[str, Any]) -> Problem:
    """The runs as a linear problem, with the given coefficients held. Too few set points are refused."""
    held = {name: given[name] for name in ("laminar_drag", *BEARINGS) if name in given}
    held |= {f"{name}[{i}]": value for name in _SERIES for i, value in enumerate(given.get(name, ()))}
    held |= {"ideal_factor": blank.ideal} if ideal_source(given) else {}
    points = runs.set_points() if len(runs) else np.zeros(0, dtype=np.intp)
    still_open = 6 - len({term.partition("[")[0] for term in held} - {"thrust_drag"}) - ("transition_start" in given)
    if (count := np.unique(points).size) < (needed := min(still_open + 2, _LEAST_POINTS)):
        raise InputError(
            f"the rotor turned at {count} different set points, and this fit needs {needed}. "
            "Add runs at other flows, or give more of the parameters."
        )
    # With each bearing coefficient at one and no fluid drag, the balance holds the columns and any given correction.
    bare = attrs.evolve(blank, laminar_drag=0.0, laminar_polynomial=None, turbulent_drag=(0.0,), static_drag=0.0)
    extra = bare.balance(runs.flow, runs.signal, runs.fluid)
    units = attrs.evolve(bare, correction=None, static_drag=1.0, viscous_drag=1.0, thrust_drag=1.0)
    terms = units.balance(runs.flow, runs.signal, runs.fluid)
    return Problem(
        number=blank.number(runs.flow, runs.signal, runs.fluid),
        factor=terms.factor + extra.fluid + extra.static,
        bearings=dict(zip(BEARINGS, (terms.static, terms.viscous, terms.thrust), strict=True)),
        weight=1 / terms.factor,
        points=points,
        held=held,
    )


def _search(problem: Problem, given: Mapping[str, Any], *, thrust: bool) -> Trial:
    """The best form is chosen on the set points' means, and then fitted to the runs themselves."""
    loss = np.zeros(problem.factor.shape)
    problem = attrs.evolve(problem, pooled=bool(problem.repeats.max() > 1))
    if pilot := Search(problem, given).pilot():
        loss += sum({**problem.held, **pilot.values}.get(name, 0.0) * problem.bearings[name] for name in BEARINGS[:2])
    # The bearing losses fall as 1/Q², which steepens the response and so shrinks the error in flow.
    problem = attrs.evolve(problem, weight=1 / (problem.factor + 2 * loss))
    searches = [Search(problem, given, thrust=thrust)]
    if not given.keys() & {"laminar_drag", "laminar_polynomial"}:
        # Both drags then have a constant term, which Ki cannot be told from.
        held = {"ideal_factor": float((problem.factor + loss).max()), **problem.held}
        searches.append(Search(attrs.evolve(problem, held=held), given, thrust=thrust, polynomial=True))
    best = best_of_searches(searches)
    if best and problem.pooled:
        best = Search(attrs.evolve(best.design.problem, pooled=False), given).again(best)
    if best:
        return best
    raise InputError("these runs cannot fix the open parameters. Add runs at other flows, or check the given values.")


def _parameters(trial: Trial, given: dict[str, Any]) -> dict[str, Any]:
    """The model's parameters, from the terms of the best trial."""
    form, values = trial.design.form, {**trial.design.problem.held, **trial.values}
    found: dict[str, Any] = {name: values.get(name, 0.0) for name in BEARINGS}
    found |= {name: tuple(values[f"{name}[{i}]"] for i in range(form.count(name))) or None for name in _SERIES}
    found["laminar_drag"] = None if found["laminar_polynomial"] else values.get("laminar_drag", 0.0)
    found["ideal_factor"] = None if ideal_source(given) == "geometry" else values["ideal_factor"]
    found["transition_start"] = float(trial.place[0])
    found["transition_end"] = float(trial.place[1]) if form.kind == "gradual" else None
    return found | given


def _corrected(found: RotorFit, jacobian: Array, runs: Runs) -> RotorFit:
    """The fit with a smooth correction, if that does better on held-out runs, and a note either way."""
    problem, groups = found.problem, runs.viscosity_groups()
    bases = {"drag": Basis.over(problem.number, problem.weight)}
    if found.model.drag_number == "reynolds":
        bases["static"] = Basis.over(runs.flow, problem.weight)
    folds, held_out = _folds(groups, problem.number), "viscosities"
    if len(folds) < 3:
        folds, held_out = _folds(problem.points % 5, problem.number), "set points"
    best = best_smoothing(bases, jacobian, found.residuals, folds)
    change = f"the rms error on held-out {held_out} went from {100 * best.before:.3f} % to {100 * best.after:.3f} %."
    if not best.after < _WORTHWHILE * best.before or best.before < 1e-7:
        return attrs.evolve(found, notes=(f"No correction was kept: with the best one, {change}",))

    columns, values = np.hstack([bases[name].columns for name in best.names]), best.smoother @ found.residuals
    owners = np.array([name for name in best.names for _ in range(bases[name].columns.shape[1])])
    parts = {name: tuple(values[owners == name].tolist()) for name in best.names}
    spans = {{"drag": "drag_span", "static": "flow_span"}[name]: bases[name].span for name in best.names}
    # The splines see only what the physical terms left. A loss has the opposite sign to those terms' columns.
    leftover = best.smoother - best.smoother @ jacobian[1:] @ influence(jacobian)[:, 1:]
    return attrs.evolve(
        found,
        model=attrs.evolve(found.model, correction=Correction(**parts, **spans)),
        fitted=(*found.fitted, *(f"correction.{name}[{i}]" for name in parts for i in range(len(parts[name])))),
        influence=np.vstack([found.influence, -leftover]),
        residuals=found.residuals - columns @ values,
        spent=found.spent + float(np.trace(leftover @ columns)),
        notes=(f"A smooth correction was kept: {change}",),
    )


def _folds(labels: NDArray[np.intp], number: Array) -> list[tuple[Mask, Mask]]:
    """For each label: the other runs, and those of its own that they cover."""
    others = [labels != label for label in np.unique(labels)]
    folds = [(fit, ~fit & (number >= number[fit].min()) & (number <= number[fit].max())) for fit in others if fit.any()]
    return [(fit, score) for fit, score in folds if score.any()]
