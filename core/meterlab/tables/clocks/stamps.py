"""What is settled about a column of times before it is read."""

import re

import attrs
import numpy as np

from meterlab.numerics.arrays import Array
from meterlab.tables.clocks.zones import ABBREVIATIONS, zone_in

# While times are read, they are whole microseconds in float64, which holds them exactly until the year 2255.
SECOND = 1e6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR


@attrs.frozen
class Epoch:
    """Times that are written as a count since some moment."""

    name: str
    unit: str
    tick: float  # the seconds in one count
    zero: float = 0.0  # that moment, in seconds since 1970
    local: bool = False  # the count follows the clock on the wall, and not UTC


@attrs.frozen(kw_only=True)
class Stamps:
    """How a column of clock times or date stamps is written."""

    times: str | None = None  # the header of the clock times, if the column that was asked for has only their dates
    dates: tuple[str, ...] = ()  # the header of a separate column of dates, or those of its parts, year first
    carried: bool = False  # the separate dates are mostly blank, or may be only the day on which the log began
    fraction: tuple[str, int] | None = None  # the header of a column of parts of a second, and how many make one
    ending: str | None = None  # the header of a column of AM and PM, or of zones, that completes the times
    order: str = "mdy"  # of the numbers in 03/04/25
    swapped: bool = False  # a spreadsheet exchanged day and month in the dates that it converted
    minutes_first: bool = False  # 12:34 is minutes and seconds
    figures: int | None = None  # 4 for a time written as hhmm, and 6 for hhmmss
    epoch: Epoch | None = None
    day_unit: float | None = None  # for a time of day that is a plain number: the seconds in its unit
    zone: str | None = None  # of the stamps that have no offset
    second_pass: bool = False  # the first row lies in an hour that the clock showed twice, on its last pass
    duration: bool = False  # a length of time, which knows no midnight
    elapsed: bool = False  # a stopwatch, which may be set back at any time
    step: float = 0.0  # the usual seconds from one stamp to the next, negative if the newest comes first
    origin: float | None = None  # time zero in seconds since 1970, if the stamps have dates

    @property
    def falling(self) -> bool:
        """Whether the newest row comes first."""
        return self.step < 0

    @property
    def direction(self) -> int:
        """The sign of a step from one row to the next."""
        return -1 if self.falling else 1

    @property
    def lap(self) -> float:
        """The microseconds after which a clock that shows no date begins again."""
        return HOUR if self.minutes_first else DAY


def is_newest_first(time: Array) -> bool:
    """Whether time mostly falls in a log's first rows."""
    steps = np.diff(time[np.isfinite(time)][:10_000])
    return bool(np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0))


def is_clock_format(unit: str) -> bool:
    """Whether what stands in a unit's place says how times are written, as hh:mm:ss, UTC and CET do."""
    if re.search(r"(?i)h:m|m:s|yy|^(?:utc|gmt|local|iso ?8601)$", unit):
        return True
    zone = zone_in(unit)
    return (zone is not None and zone.upper() == unit.upper()) or (len(unit) > 2 and unit in ABBREVIATIONS)
