"""Table files and logs, for Python users."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path

import attrs

from meterlab.spec.errors import InputError, MissingColumnError, located, suggest
from meterlab.spec.glossary import UNITS
from meterlab.spec.table import Table
from meterlab.tables.options import ReadOptions
from meterlab.tables.units import System
from meterlab.work.archive import Archive
from meterlab.work.feed import Request
from meterlab.work.logs import Inputs, read_whole
from meterlab.work.meter import Meter
from meterlab.work.reduction import Reduction


def read_table(
    path: str | PathLike[str],
    names: Sequence[str],
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
) -> Table:
    """The named columns of a file, in SI, with NaN for a bad cell.

    `columns` maps names to headers, as `{"frequency": "FT101 [Hz]"}`. `units` gives the SI unit of any name
    that the glossary lacks.
    """
    known = {**UNITS, **(units or {})}
    for name in set(names) - known.keys():
        raise InputError(f'"{name}" is not in the glossary, so give its SI unit in `units`. {suggest(name, known)}')
    request = Request(units={name: known[name] for name in names})
    whole = read_whole(
        Path(path), request, Inputs(columns=columns or {}, options=options or ReadOptions())
    ).everything()
    with located(path):
        for name in set(names) - whole.keys():
            raise MissingColumnError(name)
    return attrs.evolve(whole, columns={name: whole[name].copy() for name in names})


def write_table(table: Table, path: str | PathLike[str], *, units: System = "metric") -> None:
    """Write a table, whole or not at all, in the format of the file's extension."""
    from meterlab.tables.writing import TableWriter

    with TableWriter(Path(path), units) as writer:
        writer.write(table)


def reduce_logs(
    meters: Meter | Sequence[Meter],
    logs: Sequence[str | PathLike[str]],
    folder: str | PathLike[str],
    *,
    at: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    uncertainty: bool = False,
    terms: bool = False,
    totals: bool = False,
    rollover: float | None = None,
    max_gap: float | None = None,
    suffix: str = ".csv",
    units: System = "metric",
    resume: bool = False,
    executor: Executor | None = None,
) -> Table:
    """`meterlab flow`: stream each log to a file of its name in `folder`.

    The table has a row for each log and meter, with its status and any totals. A log that fails stops no other:
    it has an `error`, and the table has `failed`.
    """
    if isinstance(logs, str | PathLike) or not logs:
        raise InputError("logs must be a list of one file or more.")
    reduction = Reduction(
        meters=(meters,) if isinstance(meters, Meter) else tuple(meters),
        inputs=Inputs(at=at or {}, columns=columns or {}, options=options or ReadOptions()),
        uncertainty=uncertainty,
        terms=terms,
        totals=totals,
        rollover=rollover,
        max_gap=max_gap,
    )
    archive = Archive(reduction=reduction, folder=Path(folder), suffix=suffix, units=units, resume=resume)
    return archive.run([Path(log) for log in logs], executor)
