"""The extended Lee model of one rotor. Equation numbers are those of Pope et al. 2012."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import attrs
import numpy as np

from meterlab import STALLED, Array, Axis, Fit, Flag, FluidState, Mask, MeterModel, Runs, parameter
from meterlab.numerics import solve_rising
from meterlab_lee.drag import FluidDrag, spline
from meterlab_lee.inverse import blank_unless_turning, lower_flow, newton
from meterlab_lee.rotor import Rotor

LOSSES = ("fluid_loss", "static_loss", "viscous_loss", "thrust_loss")
OUTPUT_UNITS = {**dict.fromkeys(LOSSES, "%"), "viscosity_sensitivity": "", "stall_flow": "m^3/s"}
_ROUNDING = 1e-5  # a jump of less than this share of Ki comes from rounded coefficients, and is no step


class Balance(NamedTuple):
    """The terms of Eq. 18, in rad/m³."""

    factor: Array  # ω/Q
    fluid: Array
    static: Array
    viscous: Array
    thrust: Array
    fluid_slope: Array  # against ln Re, or ln Ro
    stiffness: Array  # how fast the balance is lost as ln ω rises
    drive: Array  # how fast it is regained as ln Q rises


@attrs.frozen(kw_only=True, field_transformer=lambda _, fields: sorted(fields, key=lambda f: f.name != "bore"))
class ExtendedLee(Rotor, MeterModel):
    """A turbine meter whose ideal factor is lessened by fluid drag and by bearing drag."""

    name = "extended-lee"
    reference = "Pope, Wright, Johnson and Moldover 2012, Flow Measurement and Instrumentation 24, 71-82"
    units = MappingProxyType(OUTPUT_UNITS)
    losses = LOSSES
    axis = Axis("reynolds")
    example_flows = (2e-5, 2.5e-3)

    bore: float = parameter("m", positive=True, doc="Inside diameter of the casing, d.")

    @classmethod
    def example(cls) -> Self:
        """The upstream rotor of NIST's 2.5 cm meter (Table 1)."""
        return cls(
            bore=0.025,
            blades=1,
            ideal_factor=397_610.0,
            laminar_drag=383_430.0,
            turbulent_drag=(39_843.0, -124_390.0),
            transition_start=4450.0,
            static_drag=0.0152,
            viscous_drag=0.725,
        )

    @classmethod
    def fit(cls, runs: Runs, given: Mapping[str, Any]) -> Fit:
        """Find the transition, the terms that the runs support, and their coefficients."""
        from meterlab_lee.fit import fit_single

        return fit_single(cls, runs, given)

    @cached_property
    def ideal(self) -> float:
        """Ki in rad/m³, as given or from the geometry."""
        return self.geometry.ideal_factor(self.blades) if self.geometry else self.ideal_factor or math.nan

    @cached_property
    def pulses_per_radian(self) -> float:
        """f / ω (Eq. B1)."""
        return self.blades / (2 * math.pi)

    @cached_property
    def drag(self) -> FluidDrag:
        """C'D, before any correction."""
        laminar = tuple(self.laminar_polynomial) if self.laminar_polynomial else self.laminar_drag or 0.0
        end = self.transition_end or self.transition_start
        return FluidDrag(laminar, tuple(self.turbulent_drag), self.transition_start, end)

    @cached_property
    def _jumps(self) -> bool:
        return self.drag_number == "reynolds" and abs(self.drag.jump()) > _ROUNDING * self.ideal

    def position(self, flow: Array, signal: Array, fluid: FluidState) -> Array:
        """The pipe's Reynolds number."""
        return flow * (4 / (math.pi * self.bore)) / fluid.kinematic_viscosity

    def flow_at(self, reynolds: Array | float, fluid: FluidState) -> Array:
        """The flow of a pipe Reynolds number."""
        return reynolds * (math.pi * self.bore / 4) * fluid.kinematic_viscosity

    def number(self, flow: Array, signal: Array, fluid: FluidState) -> Array:
        """The Reynolds or Roshko number (Eq. B3) on which the fluid drag depends."""
        if self.drag_number == "roshko":
            return signal * self.bore**2 / fluid.kinematic_viscosity
        return self.position(flow, signal, fluid)

    def balance(self, flow: Array, signal: Array, fluid: FluidState) -> Balance:
        """The terms of Eq. 18 at any flow and frequency, whether or not they balance there."""
        return self._balance(flow, signal, fluid, *self._fluid_drag(self.number(flow, signal, fluid)))

    def signal_and_slope(self, flow: Array, fluid: FluidState) -> tuple[Array, Array]:
        """The frequency and its derivative by ln Q, for drag in the Reynolds number."""
        drag, drag_slope = self._fluid_drag(self.position(flow, flow, fluid))
        signal = self._signal(flow, fluid, drag)
        terms = self._balance(flow, signal, fluid, drag, drag_slope)
        return signal, signal * terms.drive / (terms.stiffness + 1e-300)

    def _balance(self, flow: Array, signal: Array, fluid: FluidState, drag: Array, drag_slope: Array) -> Balance:
        per_flow = 1 / flow
        factor = signal * per_flow * (1 / self.pulses_per_radian)
        static = self.static_drag / fluid.density * per_flow * per_flow
        viscous = self.viscous_drag * fluid.kinematic_viscosity * factor * per_flow
        thrust = self.thrust_drag / fluid.density * factor * factor if self.thrust_drag else np.zeros(factor.shape)
        stiffness = factor + viscous + 2 * thrust
        drive = stiffness + viscous + 2 * static
        if self.correction and self.correction.static:
            extra, extra_slope = spline(self.correction.flow_span, self.correction.static, flow)
            static, drive = static + extra, drive - extra_slope
        if self.drag_number == "roshko":
            stiffness += drag_slope
        else:
            drive -= drag_slope
        return Balance(factor, drag, static, viscous, thrust, drag_slope, stiffness, drive)

    def respond(self, flow: Array, fluid: FluidState) -> Array:
        """The frequency, from Eq. 18 as a quadratic in ω/Q. It is zero where the rotor stands."""
        if self.drag_number == "roshko":
            return self._respond_in_roshko(flow, fluid)
        drag, _ = self._fluid_drag(self.position(flow, flow, fluid))
        return blank_unless_turning(self._signal(flow, fluid, drag), flow)

    def _signal(self, flow: Array, fluid: FluidState, drag: Array) -> Array:
        free = self.ideal - drag - self.static_drag / (fluid.density * flow * flow)
        if self.correction and self.correction.static:
            free -= spline(self.correction.flow_span, self.correction.static, flow)[0]
        free = np.maximum(free, 0.0)
        damping = 1 + self.viscous_drag * fluid.kinematic_viscosity / flow
        if self.thrust_drag:
            damping = (damping + np.sqrt(damping * damping + 4 * self.thrust_drag / fluid.density * free)) / 2
        return self.pulses_per_radian * flow * free / damping

    def invert(self, signal: Array, fluid: FluidState) -> Array:
        """The flow, by Eq. 19: at once in the Roshko number, and by Newton's method in the Reynolds number."""
        if self.drag_number == "roshko":
            return blank_unless_turning(self._invert_in_roshko(signal, fluid), signal)
        return lower_flow(self, self._change, self.first_guess(signal, fluid), signal, fluid)

    def first_guess(self, signal: Array, fluid: FluidState) -> Array:
        """Eq. 19 without fluid drag, but no less than the flow at which laminar drag alone stops the rotor."""
        least = max(((self.laminar_drag or 0.0) / self.ideal) ** 2, 1e-6) if self.laminar_polynomial is None else 10.0
        return np.maximum(self._working_equation(signal, self.ideal, fluid), self.flow_at(least, fluid))

    def stall_flow(self, fluid: FluidState) -> Array:
        """The flow below which the rotor stands: one value, or one for each row of the fluid."""
        zero = np.zeros(np.broadcast_shapes((1,), fluid.density.shape, fluid.kinematic_viscosity.shape))
        if self.drag_number == "roshko":
            return self._invert_in_roshko(self._slowest(zero.shape, fluid), fluid)
        guess = self.first_guess(zero, fluid)
        if self.static_drag or self.laminar_drag or self.laminar_polynomial:
            return newton(self._change, guess, zero, fluid)
        return 0 * guess

    def steps(self, fluid: FluidState) -> Sequence[Array]:
        """The transition, if the drag jumps there, as Eq. 20's does."""
        return (self.flow_at(self.transition_start, fluid),) if self._jumps else ()

    def outputs(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[str, Array]:
        """Each loss in percent of Ki, (ν/K) ∂K/∂ν at constant flow, and the stall flow."""
        terms = self.balance(flow, signal, fluid)
        losses = (terms.fluid, terms.static, terms.viscous, terms.thrust)
        results = {name: loss * (100 / self.ideal) for name, loss in zip(LOSSES, losses, strict=True)}
        results["viscosity_sensitivity"] = (terms.fluid_slope - terms.viscous) / terms.stiffness
        unknown = 0 * terms.factor
        results = {name: np.where(np.isinf(value), np.nan, value) + unknown for name, value in results.items()}
        return results | {"stall_flow": self.stall_flow(fluid) + 0 * (flow + signal)}

    def flags(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[Flag, Mask]:
        """The rows in which the fluid moves and the rotor does not."""
        return {STALLED: (signal == 0) & (flow > 0)}

    def _fluid_drag(self, number: Array) -> tuple[Array, Array]:
        value, slope = self.drag(number)
        if self.correction and self.correction.drag:
            extra, extra_slope = spline(self.correction.drag_span, self.correction.drag, number)
            return value + extra, slope + extra_slope
        return value, slope

    def _change(self, flow: Array, signal: Array, fluid: FluidState) -> Array:
        """Newton's step, taken in 1/Q, in which Eq. 18 is almost straight."""
        terms = self.balance(flow, signal, fluid)
        excess = terms.factor + terms.fluid + terms.static + terms.viscous + terms.thrust - self.ideal
        return excess / np.maximum(terms.drive - excess, 0.2 * terms.drive)

    def _working_equation(self, signal: Array, undragged: Array | float, fluid: FluidState) -> Array:
        """Eq. 19, in which `undragged` is Ki − C'D."""
        speed = signal * (1 / self.pulses_per_radian)
        bearings = (self.static_drag + self.thrust_drag * speed * speed) / fluid.density
        bearings += self.viscous_drag * fluid.kinematic_viscosity * speed
        flow: Array = (speed + np.sqrt(speed * speed + 4 * undragged * bearings)) / (2 * undragged)
        return flow

    def _invert_in_roshko(self, signal: Array, fluid: FluidState) -> Array:
        """Eq. 19. Laminar drag in Ro grows without limit as the rotor slows, so the slowest speeds cannot last."""
        drag, slope = self._fluid_drag(self.number(signal, signal, fluid))
        flow = self._working_equation(signal, self.ideal - drag, fluid)
        factor = signal / (self.pulses_per_radian * flow)
        bearings = self.viscous_drag * fluid.kinematic_viscosity / flow + 2 * self.thrust_drag / fluid.density * factor
        return np.where((flow > 0) & (factor * (1 + bearings) + slope > 0), flow, np.nan)

    def _slowest(self, shape: tuple[int, ...], fluid: FluidState) -> Array:
        """The least frequency that can last with drag in Ro, by bisection. The flow is least there too."""
        signal: Array = np.full(shape, 1e3 * self.drag.end / self.bore**2) * fluid.kinematic_viscosity
        reach = 32.0
        for _ in range(24):
            reach /= 2
            slower = signal * math.exp(-reach)
            signal = np.where(np.isnan(self._invert_in_roshko(slower, fluid)), signal, slower)
        return signal

    def _respond_in_roshko(self, flow: Array, fluid: FluidState) -> Array:
        slowest = self._slowest(flow.shape, fluid)
        stands = flow <= self._invert_in_roshko(slowest, fluid)
        signal = solve_rising(
            lambda trial, rows: self._invert_in_roshko(trial, fluid[rows]),
            np.where(stands, np.nan, flow),
            self.ideal * self.pulses_per_radian * flow,
            low=slowest,
        )
        return blank_unless_turning(np.where(stands, 0.0, signal), flow)
