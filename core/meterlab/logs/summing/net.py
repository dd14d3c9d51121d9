"""The totals of a meter made of others, over the time in which every part has a flow.

The parts' rows need not stand for the same intervals: one may be counted and another sampled, or one counter may be
misread and make up for it in the next row. So each part's rows are laid end to end on a clock of their own weights.
"""

import collections
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.logs.flags import DROPOUT, rows_with
from meterlab.logs.summing.account import Account
from meterlab.logs.summing.shares import Shares
from meterlab.logs.summing.totals import TOTALS
from meterlab.logs.summing.uncertainty import Errors, with_uncertainties
from meterlab.metering.compound.net import Term
from meterlab.metering.compound.parts import Part
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.table import Table

_TICK = 1e-11  # of the clock's reading: less is rounding
_COASTING = 5.0  # s for which one part may flow alone, as the flow starts or stops


@attrs.frozen(eq=False)
class _Block:
    """One part's rows on its clock."""

    term: Term
    ends: Array
    weights: Array  # zero where a flow is blank
    covered: Array  # the starts and the ends of the stretches for which rows stand, in two rows
    flagged: Array  # and of those whose rows have a flag


@attrs.define
class NetTotals:
    """Sums the parts' terms. A block waits for the next, whose first count may reach back into it."""

    _window: list[list[_Block]] = attrs.field(factory=list)  # the last two blocks
    _clocks: dict[int, float] = attrs.field(factory=dict)
    _sums: dict[str, float] = attrs.field(factory=lambda: collections.defaultdict(float))
    _errors: dict[int, dict[str, Errors]] = attrs.field(factory=dict)  # of each part, by total
    _covered: float = 0.0
    _flagged: float = 0.0
    _stretches: int = 0  # of joint time
    _reached: float = -np.inf  # the end of the last stretch

    def add(self, terms: Sequence[Term], shares: Sequence[Shares], flagged: Sequence[Mask]) -> None:
        """Take in a block: for each part, its term, the time for which each row stands, and its rows in doubt."""
        blocks = [self._laid(index, *each) for index, each in enumerate(zip(terms, shares, flagged, strict=True))]
        self._sum_last([blocks])
        self._window = [*self._window[-1:], blocks]

    def _laid(self, index: int, term: Term, shares: Shares, flagged: Mask) -> _Block:
        if shares.waiting is not None:
            raise InputError("so many rows have one time that the parts cannot be matched. Map a finer time column.")
        ends = self._clocks.get(index, 0.0) + np.cumsum(shares.gaps + shares.weights)
        self._clocks[index] = float(ends[-1]) if ends.size else self._clocks.get(index, 0.0)
        weights = np.where(np.isnan(sum(term.flows.values())), 0.0, shares.weights)
        return _Block(term, ends, weights, _stretches(ends, weights), _stretches(ends, weights * flagged))

    def _sum_last(self, following: list[list[_Block]]) -> None:
        """Sum the last block of each part, over the time that all of them cover there or in the blocks beside it."""
        if not self._window:
            return
        near, parts = [*self._window, *following], range(len(self._window[-1]))
        joint = _overlap([block.covered for blocks in near for block in blocks], len(parts))
        for index, block in enumerate(self._window[-1]):
            weights = _inside(joint, block.ends, block.weights)
            for name, flow in block.term.flows.items():
                self._sums[TOTALS[name]] += float((flow * weights).sum(where=weights > 0))
                if name in block.term.components:
                    errors = self._errors.setdefault(index, collections.defaultdict(Errors))
                    errors[TOTALS[name]].add(block.term.components[name], weights)
            if index == 0:  # the joint time is the same for every part
                doubted = _overlap([each.flagged for blocks in near for each in blocks], 1)
                self._covered += float(weights.sum())
                self._flagged += float(_inside(_overlap([joint, doubted], 2), block.ends, block.weights).sum())
                starts, ends = _overlap([joint, block.covered], 2)
                self._stretches += int(np.count_nonzero(starts * (1 - _TICK) > np.append(self._reached, ends[:-1])))
                self._reached = float(ends[-1]) if ends.size else self._reached

    def row(self, stretches: Sequence[int]) -> dict[str, float]:
        """The totals, each followed by its uncertainty. `stretches` has each part's own unbroken runs of counts."""
        self._sum_last([])
        self._window = []
        sums = {name: self._sums[name] for name in TOTALS.values() if name in self._sums}
        parts = [(errors, max(stretches[index], self._stretches)) for index, errors in self._errors.items()]
        row = with_uncertainties(sums, parts)
        whole = max(self._clocks.values(), default=0.0)
        missing = whole - self._covered if whole - self._covered > 100 * _TICK * whole else 0.0
        return row | {"total_time": whole, "flagged_time": self._flagged, "missing_time": missing}


@attrs.define
class Lopsided:
    """Finds the time in which all that is added, or all that is subtracted, stands still while the rest flows on."""

    parts: Sequence[Part]
    _account: Account = attrs.field(factory=Account)
    _together: Array = attrs.field(factory=lambda: np.zeros(3))  # while both sides flow: the time, and their amounts
    _apart: float = 0.0  # s, while only one does
    _standing: list[float] = attrs.field(factory=lambda: [0.0, 0.0])  # s, for each side at the end of the last block
    _rows: int = 0

    def add(self, results: Sequence[Table], measures: str, weights: Array) -> None:
        """Take in a block: each part's results, the flow that they have in common, and each row's time."""
        sides = [[index for index, part in enumerate(self.parts) if part.sign * sign > 0] for sign in (1, -1)]
        if not (all(sides) and weights.size):
            return
        sizes = [np.sum([abs(results[index][measures]) for index in side], axis=0) for side in sides]
        both = (sizes[0] > 0) & (sizes[1] > 0)
        self._together += [weights.sum(where=both), *((weights * each).sum(where=both) for each in sizes)]
        for own, other in ((0, 1), (1, 0)):
            alone = (sizes[own] == 0) & (2 * sizes[other] * self._together[0] > self._together[1 + other])
            self._apart += float(weights.sum(where=(sizes[own] == 0) & (sizes[other] > 0)))
            run = np.cumsum(~alone & (weights > 0))
            seconds = np.bincount(run, weights * alone)
            seconds[0] += self._standing[own]
            self._standing[own] = float(seconds[-1])
            for flags in (each for index in sides[own] if (each := results[index].flags)):
                alone &= ~rows_with(flags, DROPOUT.__eq__)  # which has a note of its own
            cause = (
                f"there is no flow in {' or '.join(self.parts[index].meter.name for index in sides[own])}, although "
                "the rest flows on. If a pickup failed there, the net flow is wrong"
            )
            self._account.add(cause, self._rows, alone & (seconds[run] > _COASTING), weights)
        self._rows += weights.size

    def notes(self, number: Callable[[int], int]) -> Iterator[str]:
        """Where that was, unless it is the parts' habit, as in a tank that is filled and drawn by turns."""
        if self._apart < self._together[0]:
            yield from self._account.lines("include", str, number)


def _stretches(ends: Array, weights: Array) -> Array:
    """The intervals of some rows, joined where they touch."""
    ends, starts = ends[weights > 0], (ends - weights)[weights > 0]
    return _joined(starts, ends)


def _joined(starts: Array, ends: Array) -> Array:
    """Intervals in order, as stretches: a row of starts and a row of ends, with none that touch."""
    apart = np.flatnonzero(starts[1:] - ends[:-1] > _TICK * ends[:-1])
    return np.array([np.append(starts[:1], starts[apart + 1]), np.append(ends[apart], ends[-1:])])


def _overlap(stretches: Sequence[Array], least: int) -> Array:
    """The time that lies in at least so many stretches."""
    starts, ends = np.concatenate(stretches, axis=1)
    edges = np.concatenate([ends, starts])
    order = np.argsort(edges, kind="stable")
    edges, depth = edges[order], np.cumsum(np.where(order < ends.size, -1, 1))
    kept = np.flatnonzero((depth[:-1] >= least) & (np.diff(edges) > _TICK * edges[1:]))
    return _joined(edges[kept], edges[kept + 1])


def _inside(stretches: Array, ends: Array, weights: Array) -> Array:
    """How much of each row's interval lies in the stretches."""
    if not stretches.size:
        return np.zeros(weights.size)
    edges, so_far = stretches.T.ravel(), np.repeat(np.append(0, np.cumsum(stretches[1] - stretches[0])), 2)[1:-1]
    inside: Array = np.interp(ends, edges, so_far) - np.interp(ends - weights, edges, so_far)
    return np.where(inside >= weights - _TICK * ends, weights, np.where(inside > _TICK * ends, inside, 0.0))
