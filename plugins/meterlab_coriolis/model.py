"""Pressure drop across a Coriolis meter. Equation numbers are those of Pankratz and Pawlas 1995."""

import math
from functools import cached_property

import attrs
import numpy as np

from meterlab import Array, FluidState, MeterModel
from meterlab_coriolis import terms
from meterlab_coriolis.tubes import Tubes


@attrs.frozen(kw_only=True)
class DropEquations(Tubes, MeterModel):
    """The drop as the sum of three losses: the tubes' friction, their bends and the manifold."""

    def respond(self, flow: Array, fluid: FluidState) -> Array:
        """The drop in Pa (Eq. 1). Reverse flow has none, nor have coefficients that would raise the pressure."""
        loss = self.loss_coefficient(self.reynolds(flow, fluid))
        return np.where((flow >= 0) & (loss > 0), loss * self.dynamic_pressure(flow, fluid), np.nan)

    def loss_coefficient(self, reynolds: Array) -> Array:
        """Eq. 1's bracket: the drop over the dynamic pressure."""
        return self.tube_coefficient(reynolds) + self.manifold_coefficient(reynolds)

    def tube_coefficient(self, reynolds: Array) -> Array:
        """The first two terms in Eq. 1's bracket, which geometry alone gives."""
        return self.friction_factor(reynolds) * (self.tube_length / self.hydraulic_diameter) + self.all_bends

    def friction_factor(self, reynolds: Array) -> Array:
        """Darcy's f (Eq. 2 or 3, and Appendix C)."""
        turbulent = terms.haaland if self.friction == "haaland" else terms.colebrook
        roughness, laminar = self.roughness / self.hydraulic_diameter, reynolds < self.laminar_limit
        if not laminar.any():
            return turbulent(reynolds, roughness)
        # The least Reynolds number keeps f finite at rest, where the drop is zero.
        viscous = 64 / np.maximum(reynolds, 1e-100)
        return np.where(laminar, viscous, turbulent(np.maximum(reynolds, self.laminar_limit), roughness))

    @cached_property
    def laminar_limit(self) -> float:
        """The Reynolds number at which the friction factor and the manifold loss change branch."""
        return terms.laminar_limit(self.friction, self.roughness / self.hydraulic_diameter)

    @property
    def beside_limit(self) -> Array:
        """The last Reynolds number of the laminar branch, and the first of the turbulent one."""
        return np.array([np.nextafter(self.laminar_limit, 0), self.laminar_limit])

    @cached_property
    def flow_area(self) -> float:
        """Of all the tubes together, in m². Volume flow over this is the tube velocity (Eq. 5)."""
        return self.tubes * self.tube_area if self.tube_area else self.tubes * math.pi * self.tube_bore**2 / 4

    def dynamic_pressure(self, flow: Array, fluid: FluidState) -> Array:
        """ρV²/2 in the tubes, in Pa."""
        return flow * flow * (fluid.density * (0.5 / self.flow_area**2))

    def measured_coefficient(self, flow: Array, drop: Array, fluid: FluidState) -> Array:
        """Eq. 1's bracket as a measured drop gives it."""
        return drop / self.dynamic_pressure(flow, fluid)

    def reynolds(self, flow: Array, fluid: FluidState) -> Array:
        """The tube's Reynolds number (Eq. 6)."""
        return flow * (self.hydraulic_diameter / self.flow_area) / fluid.kinematic_viscosity

    @cached_property
    def bend_coefficient(self) -> float:
        """K_B of one right angle: as given, or by Eq. 7."""
        if self.bend_loss is not None or self.bend_radius is None:
            return self.bend_loss or 0.0
        return terms.bend_coefficient(self.bend_radius / self.hydraulic_diameter)

    @cached_property
    def all_bends(self) -> float:
        """The loss coefficient of all the bends in one tube."""
        return self.bends * self.bend_angle / (math.pi / 2) * self.bend_coefficient

    @property
    def bend_loss_held(self) -> bool:
        """Whether the bends are too wide for Eq. 7, and nothing was given in its place."""
        widest = terms.WIDEST_BEND * self.hydraulic_diameter * (1 + 1e-9)
        return self.bend_loss is None and (self.bend_radius or 0.0) > widest

    def manifold_coefficient(self, reynolds: Array) -> Array:
        """K_M, on the branch that holds at each Reynolds number."""
        high = terms.manifold_coefficient(self.manifold_form, self.manifold, reynolds)
        if self.low_manifold is None:
            return high
        low = terms.manifold_coefficient(self.manifold_form, self.low_manifold, reynolds)
        return np.where(reynolds < self.laminar_limit, low, high)
