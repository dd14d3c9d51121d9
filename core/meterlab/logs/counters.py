"""Frequency from pulse counts and time, carried across the blocks of a log."""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from meterlab.errors import InputError, MissingColumnError
from meterlab.logs import flags as said
from meterlab.logs.counting.jitter import Jitter
from meterlab.logs.counting.running_total import RunningTotal
from meterlab.logs.counting.stale import Stale
from meterlab.logs.sensors import Sensors
from meterlab.logs.timeline import Timeline, Times, picked, spread
from meterlab.metering.chain import STOPPED
from meterlab.metering.installation import Installation
from meterlab.metering.readings import meter_columns
from meterlab.metering.results import reduce_rows
from meterlab.metering.screening import negative, unreadable
from meterlab.metering.uncertainty.influences import COUNT
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import declared
from meterlab.spec.flags import Flag, Flags
from meterlab.spec.table import Table, rows_of
from meterlab.tables.clocks.stamps import is_newest_first
from meterlab.tables.given import Columns, gather

GAP = 10  # usual intervals, beyond which one is a gap in the log, unless --max-gap says otherwise
_ONE_COUNT = np.sqrt(2 / 12)  # pulses: each end of an interval falls anywhere between two


def is_counted(columns: Collection[str]) -> bool:
    """Whether pulse counts stand in for frequency."""
    return "frequency" not in columns and ("pulses" in columns or "pulse_total" in columns)


def _count_column(columns: Collection[str]) -> str:
    return "pulses" if "pulses" in columns else "pulse_total"


@np.errstate(over="ignore")
def _grain(values: Array) -> float:
    """What stands for one pulse: 1, or the last decimal place of a totaliser. It is zero if there is none."""
    for scale in 10.0 ** np.arange(7):
        if not any(
            (np.rint(part * scale) / scale != part).any(where=np.isfinite(part)) for part in (values[:99], values)
        ):
            return float(1 / scale)
    return 0.0


@attrs.frozen(eq=False)
class Counts:
    """What was counted in each row of a block."""

    frequency: Array
    duration: Array  # NaN in a row that closes no interval
    raised: dict[Flag, Mask]
    missing: Array  # seconds before the row that no count covers
    undecided: Array  # pulses that may be flow, and that no frequency holds
    sudden: Mask | None = None  # the counts that are believed, though far above any other
    apart: bool = False  # the counts have durations and no times, so one need not start where the last one ended
    grain: float = 1.0  # what stands for one pulse, or zero
    jitter: Array | None = None  # the standard error of each duration, if the stamps are seen to be in error
    notes: tuple[str, ...] = ()


@attrs.define
class Counter:
    """Turns counts into frequency. A row's count belongs to the interval that ends at its time."""

    rollover: float | None = None
    max_gap: float | None = None
    hold: float | None = None
    _total: RunningTotal = attrs.Factory(lambda self: RunningTotal(self.rollover), takes_self=True)
    _begun: float = np.nan  # the log's first time
    _time: float = np.nan  # of the last row that was counted
    _waiting: Array = attrs.field(factory=lambda: np.zeros(4))  # since then: pulses, rows, shared rows, misreadings
    _rate: float = np.nan  # of the last interval
    _stale: Stale = attrs.field(factory=Stale)
    _reading: float = np.nan  # the last that could be read
    _jitter: Jitter = attrs.field(factory=Jitter)
    _warned: bool = False  # of jitter, which is said once

    def count(
        self, columns: Columns, ahead: Columns, times: Times | None, ends: Callable[[], tuple[float, float]]
    ) -> Counts:
        """Count a block. `ahead` is the next, or empty at the log's end; `ends` gives the meter's range in Hz."""
        name = _count_column(columns)
        values, grain = columns[name], _grain(columns[name])
        raised: dict[Flag, Mask] = {unreadable(name): ~np.isfinite(values)}
        if name == "pulses":
            raised[negative(name)] = values < 0
            if "duration" in columns:
                return attrs.evolve(self._gated(_possible(values), columns["duration"], times, raised), grain=grain)
        if times is None:
            raise InputError(f"{name} stands in for frequency only with time. {MissingColumnError('time')}")
        time, usable, repeated = times.time[: times.rows], times.usable[: times.rows], times.repeated[: times.rows]
        raised |= {unreadable("time"): ~np.isfinite(time), said.MISREAD_TIME: times.misread[: times.rows]}
        raised[said.REPEATED_COUNT] = repeated
        if np.isnan(self._begun) and usable.any():
            self._begun = float(time[usable.argmax()])
        both = np.concatenate([values, ahead.get(name, ())])
        both = _possible(both) if name == "pulses" else both
        raised[said.STALE_COUNT] = self._catch_up(both, times, grain, lambda: ends()[0], running=name != "pulses")
        if name == "pulses":
            found = self._rates(np.where(repeated, 0, both[: times.rows]), time, usable, raised, times, running=False)
        else:
            steps = self._total.increments(both, times, lambda: ends()[1])
            raised[said.MISREAD_TOTAL] = usable & np.isfinite(values) & ~steps.believed
            raised[said.RESET_OR_WRAP] = steps.fell & (not self.rollover)
            raised[said.COUNTER_RESET] = np.isnan(steps.counts) & ~raised[said.RESET_OR_WRAP]
            raised |= {said.ROLLOVER: steps.wrapped, said.HIDDEN_WRAP: steps.hidden}
            found = self._rates(steps.counts, time, steps.believed, raised, times, running=True)
            found = attrs.evolve(found, undecided=found.undecided + steps.undecided, sudden=steps.sudden)
        if not ahead and usable.any():  # what follows the last count
            found.undecided[-1] += np.nan_to_num(self._waiting[0])
            last = np.flatnonzero(usable)[-1]
            found.missing[last] += max(time[last] - (self._begun if np.isnan(self._time) else self._time), 0)
        return self._with_jitter(attrs.evolve(found, grain=grain), times.usual)

    def _catch_up(
        self, values: Array, times: Times, grain: float, lowest: Callable[[], float], *, running: bool
    ) -> Mask:
        """Put late pulses into the rows in which they passed, and give this block's rows that are affected."""
        known = times.usable & np.isfinite(values)
        rows, own = picked(known), int(np.count_nonzero(known[: times.rows]))
        if not own:
            return known[: times.rows]
        readings = values[rows]
        if running:
            steps = np.diff(readings, prepend=self._reading)
            steps[steps < 0] += self.rollover or np.nan
        else:
            steps = np.append(np.nan if np.isnan(self._reading) else readings[0], readings[1:])
        self._reading = float(readings[own - 1])
        owed, change, late = self._stale.owed(steps, times.time[rows], own, grain, lowest)
        if late.any():
            mended = readings + (owed if running else change)
            if running and self.rollover:
                mended[(owed > 0) & (mended >= self.rollover)] -= self.rollover
            values[rows] = mended
        return spread(late, known)[: times.rows]

    def _with_jitter(self, counts: Counts, usual: float) -> Counts:
        """The counts with the errors of their durations, and a note if those outweigh the error of counting."""
        errors = self._jitter.errors(counts.frequency, counts.duration, usual)
        if errors is None or self._warned or not (errors.min() * counts.frequency > _ONE_COUNT * counts.grain).any():
            return attrs.evolve(counts, jitter=errors)
        self._warned = True
        note = (
            "The time stamps are uneven, but the counts are not, as when a computer stamps each row on arrival. That "
            f"scatters the flow of single rows by about {float(f'{100 * errors.min() / usual:.2g}'):g} %, which their "
            "uncertainty includes. Totals and --average are hardly affected. For better rows, log the counter's own "
            "clock."
        )
        return attrs.evolve(counts, jitter=errors, notes=(note,))

    def _gated(self, counts: Array, duration: Array, times: Times | None, raised: dict[Flag, Mask]) -> Counts:
        """Counts of a stated length. The time between those that do not follow one another is missing."""
        duration, missing = np.where(duration > 0, duration, np.nan), np.zeros(counts.size)
        raised[said.NO_INTERVAL], frequency = np.isnan(duration), counts / duration
        undecided = np.where(np.isnan(duration), np.nan_to_num(counts), 0)
        if times is not None:
            timed = times.usable[: times.rows]
            series = np.concatenate([[self._time], times.time[: times.rows][timed]])
            self._time, own = float(series[-1]), np.nan_to_num(duration[timed])
            missing[timed] = np.where((idle := np.diff(series) - own) > own / 2, idle, 0)
            raised[said.REPEATED_ROW] = times.repeated[: times.rows]
        return Counts(frequency, duration, raised, missing, undecided, apart=times is None)

    def _rates(
        self, counts: Array, time: Array, timed: Mask, raised: dict[Flag, Mask], times: Times, *, running: bool
    ) -> Counts:
        """A row with no new time hands its count on to the next row that has one."""
        duration, missing, undecided = np.full(time.size, np.nan), np.zeros(time.size), np.zeros(time.size)
        series = np.concatenate([[self._time], time[picked(timed)]])
        duration[picked(timed)], self._time = np.diff(series), float(series[-1])
        opening, backwards = timed & np.isnan(duration), duration < 0
        shared = (duration == 0) | (backwards & running & ~np.isnan(counts))
        closing = timed & ~shared
        marks = (counts, ~times.repeated[: time.size], shared, raised.get(said.MISREAD_TOTAL, shared & False))
        pulses, rows, sharers, misread = self._gathered(marks, closing)
        raised |= {said.OPENING: opening, said.TIME_REVERSED: backwards, said.NO_INTERVAL: duration == 0}
        raised[said.SHARED_INTERVAL] = spread(sharers > 0, closing)
        duration[~(duration > 0)] = np.nan
        missing[opening] = np.maximum(time[opening] - self._begun, 0)
        long = duration > (self.max_gap or max(GAP * times.usual, self.hold or 0))
        raised[said.COUNTED_GAP if running and not self.max_gap else said.LONG_INTERVAL] = long
        if not running:
            raised[said.LOST_ROWS] = lost = spread(
                self._lost(pulses, duration[closing], rows, long[closing], times), closing
            )
            covered = times.usual * rows[lost[closing]]
            missing[lost], duration[lost] = duration[lost] - covered, covered
        frequency = np.full(time.size, np.nan)
        frequency[picked(closing)] = pulses / duration[picked(closing)]
        if (stray := opening | (backwards & closing)).any():
            undecided[stray] = np.nan_to_num(pulses[stray[closing]])
        raised[said.AFTER_MISREADING] = spread(misread > 0, closing) & ~np.isnan(frequency)
        raised[said.UNKNOWN_COUNT] = np.isnan(frequency) & ~np.isnan(duration) & ~np.isnan(counts)
        return Counts(frequency, duration, raised, missing, undecided)

    def _gathered(self, columns: tuple[Array | Mask, ...], closing: Mask) -> list[NDArray[Any]]:
        """The sums of each column over the rows of each interval. What follows the last one is left waiting."""
        if closing.all() and not self._waiting.any():
            return list(columns)
        starts = np.concatenate([[0], np.flatnonzero(closing) + 2])
        sums = [
            np.add.reduceat(np.concatenate([[waiting], each, [0.0]]), starts)
            for waiting, each in zip(self._waiting, columns, strict=True)
        ]
        self._waiting = np.array([each[-1] for each in sums])
        return [each[:-1] for each in sums]

    def _lost(self, pulses: Array, duration: Array, rows: Array, long: Mask, times: Times) -> Mask:
        """Whether rows are absent from each interval. A logger that was only late has counted more for it."""
        rates = np.concatenate([[self._rate], pulses / duration, [np.nan]])
        self._rate, covered = float(rates[-2]), times.usual * rows
        lost: Mask = (
            (long | times.regular) & (duration > covered + 0.75 * times.usual) & ~(duration <= (self.hold or 0))
        )
        at = np.flatnonzero(lost)
        beside = np.fmax(rates[at], rates[at + 2])
        lost[at] = ~((pulses[at] > beside * np.sqrt(covered[at] * duration[at])) & (beside > 0))
        return lost


def _possible(pulses: Array) -> Array:
    return np.where(np.isfinite(pulses) & (pulses >= 0), pulses, np.nan)


def probe(meter: Installation, columns: Columns) -> Table:
    """The meter's flows over all frequencies, in a block's middling conditions."""
    frequency = np.geomspace(1e-4, 1e7, 221)
    known = {name: values[np.isfinite(values)] for name, values in columns.items()}
    middling = {name: np.full(frequency.size, np.median(each) if each.size else np.nan) for name, each in known.items()}
    meter = attrs.evolve(meter, extrapolate=False)
    found = reduce_rows(meter, middling | {"frequency": frequency}, uncertainty=False, terms=False)
    return attrs.evolve(found, columns=found.columns | {"frequency": frequency})


def _frequency_range(meter: Installation, columns: Columns) -> tuple[float, float]:
    """Where the meter's range begins and ends, if it does."""
    found = probe(meter, columns)
    inside = found["frequency"][np.isfinite(found[declared(meter.model).measures])]
    if not (inside.size and meter.limits):
        return 0.0, np.inf
    return float(inside[0]), float(inside[-1]) if inside[-1] < found["frequency"][-1] else np.inf


def reduce_timed(
    meter: Installation, columns: Columns, ahead: Columns, times: Times | None, counter: Counter, **wanted: bool
) -> tuple[Table, Counts | None]:
    """A block's readings into flow, where counts may stand in for frequency. `wanted` is for `reduce_rows`."""
    if not is_counted(columns):
        return reduce_rows(meter, columns, derived=None, **wanted), None
    counts = counter.count(columns, ahead, times, cache(lambda: _frequency_range(meter, columns)))
    derived = {"frequency": counts.frequency}
    if wanted["uncertainty"] and (counts.grain or counts.jitter is not None):
        mistimed = 0.0 if counts.jitter is None else counts.jitter * np.nan_to_num(counts.frequency)
        derived[COUNT] = np.hypot(_ONE_COUNT * counts.grain, mistimed) / counts.duration
    flags = Flags.of(counts.frequency.size, counts.raised)
    result = reduce_rows(meter, columns, derived=Table(derived, flags=flags), **wanted)
    flags = result.flags or flags
    legend = tuple(said.STANDING if flag == STOPPED else flag for flag in flags.legend)
    return attrs.evolve(result, flags=attrs.evolve(flags, legend=legend), notes=(*result.notes, *counts.notes)), counts


def reduce_counted(meter: Installation, columns: Mapping[str, ArrayLike], counter: Counter, **wanted: bool) -> Table:
    """A whole log's readings into flow, with the length of each interval that was counted."""
    gathered = gather(columns, meter_columns(meter), meter.at)
    timed = is_counted(gathered) and "time" in gathered
    order = slice(None, None, -1 if timed and is_newest_first(gathered["time"]) else 1)
    gathered = {name: values[order] for name, values in gathered.items()}
    times = Timeline().follow(gathered, {}) if timed else None
    result, counts = reduce_timed(meter, gathered, {}, times, counter, **wanted)
    result = Sensors().watched(result, meter, gathered, {}, times)
    if counts is None:
        return result
    front = {"frequency": counts.frequency, "duration": counts.duration}
    return rows_of(attrs.evolve(result, columns=front | result.columns), order)
