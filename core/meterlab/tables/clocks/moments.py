"""The cells of a column of times, each taken apart into a date, a time of day and a zone."""

import re

import attrs
import numpy as np
import polars as pl

from meterlab.numerics.arrays import Array
from meterlab.tables.clocks.dates import DATE, days_in_any_order, days_of, floats
from meterlab.tables.clocks.epochs import counts, since_1970
from meterlab.tables.clocks.stamps import DAY, MINUTE, SECOND, Stamps
from meterlab.tables.clocks.zones import ABBREVIATIONS

_NAME = "|".join(["[A-Z]{1,4}T", *(name for name in ABBREVIATIONS if not re.fullmatch("[A-Z]+T", name))])
_OFFSET = r"(?:Z|UTC|GMT)? ?[+-](?:[0-9]{2}:?(?:[0-9]{2})?|[0-9](?::[0-9]{2})?)"
_STAMP = (
    r"^(?:(?P<date>[^:]*?[0-9.])(?:T|[ _,@]+|-| - | at ))?(?P<h>[0-9]{1,4}):(?P<m>[0-5][0-9])(?::(?P<s>[0-5][0-9]|60))?"
    r"(?:[.,](?P<part>[0-9]+)|:(?P<ms>[0-9]{3}))?\s*(?:(?P<half>[AaPp])\.? ?[Mm]\.?)?\s*"
    rf"(?:(?P<offset>{_OFFSET})(?: [A-Z]{{3,5}}| ?\([^()]*\)|\[[A-Za-z_/]+\])?"
    rf"|\(?(?P<name>{_NAME})\)?|Uhr|[A-Z][a-z]+/[A-Za-z_/]+)?$"
)
_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}([ T])[0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?(Z?)$"
_NUMBER = r"^[+-]?[0-9.,]+(?:[eE][+-]?[0-9]+)?$"
_DAYS = r"^([0-9]{1,5})(?: ?d(?:ays?)?,? |\.)([0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?)$"
_DAY = "[0-9./-]{8,10}|[0-9]{1,2}-[A-Za-z]{3}-[0-9]{2,4}"
_SIXTY = "([0-5][0-9])"
_COMPACT = f"(20[0-9]{{2}}[01][0-9][0-3][0-9])[T_ -]?([0-2][0-9]){_SIXTY}"
# Rarer spellings, each rewritten as a usual one.
_RESPELLINGS = {
    r"^(?:'|L?DT#|TOD#)([0-9])": "$1",  # a spreadsheet's mark of text, and a PLC's mark of a type
    r"(?:上午|午前|오전) ?([0-9:.]+)$": "$1 AM",
    r"(?:下午|午後|오후) ?([0-9:.]+)$": "$1 PM",
    rf"(^|[0-9] )([0-2]?[0-9])h{_SIXTY}$": "$1$2:$3",  # 08h30
    r"^([0-9]{4}):([0-9]{2}):([0-9]{2}) ": "$1-$2-$3 ",
    # 20250514T080000 and 202505140800
    rf"^{_COMPACT}{_SIXTY}([.,][0-9]+)?(Z|[+-][0-9:]+)?$": "$1 $2:$3:$4$5$6",
    rf"^{_COMPACT}$": "$1 $2:$3",
    # 14.05.2025 08.00.00 and 2025-05-14_08-00-00
    rf"^({_DAY})[T_ -]([0-9]{{1,2}})[.-]{_SIXTY}[.-]{_SIXTY}([.,][0-9]+)?( [AP]M)?$": "$1 $2:$3:$4$5$6",
    r"^([^:]+) ([0-9]{1,2}:[0-9:.]+(?: [A-Z]+)?) ([0-9]{4})$": "$1 $3 $2",  # Wed May 14 08:00:00 CEST 2025
    r"^([0-9]{1,2}:[0-9:.,]*[0-9](?: [AP]M)?),? ([0-9]+[./-][0-9A-Za-z]+[./-][0-9]+)$": "$2 $1",  # the time first
    r"^([^:]+[/-][0-9]{4}):([0-9]{2}:[0-9]{2}:)": "$1 $2",  # 14/May/2025:08:00:00
    r"^([0-9]{4})年([0-9]{1,2})月([0-9]{1,2})日 ?": "$1-$2-$3 ",
}
_ANY = "|".join([_STAMP, _DAYS, *_RESPELLINGS])


@attrs.frozen(eq=False)
class Moments:
    """Cells in microseconds, with NaN for what a cell does not give."""

    days: Array  # the date, since 1970
    clock: Array  # since that midnight
    offset: Array  # ahead of UTC, where it is written in figures
    names: pl.Series | None = None  # a zone's abbreviation


def holds_stamps(column: pl.Series) -> bool:
    """Whether a column has clock times or dates, and not plain numbers."""
    if column.dtype != pl.String and not column.dtype.is_integer():
        return column.dtype.is_temporal()
    values = column[:1000].cast(pl.Float64, strict=False)
    if not (values.null_count() or (values.to_numpy() >= 2e11).any()):  # too few figures for a date and a time
        return False
    cells = column.drop_nulls().head(1000).cast(pl.String)
    numbers = cells.str.contains(_NUMBER)
    if (numbers & ~cells.str.contains(r"^20[0-9]{10}|\..*\.")).all():
        return False
    stamps = cells.str.contains(_STAMP)
    if not stamps.all():
        stamps = cells.str.contains(_ANY)
        if (dates := cells.str.contains(DATE) & ~stamps).any():  # a tag such as FIT101 has only the look of one
            stamps |= dates & pl.Series(np.isfinite(days_in_any_order(cells)))
    return stamps.sum() > numbers.filter(~stamps).sum()


def _parts(text: pl.Series) -> pl.DataFrame:
    """The groups of `_STAMP`. Cells that are laid out like the first are cut at the same places, which is quicker."""
    first = str(text.drop_nulls().first())
    if len(first) < 80 and (match := re.fullmatch(_STAMP, first)):
        shape = ["[0-9]" if "0" <= each <= "9" else rf"\x{{{ord(each):x}}}" for each in first]
        for name in ("m", "s"):
            if match[name]:
                shape[match.start(name)] = "[0-5]"
        if text.str.contains(f"^{''.join(shape)}$").all():
            groups = match.groupdict().items()
            cut = {name: text.str.slice(match.start(name), len(found)) for name, found in groups if found}
            return pl.DataFrame({name: cut.get(name, text.clear(len(text))) for name, _ in groups})
    return text.str.extract_groups(_STAMP).struct.unnest()


def _offsets(written: pl.Series) -> Array:
    if not written.count():
        return np.full(len(written), np.nan)
    known = written.drop_nulls().unique()
    parts = known.str.extract_groups(r"([+-])([0-9]{1,2}):?([0-9]{2})?").struct.unnest()
    minutes = (60 * floats(parts["2"]) + np.nan_to_num(floats(parts["3"]))) * (floats(parts["1"] == "+") * 2 - 1)
    return floats(written.replace_strict(known, pl.Series(minutes * MINUTE), default=None, return_dtype=pl.Float64))


def _usual(parts: pl.DataFrame, stamps: Stamps) -> Moments:
    hours, minutes, seconds = (floats(parts[name]) for name in "hms")
    fraction = np.nan_to_num(floats("0." + parts["part"].fill_null(parts["ms"])))
    if parts["half"].count():
        noon = np.where(hours <= 12, hours % 12 + 12 * floats(parts["half"].is_in(["p", "P"])), np.nan)
        hours = np.where(parts["half"].is_null().to_numpy(), hours, noon)
    if stamps.minutes_first:
        whole = np.where(np.isnan(seconds), 60 * hours + minutes, 3600 * hours + 60 * minutes + seconds)
    else:  # a time cut short of its seconds is whole only if it has no fraction either
        whole = 3600 * hours + 60 * minutes + np.where(np.isnan(seconds) & (fraction == 0), 0, seconds)
    clock = whole * SECOND + np.rint(fraction * SECOND)
    days = days_of(parts["date"], stamps.order, stamps.swapped)
    clock[parts["date"].is_not_null().to_numpy() & (np.isnan(days) | (hours > 24))] = np.nan
    return Moments(days, clock, _offsets(parts["offset"]), parts["name"] if parts["name"].count() else None)


def _spelt_out(text: pl.Series, stamps: Stamps) -> Moments:
    """Cells in any of the forms that are known."""
    found = _usual(_parts(text), stamps)
    unread = np.isnan(found.clock) & text.is_not_null().to_numpy()
    if not unread.any():
        return found
    rest = text.filter(unread)
    whole_days = np.nan_to_num(floats(rest.str.extract(_DAYS))) * DAY  # as in "2 days 04:00:00"
    for pattern, usual in {_DAYS: "$2", **_RESPELLINGS}.items():
        rest = rest.str.replace(pattern, usual)
    again = _usual(_parts(rest := rest.str.strip_chars()), stamps)
    if (dated := rest.str.contains(DATE).to_numpy()).any():  # Excel leaves midnight's time off
        again.days[dated] = days_of(rest.filter(dated), stamps.order, stamps.swapped)
        again.clock[dated] = 0 * again.days[dated]
    return _merged(found, unread, attrs.evolve(again, clock=again.clock + whole_days))


def _merged(found: Moments, rows: np.ndarray, others: Moments) -> Moments:
    found.days[rows], found.clock[rows], found.offset[rows] = others.days, others.clock, others.offset
    if others.names is None:
        return found
    names = others.names.clear(rows.size) if found.names is None else found.names
    return attrs.evolve(found, names=names.scatter(np.flatnonzero(rows), others.names))


def _split(moments: Array, utc: bool) -> Moments:
    days = np.floor(moments / DAY) * DAY
    return Moments(days, moments - days, np.full(len(days), 0.0 if utc else np.nan))


def _undated(clock: Array) -> Moments:
    return Moments(np.full(clock.size, np.nan), clock, np.full(clock.size, np.nan))


def moments_of(column: pl.Series, stamps: Stamps) -> Moments:
    """Take a column's cells apart."""
    if stamps.epoch:
        return _split(since_1970(column, stamps.epoch), not stamps.epoch.local)
    if stamps.day_unit:
        clock = np.rint(counts(column).clip(-1, 1e12) * stamps.day_unit * SECOND)
        clock[(clock < 0) | (clock > DAY)] = np.nan
        return _undated(clock)
    if column.dtype in (pl.Time, pl.Duration):
        clock = column.to_physical() / 1e3 if column.dtype == pl.Time else column.dt.total_microseconds()
        return _undated(np.rint(floats(clock)))
    if column.dtype.is_temporal():
        return _split(floats(column.dt.epoch("us")), bool(getattr(column.dtype, "time_zone", None)))
    column = column.cast(pl.String)
    if stamps.figures:
        whole = column.str.extract(rf"^([0-9]{{1,{stamps.figures}}})(?:[.,][0-9]+)?$").str.zfill(stamps.figures)
        part = column.str.extract("([.,][0-9]+)$").fill_null("")
        column = whole.str.pad_end(6, "0").str.replace("(..)(..)(..)", "$1:$2:$3") + part
    if stamps.swapped or not (iso := re.match(_ISO, str(column.drop_nulls().first()))):
        return _spelt_out(column, stamps)
    parsed = column.str.to_datetime(f"%Y-%m-%d{iso[1]}%H:%M:%S%.f{iso[2]}", time_unit="us", strict=False, cache=False)
    found = _split(floats(parsed.dt.epoch("us")), bool(iso[2]))
    if (rest := ~column.str.contains(_ISO).fill_null(True) | (parsed.is_null() & column.is_not_null())).any():
        return _merged(found, rest.to_numpy(), _spelt_out(column.filter(rest), stamps))
    return found


def moments_in(frame: pl.DataFrame, header: str, stamps: Stamps) -> Moments:
    """The times under a header, with whatever parts of them stand in other columns."""
    times = frame[stamps.times or header]
    if stamps.ending:
        times = (times.cast(pl.String) + " " + frame[stamps.ending].fill_null("")).str.strip_chars()
    found = moments_of(times, stamps)
    if stamps.dates:
        separator = "#" if len(stamps.dates) == 2 else "-"  # a year and its day are not a year and its month
        dates = frame.select(pl.concat_str([pl.col(each) for each in stamps.dates], separator=separator)).to_series()
        found = attrs.evolve(found, days=days_of(dates, stamps.order, stamps.swapped))
    if stamps.fraction:
        parts, whole = floats(frame[stamps.fraction[0]]), stamps.fraction[1]
        parts[~((parts >= 0) & (parts < whole))] = np.nan
        found = attrs.evolve(found, clock=found.clock + np.rint(parts * (SECOND / whole)))
    return found
