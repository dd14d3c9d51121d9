"""The rows of an .lvm file, which come in segments that may each have a header and a start of their own."""

import re
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array
from meterlab.tables.columns.headers import headed
from meterlab.tables.formats.decoding import TextFile
from meterlab.tables.formats.delimited.ending import find_endings
from meterlab.tables.formats.delimited.splitting import Splitter, cells_of, named
from meterlab.tables.formats.lvm.headers import Clock, Header, apart, find_clocks, timing, together, x_values
from meterlab.tables.formats.waveforms import CUT_FILE, SEVERAL_CLOCKS, merged, seconds_in, x_axis, x_unit
from meterlab.tables.layout.finding import HEAD_ROWS, named_columns
from meterlab.tables.limits import refuse_width
from meterlab.tables.source import Chunk, Source, changing_last, unique

_KEY = r"^(?:[A-Z][A-Za-z_]+\d?|X0|\*\*\*.*|LabVIEW Measurement)$"  # what starts a line of a header
_FIXED = ("X_Value", "Y_Unit_Label", "X_Unit_Label")
_TAIL_BYTES = 500_000
_PARTED = "line {}: the channels' rates or starts differ from here on. Split the file before this segment."
_NOMINAL = (
    "The file has no x column and was written a row at a time, so the times come from its Delta_X of {}, which may "
    'be only nominal. If a channel holds the time, name it: --column "time=NAME [s]".'
)


def _segments(chunks: Iterator[Chunk], clock: Clock, alone: bool) -> Iterator[tuple[Chunk, Array | None]]:
    """A clock's rows without the headers of later segments, and their x values unless the file's own stand.

    Where the clock is not `alone`, a row in which its channels are empty is none of its samples.
    """
    header, fresh = Header(dict(clock.first.keys)), True
    for chunk in chunks:
        frame = chunk.frame
        heading = frame.to_series().str.contains(_KEY).fill_null(False).to_numpy()
        kept = ~heading
        if not alone:
            filled = pl.any_horizontal(pl.nth(j + 1).is_not_null() for j in clock.channels)
            kept &= frame.select(filled).to_series().to_numpy()
        lines = frame.filter(heading).iter_rows()
        values, start = np.zeros(frame.height), 0
        for end in (*np.flatnonzero(heading).tolist(), len(heading)):
            if end > start and (count := int(np.count_nonzero(own := kept[start:end]))):
                if fresh and alone and not together(header, clock.channels):
                    raise InputError(_PARTED.format(chunk.lines[start]))
                if fresh:
                    clock.begin(header, frame, start + int(own.argmax()))
                values[start:end][own] = clock.stepped(header, count) if clock.column is None else clock.shift
                fresh = False
            if end < len(heading):
                key, *cells = (cell or "" for cell in next(lines))
                header.keys[key], fresh = cells, fresh or key == "X0"
                if key in _FIXED and [*filter(None, cells)] != [*filter(None, clock.first.keys.get(key, ()))]:
                    raise InputError(f"line {chunk.lines[end]}: the channels or their units change. Split the file.")
            start = end + 1
        chunk, values = chunk.only(kept), values if kept.all() else values[kept]
        if clock.column is not None and (values.any() or not alone):
            values += x_values(chunk.frame.to_series(clock.column))
        elif clock.column is not None:
            yield chunk, None
            continue
        yield chunk, values


def _written(name: str, values: Array, mark: str) -> pl.Series:
    """X values as text with the file's decimal mark, like the cells beside them."""
    text = pl.Series(name, values.round(12)).cast(pl.String)
    return text if mark == "." else text.str.replace(".", mark, literal=True)


def _one_clock(chunks: Iterator[Chunk], clock: Clock, mark: str) -> Iterator[Chunk]:
    """The rows of a file whose channels share a clock, with its x values in the first column."""
    others = [j for j, name in enumerate(clock.first.keys["X_Value"], start=1) if name == "X_Value"]
    for chunk, values in _segments(chunks, clock, alone=True):
        for j in others:
            if (rows := apart(chunk.frame.to_series(), chunk.frame.to_series(j))).any():
                raise InputError(_PARTED.format(chunk.lines[rows.argmax()]))
        if values is None:
            yield chunk
        else:
            yield attrs.evolve(chunk, frame=chunk.frame.with_columns(_written("0", values, mark)))


def _own_samples(chunks: Iterator[Chunk], clock: Clock, fastest: int, names: dict[int, str]) -> Iterator[Chunk]:
    """The channels of one clock among several, after their times in seconds."""
    first, own = clock.first, clock.channels[0]
    start = first.number("X0", fastest) * first.scale(fastest) + timing(first, own, fastest)[1]
    lag = start - first.number("X0", own) * first.scale(own) if clock.column is None else 0.0
    if clock.column is not None and first.text("Time_Pref") == "Absolute":
        lag = first.since(first, own, fastest)
    for chunk, values in _segments(chunks, clock, alone=False):
        assert values is not None
        sound = np.isfinite(values) if chunk.broken is None else np.isfinite(values) & ~chunk.broken
        columns = [chunk.frame.to_series(j + 1).alias(names[j + 1]) for j in clock.channels]
        frame = pl.DataFrame([pl.Series(names[0], values * first.scale(own) + lag), *columns])
        # A line that was cut or garbled keeps its place in time, with nothing in it.
        frame = frame.with_columns(pl.when(pl.Series(sound)).then(each).alias(each.name) for each in columns)
        yield Chunk(frame, chunk.lines, chunk.progress).only(np.isfinite(values))


def _data_lines(lines: pl.Series) -> pl.Series:
    """The lines, with those of headers made empty, so that a cut number is compared only with readings."""
    return lines.str.replace(r"^[A-Z*].*", "")


def _lacks_rows(text: TextFile, header: Header) -> bool:
    """Whether the last segment has fewer rows than its header promises. A very long one is not counted."""
    if header.text("Multi_Headings") != "Yes":
        return False
    with text.path.open("rb") as file:
        file.seek(max(text.path.stat().st_size - _TAIL_BYTES, 0))
        _, found, last = file.read().rpartition(b"\nSamples")
    promised = map(int, re.findall(rb"\d{1,15}", last.partition(b"\n")[0]))
    rows = re.findall(rb"\n[\t, ]*\S", last.partition(b"\nX_Value")[2])
    return bool(found) and len(rows) < max(promised, default=0)


def _without_last_line(chunk: Chunk) -> Chunk:
    return chunk.only(chunk.lines < chunk.lines.max(initial=0))


def _first_header(lines: Sequence[str], separator: str) -> tuple[Header, int]:
    """The headers of the file and of its first segment as one, and the number of their lines."""
    keys = {}
    for count, line in enumerate(lines, start=1):
        key, *cells = cells_of(line, separator)
        keys[key] = cells
        if key == "X_Value":
            return Header(keys), count
    raise InputError("this LabVIEW file has no line of channel names, starting X_Value. Export it again.")


def _names(header: Header, several_clocks: bool) -> list[str]:
    """Each column's name with its unit, the x values first. Several clocks are matched in seconds."""
    cells = header.keys["X_Value"]
    names = list(map(headed, cells, [*header.keys.get("Y_Unit_Label", ()), *[""] * len(cells)]))
    unit = x_unit(header.text("X_Unit_Label"))
    unit = "s" if several_clocks and seconds_in(unit) != 1 else unit
    return [x_axis(header.text("X_Dimension"), unit, names), *names]


def open_lvm(text: TextFile) -> Source:
    """A LabVIEW Measurement file."""
    lines = text.head(4 * HEAD_ROWS)
    separator = "," if any(re.match(r"Separator\WComma", line) for line in lines) else "\t"
    header, skipped = _first_header(lines, separator)
    width = len(header.keys["X_Value"]) + 1
    refuse_width(width)
    data = [cells_of(line, separator) for line in lines[skipped:] if re.match(r"[\t,]*[-+\d]", line)]
    clocks = find_clocks(header, data)
    names = _names(header, len(clocks) > 1)
    headers = named_columns(names, [False] * width)
    shortest = 1 if len(clocks) > 1 else width - (header.keys["X_Value"][-1:] == ["Comment"])
    splitter = Splitter(separator=separator, skipped=skipped, width=width, shortest=shortest, longest=width)
    mark = "." if separator == "," else header.text("Decimal_Separator")
    if mark not in (".", ","):
        mark = "," if "," in header.text("Delta_X") else "."  # LabVIEW writes no thousands separators
    endings, short = find_endings(text, separator, headers, _data_lines), _lacks_rows(text, header)
    if len(clocks) > 1:
        cut = any(each.flag.effect == "blank" for each in endings)  # its cells belong to several rows of the table

        def lines_read() -> Iterator[Chunk]:
            return changing_last(splitter.chunks(text), _without_last_line) if cut else splitter.chunks(text)

        source = _several_clocks(lines_read, clocks, names, mark)
        return attrs.evolve(source, separator=separator, endings=(CUT_FILE,) if endings or short else ())
    nominal = clocks[0].column is None and header.text("Samples") == "1" and header.text("Multi_Headings") == "No"
    return Source(
        headers=tuple(headers.values()),
        chunks=lambda: named(_one_clock(splitter.chunks(text), clocks[0].rewound(), mark), headers),
        separator=separator,
        decimal=mark,
        endings=(*endings, CUT_FILE) if short else endings,
        notes=(_NOMINAL.format(header.text("Delta_X")),) if nominal and names[0].startswith("time") else (),
    )


def _several_clocks(
    lines: Callable[[], Iterator[Chunk]], clocks: Sequence[Clock], names: Sequence[str], mark: str
) -> Source:
    """Samples of one time stand in different lines, so the file is read once for each clock."""
    places = [0, *sorted(j + 1 for clock in clocks for j in clock.channels)]
    headers = unique([names[j] for j in places])
    by_place, fastest = dict(zip(places, headers, strict=True)), clocks[0].channels[0]

    def chunks() -> Iterator[Chunk]:
        parts = [_own_samples(lines(), clock.rewound(), fastest, by_place) for clock in clocks]
        for chunk in merged(parts, headers):
            times = _written(headers[0], chunk.frame.to_series().to_numpy(), mark)
            yield attrs.evolve(chunk, frame=chunk.frame.with_columns(times))

    slowest = max(timing(clock.first, clock.channels[0], fastest)[0] for clock in clocks)
    return Source(headers=headers, chunks=chunks, decimal=mark, notes=(SEVERAL_CLOCKS.format(slowest),))
