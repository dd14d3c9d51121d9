"""Readings that look sound one by one, but whose course shows that a sensor or its link has failed.

Both faults are runs of one value in a channel that is otherwise alive. The rows keep their values, since the log cannot
prove the fault. The thresholds are judgements, which simulated logs in the tests hold from both sides.
"""

import attrs
import numpy as np

from meterlab.logs import flags as said
from meterlab.logs.timeline import Times
from meterlab.metering.installation import Installation
from meterlab.metering.readings import suited
from meterlab.numerics.arrays import Array, Labels, Mask
from meterlab.spec.component import declared
from meterlab.spec.flags import Flag, Flags
from meterlab.spec.signal import signal_of
from meterlab.spec.table import Table
from meterlab.tables.given import RUNNING, Columns

_SIDE = 30  # rows beside a run that show how the channel behaves
_STUCK = 20  # rows of one value, which a noisy channel does not give by chance
_NOISY = 2.5  # steps of the last digit. A reading that only flickers between two digits bends by 2.
_QUICK = 0.5  # s. With rows further apart, a valve can shut and a rotor can stop between two of them.
_LEVEL = 0.9  # of the flow beside it, above which the last reading before a stop shows no slowing down
_TRICKLE = 0.05  # of the highest flow, below which a signal may fade out at any time
_FEW_STOPS, _BRIEF = 2, 0.02  # more stops that take more of the log are its ordinary work, as in filling batches


@attrs.define
class Sensors:
    """Watches one meter's channels from block to block."""

    _tails: dict[str, Array] = attrs.field(factory=dict)  # the last readings of each channel
    _open: dict[Flag, float] = attrs.field(factory=dict)  # the value of each run that the last block ended in
    _stops: Array = attrs.field(factory=lambda: np.zeros(3))  # so far: stops, rows at rest, and all rows

    def watched(
        self, result: Table, meter: Installation, columns: Columns, ahead: Columns, times: Times | None
    ) -> Table:
        """A block's results with the flags of failed sensors. One that sticks while nothing flows does no harm."""
        model = suited(meter, columns).model
        signal = model.signal if signal_of(model).zero_at_rest else None
        if not (raised := self.flags(columns, ahead, signal, times.usual if times else np.nan)):
            return result
        flowing = abs(result[declared(model).measures]) > 0
        flags = Flags.of(result.rows, {f: rows if f == said.DROPOUT else rows & flowing for f, rows in raised.items()})
        return attrs.evolve(result, flags=flags | result.flags if result.flags else flags)

    @np.errstate(invalid="ignore", over="ignore")
    def flags(self, columns: Columns, ahead: Columns, signal: str | None, usual: float) -> dict[Flag, Mask]:
        """The rows of a block that are in doubt. `signal` names the channel that is zero at rest, if there is one."""
        raised = {}
        for name, values in columns.items():
            if name in RUNNING or not values.size or (values.size > 1 and not values.strides[0]):  # or a constant
                continue
            tail, coming = self._tails.get(name, np.full(_SIDE, np.nan)), ahead.get(name, values[:0])
            self._tails[name] = np.append(tail, values[-_SIDE:])[-_SIDE:]
            sample = np.concatenate([values[:: -_STUCK // 2][::-1], coming[:1]])  # a long run has two of these
            repeats = (sample[1:] == sample[:-1]).any()
            runs = {said.stuck(name): _stuck(np.concatenate([tail, values, coming[:_STUCK]]) if repeats else tail)}
            if name == signal and usual <= _QUICK:
                runs[said.DROPOUT] = self._dropouts(np.concatenate([tail, values, coming]), values.size)
            for flag, found in runs.items():
                if found.size or flag in self._open:
                    raised[flag] = self._rows(flag, values, found - _SIDE)
        return raised

    def _rows(self, flag: Flag, values: Array, runs: Labels) -> Mask:
        """The rows of some runs, which are a row of starts and a row of ends, and of one that was left open."""
        edges = np.zeros(values.size + 1, dtype=np.intp)
        np.add.at(edges, np.minimum(runs, values.size), [[1], [-1]])
        rows: Mask = np.cumsum(edges[:-1]) > 0
        rows |= np.logical_and.accumulate(values == self._open.pop(flag, np.nan))
        if rows[-1]:
            self._open[flag] = float(values[-1])
        return rows

    def _dropouts(self, series: Array, own: int) -> Labels:
        """The runs of zero that begin and end at full flow, in a log that seldom stops."""
        still = series == 0
        runs = _runs(still)
        runs, earlier = runs[:, runs[0] >= _SIDE], self._stops
        self._stops = earlier + np.array([np.sum(runs[0] < _SIDE + own), np.count_nonzero(still[_SIDE:][:own]), own])
        stops, resting, rows = earlier + np.array([runs.shape[1], np.count_nonzero(still[_SIDE:]), series.size - _SIDE])
        runs = runs[:, (runs[1] + _SIDE <= series.size) & (resting <= rows * (0.5 if stops <= _FEW_STOPS else _BRIEF))]
        away = np.arange(_SIDE)
        sides = abs(series[np.array([runs[0, :, None] - 1 - away, runs[1, :, None] + away])])
        level = np.median(sides, axis=2)
        sudden = (sides[..., 0] > _LEVEL * level) & (level > 0) & (np.ptp(sides, axis=2) > 0)
        return runs[:, sudden.all(axis=0) & (level.min(axis=0) > _TRICKLE * np.fmax.reduce(abs(series)))]


def _runs(rows: Mask) -> Labels:
    """A row of the starts of the runs of true values, and a row of their ends."""
    return np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2).T


def _stuck(series: Array) -> Labels:
    """The long runs of one value that follow noisy readings."""
    runs = _runs(series[1:] == series[:-1]) + np.array([[0], [1]])
    runs = runs[:, (runs[1] - runs[0] >= _STUCK) & (runs[0] >= _SIDE)]
    if not runs.size:
        return np.zeros((2, 0), dtype=np.intp)
    before = series[runs[0, :, None] + np.arange(-_SIDE, 0)]
    steps, gaps = np.sign(np.diff(before)), np.diff(np.sort(before))
    digit = gaps.min(axis=1, where=gaps > 0, initial=np.inf)
    zigzags = np.mean(steps[:, 1:] * steps[:, :-1] < 0, axis=1) > 1 / 3
    stuck: Labels = runs[:, zigzags & (np.median(abs(np.diff(before, 2)), axis=1) > _NOISY * digit)]
    return stuck
