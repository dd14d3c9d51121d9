"""Clock times and date stamps, as seconds since the midnight that began the log."""

import numpy as np

from meterlab.numerics.arrays import Array, Labels
from meterlab.tables.clocks.dates import SERIAL_ZERO
from meterlab.tables.clocks.jumps import Jumps
from meterlab.tables.clocks.moments import Moments, moments_in
from meterlab.tables.clocks.stamps import DAY, MINUTE, SECOND, Stamps
from meterlab.tables.clocks.summer import Abbreviations, WallClock
from meterlab.tables.source import Chunk


class Clock:
    """Turns one column into seconds, chunk after chunk."""

    def __init__(self, header: str, stamps: Stamps) -> None:
        self._header, self._stamps = header, stamps
        self._origin = None if stamps.origin is None else stamps.origin * SECOND
        self._wall_clock = WallClock(stamps, stamps.zone) if stamps.zone and stamps.origin is not None else None
        self._abbreviations, self._jumps = Abbreviations(stamps.zone), Jumps(stamps)
        self._last = self._date = np.nan
        self._laps = self._laps_at_date = 0.0
        self._dates_move = False

    @property
    def notes(self) -> list[str]:
        """What the user should know of the times that have been read so far."""
        return self._jumps.notes

    def seconds(self, chunk: Chunk) -> Array:
        """The times of the next chunk, with NaN for a cell that is not one."""
        found = moments_in(chunk.frame, self._header, self._stamps)
        if chunk.broken is not None:
            found.clock[chunk.broken] = np.nan
        if self._stamps.duration:
            return _lengths(found) / SECOND
        if self._stamps.carried:
            self._carry_dates(found)
        wall = found.clock if self._origin is None else found.days + found.clock
        good = np.isfinite(wall)
        if not good.any():
            return wall
        rows = slice(None) if good.all() else good
        wall, lines = wall[rows], chunk.lines[rows]
        offset, zoned = self._offsets(found, rows, wall, lines)
        since = wall + self._midnights(wall) if self._origin is None else wall - self._origin
        times = (since - offset) / SECOND
        if not (self._stamps.elapsed or self._stamps.minutes_first):
            self._jumps.look(times, wall, lines, dated=self._origin is not None, zoned=zoned)
        seconds = np.full(good.size, np.nan)
        seconds[rows] = times
        return seconds

    def _offsets(self, found: Moments, rows: slice | np.ndarray, wall: Array, lines: Labels) -> tuple[Array, bool]:
        """Each stamp's lead on UTC, and whether all of them state it themselves."""
        offset = found.offset
        if found.names is not None:
            offset = np.where(np.isnan(offset), self._abbreviations.offsets(found.names, self._origin or 0), offset)
        offset = offset[rows]
        bare = np.isnan(offset)
        if self._wall_clock is not None and bare.any():
            offset[bare] = self._wall_clock.offsets(wall[bare], lines[bare])
        else:
            offset[bare] = 0
        return offset, not bare.any()

    def _midnights(self, clock: Array) -> Array:
        """The time to add for the midnights that have passed: a step of over 12 hours against the log's direction."""
        stamps = self._stamps
        lap, sign = stamps.lap, stamps.direction
        before = np.concatenate([[self._last], clock[:-1]])
        longest = max(2 * SECOND * abs(stamps.step), MINUTE) if stamps.elapsed else lap / 2
        passed = (sign * (clock - before) + lap < min(longest, lap / 2)) & (np.maximum(before, clock) <= lap)
        laps: Array = self._laps + sign * lap * np.cumsum(passed)
        self._last, self._laps = clock[-1], laps[-1]
        return laps

    def _carry_dates(self, found: Moments) -> None:
        """Date each row by the last date above it, and the midnights since.

        A date that has never changed may be only the one on which the log began, so its repeats say nothing.
        """
        rows = np.flatnonzero(np.isfinite(found.clock))
        if not rows.size:
            return
        laps = np.concatenate([[self._laps_at_date], self._midnights(found.clock[rows])])
        days = np.concatenate([[self._date], found.days[rows]])
        written = np.flatnonzero(np.isfinite(days))
        changes = np.diff(days[written], prepend=np.nan)
        moving = np.logical_or.accumulate(np.abs(changes) > 0) | self._dates_move
        self._dates_move = bool(moving.any())
        new = written[(changes != 0) | moving]
        anchors = np.zeros(days.size, dtype=np.intp)
        anchors[new] = new
        anchors = np.maximum.accumulate(anchors)
        found.days[rows] = (days[anchors] + laps - laps[anchors])[1:]
        self._date, self._laps_at_date = days[anchors[-1]], laps[anchors[-1]]


def _lengths(found: Moments) -> Array:
    """Durations. Excel shows one of over 24 hours as a moment early in 1900, and any other date makes no length."""
    days = found.days - SERIAL_ZERO - DAY
    return found.clock + np.where(np.isnan(days), 0, np.where(days < 60 * DAY, np.maximum(days, 0), np.nan))
