"""Dates, and the order of the day and the month in them."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array
from meterlab.tables.clocks.stamps import DAY, SECOND
from meterlab.tables.source import Chunk

SERIAL_ZERO = -25_569 * DAY  # 30 December 1899, from which spreadsheets count days
DATE = r"^(?:[0-9]{1,4}[./-] ?[0-9]{1,2}[./-] ?[0-9]{1,4}\.?|[^:]*[A-Za-z]{3}[^:]*[0-9]{2})$"
_EPOCH = date(1970, 1, 1)
# The months in English, German, Dutch, French, Spanish, Italian and Portuguese. Three letters or more name one.
_MONTHS = (
    "january januari jänner janvier enero gennaio janeiro",
    "february februari février fevrier febrero febbraio fevereiro",
    "march märz mrz maart mrt mars marzo março",
    "april avril abril aprile",
    "mayo mei maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "augustus août aout agosto",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTH = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_NUMERIC = re.compile(r"([0-9]{1,2})([./-]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_WEEKDAY = r"(?:[A-Za-z]{2,10}[.,]? )?"
_LEADING = rf"^{_WEEKDAY}([0-9]{{1,2}}[./-] ?[0-9]{{1,2}}[./-] ?[0-9]{{2,4}})"
_TRAILING = r":[0-9]{2}.* ([0-9]{1,2}[./-][0-9]{1,2}[./-][0-9]{2,4})$"
_CONVERTED = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}"


def floats(series: pl.Series) -> Array:
    """A column as numbers, with NaN for a cell that is not one."""
    return series.cast(pl.Float64, strict=False).to_numpy(writable=True)


def shown(moment: float) -> datetime:
    """What a clock shows, to the second, at so many microseconds since 1970."""
    days = float(np.clip(moment // DAY, -719_000, 2_932_000))  # the years 1 to 9999, which are all that Python has
    return datetime(1970, 1, 1) + timedelta(days=days, seconds=moment % DAY // SECOND)


@lru_cache(maxsize=4096)
def _day(text: str, order: str, swapped: bool) -> float:
    """A date in microseconds since 1970, or NaN."""
    text = re.sub(r"(?:[ T]0?0:00(?::00(?:\.0+)?)?Z?| 12:00:00 AM|\.)$", "", text[:100].strip())
    parts, bare = re.findall(r"[0-9]+", text), re.sub(f"^{_WEEKDAY}", "", text)
    months = [_MONTH[word] for word in re.findall(r"[^\W\d_]+", text.lower()) if word in _MONTH]
    if len(parts) == 2 and months:
        year, day = parts if len(parts[0]) == 4 or (order == "ymd" and len(parts[1]) < 4) else parts[::-1]
        parts = [year, str(months[-1]), day]  # the last, since "mar" may also be a Tuesday
    elif _NUMERIC.fullmatch(bare):
        parts = [parts[order.index(letter)] for letter in "ymd"]
    elif match := re.fullmatch(r"([0-9]{4})(?:([./-]) ?([0-9]{1,2})\2 ?([0-9]{1,2})|([0-9]{2})([0-9]{2}))", bare):
        parts = [match[1], match[3] or match[5], match[4] or match[6]]
        if swapped and int(parts[2]) <= 12:
            parts[1:] = parts[:0:-1]
    elif re.fullmatch(r"[12][0-9]{3}#[0-9]{1,3}", text):  # a year and its day
        return ((date(int(parts[0]), 1, 1) - _EPOCH).days + int(parts[1]) - 1) * DAY
    elif re.fullmatch(r"[345][0-9]{4}", text):
        return SERIAL_ZERO + int(text) * DAY
    else:
        return np.nan
    try:
        years = int(parts[0]) + (0 if len(parts[0]) > 2 else 1900 if int(parts[0]) > 68 else 2000)
        return (date(years, int(parts[1]), int(parts[2])) - _EPOCH).days * DAY
    except (ValueError, OverflowError):
        return np.nan


def days_of(dates: pl.Series, order: str, swapped: bool = False) -> Array:
    """Each cell's date in microseconds since 1970, or NaN."""
    dates = dates.cast(pl.String)
    known = dates.drop_nulls().unique()
    days = pl.Series([_day(text, order, swapped) for text in known], dtype=pl.Float64)
    return floats(dates.replace_strict(known, days, default=None, return_dtype=pl.Float64))


def days_in_any_order(dates: pl.Series) -> Array:
    """Each cell's date, by whichever order of day, month and year makes one of it; or NaN."""
    days: Array = np.fmax.reduce([days_of(dates, order) for order in ("dmy", "mdy", "ymd")])
    return days


def _numeric_dates(column: pl.Series) -> pl.Series:
    """The dates in a column whose order is open, such as 03/04/2025."""
    if column.head(1000).str.contains(_LEADING).any() or column.str.contains(_LEADING).any():  # the head is quicker
        return column.str.extract(_LEADING)
    if column.head(1000).str.contains(_TRAILING).any():
        return column.str.extract(_TRAILING)
    return column.clear(len(column))


def find_order(header: str, chunks: Iterable[Chunk], *, needed: bool = True) -> str | None:
    """Search a column for a date that can be read only one way.

    A doubt is an error, except that one date throughout gives None if dates are not `needed`.
    """
    doubt, seen = None, set[str]()
    for chunk in chunks:
        if chunk.frame[header].dtype != pl.String:
            return "mdy"
        dates = _numeric_dates(chunk.frame[header])
        found = [
            match for text in dates.drop_nulls().unique(maintain_order=True) if (match := _NUMERIC.fullmatch(text))
        ]
        if not found and doubt is None and chunk.frame[header].count():
            return "mdy"
        day_first = month_first = 0
        for match in found:
            first, second, rows = int(match[1]), int(match[3]), 1 if len(found) > 50 else int((dates == match[0]).sum())
            if not (match[2] == "-" and len(match[4]) == 2):  # 25-03-04 may even be year first
                day_first += rows * (first > 12 >= second or (match[2] == "." and second <= 12))
                month_first += rows * (second > 12 >= first)
            if first != second and doubt is None:
                doubt = f'line {chunk.lines[dates.index_of(match[0]) or 0]}: "{match[0]}" under "{header}"'
                year_first = " If the year is first, --date-order ymd." if len(match[4]) == 2 else ""
        seen.update(match[0] for match in found[:2] if len(seen) < 2)
        if day_first != month_first:
            return "dmy" if day_first > month_first else "mdy"
    if doubt and (needed or len(seen) > 1):
        raise InputError(
            f"{doubt} could be day first or month first. Say which: --date-order dmy or --date-order mdy.{year_first}"
        )
    return None if doubt else "mdy"


def half_swapped(column: pl.Series, order: str) -> bool:
    """Whether a spreadsheet converted the dates that it could read the wrong way round, and left the rest as text.

    Then no converted date has a day above 12, and exchanging day and month makes the dates lie closer together.
    """
    if column.dtype != pl.String or not (column.str.contains(_CONVERTED).any() and column.str.contains(_LEADING).any()):
        return False
    converted = column.str.extract(f"({_CONVERTED})")
    if (converted.str.slice(8) > "12").any():
        return False
    dates = converted.fill_null(column.str.extract(_LEADING))
    plain, mended = (days[np.isfinite(days)] for days in (days_of(dates, order), days_of(dates, order, True)))
    return bool(np.abs(np.diff(mended)).sum() < np.abs(np.diff(plain)).sum())
