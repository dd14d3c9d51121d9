"""The five ways to draw a curve from a table of points."""

from collections.abc import Callable, Sequence
from typing import Literal

import attrs
import numpy as np

from meterlab import Array, InputError

Kind = Literal["linear", "log-linear", "pchip", "polynomial", "spline"]
REACH = 1.05  # past either end a curve runs straight on for this factor in x, and then holds its value


@attrs.frozen(eq=False)
class Shape:
    """y as a function of x."""

    x: Array
    y: Array
    logarithmic: bool
    smooth: Callable[[Array], Array] | None = None  # of ln x, between the second x and the last but one

    @classmethod
    def through(cls, x: Array, y: Array, kind: Kind, degree: int) -> "Shape":
        """The curve of a table whose x rises. A polynomial is its least-squares fit; the rest meet every point."""
        logarithmic = kind != "linear"
        along = np.log if logarithmic else np.asarray
        u, beyond = along(x), along(np.array([x[0] / REACH, x[-1] * REACH]))
        smooth = None if kind in ("linear", "log-linear") else smooth_curve(u, y, kind, degree)
        if smooth is None:
            slopes = (np.diff(y) / np.diff(u))[[0, -1]]
        else:
            y, inward = smooth(u), np.array([1e-6, -1e-6])
            slopes = (smooth(u[[0, -1]] + inward) - y[[0, -1]]) / inward
        low, high = y[[0, -1]] + slopes * (beyond - u[[0, -1]])
        return cls(np.concatenate([beyond[:1], u, beyond[1:]]), np.concatenate([[low], y, [high]]), logarithmic, smooth)

    def __call__(self, x: Array) -> Array:
        u = np.log(x) if self.logarithmic else x
        if self.smooth is None:
            return np.interp(u, self.x, self.y)
        y = self.smooth(u)
        outside = (u < self.x[1]) | (u > self.x[-2])
        y[outside] = np.interp(u[outside], self.x, self.y)
        return y


def check_table(x: Sequence[float], y: Sequence[float]) -> None:
    """Refuse a table that does not give one y for each x."""
    if len(x) != len(y):
        raise InputError(f"x has {len(x)} values and y has {len(y)}. Give a y for each x.")
    if len(set(x)) != len(x):
        raise InputError("x holds one value twice. Average the repeats, or give them as `runs`.")


def points_needed(kind: Kind, degree: int) -> int:
    """The fewest points through which a curve can be drawn."""
    return max(2, degree + 1) if kind == "polynomial" else 2


def smooth_curve(u: Array, y: Array, kind: Kind, degree: int) -> Callable[[Array], Array]:
    """A polynomial, a natural cubic spline or a shape-preserving cubic in u."""
    if kind == "polynomial":
        return np.polynomial.Chebyshev.fit(u, y, degree)
    from scipy import interpolate

    return interpolate.PchipInterpolator(u, y) if kind == "pchip" else interpolate.CubicSpline(u, y, bc_type="natural")
