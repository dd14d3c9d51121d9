"""LabVIEW's logs: .lvm text and .tdms binary."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import polars as pl

from meterlab.spec.errors import InputError, suggest
from meterlab.tables.columns import split_header
from meterlab.tables.delimited import TextFile, named
from meterlab.tables.layout import HEAD_ROWS, named_columns, refuse_width
from meterlab.tables.options import ReadOptions
from meterlab.tables.source import Chunk, Source, batch_rows, unique
from meterlab.tables.splitting import Splitter, cells_of

_TIME = "time [s]"
_KEY = r"^(?:[A-Z][A-Za-z_]+\d?|X0|\*\*\*.*)$"  # what starts a line of a segment's header


def _headed(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if name and unit and split_header(name)[1] != unit else name


def _first(keys: dict[str, list[str]], key: str) -> str:
    return next(filter(None, keys.get(key, ())), "")


def _waveform(keys: dict[str, list[str]]) -> tuple[float, float, datetime]:
    """A segment's first x, its step, and when it began."""
    try:
        start, step = (float(_first(keys, key).replace(",", ".")) for key in ("X0", "Delta_X"))
        hours, minutes, seconds = (float(part) for part in _first(keys, "Time").replace(",", ".").split(":"))
        day = datetime.strptime(_first(keys, "Date"), "%Y/%m/%d")
        return start, step, day + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    except (ValueError, OverflowError):
        raise InputError("a LabVIEW header lacks a readable X0, Delta_X, Date or Time. Export the log again.") from None


def _segments(chunks: Iterator[Chunk], first: dict[str, list[str]], timed: bool, mark: str) -> Iterator[Chunk]:
    """The rows without the headers of later segments, and with times where the file gives only their step."""
    keys, count = dict(first), 0
    for chunk in chunks:
        heading = chunk.frame.to_series().str.contains(_KEY).fill_null(False).to_numpy()
        times, start = np.zeros(chunk.frame.height), 0
        for end in (*np.flatnonzero(heading).tolist(), len(heading)):
            if timed and end > start:
                (x0, step, began), (first_x0, _, first_began) = _waveform(keys), _waveform(first)
                origin = x0 if x0 != first_x0 else x0 + (began - first_began).total_seconds()
                times[start:end] = origin + step * np.arange(count, count + end - start)
                count += end - start
            if end < len(heading):
                key, *cells = (cell or "" for cell in chunk.frame.row(end))
                keys[key], count = cells, 0 if key == "X0" else count
                if key in ("X_Value", "Y_Unit_Label") and [*filter(None, cells)] != [*filter(None, first.get(key, ()))]:
                    raise InputError(f"line {chunk.lines[end]}: the channels or their units change. Split the file.")
            start = end + 1
        if timed:
            column = pl.Series("0", times.round(12)).cast(pl.String).str.replace(".", mark, literal=True)
            chunk = attrs.evolve(chunk, frame=chunk.frame.with_columns(column))
        yield chunk.only(~heading)


def open_lvm(text: TextFile) -> Source:
    """A LabVIEW Measurement file."""
    lines = text.head(4 * HEAD_ROWS)
    separator = "," if any(re.match(r"Separator\WComma", line) for line in lines) else "\t"
    keys: dict[str, list[str]] = {}
    for line in lines:
        key, *cells = cells_of(line, separator)
        keys[key] = cells
        if key == "X_Value":
            break
    else:
        raise InputError("this LabVIEW file has no line of channel names, starting X_Value. Export it again.")
    skipped = lines.index(line) + 1
    refuse_width(len(cells) + 1)
    units = [*keys.get("Y_Unit_Label", ()), *[""] * len(cells)]
    x_name = _TIME if _first(keys, "X_Dimension") in ("Time", "") else "X_Value"
    columns = named_columns([x_name, *map(_headed, cells, units)], [False] * (len(cells) + 1))
    width = len(cells) + 1
    splitter = Splitter(separator=separator, width=width, shortest=width - (cells[-1:] == ["Comment"]), longest=width)
    mark = "." if separator == "," else _first(keys, "Decimal_Separator")
    timed = _first(keys, "X_Columns") == "No"
    if mark not in (".", ","):
        mark = "," if "," in _first(keys, "Delta_X") else "."  # LabVIEW writes no thousands separators
    return Source(
        headers=unique(list(columns.values())),
        chunks=lambda: named(_segments(text.chunks(splitter, skipped), keys, timed, mark), columns),
        separator=separator,
        decimal=mark,
    )


@contextmanager
def _tdms(path: Path) -> Iterator[Any]:
    try:
        from nptdms import TdmsFile
        from nptdms.log import log_manager
    except ImportError:
        raise InputError('reading TDMS needs the tdms extra. Install it: pip install "meterlab[tdms]".') from None
    log_manager.set_level(logging.ERROR)
    try:
        with path.open("rb") as handle, TdmsFile.open(handle) as file:
            yield file
    except InputError:
        raise
    except Exception as error:  # npTDMS raises whatever the damage leads to
        raise InputError(f"this TDMS file is damaged ({error}). Export it again.") from None


def _channels(file: Any, sheet: str | None) -> list[Any]:
    groups = {group.name: [each for each in group.channels() if len(each)] for group in file.groups()}
    groups = {name: channels for name, channels in groups.items() if channels}
    if sheet is not None and sheet not in groups:
        raise InputError(f'there is no group "{sheet}" with data. {suggest(sheet, groups)}')
    if sheet is None and len(groups) != 1:
        raise InputError(f"{len(groups)} groups hold data ({', '.join(groups)}). Choose one with --sheet NAME.")
    return groups[next(iter(groups)) if sheet is None else sheet]


def open_tdms(path: Path, options: ReadOptions) -> Source:
    """One group of a TDMS file, with a time column if its channels are waveforms."""
    with _tdms(path) as file:
        channels = _channels(file, options.sheet)
        refuse_width(len(channels))
        names = [_headed(" ".join(c.name.split()), str(c.properties.get("unit_string", ""))) for c in channels]
        waves = [each.properties for each in channels if "wf_increment" in each.properties]
        clocks = {(float(each.get("wf_start_offset", 0)), float(each["wf_increment"])) for each in waves}
        rows, ragged = max(map(len, channels)), len(set(map(len, channels))) > 1
    if len(clocks) > 1:
        raise InputError("the channels were sampled at different times. Put those of one rate in a group of their own.")
    own_time = any(split_header(name)[0].lower() in ("time", "timestamp") for name in names)
    clock = None if own_time or not clocks else clocks.pop()
    headers = unique([_TIME] * bool(clock) + names)

    def chunks() -> Iterator[Chunk]:
        with _tdms(path) as file:
            for start in range(0, rows, size := batch_rows(len(headers))):
                index = np.arange(start, min(start + size, rows))
                columns = [pl.Series(clock[0] + clock[1] * index)] if clock else []
                for channel in _channels(file, options.sheet):
                    first = min(start, len(channel) - 1)  # one value at least, for its type
                    values = channel.read_data(first, size)
                    series = pl.Series(values.tolist() if values.dtype == object else values).slice(start - first)
                    columns.append(series.extend_constant(None, len(index) - len(series)))
                yield Chunk(pl.DataFrame(dict(zip(headers, columns, strict=True))), index + 1, (index[-1] + 1) / rows)

    notes = ("The channels differ in length. The shorter ones end in blanks.",) if ragged else ()
    return Source(headers=headers, chunks=chunks, notes=notes)
