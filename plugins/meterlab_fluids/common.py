"""Constants and arithmetic that the correlations share."""

from collections.abc import Sequence

import numpy as np

from meterlab import Array

ICE_POINT = 273.15  # K
ATMOSPHERE = 101_325.0  # Pa


def horner(x: Array, coefficients: Sequence[float | Array] | Array) -> Array:
    """A polynomial of degree one or more, lowest power first. NumPy's polyval is slower and takes no array terms."""
    total = coefficients[-1] * x + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total *= x
        total += coefficient
    return np.asarray(total)
