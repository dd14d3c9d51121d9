"""Logs into flow, for Python users."""

import os
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import attrs
import numpy as np

from meterlab.api.meter import Meter
from meterlab.errors import InputError
from meterlab.logs.folders import Archive
from meterlab.logs.reduction import Reduction
from meterlab.logs.rows import Inputs
from meterlab.logs.summing.averages import Averaging
from meterlab.metering.compound.parts import Compound
from meterlab.metering.readings import meter_columns
from meterlab.spec.table import Table
from meterlab.tables.files import writable
from meterlab.tables.options import ReadOptions
from meterlab.units.conversion import System, optional_quantity


def reduce_logs(
    meters: Meter | Sequence[Meter],
    logs: Sequence[Any],
    folder: str | PathLike[str],
    *,
    at: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    uncertainty: bool = False,
    terms: bool = False,
    totals: bool = False,
    join: bool = False,
    average: str | None = None,
    steady_band: float | str | None = None,
    steady_time: float | str | None = None,
    rollover: float | None = None,
    max_gap: float | str | None = None,
    suffix: str = ".csv",
    units: System = "metric",
    resume: bool = False,
    executor: Executor | None = None,
) -> Table:
    """`meterlab flow`: stream each log to a file of its name in `folder`.

    The table has a row for each log and meter, with its status and any totals. A log that fails stops no other:
    it has an `error`, and the table has `failed`. With `join`, the logs are parts of one, which is written to a file
    named "joined". With `average`, a header or "steady", each file has a row for each test point. `steady_band`,
    `steady_time` and `max_gap` are texts such as "2 %" and "5 min", or else a fraction and seconds. The logs may all
    be data frames or mappings in place of files, and are then named "table-1", "table-2" and so on.
    """
    if isinstance(logs, str | PathLike | Mapping) or hasattr(logs, "columns") or not (logs := list(logs)):
        raise InputError("logs must be a list of one file or more, or of data frames. Write one log as [log].")
    reduction = Reduction(
        meters=(meters,) if isinstance(meters, Meter | Compound) else tuple(meters),
        inputs=Inputs(at=at or {}, columns=columns or {}, options=options or ReadOptions()),
        uncertainty=uncertainty,
        terms=terms,
        totals=totals,
        join=join,
        average=Averaging.of(
            average,
            optional_quantity("steady_band", steady_band, ""),
            optional_quantity("steady_time", steady_time, "s"),
        ),
        rollover=optional_quantity("rollover", rollover, ""),
        max_gap=optional_quantity("max_gap", max_gap, "s"),
    )
    archive = Archive(reduction=reduction, folder=Path(folder), suffix=suffix, units=units, resume=resume)
    named = [isinstance(log, str | PathLike) for log in logs]
    if all(named):
        return archive.run([Path(log) for log in logs], executor)
    if any(named):
        raise InputError("logs holds both files and data frames. Reduce each kind in a call of its own.")
    return _reduce_frames(archive, logs, executor)


def _reduce_frames(archive: Archive, frames: Sequence[Any], executor: Executor | None) -> Table:
    """Each frame becomes a file for a while, in the folder of the results, which every worker can reach."""
    import polars as pl

    from meterlab.tables.formats.frames import open_frame

    si = {name: unit for meter in archive.reduction.members for name, unit in meter_columns(meter).items()}
    sources = [open_frame(frame, si) for frame in frames]
    with writable(archive.folder):
        archive.folder.mkdir(parents=True, exist_ok=True)
        temporary = TemporaryDirectory(prefix=".frames-", dir=archive.folder)
    with temporary as spool:
        paths = [Path(spool, f"table-{number}.parquet") for number in range(1, len(sources) + 1)]
        for source, path in zip(sources, paths, strict=True):
            pl.concat(chunk.frame for chunk in source.chunks()).write_parquet(path)
        table = archive.run(paths, executor)

    def renamed(text: str) -> str:
        return re.sub(re.escape(f"{Path(spool)}{os.sep}") + r"(table-\d+)\.parquet", r"\1", text)

    texts = {name: np.array([renamed(each) for each in table[name]]) for name in ("log", "error") if name in table}
    return attrs.evolve(table, columns={**table.columns, **texts}, notes=tuple(map(renamed, table.notes)))
