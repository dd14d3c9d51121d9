"""What every file format gives the reader, and the steps that the formats share in making it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice, pairwise
from math import ceil

import attrs
import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.numerics.arrays import Labels, Mask
from meterlab.spec.flags import Flag
from meterlab.tables.faults import Ending

BATCH_ROWS = 131_072
BATCH_CELLS = 2_000_000
_SUMMARY = r"(?i)^(?:(?:grand |sub-?)?totals?|sum|average|avg|mean|std?\.? ?dev(?:iation)?)[.:]?$"


@attrs.frozen(eq=False)
class Chunk:
    """Some rows as the file has them, with the line that each came from.

    `broken` marks rows whose cells cannot be trusted to be in their columns. `plain` promises that no cell has a
    comma, a space or anything else that a number would need cleaning of.
    """

    frame: pl.DataFrame
    lines: Labels
    progress: float = 1.0
    broken: Mask | None = None
    plain: bool = False
    endings: tuple[tuple[int, Ending], ...] = ()  # each with the line of the file's last row
    notes: tuple[str, ...] = ()  # on rows that were left out of it

    def faults(self, header: str) -> dict[Flag, Mask]:
        """The flags that the end of the file puts on a column."""
        return {ending.flag: self.lines == line for line, ending in self.endings if ending.header in (None, header)}

    def unbroken(self) -> pl.DataFrame:
        """The rows whose cells can be trusted."""
        return self.frame if self.broken is None else self.frame.filter(~self.broken)

    def only(self, kept: Mask) -> "Chunk":
        """The rows that a mask keeps."""
        if kept.all():
            return self
        broken = None if self.broken is None else self.broken[kept]
        return attrs.evolve(self, frame=self.frame.filter(kept), lines=self.lines[kept], broken=broken)

    def parts(self, size: int, done: float) -> Iterator["Chunk"]:
        """The rows in even parts of `size` at most. `done` is the progress before this chunk."""
        rows = self.frame.height
        step = ceil(rows / ceil(rows / size))
        for start in range(0, rows, step):
            part = slice(start, start + step)
            progress = self.progress - (self.progress - done) * max(rows - part.stop, 0) / rows
            broken = None if self.broken is None else self.broken[part]
            yield attrs.evolve(self, frame=self.frame[part], lines=self.lines[part], progress=progress, broken=broken)

    def doubting_summaries(self) -> "Chunk":
        """With rows such as "Total" marked as broken, since their numbers are not readings."""
        first = self.frame.to_series()
        if first.dtype != pl.String or str(first.max()) < "A":  # no cell starts with a letter
            return self
        summary = first.str.contains(_SUMMARY).fill_null(False).to_numpy()
        if not summary.any() or 2 * summary.sum() > summary.size:
            return self
        return attrs.evolve(self, broken=summary if self.broken is None else summary | self.broken)

    def filled(self) -> "Chunk":
        """Without the rows that are empty in every column."""
        if not all(column.null_count() for column in self.frame):
            return self
        return self.only(self.frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy())


@attrs.frozen(kw_only=True, eq=False)
class Source:
    """An opened table. `chunks` may be called again and again, and yields at least one chunk each time.

    `decimal` is the decimal mark if the format settles it, and None if it is to be found from the cells. It is "?"
    if it is in doubt and the cells would mislead, as in a sheet whose true numbers have all been given points.
    """

    headers: tuple[str, ...]
    chunks: Callable[[], Iterator[Chunk]]
    separator: str = ""
    decimal: str | None = None
    notes: tuple[str, ...] = ()
    endings: tuple[Ending, ...] = ()
    aliases: Mapping[str, str] = attrs.field(factory=dict)  # headers, by other names that the file gives them
    refusals: Mapping[str, str] = attrs.field(factory=dict)  # by header, why a column cannot be used

    def started(self) -> tuple["Source", Chunk]:
        """The first chunk that has rows, and a source that carries on from it, so that it is not parsed twice."""
        chunks = self.chunks()
        first = next(chunks)
        if not first.frame.height:
            first = next(_with_rows(chunks), first)
        if first.progress == 1:  # the whole table is in hand, and no pass needs the file again
            whole = (first, *chunks)
            return attrs.evolve(self, chunks=lambda: iter(whole)), first
        unread = [chunks]  # the first pass to get so far takes this, and later ones start the file again

        def resumed() -> Iterator[Chunk]:
            yield first
            yield from unread.pop() if unread else islice(_with_rows(self.chunks()), 1, None)

        return attrs.evolve(self, chunks=resumed), first

    def rows(self) -> Iterator[Chunk]:
        """The chunks that have rows, in even parts, with the `endings` on the last."""
        size, done = batch_rows(len(self.headers)), 0.0
        chunks = _with_rows(self.chunks())
        for chunk in changing_last(chunks, self._ended) if self.endings else chunks:
            yield from chunk.parts(size, done)
            done = chunk.progress

    def _ended(self, chunk: Chunk) -> Chunk:
        return attrs.evolve(chunk, endings=tuple((int(chunk.lines[-1]), ending) for ending in self.endings))


def _with_rows(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    return (chunk for chunk in chunks if chunk.frame.height)


def changing_last(chunks: Iterator[Chunk], change: Callable[[Chunk], Chunk]) -> Iterator[Chunk]:
    """The chunks, with a change made to the last. It takes reading one ahead to know which that is."""
    for chunk, after in pairwise(chain(chunks, [None])):
        assert chunk
        yield chunk if after else change(chunk)


def batch_rows(width: int) -> int:
    """How many rows of a table to handle at once."""
    return min(BATCH_ROWS, BATCH_CELLS // max(width, 1))


def in_batches(frame: pl.DataFrame, start: int, rows: int) -> Iterator[Chunk]:
    """A frame that begins at the index `start` in a table of so many `rows`, as one chunk or more."""
    size = batch_rows(frame.width)
    for offset in range(0, max(frame.height, 1), size):
        part, first = frame.slice(offset, size), start + offset
        done = first + part.height
        yield Chunk(part, np.arange(first, done) + 1, done / rows if rows else 1.0)


@contextmanager
def reporting_damage(message: str) -> Iterator[None]:
    """Report a library's failure to read a file as bad input. `message` has {} where the library's own words go.

    Damage may lead to any exception: a false length to a MemoryError, and a panic in Rust to one of no known class.
    """
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(message.format(cause)) from None


def unique(names: Sequence[str]) -> tuple[str, ...]:
    """The names, with " #2" after the second of a kind, and so on."""
    taken: dict[str, None] = {}
    counts: dict[str, int] = {}
    for name in names:
        # polars would take * or ^...$ for a pattern of names.
        label = f"{name}_" if name == "*" or (name.startswith("^") and name.endswith("$")) else name
        while label in taken:
            counts[name] = counts.get(name, 1) + 1
            label = f"{name} #{counts[name]}"
        taken[label] = None
    return tuple(taken)


def trimmed(text: pl.Expr) -> pl.Expr:
    """Text without the space around it, and null if nothing is left."""
    return text.str.strip_chars().replace("", None)
