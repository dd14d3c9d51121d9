"""Consecutive rows of a table, and the pass through a file that makes them."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import chain

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array, Mask
from meterlab.tables.binding import Binding, ColumnSource
from meterlab.tables.channels.channel import Channel, Readings
from meterlab.tables.channels.holding import Follower, Holder, hold_note, is_sparse
from meterlab.tables.channels.long_form import LongForm, interleaved, mixture_note
from meterlab.tables.clocks.clock import Clock
from meterlab.tables.clocks.stamps import is_newest_first
from meterlab.tables.faults import Fault
from meterlab.tables.given import RUNNING
from meterlab.tables.numbers import Numbers
from meterlab.tables.source import Chunk
from meterlab.units.conversion import STANDARD_ATMOSPHERE

Key = tuple[str, ColumnSource]  # a quantity's name, and where it is
_NUMBER = r"^[-+−]?\d*[.,]?\d+(?:$|[^-/.,:\d])"


@attrs.frozen(slots=False, eq=False)
class Batch:
    """Consecutive rows of a table."""

    _chunk: Chunk
    _numbers: Numbers
    _readings: Mapping[Key, Readings]
    notes: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        """The number of rows."""
        return self._chunk.frame.height

    @property
    def progress(self) -> float:
        """The share of the file that has been read, this batch included."""
        return self._chunk.progress

    @cached_property
    def frame(self) -> pl.DataFrame:
        """All of the input's columns. Those of a text file or a sheet are text, with decimal points in numbers."""
        frame = self._numbers.plain(self._chunk)
        tags = {source.tag: readings.values for (_, source), readings in self._readings.items() if source.tag}
        beside = [pl.Series(tag, values, nan_to_null=True) for tag, values in tags.items()]
        return frame.hstack(beside) if len(beside) > 1 else frame

    def columns(self, binding: Binding, atmosphere: float = STANDARD_ATMOSPHERE) -> dict[str, Array]:
        """The bound quantities in SI, with NaN for a bad cell."""
        found = {name: self._readings[name, source].values for name, source in binding.sources.items()}
        beneath: float | Array = atmosphere
        if "atmosphere" in found:
            beneath = binding.sources["atmosphere"].conversion.to_si(found["atmosphere"])
        with np.errstate(over="ignore", invalid="ignore"):
            found = {name: binding.sources[name].conversion.to_si(values, beneath) for name, values in found.items()}
        for values in found.values():
            values[np.isinf(values)] = np.nan
        return found

    def faults(self, binding: Binding) -> list[Fault]:
        """Why cells of the bound quantities are blank or in doubt."""
        flags = {name: self._readings[name, source].flags for name, source in binding.sources.items()}
        return [Fault(flag, rows, name) for name, own in flags.items() for flag, rows in own.items()]

    def numberless(self, binding: Binding) -> Mask:
        """The rows with no number in any cell, such as a footer's. A date is no number."""
        cells = (pl.selectors.string() | pl.selectors.numeric()).cast(pl.String)
        found = [column.to_numpy() for column in self.frame.select(cells.str.contains(_NUMBER).fill_null(False))]
        rows: Mask = ~np.any([*found, *map(np.isfinite, self.columns(binding).values())], axis=0)
        return rows

    def labels(self, header: str) -> NDArray[np.str_]:
        """A column as text, with "" for an empty cell."""
        if header not in self.frame.columns:
            raise InputError(f'"{header}" is a tag, and only a column can label the rows. Name a column.')
        return np.array(self.frame[header].cast(pl.String).fill_null("").to_list(), dtype=np.str_)


@attrs.define
class _Column:
    """A bound column on one pass through its rows."""

    channel: Channel
    clock: Clock | None

    @classmethod
    def of(cls, channel: Channel) -> "_Column":
        source = channel.source
        return cls(channel, Clock(source.header, source.stamps) if source.stamps else None)

    def read(self, chunk: Chunk) -> Readings:
        if self.clock is None:
            return self.channel.read(chunk)
        return Readings.believed(self.clock.seconds(chunk), chunk.faults(self.channel.source.column))

    @property
    def dated(self) -> bool:
        stamps = self.channel.source.stamps
        return stamps is not None and (stamps.origin or 0) > 0


@attrs.define(kw_only=True)
class Passage:
    """One pass through a table.

    The rows are those of `lead`, a tag, if the table is in long form. `time` is what other tags are matched by, and
    what a held reading ages by.
    """

    channels: Mapping[Key, Channel]
    time: Key | None
    lead: str | None
    hold: float | None
    rows_of: Callable[[str | None], Iterator[Chunk]]
    numbers: Numbers
    long: LongForm | None
    _holders: dict[Key, Holder] = attrs.field(factory=dict)
    _followers: dict[Key, Follower] = attrs.field(factory=dict)
    _falling: bool | None = None
    _notes: dict[Key, str] = attrs.field(factory=dict)

    def batches(self) -> Iterator[Batch]:
        """The rows in order, a bounded number at a time."""
        columns = {key: _Column.of(channel) for key, channel in self.channels.items()}
        clocks = [column.clock for column in columns.values() if column.clock]
        for index, chunk in enumerate(self.rows_of(self.lead)):
            readings = {key: each.read(chunk) for key, each in columns.items() if key[1].tag in (None, self.lead)}
            if self.time:
                times = self.time[1].conversion.to_si(readings[self.time].values)
                if index == 0 and (mixed := interleaved(chunk.frame, times, columns[self.time].dated, self.long)):
                    self._notes[self.time] = self._mixture(*mixed)
                if self._falling is None and np.unique(times[:1000]).size > 1:
                    self._falling = is_newest_first(times)
                for key in columns:
                    readings[key] = self._at(times, key, readings.get(key), columns[self.time])
            said = [clock.notes for clock in clocks] + [channel.notes for channel in self.channels.values()]
            notes = tuple(dict.fromkeys(chain(*said, chunk.notes, self._notes.values())))
            yield Batch(chunk, self.numbers, readings, notes)

    def _mixture(self, header: str, names: list[str]) -> str:
        for name, source in self.channels:
            if self.long and (header, source.header) == (self.long.tag_header, self.long.value_header):
                return self.long.advice(name, source.unit, names)
        return mixture_note(header, names)

    def _at(self, times: Array, key: Key, own: Readings | None, clock: _Column) -> Readings:
        """A channel's readings at the rows' times. `own` is what the rows themselves hold of it."""
        hold = 0.0 if key[0] in RUNNING else self.hold or 0.0
        if own is None:
            found = self._follower(key, hold, clock).at(times)
        elif not hold:
            found = own
        elif not self._falling:
            found = self._holders.setdefault(key, Holder(hold)).filled(times, own)
        elif own.empty is None:
            found = own
        else:  # the earlier readings are further down the file
            held, rows = self._follower(key, hold, clock).at(times), np.arange(times.size)
            found = own.then(held).taken(np.where(own.empty, rows + times.size, rows))
        if not self.hold and key[0] not in RUNNING and key not in self._notes and found.empty is not None:
            written = self._followers[key].times if own is None else times[~found.empty]
            if is_sparse(int(found.empty.sum()), times.size) and written.size and np.isfinite(times).any():
                self._notes[key] = hold_note(key[1].header, written, times)
        return found

    def _follower(self, key: Key, hold: float, lead: _Column) -> Follower:
        def parts() -> Iterator[tuple[Array, Readings]]:
            clock = _Column.of(lead.channel)
            for chunk in self.rows_of(key[1].tag):
                times = clock.channel.source.conversion.to_si(clock.read(chunk).values)
                yield times, self.channels[key].read(chunk)

        return self._followers.setdefault(key, Follower(parts(), hold))
