"""The six steps from runs to a manifold loss (Pankratz and Pawlas 1995, Figure 4).

The loss has a low branch, below the laminar limit, and a high one. Throughout, `bare` is the meter before the fit,
with only what the user gave, and `held` is the branch that the user gave, if any. The other is made to meet it.
"""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

import attrs
import numpy as np

from meterlab import Array, Fit, InputError, Runs
from meterlab.numerics import linear_least_squares
from meterlab_coriolis.findings import compared, quadratics, smoothed, worksheet
from meterlab_coriolis.model import DropEquations
from meterlab_coriolis.search import Branch, Curve, Layout, Points, Problem, curves
from meterlab_coriolis.terms import Form, manifold_coefficient

_FEWEST_RUNS = 3
_WIDE_GAP = 4.0  # a ratio of Reynolds numbers
_LAMINAR_POINTS, _LAMINAR_SPAN = 4, 2.0  # the least that can fix the length: set points, and their ratio in Re
_VAGUE_LENGTH = 0.15  # a relative standard error
_ANY_LENGTH = "Or give an estimate of tube_length: the manifold loss makes up for its error within the runs' range."
_CHECK = "Check tube_bore, tube_length and tubes, and the units and viscosities of the runs."
_LOW: Layout = ("low",)
_HIGH: Layout = ("high",)
_BOTH: Layout = ("both",)
_PROBES = np.geomspace(1e-2, 1e9, 221)  # the Reynolds numbers at which the drop must rise with flow


def fit_manifold(bare: DropEquations, runs: Runs, given: Mapping[str, Any]) -> Fit:
    """Fit the manifold loss of a meter that holds the given parameters, and its length if that is not among them."""
    used = (runs.signal >= bare.pressure_floor * (1 - 1e-9)) & (runs.signal > 0)  # step 1
    if used.sum() < _FEWEST_RUNS:
        raise InputError(
            f"{used.sum()} of {len(runs)} runs reach the pressure floor of {bare.pressure_floor:.0f} Pa, and a fit "
            f"needs {_FEWEST_RUNS}. Add runs, or lower pressure_floor if the transmitter is good below it."
        )
    every, runs, finds_length = runs, runs[used], "tube_length" not in given
    reynolds = bare.reynolds(runs.flow, runs.fluid)
    measured = bare.measured_coefficient(runs.flow, runs.signal, runs.fluid)
    if finds_length:
        _check_laminar(reynolds, bare.laminar_limit)
    elif (excess := np.median(bare.tube_coefficient(reynolds) / measured)) > 1.5:
        raise InputError(f"the tubes alone would lose {excess:.1f} times what the runs show. {_CHECK}")
    loss = smoothed(bare, runs) if bare.smoothing else measured  # step 2

    held: Branch | None = "high" if "manifold" in given else "low" if bare.low_manifold else None
    too_few = _points(reynolds[(reynolds < bare.laminar_limit) == (held == "high")]) < 2  # on the other branch
    if held == "high" and (too_few or bare.low_manifold):  # there is nothing to fit
        if finds_length:
            raise InputError(
                "a given manifold loss holds only with the length that it was found for. Give tube_length."
            )
        return Fit(model=bare)
    if held == "low" and too_few:
        raise InputError(
            f"fewer than two points lie above Re = {bare.laminar_limit:.0f}, so they cannot give manifold. "
            "Give it, or leave out low_manifold to fit that."
        )
    layouts = list(_layouts(reynolds, bare.laminar_limit, held, spent=int(finds_length)))
    at_runs, probes = (_before_fit(bare, each, held, finds_length) for each in (reynolds, _PROBES))
    best = []
    for form in (bare.manifold_form,) if "manifold_form" in given else get_args(Form):  # steps 3 to 5
        problem = Problem(
            form=form, runs=at_runs, loss=loss, probes=probes, limit=bare.laminar_limit, finds_length=finds_length
        )
        best += sorted((curve for layout in layouts for curve in curves(problem, layout)), key=Curve.score)[:1]
    if not best:
        raise InputError(f"no manifold loss makes the drop rise with flow. {_CHECK}")
    best.sort(key=Curve.score)

    model = attrs.evolve(bare, manifold_form=best[0].problem.form, **_coefficients(bare, best[0], held))  # step 6
    fitted, covariance = _covariance(bare, best[0], held, measured)
    notes = tuple(_notes(model, runs, int((~used).sum())))
    if finds_length:
        notes += (_judged_length(model.tube_length, float(np.sqrt(covariance[-1, -1]))),)
    forms = compared([(_sized(bare, curve), curve, _errors(curve, measured)) for curve in best])
    return Fit(
        model=model,
        fitted=fitted,
        covariance=covariance,
        terms=best[0].size,
        used=used,
        notes=notes,
        findings=(forms, quadratics(model, runs), worksheet(model, every, used)),
    )


def _check_laminar(reynolds: Array, limit: float) -> None:
    """Only laminar friction, which falls as 1/Re, stands out from the manifold loss enough to give the length."""
    laminar = reynolds[reynolds < limit]
    if _points(laminar) < _LAMINAR_POINTS or laminar.max() < _LAMINAR_SPAN * laminar.min():
        raise InputError(
            f"tube_length is not given, and these runs cannot fix it: that takes {_LAMINAR_POINTS} set points below "
            f"Re = {limit:.0f} that span a factor of {_LAMINAR_SPAN:g}, and the lowest here is at Re = "
            f"{reynolds.min():,.0f}. Add runs in a viscous fluid. {_ANY_LENGTH}"
        )


def _judged_length(length: float, error: float) -> str:
    """A note on the fitted length, if the runs fix it."""
    if not error < _VAGUE_LENGTH * length:
        raise InputError(
            f"tube_length is not given, and these runs cannot tell it from the manifold loss: they give {length:.2g} m "
            f"with a standard error of {error:.2g} m. Add runs in a thicker fluid. {_ANY_LENGTH}"
        )
    return (
        f"The fitted tube_length, {length:.3g} m, takes in any laminar loss of the manifold, so it can differ from "
        "the real tube's by far more than its standard error. Use it only with this fit's manifold loss."
    )


def _layouts(reynolds: Array, limit: float, held: Branch | None, *, spent: int) -> Iterator[Layout]:
    """Each way to share terms among the branches that the runs can fix."""
    below, above = (_points(reynolds[side]) for side in (reynolds < limit, reynolds >= limit))
    most = min(below + above, reynolds.size - 1) - spent  # numbers, of which a term takes two
    if held is None:
        yield from (_BOTH * terms for terms in range(3) if 1 + 2 * terms <= most)
        if not below or not above:
            return
    for low in range(1 if held == "low" else min(below // 2, 2) + 1):
        for high in range(1 if held == "high" else min(above // 2, 2) + 1):
            if 0 < 2 * (low + high) <= most - (held is None):
                yield _LOW * low + _HIGH * high


def _points(reynolds: Array) -> int:
    """How many set points there are, if runs within 2 % count as one."""
    count, logs = 0, np.sort(np.log(reynolds))
    while logs.size:
        count, logs = count + 1, logs[logs > logs[0] + 0.02]
    return count


def _step(bare: DropEquations) -> float:
    """The step in the tube's loss at the laminar limit. The low branch takes it up, so that the drop has none."""
    below, above = bare.tube_coefficient(bare.beside_limit)
    return float(above - below)


def _known(bare: DropEquations, reynolds: Array, held: Branch | None) -> Array:
    """The tube's loss and any given branch, carried across the laminar limit without a step."""
    limit = bare.laminar_limit
    known = bare.tube_coefficient(reynolds) + np.where(reynolds < limit, _step(bare), 0.0)
    if held == "high":
        return known + manifold_coefficient(bare.manifold_form, bare.manifold, np.maximum(reynolds, limit))
    if bare.low_manifold:
        low = manifold_coefficient(bare.manifold_form, bare.low_manifold, np.minimum(reynolds, limit))
        return known + low - _step(bare)
    return known


def _before_fit(bare: DropEquations, reynolds: Array, held: Branch | None, finds_length: bool) -> Points:
    """What is known of the loss at these Reynolds numbers, and the columns of the open numbers that have no rate."""
    known, plain = _known(bare, reynolds, held), np.ones((reynolds.size, int(not held)))
    if finds_length:  # what is known is linear in it
        per_length = _known(attrs.evolve(bare, tube_length=bare.tube_length + 1), reynolds, held) - known
        known, plain = known - bare.tube_length * per_length, np.column_stack([plain, per_length])
    return Points(reynolds=reynolds, known=known, plain=plain)


def _sized(bare: DropEquations, curve: Curve) -> DropEquations:
    """The meter with the curve's length, if that was fitted."""
    return bare if curve.length is None else attrs.evolve(bare, tube_length=curve.length)


def _coefficients(bare: DropEquations, curve: Curve, held: Branch | None) -> dict[str, Any]:
    """A1 to A5 of each branch that was fitted, and last the length, if it was."""
    bare, problem, limit = _sized(bare, curve), curve.problem, np.array([bare.laminar_limit])
    meeting = (_known(bare, limit, held) - bare.tube_coefficient(limit))[0] if held else curve.linear[0]
    found: dict[str, Any] = {}
    for name, branch, offset in (("manifold", "high", 0.0), ("low_manifold", "low", _step(bare))):
        mine = np.array([each in (branch, "both") for each in curve.branches], dtype=bool)
        amplitudes, rates = curve.amplitudes[mine], np.exp(curve.log_rates[mine])
        constant = meeting + offset - amplitudes @ problem.shape(rates * limit)
        pairs = np.column_stack([amplitudes, rates if problem.form == "exponential" else rates / amplitudes])
        if branch != held:
            found[name] = (float(constant), *pairs.ravel().tolist(), 0.0, 0.0, 0.0, 0.0)[:5]
    if not held and problem.runs.reynolds.min() > 1.02 * bare.laminar_limit:
        del found["low_manifold"]  # no run, nor the margin of the range, lies on it
    return found if curve.length is None else found | {"tube_length": curve.length}


def _errors(curve: Curve, measured: Array) -> Array:
    """Relative errors against the runs as measured, before any smoothing."""
    return (curve.errors() + 1) * curve.problem.loss / measured - 1


def _covariance(
    bare: DropEquations, curve: Curve, held: Branch | None, measured: Array
) -> tuple[tuple[str, ...], Array]:
    """The coefficients' names and covariance, which is singular where the branches are tied together."""

    def results(values: Array) -> Array:
        moved = attrs.evolve(curve, linear=values[: curve.linear.size], log_rates=values[curve.linear.size :])
        return np.hstack([_errors(moved, measured), *_coefficients(bare, moved, held).values()])

    values = np.concatenate([curve.linear, curve.log_rates])
    nudges = 1e-6 * np.concatenate([np.maximum(np.abs(curve.linear), 1e-6), np.ones(curve.log_rates.size)])
    changes = np.column_stack([results(values + each) - results(values - each) for each in np.diag(nudges)])
    of_errors, of_coefficients = np.split(changes / (2 * nudges), [measured.size])
    covariance = linear_least_squares(of_errors, _errors(curve, measured)).covariance
    branches = [name for name in _coefficients(bare, curve, held) if name != "tube_length"]
    names = np.array(
        [f"{name}[{i}]" for name in branches for i in range(5)] + ["tube_length"] * curve.problem.finds_length
    )
    moves = of_coefficients.any(axis=1)
    return tuple(names[moves].tolist()), of_coefficients[moves] @ covariance @ of_coefficients[moves].T


def _notes(model: DropEquations, runs: Runs, left_out: int) -> Iterator[str]:
    reynolds = np.sort(model.reynolds(runs.flow, runs.fluid))
    if left_out:
        yield (
            f"Runs under the pressure floor of {model.pressure_floor:.0f} Pa are left out: {left_out}. "
            "Lower pressure_floor if your transmitter is good below it."
        )
    if (gaps := np.flatnonzero(reynolds[1:] > _WIDE_GAP * reynolds[:-1])).size:
        where = ", nor ".join(f"between Re = {reynolds[at]:,.0f} and {reynolds[at + 1]:,.0f}" for at in gaps)
        yield f"No run lies {where}. Add runs in a fluid of middling viscosity to test the curve there."
    if (model.manifold_coefficient(reynolds) < 0).any():
        yield f"The manifold loss is negative at some runs. {_CHECK}"
    for flag, rows in model.flags(runs.flow, runs.signal, runs.fluid).items():
        if rows.any():
            yield f"The fit holds {rows.sum()} runs flagged {flag.name}: {flag.meaning}."
