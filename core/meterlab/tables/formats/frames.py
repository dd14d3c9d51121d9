"""Data frames of any library, and mappings of columns, as tables."""

from collections.abc import Mapping
from typing import Any

import narwhals as nw
import numpy as np
import polars as pl

from meterlab.errors import InputError, located
from meterlab.spec.table import Table
from meterlab.tables.columns.carried import carried
from meterlab.tables.columns.headers import split_header
from meterlab.tables.limits import refuse_width
from meterlab.tables.source import Source, in_batches, unique


def open_frame(table: object, si: Mapping[str, str]) -> Source:
    """A table in memory. In a mapping, a key that is exactly one of `si` names a column in that SI unit."""
    named = [_column(header, values, si if isinstance(table, Mapping) else {}) for header, values in _columns(table)]
    if not named:
        raise InputError("the table has no columns.")
    refuse_width(len(named))
    lengths = {header: len(values) for header, values in named if len(values) != 1}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns differ in length: {', '.join(f'{k} has {n}' for k, n in lengths.items())}.")
    rows, headers = next(iter(lengths.values()), 1), unique([header for header, _ in named])
    frame = pl.DataFrame(
        (values if len(values) == rows else values.new_from_index(0, rows)).alias(header)
        for header, (_, values) in zip(headers, named, strict=True)
    )
    return Source(headers=headers, chunks=lambda: in_batches(frame, 0, rows))


def _columns(table: Any) -> list[tuple[object, Any]]:
    if isinstance(table, Table):
        return [(f"{name} [{table.unit(name)}]" if table.unit(name) else name, v) for name, v in table.columns.items()]
    if isinstance(table, Mapping):
        return list(table.items())
    if nw.dependencies.is_pandas_like_dataframe(table):  # its headers may repeat, and its index may be the time
        columns: list[tuple[object, Any]] = list(table.items())
        timed = table.index.dtype.kind in "Mm" and not any(values.dtype.kind in "Mm" for _, values in columns)
        timed = timed and not any(split_header(str(header))[0].lower() == "time" for header, _ in columns)
        return [("time", table.index.to_series()), *columns] if timed else columns
    frame = nw.from_native(table, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        raise InputError(f"a {type(table).__name__} is not a table. Give a path, a data frame or a mapping of columns.")
    return [(name, frame[name].to_native()) for name in frame.columns]


def _column(label: object, values: Any, si: Mapping[str, str]) -> tuple[str, pl.Series]:
    """A header that holds the column's unit, and the cells."""
    header = f"{label[0]} [{label[1]}]" if isinstance(label, tuple) and len(label) == 2 else str(label)
    header = header.removesuffix(" []").strip()
    with located(f'column "{header}"'):
        if own := carried(values):
            values, unit = own
            header = f"{split_header(header)[0]} [{unit}]" if unit else split_header(header)[0]
        elif si.get(header):
            header = f"{header} [{si[header]}]"
        return header, _series(values)


def _series(values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values.cast(pl.String) if values.dtype in (pl.Categorical, pl.Enum) else values
    series = nw.from_native(values, series_only=True, pass_through=True)
    if isinstance(series, nw.Series):
        if series.dtype.is_numeric():
            return pl.Series(series.cast(nw.Float64).to_numpy(), dtype=pl.Float64)
        if getattr(series.dtype, "time_zone", None):
            utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
            return _series(utc.to_numpy()).dt.replace_time_zone("UTC")
        values = series.to_numpy()
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    array = np.atleast_1d(np.asarray(values))
    if array.ndim > 1:
        raise InputError(f"it has shape {array.shape}. Give one value for each row: use .ravel().")
    if array.dtype.kind in "Mm":
        return pl.Series(array.astype(f"{array.dtype.kind}8[us]"))
    if array.dtype.kind in "fiub":
        return pl.Series(array)
    return pl.Series(array.astype(str)).replace(["", "nan", "None", "<NA>", "NaT"], None)
