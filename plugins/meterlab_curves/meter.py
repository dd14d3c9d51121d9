"""A meter described by a curve in any representation, or by one K-factor."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import attrs
import numpy as np

from meterlab import (
    Array,
    Axis,
    Fit,
    Flag,
    FluidState,
    InputError,
    Limit,
    Mask,
    MeterModel,
    Representation,
    Runs,
    Step,
    parameter,
)
from meterlab.numerics import solve_rising
from meterlab_curves.fit import fit_k_factor, mass_axes
from meterlab_curves.representations import KFrequency, StrouhalRoshko, UniversalViscosity
from meterlab_curves.shapes import Kind, Shape, check_table, points_needed

BELOW_BREAK_AWAY = Flag(
    "below_break_away", "below the break-away point, where one curve does not hold for every viscosity"
)
_SAME_VISCOSITY = 0.05  # in ln ν
_ANY_FLUID = FluidState(temperature=293.15, density=1000.0, kinematic_viscosity=1e-6)


def _axes(given: Mapping[str, Any]) -> tuple[Axis, Axis]:
    """The axes that give a table's x and y their units."""
    if given["representation"] is None:
        if given["k_factor"] is not None:
            return Axis(""), Axis("")
        raise InputError('a table needs a representation to say what x and y are, such as representation = "uvc".')
    return given["representation"].x_axis, given["representation"].y_axis


@attrs.frozen(kw_only=True)
class CalibrationCurve(MeterModel):
    """A curve fitted to runs, a certificate's table, or one nameplate K-factor."""

    name = "calibration-curve"
    signal = "frequency"
    reference = "SAE ARP4990B, section 6.2"

    basis: Literal["volume"] = parameter(default="volume", doc='"mass" for pulses per mass, if no unit says so.')
    k_factor: float | None = parameter(
        "pulses/m^3", default=None, positive=True, doc="One K-factor, in place of a curve."
    )
    representation: Representation | None = parameter(default=None, doc="The axes, by name or as a table.")
    curve: Kind = parameter(default="linear", doc="How the points are joined.")
    degree: int = parameter(default=3, bounds=(0, np.inf), doc="Of a polynomial, in log x.")
    smoothing: float | None = parameter(
        "%", default=None, positive=True, doc="The rms by which a spline may miss the runs. Automatic if left out."
    )
    x: tuple[float, ...] | None = parameter(
        lambda given: _axes(given)[0].unit, default=None, positive=True, fitted=True, doc="The table's x."
    )
    y: tuple[float, ...] | None = parameter(
        lambda given: _axes(given)[1].unit, default=None, fitted=True, doc="The table's y."
    )
    break_away_threshold: float = parameter(
        "%", default=0.1, positive=True, doc="The departure that counts as breaking away."
    )
    all_runs: bool = parameter(default=False, doc="Fit the runs below their break-away point too.")
    break_away_viscosities: tuple[float, ...] = parameter(
        "m^2/s", default=(), positive=True, fitted=True, doc="The viscosities of the calibration, rising."
    )
    break_away_flows: tuple[float, ...] = parameter(
        "m^3/s", default=(), bounds=(0, np.inf), fitted=True, doc="For each, the flow below which readings are flagged."
    )

    def __attrs_post_init__(self) -> None:
        if (
            len(self.break_away_flows) != len(self.break_away_viscosities)
            or (np.diff(self.break_away_viscosities) <= 0).any()
        ):
            raise InputError("break_away_viscosities must rise, and each needs one of break_away_flows.")
        if self.k_factor is not None:
            if self.x is not None or self.y is not None:
                raise InputError("there is both a k_factor and a table. Keep one.")
            return
        if self.representation is None or self.x is None or self.y is None:
            raise InputError(
                "there is no curve. Give a k_factor, or a representation with x and y, or give the meter `runs` "
                "to fit or a `calibration` file from `meterlab fit`."
            )
        if isinstance(self.representation, StrouhalRoshko) and self.representation.convention is None:
            raise InputError(
                'a Strouhal-Roshko table must state convention = "arp4990" (St = K D³) or "nist" (St = K π D³ / 4). '
                "They differ by 27 %."
            )
        self._check_table(self.x, self.y)

    @classmethod
    def example(cls) -> Self:
        x = np.geomspace(1e7, 1.2e9, 9)
        return cls(
            representation=UniversalViscosity(),
            curve="pchip",
            x=tuple(x.tolist()),
            y=tuple((1e6 - 2e7 / np.sqrt(x)).tolist()),
        )

    @classmethod
    def forms(cls) -> Sequence[type[MeterModel]]:
        return CalibrationCurve, MassCalibrationCurve

    @classmethod
    def fit(cls, runs: Runs, given: Mapping[str, Any]) -> Fit:
        return fit_k_factor(cls, runs, given)

    def respond(self, flow: Array, fluid: FluidState) -> Array:
        if self.k_factor is not None:
            return self.k_factor * flow
        return self._point(self._find(flow, 0, fluid), fluid)[1]

    def invert(self, signal: Array, fluid: FluidState) -> Array:
        if self.k_factor is not None:
            return signal / self.k_factor
        return self._point(self._find(signal, 1, fluid), fluid)[0]

    @property
    def axis(self) -> Axis:
        return self._drawn_on.x_axis if self.x else super().axis

    def position(self, flow: Array, signal: Array, fluid: FluidState) -> Array:
        return self._drawn_on.to_axes(flow, signal, fluid)[0] if self.x else flow

    @property
    def limits(self) -> Sequence[Limit]:
        return (Limit(self.axis.name, 0.99 * min(self.x), 1.01 * max(self.x)),) if self.x else ()

    def flags(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[Flag, Mask]:
        if not any(self.break_away_flows) or not fluid.knows("kinematic_viscosity"):
            return {}
        return {BELOW_BREAK_AWAY: flow < self._break_away_flow(np.broadcast_to(fluid.kinematic_viscosity, flow.shape))}

    def explain(self, flow: Array, signal: Array, fluid: FluidState) -> Sequence[Step]:
        if self.k_factor is not None:
            return [Step("nameplate K-factor", self.k_factor, self._k_unit, "given")]
        axes = self._drawn_on
        x, y = axes.to_axes(flow, signal, fluid)
        unit = self._k_unit if self.measures == "mass_flow" else axes.y_axis.unit
        source = "ARP4990 Eq. 40" if axes.x_axis.name == "roshko" else axes.name
        return [
            Step(f"curve's x: {axes.x_axis.name}", x, axes.x_axis.unit, source),
            Step(f"curve's y: {axes.y_axis.name}", y, unit, f"{self.curve} curve"),
        ]

    def _break_away_flow(self, viscosity: Array) -> Array:
        """Static bearing drag depends on flow and not on viscosity, so the flow is what is interpolated.

        A fluid thicker than any calibrated is in doubt wherever the curve itself rests on such slow runs.
        """
        known, flows, here = np.log(self.break_away_viscosities), np.array(self.break_away_flows), np.log(viscosity)
        between = np.interp(here, known, flows) * np.exp(np.maximum(here - known[-1], 0))
        nearest = np.searchsorted((known[1:] + known[:-1]) / 2, here)
        return np.where(np.abs(here - known[nearest]) < _SAME_VISCOSITY, flows[nearest], between)

    @property
    def _k_unit(self) -> str:
        return "pulses/kg" if self.measures == "mass_flow" else "pulses/m^3"

    @property
    def _drawn_on(self) -> Representation:
        assert self.representation is not None
        return self.representation

    @cached_property
    def _shape(self) -> Shape:
        order = np.argsort(self.x or ())
        return Shape.through(np.array(self.x)[order], np.array(self.y)[order], self.curve, self.degree)

    @cached_property
    def _x_is_set_by(self) -> tuple[bool, bool]:
        """Whether x follows from the flow alone, and whether from the frequency alone."""
        x = self._drawn_on.to_axes(np.array([1e-4, 1e-4, 2e-4]), np.array([100.0, 200.0, 100.0]), _ANY_FLUID)[0]
        return bool(x[0] == x[1]), bool(x[0] == x[2])

    def _point(self, x: Array, fluid: FluidState) -> tuple[Array, Array]:
        return self._drawn_on.from_axes(x, self._shape(x), fluid)

    def _find(self, target: Array, which: int, fluid: FluidState) -> Array:
        """The x at which the curve has a flow (0) or a frequency (1)."""
        if self._x_is_set_by[which]:
            return self._drawn_on.to_axes(target, target, fluid)[0]
        middle = np.exp(np.mean(np.log(self.x or ())))
        return solve_rising(lambda x, rows: self._point(x, fluid[rows])[which], target, middle)

    def _check_table(self, x: tuple[float, ...], y: tuple[float, ...]) -> None:
        check_table(x, y)
        if len(x) < (needed := points_needed(self.curve, self.degree)):
            raise InputError(
                f"this curve needs {needed} points, and the table has {len(x)}. Add points or simplify it."
            )
        knots = np.log(np.sort(x))
        grid = np.exp(np.interp(np.linspace(0, len(x) - 1, 64 * (len(x) - 1) + 1), np.arange(len(x)), knots))
        with np.errstate(all="ignore"):
            flow, frequency = self._point(grid, _ANY_FLUID)
        faults = ~((flow[:-1] > 0) & (np.diff(flow) > 0) & (np.diff(frequency) > 0))
        if faults.any():
            at = int(np.argmax(faults)) // 64 + 1
            raise InputError(
                f"between points {at} and {at + 1} of {len(x)}, counted from the lowest x, the curve does not give "
                "one flow for each frequency and one frequency for each flow. Look for a mistyped value, or choose "
                "a smoother curve or a lower degree."
            )


@attrs.frozen(kw_only=True)
class MassCalibrationCurve(CalibrationCurve):
    """A calibration curve for a meter whose pulses stand for mass, as a Coriolis meter's do."""

    measures = "mass_flow"
    reference = ""
    example_flows = (0.1, 1.0)

    basis: Literal["mass"] = parameter(default="mass")  # type: ignore[assignment]
    k_factor: float | None = parameter("pulses/kg", default=None, positive=True)
    y: tuple[float, ...] | None = parameter("pulses/kg", default=None, positive=True, fitted=True)

    def __attrs_post_init__(self) -> None:
        mass_axes(self.representation)
        super().__attrs_post_init__()

    @classmethod
    def example(cls) -> Self:
        return cls(representation=KFrequency(), x=(90.0, 300.0, 1100.0), y=(1002.0, 1000.5, 1000.0))
