"""The columns that complete a column of times: its dates, its parts of a second, and its AM, PM or zone."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from meterlab.tables.clocks.dates import days_in_any_order, floats
from meterlab.tables.clocks.stamps import DAY
from meterlab.tables.clocks.zones import ABBREVIATIONS
from meterlab.tables.columns.headers import name_words, words

_DATE_WORD = re.compile(r"dat[eoau]|^day$|^dag$|^tag$|^jour$|^dia$|fecha|päivä|дата|日")
_OTHER_DATE = re.compile(r"^cal|kalib|^due$|expir|^valid|^install|^export|^print|^next$|^firmware$|^version$")
_CALENDAR = ("year yr yyyy jahr jaar année año", "month mon mo monat maand mois mes", "day dd tag dag jour día dia")
_FRACTIONS = {
    1: {"s", "sec", "secs", "second", "seconds", "frac", "fraction"},
    1000: {"ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds", "millitm", "millisekunden"},
    1_000_000: {"us", "μs", "usec", "microsec", "microsecond", "microseconds"},
}
_DATE_START = r"^(?:\pL{2,10}[.,]* ){0,2}[0-9]{1,4}(?:[./ -]|[0-9]{4}|\pL|[0-9]$|,)"
_READING = re.compile(r"[+-]?(?:[0-9]{1,4}|[0-9]*[.,][0-9]+(?:[eE][+-]?[0-9]+)?)")
_YEARLESS = re.compile(r"[0-9]{1,2}[/-][0-9]{1,2}|[0-9]{1,2}-[A-Z][a-z]{2}|[0-9]{1,2}\.[0-9]{1,2}\.")
_BARE = r"(?:^|[ T])[0-9]{1,2}:[0-9:.,]+$"  # a time with nothing after it
_DAY_OF_YEAR = ("doy", "dayofyear", "julianday", "jday", "yday")
_CLOCK = r"^[0-9]{1,2}:[0-9]{2}(?:$|[^0-9])"


def is_plainly_date(header: str) -> bool:
    """Whether a header says "date" and no more."""
    return name_words(header) in (["date"], ["datum"])


def names_a_date(header: str) -> bool:
    """Whether a word of a header means a date."""
    return any(map(_DATE_WORD.search, name_words(header)))


def _text(column: pl.Series, rows: int = 50) -> pl.Series:
    readable = column.dtype in (pl.String, pl.Date, pl.Datetime, pl.Time) or column.dtype.is_numeric()
    return column.drop_nulls().head(rows).cast(pl.String) if readable else pl.Series(dtype=pl.String)


def holds_dates(column: pl.Series) -> bool:
    """Whether a column has dates with no time of day. Bare numbers count only under a name that says so."""
    if column.is_empty() or all(_READING.fullmatch(str(column[row])) for row in (0, -1)):
        return False  # most columns are told at a glance, and a table may have thousands
    cells = _text(column)
    if 2 * cells.str.contains(_DATE_START).sum() <= len(cells):
        return False
    if not names_a_date(column.name) and cells.str.contains(r"^[0-9]{1,7}$|^[0-9]+[.,][0-9]+$").any():
        return False
    days = days_in_any_order(cells)
    return bool(np.mean((days > 0) & (days < 40_000 * DAY)) > 0.5)


def _holds_part_of_a_date(column: pl.Series) -> bool:
    """Whether a column changes, and has a date's name or a day and a month with no year."""
    named = not {"date", "datum", "day", "dag", "jour", "fecha", "doy"}.isdisjoint(name_words(column.name))
    yearless = not column.is_empty() and _YEARLESS.fullmatch(str(column[0]))
    return bool(named or yearless) and _text(column, len(column)).n_unique() > 1


def _nearest(header: str, others: Sequence[str], headers: Sequence[str]) -> str:
    """The one with most of the header's words, as "End date" has for "End time"; then the nearest, left first."""

    def rank(other: str) -> tuple[int, bool, bool, float]:
        shared = len(set(name_words(other)) & set(name_words(header)))
        distance = abs(headers.index(other) - headers.index(header) + 0.25)
        return -shared, not is_plainly_date(other), not names_a_date(other), distance

    return min(others, key=rank)


def find_dates(header: str, sample: pl.DataFrame) -> tuple[tuple[str, ...], list[str]]:
    """The headers that hold the dates of a column of clock times, with notes."""
    others = [each for each in sample.columns if each != header and not any(map(_OTHER_DATE.search, name_words(each)))]
    if found := [each for each in others if holds_dates(sample[each])]:
        best = _nearest(header, found, sample.columns)
        named = is_plainly_date(best) or set(name_words(best)) & set(name_words(header))
        differ = any(not sample[each].equals(sample[best]) for each in found)
        said = f'The dates of "{header}" are taken from "{best}". If another column has them, name that one "Date".'
        return (best,), [said] if differ and not named else []
    calendar = [next((each for each in others if "".join(name_words(each)) in part.split()), "") for part in _CALENDAR]
    if all(calendar):
        return tuple(calendar), []
    if calendar[0] and (day := next((each for each in others if "".join(name_words(each)) in _DAY_OF_YEAR), None)):
        return (calendar[0], day), []
    unread = [each for each in others if _holds_part_of_a_date(sample[each])]
    return (), [
        f'"{each}" does not hold whole dates, so days are counted by the midnights in "{header}". If rows lie 12 hours '
        "or more apart, write the dates with their year, as 2025-05-14."
        for each in unread[:1]
    ]


def find_clock(header: str, sample: pl.DataFrame) -> str | None:
    """The header that holds the clock times of a column of dates."""
    place = sample.columns.index(header)
    found = [
        each
        for each in sample.columns[max(place - 1, 0) : place + 2]
        if 2 * (cells := _text(sample[each])).str.contains(_CLOCK).sum() > len(cells)
        and {"duration", "elapsed", "runtime", "interval"}.isdisjoint(name_words(each))
    ]
    return _nearest(header, found, sample.columns) if found else None


def find_ending(header: str, sample: pl.DataFrame) -> str | None:
    """The column beside some bare times that holds their AM and PM, or their zone."""
    start = sample.columns.index(header) + 1
    if start == sample.width:
        return None
    cells, times = _text(sample.to_series(start)), _text(sample[header])
    endings = cells.is_in(["AM", "PM", "am", "pm", *ABBREVIATIONS])
    completes = endings.sum() > 0.8 * len(cells) and 2 * times.str.contains(_BARE).sum() > len(times)
    return sample.columns[start] if completes else None


def find_fraction(header: str, sample: pl.DataFrame) -> tuple[str, int] | None:
    """The column of parts of a second that follows whole seconds, and how many of its units make one."""
    start = sample.columns.index(header) + 1
    for other in sample.columns[start : start + 2]:
        for whole, names in _FRACTIONS.items():
            if (said := set(words(other)) - {"time", *name_words(header)}) and said <= names:
                values = floats(_text(sample[other], len(sample)))
                elapsed = whole == 1 and sample[header].n_unique() > 1 and not (np.diff(values) < 0).any()
                if not elapsed and np.sum((values >= 0) & (values < whole)) > 0.8 * len(sample):
                    return other, whole
    return None
