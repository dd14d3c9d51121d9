"""The meter model `coriolis-pressure-drop`: the equations, joined to their fit."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import attrs
import numpy as np

from meterlab import Array, Axis, Fit, Flag, FluidState, InputError, Mask, Runs, Step
from meterlab_coriolis.fit import fit_manifold
from meterlab_coriolis.model import DropEquations

GAS_DROP = 0.1  # of line pressure
GAS_MACH = 0.3

COMPRESSIBLE = Flag("compressible", "the gas loses over 10 % of its line pressure; the model takes density as fixed")
HIGH_MACH = Flag("high_mach", "the gas in the tubes is above Mach 0.3; the model takes density as fixed")
BEND_LOSS_HELD = Flag("bend_loss_held", "the bend radius is over 4 bores, so the loss at 4 is used: give bend_loss")


@attrs.frozen(kw_only=True)
class CoriolisPressureDrop(DropEquations):
    """Pressure drop across a Coriolis meter: tube friction, bends and a fitted manifold loss."""

    name = "coriolis-pressure-drop"
    reference = "Pankratz and Pawlas 1995, Pressure Drop Prediction of Coriolis Mass Flowmeters"
    signal = "pressure_drop"
    losses = ("friction_drop", "bend_drop", "manifold_drop")
    units = MappingProxyType({"tube_velocity": "m/s"} | dict.fromkeys(losses, "delta_Pa"))
    axis = Axis("reynolds")
    example_flows = (1e-3, 3e-3)

    @classmethod
    def example(cls) -> Self:
        """The CMF100, with its geometry inferred from the report's Figure 6."""
        return cls(
            tube_bore=0.647 * 0.0254,
            tube_length=38.17 * 0.0254,
            tubes=2,
            bends=3,
            bend_radius=2 * 0.0254,
            manifold_form="exponential",
            manifold=(0.5825, 0.8979, 2.523e-5, 2.7705, 8.030e-5),
        )

    @classmethod
    def fit(cls, runs: Runs, given: Mapping[str, Any]) -> Fit:
        """The report's six steps."""
        if "manifold_form" not in given and ("manifold" in given or given.get("low_manifold")):
            raise InputError("manifold coefficients mean nothing without their form. Give manifold_form too.")
        # These only let the tubes be built and checked. The fit replaces each that is not given.
        blank: dict[str, Any] = {"manifold_form": "exponential", "manifold": (0.0,) * 5, "tube_length": 1.0}
        return fit_manifold(cls(**{**blank, **given}), runs, given)

    def position(self, flow: Array, signal: Array, fluid: FluidState) -> Array:
        return self.reynolds(flow, fluid)

    def steps(self, fluid: FluidState) -> Sequence[Array]:
        if not self._has_step:
            return ()
        return (self.laminar_limit * self.flow_area / self.hydraulic_diameter * fluid.kinematic_viscosity,)

    def outputs(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[str, Array]:
        """Eq. 1's three parts, of which the manifold's is what the others leave of the drop (Eq. 8)."""
        dynamic = self.dynamic_pressure(flow, fluid)
        friction = (
            self.friction_factor(self.reynolds(flow, fluid)) * (self.tube_length / self.hydraulic_diameter) * dynamic
        )
        bend = self.all_bends * dynamic
        return {
            "friction_drop": friction,
            "bend_drop": bend,
            "manifold_drop": signal - friction - bend,
            "tube_velocity": flow * (1 / self.flow_area),
        }

    def flags(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[Flag, Mask]:
        raised = {BEND_LOSS_HELD: flow > 0} if self.bend_loss_held else {}
        if (sound := fluid.speed_of_sound) is not None:
            raised[COMPRESSIBLE] = (signal > GAS_DROP * fluid.pressure) & np.isfinite(sound)
            raised[HIGH_MACH] = flow > GAS_MACH * self.flow_area * sound
        return raised

    def explain(self, flow: Array, signal: Array, fluid: FluidState) -> Sequence[Step]:
        reynolds, parts, paper = self.reynolds(flow, fluid), self.outputs(flow, signal, fluid), "Pankratz and Pawlas"
        bend_source = "given" if self.bend_loss is not None else f"{paper} Eq. 7"
        return (
            Step("tube_velocity", parts["tube_velocity"], "m/s", f"{paper} Eq. 5"),
            Step("reynolds", reynolds, "", f"{paper} Eq. 6"),
            Step("friction_factor", self.friction_factor(reynolds), "", f"{self.friction.title()}, or 64/Re"),
            Step("bend_coefficient", self.bend_coefficient, "", bend_source),
            Step("manifold_coefficient", self.manifold_coefficient(reynolds), "", f"{paper} Appendix C"),
            *(Step(name, parts[name], "delta_Pa", f"{paper} Eq. 1") for name in self.losses),
        )

    @cached_property
    def _has_step(self) -> bool:
        below, above = self.loss_coefficient(self.beside_limit)
        return not math.isclose(below, above, rel_tol=1e-10)
