"""Logs into flow: the meters, and the counters and totals that run on from batch to batch."""

import collections
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.logs.batches import Piece, flow_request, side_by_side, with_given, worked
from meterlab.logs.joining import joined
from meterlab.logs.lanes import Lane, NetLane, Wanted
from meterlab.logs.order import backwards, oldest_first
from meterlab.logs.rows import Jobs, Opened, Rows
from meterlab.logs.summing.averages import STEADY, Averages
from meterlab.logs.summing.totals import TOTAL_UNITS
from meterlab.metering.compound.parts import Compound, attributed, members
from meterlab.metering.installation import Installation
from meterlab.spec.table import Table, from_rows, rows_of
from meterlab.tables.given import Columns
from meterlab.units.conversion import System

if TYPE_CHECKING:
    import polars as pl


@attrs.frozen(kw_only=True)
class Reduction(Wanted):
    """How logs are to be turned into flow. It can be sent to another process."""

    meters: tuple[Installation | Compound, ...]
    timed: bool = False  # read the time, as for a plot
    join: bool = False  # the logs are parts of one

    def __attrs_post_init__(self) -> None:
        names = [meter.name for meter in self.meters]
        if len(set(names)) < len(names):
            raise InputError("a meter is named twice. Name each once.")
        for option, value in (("--rollover", self.rollover), ("--max-gap", self.max_gap)):
            if value is not None and not value > 0:
                raise InputError(f"{option} must be above zero.")

    @property
    def members(self) -> list[Installation]:
        """The meters that have a signal, each once."""
        return list({each.name: each for meter in self.meters for each in members(meter)}.values())

    def jobs(self) -> Jobs:
        """The columns that each meter reads, or each of its parts."""
        timed = self.summed or self.timed or self.join
        names = [
            (each, [meter.name, each.name, f"{meter.name}.{each.name}"] if each is not meter else [meter.name])
            for meter in self.meters
            for each in members(meter)
        ]
        among, jobs = {name for _, own in names for name in own}, []
        for meter, own in names:
            request, inputs = flow_request(meter, timed), self.inputs.for_meter(own, among)
            if len(names) > 1:  # a column that speaks for itself may be another meter's
                request = attrs.evolve(request, headers_absent="refuse")
            jobs.append((request, attrs.evolve(inputs, part=meter.name * (len(own) > 1))))
        return jobs

    def lanes(self, log: Opened, jobs: Jobs) -> list[Lane | NetLane]:
        """A fresh lane for each meter."""
        feeds, lanes = zip(jobs, log.feeds, strict=True), list[Lane | NetLane]()
        for meter in self.meters:
            own = [next(feeds) for _ in members(meter)]
            if isinstance(meter, Compound):
                lanes.append(NetLane(meter, self, [inputs.origins(feed) for (_, inputs), feed in own]))
            else:
                lanes.append(Lane(meter, self))
        return lanes

    def start(self) -> "Pass":
        """A fresh pass, for one log."""
        return Pass(self, Averages(self.average) if self.average else None)


@attrs.define
class Pass:
    """One log on its way through a reduction."""

    job: Reduction
    averages: Averages | None = None
    lanes: list[Lane | NetLane] = attrs.field(factory=list)
    began: tuple[str, float] | None = None  # the log's first time stamp as it is written, and in seconds
    _label: str | None = None  # the header that names the test points
    _rows: int = 0
    _falling: bool = False  # the file runs newest first

    def pieces(
        self, logs: Path | Sequence[Path] | None, swept: Columns | None = None, watch: Callable[[Piece], object] = id
    ) -> Iterator[Piece]:
        """The results, block by block: of one file in its own order, or of the parts of a log in the order of time.

        Test points come as one piece at the end. `watch` is shown each block of rows either way.
        """
        job, jobs = self.job, self.job.jobs()
        paths = [logs] if isinstance(logs, Path) else list(logs or ())
        if len(paths) > 1:
            log, blocks = joined(paths, jobs)
        else:
            log = Opened.of(paths[0] if paths else None, jobs, swept)
            blocks, self._falling = oldest_first(log) if log.clock else (log.batches(), False)
        if job.average:
            self._label = _label_header(log, job.average.by)
        self.lanes = job.lanes(log, jobs)
        results = worked(log, blocks, lambda rows, ahead: self._compute(log, rows, ahead))
        notes: dict[str, None] = {}
        for piece in map(_reversed, backwards(results)) if self._falling and not job.average else results:
            watch(piece)
            notes |= dict.fromkeys(piece.table.notes)
            if not job.average:
                yield piece
        if self.averages:
            yield _points(self.averages, self._label, tuple(notes), self.began[1] if self.began else 0.0)

    def _compute(self, log: Opened, rows: Rows, ahead: Rows | None) -> Table:
        self._rows += rows.size
        blocks = zip(rows.columns, ahead.columns if ahead else [{} for _ in log.feeds], rows.faults, strict=True)
        readings, tables, given = {}, {}, zip(log.feeds, rows.columns, strict=True)
        for lane in self.lanes:
            for part, reading in lane.reduce(blocks).items():
                name = ".".join(filter(None, [lane.meter.name * (len(self.lanes) > 1), part]))
                readings[f"{name}." * bool(name)], tables[name] = reading, reading.table
                if part or isinstance(lane, Lane):
                    tables[name] = with_given(reading.table, *next(given), log.swept or {})
        time = rows.timed.get("time")
        stamps = _stamps(log, rows) if self.averages or (self.job.timed and not self.began) else None
        if stamps is not None and time is not None and not self.began and np.isfinite(time).any():
            row = int(np.argmax(np.isfinite(time)))
            self.began = stamps[row], float(time[row])
        if self.averages:
            self.averages.add(readings, time, stamps, *rows.labels(self._label))
        return side_by_side(tables)

    def _number(self, row: int) -> int:
        """The place in the result, from 1, of a row that is counted from 0 in the order of time."""
        return self._rows - row if self._falling else row + 1

    def totals(self, system: System = "metric") -> Table:
        """One row for each meter, once every piece has been taken. The notes give amounts in this system's units."""
        totals = {lane.meter.name: lane.totals(system, self._number) for lane in self.lanes}
        rows: list[dict[str, Any]] = [{"meter": name, **row} for name, (row, _) in totals.items()]
        notes = attributed(said for _, own in totals.values() for said in own)
        return from_rows(rows, units=TOTAL_UNITS, title="Totals", notes=notes)


def _stamps(log: Opened, rows: Rows) -> "pl.Series | None":
    """The rows' clock times as text, if the log has such."""
    import polars as pl

    source = log.clock
    if source is None or source.stamps is None or rows.kept is None:
        return None
    if (header := source.stamps.times or source.header) not in rows.kept:
        return None
    if isinstance((column := rows.kept[header]).dtype, pl.Duration):
        return None
    return column.dt.to_string().str.replace(r"\.0+\b", "") if column.dtype.is_temporal() else column.cast(str)


def _label_header(log: Opened, by: str) -> str | None:
    if log.reader is None:
        raise InputError("--average works on the rows of a log. Give one.")
    if by == STEADY:
        return None
    if (header := log.reader.find(by)) is None:
        raise InputError(
            f'{log.reader.path}: --average names "{by}", and there is no such column. '
            f"Give {STEADY}, or one of: {', '.join(log.reader.headers)}."
        )
    return header


def _points(averages: Averages, header: str | None, notes: tuple[str, ...], zero: float) -> Piece:
    import polars as pl

    table = averages.table(steady=header is None, zero=zero)
    if not table.rows:
        mend = 'Widen --steady-band, as to "2 %", or shorten --steady-time.'
        notes += (f'"{header}" is empty in every row.' if header else f"The flow is nowhere steady. {mend}",)
    visits = collections.Counter(name for name, _, _ in averages.spans)
    if again := [f"{name} ({count:,} times)" for name, count in visits.items() if count > 1]:
        notes += (
            f'The log comes back to some points of "{header}", and each row is the mean of all the visits: '
            f"{', '.join(again[:5])}{' and others' * bool(again[5:])}. To keep them apart, give each visit a name of "
            "its own, or use --average steady.",
        )
    names = pl.DataFrame(pl.Series(header or "point", list(averages.labels), dtype=pl.String))
    if averages.stamps is not None and averages.stamps.name not in names:
        names = names.hstack([averages.stamps])
    return Piece(attrs.evolve(table, notes=notes), names, summary=True)


def _reversed(piece: Piece) -> Piece:
    back = slice(None, None, -1)
    read = {name: values[back] for name, values in piece.columns.items()}
    return Piece(rows_of(piece.table, back), None if piece.kept is None else piece.kept.reverse(), piece.progress, read)
