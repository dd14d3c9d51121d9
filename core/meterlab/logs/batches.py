"""Tables worked batch by batch, so that a log of any length takes the same memory."""

import collections
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.logs.counters import is_counted
from meterlab.logs.flags import OPENING, is_fault, rows_with
from meterlab.logs.rows import Inputs, Jobs, Opened, Rows, prefetched
from meterlab.metering.chain import is_stopped
from meterlab.metering.compound.parts import attributed
from meterlab.metering.installation import Installation
from meterlab.metering.readings import has_signal, meter_columns, predict_columns, stand_in_columns
from meterlab.spec.flags import Flag, Flags
from meterlab.spec.table import Table, stacked
from meterlab.tables.faults import with_faults
from meterlab.tables.given import GAUGE, Columns, gather
from meterlab.tables.request import Feed, Request, Stages

if TYPE_CHECKING:
    import polars as pl


@attrs.frozen(eq=False)
class Piece:
    """One batch of results, with the input's own columns to put in front."""

    table: Table
    kept: "pl.DataFrame | None" = None
    progress: float = 1.0
    columns: Columns = attrs.field(factory=dict)  # what was read, in SI
    summary: bool = False  # each row stands for many of the input's

    def everything(self) -> Table:
        """The results with what was read."""
        return attrs.evolve(self.table, columns={**self.columns, **self.table.columns})


@attrs.define
class Tally:
    """What is to be said of a whole table once its pieces have gone by."""

    rows: int = 0
    flagged: int = 0  # rows, less those that any sound counter has
    flags: collections.Counter[Flag] = attrs.field(factory=collections.Counter)
    notes: dict[str, None] = attrs.field(factory=dict)  # an ordered set
    from_table: bool = True  # the input had columns that could be mixed up

    def add(self, table: Table) -> None:
        """Take in a piece."""
        self.rows += table.rows
        self.notes |= dict.fromkeys(table.notes)
        if table.flags is not None and table.flags.legend:
            self.flagged += int(np.count_nonzero(rows_with(table.flags, is_fault)))
            self.flags.update(table.flags.counts())

    @property
    def outside(self) -> int:
        """The rows outside the range that is most often left."""
        return max((count for flag, count in self.flags.items() if flag.effect == "range"), default=0)

    def remarks(self, *, strict: bool = False) -> list[str]:
        """A count of each flag. That a meter stands still for a while is no news, unless it fails --strict."""
        rows = f"{self.rows:,} row{'s' * (self.rows != 1)}"
        remarks = [
            f"{count:,} of {rows} flagged {flag.name}: {flag.meaning}."
            for flag, count in sorted(self.flags.items())
            if flag.meaning != OPENING.meaning
            and (count == self.rows or not is_stopped(flag) or (strict and is_fault(flag)))
        ]
        if self.from_table and 5 * self.outside > self.rows and (self.outside == self.rows > 1 or self.outside > 5):
            remarks.append(
                "With so much out of range, check the units, the fluid, and that no two columns are swapped."
            )
        return remarks


def _meter_request(meter: Installation, units: Mapping[str, str], stages: Stages) -> Request:
    dispensable = () if meter.fluid or meter.body else ("temperature", "pressure", "atmosphere")
    return Request(
        units=units,
        stages=stages,
        dispensable=dispensable,
        headers=meter.columns,
        headers_absent="note",
        defaults=meter.at,
    )


def predict_request(meter: Installation) -> Request:
    """The columns of `predict`."""
    return _meter_request(meter, predict_columns(meter), {("mass_flow",): lambda found: "volume_flow" not in found})


def flow_request(meter: Installation, timed: bool = False) -> Request:
    """The columns of `flow`."""
    stages: Stages = {
        stand_in_columns(meter): lambda found: meter.model.signal not in found,
        ("pulses", "pulse_total"): lambda found: not has_signal(meter, found),
        ("duration",): lambda found: not has_signal(meter, found) and "pulses" in found,
        ("time",): lambda found: (
            (is_counted(found) and "duration" not in found)
            or (timed and (has_signal(meter, found) or is_counted(found)))
        ),
    }
    return _meter_request(meter, meter_columns(meter), stages)


def pieces(
    path: Path | None, jobs: Jobs, compute: Callable[[list[Columns]], list[Table]], swept: Columns | None = None
) -> Iterator[Piece]:
    """Results for a file, or for constants and a sweep, where no row depends on another."""
    table = Opened.of(path, jobs, swept)

    def judged(rows: Rows, _ahead: Rows | None) -> Table:
        (result,) = compute(rows.columns)
        result = attrs.evolve(result, flags=with_faults(result.flags, rows.faults[0], rows.size))
        return with_given(result, table.feeds[0], rows.columns[0], swept or {})

    yield from worked(table, table.batches(), judged)


def worked(table: Opened, batches: Iterable[Rows], compute: Callable[[Rows, Rows | None], Table]) -> Iterator[Piece]:
    """Results from each batch and the one after it."""
    reader, feeds = table.reader, table.feeds
    for rows, ahead in itertools.pairwise(itertools.chain(prefetched(batches) if reader else batches, [None])):
        assert rows is not None
        try:
            result = compute(rows, ahead)  # first, since its own complaint is the more helpful
            if reader and not all(feed.binding.sources for feed in feeds):
                raise InputError('no column of it is used. Map one with --column "NAME=HEADER [unit]".')
        except InputError as error:
            if reader is None:
                raise
            has = f" The file has: {', '.join(reader.headers)}." if "--column" in str(error) else ""
            raise InputError(f"{reader.path}: {error}{has}") from error.__cause__
        yield Piece(attrs.evolve(result, notes=(*rows.notes, *result.notes)), rows.kept, rows.progress, rows.columns[0])


def read_whole(path: Path | None, request: Request, inputs: Inputs, swept: Columns | None = None) -> Piece:
    """A table that is wanted all at once."""
    parts = list(pieces(path, [(request, inputs)], lambda _: [Table({})], swept))
    frames = [part.kept for part in parts if part.kept is not None]
    shown = attrs.evolve(stacked([part.table for part in parts]), units=request.units)
    columns = gather(stacked([Table(part.columns) for part in parts]).columns, request.units, request.defaults)
    return Piece(shown, functools.reduce(lambda a, b: a.vstack(b), frames) if frames else None, columns=columns)


def with_given(result: Table, feed: Feed, columns: Columns, swept: Columns) -> Table:
    """The result, after the columns that --sweep and --at made."""
    names = [*swept, *("pressure" if name == GAUGE else name for name in feed.constants)]
    if not names:
        return result
    given = {name: columns[name] for name in names}
    return attrs.evolve(result, columns=given | result.columns, units={**feed.request.units, **result.units})


def side_by_side(tables: Mapping[str, Table]) -> Table:
    """Several meters' results as one. Each meter's name, unless it is empty, stands before its columns and flags."""
    if list(tables) == [""]:
        return tables[""]
    named = {f"{meter}." * bool(meter): table for meter, table in tables.items()}
    columns = {prefix + name: values for prefix, table in named.items() for name, values in table.columns.items()}
    units = {prefix + name: table.unit(name) for prefix, table in named.items() for name in table.columns}
    raised = {
        attrs.evolve(flag, name=prefix + flag.name): mask
        for prefix, table in named.items()
        for flag, mask in (table.flags.masks() if table.flags else {}).items()
    }
    notes = attributed((meter, note) for meter, table in tables.items() for note in table.notes)
    return Table(columns, units=units, flags=Flags.of(next(iter(tables.values())).rows, raised), notes=notes)
