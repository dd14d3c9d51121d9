"""Loss coefficients of the straight tube, the bends and the manifold (Pankratz and Pawlas 1995)."""

import math
from typing import Literal

import numpy as np

from meterlab import Array

Friction = Literal["haaland", "colebrook"]
Form = Literal["exponential", "rational"]

WIDEST_BEND = 4.0  # R/D. Beyond it, Eq. 7's rounded coefficients give too little, and at last less than nothing.
_LN10 = math.log(10)


def haaland(reynolds: Array, roughness: float) -> Array:
    """Darcy friction factor at a relative roughness (Eq. 3)."""
    log: Array = np.log(6.9 / reynolds + (roughness / 3.7) ** 1.11)
    return (_LN10 / 1.8) ** 2 / (log * log)


def colebrook(reynolds: Array, roughness: float) -> Array:
    """Darcy friction factor at a relative roughness (Eq. 2). Three Newton steps from Eq. 3 reach rounding error."""
    root, viscous = 1 / np.sqrt(haaland(reynolds, roughness)), 2.51 / reynolds  # root is 1/√f
    for _ in range(3):
        inner = roughness / 3.7 + viscous * root
        root = root - (root + 2 / _LN10 * np.log(inner)) / (1 + 2 / _LN10 * viscous / inner)
    return 1 / (root * root)


def laminar_limit(friction: Friction, roughness: float) -> float:
    """The Reynolds number below which f = 64/Re: Appendix C's for Haaland, and the crossing for Colebrook."""
    if friction == "haaland":
        return 946.0
    root = 4.0  # 1/√f, so that Re = 64 root² on the laminar line
    for _ in range(30):
        root = -2 * math.log10(roughness / 3.7 + 2.51 / (64 * root))
    return 64 * root**2


def bend_coefficient(relative_radius: float) -> float:
    """K_B of one right-angle bend at R/D (Eq. 7), held beyond `WIDEST_BEND`."""
    return float(np.polyval([1e-4, -3.5e-3, 3.18e-2, -0.1382, 0.3288], min(relative_radius, WIDEST_BEND)))


def manifold_coefficient(form: Form, coefficients: tuple[float, ...], reynolds: Array) -> Array:
    """K_M in either of Appendix C's forms, of which the first is Eq. 9."""
    a1, a2, a3, a4, a5 = coefficients
    if form == "exponential":
        return a1 + a2 * decay(a3 * reynolds) + a4 * decay(a5 * reynolds)
    return a1 + a2 / (1 + a2 * a3 * reynolds) + a4 / (1 + a4 * a5 * reynolds)


def decay(exponent: Array) -> Array:
    """exp(−x), stopped short of underflow, which is many times slower."""
    return np.exp(-np.minimum(exponent, 200.0))
