"""The rows of a log in time: which of them appear twice, and whose times can be used."""

import attrs
import numpy as np
from numpy.typing import NDArray

from meterlab.numerics.arrays import Array, Labels, Mask
from meterlab.tables.given import Columns

Marks = NDArray[np.uint64]
_OLD_ROWS = 50_000  # how many rows are remembered from before the last block


def picked(rows: Mask) -> Mask | slice:
    """An index for some rows, which copies nothing if they are all the rows."""
    return slice(None) if rows.all() else rows


def spread(values: Mask, rows: Mask) -> Mask:
    """A mask of some rows as one of all rows."""
    if values.size == rows.size:
        return values
    whole = np.zeros(rows.size, dtype=bool)
    whole[rows] = values
    return whole


def fingerprints(columns: Columns) -> Marks:
    """A number for each row, which is the same for rows of the same time and readings."""
    marks = np.zeros(len(columns["time"]), dtype=np.uint64)
    for name in sorted(columns):
        marks = (marks ^ np.nan_to_num(columns[name] + 0.0, nan=np.pi).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        marks ^= marks >> np.uint64(29)
    return marks


@attrs.define
class Memory:
    """The rows that have gone by: all of the last block, and an even sample of the rest."""

    _last: Columns | None = None
    _times: Array = attrs.field(factory=lambda: np.zeros(0))
    _marks: Marks = attrs.field(factory=lambda: np.zeros(0, dtype=np.uint64))
    _stride: int = 128

    def add(self, columns: Columns) -> None:
        """Remember a block."""
        if self._last is not None:
            sample = {name: values[:: self._stride] for name, values in self._last.items()}
            self._times = np.concatenate([self._times, sample["time"]])
            self._marks = np.concatenate([self._marks, fingerprints(sample)])
            if self._times.size > _OLD_ROWS:
                self._times, self._marks, self._stride = self._times[::2], self._marks[::2], 2 * self._stride
        self._last = columns

    def rows(self) -> tuple[Array, Marks]:
        """The time and fingerprint of each row that is remembered."""
        if self._last is None:
            return self._times, self._marks
        return np.concatenate([self._times, self._last["time"]]), np.concatenate(
            [self._marks, fingerprints(self._last)]
        )


@attrs.frozen(eq=False)
class Times:
    """The times of a block's rows, followed by those of the next block's."""

    time: Array
    rows: int  # of the block itself
    repeated: Mask  # the row has appeared before
    misread: Mask  # its time does not lie between those of its neighbours
    usable: Mask  # it is neither, and its time could be read
    usual: float  # the log's usual interval, or NaN
    regular: bool  # whether nearly all intervals are the usual one


@attrs.define
class Timeline:
    """Follows a log's time from block to block."""

    _memory: Memory = attrs.field(factory=Memory)
    _written: float = np.nan  # the last time that could be read
    _first: float = np.nan  # the earliest
    _kept: float = np.nan  # the last of a row that was no repeat
    _repeating: bool = False  # whether the last block ended among repeats
    _usual: float = np.nan
    _regular: bool = False

    def follow(self, columns: Columns, ahead: Columns) -> Times:
        """Take in a block, with a look at the next."""
        rows, time = len(columns["time"]), np.concatenate([columns["time"], ahead.get("time", ())])
        repeated, misread = np.zeros((2, time.size), dtype=bool)
        usable = np.isfinite(time)
        if np.isnan(self._first) and usable.any():
            self._first = float(time[usable.argmax()])
        rising = (time[1:] > time[:-1]).all() and not (time[:1] <= self._written).any()
        if self._repeating or not rising:
            both = {name: np.concatenate([values, ahead.get(name, ())])[usable] for name, values in columns.items()}
            repeated[usable] = self._repeats(both, int(usable[:rows].sum()))
            usable &= ~repeated
            series = np.concatenate([[self._kept], time[usable], [np.nan]])
            earlier, own, later = series[:-2], series[1:-1], series[2:]
            misread[usable] = (earlier <= later) & ((own < earlier) | (own > later))
        self._written = _last(time[:rows], usable[:rows] | repeated[:rows], self._written)
        self._kept = _last(time[:rows], usable[:rows], self._kept)
        self._memory.add(columns)
        usable &= ~misread
        if np.isnan(self._usual):
            intervals = np.diff(time[usable])
            if (intervals := intervals[intervals > 0][:1000]).size:
                self._usual = float(np.median(intervals))
                self._regular = bool(np.mean(abs(intervals / self._usual - 1) < 0.1) >= 0.7)
        return Times(time, rows, repeated, misread, usable, self._usual, self._regular)

    def _repeats(self, columns: Columns, rows: int) -> Mask:
        """The rows that appear for a second time. The first `rows` are this block's, and the rest the next's."""
        steps, marks = np.diff(columns["time"], prepend=self._written), fingerprints(columns)
        old_times, old_marks = self._memory.rows()
        repeated = np.zeros(steps.size, dtype=bool)
        if (steps < 0).any() or self._repeating:
            run = np.cumsum(steps < 0, dtype=np.intp)  # each step back in time starts a new run of rows
            same, known = _seen(old_marks, marks, run), _seen(old_times, columns["time"], run)
            replays = self._replays(columns, steps, run, same, known)
            repeated = self._replayed(columns["time"], steps, run, same, replays, first_block=not old_times.size)
        self._repeating = bool(repeated[rows - 1]) if rows else self._repeating
        return repeated | _doubled(columns, steps, marks, old_marks[-1:])

    def _replays(self, columns: Columns, steps: Array, run: Labels, same: Mask, known: Mask) -> Mask:
        """Whether each run goes over earlier rows again, and is not the work of a clock that was set back.

        An earlier run has the `same` rows, and has rows at the `known` times.
        """
        time = columns["time"]
        ends = np.concatenate([[self._written], time[:-1]])[steps < 0]  # an export's last row may be cut short
        differing = np.bincount(run, known & ~same & ~np.isin(time, ends), 1)
        # Idle rows agree in any two logs, so only rows whose readings change can excuse a few that differ.
        excused = np.bincount(run, same & _changes(columns), 1) / 5
        replays: Mask = (np.bincount(run, same, 1) > 0) & (differing <= excused)
        replays[0] = self._repeating
        return replays

    def _replayed(
        self, time: Array, steps: Array, run: Labels, same: Mask, replays: Mask, *, first_block: bool
    ) -> Mask:
        """The rows of each replay, until its time passes where the log had been."""
        repeated, starts = np.zeros(time.size, dtype=bool), np.searchsorted(run, np.arange(replays.size + 1))
        reached = self._kept
        for each in np.flatnonzero(replays).tolist():
            part = slice(starts[each], starts[each + 1])
            if part.start and not repeated[part.start - 1]:
                reached = time[part.start - 1]
            own = (time[part] < reached) | ((time[part] == reached) & (same[part] | (steps[part] > 0)))
            if each and time[part.start] < self._first:  # an older export follows a newer one
                if time[part.stop - 1] < reached or not first_block:
                    own &= time[part] > self._first
                else:  # and holds all of it, so it is the newer one that is left out
                    own[:], repeated[: part.start] = False, True
                self._first = float(time[part.start])
            elif part.start > 1 and own.sum() == 1 < own.size and time[part.start] < time[part.start - 2]:
                continue  # one row far back in time is as likely a wild stamp, and is flagged as that
            repeated[part] = own
        return repeated


def _doubled(columns: Columns, steps: Array, marks: Marks, before: Marks) -> Mask:
    """Rows that were written twice running. Under a coarse clock, rows may share a time and agree by chance."""
    doubled: Mask = marks == np.concatenate([before if before.size else ~marks[:1], marks[:-1]])[: marks.size]
    shared, moved = np.count_nonzero(steps == 0), steps > 0
    if not doubled.any() or doubled.sum() < 0.95 * shared or not moved.any():
        return np.zeros(steps.size, dtype=bool)
    if 5 * shared < steps.size:
        long = steps > 1.5 * np.median(steps[moved])
        return doubled & ~np.roll(long, 1) & ~np.roll(long, -1)  # or else one stamp was only early or late
    # Many rows share times. That they agree is no chance if the readings do change from one time to the next.
    return doubled & bool(_changes(columns).sum() >= 3 and doubled.sum() == shared)


def _changes(columns: Columns) -> Mask:
    """The rows whose readings are not those of the row before."""
    changed = np.zeros(len(columns["time"]), dtype=bool)
    for name in columns.keys() - {"time"}:
        changed[1:] |= abs(np.diff(columns[name])) > 0
    return changed


def _seen(old: Array | Marks, new: Array | Marks, run: Labels) -> Mask:
    """Whether each new value stands in an earlier run too. The old values belong to run 0."""
    runs = np.concatenate([np.zeros(old.size, dtype=run.dtype), run])
    _, first, inverse = np.unique(np.concatenate([old, new]), return_index=True, return_inverse=True)
    seen: Mask = runs[first][inverse[old.size :]] < run
    return seen


def _last(values: Array, kept: Mask, otherwise: float) -> float:
    return float(values[kept.size - 1 - kept[::-1].argmax()]) if kept.any() else otherwise
