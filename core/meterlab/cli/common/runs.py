"""The options that `study` and `fit` share for a table of runs."""

import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from meterlab.api.lab import Lab
from meterlab.assembly.run_tables import RunTables
from meterlab.cli.common.options import Reading, pairs
from meterlab.errors import InputError
from meterlab.study.sweep import written_value


def run_tables(
    lab: Lab, files: Sequence[Path], fluid: str | None, reading: Reading, rows: list[str] | None
) -> RunTables:
    """The files of runs, with what the options say of them."""
    given = reading.inputs()
    return RunTables(
        tables=files,
        fluid=None if fluid is None else lab.fluid(fluid),
        at=given.at,
        columns=given.columns,
        options=given.options,
        leave_out=_rows(rows or []),
    )


def _rows(texts: list[str]) -> tuple[int, ...]:
    rows: list[int] = []
    for word in ",".join(texts).replace(",", " ").split():
        ends = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", word)
        if not (ends and (span := range(int(ends[1]), int(ends[2] or ends[1]) + 1))):
            raise InputError(f'--leave-out: "{word}" is not the number of a row. Write them as --leave-out 3,17-20.')
        rows += span
    return tuple(rows)


def read_parameters(texts: list[str] | None) -> dict[str, Any]:
    """--parameter, with each value as a registry would hold it. A list or a table is written as in TOML."""
    found = {}
    for name, text in pairs(texts, "--parameter").items():
        found[name] = written_value(text)
        with suppress(ValueError, RecursionError):
            found[name] = tomllib.loads(f"value = {text}")["value"] if text[0] in "[{" else found[name]
    return found
