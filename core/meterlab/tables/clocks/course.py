"""Where a log begins in time, which way it runs and by what step."""

from collections.abc import Callable, Iterator
from datetime import tzinfo

import attrs
import numpy as np
import polars as pl

from meterlab.numerics.arrays import Array
from meterlab.tables.clocks.dates import floats
from meterlab.tables.clocks.moments import moments_in
from meterlab.tables.clocks.stamps import HOUR, MINUTE, SECOND, Stamps
from meterlab.tables.clocks.summer import offsets
from meterlab.tables.clocks.zones import ABBREVIATIONS, find_zone
from meterlab.tables.source import Chunk

SAMPLE_ROWS = 1000  # from which the form of a column is settled


@attrs.frozen
class Scan:
    """A table whose times are being settled: its first chunk, and a way to read all of it if that is not enough."""

    first: Chunk
    chunks: Callable[[], Iterator[Chunk]]

    def __iter__(self) -> Iterator[Chunk]:
        """For a search that can stop early: the chunk that is at hand, and then the whole file."""
        yield self.first
        yield from self.chunks()

    def sample(self, header: str) -> pl.DataFrame:
        """The first rows that have a time, however the file falls into chunks."""
        frames, enough = [], self.first.frame[header].count() >= SAMPLE_ROWS or self.first.progress >= 1
        for chunk in [self.first] if enough else self.chunks():
            frames.append(chunk.unbroken().drop_nulls(header).head(SAMPLE_ROWS))
            if sum(map(len, frames)) >= SAMPLE_ROWS:
                break
        return pl.concat(frames, how="vertical_relaxed").head(SAMPLE_ROWS)


def with_course(header: str, stamps: Stamps, sample: pl.DataFrame, scan: Scan) -> Stamps:
    """With the log's direction, its usual step and its origin."""
    found = moments_in(sample, header, stamps)
    good = np.isfinite(found.clock)
    days = found.days[good & np.isfinite(found.days)]
    dated = bool(days.size) and (stamps.carried or 2 * days.size >= good.sum())
    if not dated:
        stamps = attrs.evolve(stamps, dates=(), carried=False)
    step = _step(header, stamps, sample, dated) or _step(header, stamps, scan.first.frame, dated)
    stamps = attrs.evolve(stamps, step=step)
    if not dated:
        return stamps
    origin = float(days[0])
    if stamps.zone:
        zone = find_zone(stamps.zone)
        stamps = attrs.evolve(stamps, second_pass=_begins_in_second_pass(header, stamps, zone, sample, scan))
        origin -= float(offsets(zone, days[:1])[0][0])
    return stamps if stamps.origin is not None else attrs.evolve(stamps, origin=origin / SECOND)


def _wall(header: str, stamps: Stamps, frame: pl.DataFrame) -> Array:
    found = moments_in(frame, header, stamps)
    wall = found.clock + found.days
    return wall[np.isfinite(wall)]


def _step(header: str, stamps: Stamps, frame: pl.DataFrame, dated: bool) -> float:
    """The usual step in seconds. Without dates, each is taken the shorter way round the clock."""
    found, whole = moments_in(frame, header, stamps), dated and not stamps.carried
    offset = found.offset
    if found.names is not None:
        hours = found.names.replace_strict(ABBREVIATIONS, default=None, return_dtype=pl.Float64)
        offset = np.where(np.isnan(offset), floats(hours) * HOUR, offset)
    times = found.clock + (found.days if whole else 0) - np.nan_to_num(offset)
    steps = np.diff(times := times[np.isfinite(times)])
    if whole and stamps.zone and np.isnan(offset).all():  # the hour that is skipped in spring is no part of a step
        shifts = np.diff(offsets(find_zone(stamps.zone), times)[0])
        steps -= np.where(shifts * steps > 0, shifts, 0)
    if not whole and (steps < 0).any():
        lap = stamps.lap
        steps = np.where((np.abs(steps) > lap / 2) & (np.abs(steps) < lap), steps - np.sign(steps) * lap, steps)
    rising, falling = steps[steps > 0], steps[steps < 0]
    usual = falling if falling.size > rising.size else rising
    return float(np.sort(usual)[usual.size // 2] / SECOND) if usual.size else 0.0


def _begins_in_second_pass(header: str, stamps: Stamps, zone: tzinfo, sample: pl.DataFrame, scan: Scan) -> bool:
    """Whether the log begins in a repeated hour, and leaves it without the clock being set back."""
    last = np.nan
    if not np.greater(*offsets(zone, _wall(header, stamps, sample)[:1])).any():
        return False
    for chunk in scan.chunks():
        wall = _wall(header, stamps, chunk.unbroken())
        inside = np.logical_and.accumulate(np.greater(*offsets(zone, wall)))
        steps = np.diff(wall[inside], prepend=last) * stamps.direction
        if (steps < (MINUTE if abs(stamps.step) > 1800 else -MINUTE)).any():
            return False
        if not inside.all():
            return True
        last = wall[-1] if wall.size else last
    return False
