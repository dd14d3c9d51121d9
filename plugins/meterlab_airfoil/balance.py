"""The torques on a rotor, and the speed or flow at which they balance (Sun and Zhang, Eq. 1 to 6)."""

from collections.abc import Callable
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from meterlab import Array
from meterlab.numerics import solve_rising
from meterlab_airfoil.blades import over_span
from meterlab_airfoil.inlet import pipe_exponent, pipe_peak_ratio
from meterlab_airfoil.layers import DISK_CRITICAL, DISK_MOMENT, HUB_FRICTION, PLATE_CRITICAL, coefficients
from meterlab_airfoil.rotor import Rotor

_CELLS = 12_000  # radii × rows worked at once, so that the temporaries stay in cache
_NUDGE = 1e-7  # of a free rotor's speed: a stable balance brakes a rotor that is this much too fast
_USUAL_SLIP = 0.15
_GOLDEN, _GOLDEN_STEPS = (5**0.5 - 1) / 2, 20


@attrs.frozen(eq=False)
class Balance:
    """Every array has one value to a row: flow in m³/s, speed in rad/s, kinematic viscosity and density."""

    rotor: Rotor

    def speed(self, flow: Array, viscosity: Array, density: Array) -> Array:
        """The speed of the stable balance: zero if the torque falls short at every speed, NaN if it never does."""
        free = flow * (self.rotor.twist / self.rotor.flow_area)
        slowest = np.zeros(flow.shape)
        surplus = self._surplus(flow, slowest, viscosity, density)
        # At rest, the drag that goes with the square of the lift can outweigh the lift of a rotor that would run.
        if (weak := np.flatnonzero(surplus <= 0)).size:
            slowest[weak], surplus[weak] = _summit(
                lambda speed: self._surplus(flow[weak], speed, viscosity[weak], density[weak]), 2 * free[weak]
            )

        def braking(speed: Array, rows: NDArray[np.intp]) -> Array:
            return 1 - self._surplus(flow[rows], speed, viscosity[rows], density[rows])

        speed = solve_rising(braking, np.where(surplus > 0, 1.0, np.nan), free, low=slowest)
        return np.where((surplus <= 0) | ((flow == 0) & np.isfinite(viscosity * density)), 0.0, speed)

    def flow(self, speed: Array, viscosity: Array, density: Array) -> Array:
        """The flow that holds the rotor at each speed, or NaN where the rotor would not stay at that speed."""
        # Start where the blades' torque, taken as linear in the slip, meets the friction and the journal.
        half_free = speed / (2 * self.rotor.twist)
        drag = self.rotor.friction_torque / density + self._journal * viscosity * speed
        guess = (half_free + np.sqrt(half_free**2 + drag / self._stiffness)) * self.rotor.flow_area
        guess = np.where(speed > 0, guess, np.nan)

        def driving(flow: Array, rows: NDArray[np.intp]) -> Array:
            return np.exp(self._surplus(flow, speed[rows], viscosity[rows], density[rows]))

        flow = solve_rising(driving, np.ones(speed.shape), guess)
        # Near a stall only a narrow band of flows drives the rotor, and the search can step over it.
        if (lost := np.flatnonzero(np.isnan(flow) & np.isfinite(guess))).size:
            most, _ = _summit(lambda trial: driving(trial, lost), 3 * guess[lost])
            flow[lost] = solve_rising(lambda x, rows: driving(x, lost[rows]), np.ones(lost.size), most, high=most)

        free = flow * (self.rotor.twist / self.rotor.flow_area)
        holds = self._surplus(flow, speed + _NUDGE * free, viscosity, density) < 0
        # Far from a free rotor's speed there can be a second stable balance. Only the one that `speed` takes counts.
        if (far := np.flatnonzero(holds & (np.abs(speed / free - 1) > _USUAL_SLIP))).size:
            holds[far] = np.abs(self.speed(flow[far], viscosity[far], density[far]) - speed[far]) < _NUDGE * free[far]
        return np.where((speed == 0) & np.isfinite(drag), 0.0, np.where(holds, flow, np.nan))

    def terms(self, flow: Array, speed: Array, viscosity: Array, density: Array) -> dict[str, Array]:
        """Each torque of the fluid, in N·m, and the share of the passage that the boundary layers displace."""
        size = _CELLS // self.rotor.radial_nodes
        chunks = (slice(start, start + size) for start in range(0, max(flow.size, 1), size))
        parts = [self._terms(flow[rows], speed[rows], viscosity[rows], density[rows]) for rows in chunks]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def reynolds(self, flow: Array, viscosity: Array) -> Array:
        """The pipe's Reynolds number."""
        return flow / viscosity * (2 / (np.pi * self.rotor.bore_radius))

    def exponent(self, flow: Array, viscosity: Array) -> Array:
        """The n of a profile that is not uniform."""
        if self.rotor.exponent is None:
            return pipe_exponent(self.reynolds(flow, viscosity))
        return np.array([self.rotor.exponent])

    def torque_scale(self, flow: Array, density: Array) -> Array:
        """The torque of an ideal fluid on the rotor at rest, in N·m."""
        return self._stiffness * density * (flow / self.rotor.flow_area) ** 2

    def _surplus(self, flow: Array, speed: Array, viscosity: Array, density: Array) -> Array:
        """The left side of Eq. 1 over `torque_scale`: near 1 at rest, and falling through 0 with speed."""
        terms = self.terms(flow, speed, viscosity, density)
        retarding = terms["bearing_torque"] + terms["hub_torque"] + terms["disk_torque"] + self.rotor.friction_torque
        return (terms["driving_torque"] - retarding) / self.torque_scale(flow, density)

    def _terms(self, flow: Array, speed: Array, viscosity: Array, density: Array) -> dict[str, Array]:
        elements, mean = self.rotor.elements, flow / self.rotor.flow_area
        velocity = self._inlet(mean, flow, viscosity)
        passage = elements.passage(velocity, speed, viscosity)
        lift, profile, induced, secondary, tip = (density * each for each in elements.torques(velocity, passage))
        return {
            "driving_torque": lift - profile - induced - secondary - tip,  # T_d
            "lift_torque": lift,
            "profile_drag_torque": profile,
            "induced_drag_torque": induced,
            "secondary_drag_torque": secondary,
            "tip_clearance_torque": tip,
            "bearing_torque": self._journal * density * viscosity * speed,  # T_b
            "hub_torque": self._hub(mean, speed, viscosity, density),  # T_h
            "disk_torque": self._disks(speed, viscosity, density),  # T_w
            "blockage": over_span(passage.blockage * elements.width) / elements.span,
        }

    def _inlet(self, mean: Array, flow: Array, viscosity: Array) -> Array:
        """V_z at each radius."""
        rotor = self.rotor
        if rotor.profile == "uniform":
            return mean
        exponent = self.exponent(flow, viscosity)
        as_pipe = rotor.formulation == "published" and rotor.profile == "power-law"
        peak = pipe_peak_ratio(exponent) if as_pipe else rotor.annulus.peak_ratio(exponent)
        return mean * peak * np.exp(self._log_depth / exponent)

    def _hub(self, mean: Array, speed: Array, viscosity: Array, density: Array) -> Array:
        """Eq. 4, at the mean axial velocity whatever the profile."""
        rotor = self.rotor
        tangent = rotor.root.passage(mean, speed, viscosity).mean  # tan β∞h
        inverse_reynolds = rotor.root.slowness(tangent, mean) * viscosity / rotor.root_chord
        (friction,) = coefficients(inverse_reynolds, PLATE_CRITICAL, HUB_FRICTION)
        stress = mean**2 / 2 * friction * tangent * np.sqrt(1 + tangent**2)
        torque: Array = stress[0] * (rotor.hub_area * rotor.hub_radius)
        return torque if rotor.formulation == "published" else torque * density

    def _disks(self, speed: Array, viscosity: Array, density: Array) -> Array:
        """Eq. 6, for both faces of the hub."""
        radius = self.rotor.hub_radius
        (moment,) = coefficients(viscosity / (radius**2 * speed), DISK_CRITICAL, DISK_MOMENT)
        return np.where(speed == 0, 0.0, speed**2 * moment) * density * (radius**5 / 2)

    @cached_property
    def _journal(self) -> float:
        """Eq. 3's torque per dynamic viscosity and speed, in m³."""
        shaft, bearing = self.rotor.shaft_radius**2, self.rotor.bearing_radius**2
        return 4 * np.pi * shaft * bearing / (bearing - shaft) * self.rotor.bearing_length

    @cached_property
    def _stiffness(self) -> float:
        """`torque_scale` per density and squared velocity, in m³."""
        each = self.rotor.elements
        return float(np.sum(each.blades * each.radius * each.spacing * each.deflection * each.pitch * each.width))

    @cached_property
    def _log_depth(self) -> Array:
        return self.rotor.annulus.log_depth(self.rotor.elements.radius)


def _summit(function: Callable[[Array], Array], high: Array) -> tuple[Array, Array]:
    """For each row, the place between 0 and `high` of a function's one peak, and its value, by golden section."""
    near, far = np.zeros(high.shape), high  # the best point lies nearer to `near`
    best = (1 - _GOLDEN) * high
    value = function(best)
    for _ in range(_GOLDEN_STEPS):
        trial = near + _GOLDEN * (far - near)
        found = function(trial)
        better = found > value
        near, far = np.where(better, best, trial), np.where(better, far, near)
        best, value = np.where(better, trial, best), np.where(better, found, value)
    return best, value
