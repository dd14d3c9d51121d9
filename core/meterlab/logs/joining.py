"""Several files as the parts of one log.

Each file is opened twice: once to find its place, and again when its turn comes. Keeping them all open would hold the
first rows of every one in memory.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from meterlab.errors import InputError, MissingColumnError
from meterlab.logs.order import blocks, oldest_first
from meterlab.logs.rows import Jobs, Opened, Rows
from meterlab.logs.timeline import Memory, fingerprints


@attrs.frozen
class _Part:
    """What the oldest block of a file shows of it."""

    path: Path
    start: float  # on the clock that all the files share, or infinity if the block has no time
    origin: float | None  # the zero of its own clock, if it has dates
    headers: tuple[str, ...]
    quantities: tuple[frozenset[str], ...]  # that each job finds
    empty: bool

    @classmethod
    def of(cls, path: Path, jobs: Jobs) -> "_Part":
        log = Opened.of(path, jobs)
        if log.clock is None:
            raise InputError(f"{path}: for --join, {MissingColumnError('time')}")
        first = next(oldest_first(log)[0])
        assert first.kept is not None
        origin, time = log.clock.stamps.origin if log.clock.stamps else None, first.timed["time"]
        time = time[np.isfinite(time)][:3]
        # One wild stamp must not misplace the whole file.
        start = time[1] if time.size == 3 and time[0] > time[2] else time[0] if time.size else np.inf
        quantities = tuple(map(frozenset, first.columns))
        return cls(path, start + (origin or 0.0), origin, tuple(first.kept.columns), quantities, not first.size)


def joined(paths: Sequence[Path], jobs: Jobs) -> tuple[Opened, Iterator[Rows]]:
    """The earliest of several files, and the blocks of them all as one log. Time that two files share counts once."""
    first, *others = sorted((_Part.of(path, jobs) for path in paths), key=lambda part: (part.start, str(part.path)))
    parts = [first, *(part for part in others if not part.empty)]
    for part in parts[1:]:
        _refuse_misfit(first, part)
    log = Opened.of(first.path, jobs)
    return log, blocks(_in_turn(parts, log, jobs))


def _refuse_misfit(first: _Part, part: _Part) -> None:
    if not np.isfinite(part.start):
        raise InputError(f"{part.path}: none of its first rows has a time, so --join cannot place it. Leave it out.")
    names = {name for ours, theirs in zip(part.quantities, first.quantities, strict=True) for name in ours ^ theirs}
    if names or (part.origin is None) != (first.origin is None):
        raise InputError(
            f"{first.path} and {part.path} cannot be joined, as only one of them has "
            f"{', '.join(sorted(names)) or 'dates'}. Reduce them apart, without --join."
        )


def _in_turn(parts: Sequence[_Part], first: Opened, jobs: Jobs) -> Iterator[Rows]:
    """The rows of each part, less those in time that the earlier parts have covered."""
    headers = list(dict.fromkeys(header for part in parts for header in part.headers))
    memory, reached = Memory(), -np.inf
    for index, part in enumerate(parts):
        (old_times, old_marks), covered = memory.rows(), reached
        same = differing = dropped = 0
        for block in oldest_first(Opened.of(part.path, jobs) if index else first)[0]:
            rows = _aligned(block, (part.origin or 0.0) - (parts[0].origin or 0.0), headers)
            time = rows.timed["time"]
            if (early := time <= covered).any():
                twins = np.isin(fingerprints(rows.timed), old_marks)
                early &= (time < covered) | twins  # under a coarse clock, a file may begin in the last one's second
                same += int((early & twins).sum())
                differing += int((early & ~twins & np.isin(time, old_times)).sum())
                dropped += int(early.sum())
                rows, time = rows[~early], time[~early]
            if (time := time[np.isfinite(time)]).size:
                memory.add(rows.timed)
                reached = max(reached, float(time[-1]))
            rows = attrs.evolve(rows, progress=(index + rows.progress) / len(parts))
            yield rows
        if dropped and (differing or not same):
            _refuse_false_overlap(parts[index - 1], part, same, differing)
            said = f"{dropped:,} rows of {part.path} are left out, as an earlier file has other rows for that time."
            yield attrs.evolve(rows[:0], notes=(said,))


def _refuse_false_overlap(earlier: _Part, part: _Part, same: int, differing: int) -> None:
    """Files whose clocks each start afresh only seem to overlap."""
    undated = part.origin is None
    if differing > max(same, 1) or (not same and undated and part.start == earlier.start):
        mend = " Each part's time must run on from the last, as stamps with dates do." if undated else ""
        raise InputError(
            f"{earlier.path} and {part.path} cover the same time with different readings, so they are not parts of "
            f"one log.{mend} Without --join, each gets a total of its own."
        )


def _aligned(rows: Rows, seconds: float, headers: Sequence[str]) -> Rows:
    """The rows with the columns of all the files, and so many seconds later, which puts them on the first's clock.

    Times are rounded to the microsecond, so that one stamp is one time in every file.
    """
    import polars as pl

    assert rows.kept is not None
    own = set(rows.kept.columns)
    kept = rows.kept.select(pl.col(name) if name in own else pl.lit(None, pl.String).alias(name) for name in headers)
    columns = [{**job, "time": np.round(job["time"] + seconds, 6)} if "time" in job else job for job in rows.columns]
    return attrs.evolve(rows, columns=columns, kept=kept)
