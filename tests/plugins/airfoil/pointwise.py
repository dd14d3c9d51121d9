"""The `consistent` formulation with a uniform profile, point by point, in the paper's angles and sharp switches.

It shares no arithmetic with the plugin. The tests check against it, and running this file times the two.
"""

import math
import time

import numpy as np
from scipy.optimize import brentq

from meterlab import FluidState
from meterlab_airfoil import SunZhang


def cascade(beta, solidity):
    def alpha(r):
        return math.atan(math.tan(beta) * (r**2 - 1) / (r**2 + 1))

    def miss(r):
        along, across = 2 * r * math.cos(alpha(r)), 2 * r * math.sin(alpha(r))
        ratio = (r**2 + along + 1) / (r**2 - along + 1)
        return (
            math.cos(beta) * math.log(ratio) + 2 * math.sin(beta) * math.atan(across / (r**2 - 1))
        ) / math.pi - solidity

    r = brentq(miss, 1 + 1e-6, 1e3, xtol=1e-14)
    return 2 * r / (r**2 + 1) * math.cos(alpha(r))


class Pointwise:
    """The cascade is solved once. The first radius is the hub's, and has no weight in the integral."""

    def __init__(self, drawing, nodes=24):
        self.d = d = drawing
        self.span = d.tip_radius - d.hub_radius
        x, w = np.polynomial.legendre.leggauss(nodes)
        self.r, self.dr = d.hub_radius + self.span * np.r_[0, (x + 1) / 2], np.r_[0, w * self.span / 2]
        self.tan_beta = 2 * np.pi * self.r / d.lead
        bevel = math.tan(math.pi / 2 - d.bevel_angle)
        self.c = d.hub_length / np.cos(np.arctan(self.tan_beta)) - (self.r - d.hub_radius) * bevel
        self.s = (2 * np.pi * self.r - d.blades * d.blade_thickness) / d.blades
        self.q = np.array([cascade(*each) for each in zip(np.arctan(self.tan_beta), self.c / self.s, strict=True)])
        tip_chord = d.hub_length / math.cos(math.atan(2 * math.pi * d.tip_radius / d.lead)) - self.span * bevel
        self.aspect = self.span / ((tip_chord + d.hub_chord) / 2)
        self.area = math.pi * (d.bore_radius**2 - d.hub_radius**2) - d.blades * d.blade_thickness * self.span

    def torques(self, flow, omega, nu, rho):
        d, r, c, s, v = self.d, self.r, self.c, self.s, flow / self.area
        tan1 = r * omega / v
        tan2c = tan1 + 2 * self.q / (1 + self.q) * (self.tan_beta - tan1)
        cos2c, cos_mean = np.cos(np.arctan(tan2c)), np.cos(np.arctan((tan1 + tan2c) / 2))
        rc = v / (cos_mean * (1 - d.blade_thickness / (s * cos_mean))) * c / nu
        power = np.where(rc < 2.5e5, rc**-0.5, rc**-0.2) * 2 * c / (s * cos2c)
        theta, delta = np.where(rc < 2.5e5, 0.664, 0.036) * power, np.where(rc < 2.5e5, 1.721, 0.0463) * power
        tan2 = (1 + delta - theta) * tan2c
        tan, xi = (tan1 + tan2) / 2, 2 * theta / cos2c**2
        cos = np.cos(np.arctan(tan))
        lift = s / c * (2 * (tan2 - tan1) * cos + xi * cos * cos * tan)
        weight = rho * d.blades / 2 * r * v**2 * c / cos * self.dr
        squared = weight * tan * lift**2

        reh = v / (cos[0] - d.blade_thickness / s[0]) * d.hub_chord / nu
        ch = 1.328 * reh**-0.5 if reh < 2.5e5 else 0.074 * reh**-0.2
        wetted = 2 * math.pi * d.hub_radius * d.hub_length - d.blades * d.blade_thickness * d.hub_chord
        rw = d.hub_radius**2 * omega / nu
        cm = 3.87 * rw**-0.5 if rw < 3e5 else 0.146 * rw**-0.2
        r1, r2, gap = d.shaft_radius, d.bearing_radius, d.bore_radius - d.tip_radius
        return {
            "lift_torque": weight @ lift,
            "profile_drag_torque": weight @ (tan * s / c * xi * cos**3),
            "induced_drag_torque": squared.sum() / (math.pi * self.aspect),
            "secondary_drag_torque": squared @ c * 0.04 / self.span,
            "tip_clearance_torque": squared @ (c / s / np.cos(np.arctan(tan2))) * gap / self.span / 4,
            "bearing_torque": 4 * math.pi * r1**2 * r2**2 / (r2**2 - r1**2) * d.bearing_length * rho * nu * omega,
            "hub_torque": rho * v**2 / 2 * wetted * d.hub_radius * ch * tan[0] / cos[0],
            "disk_torque": rho * omega**2 / 2 * d.hub_radius**5 * cm,
            "mechanical_torque": d.friction_torque,
        }

    def net(self, *point):
        lift, *drags = self.torques(*point).values()
        return lift - sum(drags)

    def frequency(self, flow, nu, rho):
        free = 2 * math.pi * flow / (self.area * self.d.lead)
        omega = brentq(lambda omega: self.net(flow, omega, nu, rho), free / 2, 1.3 * free, rtol=1e-12)
        return self.d.blades * omega / (2 * math.pi)

    def flow(self, frequency, nu, rho):
        omega, free = 2 * math.pi * frequency / self.d.blades, frequency / self.d.blades * self.area * self.d.lead
        return brentq(lambda flow: self.net(flow, omega, nu, rho), free / 1.3, 2 * free, xtol=1e-20, rtol=1e-12)


def timed(work, repeats):
    """The least processor time of several calls, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), np.asarray(result)


def race(points=10_000):
    """Seconds for the plugin and for brentq, and their largest difference, forward and inverse, on one thread."""
    rng = np.random.default_rng(0)
    flow, nu = rng.uniform(0.6, 6, points) / 3600, rng.uniform(1, 10, points) * 1e-6
    model, fluid = SunZhang.example(), FluidState(kinematic_viscosity=nu, density=998.2)
    peer = Pointwise(model)

    def pair(ours, theirs, given):
        fast, result = timed(lambda: ours(given, fluid), 5)
        slow, expected = timed(
            lambda: [theirs(x, n, 998.2) for x, n in zip(given.tolist(), nu.tolist(), strict=True)], 1
        )
        return fast, slow, float(np.max(np.abs(result / expected - 1)))

    with np.errstate(all="ignore"):
        frequency = model.respond(flow, fluid)
        return {
            "forward": pair(model.respond, peer.frequency, flow),
            "inverse": pair(model.invert, peer.flow, frequency),
        }


if __name__ == "__main__":
    for direction, (fast, slow, difference) in race().items():
        print(
            f"{direction}: {fast:.3f} s, brentq {slow:.2f} s, {slow / fast:.0f} times as fast, within {difference:.0e}"
        )
