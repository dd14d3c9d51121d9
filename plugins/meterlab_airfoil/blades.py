"""The flow past blade elements, and the torque on them (Sun and Zhang, Eq. 2).

Arrays hold one radius to a line and one operating point to a column. Angles are kept as tangents.
"""

from typing import NamedTuple

import attrs
import numpy as np

from meterlab import Array
from meterlab_airfoil.layers import DISPLACEMENT, MOMENTUM, PLATE_CRITICAL, coefficients


class Passage(NamedTuple):
    """The flow between two blades."""

    turning: Array  # δ_u
    mean: Array  # tan β∞
    outlet: Array  # tan β2
    loss: Array  # ξ_V
    blockage: Array  # Δ*


class BladeTorques(NamedTuple):
    """The torque of the lift, and that of each drag against it."""

    lift: Array
    profile: Array
    induced: Array
    secondary: Array
    tip_clearance: Array


@attrs.frozen(eq=False, kw_only=True)
class Elements:
    """Blade elements: all that depends on geometry alone."""

    radius: Array  # r
    width: Array  # dr, the quadrature weight
    pitch: Array  # tan β
    chord: Array  # c
    spacing: Array  # s
    deflection: Array  # 2q / (1 + q)
    thickness: float  # t_b
    blades: int  # N
    span: float  # R_t − R_h
    clearance: float  # R_o − R_t
    aspect_ratio: float  # AR

    def passage(self, velocity: Array, speed: Array, viscosity: Array) -> Passage:
        """The flow at an axial velocity V_z, a rotor speed ω and a kinematic viscosity."""
        inlet = self.radius * speed / velocity  # tan β1
        ideal = inlet + self.deflection * (self.pitch - inlet)  # tan β2corr
        slowness = self.slowness((inlet + ideal) * 0.5, velocity)
        momentum, displacement = coefficients(
            slowness * (viscosity / self.chord), PLATE_CRITICAL, MOMENTUM, DISPLACEMENT
        )
        secant_squared = 1 + ideal * ideal
        both_sides = np.sqrt(secant_squared) * (2 * self.chord / self.spacing)
        momentum *= both_sides  # θ
        displacement *= both_sides  # Δ*
        outlet = (1 + displacement - momentum) * ideal
        return Passage(outlet - inlet, (inlet + outlet) * 0.5, outlet, 2 * momentum * secant_squared, displacement)

    def slowness(self, tangent: Array, velocity: Array) -> Array:
        """1 / U∞ for a mean flow angle. It is zero where the flow is so oblique that the blades close the passage."""
        opening = 1 / np.sqrt(1 + tangent * tangent) - self.thickness / self.spacing
        return np.maximum(opening, 0.0) / velocity

    def torques(self, velocity: Array, flow: Passage) -> BladeTorques:
        """The torques on all the blades, for unit density."""
        cosine = 1 / np.sqrt(1 + flow.mean * flow.mean)
        sine = flow.mean * cosine
        lift = 2 * flow.turning + flow.loss * sine  # σ C_L / cos β∞
        arm = velocity * velocity * (self.blades / 2 * self.radius * self.spacing * self.width)
        lifting = arm * lift
        slant = sine * cosine
        squared = lifting * lift * sine  # the torque of a drag coefficient of σ C_L²
        sparseness = self.spacing / self.chord  # 1/σ
        return BladeTorques(
            lift=over_span(lifting),
            profile=over_span(arm * flow.loss * slant),
            induced=over_span(squared * sparseness) / (np.pi * self.aspect_ratio),
            secondary=over_span(squared * self.spacing) * (0.04 / self.span),
            tip_clearance=over_span(squared * np.sqrt(1 + flow.outlet * flow.outlet))
            * (self.clearance / (4 * self.span)),
        )


def over_span(values: Array) -> Array:
    """The sum over radii. `sum` would add a lone column in another order, and so change its last bits."""
    total: Array = values.cumsum(axis=0)[-1] if values.shape[1] == 1 else values.sum(axis=0)
    return total
