"""The pulses in each row of a running total, from block to block."""

from collections.abc import Callable

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.logs.counting.believing import believe
from meterlab.logs.counting.pace import APART, FEW, Pace
from meterlab.logs.timeline import Times, picked
from meterlab.numerics.arrays import Array, Mask

_CLOSE = 1 / 20  # of the rollover: a count this near to what the flow predicts is no coincidence
_GAP = 1.5  # usual intervals, past which a wrap could go unseen


@attrs.frozen(eq=False)
class Increments:
    """For each row of a block."""

    believed: Mask
    counts: Array  # since the last reading that was believed: 0 in the first and in any other row, and NaN at a break
    undecided: Array  # pulses that may be flow, and are in no count
    wrapped: Mask
    hidden: Mask  # a wrap may hide in its interval
    sudden: Mask  # its count is believed, though it stands apart from all others
    fell: Mask  # it is a break, and lies below the reading before


@attrs.define
class RunningTotal:
    """Judges each block's readings between the last that was believed and those of the next block."""

    rollover: float | None = None
    _pace: Pace = attrs.field(factory=Pace)
    _anchor: tuple[float, float] | None = None  # the last reading that was believed, and its time
    _fastest: float = 0.0  # of all counts so far, in pulses a usual interval
    _rate: float = np.nan  # of the count that led up to the anchor, in pulses a usual interval

    def increments(self, totals: Array, times: Times, top: Callable[[], float]) -> Increments:
        """`totals` runs on into the next block, as `times` does. `top` gives the meter's highest frequency."""
        judged = times.usable & np.isfinite(totals)
        if self.rollover:
            judged &= self._possible(totals, judged, self.rollover)
        rows = picked(judged)
        readings, time = totals[rows], times.time[rows]
        lead = int(self._anchor is not None)
        if self._anchor:
            readings, time = np.append(self._anchor[0], readings), np.append(self._anchor[1], time)
        own = lead + int(np.count_nonzero(judged[: times.rows]))
        found = Increments(*(np.zeros(times.rows, dtype=kind) for kind in (bool, float, float, *[bool] * 4)))
        if own == lead:
            return found
        usual = 1.0 if np.isnan(times.usual) else times.usual
        spans = np.maximum(np.diff(time) / usual, 1.0)
        verdict = believe(readings, spans, self._pace, self.rollover, lambda: top() * usual, anchored=bool(lead))
        believed, counts, self._pace = verdict.believed, verdict.counts, verdict.pace
        np.putmask(counts, ~believed, 0)
        counts[believed.argmax()] = 0
        # The readings that are believed, the usual intervals from each to the next, and how many lie in this block.
        at, ours = picked(believed), int(believed[:own].sum())
        spans = np.diff(time[at]) / usual
        wrapped, hidden, sudden, fell = np.zeros((4, readings.size), dtype=bool)
        if (broken := np.isnan(counts)).any():
            fell[at] = broken[at] & (np.diff(readings[at], prepend=np.nan) < 0)
        if self.rollover:
            sure, unsure = self._unseen(counts[at][1:], spans, ours - 1, self.rollover)
            counts[at] += np.append(0, sure)
            hidden[at] = np.append(False, unsure)
            wrapped[at] = counts[at] > np.diff(readings[at], prepend=-np.inf) + self.rollover / 2
            verdict.undecided[hidden] += self.rollover
        sudden[at] = self._sudden(counts[at] / np.append(1, np.maximum(spans, 1)), ours)
        if believed[:own].any():
            last = own - 1 - believed[:own][::-1].argmax()
            self._anchor = float(readings[last]), float(time[last])
        places = picked(judged[: times.rows])
        parts = (believed, counts, verdict.undecided, wrapped, hidden, sudden, fell)
        for whole, part in zip(attrs.astuple(found, recurse=False), parts, strict=True):
            whole[places] = part[lead:own]
        return found

    def _sudden(self, sizes: Array, ours: int) -> Mask:
        """The one count, if there is one, that stands apart from all others. The first `ours` are this block's."""
        sizes, sudden = np.fmax(sizes, 0), np.zeros(sizes.size, dtype=bool)
        top = sizes.argmax()
        others = max(self._fastest, sizes[:top].max(initial=0), sizes[top + 1 :].max(initial=0))
        sudden[top] = others > 0 and sizes[top] > max(APART * others, FEW * self._pace.grain)
        self._fastest = float(sizes[:ours].max(initial=self._fastest))
        return sudden

    @staticmethod
    def _possible(totals: Array, judged: Mask, rollover: float) -> Mask:
        """A reading past the rollover is a misreading, unless the counter counted its way there."""
        past = totals > rollover
        if past.any():
            over, steps = past[judged], np.diff(totals[judged])
            counted = ~over[1:-1] & over[2:] & (steps[1:] <= 2 * steps[:-1]) & (steps[1:] < _CLOSE * rollover)
            if counted.any() or (over.all() and steps.any()):
                highest = totals[judged].max()
                raise InputError(f"pulse_total reaches {highest:.15g}, past --rollover {rollover:.15g}. Raise it.")
        return ~past

    def _unseen(self, counts: Array, spans: Array, own: int, rollover: float) -> tuple[Array, Mask]:
        """The pulses of whole wraps that the flow on both sides of a gap proves, and the gaps that leave doubt."""
        sure, doubt = np.zeros(counts.size), np.zeros(counts.size, dtype=bool)
        rates = np.concatenate([[self._rate], counts / np.where(spans > 0, spans, np.nan), [np.nan]])
        self._rate = float(rates[max(own, 0)])
        at = np.flatnonzero(spans > _GAP)
        before, after, count, span = rates[at], rates[at + 2], counts[at], spans[at]
        low, high = np.fmin(before, after) * span, np.fmax(before, after) * span
        lacking = (low + high) / 2 - count
        wraps = np.rint(lacking / rollover) * rollover
        fits = (wraps > 0) & (np.maximum(high - count - wraps, count + wraps - low) < _CLOSE * rollover)
        # A gap across which next to nothing was counted is most likely a rest, in a log that is written on change.
        moved = count > 2 * np.fmax(before, after)
        proven = fits & moved & np.isfinite(before + after)
        sure[at[proven]], doubt[at] = wraps[proven], ~proven & (fits | (moved & (high - count > rollover / 2)))
        return sure, doubt
