"""Row-by-row bookkeeping that every evaluation shares: columns in, flags raised, results out."""

from collections.abc import Callable, Collection, Mapping

import numpy as np
from numpy.typing import ArrayLike

from meterlab.numerics.arrays import Array, Mask
from meterlab.numerics.blocks import map_blocks
from meterlab.spec.component import Component, Limit
from meterlab.spec.errors import InputError, suggest
from meterlab.spec.flags import Flag, Flags
from meterlab.spec.glossary import STANDARD_ATMOSPHERE

Columns = Mapping[str, Array]
_POSITIVE = ("temperature", "atmosphere", "density", "kinematic_viscosity", "dynamic_viscosity")
GAUGE = "gauge_pressure"  # how a constant pressure is kept until the atmosphere is known
# What a correlation passes on, which runs carry beside their columns.
PASSED_ON = ("atmospheric_density", "base_density", "speed_of_sound")
_RIVALS = (
    ("kinematic_viscosity", "dynamic_viscosity"),
    ("pressure", GAUGE),
    ("volume_flow", "mass_flow"),
    ("frequency", "pulses", "pulse_total"),
)


class Raised(dict[Flag, Mask]):
    """The flags raised in one block of rows."""

    def __init__(self, rows: int, extrapolate: bool) -> None:
        super().__init__()
        self.rows = rows
        self.extrapolate = extrapolate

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


def gather(given: Mapping[str, ArrayLike], accepted: Collection[str], at: Mapping[str, float]) -> dict[str, Array]:
    """Keyword columns as read-only arrays of one length. `at` supplies those that are absent."""
    arrays = {}
    for name, values in with_defaults(given, at).items():
        if name not in accepted:
            if name in given:
                raise InputError(f'"{name}" is not a column that is used here. {suggest(name, accepted)}')
            continue
        if hasattr(values, "units"):
            raise InputError(f"{name} carries units. Give plain numbers in SI.")
        try:
            if isinstance(values, np.ma.MaskedArray):
                values = np.ma.filled(values.astype(np.float64), np.nan)
            if values is None or np.asarray(values).dtype.kind in "mMc":
                raise TypeError
            arrays[name] = np.atleast_1d(np.asarray(values, dtype=np.float64))
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a number or an array of numbers, in SI.") from None
        if arrays[name].ndim > 1:
            raise InputError(f"{name} has shape {arrays[name].shape}. Give one value for each row: use .ravel().")
    lengths = {name: len(array) for name, array in arrays.items() if len(array) != 1}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns differ in length: {', '.join(f'{k} has {n}' for k, n in lengths.items())}.")
    rows = next(iter(lengths.values()), 1)
    return {name: np.broadcast_to(array, rows) for name, array in arrays.items()}


def with_defaults(given: Mapping[str, ArrayLike], at: Mapping[str, float]) -> dict[str, ArrayLike]:
    """A column beats a constant. A gauge pressure stands on the atmosphere."""
    merged: dict[str, ArrayLike] = {**unbeaten(at, given), **given}
    if GAUGE in merged and GAUGE not in given:
        merged["pressure"] = np.add(merged.pop(GAUGE), merged.get("atmosphere", STANDARD_ATMOSPHERE))
    return merged


def unbeaten(at: Mapping[str, float], given: Collection[str]) -> dict[str, float]:
    """The constants for which nothing else is given."""
    beaten = {rival for name in given for rival in rivals(name)}
    return {name: value for name, value in at.items() if name not in beaten}


def rivals(name: str) -> tuple[str, ...]:
    """A column's name, with those that say the same thing in another way."""
    return next((group for group in _RIVALS if name in group), (name,))


def evaluate(
    function: Callable[[Columns, Raised], Columns], columns: Columns, extrapolate: bool
) -> tuple[dict[str, Array], Flags]:
    """Run `function` over the columns, block by block."""
    rows = next((len(column) for column in columns.values()), 1)

    def block(part: slice) -> tuple[Columns, Raised]:
        raised = Raised(part.stop - part.start, extrapolate)
        return function({name: column[part] for name, column in columns.items()}, raised), raised

    results, masks = map_blocks(block, rows)
    return results, Flags.of(rows, masks)
