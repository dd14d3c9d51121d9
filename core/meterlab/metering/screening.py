"""Row-by-row bookkeeping that every evaluation shares: columns in, flags raised, results out."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
from numpy.typing import ArrayLike

from meterlab.numerics.arrays import Array, Mask
from meterlab.numerics.blocks import map_blocks
from meterlab.spec.component import Component, Limit
from meterlab.spec.flags import Flag, Flags, misspelt
from meterlab.spec.glossary import PASSED_ON
from meterlab.spec.table import Table
from meterlab.tables.given import Columns

_POSITIVE = ("temperature", "atmosphere", "density", "kinematic_viscosity", "dynamic_viscosity")


class Raised(dict[Flag, Mask]):
    """The flags raised in one block of rows."""

    def __init__(self, rows: int, extrapolate: bool) -> None:
        super().__init__()
        self.rows = rows
        self.extrapolate = extrapolate
        self.notes: list[str] = []  # what is to be said once, of the whole table

    def add(self, flag: Flag, mask: ArrayLike) -> None:
        """Raise a flag on some rows."""
        rows = np.asarray(mask, dtype=bool)
        if rows.any():
            self[flag] = self[flag] | rows if flag in self else np.broadcast_to(rows, self.rows)

    def apply(self, flags: Mapping[Flag, Mask], values: Array) -> Array:
        """Raise these flags, and blank the values that they forbid."""
        for flag, mask in flags.items():
            if np.any(mask):
                self.add(flag, mask)
                if flag.blanks(self.extrapolate):
                    values = np.where(mask, np.nan, values)
                elif fault := misspelt(flag):
                    self.notes.append(fault)
        return values

    def explain_blanks(self, flag: Flag, values: Array) -> Array:
        """Raise `flag` where a value is not a finite number and no other flag says why."""
        lost = ~np.isfinite(values)
        if not lost.any():
            return values
        unexplained = lost
        for other, mask in self.items():
            if other.blanks(self.extrapolate):
                unexplained = unexplained & ~mask
        self.add(flag, unexplained)
        return np.where(lost, np.nan, values)

    def screen(self, columns: Columns, *, signed: Collection[str] = ()) -> dict[str, Array]:
        """The columns with NaN, and a flag, for each unreadable or impossible value."""
        screened = dict(columns)
        for name, values in columns.items():
            if values.size and name not in PASSED_ON and not (values.min() > 0 and values.max() < np.inf):
                flags = {unreadable(name): ~np.isfinite(values)}
                if name in _POSITIVE:
                    flags[Flag(f"impossible_{name}", f"{name} is zero or less in SI", "blank")] = values <= 0
                elif name not in signed:
                    flags[negative(name)] = values < 0
                screened[name] = self.apply(flags, values)
        return screened


def unreadable(name: str) -> Flag:
    """The flag of a cell that holds no number."""
    return Flag(f"unreadable_{name}", f"{name} is empty or not a number", "blank")


def negative(name: str) -> Flag:
    """The flag of a value below zero, where none can be."""
    return Flag(f"negative_{name}", f"{name} is below zero", "blank")


def out_of_range(limit: Limit, values: Array, whose: str) -> dict[Flag, Mask]:
    """The flag for a limit, with its rows."""
    below, above = limit.outside(values)
    meaning = f"{limit.quantity} is outside the range of {whose}"
    return {Flag(f"{limit.quantity}_out_of_range", meaning, "range"): below | above}


def culprit(component: Component | type[Component], plugin: str) -> str:
    """How an error names a plugin's part."""
    cls = component if isinstance(component, type) else type(component)
    return f'"{cls.name}" of the plugin "{plugin or cls.__module__}" ({cls.__module__}.{cls.__name__})'


def per_row(values: ArrayLike, rows: int) -> Array:
    """What a plugin returned, as one float for each row."""
    if values is None:
        raise TypeError("it returned None where an array belongs")
    array = np.asarray(values, dtype=np.float64)
    if array.ndim and array.shape != (rows,):
        raise ValueError(f"it returned an array of shape {array.shape} for {rows} rows")
    return array if array.ndim else np.broadcast_to(array, rows)


def evaluate(function: Callable[[Columns, Raised], Columns], columns: Columns, extrapolate: bool) -> Table:
    """Run `function` over the columns, block by block."""
    notes: dict[int, list[str]] = {}
    rows = next((len(column) for column in columns.values()), 1)

    def block(part: slice) -> tuple[Columns, Raised]:
        raised = Raised(part.stop - part.start, extrapolate)
        notes[part.start] = raised.notes
        return function({name: column[part] for name, column in columns.items()}, raised), raised

    results, masks = map_blocks(block, rows)
    said = dict.fromkeys(note for start in sorted(notes) for note in notes[start])
    return Table(results, flags=Flags.of(rows, masks), notes=tuple(said))
