"""One quantity's cells as numbers, less those that cannot be believed."""

from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array, Labels, Mask
from meterlab.spec.flags import Flag
from meterlab.tables.binding import ColumnSource
from meterlab.tables.channels.overloads import Overloads
from meterlab.tables.channels.quality import Quality
from meterlab.tables.columns.headers import name_words, split_header, without_count, words
from meterlab.tables.layout.cells import is_heading, unbracketed
from meterlab.tables.numbers import Numbers
from meterlab.tables.source import Chunk
from meterlab.units.conversion import conversion, fits

_RISING = ("time", "duration", "pulse_total")  # these pass through every number on their way up
_UNIT_WORDS = {"unit", "units", "uom", "eu", "engunit", "engunits", "einheit", "unité", "unidad", "eenheid"}


@attrs.frozen(eq=False)
class Readings:
    """A column's numbers in its own unit, with NaN for those that are not believed, and the flags that say why."""

    values: Array
    flags: dict[Flag, Mask] = attrs.field(factory=dict)
    empty: Mask | None = None  # the rows in which nothing was written

    @classmethod
    def believed(cls, values: Array, flags: dict[Flag, Mask], empty: Mask | None = None) -> "Readings":
        """The readings, less those that the flags forbid."""
        flags = {flag: rows for flag, rows in flags.items() if rows.any()}
        for flag, rows in flags.items():
            if flag.effect == "blank":
                values, empty = np.where(rows, np.nan, values), None if empty is None else empty & ~rows
        return cls(values, flags, empty)

    def taken(self, rows: Labels) -> "Readings":
        """The readings at some indices. An index of -1 gives an empty cell."""
        flags = {flag: np.append(mask, False)[rows] for flag, mask in self.flags.items()}
        return Readings(np.append(self.values, np.nan)[rows], flags, rows < 0)

    def then(self, other: "Readings") -> "Readings":
        """These readings followed by some others."""
        flags = {
            flag: np.concatenate([each.flags.get(flag, np.zeros(each.values.size, bool)) for each in (self, other)])
            for flag in {*self.flags, *other.flags}
        }
        return Readings(np.concatenate([self.values, other.values]), flags)

    def written(self) -> Labels:
        """The indices of the cells that are not empty."""
        return np.arange(self.values.size) if self.empty is None else np.flatnonzero(~self.empty)


def unit_column(header: str, headers: Sequence[str], anywhere: bool) -> str | None:
    """The column that gives another's unit row by row: one named after it, or a plain "Unit" on its right."""
    own, at = name_words(header), headers.index(header)
    for j, name in enumerate(headers):
        said = [word for word in words(without_count(name)) if word not in ("eng", "engineering", "of", "measurement")]
        if said and said[-1] in _UNIT_WORDS and (said[:-1] == own or (len(said) == 1 and (anywhere or j == at + 1))):
            return name
    return None


@attrs.define
class Channel:
    """Reads one quantity. `chunks` gives all of its rows, for a cell that can be judged only among the others."""

    name: str
    source: ColumnSource
    numbers: Numbers
    chunks: Callable[[], Iterator[Chunk]]
    qualities: Sequence[Quality] = ()
    _overloads: Overloads = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self._overloads = Overloads(None if self.name in _RISING else self._all_numbers)

    def _all_numbers(self) -> Iterator[Array]:
        for chunk in self.chunks():
            values = self.numbers.values(self.source.column, chunk).to_numpy()
            yield values if chunk.broken is None else values[~chunk.broken]

    @property
    def notes(self) -> list[str]:
        """What the user should know of the qualities that have been read so far."""
        doubts = [quality.note for quality in self.qualities]
        return doubts[:1] if all(doubts) else []

    def read(self, chunk: Chunk) -> Readings:
        """The readings of some rows."""
        cells, parsed = chunk.frame[self.source.column], self.numbers.values(self.source.column, chunk)
        if parsed.null_count() > cells.null_count():
            self._refuse_new_header(chunk, parsed)
        values, empty = parsed.to_numpy(), None
        # In long form, a tag's row with no value says that the reading is lost.
        if (cells.dtype.is_float() or cells.null_count()) and not self.source.tag:
            empty = np.isnan(values) if cells.dtype.is_float() else cells.is_null().to_numpy()
            empty = empty if empty.any() else None
        if chunk.broken is not None:
            values = np.where(chunk.broken, np.nan, values)
            empty = None if empty is None else empty & ~chunk.broken
        flags = {flag: rows if empty is None else rows & ~empty for flag, rows in self._doubts(chunk, values)}
        return Readings.believed(values, flags | chunk.faults(self.source.column), empty)

    def _doubts(self, chunk: Chunk, values: Array) -> Iterator[tuple[Flag, Mask]]:
        name, verdicts = self.name, [quality.rows(chunk) for quality in self.qualities]
        judged = np.zeros(values.size if verdicts else 0, dtype=bool)
        for verdict, flag in (
            ("bad", Flag(f"bad_quality_{name}", f"the file marks the reading of {name} as bad", "blank")),
            ("uncertain", Flag(f"uncertain_quality_{name}", f"the file marks the reading of {name} as in doubt")),
        ):
            if marked := [rows for each in verdicts for said, rows in each.items() if said == verdict]:
                yield flag, np.any(marked, axis=0) & ~judged
                judged |= np.any(marked, axis=0)
        for code, rows in self._overloads.rows(values).items():
            yield Flag(f"overload_{name}", f"{name} is {code}, an instrument's code for no reading", "blank"), rows
        in_column = chunk.frame[self.source.units].cast(pl.String) if self.source.units else None
        for cells in (in_column, self.numbers.units(self.source.column, chunk)):
            if cells is None:
                continue
            if others := [unit for unit in cells.drop_nulls().unique() if not self._same_unit(unit)]:
                meaning = f'"{cells.name}" gives another unit than {self.source.unit or "a plain number"} for {name}'
                yield Flag(f"changed_unit_{name}", meaning, "blank"), cells.is_in(others).fill_null(False).to_numpy()
        if self.source.span:
            yield from self.source.span.flags(name, values).items()

    def _same_unit(self, cell: str) -> bool:
        own, unit, si = self.source.unit, unbracketed(cell), self.source.si
        if unit == own or not (fits(unit, si, rare=False) and fits(own, si)):
            return unit == own
        ours, theirs = conversion(own, si), conversion(unit, si)
        return ours.agrees_with(theirs) and (ours.gauge == theirs.gauge or theirs.bare)

    def _refuse_new_header(self, chunk: Chunk, parsed: pl.Series) -> None:
        """Logs that were pasted together may change their units or the order of their columns halfway."""
        header, cells = self.source.column, chunk.frame[self.source.column].cast(pl.String)
        stem = name_words(without_count(header))
        texts = cells.filter(parsed.is_null() & ~cells.str.contains(r"^[-+]?[0-9]+[^/]*$"))
        for cell in texts.drop_nulls().unique(maintain_order=True).head(200):
            (name, unit), row = split_header(cell), cells.index_of(cell) or 0
            unit = unit if unit and words(name) == stem else unbracketed(cell)
            numbers = [str(each) for each in chunk.frame.row(row) if str(each)[:1].isdigit()]
            if self.source.si and fits(unit, self.source.si, rare=False):
                # A serial monitor puts a time stamp on every line, even on a header.
                changed = not self._same_unit(unit) and all(":" in each for each in numbers)
            else:
                changed = not numbers and is_heading(cell) and words(cell) not in (words(header), stem)
            if changed:
                raise InputError(
                    f'line {chunk.lines[row]}: a new header starts here, with "{cell}" where "{header}" was. Put '
                    "each table in a file of its own."
                )
