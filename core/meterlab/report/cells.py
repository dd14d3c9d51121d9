"""Tables as text in the user's units, for the terminal and for HTML alike."""

import math

import attrs
import numpy as np

from meterlab.numerics.arrays import Array
from meterlab.spec.table import Table
from meterlab.units.conversion import Display, System, display


@attrs.frozen
class Cells:
    """A column ready to show."""

    header: str
    texts: list[str]
    numeric: bool


def number(value: float, digits: int = 7) -> str:
    """A number with no more digits than it needs, and no exponent within the usual sizes. NaN is blank."""
    if math.isnan(value):
        return ""
    text = f"{value + 0.0:.{digits}g}"
    return f"{float(text):.0f}" if 10**digits <= abs(float(text)) < 1e10 else text


def in_prose(unit: str, system: System) -> Display:
    """The unit of a value that is written out for a reader. Angles are in degrees here, and in radians in columns."""
    return Display("deg", math.pi / 180) if unit == "rad" and system != "si" else display(unit, system)


def quantity(value: float, unit: str, system: System, digits: int = 7) -> str:
    """An SI value as text with its unit."""
    shown = in_prose(unit, system)
    return f"{number(float(shown.from_si(value)), digits)} {shown.label}".rstrip()


def heading(name: str, unit: str, system: System) -> str:
    """`name [unit]`."""
    label = display(unit, system).label
    return f"{name} [{label}]" if label else name


def cells_of(table: Table, system: System, digits: int = 7, *, aligned: bool = False) -> list[Cells]:
    """Each column as text. Percentages keep four digits, and flags are left out where there are none.

    `aligned` is for a reader: a column's numbers get the same decimals, and percentages two digits.
    """
    columns = []
    for name in table:
        values, unit = table[name], table.unit(name)
        if values.dtype.kind in "fiu":
            precision = 12 if name == "time" else min(digits, 4) if unit == "%" else digits
            precision = 2 if name.endswith("standard_error") else 12 if values.dtype.kind != "f" else precision
            shown = display(unit, system).from_si(values.astype(np.float64))
            shown = np.round(shown, 10) if unit in ("%", "K") else shown
            texts = [number(value, precision) for value in shown.tolist()]
            if aligned and values.dtype.kind == "f":
                texts = _aligned(shown, min(precision, 2) if unit == "%" else precision) or texts
            columns.append(Cells(heading(name, unit, system), texts, True))
        elif name != "flags" or any(values):
            columns.append(Cells(name, [str(value) for value in values.tolist()], False))
    return columns


def _aligned(values: Array, digits: int) -> list[str]:
    """With the decimals that give the usual value its digits, less those that none needs. Empty for odd sizes."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size or not 1e-5 < np.median(sizes) < 1e9:
        return []
    usual, least = (
        int(np.floor(np.log10(each))) for each in (np.median(sizes), np.percentile(sizes, 20, method="lower"))
    )
    decimals = max(0, digits - 1 - usual, 1 - least)
    rounded = np.round(values, decimals) + 0.0
    decimals = next(d for d in range(decimals + 1) if np.allclose(rounded.round(d), rounded, 1e-13, 0, equal_nan=True))
    return ["" if math.isnan(value) else f"{value:.{decimals}f}" for value in rounded.tolist()]


def reads_downwards(table: Table) -> bool:
    """Whether a table is one set of facts, and not a list that happens to have one entry."""
    return table.rows == 1 and "parameter" not in table


def in_own_units(table: Table, system: System) -> Table:
    """A table whose every row has a `value` and its SI `unit`, with both in the user's units."""
    shown = [display(unit, system) for unit in table["unit"].tolist()]
    values = [float(each.from_si(value)) for each, value in zip(shown, table["value"].tolist(), strict=True)]
    return attrs.evolve(table, columns={**table.columns, "value": values, "unit": [each.label for each in shown]})
