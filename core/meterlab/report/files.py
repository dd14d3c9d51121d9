"""A study's files."""

from contextlib import ExitStack
from os import PathLike
from pathlib import Path

from meterlab.spec.errors import InputError
from meterlab.tables.files import refuse_inputs, whole_file
from meterlab.tables.units import System
from meterlab.work.study.result import Study, evidence

_OUR_HEADERS = (b"candidate,", b"calibration,reference,agrees,")


def save_study(study: Study, folder: str | PathLike[str], *, units: System = "metric") -> list[Path]:
    """Write summary.csv, residuals.csv (curves.csv for a sweep), any agreement.csv, and report.html: all or none."""
    from meterlab.report.page import render
    from meterlab.tables.writing import TableWriter

    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder for the study's results.")
    named = {
        "summary": study.summary,
        "residuals": study.residuals,
        "curves": study.curves,
        "agreement": study.agreement,
    }
    tables = {folder / f"{name}.csv": table for name, table in named.items() if table is not None}
    paths = [*tables, folder / "report.html"]
    for path in paths:
        refuse_inputs(path, evidence(study).paths)
    page = render(study, units)
    with ExitStack() as stack:
        stack.enter_context(whole_file(paths[-1])).write_text(page, encoding="utf-8")
        for path, table in tables.items():
            stack.enter_context(TableWriter(path, units)).write(table)
    for name in named:  # an earlier study's tables would pass for this one's
        stale = folder / f"{name}.csv"
        if stale not in tables and stale.is_file() and stale.read_bytes().startswith(_OUR_HEADERS):
            stale.unlink()
    return paths
