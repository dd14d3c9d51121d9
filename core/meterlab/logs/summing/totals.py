"""Volume and mass over a log, with their uncertainty and an account of what they leave out."""

import collections
from collections.abc import Callable, Iterator, Mapping

import attrs
import numpy as np

from meterlab.logs import flags as said
from meterlab.logs.counters import Counts, probe
from meterlab.logs.summing.account import Account, figure
from meterlab.logs.summing.shares import Shares
from meterlab.logs.summing.uncertainty import Errors, with_uncertainties
from meterlab.metering.chain import is_stopped
from meterlab.metering.installation import Installation
from meterlab.metering.uncertainty.expansion import Components
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import declared
from meterlab.spec.flags import Flag, Flags
from meterlab.spec.table import Table
from meterlab.tables.given import Columns
from meterlab.units.conversion import System, display

TOTALS = {"volume_flow": "volume", "base_volume_flow": "base_volume", "mass_flow": "mass", "lhv_mass_flow": "lhv_mass"}
_AMOUNTS = {"volume": "m^3", "base_volume": "m^3", "mass": "kg", "lhv_mass": "kg"}
TOTAL_UNITS = {
    **{f"{kind}{name}": unit for kind in ("", "reverse_", "left_out_") for name, unit in _AMOUNTS.items()},
    **dict.fromkeys(("total_time", "flagged_time", "missing_time"), "s"),
}
# Why time or pulses are left out, where the flag's own meaning does not say.
_CAUSES = {
    **dict.fromkeys(
        (said.COUNTER_RESET, said.RESET_OR_WRAP), "the counter fell or leapt there, so what flowed cannot be told"
    ),
    said.HIDDEN_WRAP: "the counter may have wrapped unseen in the gap, once or more; what it shows is counted",
    said.LOST_ROWS: "rows of pulses seem to be lost before there",
    said.MISREAD_TOTAL: "the log ends with readings of the counter that nothing bears out",
    said.AFTER_MISREADING: "the counter's fall before there is taken for a misreading, but may have been a reset",
    said.OPENING: "they belong to no interval, as counting starts with the first sound reading",
}
_GAP = "a gap in the log ends there"
_SUDDEN = "nothing contradicts that rise, but it is over five times any other, so check that it was flow"
_PASSED_OVER = {
    said.MISREAD_TOTAL: "the counter is misread there",
    said.REPEATED_COUNT: "earlier rows cover their time already",
    said.REPEATED_ROW: "earlier rows cover their time already",
    said.UNTIMED: "the time is unreadable or steps back; the rows on both sides are counted",
}


@attrs.define
class Totals:
    """Sums one meter's flows block by block.

    A blank row and a gap add nothing, and their time is missing. Flagged time has a value and a flag other
    than `stopped`.
    """

    meter: Installation
    _sums: dict[str, float] = attrs.field(factory=lambda: collections.defaultdict(float))
    _errors: dict[str, Errors] = attrs.field(factory=lambda: collections.defaultdict(Errors))
    _pulses: float = 0.0  # that are in the sums
    _account: Account = attrs.field(factory=Account)
    _doubts: Account = attrs.field(factory=Account)  # of what is counted
    _waiting: "Totals | None" = None  # of rows whose weight is not yet known, at a second each
    _rows: int = 0
    stretches: int = 0  # of counts that follow one another
    _counting: bool = False  # whether the last of them is still open
    _per_pulse: dict[str, float] = attrs.field(factory=dict)  # by the meter's curve, for a log that counted nothing

    def add(self, result: Table, components: Components, shares: Shares, columns: Columns) -> None:
        """Take in one block's results."""
        weights, blank = shares.weights, self._add_flows(result, components, shares.weights)
        masks = result.flags.masks() if result.flags else {}
        unsure = blank | masks.get(said.HIDDEN_WRAP, False)
        missing, pulses = shares.gaps + np.where(unsure, weights, 0.0), np.zeros(result.rows)
        if counts := shares.counts:
            pulses = self._add_pulses(result, counts, weights, columns)
            if components:
                self._count_stretches((weights > 0) & ~blank, missing > 0, apart=counts.apart)
        self._sums["total_time"] += float(weights.sum() + shares.gaps.sum())
        self._sums["flagged_time"] += float(weights.sum(where=in_doubt(result, shares) & ~unsure))
        self._sums["missing_time"] += float(missing.sum())
        if not counts:  # the row after a gap may be blank for a cause of its own
            self._account.add(_GAP, self._rows, shares.gaps > 0, shares.gaps)
        for flag in filter(said.is_of_sensor, masks):
            self._doubts.add(f"a sensor may have failed there ({flag.name})", self._rows, masks[flag], weights)
        self._explain(masks, blank, missing if counts else missing - shares.gaps, pulses)
        self._rows += result.rows
        self._wait(result, components, shares, columns)

    def _wait(self, result: Table, components: Components, shares: Shares, columns: Columns) -> None:
        """Rows that share one time across blocks are summed apart, until a later time shows what each weighs."""
        if self._waiting and not np.isnan(shares.settled):
            for name, value in self._waiting._sums.items():
                self._sums[name] += shares.settled * value
            for name, errors in self._waiting._errors.items():
                self._errors[name].absorb(errors, shares.settled)
            self._waiting = None
        if shares.waiting is not None:
            self._waiting = self._waiting or Totals(self.meter)
            unit = Shares(shares.waiting.astype(np.float64), np.zeros(result.rows), rough=shares.waiting)
            self._waiting.add(result, components, unit, columns)

    def _add_pulses(self, result: Table, counts: Counts, weights: Array, columns: Columns) -> Array:
        """Sum the pulses that gave a flow, and give those of each row that did not."""
        counted = np.where(np.isnan(counts.frequency), 0.0, counts.frequency * weights)
        unmeasured = np.isnan(result[declared(self.meter.model).measures])
        left_out = counts.undecided + np.where(unmeasured, counted, 0.0)
        self._pulses += float(counted.sum(where=~unmeasured))
        if counts.sudden is not None:
            self._doubts.add(_SUDDEN, self._rows, counts.sudden & ~unmeasured, pulses=counted)
        if left_out.any() and not self._pulses and not self._per_pulse:
            self._per_pulse = _per_pulse(probe(self.meter, columns))
        return left_out

    def _add_flows(self, result: Table, components: Components, weights: Array) -> Mask:
        """Sum the flows, and give the rows in which any is blank."""
        blank = np.zeros(result.rows, dtype=bool)
        for name, total in (each for each in TOTALS.items() if each[0] in result):
            lost = np.isnan(result[name])
            blank |= lost
            parts = {total: weights}
            if declared(self.meter.model).bidirectional and total in ("volume", "mass"):
                parts[f"reverse_{total}"] = np.where(result[name] < 0, -weights, 0.0)
            for each, part in parts.items():
                self._sums[each] += float((result[name] * part).sum(where=~lost))
                if name in components:
                    self._errors[each].add(components[name], part)
        return blank

    def _count_stretches(self, counted: Mask, broken: Mask, *, apart: bool) -> None:
        """A stretch begins at a counted row that follows no other, or follows missing time."""
        rows = counted | broken
        running = np.concatenate([[self._counting], counted[rows]])
        self.stretches += int(np.count_nonzero(running[1:] & (~running[:-1] | broken[rows] | apart)))
        self._counting = bool(running[-1])

    def _explain(self, masks: Mapping[Flag, Mask], blank: Mask, missing: Array, pulses: Array) -> None:
        """Put each row's loss down to its first cause."""
        for flag, cause in _PASSED_OVER.items():
            if flag in masks:
                self._account.add(cause, self._rows, masks[flag])
        left = (missing > 0) | (pulses > 0)
        causes = [
            (f"{f.meaning} ({f.name})", rows & blank)
            for f, rows in masks.items()
            if f.effect != "doubt" and f not in _CAUSES
        ]
        causes += [(cause, masks[flag]) for flag, cause in _CAUSES.items() if flag in masks]
        for cause, rows in [*causes, ("the flow is blank", blank), (_GAP, left)]:
            self._account.add(cause, self._rows, left & rows, missing, pulses)
            left = left & ~rows

    def _worth(self) -> dict[str, float]:
        """The volume and the mass of a pulse."""
        if not self._pulses:
            return self._per_pulse
        return {name: self._sums[name] / self._pulses for name in ("volume", "mass") if name in self._sums}

    def row(self) -> dict[str, float]:
        """The totals, each followed by its uncertainty."""
        row = with_uncertainties(self._sums, [(self._errors, self.stretches)])
        if pulses := sum(entry.pulses for entry in self._account.entries.values()):
            row |= {f"left_out_{name}": pulses * worth for name, worth in self._worth().items()}
        return row

    def notes(self, system: System, number: Callable[[int], int]) -> Iterator[str]:
        """What was left out, why, and where. `number` gives a row's place in the result."""

        def amount(pulses: float) -> str:
            shown = [(display(_AMOUNTS[name], system), pulses * worth) for name, worth in self._worth().items()]
            texts = [f"{figure(unit.from_si(value))} {unit.label}" for unit, value in shown]
            return f"{figure(pulses)} pulses" + (f" ({', '.join(texts)})" if texts else "")

        yield from self._account.lines("leave out", amount, number)
        yield from self._doubts.lines("include", amount, number)


def in_doubt(result: Table, shares: Shares | None) -> Mask:
    """The rows that have a flag other than `stopped`, or that share their time with others."""
    rows = said.rows_with(result.flags or Flags.of(result.rows, {}), lambda flag: not is_stopped(flag))
    return rows if shares is None or shares.rough is None else rows | shares.rough


def _per_pulse(curve: Table) -> dict[str, float]:
    ratios = {TOTALS[name]: curve[name] / curve["frequency"] for name in ("volume_flow", "mass_flow") if name in curve}
    return {name: float(np.nanmedian(each)) for name, each in ratios.items() if np.isfinite(each).any()}
