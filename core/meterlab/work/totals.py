"""Volume and mass over a log, with an account of the time that they leave out."""

import attrs
import numpy as np

from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.flags import Flag, Flags
from meterlab.spec.table import Table
from meterlab.work.chain import STOPPED
from meterlab.work.counts import Series, longest_interval
from meterlab.work.rows import Columns

TOTALS = {"volume_flow": "volume", "base_volume_flow": "base_volume", "mass_flow": "mass", "lhv_mass_flow": "lhv_mass"}
TOTAL_UNITS = {"volume": "m^3", "base_volume": "m^3", "mass": "kg", "lhv_mass": "kg"} | dict.fromkeys(
    ("total_time", "flagged_time", "missing_time"), "s"
)
UNTIMED = Flag("untimed", "the row's time is unreadable or out of order, so the totals pass over it")


@attrs.define
class Totals:
    """Sums flows batch by batch. Counted flow holds over its interval; sampled flow follows the trapezoid rule.

    A blank row and a gap add nothing, and their time is missing. Flagged time has a value and a flag other
    than `stopped`.
    """

    max_gap: float | None = None
    sums: dict[str, float] = attrs.field(factory=dict)
    times: Series = attrs.field(factory=Series)
    _last: dict[str, float] = attrs.field(factory=dict)  # the last row that had a time

    def add(self, result: Table, columns: Columns) -> Flags:
        """Take in one batch's results and the columns that they came from. Flags the rows that it cannot use."""
        flows = {total: result[name] for name, total in TOTALS.items() if name in result}
        missing = np.any([np.isnan(flow) for flow in flows.values()], axis=0)
        masks = result.flags.masks() if result.flags else {}
        flagged = np.any([np.zeros(result.rows), *(mask for flag, mask in masks.items() if flag != STOPPED)], axis=0)
        rates = {name: np.nan_to_num(flow) for name, flow in flows.items()} | {
            "total_time": np.ones(result.rows),
            "flagged_time": 1.0 * (flagged & ~missing),
            "missing_time": 1.0 * missing,
        }
        untimed = np.zeros(result.rows, dtype=bool)
        if "duration" in result:
            duration, gaps = np.nan_to_num(result["duration"]), 0.0
            amounts = {name: float((rate * duration).sum()) for name, rate in rates.items()}
            if "duration" in columns and "time" in columns:  # counts of a stated length may not follow one another
                timed, series = self._timed({"duration": duration}, columns["time"])
                idle = np.diff(series["time"]) - series["duration"][1:]
                gaps = float(idle[idle > series["duration"][1:] / 2].sum())
        else:
            timed, series = self._timed(rates, columns["time"])
            intervals = np.diff(series.pop("time"))
            self.max_gap = self.max_gap or longest_interval(intervals)
            gap = intervals > (self.max_gap or np.inf)
            good, gaps = (intervals > 0) & ~gap, float(intervals[gap].sum())
            amounts = {name: float(((v[1:] + v[:-1]) * intervals)[good].sum() / 2) for name, v in series.items()}
            untimed = ~timed
            untimed[timed] = intervals < 0
        for name in ("total_time", "missing_time"):
            amounts[name] += gaps
        self.sums = {name: self.sums.get(name, 0.0) + amount for name, amount in amounts.items()}
        return Flags.of(result.rows, {UNTIMED: untimed})

    def _timed(self, columns: Columns, time: Array) -> tuple[Mask, dict[str, Array]]:
        """The rows with a usable time, and their columns after the last such row of the batch before."""
        timed = np.isfinite(time) & ~self.times.misread(time)
        series = {
            name: np.concatenate([[self._last.get(name, np.nan)], values[timed]])
            for name, values in {"time": time, **columns}.items()
        }
        self._last = {name: float(values[-1]) for name, values in series.items()}
        return timed, series
