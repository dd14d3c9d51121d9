"""Where a calibration's runs lay, and the flags of the rows that lie elsewhere."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from meterlab.metering.calibrated.misfit import Misfit, viscosity_of
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import declared
from meterlab.spec.declarations import unit_of
from meterlab.spec.flags import Flag
from meterlab.spec.fluid import FluidState
from meterlab.spec.model import MeterModel
from meterlab.spec.signal import signal_of

# For each quantity: the factors by which a reading may lie below and above the runs, and the widest ratio between
# neighbouring runs that is no gap. Within these, the uncertainty widens instead.
_LEEWAY = {
    "flow": (1.1, 1.15, 4.0),
    "signal": (2.0, 2.0, np.inf),
    "viscosity": (2.5, 2.5, 12.0),
    "density": (1.5, 1.5, 2.25),
    "reynolds": (1.15, 2.0, 4.0),
}
_FEW_POINTS, _FEW_GAP = 4, 2.5  # fewer set points than this say little of how a curve bends
_INPUT_LEEWAY, _INPUT_GAP = 0.1, 0.6  # of the span of a further input
_LEAST_WARMING = 50.0  # K: the least span of a temperature, whose own size in kelvin says nothing of its effect
_WORDS = {"reynolds": "Reynolds number (flow over viscosity)"}


def untested(quantity: str) -> Flag:
    """The flag of a row that no run resembles in this quantity."""
    meaning = f"no calibration run was near this {_WORDS.get(quantity, quantity.replace('_', ' '))}"
    return Flag(f"untested_{quantity}", f"{meaning}, so the uncertainty may be too small")


@attrs.frozen(kw_only=True, eq=False)
class Envelope:
    """What the runs tested, and the error that they leave. `flow` is always what the model measures, with its sign."""

    tested: dict[str, tuple[float, ...]]  # in SI: where each stretch starts and ends, leeway included
    forward: Misfit | None = None
    reverse: Misfit | None = None

    def __attrs_post_init__(self) -> None:
        if not self.misfits:
            raise ValueError("it has no set points. Fit again.")
        for name, ends in self.tested.items():
            if not ends or len(ends) % 2 or list(ends) != sorted(ends):
                raise ValueError(f"the tested stretches of {name} must be pairs of rising values. Fit again.")

    @property
    def misfits(self) -> tuple[Misfit, ...]:
        """That of each direction that was run, forward first."""
        return tuple(each for each in (self.forward, self.reverse) if each)

    def flags(self, model: MeterModel, flow: Array, signal: Array, fluid: FluidState) -> Mapping[Flag, Mask]:
        """The rows whose error the runs cannot bound. Signal and Reynolds number are named only as the sole cause."""
        raised: dict[Flag, Mask] = {}
        for name, values in _quantities(model, flow, signal, fluid):
            ends = self.tested.get(name)
            if ends is None or not values.size:
                continue
            extremes = np.searchsorted(ends, [np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)])
            if extremes[0] == extremes[1] and extremes[0] % 2:
                continue
            outside = np.broadcast_to((np.searchsorted(ends, values) % 2 == 0) & ~np.isnan(values), flow.shape)
            for other in raised.values() if name in ("signal", "reynolds") else ():
                outside = outside & ~other
            raised[untested(name)] = outside & ~np.isnan(flow)
        return raised

    def spread(self, model: MeterModel, flow: Array, fluid: FluidState) -> tuple[Array, Array]:
        """Relative standard uncertainties of the flow: the part that readings share, and each one's own."""
        first, *other = self.misfits
        found = first.spread(model, flow, fluid)
        if not other:  # a direction that was not run is flagged, and borrows the figures of the other
            return found
        shared, own = (
            np.where(flow < 0, *both) for both in zip(other[0].spread(model, flow, fluid), found, strict=True)
        )
        return shared, own


def tested_stretches(
    model: MeterModel, flow: Array, signal: Array, fluid: FluidState, points: int
) -> dict[str, tuple[float, ...]]:
    """The stretches of each quantity that runs at so many set points vouch for."""
    tested = {}
    for name, values in _quantities(model, flow, signal, fluid):
        if name == "temperature" and name not in declared(model).inputs and not _feels_temperature(model, flow, fluid):
            continue
        values = np.unique(values[np.isfinite(values)])
        if name not in _LEEWAY:
            least = _LEAST_WARMING if unit_of(model, name) == "K" else float(np.abs(values).max()) / 2
            span = max(float(np.ptp(values)), least, 1e-12)
            tested[name] = _stretches(values, _INPUT_LEEWAY * span, _INPUT_LEEWAY * span, _INPUT_GAP * span)
            continue
        below, above, gap = _LEEWAY[name]
        gap = _FEW_GAP if points < _FEW_POINTS and name in ("flow", "reynolds") else gap
        ends = [
            sign * np.exp(_stretches(np.sort(np.log(sign * own)), *np.log([below, above, gap]).tolist()))
            for sign in (-1, 1)
            if (own := values[sign * values > 0]).size
        ]
        tested[name] = tuple(np.sort(np.concatenate(ends)).tolist())
    return tested


def _feels_temperature(model: MeterModel, flow: Array, fluid: FluidState) -> bool:
    """Whether the model has a term in temperature itself, apart from its effect on the fluid."""
    warmer = fluid.replace(temperature=fluid.temperature + 1)
    return not np.allclose(model.respond(flow, warmer), model.respond(flow, fluid), rtol=1e-9, atol=0, equal_nan=True)


def _stretches(values: Array, below: float, above: float, gap: float) -> tuple[float, ...]:
    """Rising values as the ends of stretches. Inside a gap, the lesser leeway holds on both sides."""
    cuts = np.flatnonzero(np.diff(values) > max(gap, 2 * below))
    inner = np.column_stack([values[cuts] + below, values[cuts + 1] - below]).ravel()
    return (float(values[0] - below), *inner.tolist(), float(values[-1] + above))


def _quantities(model: MeterModel, flow: Array, signal: Array, fluid: FluidState) -> Iterator[tuple[str, Array]]:
    yield "flow", flow
    if fluid.knows("kinematic_viscosity"):
        yield "viscosity", fluid.kinematic_viscosity
    if fluid.knows("density"):
        yield "density", fluid.density
    if fluid.knows("temperature"):
        yield "temperature", fluid.temperature
    yield from ((name, fluid.inputs[name]) for name in declared(model).inputs if name in fluid.inputs)
    if signal_of(model).zero_at_rest:
        yield "signal", signal
    if (viscosity := viscosity_of(model, fluid)) is not None:
        yield "reynolds", flow / viscosity
