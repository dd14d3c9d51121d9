"""Pressure drop across a Coriolis meter (Pankratz and Pawlas 1995)."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, Self, get_args

import attrs
import numpy as np

from meterlab import Array, Axis, Fit, Flag, FluidState, InputError, Mask, MeterModel, Runs, Step, parameter
from meterlab_coriolis import terms
from meterlab_coriolis.fit import fit_manifold
from meterlab_coriolis.terms import Form, Friction

GAS_DROP = 0.1  # of line pressure
GAS_MACH = 0.3

COMPRESSIBLE = Flag("compressible", "the gas loses over 10 % of its line pressure; the model takes density as fixed")
HIGH_MACH = Flag("high_mach", "the gas in the tubes is above Mach 0.3; the model takes density as fixed")
BEND_LOSS_HELD = Flag("bend_loss_held", "the bend radius is over 4 bores, so the loss at 4 is used: give bend_loss")


@attrs.frozen(kw_only=True)
class CoriolisPressureDrop(MeterModel):
    """Pressure drop across a Coriolis meter: tube friction, bends and a fitted manifold loss."""

    name = "coriolis-pressure-drop"
    reference = "Pankratz and Pawlas 1995, Pressure Drop Prediction of Coriolis Mass Flowmeters"
    signal = "pressure_drop"
    losses = ("friction_drop", "bend_drop", "manifold_drop")
    units = MappingProxyType({"tube_velocity": "m/s"} | dict.fromkeys(losses, "delta_Pa"))
    axis = Axis("reynolds")
    example_flows = (1e-3, 3e-3)

    tube_bore: float = parameter("m", positive=True, doc="Inside diameter of one tube, D.")
    tube_length: float = parameter("m", positive=True, doc="Length of one tube along its centre, bends included, L.")
    tubes: int = parameter(bounds=(1, np.inf), doc="Tubes in parallel, which share the flow equally.")
    bends: int = parameter(default=0, bounds=(0, np.inf), doc="Bends in one tube.")
    bend_angle: float = parameter("rad", default=math.pi / 2, bounds=(0, 2 * math.pi), doc="Angle of each bend.")
    bend_radius: float | None = parameter("m", default=None, positive=True, doc="Centre-line radius of the bends, R.")
    bend_loss: float | None = parameter(
        default=None, bounds=(0, np.inf), doc="Loss coefficient of one right-angle bend, K_B, in place of Eq. 7."
    )
    roughness: float = parameter("m", default=1.524e-6, bounds=(0, np.inf), doc="Of the wall, ε; drawn tube if absent.")
    friction: Literal["haaland", "colebrook"] = parameter(default="haaland", doc="The turbulent friction factor.")
    manifold_form: Literal["exponential", "rational"] = parameter(fitted=True, doc="Of K_M. A fit picks the better.")
    manifold: tuple[float, ...] = parameter(fitted=True, doc="A1 to A5 of the manifold loss.")
    low_manifold: tuple[float, ...] | None = parameter(
        default=None, fitted=True, doc="A1 to A5 below the laminar limit, where they differ."
    )
    pressure_floor: float = parameter(
        "delta_Pa", default=6894.757293168, bounds=(0, np.inf), doc="A fit leaves out runs with less drop than this."
    )
    smoothing: bool = parameter(default=False, doc="Whether a fit first puts a quadratic through each fluid's runs.")

    def __attrs_post_init__(self) -> None:
        for name, choices in (("friction", get_args(Friction)), ("manifold_form", get_args(Form))):
            if getattr(self, name) not in choices:
                raise InputError(f'{name} is "{getattr(self, name)}". Choose from: {", ".join(choices)}.')
        for name, values in (("manifold", self.manifold), ("low_manifold", self.low_manifold)):
            if values is not None and (len(values) != 5 or not np.isfinite(values).all()):
                raise InputError(f"{name} needs five finite numbers, A1 to A5. Write 0 for those of an unused term.")
        if self.roughness > 0.05 * self.tube_bore:
            raise InputError("roughness is over 5 % of tube_bore, beyond the friction equations. Check both units.")
        if self.bends and self.bend_radius is None and self.bend_loss is None:
            raise InputError(f"bends is {self.bends}, but their loss is unknown. Give bend_radius or bend_loss.")
        if not self.bends and (self.bend_radius or self.bend_loss):
            raise InputError("bends is 0, so bend_radius and bend_loss do nothing. Give bends, or leave these out.")
        if self.bend_radius is not None and self.bend_radius < self.tube_bore / 2:
            raise InputError("bend_radius is under half of tube_bore, which no tube allows. Check both units.")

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

    @cached_property
    def flow_area(self) -> float:
        """Of all the tubes together, in m². Volume flow over this is the tube velocity (Eq. 5)."""
        return self.tubes * math.pi * self.tube_bore**2 / 4

    @cached_property
    def laminar_limit(self) -> float:
        """The Reynolds number at which the friction factor and the manifold loss change branch."""
        return terms.laminar_limit(self.friction, self.roughness / self.tube_bore)

    @cached_property
    def bend_coefficient(self) -> float:
        """K_B of one right angle: as given, or by Eq. 7."""
        if self.bend_loss is not None or self.bend_radius is None:
            return self.bend_loss or 0.0
        return terms.bend_coefficient(self.bend_radius / self.tube_bore)

    @property
    def bend_loss_held(self) -> bool:
        """Whether the bends are too wide for Eq. 7, and nothing was given in its place."""
        return self.bend_loss is None and (self.bend_radius or 0.0) > terms.WIDEST_BEND * self.tube_bore * (1 + 1e-9)

    def reynolds(self, flow: Array, fluid: FluidState) -> Array:
        """The tube's Reynolds number (Eq. 6)."""
        return flow * (self.tube_bore / self.flow_area) / fluid.kinematic_viscosity

    def dynamic_pressure(self, flow: Array, fluid: FluidState) -> Array:
        """ρV²/2 in the tubes, in Pa."""
        return flow * flow * (fluid.density * (0.5 / self.flow_area**2))

    def friction_factor(self, reynolds: Array) -> Array:
        """Darcy's f (Eq. 2 or 3, and Appendix C)."""
        turbulent = terms.haaland if self.friction == "haaland" else terms.colebrook
        roughness, laminar = self.roughness / self.tube_bore, reynolds < self.laminar_limit
        if not laminar.any():
            return turbulent(reynolds, roughness)
        # The least Reynolds number keeps f finite at rest, where the drop is zero.
        viscous = 64 / np.maximum(reynolds, 1e-100)
        return np.where(laminar, viscous, turbulent(np.maximum(reynolds, self.laminar_limit), roughness))

    def manifold_coefficient(self, reynolds: Array) -> Array:
        """K_M, on the branch that holds at each Reynolds number."""
        high = terms.manifold_coefficient(self.manifold_form, self.manifold, reynolds)
        if self.low_manifold is None:
            return high
        low = terms.manifold_coefficient(self.manifold_form, self.low_manifold, reynolds)
        return np.where(reynolds < self.laminar_limit, low, high)

    def tube_coefficient(self, reynolds: Array) -> Array:
        """The first two terms in Eq. 1's bracket, which geometry alone gives."""
        return self.friction_factor(reynolds) * (self.tube_length / self.tube_bore) + self._all_bends

    def loss_coefficient(self, reynolds: Array) -> Array:
        """Eq. 1's bracket: the drop over the dynamic pressure."""
        return self.tube_coefficient(reynolds) + self.manifold_coefficient(reynolds)

    def respond(self, flow: Array, fluid: FluidState) -> Array:
        """The drop in Pa (Eq. 1). Reverse flow has none, nor have coefficients that would raise the pressure."""
        loss = self.loss_coefficient(self.reynolds(flow, fluid))
        return np.where((flow >= 0) & (loss > 0), loss * self.dynamic_pressure(flow, fluid), np.nan)

    @classmethod
    def fit(cls, runs: Runs, given: Mapping[str, Any]) -> Fit:
        """The report's six steps."""
        if "manifold_form" not in given and ("manifold" in given or given.get("low_manifold")):
            raise InputError("manifold coefficients mean nothing without their form. Give manifold_form too.")
        blank: dict[str, Any] = {"manifold_form": "exponential", "manifold": (0.0,) * 5}
        return fit_manifold(cls(**{**blank, **given}), runs, given)

    def position(self, flow: Array, signal: Array, fluid: FluidState) -> Array:
        return self.reynolds(flow, fluid)

    def steps(self, fluid: FluidState) -> Sequence[Array]:
        if not self._has_step:
            return ()
        return (self.laminar_limit * self.flow_area / self.tube_bore * fluid.kinematic_viscosity,)

    def outputs(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[str, Array]:
        """Eq. 1's three parts, of which the manifold's is what the others leave of the drop (Eq. 8)."""
        dynamic = self.dynamic_pressure(flow, fluid)
        friction = self.friction_factor(self.reynolds(flow, fluid)) * (self.tube_length / self.tube_bore) * dynamic
        bend = self._all_bends * dynamic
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
    def _all_bends(self) -> float:
        return self.bends * self.bend_angle / (math.pi / 2) * self.bend_coefficient

    @cached_property
    def _has_step(self) -> bool:
        below, above = self.loss_coefficient(np.array([np.nextafter(self.laminar_limit, 0), self.laminar_limit]))
        return not math.isclose(below, above, rel_tol=1e-10)
