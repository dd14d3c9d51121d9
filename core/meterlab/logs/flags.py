"""What can be said of a row because of the rows around it."""

from collections.abc import Callable

from meterlab.numerics.arrays import Mask
from meterlab.spec.flags import Flag, Flags

OPENING = Flag("no_interval", "the first reading only opens the first interval", "blank")
NO_INTERVAL = Flag("no_interval", "no time has passed since an earlier count", "blank")
TIME_REVERSED = Flag("time_reversed", "time runs backwards", "blank")
MISREAD_TIME = Flag("misread_time", "the time is out of order with the rows on either side", "blank")
REPEATED_COUNT = Flag("repeated_row", "earlier rows cover this time already, so it counts once", "blank")
REPEATED_ROW = Flag(REPEATED_COUNT.name, REPEATED_COUNT.meaning)
REPEATED_TIME = Flag("repeated_time", "the clock is too coarse for the rows, so the totals are rough at either end")
UNTIMED = Flag("untimed", "the row's time is unreadable or out of order, so the totals pass over it")
MISREAD_TOTAL = Flag("misread_pulse_total", "the readings before and after do not bear this one out", "blank")
AFTER_MISREADING = Flag("after_misreading", "the frequency is a mean since the last reading that was believed")
COUNTER_RESET = Flag(
    "counter_reset",
    "the counter fell or leapt, and went on from there; give --rollover if it wraps at a known count",
    "blank",
)
UNKNOWN_COUNT = Flag("unknown_count", "an earlier row of this interval has no usable count", "blank")
ROLLOVER = Flag("rollover", "the counter wrapped, and the count was carried over")
HIDDEN_WRAP = Flag("hidden_wrap", "the counter may have wrapped unseen in the gap before this row")
LONG_INTERVAL = Flag("long_interval", "a gap in the log precedes this row, whose frequency is a mean over the gap")
COUNTED_GAP = Flag("long_interval", "the frequency is a mean over a long interval, all of whose pulses were counted")
LOST_ROWS = Flag("lost_rows", "rows of pulses seem to be lost before this one, so its count is for one usual interval")
SHARED_INTERVAL = Flag("shared_interval", "the frequency includes the pulses of earlier rows that had no new time")
STANDING = Flag("stopped", "the counter stands still")

_ORDINARY = {flag.meaning for flag in (OPENING, ROLLOVER, COUNTED_GAP, STANDING)}


def is_fault(flag: Flag) -> bool:
    """Whether a flag tells of more than a sound counter's ordinary life."""
    return flag.meaning not in _ORDINARY  # with several meters, the names have prefixes


def rows_with(flags: Flags, test: Callable[[Flag], bool]) -> Mask:
    """The rows that have any flag which passes a test."""
    rows: Mask = flags.bits & sum(1 << bit for bit, flag in enumerate(flags.legend) if test(flag)) != 0
    return rows
