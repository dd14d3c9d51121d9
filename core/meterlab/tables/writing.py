"""Tables out, in the user's units, whole or not at all."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from types import TracebackType
from typing import IO, Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from meterlab.errors import InputError, harmless, located
from meterlab.numerics.arrays import Array
from meterlab.spec.glossary import UNITS
from meterlab.spec.table import Table
from meterlab.tables.columns.headers import recognise, split_header, words
from meterlab.tables.files import check_outputs, whole_file
from meterlab.tables.formats.sinks import write_delimited
from meterlab.tables.formats.spool import Spool
from meterlab.tables.source import unique
from meterlab.units.conversion import Display, System, display

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_FORMATS = (*_SEPARATORS, ".xlsx", ".parquet", ".json")
_LONG_ROWS = 20_000  # fewer are written sooner than a thread or a progress bar is started
Progress = Callable[[str], AbstractContextManager[Callable[[float], object]]]
# For each exponent of a float64, the power of ten that leaves 14 or 15 digits before the point.
_SHIFTS = 10.0 ** np.clip(13 - np.floor((np.arange(2048) - 1023) * np.log10(2)), 0, 300)


def _shown(values: Array, unit: Display) -> Array:
    """Values in a unit, without the rounding error of the conversion: 20 degC, not 20.000000000000023."""
    with np.errstate(over="ignore", invalid="ignore"):
        if unit.offset:
            return np.round(unit.from_si(values), 12)
        if unit.scale == 1:
            return values.copy()  # the caller may reuse its array while this one is being written
        values = unit.from_si(values)
        shift = _SHIFTS.take(values.view(np.int64) >> 52 & 0x7FF)
        values *= shift
        np.rint(values, out=values)
        values /= shift
        return values


def _series(name: str, values: NDArray[Any], unit: Display) -> pl.Series:
    if values.dtype.kind == "b":
        return pl.Series(name, values)
    if values.dtype.kind not in "fiu":
        cells = [None if cell is None or cell != cell else str(cell) or None for cell in values.tolist()]
        return pl.Series(name, cells, dtype=pl.String)
    header = f"{name} [{unit.label}]" if unit.label else name
    if values.dtype.kind != "f" and not unit.label:
        return pl.Series(header, values.copy())
    return pl.Series(header, _shown(np.ascontiguousarray(values, dtype=np.float64), unit), nan_to_null=True)


def _results(table: Table, system: System) -> list[pl.Series]:
    columns = [_series(name, values, display(table.unit(name), system)) for name, values in table.columns.items()]
    if table.flags is not None:
        phrases, index = table.flags.phrases()
        columns.append(pl.Series("flags", [None, *phrases[1:]], dtype=pl.String).gather(index))
    return columns


def check_table_name(target: Path) -> None:
    """Refuse a name whose extension is not that of a table."""
    if target.suffix.lower() not in _FORMATS:
        raise InputError(f"{target}: the extension picks the format. End the name in one of {', '.join(_FORMATS)}.")


class TableWriter:
    """Writes a table in one or more batches. With no target, it is CSV on standard output."""

    def __init__(
        self, target: Path | None, system: System, *, inputs: Iterable[Path] = (), progress: Progress | None = None
    ) -> None:
        self._target = None if target is None else Path(target)
        self._suffix = ".csv" if self._target is None else self._target.suffix.lower()
        if self._target is not None:
            check_table_name(self._target)
        check_outputs(self._target, inputs=inputs)
        self._system, self._progress = system, progress
        self._stack = ExitStack()
        self._sink: Spool | IO[bytes] | None = None
        self._pool = ThreadPoolExecutor(1, "meterlab-writer")
        self._pending: Future[None] | None = None
        self._headers: tuple[str, ...] | None = None
        self.notes: tuple[str, ...] = ()

    def __enter__(self) -> Self:
        if self._target is not None:
            self._sink = self._stack.enter_context(self._opened(self._target))
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._stack.__exit__(kind, error, trace)

    @contextmanager
    def _opened(self, target: Path) -> Iterator[Spool | IO[bytes]]:
        with whole_file(target) as path:
            if self._suffix in _SEPARATORS:
                with path.open("wb") as file, self._pool:
                    yield file
                    self._wait()
                return
            with TemporaryDirectory(prefix=path.name, dir=path.parent) as folder, self._pool:
                yield (spool := Spool(Path(folder), self._suffix))
                self._wait()
                if self._headers is None:
                    spool.add(pl.DataFrame(), 0)
                shown = self._progress if spool.rows > _LONG_ROWS else None
                with _as_system_error(), shown("Writing") if shown else nullcontext(id) as advance:
                    spool.finish(path, advance)
                self.notes += tuple(spool.notes)

    def write(self, table: Table, kept: pl.DataFrame | None = None) -> None:
        """Add rows: the `kept` columns of the input, then the table's, then its flags."""
        inputs, results = [] if kept is None else kept.get_columns(), _results(table, self._system)
        first = self._headers is None
        if self._headers is None:
            self._headers = self._named([column.name for column in inputs], [column.name for column in results])
        inputs = [column.cast(pl.Float64) if column.dtype.is_decimal() else column for column in inputs]
        inputs = [column.fill_nan(None) if column.dtype.is_float() else column for column in inputs]
        frame = pl.DataFrame([each.alias(name) for each, name in zip(inputs + results, self._headers, strict=True)])
        if self._sink is None:
            frame.columns = list(unique([harmless(name) for name in frame.columns]))
            with _as_system_error():
                write_delimited(frame, buffer := io.BytesIO(), ",", first)
            _print(buffer.getvalue())
            return
        self._wait()
        add = partial(self._add, self._sink, frame, len(inputs), first)
        # Writing is half the work, so the caller gets on with the next batch meanwhile.
        if frame.height > _LONG_ROWS:
            self._pending = self._pool.submit(add)
        else:
            add()

    def _add(self, sink: Spool | IO[bytes], frame: pl.DataFrame, kept: int, first: bool) -> None:
        with _as_system_error(), located(self._target):
            if isinstance(sink, Spool):
                sink.add(frame, kept)
            else:
                write_delimited(frame, sink, _SEPARATORS[self._suffix], first)

    def _wait(self) -> None:
        if self._pending is not None:
            self._pending.result()

    def _named(self, inputs: list[str], results: list[str]) -> tuple[str, ...]:
        """The output's headers. An input that shares a result's name, or would be read back as it, gives way."""
        taken = {tuple(words(split_header(name)[0])) for name in results}
        known = {name: UNITS[name] for each in results if (name := split_header(each)[0]) in UNITS}
        clashes = [name for name in inputs if tuple(words(split_header(name)[0])) in taken or recognise(name, known)[0]]
        names = unique([*results, *(f"input_{name}" if name in clashes else name for name in inputs)])
        for old, new in zip(inputs, names[len(results) :], strict=True):
            if old != new:
                self.notes += (f'The input\'s column "{old}" is written as "{new}", because a result has its name.',)
        return names[len(results) :] + names[: len(results)]


@contextmanager
def _as_system_error() -> Iterator[None]:
    """polars reports some failures to write, such as a full disk, as errors of its own."""
    try:
        yield
    except pl.exceptions.PolarsError as error:
        raise OSError(str(error).partition("\n")[0]) from error


def _print(data: bytes) -> None:
    """A pipe gets the cells as they are, and a terminal gets none that could drive it."""
    if (binary := getattr(sys.stdout, "buffer", None)) is None or sys.stdout.isatty():
        sys.stdout.write(harmless(data.decode(), lines=True))
    else:
        sys.stdout.flush()
        rest = memoryview(data)
        while rest:  # with PYTHONUNBUFFERED, a write may take only a part, and the next one then tells why
            rest = rest[binary.write(rest) :]
        binary.flush()
