"""LabVIEW's binary logs, .tdms."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np
import polars as pl

from meterlab.errors import InputError, suggest
from meterlab.tables.columns.headers import headed
from meterlab.tables.formats.waveforms import CUT_FILE, SEVERAL_CLOCKS, merged, seconds_in, snapped, x_axis, x_unit
from meterlab.tables.limits import refuse_width
from meterlab.tables.options import ReadOptions
from meterlab.tables.source import Chunk, Source, batch_rows, reporting_damage, unique
from meterlab.units.conversion import fits

_DATED = 10**18  # ns after 1904. A waveform that has no start in time gives that year as its start.
_WATCHED = ("wf_start_time", "wf_start_offset", "wf_increment", "wf_xunit_string", "unit_string", "NI_Scal")
_DAMAGED = "this TDMS file is damaged ({}). Export it again."


class _Stretch(NamedTuple):
    """Evenly spaced samples, from the one numbered `first`."""

    first: int
    origin: float
    step: float


_Clock = tuple[_Stretch, ...]  # empty for a channel that is no waveform


@attrs.define
class _History:
    """What npTDMS reads and then forgets.

    It keeps only the last value of each property, and passes over a tail that it cannot read. Both are recovered by
    wrapping a private method of its reader, since it has no public hook.
    """

    # The properties that were set, by channel's path and then by the first sample that they hold for.
    settings: dict[str, dict[int, dict[str, Any]]] = attrs.field(factory=dict)
    end: int = 0  # the byte at which the last readable segment ends

    def watch(self, reader: Any) -> None:
        """Record each segment that a reader comes to."""
        read = reader._read_segment_metadata

        def recorded(*args: Any, **keywords: Any) -> Any:
            segment, properties = read(*args, **keywords)
            self.end = segment.next_segment_pos
            for path, pairs in (properties or {}).items():
                known = reader.object_metadata.get(path)
                count, before = (known.num_values, known.properties) if known else (0, {})
                for key, value in pairs:
                    if key.startswith(_WATCHED) and _plain(before.get(key)) != _plain(value):
                        # A property that is first set after some samples holds for those too.
                        at = count if key in before else 0
                        self.settings.setdefault(path, {}).setdefault(at, {})[key] = _plain(value)
            return segment, properties

        reader._read_segment_metadata = recorded

    def of(self, channel: Any) -> list[tuple[int, dict[str, Any]]]:
        """A channel's changes in order, each with its first sample. One made after the last is a correction."""
        changes = dict(sorted({0: {}, **self.settings.get(channel.path, {})}.items()))
        late = changes.pop(len(channel), {})
        changes[max(changes)] = changes[max(changes)] | late
        return list(changes.items())


def _plain(value: Any) -> Any:
    """A time stamp as whole nanoseconds since 1904, and any other value as it is."""
    return value.seconds * 10**9 + (value.second_fractions * 10**9 >> 64) if hasattr(value, "seconds") else value


@contextmanager
def _opened(path: Path, history: _History | None = None) -> Iterator[Any]:
    """The file, with any damage as an InputError."""
    try:
        from nptdms import TdmsFile
        from nptdms.log import log_manager
    except ImportError:
        raise InputError('reading TDMS needs the tdms extra. Install it: pip install "meterlab[tdms]".') from None

    class Watched(TdmsFile):  # type: ignore[misc]
        def _read_file(self, reader: Any, *args: Any, **keywords: Any) -> None:
            if history:
                history.watch(reader)
            super()._read_file(reader, *args, **keywords)

    log_manager.set_level(logging.ERROR)
    with (
        reporting_damage(_DAMAGED),
        path.open("rb") as handle,
        Watched(handle, read_metadata_only=True, keep_open=True) as file,
    ):
        yield file


def _unapplied_scale(file: Any, channel: Any) -> str | None:
    """The kinds of a channel's scale, if npTDMS cannot apply it. It would return the raw numbers."""
    from nptdms.scaling import get_scaling

    for properties in (channel.properties, file[channel.group_name].properties, file.properties):
        kinds = [str(kind) for key, kind in properties.items() if key.endswith("]_Scale_Type")]
        if kinds and properties.get("NI_Scaling_Status") != "scaled" and properties.get("NI_Number_Of_Scales") != 0:
            return None if get_scaling(properties, {}, {}) else ", ".join(kinds)
    return None


def _channels(file: Any, sheet: str | None) -> list[Any]:
    groups = {group.name: [each for each in group.channels() if len(each)] for group in file.groups()}
    groups = {name: channels for name, channels in groups.items() if channels}
    if not groups:
        raise InputError("this TDMS file holds no readings. It may have been cut short.")
    if sheet is not None and sheet not in groups:
        raise InputError(f'there is no group "{sheet}" with data. {suggest(sheet, groups)}')
    if sheet is None and len(groups) != 1:
        raise InputError(f"{len(groups)} groups hold data ({', '.join(groups)}). Choose one with --sheet NAME.")
    return groups[next(iter(groups)) if sheet is None else sheet]


def _clock(changes: Sequence[tuple[int, Mapping[str, Any]]], earliest: int) -> _Clock:
    """A channel's times, in seconds after the earliest start. A segment may restart them, or change their step."""
    stretches: list[_Stretch] = []
    wave: dict[str, Any] = {}
    for first, changed in changes:
        wave |= changed
        scale = seconds_in(x_unit(wave.get("wf_xunit_string", "")))
        if not 0 < (step := float(wave.get("wf_increment", 0)) * scale) < math.inf:
            return ()
        origin = (max(_start(wave), earliest) - earliest) / 1e9 + float(wave.get("wf_start_offset", 0)) * scale
        if stretches:
            last = stretches[-1]
            due = last.origin + last.step * (first - last.first)
            if changed.keys().isdisjoint(("wf_start_time", "wf_start_offset")) or abs(origin - due) < 1e-3 * step:
                if step == last.step:
                    continue
                origin = due
        stretches.append(_Stretch(first, origin, step))
    return tuple(stretches)


def _start(wave: Mapping[str, Any]) -> int:
    start = wave.get("wf_start_time")
    return start if isinstance(start, int) and start > _DATED else 0


def _clocks(channels: Sequence[Any], history: _History) -> list[_Clock]:
    """Each channel's clock. One that has none shares that of a channel as long as itself, or else the fastest."""
    changes = [history.of(channel) for channel in channels]
    earliest = min(filter(None, (_start(each[0][1]) for each in changes)), default=0)
    clocks = [_clock(each, earliest) for each in changes]
    if not any(clocks):
        return clocks
    fastest = min(filter(None, clocks), key=lambda clock: clock[0].step)
    _, origins, steps = np.array(fastest).T
    for j, clock in enumerate(clocks):
        if clock and clock != fastest:
            own = np.array(clock)[:, 1]
            near = np.maximum(np.searchsorted(origins - steps / 2, own, "right") - 1, 0)
            moved = snapped(own, origins[near], steps[near]).tolist()
            clocks[j] = tuple(each._replace(origin=origin) for each, origin in zip(clock, moved, strict=True))
    by_length = {len(channel): clock for channel, clock in zip(channels, clocks, strict=True) if clock}
    return [clock or by_length.get(len(channel), fastest) for channel, clock in zip(channels, clocks, strict=True)]


def _refusal(file: Any, channel: Any, history: _History) -> str | None:
    if kinds := _unapplied_scale(file, channel):
        return (
            f'"{channel.name}" holds raw numbers, with a scale ({kinds}) that cannot be applied here. Export it from '
            "LabVIEW with the scale applied."
        )
    for first, changed in history.of(channel)[1:]:
        if not all(key.startswith("wf_") for key in changed):
            return f'"{channel.name}" changes its unit or scale at sample {first + 1}. Log each run to its own file.'
    return None


def _samples(channels: Mapping[str, Any], clock: _Clock, time: str, size: int) -> Iterator[Chunk]:
    """The channels of one clock, by their headers, after a column of their times under the header `time`."""
    rows = max(map(len, channels.values()))
    firsts, origins, steps = np.array(clock).reshape(-1, 3).T
    zeros = origins - steps * firsts
    for start in range(0, rows, size):
        index = np.arange(start, min(start + size, rows))
        at = np.searchsorted(firsts, index, "right") - 1 if len(clock) > 1 else 0
        columns = [pl.Series(time, index * steps[at] + zeros[at])] if clock else []
        for header, channel in channels.items():
            first = min(start, len(channel) - 1)  # one value at least, for its type
            values = channel.read_data(first, size)
            series = pl.Series(header, values.tolist() if values.dtype == object else values).slice(start - first)
            columns.append(series.extend_constant(None, len(index) - len(series)))
        yield Chunk(pl.DataFrame(columns), index + 1, (index[-1] + 1) / rows)


def _x_header(channels: Sequence[Any], names: Sequence[str]) -> str:
    waves = [each.properties for each in channels if "wf_increment" in each.properties]
    units = {x_unit(wave.get("wf_xunit_string", "")) for wave in waves}
    others = {unit for unit in units if unit and not fits(unit, "s")}
    if others and len(units) > 1:
        raise InputError(f"the channels' x axes differ in kind ({', '.join(sorted(units))}). Give each kind a group.")
    return x_axis("", others.pop() if others else "", names)


def open_tdms(path: Path, options: ReadOptions) -> Source:
    """One group of a TDMS file, with a time column if its channels are waveforms."""
    with _opened(path, history := _History()) as file:
        channels = _channels(file, options.sheet)
        refuse_width(len(channels))
        names = [headed(" ".join(c.name.split()), str(c.properties.get("unit_string", ""))) for c in channels]
        clocks = _clocks(channels, history)
        headers = unique([_x_header(channels, names), *names] if any(clocks) else names)
        own = headers[-len(names) :]
        refusals = {name: why for name, c in zip(own, channels, strict=True) if (why := _refusal(file, c, history))}
        cut = file.file_status.incomplete_final_segment or history.end < path.stat().st_size
        ragged = len(set(map(len, channels))) > 1
    groups: dict[_Clock, list[int]] = {}
    for j, clock in enumerate(clocks):
        groups.setdefault(clock, []).append(j)

    def chunks() -> Iterator[Chunk]:
        with _opened(path) as file:
            found, size = _channels(file, options.sheet), batch_rows(len(headers))
            parts = [
                _samples({own[j]: found[j] for j in members}, clock, headers[0], size)
                for clock, members in groups.items()
            ]
            yield from merged(parts, headers) if len(parts) > 1 else parts[0]

    notes = ["The channels differ in length. The shorter ones end in blanks."] if ragged else []
    if len(groups) > 1:
        notes = [SEVERAL_CLOCKS.format(max(each.step for clock in groups for each in clock))]
    endings = (CUT_FILE,) if cut else ()
    return Source(headers=headers, chunks=chunks, notes=tuple(notes), endings=endings, refusals=refusals)
