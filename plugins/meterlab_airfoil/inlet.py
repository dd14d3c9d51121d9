"""The axial velocity across the annulus ahead of the blades, and the radii at which it is sampled."""

from functools import cache

import attrs
import numpy as np

from meterlab import Array

# A peak 1.5 times the mean, as in laminar flow between walls. No developed profile is more pointed.
LEAST_EXPONENT = 2.0
TURBULENT_PIPE = 4000.0  # the Reynolds number from which `pipe_exponent` rests on measurements
_GRADING = 3  # nodes crowd towards each wall as this power, because a power law's slope is infinite there


def pipe_exponent(reynolds: Array) -> Array:
    """The power law's n for developed flow in a pipe."""
    return np.maximum(1.8 * np.log10(reynolds) - 1.7, LEAST_EXPONENT)


@attrs.frozen(kw_only=True)
class Annulus:
    """A power law that rises from the hub and from the bore to a peak between them."""

    hub: float
    peak: float
    bore: float

    def nodes(self, tip: float, count: int) -> tuple[Array, Array]:
        """Radii and weights for an integral from hub to tip, split at the peak, where the profile has a corner."""
        if tip <= self.peak:
            depth, weight = _from_wall(0.0, tip - self.hub, count)
            return self.hub + depth, weight
        inner, inner_weight = _from_wall(0.0, self.peak - self.hub, count - count // 2)
        outer, outer_weight = _from_wall(self.bore - tip, self.bore - self.peak, count // 2)
        return np.concatenate([self.hub + inner, self.bore - outer]), np.concatenate([inner_weight, outer_weight])

    def log_depth(self, radius: Array) -> Array:
        """ln of the distance from the wall as a share of the peak's. The velocity is the peak's × exp(this / n)."""
        inner, outer = (radius - self.hub) / (self.peak - self.hub), (self.bore - radius) / (self.bore - self.peak)
        return np.log(np.minimum(inner, outer))

    def peak_ratio(self, exponent: Array) -> Array:
        """The peak over the mean that conserves the flow. With the peak at mid-gap it is (n + 1) / n."""
        inner, outer = self.peak - self.hub, self.bore - self.peak
        walls = (inner * self.hub + outer * self.bore) / (exponent + 1)
        curvature = (inner**2 - outer**2) / (2 * exponent + 1)
        return (self.bore**2 - self.hub**2) / (2 * exponent * (walls + curvature))


def pipe_peak_ratio(exponent: Array) -> Array:
    """The peak over the mean in a round pipe, which overstates the flow through an annulus."""
    return (exponent + 1) * (2 * exponent + 1) / (2 * exponent**2)


def _from_wall(near: float, far: float, count: int) -> tuple[Array, Array]:
    """Gauss-Legendre distances from a wall, with their weights."""
    points, weights = _gauss(count)
    low, high = near ** (1 / _GRADING), far ** (1 / _GRADING)
    root = low + (high - low) * (points + 1) / 2
    return root**_GRADING, weights * (high - low) / 2 * _GRADING * root ** (_GRADING - 1)


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)
