"""A meter that reads out flow, corrected by a meter factor: reference flow over indicated flow."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import attrs
import numpy as np

from meterlab import Array, Axis, Fit, Flag, FluidState, InputError, Limit, Mask, MeterModel, Runs, Step, parameter
from meterlab.numerics import solve_rising
from meterlab_curves.fit import fit_meter_factor
from meterlab_curves.shapes import REACH, Kind, Shape, check_table, points_needed

BELOW_RANGE = Flag("below_range", "slower than the slowest calibrated flow in its direction", "range")


@attrs.frozen(kw_only=True)
class MeterFactor(MeterModel):
    """A meter that reads out flow, with one meter factor or a curve of it."""

    name = "meter-factor"
    signal = "indicated_volume_flow"
    bidirectional = True

    basis: Literal["volume"] = parameter(default="volume", doc='Or "mass" or "base_volume", if no unit says so.')
    meter_factor: float | None = parameter(
        default=None, positive=True, fitted=True, doc="Reference over indicated flow, in place of a curve."
    )
    curve: Kind = parameter(default="linear", doc="How the points are joined.")
    degree: int = parameter(default=3, bounds=(0, np.inf), doc="Of a polynomial, in log x.")
    smoothing: float | None = parameter(
        "%", default=None, positive=True, doc="The rms by which a spline may miss the runs. Automatic if left out."
    )
    x: tuple[float, ...] | None = parameter(
        "m^3/s", default=None, fitted=True, doc="The table's indicated flows; below zero for reverse flow."
    )
    y: tuple[float, ...] | None = parameter(default=None, positive=True, fitted=True, doc="Its meter factors.")

    def __attrs_post_init__(self) -> None:
        if self.meter_factor is not None:
            if self.x is not None or self.y is not None:
                raise InputError("there is both a meter_factor and a table. Keep one.")
            return
        if not self.x or self.y is None:
            raise InputError(
                "there is no curve. Give a meter_factor, or x and y, or give the meter `runs` to fit or a "
                "`calibration` file from `meterlab fit`."
            )
        check_table(self.x, self.y)
        if 0 in self.x:
            raise InputError("x holds zero, at which there is no meter factor. Leave that point out.")
        needed = points_needed(self.curve, self.degree)
        for way, (x, _) in self._tables.items():
            if x.size < needed:
                raise InputError(f"this curve needs {needed} points in each direction that it has. Add points.")
            grid = np.geomspace(x[:-1], x[1:], 64, endpoint=False).T.ravel()
            if not (np.diff(grid * self._shapes[way](grid)) > 0).all():
                raise InputError(
                    "the corrected flow does not rise with the reading all along the curve. Look for a mistyped "
                    "value, or choose a smoother curve or a lower degree."
                )

    @classmethod
    def forms(cls) -> Sequence[type[MeterModel]]:
        return MeterFactor, MassMeterFactor, BaseMeterFactor

    @classmethod
    def example(cls) -> Self:
        low, high = cls.example_flows
        return cls(x=(-1.1 * high, -0.9 * low, 0.9 * low, 1.1 * high), y=(1.001, 0.996, 1.005, 0.999))

    @classmethod
    def fit(cls, runs: Runs, given: Mapping[str, Any]) -> Fit:
        return fit_meter_factor(cls, runs, given)

    def invert(self, signal: Array, fluid: FluidState) -> Array:
        return signal * self._factor(signal)

    def respond(self, flow: Array, fluid: FluidState) -> Array:
        if self.meter_factor is not None:
            return flow / self.meter_factor
        way, size = np.sign(flow), np.abs(flow)
        return np.where(flow == 0, 0.0, way * solve_rising(lambda x, rows: x * self._factor(way[rows] * x), size, size))

    @property
    def axis(self) -> Axis:
        return Axis(self.signal, super().axis.unit)

    def position(self, flow: Array, signal: Array, fluid: FluidState) -> Array:
        return signal

    @property
    def limits(self) -> Sequence[Limit]:
        if not self.x:
            return ()
        low, high = min(self.x), max(self.x)
        return (Limit(self.signal, low - 0.01 * abs(low), high + 0.01 * abs(high)),)

    def flags(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[Flag, Mask]:
        """Between the slowest points of the two directions, where one span cannot say that nothing is known."""
        if len(self._tables) < 2:
            return {}
        return {BELOW_RANGE: (-self._tables[-1][0][0] < REACH * signal) & (REACH * signal < self._tables[1][0][0])}

    def explain(self, flow: Array, signal: Array, fluid: FluidState) -> Sequence[Step]:
        source = "given" if self.meter_factor is not None else f"{self.curve} curve"
        return [Step("correction of the reading", self._factor(signal), "", source, "volume_flow")]

    @cached_property
    def _tables(self) -> dict[int, tuple[Array, Array]]:
        """For each direction that has points, their sizes in rising order and their meter factors."""
        order = np.argsort(np.abs(self.x or ()))
        x, y = np.array(self.x or ())[order], np.array(self.y or ())[order]
        return {way: (way * x[own], y[own]) for way in (-1, 1) if (own := np.sign(x) == way).any()}

    @cached_property
    def _shapes(self) -> dict[int, Shape]:
        return {way: Shape.through(x, y, self.curve, self.degree) for way, (x, y) in self._tables.items()}

    def _factor(self, signal: Array) -> Array:
        """A direction with no points of its own, which is out of range, mirrors the other."""
        if self.meter_factor is not None:
            return np.full(signal.shape, self.meter_factor)
        factors = [shape(np.abs(signal)) for shape in self._shapes.values()]
        return factors[0] if len(factors) == 1 else np.where(signal < 0, *factors)


@attrs.frozen(kw_only=True)
class MassMeterFactor(MeterFactor):
    """A meter that reads out mass flow, with one meter factor or a curve of it."""

    signal = "indicated_mass_flow"
    measures = "mass_flow"
    example_flows = (0.1, 1.0)

    basis: Literal["mass"] = parameter(default="mass")  # type: ignore[assignment]
    x: tuple[float, ...] | None = parameter("kg/s", default=None, fitted=True)
    y: tuple[float, ...] | None = parameter(default=None, positive=True, fitted=True)


@attrs.frozen(kw_only=True)
class BaseMeterFactor(MeterFactor):
    """The same for a meter that reads out a gas in normal or standard volumes, which stand for its mass."""

    signal = "indicated_base_volume_flow"
    measures = "mass_flow"

    basis: Literal["base_volume"] = parameter(default="base_volume")  # type: ignore[assignment]
    x: tuple[float, ...] | None = parameter("base_m^3/s", default=None, fitted=True)
    y: tuple[float, ...] | None = parameter(default=None, positive=True, fitted=True)

    @classmethod
    def fit(cls, runs: Runs, given: Mapping[str, Any]) -> Fit:
        return super().fit(attrs.evolve(runs, flow=runs.flow / _base_density(runs.fluid)), given)

    def invert(self, signal: Array, fluid: FluidState) -> Array:
        return super().invert(signal, fluid) * _base_density(fluid)

    def respond(self, flow: Array, fluid: FluidState) -> Array:
        return super().respond(flow / _base_density(fluid), fluid)

    @property
    def axis(self) -> Axis:
        return Axis(self.signal, "base_m^3/s")

    def outputs(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[str, Array]:
        return {"meter_factor": self._factor(signal)}


def _base_density(fluid: FluidState) -> Array:
    if fluid.base_density is None:
        raise InputError(
            "a reading in normal or standard volumes needs the gas and its base conditions. Name a fluid that has, "
            'say, base = { temperature = "0 degC", pressure = "101.325 kPa" }.'
        )
    return fluid.base_density
