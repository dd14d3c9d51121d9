"""What LabVIEW's two formats share: channels that each have a clock, and the one table that they make."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array
from meterlab.spec.flags import Flag
from meterlab.tables.columns.headers import headed, recognise, split_header
from meterlab.tables.faults import Ending
from meterlab.tables.source import Chunk
from meterlab.units.conversion import conversion, fits
from meterlab.units.grammar import is_unit

CUT_FILE = Ending(Flag("cut_file", "the file was not written to its end, so readings after this row are lost"))
SEVERAL_CLOCKS = (
    "The channels differ in rate or in start, so each reading stands at its own time, with empty cells between. "
    'Let a reading stand until the next with --hold, as in --hold "{:.6g} s".'
)


def x_unit(label: object) -> str:
    """The unit in an axis's label, which may be "ms", "Time (ms)" or only "Time"."""
    name, unit = split_header(str(label))
    return unit or ("" if name.lower() == "time" else name)


def x_axis(dimension: str, unit: str, channels: Iterable[str]) -> str:
    """The header of the x values. They are the time, unless they measure something else or a channel holds it."""
    timed = fits(unit, "s") or not is_unit(unit) if unit else dimension.lower() in ("time", "")
    own = any(recognise(channel, {"time": "s"})[0] for channel in channels)
    return headed("time" if timed and not own else "X_Value", unit or "s" * timed)


def seconds_in(unit: str) -> float:
    """The seconds in one unit of x, or 1 if it is no unit of time."""
    return conversion(unit, "s").scale if fits(unit, "s") else 1.0


def snapped(origin: Array | float, fastest: Array | float, step: Array | float) -> Array:
    """A channel's start, moved to the nearest tick of the fastest clock, so that their samples share rows."""
    return np.asarray(fastest + np.round(np.divide(origin - fastest, step)) * step)


def merged(clocks: Sequence[Iterator[Chunk]], headers: Sequence[str]) -> Iterator[Chunk]:
    """One row for each time at which any clock has a sample. Each has its times under the first of the `headers`."""
    time, row = headers[0], 1
    streams = [_rising(clock, time) for clock in clocks]
    held, live = [next(stream) for stream in streams], set(range(len(streams)))
    frames, progress = [chunk.frame for chunk in held], [chunk.progress for chunk in held]
    while live:
        for j in sorted(live):
            while j in live and frames[j].is_empty():
                if chunk := next(streams[j], None):
                    frames[j], progress[j] = chunk.frame, chunk.progress
                else:
                    live.remove(j)
        if live or row == 1:  # even a table with no rows is one chunk
            horizon = min((frames[j][time][-1] for j in live), default=np.inf)  # every clock has been read to here
            cuts = [int(frame[time].search_sorted(horizon, "right")) for frame in frames]
            table = pl.concat([frame[:cut] for frame, cut in zip(frames, cuts, strict=True)], how="align")
            frames = [frame[cut:] for frame, cut in zip(frames, cuts, strict=True)]
            yield Chunk(table.select(headers), np.arange(row, row + table.height), sum(progress) / len(progress))
            row += table.height


def _rising(chunks: Iterator[Chunk], time: str) -> Iterator[Chunk]:
    """The chunks with their times rounded to a nanosecond, so that those of two clocks can be equal."""
    last = -np.inf
    for chunk in chunks:
        times = chunk.frame[time].to_numpy().round(9)
        if not (np.diff(times, prepend=last) > 0).all():
            raise InputError(
                "the channels differ in rate or in start, and their times do not always rise, so they cannot be "
                "matched. Log each run to a file of its own."
            )
        last = times[-1] if len(times) else last
        yield Chunk(chunk.frame.with_columns(pl.Series(time, times)), chunk.lines, chunk.progress)
