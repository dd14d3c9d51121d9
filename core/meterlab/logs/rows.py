"""A table's rows as they are read, before anything is worked out from them."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import attrs
import numpy as np

from meterlab.metering.compound.parts import Origins, of_part
from meterlab.numerics.arrays import Labels, Mask
from meterlab.tables.binding import ColumnSource
from meterlab.tables.faults import Fault, stacked_faults
from meterlab.tables.given import GAUGE, Columns, read_constants
from meterlab.tables.options import ReadOptions
from meterlab.tables.request import Feed, Request

if TYPE_CHECKING:
    import polars as pl

    from meterlab.tables.batch import Batch
    from meterlab.tables.reading import TableReader

_SHORT_ROWS = 20_000


@attrs.frozen(kw_only=True)
class Inputs:
    """What a user says about a command's own table: --at, --column and how to read it."""

    at: Mapping[str, str] = attrs.field(factory=dict)
    columns: Mapping[str, str] = attrs.field(factory=dict)
    options: ReadOptions = attrs.field(factory=ReadOptions)
    owners: Mapping[str, str] = attrs.field(factory=dict)  # the meter for which an entry of `at` was given
    part: str = ""  # the meter that these are for, if it is a part of another

    def for_meter(self, names: Sequence[str], among: Collection[str]) -> "Inputs":
        """With several meters, "A.frequency=..." is for meter A alone. Of its `names`, a later one beats an earlier."""

        def own(entries: Mapping[str, str]) -> dict[str, tuple[str, str]]:
            split = [(*key.rpartition(".")[::2], key, value) for key, value in entries.items()]
            shared = {key: ("", value) for owner, _, key, value in split if owner not in among}
            return shared | {key: (owner, v) for name in names for owner, key, _, v in split if owner == name}

        at, columns = own(self.at), {key: value for key, (_, value) in own(self.columns).items()}
        owners = {key: owner for key, (owner, _) in at.items()}
        return attrs.evolve(self, at={key: value for key, (_, value) in at.items()}, columns=columns, owners=owners)

    def origins(self, feed: Feed) -> Origins:
        """Where each column comes from: a header, or a constant that was given for some meters."""
        found: dict[str, Hashable] = {name: source.header for name, source in feed.binding.sources.items()}
        for key, value in self.at.items():
            (name,) = read_constants({key: value}, feed.request.units)[0]
            found["pressure" if name == GAUGE else name] = (self.owners.get(key, ""), key)
        return found


Jobs = Sequence[tuple[Request, Inputs]]


@attrs.frozen(eq=False)
class Rows:
    """Consecutive rows: the columns and the faults of each job, and the table's own cells."""

    columns: list[Columns]
    faults: list[list[Fault]]
    kept: "pl.DataFrame | None" = None
    progress: float = 1.0
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The number of rows."""
        return 1 if self.kept is None else self.kept.height

    @property
    def timed(self) -> Columns:
        """The columns of the first job that reads the time. There are none if no job does."""
        return next((own for own in self.columns if "time" in own), {})

    def labels(self, header: str | None) -> tuple[list[str], Labels]:
        """The distinct texts of a column in the order of their first rows, and each row's index into them."""
        import polars as pl

        if header is None or self.kept is None or not self.size:
            return [""], np.zeros(self.size, dtype=np.intp)
        cells = self.kept[header].fill_nan(None) if self.kept[header].dtype.is_float() else self.kept[header]
        cells = cells.cast(pl.String).fill_null("")
        texts = cells.unique(maintain_order=True).to_list()
        return texts, cells.cast(pl.Enum(texts)).to_physical().to_numpy().astype(np.intp)

    def __getitem__(self, rows: slice | Mask) -> "Rows":
        columns: list[Columns] = [{name: values[rows] for name, values in own.items()} for own in self.columns]
        faults = [[attrs.evolve(fault, rows=fault.rows[rows]) for fault in own] for own in self.faults]
        assert self.kept is not None
        kept = self.kept[rows] if isinstance(rows, slice) else self.kept.filter(rows)
        return attrs.evolve(self, columns=columns, faults=faults, kept=kept)


def stack(parts: Sequence[Rows]) -> Rows:
    """Rows one after another."""
    if len(parts) == 1:
        return parts[0]
    import polars as pl

    jobs, sizes = range(len(parts[0].columns)), [part.size for part in parts]
    columns: list[Columns] = [
        {name: np.concatenate([part.columns[job][name] for part in parts]) for name in parts[0].columns[job]}
        for job in jobs
    ]
    faults = [stacked_faults([part.faults[job] for part in parts], sizes) for job in jobs]
    kept = pl.concat([part.kept for part in parts if part.kept is not None], how="vertical_relaxed", rechunk=False)
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return Rows(columns, faults, kept, parts[-1].progress, notes)


@attrs.frozen(eq=False)
class Opened:
    """A file, or constants and a sweep, with each job's columns found in it."""

    reader: "TableReader | None"
    feeds: list[Feed]
    swept: Columns | None = None

    @classmethod
    def of(cls, path: Path | None, jobs: Jobs, swept: Columns | None = None) -> "Opened":
        """Open a table for some jobs."""
        reader = None
        if path is not None:
            from meterlab.tables.reading import TableReader

            reader = TableReader(path, jobs[0][1].options)
        return cls.bound(reader, jobs, swept)

    @classmethod
    def bound(cls, reader: "TableReader | None", jobs: Jobs, swept: Columns | None = None) -> "Opened":
        """Find the jobs' columns in a table that is open."""
        feeds = []
        for request, inputs in jobs:
            with of_part(inputs.part):
                feeds.append(Feed.of(reader, request, inputs.at, inputs.columns))
        return cls(reader, feeds, swept)

    @property
    def clock(self) -> ColumnSource | None:
        """The column of times, if a job reads one."""
        return next((feed.binding.sources["time"] for feed in self.feeds if "time" in feed.binding.sources), None)

    def batches(self) -> Iterator[Rows]:
        """The rows, as the reader hands them over. There is always at least one batch."""
        notes = (*(self.reader.notes if self.reader else ()), *(note for feed in self.feeds for note in feed.notes))

        def read(batch: "Batch | None") -> Rows:
            columns: list[Columns] = [feed.columns(batch, self.swept) for feed in self.feeds]
            if batch is None:
                return Rows(columns, [[] for _ in columns], notes=notes)
            faults = [batch.faults(feed.binding) for feed in self.feeds]
            return Rows(columns, faults, batch.frame, batch.progress, (*notes, *batch.notes))

        return map(read, self.reader.batches(*(feed.binding for feed in self.feeds)) if self.reader else [None])


def prefetched(batches: Iterable[Rows]) -> Iterator[Rows]:
    """The batches, each fetched on another thread while the one before it is in use. A short table needs no thread."""
    stream = iter(batches)
    rows = next(stream, None)
    if rows is not None and rows.size < _SHORT_ROWS and rows.progress == 1:
        yield rows
        yield from stream
        return
    with ThreadPoolExecutor(1, "meterlab-reader") as pool:
        while rows is not None:
            coming = pool.submit(next, stream, None)
            yield rows
            rows = coming.result()
