"""One reader for runs, logs and fluid tables, in every format."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from types import MappingProxyType

import attrs
import numpy as np
import polars as pl

from meterlab.errors import InputError, located
from meterlab.numerics.arrays import Array
from meterlab.spec.glossary import CONDITIONS, UNITS
from meterlab.tables.batch import Batch, Key, Passage
from meterlab.tables.binding import Binding, ColumnSource, settle_unit
from meterlab.tables.channels.channel import Channel, unit_column
from meterlab.tables.channels.holding import is_sparse
from meterlab.tables.channels.long_form import LongForm
from meterlab.tables.channels.quality import Quality, judges, quality_columns
from meterlab.tables.clocks.course import Scan
from meterlab.tables.clocks.settling import find_time
from meterlab.tables.columns.claims import Claim, claims, find_header
from meterlab.tables.columns.headers import split_header
from meterlab.tables.files import readable
from meterlab.tables.formats.recognition import open_file
from meterlab.tables.given import RUNNING
from meterlab.tables.numbers import Numbers
from meterlab.tables.options import ReadOptions, hold_seconds
from meterlab.tables.source import Chunk
from meterlab.units.conversion import Conversion, fits


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with readable(path), located(path):
        yield


class TableReader:
    """A table in a file (CSV or its kin, xlsx, Parquet, LVM or TDMS), in a data frame or in a mapping.

    A mapping's key that is exactly one of `si` names a column in that SI unit.
    """

    def __init__(
        self,
        table: object,
        options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
        si: Mapping[str, str] = MappingProxyType({}),
    ) -> None:
        self.in_memory = not isinstance(table, str | PathLike)
        self.path = Path(table) if isinstance(table, str | PathLike) else Path("(data frame)")
        self._options = options
        if self.in_memory:
            from meterlab.tables.formats.frames import open_frame

            self._source, self._first = open_frame(table, si).started()
        else:
            with _reading(self.path):
                self._source, self._first = open_file(self.path, options).started()
        self._numbers = Numbers(self._source, self._first, options.decimal)
        self._qualities = quality_columns(self._first.frame)
        self._long = LongForm.find(self._first.frame, self._source.rows, self._qualities)
        self._tags: tuple[str, ...] = ()
        self._firsts: dict[str | None, Chunk] = {None: self._first}
        self._settled: dict[tuple[Claim, str | None], tuple[ColumnSource, list[str]]] = {}
        self.notes: tuple[str, ...] = self._source.notes

    @property
    def headers(self) -> tuple[str, ...]:
        """The names of the columns and, once they have been looked for, the tags of a table in long form."""
        return (*self._source.headers, *self._tags)

    def digest(self) -> str:
        """The SHA-256 of the cells."""
        found = hashlib.sha256()
        for chunk in self._source.chunks():
            found.update(chunk.frame.select(~pl.selectors.nested()).write_csv().encode())
        return found.hexdigest()

    def sample(self, header: str) -> Array:
        """A column's first numbers as they are written, with NaN for other cells. Empty if it has none."""
        frame = self._numbers.plain(self._first).head(1000)
        if header not in frame.columns or not (frame[header].dtype.is_numeric() or frame[header].dtype == pl.String):
            return np.empty(0)
        values = frame[header].cast(pl.Float64, strict=False).to_numpy()
        return values if np.isfinite(values).any() else np.empty(0)

    def _find_tags(self) -> None:
        if self._long:
            self._tags = tuple(tag for tag in self._long.tags if tag not in self._source.headers)

    def _unaliased(self, spec: str) -> str:
        """A mapping that uses a name from another of the header's rows, rewritten with the header."""
        with located(self.path):
            alias = find_header(spec, list(self._source.aliases))
            if not alias or find_header(spec, self._source.headers):
                return spec
        return self._source.aliases[alias] + spec.strip()[len(alias) :]

    def find(self, spec: str) -> str | None:
        """The header or the tag that a mapping such as "FT101 [Hz]" or "FT101" points to."""
        with _reading(self.path):
            if not (header := find_header(self._unaliased(spec), self._source.headers)):
                self._find_tags()
            return header or find_header(spec, self._tags)

    def bind(self, wanted: Mapping[str, str], mapping: Mapping[str, str] = MappingProxyType({})) -> Binding:
        """Find the columns of the `wanted` quantities (name to SI unit) that the table has.

        `mapping` gives "HEADER [unit]" for those whose headers do not speak for themselves.
        """
        mapping = {name: self._unaliased(spec) for name, spec in mapping.items()}
        mapped = [self.find(spec) for name, spec in mapping.items() if name in wanted] if self._long else []
        with _reading(self.path):
            if self._long and self._long.sure and self._long.value_header not in mapped:
                self._find_tags()
            found = list(claims(self.headers, wanted, mapping))
            tags = [claim for claim in found if claim.header in self._tags]
            if tags and self._long:  # a "Reading" is then no quantity of its own
                found = [claim for claim in found if claim.header != self._long.value_header or claim.name in mapping]
            lead = _lead({claim.name: claim.header for claim in tags})
            settled = {claim.name: self._settle(claim, lead) for claim in found}
            sources = {name: source for name, (source, _) in settled.items()}
            time = self._time(sources, mapping, lead)
        return Binding(sources, tuple(note for _, notes in settled.values() for note in notes), time)

    def _time(
        self, sources: Mapping[str, ColumnSource], mapping: Mapping[str, str], lead: str | None
    ) -> ColumnSource | None:
        """The column of times, if readings are to be held, tags to be matched, or a slow channel to be advised on."""
        needed = bool(hold_seconds(self._options)) or len({source.tag for source in sources.values()} - {None}) > 1
        cells = [self._first.frame[source.column] for name, source in sources.items() if name not in RUNNING]
        empty = [column.null_count() + (column.is_nan().sum() if column.dtype.is_float() else 0) for column in cells]
        if "time" in sources:
            return sources["time"]
        if not (sources and (needed or any(is_sparse(int(count), self._first.frame.height) for count in empty))):
            return None
        try:
            for claim in claims(self._source.headers, {"time": "s"}, mapping):
                return self._settle(claim, lead)[0]
            why = "--hold needs" if hold_seconds(self._options) else "the readings of several tags are matched by"
            raise InputError(f'{why} a column of times, and none is known. Map one: --column "time=HEADER [unit]".')
        except InputError:
            if needed:
                raise
        return None

    def _settle(self, claim: Claim, lead: str | None) -> tuple[ColumnSource, list[str]]:
        if (claim, lead) not in self._settled:
            self._settled[claim, lead] = self._settle_anew(claim, lead)
        return self._settled[claim, lead]

    def _settle_anew(self, claim: Claim, lead: str | None) -> tuple[ColumnSource, list[str]]:
        long, tag = self._long, claim.header if claim.header in self._tags else None
        header = long.value_header if long and tag else claim.header
        if header in self._source.refusals:
            raise InputError(self._source.refusals[header])
        if claim.si == "s" and not tag:
            chunks = partial(self._rows_of, lead) if lead else self._source.chunks
            if timed := find_time(
                claim, Scan(self._first_of(lead), chunks), self._options.date_order, self._options.time_zone
            ):
                return ColumnSource(header, Conversion(), timed[0]), timed[1]
        first = self._first_of(tag).frame
        if not (first[header].dtype.is_numeric() or first[header].dtype in (pl.String, pl.Null)):
            raise InputError(f'"{header}" holds {first[header].dtype}, and {claim.name} must be numbers. Map another.')
        of_values = long is not None and header == long.value_header
        units = unit_column(header, self._source.headers, anywhere=of_values)
        unit = str(first[units].drop_nulls().first() or "") if units else ""
        if not (claim.si and fits(unit, claim.si, rare=False)) or claim.scale:
            units = None
        if not claim.own or claim.suffix:
            own = unit if units else split_header(header)[1] if tag else None
            in_cells = self._numbers.unit_in_cells(header, self._first_of(tag))
            own = own or (in_cells if claim.si or in_cells == "%" else None)
            claim = attrs.evolve(claim, own=own, suffix=False) if own else claim
        source, notes = settle_unit(claim)
        said = self._numbers.notes(header)
        return attrs.evolve(source, units=units, values=header if tag else None), notes if tag else notes + said

    def _rows_of(self, tag: str | None) -> Iterator[Chunk]:
        """A tag's rows, or all of them. There is always at least one chunk."""
        rows = self._long.rows_of(tag) if self._long and tag else map(Chunk.doubting_summaries, self._source.rows())
        rows = (chunk for chunk in rows if chunk.frame.height)
        yield next(rows, None) or attrs.evolve(self._first.only(self._first.lines < 0), progress=1.0)
        yield from rows

    def _first_of(self, tag: str | None) -> Chunk:
        if tag not in self._firsts:
            self._firsts[tag] = next(self._rows_of(tag))
        return self._firsts[tag]

    def batches(self, *bindings: Binding) -> Iterator[Batch]:
        """The rows in order, a bounded number at a time. There is always at least one batch."""
        keys = dict.fromkeys(key for binding in bindings for key in binding.sources.items())
        leads = (_lead({name: own.header for name, own in each.sources.items() if own.tag}) for each in bindings)
        lead = next(filter(None, leads), None)
        time = next((("time", binding.time) for binding in bindings if binding.time), None)
        if not time and len({source.tag for _, source in keys} - {None}) > 1:
            with _reading(self.path):
                source = self._time({str(j): source for j, (_, source) in enumerate(keys)}, {}, lead)
            time = ("time", source) if source else None
        qualities = {header: Quality(header, self._source.chunks) for header in self._qualities}
        channels = {}
        for name, source in (*keys, *filter(None, [time])):
            judged = [] if name == "time" else judges(source.column, list(self._source.headers), self._qualities)
            rows = partial(self._rows_of, source.tag)
            channels[name, source] = Channel(name, source, self._numbers, rows, [qualities[each] for each in judged])
        rows_of = self._rows_of if lead else partial(self._unmixed, keys)
        hold = hold_seconds(self._options)
        passage = Passage(
            channels=channels, time=time, lead=lead, hold=hold, rows_of=rows_of, numbers=self._numbers, long=self._long
        )
        with _reading(self.path):
            yield from passage.batches()

    def _unmixed(self, keys: Iterable[Key], tag: str | None) -> Iterator[Chunk]:
        """The rows. If the values of a table in long form are taken as one quantity, they must be of one tag."""
        long, seen = self._long, dict[str, None]()
        taken = [
            (name, source.unit) for name, source in keys if long and long.sure and source.header == long.value_header
        ]
        for chunk in self._rows_of(tag):
            if long and taken:
                long.refuse_mixture(*taken[0], chunk, seen)
            yield chunk


def _lead(tags: Mapping[str, str]) -> str | None:
    """Of the tags that give these quantities, the one whose rows are the result's: a count, or else a signal."""
    ranked = sorted(tags, key=lambda name: (name not in RUNNING, name in CONDITIONS, name not in UNITS))
    return tags[ranked[0]] if ranked else None
