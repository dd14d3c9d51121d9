"""Letting a reading stand for a while: empty cells filled forward in time, and tags brought to another's times."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from meterlab.numerics.arrays import Array
from meterlab.tables.channels.channel import Readings

_SLACK = 1e-6  # s, the finest step of a stamp


@attrs.define
class Holder:
    """Fills a column's empty cells from the last reading above them, if that is at most `hold` seconds old."""

    hold: float
    _time: float = np.nan
    _last: Readings = attrs.field(factory=lambda: Readings(np.full(1, np.nan)))

    def filled(self, times: Array, readings: Readings) -> Readings:
        """The next rows, filled."""
        times, known = np.append(self._time, times), self._last.then(readings)
        latest = np.zeros(times.size, dtype=np.intp)
        latest[readings.written() + 1] = readings.written() + 1
        latest = np.maximum.accumulate(latest)
        self._time, self._last = times[latest[-1]], known.taken(latest[-1:])
        age = times - times[latest]
        stands = (latest == np.arange(times.size)) | ((age >= 0) & (age <= self.hold + _SLACK))
        return known.taken(np.where(stands, latest, -1)[1:])


@attrs.define
class Follower:
    """A channel that is read alongside the rows, by its own times. It keeps only the readings near those rows."""

    parts: Iterator[tuple[Array, Readings]]
    hold: float
    times: Array = attrs.field(factory=lambda: np.empty(0))
    _known: Readings = attrs.field(factory=lambda: Readings(np.empty(0)))
    _recent: Array = attrs.field(factory=lambda: np.empty(0))  # the last few times in the order of the file
    _trend: int = 0  # steps forward in time, less steps back

    def at(self, times: Array) -> Readings:
        """The latest reading at each time, if it is at most `hold` seconds old."""
        if np.isfinite(times).any():
            self._advance(float(np.nanmin(times)) - self.hold - _SLACK, float(np.nanmax(times)) + _SLACK)
        latest = np.searchsorted(self.times, times + _SLACK / 2, side="right") - 1
        stands = times - np.append(self.times, np.nan)[latest] <= self.hold + _SLACK / 2
        return self._known.taken(np.where(stands, latest, -1))

    def _is_past(self, start: float, end: float) -> bool:
        """Whether the readings have gone beyond these times. One wrong stamp does not show that."""
        beyond = self._recent < start if self._trend < 0 else self._recent > end
        return self._trend != 0 and beyond.size == 3 and bool(beyond.all())

    def _advance(self, start: float, end: float) -> None:
        while not self._is_past(start, end):
            if (part := next(self.parts, None)) is None:
                return
            rows = part[1].written()
            rows = rows[np.isfinite(part[0][rows])]
            recent = np.append(self._recent, part[0][rows])
            self._recent, self._trend = recent[-3:], self._trend + int(np.sign(np.diff(recent)).sum())
            times, known = np.append(self.times, part[0][rows]), self._known.then(part[1].taken(rows))
            kept = np.flatnonzero(times <= end if self._trend < 0 else (times >= start) | (not self._trend))
            kept = kept[np.argsort(times[kept], kind="stable")]
            self.times, self._known = times[kept], known.taken(kept)


def is_sparse(empty: int, rows: int) -> bool:
    """Whether so many cells are empty that the channel must be slower than the rows."""
    return empty > 1 and empty >= 0.4 * rows


def hold_note(header: str, written: Array, times: Array) -> str:
    """Advice for a channel that has readings only at the times `written`."""
    steps = np.diff(np.unique(written[np.isfinite(written)]))
    usual = float(np.median(steps)) if steps.size else float(np.ptp(times[np.isfinite(times)])) / 2
    needed = max(2 * usual, float(steps[steps <= 10 * usual].max(initial=0)), 0.001)
    digit = 10.0 ** math.floor(math.log10(needed))
    return (
        f'"{header}" has no reading at the time of many rows. If each of its readings stands until the next, say for '
        f'how long: --hold "{math.ceil(needed / digit - 1e-9) * digit:g} s".'
    )
