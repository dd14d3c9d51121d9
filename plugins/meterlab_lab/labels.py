"""Quantities as a reader sees them: their names, their units, and no more digits than their uncertainty allows."""

import math
from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np

from meterlab import Array, Table

BLANK = "—"
_NAMES = {"k_factor": "K-factor", "kinematic_viscosity": "Viscosity", "pressure": "Absolute pressure"}
_SIGNS = {"^3": "³", "^2": "²", "degC": "°C", "degF": "°F", "*": "·"}


def title(column: str) -> str:
    """A column's name in words."""
    return _NAMES.get(column) or column.replace("_", " ").capitalize()


def noun(column: str) -> str:
    """The same, inside a sentence."""
    return _NAMES[column] if column == "k_factor" else title(column).lower()


@attrs.frozen
class Units:
    """A system of units. `chosen` displaces it for some SI units, with a label and the size of that unit in SI."""

    system: Literal["si", "metric", "us"] = "metric"
    chosen: Mapping[str, tuple[str, float]] = attrs.field(factory=dict)

    def label(self, si: str) -> str:
        """The unit in which a quantity is shown."""
        label = self.chosen[si][0] if si in self.chosen else self._shown(np.ones(1), si)[0]
        for typed, printed in _SIGNS.items():
            label = label.replace(typed, printed)
        return label

    def values(self, values: Array, si: str) -> Array:
        """SI values in that unit."""
        return values / self.chosen[si][1] if si in self.chosen else self._shown(values, si)[1]

    def _shown(self, values: Array, si: str) -> tuple[str, Array]:
        """The unit and the numbers that a table of these values would show."""
        column = Table({"value": values}, units={"value": si}).to_polars(self.system).to_series()
        return column.name.removeprefix("value").strip(" []"), column.to_numpy(writable=True)

    def heading(self, words: str, si: str) -> str:
        """The label of an axis."""
        return f"{words}, {self.label(si)}" if self.label(si) else words


def places(size: float, digits: int = 2) -> int:
    """The decimal places that leave a number so many significant digits, once it is rounded."""
    return digits - 1 - int(f"{size:.{digits - 1}e}".partition("e")[2]) if math.isfinite(size) and size else digits


def fixed(value: float, decimals: int) -> str:
    """A number to so many decimal places, which may be fewer than none."""
    if not math.isfinite(value):
        return BLANK
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"


def rounded(values: Array, uncertainties: Array) -> list[str]:
    """Each value to the last place of its uncertainty, which has two significant digits (JCGM 100:2008, 7.2.6)."""
    pairs = zip(values.tolist(), np.abs(uncertainties).tolist(), strict=True)
    return [fixed(value, places(uncertainty)) for value, uncertainty in pairs]


def signed(text: str) -> str:
    """Numbers with a true minus sign."""
    return text.replace("-", "−")


def significant(values: Array, digits: int) -> list[str]:
    """Each value to so many significant digits."""
    return [fixed(value, places(value, digits)) for value in values.tolist()]
