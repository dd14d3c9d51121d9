"""A calibration's uncertainty along the flows of its runs: one band for each fluid and direction."""

import attrs
import numpy as np

from meterlab.metering.calibrated.envelope import Envelope
from meterlab.metering.calibrated.misfit import Misfit, departure, fluid_of
from meterlab.metering.calibrated.record import CalibrationRecord, envelope_of
from meterlab.numerics.arrays import Array, Mask
from meterlab.numerics.clusters import families
from meterlab.spec.fluid import FluidState
from meterlab.spec.model import MeterModel

_STEPS = 200


@attrs.frozen(eq=False, kw_only=True)
class Band:
    """Even steps of ln flow across one fluid's set points. Everything is as the model sees it, in SI."""

    misfit: Misfit
    points: Mask  # the misfit's set points that are of this fluid
    conditions: dict[str, float]  # of the middle one
    flow: Array
    signal: Array
    fluid: FluidState
    uncertainty: Array  # of one reading's flow: in percent, at k = 2, and NaN where the reading would be flagged
    in_gap: Mask  # the flows that lie too far from any set point


def bands(calibration: CalibrationRecord, most_fluids: int = 7) -> list[Band]:
    """The thinnest fluid comes first. A calibration of format 1 has none."""
    envelope, found = envelope_of(calibration), []
    for misfit in envelope.misfits if envelope else ():
        assert envelope is not None
        fluids = families(np.exp(misfit.process.v), np.exp(misfit.process.u))
        with np.errstate(all="ignore"):
            for fluid in np.unique(np.linspace(0, fluids.max(), most_fluids).round()):
                found.append(_band(calibration, envelope, misfit, fluids == fluid))
    return found


def reading_uncertainty(calibration: CalibrationRecord, flow: Array, fluid: FluidState) -> Array:
    """What the runs leave uncertain in one reading's flow, in percent at k = 2."""
    if (envelope := envelope_of(calibration)) is None:
        return np.full(flow.shape, np.nan)
    with np.errstate(all="ignore"):
        expanded: Array = 200 * np.hypot(*envelope.spread(calibration.model, flow, fluid))
    return expanded


def usual_uncertainty(calibration: CalibrationRecord | None) -> float:
    """The median in the thinnest, middle and thickest fluids, in percent at k = 2; NaN where it is unknown."""
    found = bands(calibration, most_fluids=3) if calibration else []
    sizes = np.concatenate([np.zeros(0), *(band.uncertainty for band in found)])
    return float(np.nanmedian(sizes)) if np.isfinite(sizes).any() else np.nan


def set_points(model: MeterModel, misfit: Misfit) -> tuple[Array, Array, FluidState]:
    """The mean flow, signal and fluid of each set point, worked back from what the calibration keeps."""
    flow, values = misfit.sign * np.exp(misfit.process.u), np.array(misfit.process.values)
    fluid = fluid_of(model, {name: np.array(each) for name, each in misfit.conditions.items()})
    if misfit.power is None:
        return flow, model.respond(flow * np.exp(values), fluid), fluid
    of_unit_signal = departure(model, misfit.power, flow, np.ones(flow.size), fluid)
    return flow, misfit.sign * np.exp(misfit.power * (values - of_unit_signal)), fluid


def _band(calibration: CalibrationRecord, envelope: Envelope, misfit: Misfit, points: Mask) -> Band:
    model, u = calibration.model, np.array(misfit.process.u)[points]
    middle = np.flatnonzero(points)[np.argsort(np.array(misfit.process.v)[points])[u.size // 2]]
    conditions = {name: values[middle] for name, values in misfit.conditions.items()}
    flow = misfit.sign * np.exp(np.linspace(u.min(), u.max(), _STEPS))
    fluid = fluid_of(model, {name: np.full(_STEPS, value) for name, value in conditions.items()})
    signal = model.respond(flow, fluid)
    untested = envelope.flags(model, flow, signal, fluid).values()
    in_gap = np.any([np.zeros(_STEPS, dtype=bool), *untested], axis=0)
    flagged = [*calibration.range.outside(model.position(flow, signal, fluid)), in_gap, ~np.isfinite(signal)]
    flagged += model.flags(flow, signal, fluid).values()
    sizes = reading_uncertainty(calibration, flow, fluid)
    return Band(
        misfit=misfit,
        points=points,
        conditions=conditions,
        flow=flow,
        signal=signal,
        fluid=fluid,
        uncertainty=np.where(np.any(np.broadcast_arrays(*flagged), axis=0), np.nan, sizes),
        in_gap=in_gap,
    )
