"""Many logs, each reduced to a file of its own by any `concurrent.futures.Executor`."""

import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import attrs

from meterlab.errors import InputError
from meterlab.logs.batches import Tally
from meterlab.logs.fingerprint import fingerprint
from meterlab.logs.reduction import Reduction
from meterlab.logs.summing.totals import TOTAL_UNITS
from meterlab.spec.table import Table, from_rows
from meterlab.tables.files import refuse_inputs
from meterlab.units.conversion import System
from meterlab.workers import run_all

RECEIPTS = ".meterlab"  # a folder beside the outputs that says what each was made from


@attrs.frozen(kw_only=True)
class Archive:
    """A reduction, and where and how its results are written."""

    reduction: Reduction
    folder: Path
    suffix: str = ".csv"
    units: System = "metric"
    resume: bool = False
    protected: tuple[Path, ...] = ()  # inputs besides the logs

    def run(
        self, logs: Sequence[Path], executor: Executor | None = None, done: Callable[[], object] = lambda: None
    ) -> Table:
        """Reduce every log. The table has a row for each log and meter, and has `failed` if any log has."""
        targets = self._targets(logs)
        recipe = fingerprint((self.reduction, self.units))
        groups = [logs] if self.reduction.join else [[log] for log in logs]
        tasks = [
            (self, [log.absolute() for log in group], target.absolute(), recipe)
            for group, target in zip(groups, targets, strict=True)
        ]
        rows, notes = [], {}
        for group, target, outcome in zip(groups, targets, run_all(_reduce, tasks, executor, done), strict=True):
            log = ", ".join(map(str, group))
            if isinstance(outcome, Exception):
                stale = " (an older output is still there)" if target.exists() else ""
                rows.append({"log": log, "status": f"failed{stale}", "error": _as_given(str(outcome), group)})
                continue
            head = {"log": log, **{name: outcome[name] for name in ("status", "rows", "flagged")}}
            rows += [head | totals for totals in outcome["totals"] or [{}]]
            notes[log] = outcome["notes"]
        shared = [note for note in next(iter(notes.values()), ()) if all(note in own for own in notes.values())]
        said = [*shared, *(f"{log}: {note}" for log, own in notes.items() for note in own if note not in shared)]
        failed = any("error" in row for row in rows)
        return from_rows(rows, units=TOTAL_UNITS, title="Logs", notes=tuple(said), failed=failed)

    def _targets(self, logs: Sequence[Path]) -> list[Path]:
        """The outputs keep the logs' own folders, below the one that all share."""
        from meterlab.tables.writing import check_table_name

        if self.reduction.join:
            target = self.folder / f"joined{self.suffix}"
            check_table_name(target)
            refuse_inputs(target, [*logs, *self.protected])
            return [target]
        real = [log.resolve() for log in logs]
        shared = Path(os.path.commonpath({log.parent for log in real}))
        targets = [self.folder / log.relative_to(shared).with_suffix(self.suffix) for log in real]
        check_table_name(targets[0])
        claimed: dict[str, Path] = {}
        inputs = {str(path) for path in (*real, *(each.resolve() for each in self.protected))}
        for log, target in zip(logs, targets, strict=True):
            if (place := os.path.realpath(target)).casefold() in claimed:  # Windows and macOS ignore case
                raise InputError(
                    f"{claimed[place.casefold()]} and {log} would both be written to {target}. Rename one."
                )
            claimed[place.casefold()] = log
            refuse_inputs(target, [target] if place in inputs else [log])
        return targets


def _as_given(text: str, logs: Sequence[Path]) -> str:
    """A worker's message, with each log named as the user named it."""
    for log in logs:
        text = text.replace(str(log.absolute()), str(log))
    return text


def _stamp(path: Path) -> list[int] | None:
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else None


def _reduce(archive: Archive, logs: list[Path], target: Path, recipe: str) -> dict[str, Any]:
    """One task. It is safe to run twice, as a cluster does when a worker is lost."""
    from meterlab.tables.writing import TableWriter

    receipt = target.parent / RECEIPTS / f"{target.name}.json"
    made_from = {"recipe": recipe, "logs": [[str(log), _stamp(log)] for log in logs]}
    if archive.resume and receipt.is_file():
        try:
            earlier = json.loads(receipt.read_text(encoding="utf-8"))
            if earlier["from"] == made_from and earlier["output"] == _stamp(target):
                return {**earlier["outcome"], "status": "skipped"}
        except (ValueError, KeyError, TypeError, RecursionError):
            pass  # a damaged receipt proves nothing, so the log is reduced again
    tally, journey = Tally(), archive.reduction.start()
    with TableWriter(target, archive.units, inputs=logs) as writer:
        for piece in journey.pieces(logs):
            tally.add(piece.table)
            writer.write(piece.table, piece.kept)
    totals = journey.totals(archive.units) if archive.reduction.totals else Table({})
    outcome = {
        "status": "done",
        "rows": tally.rows,
        "flagged": tally.flagged,
        "totals": [
            dict(zip(totals, row, strict=True)) for row in zip(*(v.tolist() for v in totals.values()), strict=True)
        ],
        "notes": [*tally.notes, *writer.notes, *totals.notes, *tally.remarks()],
    }
    receipt.unlink(missing_ok=True)
    receipt.parent.mkdir(exist_ok=True)
    with receipt.open("x", encoding="utf-8") as file:  # one that is cut short is no JSON, and proves nothing
        file.write(json.dumps({"from": made_from, "output": _stamp(target), "outcome": outcome}))
    return outcome
