"""What can be said of a row because of the rows around it."""

from collections.abc import Callable

from meterlab.metering.chain import is_stopped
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
COUNTER_RESET = Flag("counter_reset", "the counter fell or leapt, and went on from there", "blank")
RESET_OR_WRAP = Flag(
    "counter_reset", "the counter fell, and went on from there; give --rollover if it wraps at a known count", "blank"
)
STALE_COUNT = Flag(
    "stale_count",
    "the counter stands still and then catches up, as when it is refreshed less often than the log is written; its "
    "pulses are spread over those rows, so trust the totals and --average, and not the single rows",
)
UNKNOWN_COUNT = Flag("unknown_count", "an earlier row of this interval has no usable count", "blank")
ROLLOVER = Flag("rollover", "the counter wrapped, and the count was carried over")
HIDDEN_WRAP = Flag("hidden_wrap", "the counter may have wrapped unseen in the gap before this row")
LONG_INTERVAL = Flag("long_interval", "a gap in the log precedes this row, whose frequency is a mean over the gap")
COUNTED_GAP = Flag("long_interval", "the frequency is a mean over a long interval, all of whose pulses were counted")
LOST_ROWS = Flag("lost_rows", "rows of pulses seem to be lost before this one, so its count is for one usual interval")
SHARED_INTERVAL = Flag("shared_interval", "the frequency includes the pulses of earlier rows that had no new time")
STANDING = Flag("stopped", "the counter stands still")
DROPOUT = Flag(
    "dropout",
    "the signal falls from full flow to zero in one row and comes back as suddenly, as when a pickup fails; the rows "
    "count as no flow, so if the flow went on, delete them and bridge the gap with --max-gap",
)

_ORDINARY = {flag.meaning for flag in (OPENING, ROLLOVER, COUNTED_GAP, STANDING)}


def stuck(name: str) -> Flag:
    """The flag of a channel that has stopped following what it measures."""
    return Flag(
        f"stuck_{name}",
        f"{name} is noisy, and then repeats to the last digit, as when a sensor or its link fails; the rows are "
        "worked as they stand, so check that channel",
    )


def is_of_sensor(flag: Flag) -> bool:
    """Whether a flag tells of a sensor that may have failed."""
    return flag in (DROPOUT, stuck(flag.name.removeprefix("stuck_")))


def is_doubt(flag: Flag) -> bool:
    """Whether a flag tells of more than a stop, or a counter's start or wrap."""
    return not is_stopped(flag) and flag.meaning not in (OPENING.meaning, ROLLOVER.meaning)


def is_fault(flag: Flag) -> bool:
    """Whether a flag tells of more than a sound counter's ordinary life."""
    return flag.meaning not in _ORDINARY  # with several meters, the names have prefixes


def rows_with(flags: Flags, test: Callable[[Flag], bool]) -> Mask:
    """The rows that have any flag which passes a test."""
    rows: Mask = flags.bits & sum(1 << bit for bit, flag in enumerate(flags.legend) if test(flag)) != 0
    return rows
