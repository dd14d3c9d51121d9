"""Calibrations of one meter, compared over the range that they share."""

from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import NDArray

from meterlab import Array, Calibration, FluidState, InputError, Mask, Runs
from meterlab_lab.amounts import named
from meterlab_lab.coverage import student

_STEPS = 200  # flows that are tried in each fluid and direction, evenly in ln flow
_NEAR = 0.1  # of the flow
_ANY_FLOW = np.geomspace(1e-9, 1e3, 20_001)  # in SI, where a calibration's range is looked for
_WATER = {"temperature": 293.15, "pressure": 101_325.0, "density": 1000.0, "kinematic_viscosity": 1e-6}
_PROPORTIONAL = ("frequency", "indicated_volume_flow", "indicated_mass_flow")


@attrs.frozen(eq=False, kw_only=True)
class Shifts:
    """How each calibration differs from the first, in percent, with a row for each calibration.

    A shift is the change in signal over flow, at the same flow and in the same fluid. Where the signal is not
    proportional to flow, it is the error of a reading by the first calibration, which comes to the same for a user.
    """

    flow: Array
    series: NDArray[np.intp]  # a number for each fluid and direction
    values: Array
    spread: Array  # the standard uncertainty of each calibration's mean over the range, less the reference's

    @classmethod
    def of(cls, calibrations: Sequence[tuple[Path, Calibration]]) -> "Shifts":
        """Compare calibrations, in the fluids of the first that says most about its own."""
        first = calibrations[0][1].model
        known = [(path, each) for path, each in calibrations if each.set_points()]
        known.sort(key=lambda pair: _unknowns(pair[1]))
        points = [kept for _, each in known if (kept := each.set_points())] or [_in_water(calibrations[0][1])]
        flow, fluid, series = _trials(points)
        alone = np.bincount(series)[series] == 1
        shared, ratios = np.ones(flow.size, dtype=bool), []
        with np.errstate(all="ignore"):
            signal = first.respond(flow, fluid)
            for path, calibration in calibrations:
                model = calibration.model
                with named(f"{path}, in the fluid of {(known or calibrations)[0][0]}"):
                    own = model.respond(flow, fluid)
                    ratios.append(own / signal if model.signal in _PROPORTIONAL else flow / model.invert(signal, fluid))
                    shared &= (
                        (ratios[-1] > 0) & np.isfinite(ratios[-1]) & _vouched(calibration, flow, own, fluid, alone)
                    )
                if not shared.any():
                    raise InputError(
                        f"{path} shares no range of flow and fluid with the calibrations before it, so they cannot be "
                        "compared. Check that it is of the same meter, or leave it out."
                    )
            flow, fluid, found = flow[shared], fluid[shared], np.array(ratios)[:, shared]
            values = 100 * (found / found[0] - 1)
            spread = _spreads([each for _, each in calibrations], values, flow, fluid)
        return cls(flow=flow, series=series[shared], values=values, spread=spread)

    @property
    def mean(self) -> Array:
        """Each calibration's mean shift."""
        mean: Array = self.values.mean(axis=1)
        return mean

    @property
    def largest(self) -> Array:
        """Its largest anywhere in the range, with its sign."""
        return np.take_along_axis(self.values, np.abs(self.values).argmax(axis=1)[:, None], axis=1).ravel()


def _unknowns(calibration: Calibration) -> int:
    """How many of the properties that a model may need are missing from a calibration's set points."""
    kept = calibration.set_points()
    return sum(not (kept and kept[1].knows(name)) for name in _WATER)


def _span(flow: Array, sign: float) -> tuple[float, float]:
    sizes = sign * flow[sign * flow > 0]
    return float(sizes.min(initial=np.inf)), float(sizes.max(initial=0.0))


def _in_water(calibration: Calibration) -> tuple[Array, FluidState]:
    """What stands for the set points of a file of format 1, which keeps only its range: the ends of that."""
    model, fluid = calibration.model, FluidState(**{name: np.full(_ANY_FLOW.size, v) for name, v in _WATER.items()})  # type: ignore[arg-type]
    with np.errstate(all="ignore"):
        position = model.position(_ANY_FLOW, model.respond(_ANY_FLOW, fluid), fluid)
    inside = np.flatnonzero((position >= calibration.range.low) & (position <= calibration.range.high))
    ends = np.concatenate([inside[:1], inside[-1:]])
    return _ANY_FLOW[ends], fluid[ends]


def _trials(points: Sequence[tuple[Array, FluidState]]) -> tuple[Array, FluidState, NDArray[np.intp]]:
    """Flows that all the runs span, each in the fluid of the first calibration's nearest set point."""
    flow, fluid = points[0]
    groups = 2 * Runs(flow=flow, signal=flow, fluid=fluid).viscosity_groups() + (flow < 0)
    flows, rows = [], []
    for group in np.unique(groups):
        own, sign = np.flatnonzero(groups == group), -1.0 if group % 2 else 1.0
        spans = np.array([_span(flow[own], sign), *(_span(each, sign) for each, _ in points)])
        low, high = spans[:, 0].max(), spans[:, 1].min()
        if high > 0:  # spans that do not overlap, as those of one set point may not, are tried halfway
            sizes = np.geomspace(low, high, _STEPS) if low < high else np.array([np.sqrt(low * high)])
            flows.append(sign * sizes)
            rows.append(own[np.abs(np.log(sizes[:, None] / np.abs(flow[own]))).argmin(axis=1)])
    if not flows:
        raise InputError("the calibrations share no direction of flow. Compare those of each direction apart.")
    chosen = np.concatenate(rows)
    return np.concatenate(flows), fluid[chosen], groups[chosen]


def _vouched(calibration: Calibration, flow: Array, signal: Array, fluid: FluidState, alone: Mask) -> Mask:
    """The rows that a calibration does not flag. A flow that stands `alone` need only be near one of its runs."""
    model, kept = calibration.model, calibration.set_points() is not None
    untested = calibration.uncertainty(flow, fluid).flags if kept else None
    flags = {**model.flags(flow, signal, fluid), **(untested.masks() if untested else {})}
    beyond = np.logical_or(*calibration.range.outside(model.position(flow, signal, fluid))) & ~(alone & kept)
    sound: Mask = ~np.any([np.broadcast_to(each, flow.shape) for each in (beyond, *flags.values())], axis=0)
    return sound


def _nearest(flow: Array, points: Array) -> NDArray[np.intp]:
    """For each set point that lies among these flows, the row of the nearest."""
    distance = np.abs(points[:, None] / flow - 1)
    rows: NDArray[np.intp] = distance.argmin(axis=1)[distance.min(axis=1) < _NEAR]
    return rows


def _spreads(calibrations: Sequence[Calibration], values: Array, flow: Array, fluid: FluidState) -> Array:
    """The standard uncertainty of each calibration's mean over the range, in percent.

    Alone, a calibration cannot tell a bend of the curve from an error of a set point, and allows for both. But the
    bends are the same every year. So the calibrations' differences from set point to set point show the errors alone,
    and where they show less than a calibration allows for, they stand, down to the scatter of its repeats.
    """
    count = len(calibrations)
    points = [each.set_points() for each in calibrations]
    own = [_nearest(flow, each[0]) if each else np.zeros(0, np.intp) for each in points]
    tested = np.concatenate(own) if any(rows.size for rows in own) else np.arange(flow.size)
    apart = (values - values.mean(axis=0)) * np.sqrt(count / (count - 1))
    variances = apart[:, tested].var(axis=1)
    variances = np.maximum(variances, variances.mean())  # one that agrees with the rest may only be lucky
    spreads = []
    for calibration, rows, difference, variance in zip(calibrations, own, apart, variances, strict=True):
        residuals = calibration.residuals
        if calibration.set_points() is None:
            spreads.append((residuals.scatter or 0.0) / np.sqrt(residuals.used))
            continue
        left = calibration.uncertainty(flow, fluid)
        shared, repeat = (np.sqrt(np.nanmean(left[name][tested] ** 2)) for name in ("curve", "scatter"))
        # A mean averages as many separate errors as the curve has terms, or the range has set points.
        separate = max(min(residuals.terms, rows.size), 1)
        spread = shared / np.sqrt(separate)
        if freedom := (separate - 1) * (count - 1):
            shown = np.sqrt(variance / (separate - 1)) * student(freedom) / 2
            spread = min(spread, max(shown, repeat / np.sqrt(residuals.used)))
        spreads.append(np.hypot(spread, _from_joining(difference, np.unique(rows))))
    return np.array(spreads)


def _from_joining(difference: Array, rows: NDArray[np.intp]) -> float:
    """The part of a mean difference that the rows of the set points do not show.

    Curves of different kinds, or through different set points, cut a bend differently, though the meter is the same.
    """
    if not rows.size:
        return 0.0
    return float(np.mean(difference - np.interp(np.arange(difference.size), rows, difference[rows])))
