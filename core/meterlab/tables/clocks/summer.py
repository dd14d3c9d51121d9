"""From the clock on the wall to UTC, through the changes to and from summer time."""

from datetime import datetime, timedelta, tzinfo

import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array, Labels
from meterlab.tables.clocks.dates import floats, shown
from meterlab.tables.clocks.stamps import DAY, HOUR, MINUTE, SECOND, Stamps
from meterlab.tables.clocks.zones import ABBREVIATIONS, find_zone


def _asked(zone: tzinfo, walls: Array, fold: int) -> Array:
    offsets = (zone.utcoffset(shown(wall).replace(fold=fold)) or timedelta() for wall in walls.tolist())
    return np.array([offset.total_seconds() * SECOND for offset in offsets])


def offsets(zone: tzinfo, wall: Array) -> tuple[Array, Array]:
    """A zone's lead on UTC at each time, by the rule before a change and by the rule after it.

    The first is the greater in an hour that the clock shows twice, and the lesser in one that it skips.
    """
    days, index = np.unique(wall // DAY * DAY, return_inverse=True)
    opening, closing = _asked(zone, days, 0), _asked(zone, days + DAY, 1)
    before, after = opening[index], opening[index]
    if (changing := (opening != closing)[index]).any():
        minutes, index = np.unique(wall[changing] // MINUTE * MINUTE, return_inverse=True)
        before[changing], after[changing] = _asked(zone, minutes, 0)[index], _asked(zone, minutes, 1)[index]
    return before, after


class WallClock:
    """Finds the offsets of stamps in a zone, chunk after chunk. The order of the rows settles a repeated hour."""

    def __init__(self, stamps: Stamps, zone: str) -> None:
        self._name, self._zone = zone, find_zone(zone)
        self._sign, self._step = stamps.direction, abs(stamps.step) * SECOND
        self._last, self._passed = np.nan, stamps.second_pass

    def offsets(self, wall: Array, lines: Labels) -> Array:
        """The lead on UTC of each of the next stamps."""
        before, after = offsets(self._zone, wall)
        self._refuse_skipped(wall, before, after, lines)
        steps = self._sign * np.diff(wall, prepend=self._last)
        self._last = wall[-1]
        twice = np.flatnonzero(before > after)
        if not twice.size:
            self._passed = False
            return before
        shift, steps = (before - after)[twice], steps[twice]
        entering = (np.diff(twice, prepend=-1) > 1) | (np.abs(steps) > 2 * shift)
        # The clock was set back where it runs backwards, or where that makes a short step the usual one.
        set_back = (steps < -MINUTE) & (steps >= -shift)
        set_back |= (self._step > shift / 2) & (np.abs(steps + shift - self._step) < MINUTE)
        turns = np.cumsum(set_back) + self._passed
        passed = turns > np.maximum.accumulate(np.where(entering, turns - set_back, 0))
        self._passed = bool(passed[-1] and twice[-1] == wall.size - 1)
        later = twice[passed != (self._sign < 0)]
        before[later] = after[later]
        return before

    def _refuse_skipped(self, wall: Array, before: Array, after: Array, lines: Labels) -> None:
        """A logger may be a moment late in changing its clock, but no more."""
        rows = np.flatnonzero(before < after)
        earlier, later = offsets(self._zone, wall[rows] - MINUTE)
        for row in rows[earlier < later][:1]:
            hours, minutes = divmod(round(abs(before[row]) / MINUTE), 60)
            standard = f"UTC{'-' if before[row] < 0 else '+'}{hours:02}:{minutes:02}"
            raise InputError(
                f"line {lines[row]}: there is no {shown(wall[row])} in {self._name}, where the clocks went forward. If "
                f"the logger ignores summer time, use --time-zone {standard}."
            )


class Abbreviations:
    """Finds the offsets of stamps that end in CET, EDT and the like, chunk after chunk."""

    def __init__(self, zone: str | None) -> None:
        self._zone = None if zone is None else find_zone(zone)
        self._seen: dict[str, None] = {}

    def offsets(self, names: pl.Series, day: float) -> Array:
        """The lead on UTC of each stamp, on or near a day. It is NaN if the abbreviation does not settle it."""
        known = {name: hours * HOUR for name, hours in ABBREVIATIONS.items()}
        if self._zone is not None:  # its own use of a name comes first: CST is also China's
            for month in (1, 7):
                moment = datetime(shown(day).year, month, 15, tzinfo=self._zone)
                known[moment.tzname() or ""] = (moment.utcoffset() or timedelta()).total_seconds() * SECOND
        self._seen |= dict.fromkeys(names.drop_nulls().unique(maintain_order=True).head(100))
        if len(self._seen) > 1 and self._zone is None and not self._seen.keys() <= known.keys():
            raise InputError(
                f"the stamps are in {' and '.join(list(self._seen)[:4])}, which do not settle the zone. Name it, as "
                "in --time-zone Europe/Dublin."
            )
        return floats(names.replace_strict(known, default=None, return_dtype=pl.Float64))
