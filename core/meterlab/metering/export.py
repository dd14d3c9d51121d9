"""A short table for a flow computer, with its points placed where they leave the least error."""

from collections.abc import Mapping

import attrs
import numpy as np

from meterlab.errors import InputError, blamed
from meterlab.metering.installation import Installation
from meterlab.metering.results import predict_signal, state_of
from meterlab.metering.screening import culprit
from meterlab.numerics.arrays import Array, Labels
from meterlab.numerics.roots import solve_rising
from meterlab.spec.representation import Representation
from meterlab.spec.signal import signal_of
from meterlab.spec.table import Table

MOST_POINTS = 500
_GRID = 20_001


def require_k_factor(meter: Installation) -> None:
    """Refuse a meter that has no table in pulses per volume."""
    if not (signal := signal_of(meter.model)).pulses_per_volume:
        instead = "measures mass" if signal.pulsed else f"gives {signal.name}"
        raise InputError(
            f"only a frequency meter has a K-factor table, in pulses per volume, and {meter.name} {instead}. "
            "Use `predict --sweep`."
        )


def export_table(
    meter: Installation,
    axes: Representation,
    points: int,
    conditions: Mapping[str, Array],
    flows: tuple[float, float] | None = None,
    logarithmic: bool = False,
) -> Table:
    """`points` points of the meter's curve in one fluid, at the body's reference conditions.

    `error` is the greatest error in y, from joining the points straight, between each point and the next.
    """
    require_k_factor(meter)
    if not 2 <= points <= MOST_POINTS:
        raise InputError(f"--points is {points}. Give from 2 to {MOST_POINTS}.")
    bare = attrs.evolve(meter, body=None, at={**(meter.body.reference if meter.body else {}), **meter.at})
    flow = np.geomspace(*(flows or _calibrated_flows(bare, conditions)), _GRID)
    curve = predict_signal(bare, {"volume_flow": flow, **conditions})
    usable = curve["frequency"] > 0
    if usable.sum() < _GRID // 100 or (flows and not usable.all()):
        why = ", ".join(sorted(set(curve["flags"][~usable])))
        raise InputError(f"the meter has no frequency at some of these flows ({why}). Narrow them, or --extrapolate.")
    rows = np.flatnonzero(usable)
    with blamed(culprit(axes, "")), np.errstate(all="ignore"):
        x, y = axes.to_axes(flow[rows], curve["frequency"][rows], state_of(bare, conditions)[0 * rows])
    rising = np.concatenate([[True], x[1:] > np.maximum.accumulate(x)[:-1]])
    rows, x, y = rows[rising], x[rising], y[rising]
    u = np.log(x) if logarithmic else x
    chosen = _placed(u, y, points)
    errors = 100 * np.abs(np.interp(u, u[chosen], y[chosen]) / y - 1)
    columns = {"point": np.arange(1, points + 1), axes.x_axis.name: x[chosen], axes.y_axis.name: y[chosen]}
    columns |= {"volume_flow": flow[rows[chosen]], "frequency": curve["frequency"][rows[chosen]]}
    columns["error"] = np.append(np.maximum.reduceat(errors, chosen[:-1]), np.nan)
    joining = f"straight in {'log ' * logarithmic}{axes.x_axis.name}"
    notes = [f"Joined {joining}, these {points} points miss the meter's curve by at most {errors.max():.2g} %."]
    if not rising.all():
        notes.append("The response steps backwards at one flow; the table follows the lower flow there.")
    if meter.body:
        notes.append("The table holds at the body's reference conditions: the flow computer must correct for others.")
    return Table(
        columns,
        units={axes.x_axis.name: axes.x_axis.unit, axes.y_axis.name: axes.y_axis.unit, "error": "%"},
        flags=curve.flags and curve.flags[rows[chosen]],
        title=f"{meter.name} as a {axes.name} table",
        notes=(*curve.notes, *notes),
    )


def _calibrated_flows(meter: Installation, conditions: Mapping[str, Array]) -> tuple[float, float]:
    model, state = meter.model, state_of(meter, conditions)
    limits = [limit for limit in meter.limits if limit.quantity in (model.axis.name, "volume_flow")]
    low, high = 0.0, np.inf

    def position(flow: Array, rows: Labels) -> Array:
        return model.position(flow, model.respond(flow, state[0 * rows]), state[0 * rows])

    with blamed(culprit(model, meter.plugin)):
        for limit in limits:
            ends = np.array([limit.low, limit.high])
            if limit.quantity != "volume_flow":
                ends = solve_rising(position, ends, model.example_flows[0])
            low, high = np.fmax(low, ends[0]), np.fmin(high, ends[1])
    if not 0 < low < high < np.inf:
        raise InputError(f'{meter.name} has no calibrated range in this fluid. Give one: --flows "1 to 100 L/min".')
    return low * (1 + 1e-9), high * (1 - 1e-9)


def _placed(x: Array, y: Array, points: int) -> Labels:
    """The indices of the points: the least tolerance at which longest strides reach the end, found by halving."""
    low, high = 1e-13, 10.0
    best = [0, x.size - 1]
    for _ in range(24):
        tolerance = np.sqrt(low * high)
        chosen = [0]
        while chosen[-1] < x.size - 1 and len(chosen) < points:
            chosen.append(_stride(x, y, chosen[-1], tolerance))
        best, low, high = (chosen, low, tolerance) if chosen[-1] == x.size - 1 else (best, tolerance, high)
    while len(best) < points:  # a curve that needs fewer: halve the widest gaps
        at = int(np.argmax(np.diff(best)))
        best.insert(at + 1, (best[at] + best[at + 1]) // 2)
    return np.array(best)


def _stride(x: Array, y: Array, start: int, tolerance: float) -> int:
    """The farthest point to which a straight line from `start` stays within tolerance of all between."""
    run, rise, slack = x[start + 1 :] - x[start], y[start + 1 :] - y[start], tolerance * np.abs(y[start + 1 :])
    slope = rise / run
    within = (slope >= np.maximum.accumulate((rise - slack) / run)) & (
        slope <= np.minimum.accumulate((rise + slack) / run)
    )
    return start + 1 + int(np.flatnonzero(within)[-1])
