"""Counts that reach the log late, because the counter froze for a while or is refreshed less often than the rows.

Such a counter stands still and then catches up. So does a flow that comes in bursts, but only a late counter keeps an
even pace from each change of its reading to the next. Its pulses are spread over the rows in which it stood.
"""

from collections.abc import Callable

import attrs
import numpy as np

from meterlab.logs.counting.pace import APART, FEW
from meterlab.numerics.arrays import Array, Mask

_EVEN, _SAME = 1.25, 1.1  # the ratios within which two rates agree, and two rises
_CHAIN = 8  # rises in a row that must agree
_LEAST = 3  # pulses. Any counter stands still between smaller rises, if the flow is low.
_SLOWEST = 10.5  # s between refreshes. Even rises that lie further apart are taken for batches.
_NEAR = 100  # rises on either side, among which a slow refresh must show
_OFTEN = 4  # times


@attrs.define
class Stale:
    """Follows the rises of one counter from block to block."""

    _past: Array = attrs.field(factory=lambda: np.zeros((3, 0)))  # the latest changes: their pulses, time and row
    _rows: int = 0
    _owed: float = 0.0  # in the last row

    @np.errstate(invalid="ignore", over="ignore")
    def owed(
        self, steps: Array, time: Array, own: int, grain: float, lowest: Callable[[], float]
    ) -> tuple[Array, Array, Mask]:
        """The pulses that have passed by each row and are not yet shown, their change, and the rows that this affects.

        The first `own` rows are this block's. A step that is no count is NaN, as the log's first is. `grain` stands
        for one pulse, or is zero if that is unknown, and `lowest` gives the least frequency in the meter's range.
        """
        at, first = np.flatnonzero(steps != 0), self._rows
        owed, late = np.zeros(steps.size), np.zeros(steps.size, dtype=bool)
        lively = at.size == steps.size and (np.diff(self._past[2], append=first) == 1).all()  # it never stands still
        at = at[:own][-2 * _NEAR :] if lively else at
        changes = np.concatenate([self._past, [steps[at], time[at], at + first]], axis=1)
        self._rows += own
        self._past = changes[:, : np.searchsorted(changes[2], self._rows)][:, -2 * _NEAR :]
        if lively:
            return owed, owed, late
        rises, ends, rows = changes[0, 1:], changes[1, 1:], np.diff(changes[2])
        spans = _spans(rises, np.diff(changes[1]), rows, grain or 1.0, lowest)
        if spans.any():
            rise = np.searchsorted(changes[2, 1:], first + np.arange(steps.size))  # the next from each row, or its own
            span, left = np.append(spans, 0)[rise], np.append(ends, 0)[rise] - time
            late = (span > 0) & (left < span * (1 - 1e-6))
            passed = rises[rise[late]] * np.clip(1 - left[late] / span[late], 0, 1) * (steps[late] == 0)
            owed[late] = np.rint(passed / grain) * grain if grain else passed
        standing = slice(int(np.append(steps != 0, True).argmax()))
        owed[standing] = np.maximum(owed[standing], self._owed)  # what the last block has counted stays counted
        change, self._owed = np.diff(owed, prepend=self._owed), float(owed[own - 1])
        return owed, change, late | (change != 0)


def _agree(values: Array, ratio: float, slack: Array | float) -> Mask:
    """Whether each value is like the next."""
    agree: Mask = np.maximum(values[:-1], values[1:]) <= ratio * np.minimum(values[:-1], values[1:]) + slack
    return agree


def _spans(rises: Array, seconds: Array, rows: Array, grain: float, lowest: Callable[[], float]) -> Array:
    """The time over which each rise is to be spread, or zero. Each comes so many seconds and rows after the last."""
    held, none = (rows > 1) & (rises >= _LEAST * grain), np.zeros(rises.size)
    if not held.any():
        return none
    seconds = np.where((seconds > 0) & (rises > 0), seconds, np.nan)
    rates, shorter = rises / seconds, np.minimum(seconds[:-1], seconds[1:])
    # A refresh falls anywhere between two rows, so like rises may come a row sooner or later. Others must keep time.
    refreshed = _agree(rises, _SAME, grain) & (abs(np.diff(rows)) <= 1)
    refreshed |= (np.diff(rows) == 0) & held[1:] & (np.minimum(rises[:-1], rises[1:]) > FEW * grain)
    refreshed &= shorter <= _SLOWEST
    links = _agree(rates, _EVEN, grain / shorter) & ((shorter <= _SLOWEST) | (np.minimum(rows[:-1], rows[1:]) == 1))
    # The flow may change while a counter is frozen. It then catches up by far more than a row holds on either side.
    low, high = np.minimum(rates[:-2], rates[2:]), np.maximum(rates[:-2], rates[2:])
    bridged = (low <= rates[1:-1]) & (rates[1:-1] <= high) & (rates[1:-1] * rows[1:-1] > APART * high)
    bridged &= (rows[:-2] == 1) & (rows[2:] == 1)
    links = np.concatenate([[False], links | refreshed, [False]])
    links[1:-2] |= bridged
    links[2:-1] |= bridged
    chain = np.cumsum(~links[:-1])
    missed = np.bincount(chain, np.where(held, rises * (1 - 1 / rows), 0))
    stale = held & links[:-1] & links[1:] & ((np.bincount(chain) >= _CHAIN) & (missed > FEW * grain))[chain]
    if not stale.any():
        return none
    stale &= rates >= lowest()  # the meter could not have measured so even a flow, so it did come in bursts
    spans = np.where(stale, seconds, 0.0)
    # Around a counter that is seen to be slow, every rise is late, even where the flow starts, stops or swings.
    slow, each = np.flatnonzero(stale & np.append(False, refreshed)), np.arange(rises.size)
    if slow.size >= _OFTEN:
        near = np.searchsorted(slow, each + _NEAR) - np.searchsorted(slow, each - _NEAR) >= _OFTEN
        beside = slow[np.clip(np.searchsorted(slow, each) - [[1], [0]], 0, slow.size - 1)]
        near &= ~stale & (rises <= APART * rises[beside].max(axis=0)) & ~np.isnan(seconds)
        period = seconds[beside].min(axis=0)
        spans[near] = np.where(rows <= rows[beside].min(axis=0) + 1, seconds, np.minimum(seconds, period))[near]
    return spans
