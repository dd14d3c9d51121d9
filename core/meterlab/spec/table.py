"""Named columns in SI: what meters, fluids, fits and commands take and give."""

import importlib
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from meterlab.errors import InputError, MissingColumnError
from meterlab.numerics.arrays import Rows
from meterlab.spec.flags import Flags
from meterlab.spec.glossary import UNITS
from meterlab.spec.showing import as_html, in_units, shown_rows
from meterlab.units.conversion import System, as_difference

if TYPE_CHECKING:
    import polars as pl


class _AbsentColumnError(MissingColumnError, KeyError):
    """Both what a mapping must raise and what a user should read."""


def _arrays(columns: Mapping[str, ArrayLike]) -> dict[str, NDArray[Any]]:
    arrays = {name: np.atleast_1d(np.asarray(values)) for name, values in columns.items()}
    if len({array.shape for array in arrays.values()}) > 1:
        return dict(zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True))
    return arrays


@attrs.frozen(eq=False)
class Table(Mapping[str, NDArray[Any]]):
    """Columns of numbers in SI, or of text, by name. `table["flags"]` gives each row's flags as text.

    `units` is needed only for numeric columns that the glossary lacks. A column in "%" holds percent.
    `failed` marks the result of a check that was not met, which makes a command exit with 1.
    `chart` asks a report to draw a finding: its x column, its y column, and perhaps one that parts the series.
    """

    columns: dict[str, NDArray[Any]] = attrs.field(converter=_arrays)
    units: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)
    flags: Flags | None = attrs.field(default=None, kw_only=True)
    title: str = attrs.field(default="", kw_only=True)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    failed: bool = attrs.field(default=False, kw_only=True)
    chart: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    # Of the pandas frame that the rows came from. The alias leaves the name `index` free for a subclass.
    _index: Any = attrs.field(default=None, kw_only=True, repr=False, alias="_index")

    @property
    def rows(self) -> int:
        """The number of rows."""
        return next((len(column) for column in self.columns.values()), 0)

    def unit(self, name: str) -> str:
        """A column's SI unit; empty for text and pure numbers."""
        if name in self.units:
            return self.units[name]
        if name in self.columns and self.columns[name].dtype.kind == "U":
            return ""
        if name.endswith("_uncertainty"):
            return as_difference(self.unit(name.removesuffix("_uncertainty")))
        return UNITS.get(name, "")

    def to_pandas(self, units: System = "metric") -> Any:
        """A pandas frame, with units in its headers and the notes in its `attrs`. It keeps the input's index."""
        try:
            pandas = importlib.import_module("pandas")
        except ImportError:
            raise InputError("pandas is not installed. Install it, or use to_polars().") from None
        index = self._index if self._index is not None and len(self._index) == self.rows else None
        frame = pandas.DataFrame(self._in_units(units), index=index)
        frame.attrs["notes"] = list(self.notes)
        return frame

    def to_polars(self, units: System = "metric") -> "pl.DataFrame":
        """A polars frame, with units in its headers and null for a blank."""
        import polars as pl

        columns = {name: v.astype(str) if v.dtype.kind == "O" else v for name, v in self._in_units(units).items()}
        return pl.DataFrame(columns, nan_to_null=True)

    def _in_units(self, units: System) -> dict[str, NDArray[Any]]:
        return in_units(((name, self[name], self.unit(name)) for name in self), units)

    def _repr_html_(self) -> str:
        rows = shown_rows(self.rows)
        counts = sorted(self.flags.counts().items()) if self.flags else []
        flagged = [
            f"{count:,} of {self.rows:,} rows are flagged {flag.name}: {flag.meaning}." for flag, count in counts
        ]
        shown = ((name, self[name][rows], self.unit(name)) for name in self if counts or name in self.columns)
        return as_html(in_units(shown, "metric"), self.rows, self.title, (*self.notes, *flagged))

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name == "flags" and self.flags is not None:
            phrases, index = self.flags.phrases()
            return np.array(phrases, dtype=object)[index]
        if name not in self.columns:
            raise _AbsentColumnError(name)
        return self.columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self.columns or (name == "flags" and self.flags is not None)

    def __iter__(self) -> Iterator[str]:
        yield from self.columns
        if self.flags is not None:
            yield "flags"

    def __len__(self) -> int:
        return len(self.columns) + (self.flags is not None)

    def __eq__(self, other: object) -> bool:
        return self is other

    __hash__ = object.__hash__


def from_rows(rows: Sequence[Mapping[str, Any]], **details: Any) -> Table:
    """A small table from its rows. A cell that a row lacks is blank."""
    first = {name: value for row in reversed(rows) for name, value in row.items()}
    names = dict.fromkeys(name for row in rows for name in row)
    blanks = {name: "" if isinstance(first[name], str) else np.nan for name in names}
    return Table({name: [row.get(name, blanks[name]) for row in rows] for name in names}, **details)


def rows_of(table: Table, rows: Rows) -> Table:
    """Some of a table's rows, with their flags."""
    columns = {name: values[rows] for name, values in table.columns.items()}
    return attrs.evolve(table, columns=columns, flags=table.flags and table.flags[rows])


def stacked(tables: Sequence[Table]) -> Table:
    """Tables one below another. A column that one lacks is blank there."""
    if len(tables) == 1:
        return tables[0]
    kinds = {name: values.dtype.kind for table in tables for name, values in table.columns.items()}
    columns = {
        name: np.concatenate([t.columns.get(name, np.full(t.rows, "" if kind in "UO" else np.nan)) for t in tables])
        for name, kind in kinds.items()
    }
    masks = [table.flags.masks() if table.flags else {} for table in tables]
    raised = {
        flag: np.concatenate(
            [own.get(flag, np.zeros(t.rows, dtype=bool)) for own, t in zip(masks, tables, strict=True)]
        )
        for flag in set().union(*masks)
    }
    return Table(
        columns,
        units={name: unit for table in tables for name, unit in table.units.items()},
        flags=Flags.of(sum(t.rows for t in tables), raised) if any(t.flags for t in tables) else None,
        notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
    )
