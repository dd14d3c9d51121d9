"""A log's rows in the order of time: in blocks of one size, and oldest first."""

import itertools
import pickle
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from typing import TypeVar

from meterlab.logs.rows import Opened, Rows, stack
from meterlab.tables.clocks.stamps import is_newest_first

T = TypeVar("T")
BLOCK_ROWS = 100_000  # and so the least distance that the rules look ahead
_BLOCK_CELLS = 2_000_000


def blocks(batches: Iterable[Rows]) -> Iterator[Rows]:
    """The rows in blocks whose bounds depend on the table alone, so that no result depends on how it was read."""
    waiting: list[Rows] = []
    rows = 0
    for batch in batches:
        size = min(BLOCK_ROWS, max(_BLOCK_CELLS // (batch.kept.width if batch.kept is not None else 1), 1))
        while rows + batch.size > size:
            yield stack([*waiting, batch[: size - rows]])
            batch, waiting, rows = batch[size - rows :], [], 0
        waiting.append(batch)
        rows += batch.size
    yield stack(waiting)


def backwards(items: Iterable[T]) -> Iterator[T]:
    """The items, last first. All but one wait in a file that has no name."""
    stream, places = iter(items), []
    last = next(stream)
    with TemporaryFile() as file:
        for item in stream:
            places.append(file.tell())
            pickle.dump(last, file, pickle.HIGHEST_PROTOCOL)
            last = item
        yield last
        for place in reversed(places):
            file.seek(place)
            yield pickle.load(file)


def oldest_first(log: Opened) -> tuple[Iterator[Rows], bool]:
    """A log's blocks in the order of time, and whether that is the reverse of the file's."""
    stream = blocks(log.batches())
    first = next(stream)
    falling = is_newest_first(first.timed["time"])
    stream = itertools.chain(iter([first]), stream)  # a bare list would keep the block alive to the end
    return (blocks(rows[::-1] for rows in backwards(stream)) if falling else stream), falling
