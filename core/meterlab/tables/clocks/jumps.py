"""Steps in a log's time that betray a changed clock or a misread date."""

import numpy as np

from meterlab.numerics.arrays import Array, Labels, Mask
from meterlab.tables.clocks.dates import shown
from meterlab.tables.clocks.stamps import SECOND, Stamps

_HOUR, _DAY = 3600.0, 86_400.0  # s
_MOST_NOTES = 2  # a year has two changes
_SEASONS = (3, 4, 9, 10, 11)  # the months in which clocks are changed


class Jumps:
    """Looks through a log's times, chunk after chunk, and keeps a note on the first few such steps."""

    def __init__(self, stamps: Stamps) -> None:
        self._stamps = stamps
        self._sign, self._usual = stamps.direction, abs(stamps.step)
        self._time = self._wall = self._step = np.nan
        self._hours: list[str] = []
        self._dates: list[str] = []

    @property
    def notes(self) -> list[str]:
        """What has been found so far."""
        return self._hours + self._dates

    def look(self, times: Array, wall: Array, lines: Labels, *, dated: bool, zoned: bool) -> None:
        """Take the next times in seconds, and what the clock showed at each. `zoned` stamps state their own zone."""
        steps = self._sign * np.diff(times, prepend=self._time)
        odd = np.flatnonzero((steps < -60) | (np.abs(steps - self._usual) > _HOUR - 120))
        step, earlier = steps[odd], np.where(odd > 0, steps[odd - 1], self._step)
        before, after = np.where(odd > 0, wall[odd - 1], self._wall), wall[odd]
        self._time, self._wall, self._step = times[-1], wall[-1], steps[-1]
        if not odd.size:
            return
        if not zoned:
            for row in np.flatnonzero(self._by_an_hour(step, earlier, after, dated))[: _MOST_NOTES - len(self._hours)]:
                self._hours.append(self._hour_note(lines[odd[row]], step[row] > self._usual, after[row], dated))
        if dated and not self._dates and self._usual < _DAY / 2:
            self._misread_dates(step, before, after, lines[odd])

    def _by_an_hour(self, step: Array, earlier: Array, wall: Array, dated: bool) -> Mask:
        slack = min(1.5 + 0.02 * self._usual, 60)
        exact = np.abs(np.abs(step - self._usual) - _HOUR) <= slack
        exact |= (np.abs(np.abs(step - earlier) - _HOUR) <= slack) & (earlier >= 0) & (earlier < _HOUR / 2)
        months = wall.astype("int64").astype("datetime64[us]").astype("datetime64[M]").astype("int64") % 12 + 1
        likely = ((wall / SECOND + _HOUR) % _DAY <= 5 * _HOUR) & (np.isin(months, _SEASONS) | (not dated))
        # In a slow log, a lost row is a jump of an hour too. In an uneven one, no jump is exact.
        found: Mask = exact & (likely | (self._usual < _HOUR / 2))
        return found | (likely & (step < -60) & (step >= -_HOUR) & (self._stamps.zone is None))

    def _hour_note(self, line: int, longer: bool, wall: float, dated: bool) -> str:
        when = f" ({shown(wall)})" if dated else ""
        found = f"At line {line}{when} the clock {'skips an hour' if longer else 'goes back by up to an hour'}"
        if not dated:
            return f"{found}. If that is summer time, add a column of dates and name the zone with --time-zone."
        if self._stamps.zone:
            return f"{found}, which summer time in {self._stamps.zone} does not explain. Check --time-zone."
        return f"{found}. If that is summer time, name the zone, as in --time-zone Europe/Berlin."

    def _misread_dates(self, step: Array, before: Array, after: Array, lines: Labels) -> None:
        """A log that runs through midnight into the same day of the next month, or of the next year."""
        whole_days = np.abs((step - self._usual + _DAY / 2) % _DAY - _DAY / 2) <= self._usual
        for row in np.flatnonzero(whole_days & (step > 26 * _DAY) & (step < 367 * _DAY))[:20]:
            one, other = shown(before[row]).date(), shown(after[row]).date()
            jump = f"At line {lines[row]} the date jumps from {one} to {other}."
            if (one.day, one.month) == (other.day, other.month):
                self._dates = [f"{jump} If the year is written first, say so with --date-order ymd."]
            elif one.day == other.day <= 12 and step[row] < 32 * _DAY:
                self._dates = [
                    f"{jump} Day and month may be swapped. Check --date-order, or if a spreadsheet converted the "
                    "dates, read the logger's own file."
                ]
            if self._dates:
                return
