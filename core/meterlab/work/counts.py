"""Frequency from pulse counts and time, carried across the batches of a log."""

from collections.abc import Collection

import attrs
import numpy as np

from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.errors import InputError, MissingColumnError
from meterlab.spec.flags import Flag, Flags
from meterlab.work.rows import Columns, unreadable

COUNT_COLUMNS = ("pulses", "pulse_total", "time", "duration")
NO_INTERVAL = Flag("no_interval", "no time has passed since an earlier count, or there is none", "blank")
TIME_REVERSED = Flag("time_reversed", "time runs backwards", "blank")
COUNTER_RESET = Flag("counter_reset", "the counter fell back; give --rollover if it wraps at a known count", "blank")
ROLLOVER = Flag("rollover", "the counter wrapped, and the count was carried over")
LONG_INTERVAL = Flag("long_interval", "a gap in the log precedes this row, whose frequency is a mean over the gap")
SHARED_INTERVAL = Flag("shared_interval", "the frequency includes the pulses of earlier rows with the same time")


def longest_interval(intervals: Array) -> float | None:
    """The interval beyond which a log has a gap: ten times the median of its first thousand."""
    usual = intervals[intervals > 0][:1000]
    return 10 * float(np.median(usual)) if usual.size else None


def is_counted(columns: Collection[str]) -> bool:
    """Whether pulse counts stand in for frequency."""
    return "frequency" not in columns and ("pulses" in columns or "pulse_total" in columns)


@attrs.define
class Counter:
    """Turns counts into frequency. A row's count belongs to the interval that ends at its time."""

    rollover: float | None = None
    max_gap: float | None = None
    uncounted: float = 0.0  # pulses that belong to no interval
    _time: float = np.nan  # of the last row that closed an interval
    _waiting: float = 0.0  # pulses counted since
    _waiting_shared: bool = False
    _totals: Array = attrs.field(factory=lambda: np.full(2, np.nan))  # the last two readable

    def frequency(self, columns: Columns) -> tuple[Array, Array, Flags]:
        """Each row's frequency, the length of its interval, and its flags."""
        name = "pulses" if "pulses" in columns else "pulse_total"
        readable = np.isfinite(columns[name])
        flags: dict[Flag, Mask] = {unreadable(name): ~readable}
        flags[Flag(f"negative_{name}", f"{name} is below zero", "blank")] = (name == "pulses") & (columns[name] < 0)
        counts = np.where(readable & (columns[name] >= 0), columns[name], np.nan)
        if name == "pulses" and "duration" in columns:
            duration = np.where(columns["duration"] > 0, columns["duration"], np.nan)
            return counts / duration, duration, Flags.of(counts.size, flags | {NO_INTERVAL: np.isnan(duration)})
        if "time" not in columns:
            raise InputError(f"{name} stands in for frequency only with time. {MissingColumnError('time')}")
        timed = np.isfinite(columns["time"])
        flags[unreadable("time")] = ~timed
        if name == "pulse_total":
            counts = self._increments(columns[name], readable, flags)
            timed = timed & readable
        frequency, duration = self._rates(counts, columns["time"], timed, flags)
        return frequency, duration, Flags.of(counts.size, flags)

    @property
    def lost(self) -> float:
        """The pulses that no row's frequency holds."""
        return self.uncounted + float(np.nan_to_num(self._waiting))

    def _increments(self, totals: Array, readable: Mask, flags: dict[Flag, Mask]) -> Array:
        """Each row's count since the last readable total: 0 for an unreadable row, NaN after a reset."""
        series = np.concatenate([self._totals, totals[readable]])
        self._totals = series[-2:]
        steps = np.diff(series)
        wrapped = np.zeros(steps.size, dtype=bool)
        if self.rollover is not None:
            if np.nanmax(series, initial=0) > self.rollover:
                raise InputError(
                    f"pulse_total reaches {np.nanmax(series):g}, past --rollover {self.rollover:g}. Raise it."
                )
            wrapped = steps < -self.rollover / 2
            steps = np.where(wrapped, steps + self.rollover, steps)
        # A total that dips for one row and comes back is a misreading, and its way back is no count.
        rebound = (np.diff(series)[:-1] < 0) & (series[2:] >= series[:-2])
        reset = (steps[1:] < 0) | rebound
        counts = np.zeros(totals.size)
        counts[readable] = np.where(reset, np.nan, np.nan_to_num(steps[1:]))
        for flag, rows in ((COUNTER_RESET, reset), (ROLLOVER, wrapped[1:] & ~reset)):
            flags[flag] = np.zeros(totals.size, dtype=bool)
            flags[flag][readable] = rows
        return counts

    def _rates(self, counts: Array, time: Array, timed: Mask, flags: dict[Flag, Mask]) -> tuple[Array, Array]:
        """A row with no new time hands its count on to the next row that has one."""
        duration = np.full(time.size, np.nan)
        duration[timed] = np.diff(time[timed], prepend=self._time)
        repeated = duration == 0
        closing = np.flatnonzero(timed & ~repeated)
        # Group i ends with closing row i; the last group is what is left waiting.
        starts = np.concatenate([[0], closing + 2])
        sums = np.add.reduceat(np.concatenate([[self._waiting], counts, [0.0]]), starts)
        shared = np.logical_or.reduceat(np.concatenate([[self._waiting_shared], repeated, [False]]), starts)
        self._waiting, self._waiting_shared = float(sums[-1]), bool(shared[-1])
        self._time = float(time[closing[-1]]) if closing.size else self._time
        self.max_gap = self.max_gap or longest_interval(duration)

        flags[TIME_REVERSED] = duration < 0
        flags[LONG_INTERVAL] = duration > (self.max_gap or np.inf)
        flags[SHARED_INTERVAL] = np.zeros(time.size, dtype=bool)
        flags[SHARED_INTERVAL][closing] = shared[:-1]
        flags[NO_INTERVAL] = timed & (np.isnan(duration) | repeated)
        duration[~(duration > 0)] = np.nan
        frequency = np.full(time.size, np.nan)
        frequency[closing] = sums[:-1] / duration[closing]
        self.uncounted += float(np.nansum(sums[:-1][np.isnan(duration[closing])]))
        inherited = Flag("unknown_count", "an earlier row of this interval has no usable count", "blank")
        flags[inherited] = np.isnan(frequency) & ~np.isnan(duration) & ~np.isnan(counts)
        return frequency, duration
