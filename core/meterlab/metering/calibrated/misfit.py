"""How far a fitted model may be from the truth, at any flow and viscosity, in one direction of flow.

The set points are described apart from the model, by a Gaussian process in ln flow and ln viscosity. A reading's
variance is that of the process, plus the square of the model's distance from it, plus the errors that the runs showed.
"""

from collections.abc import Mapping
from functools import cached_property

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array, Labels
from meterlab.numerics.process import Process
from meterlab.spec.component import declared
from meterlab.spec.fluid import FluidState
from meterlab.spec.glossary import CONDITIONS
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import look_up, replace
from meterlab.spec.signal import signal_of

_NODES, _BEYOND = 400, 0.3  # of the table in ln flow, and how far it runs past the set points
_STEP, _REACH = 0.02, 1.6  # the same in ln viscosity
_KNOWN_OFFSET = 0.75  # the least share of a known offset's square with which k = 2 holds 95 % at any offset
_DENSITY_SHIFT = 0.35  # in ln flow, for one unit of ln density. Forces on a meter go as density times flow squared.
_HIDDEN_NOISE = 2.2  # on the variance: the process takes some of the set points' errors for bends of the curve
_TRANSITION = 2.0  # on the variance between set points: a head's curve has a kink where its flow turns turbulent
_UNSEEN_SLIP = 2.5e-4  # for one unit of ln viscosity: slip that is the same at every flow leaves no mark on the curve
_NUDGE = 1e-3


def viscosity_of(model: MeterModel | type[MeterModel], fluid: FluidState) -> Array | None:
    """The viscosity by which the model's flow is divided to give a Reynolds number, if it is known."""
    name = "dynamic_viscosity" if declared(model).measures == "mass_flow" else "kinematic_viscosity"
    return getattr(fluid, name) if fluid.knows(name) else None


def fluid_of(model: MeterModel, conditions: Mapping[str, Array]) -> FluidState:
    """Stored conditions as the model is given them. An input named like a condition is both."""
    own = {
        name: values for name, values in conditions.items() if name in CONDITIONS or name not in declared(model).inputs
    }
    return FluidState(**own, inputs={name: conditions[name] for name in declared(model).inputs if name in conditions})


def departure(
    model: MeterModel | type[MeterModel], power: float, flow: Array, signal: Array, fluid: FluidState
) -> Array:
    """ln of a signal's root over its flow: level for an ideal meter, and a change in it is one in ln flow."""
    size = np.log(np.abs(signal))
    if signal_of(model).is_head and fluid.knows("density"):
        size = size + np.log(fluid.density) * (1 if declared(model).measures == "mass_flow" else -1)
    found: Array = size / power - np.log(np.abs(flow))
    return found


@attrs.frozen(eq=False)
class Profile:
    """Relative variances of the flow along ln flow, in one fluid."""

    u: Array
    offset: Array  # from the model's distance from the set points
    between: Array  # from what the set points leave open
    shared: Array  # of a set point, beyond what its repeats show
    scatter: Array
    slope: Array  # of the departure along u

    @property
    def common(self) -> Array:
        """All that readings at one flow share."""
        return self.offset + self.between + self.shared


@attrs.frozen(kw_only=True, eq=False)
class Misfit:
    """The evidence of the runs. The process describes their `departure` if `power` is given, and else the residuals."""

    sign: float = 1.0
    power: float | None = None
    process: Process
    viscous: bool  # whether the runs' viscosity is known
    conditions: dict[str, tuple[float, ...]]  # the fluid at each set point, in SI
    scatter: tuple[float, ...]  # the variance of one run, at even steps of ln flow across the set points
    repeats: float  # runs at a usual set point
    # For residuals: the share of the set points' freedom that the fit spent, and its covariance as shifts.
    spent: float = 0.0
    shifts: tuple[dict[str, float], ...] = ()

    def __attrs_post_init__(self) -> None:
        sizes = {len(values) for values in self.conditions.values()} | {len(self.process.u)}
        if len(sizes) > 1 or not (self.scatter and self.process.hypotheses and self.repeats > 0 and self.spent < 1):
            raise ValueError("its set points are incomplete. Fit again.")

    def spread(self, model: MeterModel, flow: Array, fluid: FluidState) -> tuple[Array, Array]:
        """Relative standard uncertainties of each row's flow: the part that readings share, and each one's own."""
        u, v = self._grid, np.array(self.process.v)
        at = _index((np.log(np.abs(flow)) - u[0]) / (u[1] - u[0]), _NODES - 1)
        viscosity = viscosity_of(model, fluid) if self.viscous else None
        lowest = np.median(v) - _STEP * np.ceil((np.median(v) - v.min() + _REACH) / _STEP)
        last = int((v.max() + _REACH - lowest) / _STEP)
        if viscosity is None:  # it may be any of the runs' fluids
            tables = [self._row(model, lowest + _STEP * node) for node in np.unique(_index((v - lowest) / _STEP, last))]
            common, slope = np.max(tables, axis=0)[:, at]
        else:
            nodes = _index((np.log(viscosity) - lowest) / _STEP, last)
            table = np.zeros((2, last + 1, _NODES))
            for node in np.flatnonzero(np.bincount(nodes.ravel())):
                table[:, node] = self._row(model, lowest + _STEP * node)
            common, slope = table.reshape(2, -1).take(nodes * _NODES + at, axis=1)
        if "density" in self.conditions and fluid.knows("density"):
            tested = self.conditions["density"]
            beyond = np.log(fluid.density / np.clip(fluid.density, min(tested), max(tested)))
            common = common + slope * beyond**2
        return np.sqrt(common), np.sqrt(self._scatter)[at]

    def profile(self, model: MeterModel, v: float) -> Profile:
        """The variances at one ln viscosity."""
        u, tested = self._grid, float(np.clip(v, min(self.process.v), max(self.process.v)))
        signal = signal_of(model)
        v = v if signal.zero_at_rest else tested  # how any other signal follows viscosity, only its model knows
        mean, between = self.process.at(u, v)
        between = between * (_TRANSITION if signal.is_head else 1.0)
        shared = self.process.excess(u, self._scatter / self.repeats) * _HIDDEN_NOISE
        if self.power is not None:
            slope = np.gradient(mean, u)
            gain = np.maximum(1 + slope, 0.3) ** -2
            offset = _KNOWN_OFFSET * (mean - self._departure(model, self.power, u, v)) ** 2
            between, shared, offset = gain * between, gain * shared, gain * offset
        else:
            noise = self.spent * (shared + self._scatter / self.repeats)
            between = (between + np.maximum(noise, self._fitted(model, v))) / (1 - self.spent)
            offset, shared, slope = _KNOWN_OFFSET * mean**2, shared / (1 - self.spent), np.zeros(u.size)
        if signal.is_proportional:
            if self.power is None:  # the runs cannot tell whether the model follows viscosity as it should beyond them
                own = self._departure(model, 1.0, u, v)
                ways = [self._departure(model, 1.0, u - slant * (v - tested), tested) for slant in (0.0, 1.0)]
                between, slope = between + np.max((ways - own) ** 2, axis=0) / 4, np.gradient(own, u)
            if v != tested:
                between = between + self._slip(model, slope, tested) * (v - tested) ** 2
        else:
            slope = np.zeros(u.size)
        return Profile(u, offset, between, shared, self._scatter, slope)

    def _slip(self, model: MeterModel, slope: Array, tested: float) -> Array:
        """The variance for one unit of ln viscosity beyond the runs, where the curve has this slope.

        A loss that fades with flow may be drag, which viscosity increases, or slip, which it lessens as fast. The two
        accounts lie twice the slope apart, so an interval at k = 2 about either reaches the other.
        """
        u = self._grid
        seen = self._departure(model, 1.0, u, tested) if self.power is None else self.process.at(u, tested)[0]
        variance: Array = np.maximum(np.maximum(slope, np.gradient(seen, u)), 0) ** 2 + _UNSEEN_SLIP**2
        return variance

    @cached_property
    def _grid(self) -> Array:
        return np.linspace(min(self.process.u) - _BEYOND, max(self.process.u) + _BEYOND, _NODES)

    @cached_property
    def _scatter(self) -> Array:
        steps = np.linspace(min(self.process.u), max(self.process.u), len(self.scatter))
        return np.interp(self._grid, steps, self.scatter)

    @cached_property
    def _rows(self) -> dict[float, tuple[MeterModel, Array]]:
        return {}

    def _row(self, model: MeterModel, v: float) -> Array:
        """A row of the table, worked out when a reading first needs it."""
        if self._rows.get(v, (None,))[0] is not model:
            found = self.profile(model, v)
            self._rows[v] = model, np.array([found.common, (_DENSITY_SHIFT * found.slope) ** 2])
        return self._rows[v][1]

    def _fluid(self, model: MeterModel, v: float) -> FluidState:
        """That of the nearest set point, at this viscosity."""
        nearest = int(np.argmin(np.abs(np.array(self.process.v) - v)))
        own = {name: np.full(_NODES, values[nearest]) for name, values in self.conditions.items()}
        if self.viscous:
            own["kinematic_viscosity"] *= np.exp(v - self.process.v[nearest])
        return fluid_of(model, own)

    def _departure(self, model: MeterModel, power: float, u: Array, v: float) -> Array:
        flow, fluid = self.sign * np.exp(u), self._fluid(model, v)
        found = departure(model, power, flow, model.respond(flow, fluid), fluid)
        return np.where(np.isfinite(found), found, np.nan)

    def _fitted(self, model: MeterModel, v: float) -> Array:
        """The variance that the fit's covariance leaves."""
        flow, fluid = self.sign * np.exp(self._grid), self._fluid(model, v)
        signal, variance = model.respond(flow, fluid), np.zeros(_NODES)
        rate = (model.respond(flow * (1 + 1e-6), fluid) - signal) / 1e-6
        for shift in self.shifts:
            variance += ((_nudged(model, shift).respond(flow, fluid) - signal) / _NUDGE / rate) ** 2
        return variance


def _nudged(model: MeterModel, shift: Mapping[str, float]) -> MeterModel:
    """The model, moved a little along a shift; backwards where a bound forbids forwards."""
    for nudge in (_NUDGE, -_NUDGE):
        try:
            return replace(model, {label: look_up(model, label)[0] + nudge * size for label, size in shift.items()})
        except InputError:
            continue
    return model


def _index(place: Array, last: int) -> Labels:
    """The nearest node. A blank row gets the first."""
    return np.fmin(np.fmax(place + 0.5, 0), last).astype(np.intp)
