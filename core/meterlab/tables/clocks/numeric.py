"""Columns of times that are written as numbers, but are not simply seconds from the start."""

import math
import re

import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.tables.clocks.course import SAMPLE_ROWS, Scan
from meterlab.tables.clocks.dates import find_order, shown
from meterlab.tables.clocks.epochs import SERIAL, WINCC, counts, find_epoch, plainly_days
from meterlab.tables.clocks.partners import find_dates, names_a_date
from meterlab.tables.clocks.stamps import SECOND, Stamps
from meterlab.tables.columns.claims import Claim
from meterlab.units.conversion import conversion, fits


def counted(claim: Claim, column: pl.Series) -> tuple[Stamps, list[str]] | None:
    """Numbers that count from an epoch. With a unit that is right, they are plain numbers like any others."""
    if not (column.dtype.is_numeric() or column.dtype == pl.String):
        return None
    values = counts(column.drop_nulls().head(SAMPLE_ROWS))
    values = values[np.isfinite(values)]
    if claim.header == "Time_ms" and not claim.stated and find_epoch(values, (WINCC,)):
        return Stamps(epoch=WINCC), [f'"Time_ms" is read as {WINCC.name}. If it is not, give its unit with --column.']
    if (epoch := find_epoch(values)) is None:
        return None
    header, typical = claim.header, float(np.sort(values)[values.size // 2])
    mapping = f'--column "time={header} [{epoch.unit}]"'
    if claim.unit and fits(claim.unit, "s"):
        scale = conversion(claim.unit, "s").scale
        if epoch is SERIAL and math.isclose(scale, epoch.tick):
            return Stamps(epoch=epoch, origin=epoch.zero), []
        if typical * scale < 1e10 or epoch is SERIAL:  # no log's clock has run for 300 years
            return None
        mend = f"Correct the header to [{epoch.unit}]" if claim.own else f"Use {mapping}"
        raise InputError(f'{typical:.0f} under "{header}" is too large for {claim.unit}. It is {epoch.name}. {mend}.')
    if claim.stated and not re.search(r"(?i)unix|epoch|posix|utc|serial|excel", claim.stated):
        return None
    if epoch is SERIAL and not (names_a_date(header) or plainly_days(values) or claim.stated):
        raise InputError(
            f'"{header}" has no unit. If {typical:.10g} is a spreadsheet\'s serial date, use '
            f"{mapping}. Otherwise put its own unit in place of the d."
        )
    start = shown((typical * epoch.tick + epoch.zero) * SECOND)
    said = f'"{header}" is read as {epoch.name}, which dates the log {start:%Y-%m-%d}.'
    return Stamps(epoch=epoch), [f"{said} If it is something else, give its unit with --column."]


def of_day(claim: Claim, scan: Scan, order: str | None) -> tuple[Stamps, list[str]] | None:
    """Numbers, such as the hours 0 to 23, that begin again where the date beside them changes."""
    frame = scan.first.frame.head(5 * SAMPLE_ROWS)
    column = frame[claim.header]
    if not (claim.unit and fits(claim.unit, "s") and (column.dtype.is_numeric() or column.dtype == pl.String)):
        return None
    values, unit = counts(column), conversion(claim.unit, "s").scale
    back = np.flatnonzero(values[1:] < values[:-1])
    if not back.size or (values > 86_400 / unit).any():
        return None
    dates, notes = find_dates(claim.header, frame)
    if not dates or not (frame[dates[-1]].gather(back) != frame[dates[-1]].gather(back + 1)).all():
        return None
    order = order or find_order(dates[0], scan) or "mdy"
    return Stamps(dates=dates, day_unit=unit, order=order), notes


def refuse_unknown_form(claim: Claim, scan: Scan) -> None:
    """Refuse times for which the usual advice, to call them seconds, would be wrong."""
    column, header = scan.first.frame[claim.header].drop_nulls().head(SAMPLE_ROWS), claim.header
    if column.is_empty() or not (column.dtype == pl.String or column.dtype.is_integer()):
        return
    cells = column.cast(pl.String)
    if 2 * cells.str.contains("[0-9]:[0-9]").sum() > len(cells):
        raise InputError(
            f'"{cells[len(cells) // 2]}" under "{header}" is not a time in a known form. Write times as '
            "2025-05-14 08:00:00, or as numbers with a unit."
        )
    form = "hhmm" if (cells.str.len_bytes() <= 4).all() else "hhmmss"
    clock = cells.str.zfill(len(form)).str.contains(r"^(?:[01][0-9]|2[0-4])(?:[0-5][0-9]){1,2}$").all()
    if clock and (cells.str.len_bytes() >= len(form) - 1).any() and find_dates(header, scan.first.frame.head(50))[0]:
        raise InputError(
            f'"{header}" has no unit. If {cells[-1]} is a time of day, use --column "{claim.name}={header} [{form}]". '
            f"Otherwise put its own unit in place of the {form}."
        )
