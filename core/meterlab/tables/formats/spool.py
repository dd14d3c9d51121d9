"""Frames into xlsx, Parquet and JSON files, which wait until every column's type is known."""

import errno
import io
import json
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from meterlab.errors import InputError
from meterlab.tables.formats.sinks import NUMBER, as_text
from meterlab.tables.source import unique

_INTEGER = r"^[+-]?[0-9]+$"
_IDENTIFIER = r"^(?:0[0-9]+|[+-]?[0-9]{16,})$"  # 007, or more digits than a float holds
_XLSX_ROWS, _XLSX_COLUMNS, _XLSX_CHARACTERS = 1_048_576, 16_384, 32_767  # Excel's limits; the header is a row
_CELL_BYTES = 24  # the least that a cell takes in a sheet that is not yet packed
_SLICE_ROWS = 4096  # that are Python's objects at one time
Typed = list[tuple[pl.Series, pl.Series | None]]  # each column's values, and the text of those that should be numbers


@attrs.define
class _Tally:
    """What a kept column of text has held so far."""

    cells: int = 0
    numbers: int = 0
    integers: int = 0
    identifiers: int = 0

    def add(self, text: pl.Series) -> pl.Series:
        """Count some cells, and give their numbers. Only those that are not plainly fractions need a closer look."""
        numbers = text.cast(pl.Float64, strict=False)
        size = np.abs(numbers.to_numpy())
        rows = np.flatnonzero(~((size != np.floor(size)) & (size > 1e-80)))
        unsure = text.gather(rows)
        if (wrong := ~unsure.str.contains(NUMBER)).any():
            numbers = numbers.scatter(rows[wrong.fill_null(False).to_numpy()], None)
        if integers := int(unsure.str.contains(_INTEGER).sum()):
            self.identifiers += int(unsure.str.contains(_IDENTIFIER).sum())
        self.cells, self.numbers = self.cells + text.count(), self.numbers + numbers.count()
        self.integers += integers
        return numbers

    @property
    def dtype(self) -> type[pl.DataType] | None:
        """The type of its numbers, if it is a column of numbers."""
        if self.identifiers or not self.numbers or 2 * self.numbers < self.cells:
            return None
        return pl.Int64 if self.integers == self.numbers else pl.Float64


@attrs.define
class Spool:
    """Holds batches on disk, each column of text with its numbers beside it, and then writes the file."""

    folder: Path
    suffix: str
    notes: list[str] = attrs.field(factory=list)
    rows: int = 0
    _filled: int = 0  # cells
    _parts: list[Path] = attrs.field(factory=list)
    _names: list[str] = attrs.field(factory=list)
    _tallies: dict[int, _Tally] = attrs.field(factory=dict)

    def add(self, frame: pl.DataFrame, kept: int) -> None:
        """Take a batch whose first `kept` columns came from the input."""
        self.rows, self._names = self.rows + frame.height, frame.columns
        if self.suffix == ".xlsx" and (self.rows >= _XLSX_ROWS or frame.width > _XLSX_COLUMNS):
            raise InputError(
                f"a sheet holds at most {_XLSX_ROWS - 1:,} rows and {_XLSX_COLUMNS:,} columns, and this table has "
                "more. Write .csv or .parquet."
            )
        self._filled += sum(len(column) - column.null_count() for column in frame)
        columns = {f"{j}": column for j, column in enumerate(frame)}
        for j, column in enumerate(frame.get_columns()[:kept]):
            if column.dtype == pl.String:
                columns[f"numbers {j}"] = self._tallies.setdefault(j, _Tally()).add(column)
        self._parts.append(self.folder / f"{len(self._parts)}.arrow")
        with self._parts[-1].open("wb") as file:
            pl.DataFrame(columns).write_ipc(file)

    def _choices(self) -> tuple[list[pl.Expr], dict[int, pl.Expr]]:
        """Each column in its type, and for a column of numbers with bad cells, those cells' text."""
        values, bad = [pl.col(f"{j}") for j in range(len(self._names))], {}
        for j, tally in self._tallies.items():
            if tally.dtype is not None:
                text, numbers = values[j], pl.col(f"numbers {j}")
                values[j] = numbers.cast(tally.dtype).alias(f"{j}")
                if tally.numbers < tally.cells:
                    bad[j] = pl.when(numbers.is_null()).then(text).alias(f"text {j}")
        return values, bad

    def _typed(self, advance: Callable[[float], object]) -> Iterator[Typed]:
        (values, bad), done = self._choices(), 0
        for part in self._parts:
            for frame in pl.read_ipc(part.read_bytes()).select(*values, *bad.values()).iter_slices(_SLICE_ROWS):
                yield [
                    (frame[f"{j}"].alias(name), frame[f"text {j}"].alias(name) if j in bad else None)
                    for j, name in enumerate(self._names)
                ]
                advance((done := done + frame.height) / self.rows)
            part.unlink()

    def finish(self, path: Path, advance: Callable[[float], object]) -> None:
        """Write the file. `advance` is told the share that is done."""
        if self.suffix == ".parquet":
            self._parquet(path, advance)
        else:
            (self._json if self.suffix == ".json" else self._xlsx)(path, self._typed(advance))

    def _parquet(self, path: Path, advance: Callable[[float], object]) -> None:
        values, bad = self._choices()
        names = unique([*self._names, *(f"text_of_{self._names[j]}" for j in bad)])
        for j, name in zip(bad, names[len(values) :], strict=True):
            self.notes.append(f'The cells of "{self._names[j]}" that are not numbers are kept in the column "{name}".')
        columns = [each.alias(name) for each, name in zip([*values, *bad.values()], names, strict=True)]
        parts = [pl.scan_ipc(part.absolute(), glob=False).select(columns) for part in self._parts]

        def frames(*_: object) -> Iterator[pl.DataFrame]:
            """One part at a time, since a scan of them all would read hundreds of megabytes ahead."""
            for index, part in enumerate(parts, start=1):
                yield part.collect()
                advance(index / len(parts))

        with path.open("wb") as file:
            table = register_io_source(frames, schema=parts[0].collect_schema())
            table.sink_parquet(file, compression="snappy", row_group_size=131_072)

    def _json(self, path: Path, slices: Iterator[Typed]) -> None:
        with path.open("wb") as file:
            file.write(b"[")
            comma = b"\n"
            for columns in slices:
                if records := _records(columns):
                    file.write(comma + records[:-1].replace(b"\n", b",\n"))
                    comma = b",\n"
            file.write(b"\n]\n")

    def _xlsx(self, path: Path, slices: Iterator[Typed]) -> None:
        """The library writes all text as text: it makes a formula or a link only of a column that is named as one."""
        from rustpy_xlsxwriter import write_worksheet

        names = self._fitted(pl.Series("the header", self._names, pl.String))
        rows = (row for columns in slices for row in zip(*(self._cells(*each) for each in columns), strict=True))
        records = (dict(zip(names, row, strict=True)) for row in rows)
        table = records if self.rows else pl.DataFrame(schema=dict.fromkeys(names, pl.String))
        widths = [min(max(len(name) + 2.0, 12), 40) for name in names]
        _check_room(self._filled * _CELL_BYTES)
        try:
            write_worksheet(table, str(path), freeze_row=1, bold_headers=True, column_widths=widths)
        except BaseException as error:
            if type(error).__name__ != "PanicException":  # how it reports that its temporary file filled the disk
                raise
            raise OSError(str(error)) from None

    def _cells(self, values: pl.Series, text: pl.Series | None) -> list[Any]:
        if not values.dtype.is_numeric():
            return self._fitted(as_text(values))
        cells: list[Any] = values.cast(pl.Float64).to_list()  # one that is not finite is left empty
        return (
            cells if text is None else [b if a is None else a for a, b in zip(cells, self._fitted(text), strict=True)]
        )

    def _fitted(self, text: pl.Series) -> list[Any]:
        note = f'Text in "{text.name}" was cut to {_XLSX_CHARACTERS:,} characters, the most that a cell holds.'
        if (text.str.len_chars() > _XLSX_CHARACTERS).any():
            text, self.notes = text.str.head(_XLSX_CHARACTERS), list(dict.fromkeys([*self.notes, note]))
        return text.to_list()


def _check_room(size: int) -> None:
    """A sheet waits unpacked in the system's temporary folder. Find out before the work that it cannot fit there."""
    if size and hasattr(os, "posix_fallocate"):
        try:
            with tempfile.TemporaryFile() as file:
                os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
                needs = f"the sheet needs over {size / 1e6:.0f} MB in {tempfile.gettempdir()}"
                raise OSError(f"{error.strerror}, as {needs} (TMPDIR names another folder)") from None


def _records(columns: Typed) -> bytes:
    """Each row as a JSON object on a line of its own."""
    frame = pl.DataFrame(
        [each if each.dtype.is_numeric() or each.dtype == pl.Boolean else as_text(each) for each, _ in columns]
    )
    frame.write_ndjson(buffer := io.BytesIO())
    bad = [text for _, text in columns if text is not None and text.count()]
    if not bad:
        return buffer.getvalue()
    records = buffer.getvalue().split(b"\n")
    for text in bad:  # a column of polars has one type, so the few bad cells go in afterwards
        for row in text.is_not_null().arg_true():
            record = json.loads(records[row]) | {text.name: text[row]}
            records[row] = json.dumps(record, ensure_ascii=False, separators=(",", ":")).encode()
    return b"\n".join(records)
