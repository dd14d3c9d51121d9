"""Fluid drag, and the splines that correct it. Each gives its value and its slope against ln of its argument."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from meterlab import Array

_LOG10_E = 1 / math.log(10)
# Row i holds the coefficients of tⁱ for the four cubic B-splines that overlap between two knots.
_CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def horner(coefficients: Sequence[float] | Array, x: Array) -> tuple[Array, Array]:
    """A polynomial, given by rising powers, and its derivative."""
    if len(coefficients) == 1:
        return coefficients[0] + 0 * x, 0 * x
    value, slope = coefficients[-1] * x + coefficients[-2], np.full(x.shape, coefficients[-1], dtype=np.float64)
    for coefficient in coefficients[-3::-1]:
        slope *= x
        slope += value
        value *= x
        value += coefficient
    return value, slope


def intermittency(number: Array, start: float | Array, end: float | Array) -> Array:
    """The turbulent share, x, of the drag. At a step itself the drag is turbulent."""
    share: Array = np.clip(1 + (number - end) / np.maximum(end - start, 1e-17 * end), 0.0, 1.0)
    return share


@attrs.frozen
class FluidDrag:
    """C'D in rad/m³, against the Reynolds or Roshko number (Eq. 14, 15 and 20; the second paper's Eq. 3)."""

    laminar: float | tuple[float, ...]
    turbulent: tuple[float, ...]
    start: float
    end: float

    def __call__(self, number: Array) -> tuple[Array, Array]:
        log = np.log(number) * _LOG10_E
        laminar, laminar_slope = self._laminar(number, log)
        turbulent, turbulent_slope = self._turbulent(log)
        # Blending is several times as fast as choosing row by row, when the rows are mixed.
        gap = turbulent - laminar
        step = self.start == self.end
        share = (number >= self.end).astype(np.float64) if step else intermittency(number, self.start, self.end)
        slope = laminar_slope + share * (turbulent_slope - laminar_slope)
        if not step:
            slope += ((number > self.start) & (number < self.end)) * number * gap / (self.end - self.start)
        return laminar + share * gap, slope

    def jump(self) -> float:
        """How far the drag rises at a step."""
        if self.start != self.end:
            return 0.0
        at = np.array([self.start])
        return float((self._turbulent(np.log10(at))[0] - self._laminar(at, np.log10(at))[0])[0])

    def _laminar(self, number: Array, log: Array) -> tuple[Array, Array]:
        if isinstance(self.laminar, tuple):
            # Below 1 the logarithm changes sign, and the polynomial would drive the rotor.
            value, slope = horner(self.laminar, np.maximum(log, 0.0))
            return value, slope * (log > 0) * _LOG10_E
        value = self.laminar / np.sqrt(number)
        return value, -0.5 * value

    def _turbulent(self, log: Array) -> tuple[Array, Array]:
        inverse = 1 / np.maximum(log, math.log10(self.start))
        value, slope = horner(self.turbulent, inverse)
        return value, slope * inverse * inverse * -_LOG10_E


def spline(span: Sequence[float], coefficients: Sequence[float], x: Array) -> tuple[Array, Array]:
    """A cubic B-spline with knots even in ln x. It fades to zero within two knots of either end of its span."""
    count = len(coefficients)
    spacing = math.log(span[1] / span[0]) / (count - 1)
    pieces = _CUBIC @ np.lib.stride_tricks.sliding_window_view(np.pad(coefficients, (3, 4)), 4).T
    place = np.clip(np.log(x / span[0]) / spacing + 2, 0, count + 3)
    piece = np.nan_to_num(place).astype(np.intp)
    value, slope = horner(pieces[:, piece], place - piece)
    return value, slope / spacing
