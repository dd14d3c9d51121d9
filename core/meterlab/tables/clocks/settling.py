"""Settling how a table writes its times, from its headers and its first rows."""

import re

import attrs
import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.tables.clocks.course import Scan, with_course
from meterlab.tables.clocks.dates import find_order, half_swapped
from meterlab.tables.clocks.moments import holds_stamps, moments_of
from meterlab.tables.clocks.numeric import counted, of_day, refuse_unknown_form
from meterlab.tables.clocks.partners import (
    find_clock,
    find_dates,
    find_ending,
    find_fraction,
    holds_dates,
    is_plainly_date,
)
from meterlab.tables.clocks.stamps import SECOND, Stamps
from meterlab.tables.clocks.zones import find_zone, zone_in
from meterlab.tables.columns.claims import Claim
from meterlab.tables.columns.headers import split_header, words
from meterlab.units.conversion import fits

_FIGURES = {"hhmm": 4, "hhmmss": 6}
_STOPWATCH = {"elapsed", "timer", "duration", "runtime", "uptime", "stopwatch", "relative"}


def find_time(
    claim: Claim, scan: Scan, date_order: str | None, time_zone: str | None
) -> tuple[Stamps, list[str]] | None:
    """How a claimed column writes its times, with notes. None if they are plain numbers."""
    column = scan.first.frame[claim.header]
    if holds_stamps(column) or claim.unit.lower() in _FIGURES or not (claim.unit or column.count()):
        sample = scan.sample(claim.header)
        stamps, notes = _written(claim, sample, scan, date_order)
    elif claim.name == "time" and (numeric := counted(claim, column) or of_day(claim, scan, date_order)):
        sample, (stamps, notes) = scan.sample(claim.header), numeric
    else:
        if not (claim.unit and fits(claim.unit, "s")):
            refuse_unknown_form(claim, scan)
        return None
    if stamps.duration:
        return stamps, notes
    zone = zone_in(f"{claim.header} {claim.unit}") or _region(sample[claim.header])
    if zone in (None, "GMT"):  # people write GMT for British time, summer included
        zone = time_zone or zone
    elif time_zone and find_zone(zone) != find_zone(time_zone):
        notes.append(f'"{claim.header}" states its own zone, {zone}, so --time-zone is not used.')
    return with_course(claim.header, attrs.evolve(stamps, zone=zone), sample, scan), notes


def _region(column: pl.Series) -> str | None:
    """The zone that stamps end in, as "08:00:00 Europe/Berlin" does."""
    ending = re.search(r" ([A-Z][a-z]+/[A-Za-z_/]+)$", str(column.first())[-60:])
    return zone_in(ending[1]) if ending else None


def _written(claim: Claim, sample: pl.DataFrame, scan: Scan, order: str | None) -> tuple[Stamps, list[str]]:
    """The form of stamps that are written out, and the other columns that belong to them."""
    header, notes = claim.header, list[str]()
    figures = _FIGURES.get(claim.unit.lower())
    duration = claim.name != "time" or sample[header].dtype == pl.Duration
    stamps = Stamps(duration=duration, figures=figures, elapsed=not _STOPWATCH.isdisjoint(words(header)))
    if not duration:
        if holds_dates(sample[header]) and (times := find_clock(header, sample)):
            stamps = attrs.evolve(stamps, times=times, dates=(header,))
        elif not _dated(sample[header]) and not stamps.elapsed:
            dates, notes = find_dates(header, sample)
            stamps = attrs.evolve(stamps, dates=dates)
    dated = stamps.dates[0] if stamps.dates else header
    form = f"{claim.unit} {split_header(dated)[1] or ''}".lower()
    stamps = attrs.evolve(stamps, minutes_first="m:s" in form and "h" not in form)
    if not (stamps.dates or stamps.minutes_first or "h:m" in form):
        _refuse_two_parts(claim, sample[header])
    if len(stamps.dates) > 1:
        order = "ymd"
    elif order is None and (spelt := re.search(r"d[./-]m+[./-]y|m[./-]d+[./-]y|y[./-]m+[./-]d", form)):
        order = {"d": "dmy", "m": "mdy", "y": "ymd"}[spelt[0][0]]
    sure = dated == header or is_plainly_date(dated) or len(stamps.dates) > 1
    if (order := order or find_order(dated, scan, needed=sure)) is None:
        return attrs.evolve(stamps, dates=()), []
    stamps = attrs.evolve(stamps, order=order, swapped=half_swapped(scan.first.frame[dated], order))
    if stamps.swapped:
        notes.append(
            f'A spreadsheet swapped day and month in some dates of "{dated}", and left the others as text. '
            "They are swapped back."
        )
    if stamps.dates:  # one date throughout may be the day on which the log began
        column = sample[dated]
        stamps = attrs.evolve(
            stamps, carried=2 * column.count() <= len(column) or (not sure and column.n_unique() == 1)
        )
    return stamps if duration or sample.is_empty() else _completed(claim, stamps, sample, scan), notes


def _completed(claim: Claim, stamps: Stamps, sample: pl.DataFrame, scan: Scan) -> Stamps:
    """With the columns that follow the clock times and add to them. Times that cannot be read are refused."""
    header = stamps.times or claim.header
    clock = moments_of(sample[header], stamps).clock
    if not np.isfinite(clock).any():
        refuse_unknown_form(claim, scan)
    fraction = None if np.nansum(clock % SECOND) else find_fraction(header, sample)
    return attrs.evolve(stamps, fraction=fraction, ending=find_ending(header, sample))


def _dated(column: pl.Series) -> bool:
    """Whether most stamps have a date, other than the day zero on which programs put a bare time."""
    found = [moments_of(column, Stamps(order=order)) for order in ("dmy", "mdy")]
    days, clock = np.fmax(found[0].days, found[1].days), np.fmax(found[0].clock, found[1].clock)
    return bool(2 * np.sum(days > 0) > np.isfinite(clock).sum())


def _refuse_two_parts(claim: Claim, column: pl.Series) -> None:
    if column.dtype != pl.String:
        return
    short = column.filter(column.str.contains(r"^[0-9]+:[0-9]{2}(?:[.,][0-9]+)?$"))
    if len(short) > len(column) / 2:
        start = f'--column "{claim.name}={claim.header}'
        raise InputError(
            f'"{short[0]}" under "{claim.header}" could be hours and minutes, or minutes and seconds. Say which: '
            f'{start} [hh:mm]" or {start} [mm:ss]".'
        )
