"""Volume and mass over a log, with an account of the time that they leave out."""

import attrs
import numpy as np

from meterlab.numerics.arrays import Array
from meterlab.spec.table import Table
from meterlab.work.chain import STOPPED
from meterlab.work.counts import longest_interval

TOTALS = {"volume_flow": "volume", "base_volume_flow": "base_volume", "mass_flow": "mass", "lhv_mass_flow": "lhv_mass"}
TOTAL_UNITS = {"volume": "m^3", "base_volume": "m^3", "mass": "kg", "lhv_mass": "kg"} | dict.fromkeys(
    ("total_time", "flagged_time", "missing_time"), "s"
)


@attrs.define
class Totals:
    """Sums flows batch by batch. Counted flow holds over its interval; sampled flow follows the trapezoid rule.

    A blank row and a gap add nothing, and their time is missing. Flagged time has a value and a flag other
    than `stopped`.
    """

    max_gap: float | None = None
    sums: dict[str, float] = attrs.field(factory=dict)
    reversals: int = 0
    _last: dict[str, float] = attrs.field(factory=dict)  # the last row that had a time

    def add(self, result: Table, time: Array | None) -> None:
        """Take in one batch's results."""
        flows = {total: result[name] for name, total in TOTALS.items() if name in result}
        missing = np.any([np.isnan(flow) for flow in flows.values()], axis=0)
        masks = result.flags.masks() if result.flags else {}
        flagged = np.any([np.zeros(result.rows), *(mask for flag, mask in masks.items() if flag != STOPPED)], axis=0)
        rates = {name: np.nan_to_num(flow) for name, flow in flows.items()} | {
            "total_time": np.ones(result.rows),
            "flagged_time": 1.0 * (flagged & ~missing),
            "missing_time": 1.0 * missing,
        }
        if "duration" in result or time is None:
            duration = np.nan_to_num(result["duration"])
            amounts = {name: float((rate * duration).sum()) for name, rate in rates.items()}
        else:
            amounts = self._trapezoids(rates, time)
        self.sums = {name: self.sums.get(name, 0.0) + amount for name, amount in amounts.items()}

    def _trapezoids(self, rates: dict[str, Array], time: Array) -> dict[str, float]:
        timed = np.isfinite(time)
        series = {
            name: np.concatenate([[self._last.get(name, np.nan)], values[timed]])
            for name, values in {"time": time, **rates}.items()
        }
        self._last = {name: float(values[-1]) for name, values in series.items()}
        intervals = np.diff(series.pop("time"))
        self.max_gap = self.max_gap or longest_interval(intervals)
        self.reversals += int(np.count_nonzero(intervals < 0))
        gap = intervals > (self.max_gap or np.inf)
        good = (intervals > 0) & ~gap
        amounts = {name: float(((rate[1:] + rate[:-1]) * intervals)[good].sum() / 2) for name, rate in series.items()}
        for name in ("total_time", "missing_time"):
            amounts[name] += float(intervals[gap].sum())
        return amounts
