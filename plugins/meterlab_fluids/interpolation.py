"""A measured property against temperature, joined by lines that are straight on axes which suit it."""

from collections.abc import Callable
from typing import Self

import attrs
import numpy as np

from meterlab import Array, InputError, Limit, Mask
from meterlab_fluids.common import ICE_POINT

_LEAST_BASELINE = 10.0  # K. The slope between closer points is mostly their scatter.
_LEAST_WALTHER = 0.5  # cSt or cP. Walther's form suits no thinner liquid.


@attrs.frozen
class Paper:
    """A pair of axes, each of which rises with its quantity."""

    name: str
    x: Callable[[Array], Array]
    y: Callable[[Array], Array]
    value: Callable[[Array], Array]  # the inverse of y


def _same(values: Array) -> Array:
    return values


def _reciprocal(temperature: Array) -> Array:
    return -1 / temperature


def _thin_term(viscosity: Array) -> Array:
    """The term of ASTM D341's Z that matters below 2 cSt."""
    return np.exp(-1.47 - viscosity * (1.84 + 0.51 * viscosity))


def _walther(viscosity: Array) -> Array:
    return np.log(np.log(viscosity + 0.7 + _thin_term(viscosity)))


def _from_walther(y: Array) -> Array:
    """By Newton's method: the standard's own inverse would miss the measured points by 1e-4."""
    viscosity = target = np.exp(np.exp(y)) - 0.7
    for _ in range(4):
        term = _thin_term(viscosity)
        viscosity = viscosity - (viscosity + term - target) / (1 - term * (1.84 + 1.02 * viscosity))
    return viscosity


LINEAR = Paper("linear", _same, _same, _same)
WALTHER = Paper("ASTM D341", np.log, _walther, _from_walther)
ANDRADE = Paper("Andrade", _reciprocal, np.log, np.exp)
POWER_LAW = Paper("power law", np.log, np.log, np.exp)


@attrs.frozen(eq=False)
class Curve:
    """Straight lines through points, carried on beyond the ends."""

    paper: Paper
    span: Limit
    x: Array
    y: Array
    slopes: tuple[float, float]  # below the first point and above the last

    @classmethod
    def of_density(cls, name: str, temperatures: Array, values: Array) -> Self:
        """A curve through densities. Repeats must agree within 1 %."""
        return cls._on(LINEAR, *_merged(name, temperatures, values, 0.01))

    @classmethod
    def of_viscosity(cls, name: str, temperatures: Array, values: Array) -> Self:
        """A curve through viscosities in cSt or cP. Repeats must agree within 10 %."""
        temperatures, values = _merged(name, temperatures, values, 0.1)
        if values[-1] > values[0]:  # a gas
            return cls._on(POWER_LAW, temperatures, values)
        return cls._on(WALTHER if values.min() >= _LEAST_WALTHER else ANDRADE, temperatures, values)

    @classmethod
    def _on(cls, paper: Paper, temperatures: Array, values: Array) -> Self:
        x, y = paper.x(temperatures), paper.y(values)
        reach = _LEAST_BASELINE - 1e-6
        first = min(int(np.searchsorted(temperatures, temperatures[0] + reach)), x.size - 1)
        last = max(int(np.searchsorted(temperatures, temperatures[-1] - reach)) - 1, 0)
        slopes = (y[first] - y[0]) / (x[first] - x[0]), (y[-1] - y[last]) / (x[-1] - x[last])
        return cls(paper, Limit("temperature", temperatures[0], temperatures[-1]), x, y, slopes)

    def __call__(self, temperature: Array) -> Array:
        """The property, or NaN where a line carried on gives no positive number."""
        x = self.paper.x(temperature)
        beyond = self.slopes[0] * np.minimum(x - self.x[0], 0) + self.slopes[1] * np.maximum(x - self.x[-1], 0)
        values = self.paper.value(np.interp(x, self.x, self.y) + beyond)
        return np.where((values > 0) & (values < np.inf), values, np.nan)

    def outside(self, temperature: Array) -> Mask:
        """The rows beyond the measured temperatures."""
        below, above = self.span.outside(temperature)
        return below | above


def _merged(name: str, temperatures: Array, values: Array, tolerance: float) -> tuple[Array, Array]:
    """The points in order of temperature, with repeats averaged and empty cells left out."""
    filled = ~np.isnan(values)
    for bad, fault in (
        (~(np.isfinite(temperatures) & (temperatures > 0)), "has no temperature above absolute zero"),
        (~(np.isfinite(values) & (values > 0)), "is not a number above zero"),
    ):
        if (rows := np.flatnonzero(bad & filled)).size:
            raise InputError(f"{name}: the value in row {rows[0] + 1} {fault}. Correct it or remove it.")
    order = np.flatnonzero(filled)[np.lexsort((values[filled], temperatures[filled]))]
    temperatures, values = temperatures[order], values[order]
    starts = np.flatnonzero(np.diff(temperatures, prepend=-np.inf) > 1e-6)
    if starts.size < 2:
        raise InputError(f"{name} needs values at two temperatures or more. For one, use a constant.")
    spread = np.maximum.reduceat(values, starts) / np.minimum.reduceat(values, starts) - 1
    if spread.max() > tolerance:
        raise InputError(
            f"{name}: the values at {temperatures[starts[spread.argmax()]] - ICE_POINT:g} °C differ by "
            f"{100 * spread.max():.3g} %, and repeats must agree within {100 * tolerance:g} %. Remove the wrong one."
        )
    return temperatures[starts], np.add.reduceat(values, starts) / np.diff(starts, append=values.size)
