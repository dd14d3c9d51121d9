"""Potential flow through a cascade of flat plates: how fully the blades turn the flow."""

import numpy as np

from meterlab import Array
from meterlab.numerics import solve_rising

_CLOSEST = 1e-12  # R − 1 at which the blades guide the flow fully, to rounding


def deflection(pitch: Array, spacing_term: Array) -> Array:
    """The share of the angle of attack that the cascade removes, 2q / (1 + q), at each radius.

    `pitch` is tan β. `spacing_term` is the left side of the cascade equation: c/s, or s/c as it was printed.
    """
    stagger = np.arctan(pitch)  # β
    target = np.minimum(spacing_term, _right_side(np.full(pitch.shape, _CLOSEST), stagger))
    offset = 1 / solve_rising(lambda nearness, rows: _right_side(1 / nearness, stagger[rows]), target, 1.0)
    source = 1 + offset  # R
    q = 2 * source / (source**2 + 1) * np.cos(_flow_angle(offset, stagger))
    return 2 * q / (1 + q)


def _flow_angle(offset: Array, stagger: Array) -> Array:
    """α, from R − 1."""
    squares = offset * (offset + 2)  # R² − 1
    return np.arctan(np.tan(stagger) * squares / (squares + 2))


def _right_side(offset: Array, stagger: Array) -> Array:
    """The cascade equation's right side, written in R − 1 so that it keeps its digits for close blades."""
    source, angle = 1 + offset, _flow_angle(offset, stagger)
    along = np.log1p(4 * source * np.cos(angle) / (offset**2 + 4 * source * np.sin(angle / 2) ** 2))
    across = 2 * np.arctan2(2 * source * np.sin(angle), offset * (offset + 2))
    total: Array = (np.cos(stagger) * along + np.sin(stagger) * across) / np.pi
    return total
