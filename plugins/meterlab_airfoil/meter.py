"""The meter model `sun-zhang`: the equations, joined to their solver and their fit."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

import attrs
import numpy as np

from meterlab import STALLED, Array, Axis, Fit, Flag, FluidState, Mask, Runs
from meterlab_airfoil.fit import fit_rotor
from meterlab_airfoil.inlet import TURBULENT_PIPE
from meterlab_airfoil.layers import FILLED
from meterlab_airfoil.model import TorqueEquations
from meterlab_airfoil.solve import balanced_flow, balanced_speed

THICK_LAYER = Flag(
    "thick_boundary_layer", "the blades' boundary layers fill the passage, and the theory takes them as thin"
)
LAMINAR_INLET = Flag(
    "laminar_inlet", "the profile's exponent comes from a turbulent law, below a Reynolds number of 4000"
)

_LOSSES = (
    "profile_drag_torque",
    "induced_drag_torque",
    "secondary_drag_torque",
    "tip_clearance_torque",
    "bearing_torque",
    "hub_torque",
    "disk_torque",
    "mechanical_torque",
)


@attrs.frozen(kw_only=True)
class SunZhang(TorqueEquations):
    """A turbine meter's curve from its drawing, by airfoil and boundary-layer theory."""

    name = "sun-zhang"
    reference = "Sun and Zhang, Study on the Mathematical Model of the Turbine Flowmeters, Tianjin University"
    losses = _LOSSES
    units = MappingProxyType(
        dict.fromkeys(("driving_torque", "lift_torque", *_LOSSES), "N*m") | {"blockage": "", "profile_exponent": ""}
    )
    axis = Axis("reynolds")
    example_flows = (0.6 / 3600, 6 / 3600)

    @classmethod
    def example(cls) -> Self:
        """The paper's DN15 meter."""
        return cls(
            blades=4,
            bore_radius=7.5e-3,
            tip_radius=7.3e-3,
            hub_radius=3.75e-3,
            hub_length=7e-3,
            hub_chord=7.5e-3,
            lead=41.4e-3,
            blade_thickness=0.5e-3,
            bevel_angle=0.925,
            shaft_radius=1e-3,
            bearing_radius=1.01e-3,
            bearing_length=6e-3,
        )

    def position(self, flow: Array, signal: Array, fluid: FluidState) -> Array:
        return self.reynolds(flow, fluid.kinematic_viscosity)

    def respond(self, flow: Array, fluid: FluidState) -> Array:
        return balanced_speed(self, flow, *_properties(fluid, flow)) * (self.blades / (2 * np.pi))

    def invert(self, signal: Array, fluid: FluidState) -> Array:
        return balanced_flow(self, self._speed(signal), *_properties(fluid, signal))

    @classmethod
    def fit(cls, runs: Runs, given: Mapping[str, Any]) -> Fit:
        return fit_rotor(cls, runs, given)

    def outputs(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[str, Array]:
        terms = self.terms(flow, self._speed(signal), *_properties(fluid, flow))
        terms = {name: np.where(flow == 0, 0.0, term) for name, term in terms.items()}
        # On a stalled rotor, friction takes up only the torque that there is.
        spare = terms["driving_torque"] - terms["hub_torque"]
        turning = np.where(np.isnan(spare), np.nan, self.friction_torque)
        terms["mechanical_torque"] = np.where(signal == 0, np.clip(spare, 0, self.friction_torque), turning)
        terms["blockage"] = np.where(flow > 0, terms.pop("blockage"), np.nan)
        if self.has_exponent:
            exponent = self.profile_exponent(flow, fluid.kinematic_viscosity)
            terms["profile_exponent"] = np.where(flow > 0, exponent, np.nan)
        return terms

    def flags(self, flow: Array, signal: Array, fluid: FluidState) -> Mapping[Flag, Mask]:
        blockage = self.terms(flow, self._speed(signal), *_properties(fluid, flow))["blockage"]
        flowing = flow > 0
        raised = {STALLED: flowing & (signal == 0), THICK_LAYER: flowing & (blockage > FILLED)}
        if self.has_exponent and self.exponent is None:
            raised[LAMINAR_INLET] = flowing & (self.position(flow, signal, fluid) < TURBULENT_PIPE)
        return raised

    def _speed(self, frequency: Array) -> Array:
        return frequency * (2 * np.pi / self.blades)


def _properties(fluid: FluidState, like: Array) -> tuple[Array, Array]:
    """Kinematic viscosity and density for each row."""
    return np.broadcast_to(fluid.kinematic_viscosity, like.shape), np.broadcast_to(fluid.density, like.shape)
