"""Frames into CSV and TSV files, as they come."""

from typing import IO

import polars as pl

from meterlab.tables.source import unique

# What is written as a number. Anything else, such as inf or 1e300, stays text.
NUMBER = r"^[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?0?[0-9]{1,2})?$"
_FORMULA = r"^[=+@\t\r-]"


def as_text(column: pl.Series) -> pl.Series:
    """A column of any type as text."""
    if column.dtype == pl.Duration:
        return column.dt.to_string("iso")
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object):
        return pl.Series(column.name, [None if each is None else str(each) for each in column.to_list()], pl.String)
    return column.cast(pl.String)


def _guarded(text: pl.Series) -> pl.Series:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    lowest, highest = text.min(), text.max()
    if lowest is None or (str(lowest) >= "." and str(highest) < "=") or str(lowest) >= "A":
        return text  # no cell can start with such a sign, which is quicker to see than to search
    risky = text.str.contains(_FORMULA).fill_null(False)
    if not risky.any():
        return text
    risky &= ~text.str.contains(f"{NUMBER}|^-+$|^[+-][0-9.]+[eE][+-]?[0-9]+$").fill_null(False)
    return ("'" + text).zip_with(risky, text).alias(text.name)


def write_delimited(frame: pl.DataFrame, file: IO[bytes], separator: str, header: bool) -> None:
    """Add rows to a CSV or TSV file."""
    columns = [column if column.dtype.is_numeric() else _guarded(as_text(column)) for column in frame]
    frame = pl.DataFrame(columns)
    if header and any(name[:1] < "A" for name in frame.columns):
        frame.columns = list(unique(_guarded(pl.Series(frame.columns)).to_list()))
    frame.write_csv(file, separator=separator, include_header=header)
