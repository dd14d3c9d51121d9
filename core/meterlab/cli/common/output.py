"""Results to standard output or a file; notes and progress to standard error."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TextIO

import attrs
import typer

from meterlab.cli.common.options import Writing
from meterlab.errors import harmless
from meterlab.logs.batches import Piece, Tally
from meterlab.metering.chain import ABOVE_RANGE, BELOW_RANGE
from meterlab.metering.installation import Installation
from meterlab.report.cells import Cells, cells_of, reads_downwards
from meterlab.report.describe import span_in_words
from meterlab.spec.table import Table, rows_of, stacked
from meterlab.units.conversion import System

SHOWN_ROWS = 1000
_SCREEN = 120  # characters across
_said: ContextVar[set[str] | None] = ContextVar("said", default=None)


@contextmanager
def each_note_once() -> Iterator[None]:
    """Inside this, a note that has been said is not said again."""
    outer = _said.get()
    token = _said.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _said.reset(token)


def note(*texts: str) -> None:
    """Tell the user something beside the result."""
    sys.stdout.flush()
    said = _said.get()
    for text in dict.fromkeys(texts):
        if said is None or text not in said:
            print(f"note: {harmless(text)}", file=sys.stderr)
    if said is not None:
        said.update(texts)


def show_table(
    table: Table,
    system: System,
    *,
    digits: int = 7,
    front: Sequence[Cells] = (),
    file: TextIO | None = None,
    turn: bool = False,
) -> None:
    """Print a table, never cut to fit. A single row reads downwards; with `turn`, so do several if that is narrower."""
    columns = [*front, *cells_of(table, system, digits)]
    grid = [[harmless(text) for text in (column.header, *column.texts)] for column in columns]
    widths = [max(map(len, texts)) for texts in grid]
    heads, cell = max((len(texts[0]) for texts in grid), default=0), max(map(len, _figures(columns)), default=0)
    if reads_downwards(table):
        lines = [f"{header:<{heads}}  {text}" for header, text in grid]
    elif turn and heads + table.rows * (cell + 2) < sum(widths) + 2 * len(widths) > _SCREEN:
        lines = ["  ".join([header.ljust(heads), *(text.rjust(cell) for text in texts)]) for header, *texts in grid]
    else:
        justify = [str.rjust if column.numeric else str.ljust for column in columns]
        rows = [[pad(text, width) for text in texts] for pad, texts, width in zip(justify, grid, widths, strict=True)]
        lines = ["  ".join(row) for row in zip(*rows, strict=True)]
        lines[1:1] = ["  ".join("-" * width for width in widths)]
    title = [harmless(table.title)] if table.title else []
    if columns:
        print("\n".join(line.rstrip() for line in [*title, *lines]), end="\n\n", file=file)


def _figures(columns: Sequence[Cells]) -> Iterator[str]:
    return (text for column in columns if column.numeric for text in column.texts)


@contextmanager
def progress(description: str, *, wanted: bool = True) -> Iterator[Callable[[float], None]]:
    """A bar from 0 to 1, on a terminal only."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda _share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    console = Console(file=sys.__stderr__)  # the bar alone may move the cursor
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task(harmless(description), total=1.0)
        yield lambda share: bar.update(task, completed=share)


def deliver(
    pieces: Iterable[Piece], writing: Writing, inputs: Sequence[Path], watch: Callable[[Piece], object] = id
) -> Tally:
    """Write the result, or print its first rows."""
    tally = Tally()

    def watched() -> Iterator[Piece]:
        stream = iter(pieces)
        first = next(stream)
        with progress("Working", wanted=first.progress < 1) as advance:
            for piece in itertools.chain([first], stream):
                tally.add(piece.table)
                watch(piece)
                yield piece
                advance(piece.progress)

    if writing.output is None:
        head = [
            _head(piece, SHOWN_ROWS - tally.rows + piece.table.rows)
            for piece in watched()
            if tally.rows - piece.table.rows < SHOWN_ROWS
        ]
        _preview(head, writing.units)
        if tally.rows > SHOWN_ROWS:
            tally.notes[f"These are the first {SHOWN_ROWS:,} of {tally.rows:,} rows. -o FILE writes them all."] = None
        return tally
    from meterlab.tables.writing import TableWriter

    with TableWriter(
        None if writing.piped else writing.output, writing.units, inputs=inputs, progress=progress
    ) as writer:
        for piece in watched():
            writer.write(piece.table, piece.kept)
    wrote = [] if writing.piped else [f"Wrote {tally.rows:,} row{'s' * (tally.rows != 1)} to {writing.output}."]
    tally.notes |= dict.fromkeys([*writer.notes, *wrote])
    return tally


def _head(piece: Piece, rows: int) -> Piece:
    short = rows_of(piece.table, slice(rows))
    return attrs.evolve(piece, table=short, kept=None if piece.kept is None else piece.kept.head(rows))


def _preview(head: Sequence[Piece], system: System) -> None:
    frames = [piece.kept for piece in head if piece.kept is not None]
    front = []
    for name in frames[0].columns if frames else ():
        texts = ["" if cell is None else str(cell) for frame in frames for cell in frame[name].to_list()]
        front.append(Cells(name, texts, numeric=True))
    show_table(stacked([piece.table for piece in head]), system, front=front, turn=head[0].summary)


def conclude(tally: Tally, writing: Writing, meters: Sequence[Installation] = (), beside: Sequence[Table] = ()) -> None:
    """Print the tables beside the result, the notes and a count of each flag; then exit with 1 if that is due."""
    for table in beside:
        show_table(table, writing.units, file=sys.stderr if writing.piped else None)
    note(*tally.notes, *(text for table in beside for text in table.notes))
    note(*tally.remarks(strict=writing.strict))
    ranges = []
    for meter in meters:
        if writing.strict and not meter.limits:
            note(f"{meter.name} states no range, so --strict cannot fail a flow as too high or too low.")
        raised = {flag.name.removeprefix(f"{meter.name}.") for flag in tally.flags}
        if raised & {BELOW_RANGE.name, ABOVE_RANGE.name}:
            limits = [each for each in meter.limits if each.quantity == meter.model.axis.name]
            ranges += [
                f"The range of {meter.name} is {span_in_words(each, writing.units, meter.model)}." for each in limits
            ]
    if tally.outside and meters and not any(meter.extrapolate for meter in meters):
        ranges.append("--extrapolate gives flagged values beyond a range, in place of blanks.")
    note(*filter(None, [" ".join(ranges)]))
    if writing.strict and tally.flagged:
        raise typer.Exit(1)
