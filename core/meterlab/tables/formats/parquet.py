"""Parquet tables, a slice at a time."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from meterlab.errors import InputError
from meterlab.tables.limits import refuse_width
from meterlab.tables.source import Chunk, Source, batch_rows, in_batches, reporting_damage, unique

_SLICE_BATCHES = 8  # a slice costs a whole row group to decode, so take several batches from each
_DAMAGED = "this Parquet file is damaged or unfinished ({}). Write it again."


def open_parquet(path: Path) -> Source:
    """A Parquet file, whose columns keep their types."""
    with reporting_damage(_DAMAGED):
        scan = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        headers = unique(scan.collect_schema().names())
        refuse_width(len(headers))
        rows = scan.select(pl.len()).collect().item()
    if not headers:
        raise InputError("this Parquet file has no columns. Check that it is the right file.")

    def chunks() -> Iterator[Chunk]:
        size = batch_rows(len(headers)) * _SLICE_BATCHES
        for start in range(0, max(rows, 1), size):
            with reporting_damage(_DAMAGED):
                frame = scan.slice(start, size).collect()
                frame.columns = list(headers)
            yield from in_batches(frame, start, rows)

    return Source(headers=headers, chunks=chunks)
