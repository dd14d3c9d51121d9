"""Break-away points: where a turbine meter's curves for different viscosities part (SAE ARP4990 section 4.3)."""

import attrs
import numpy as np

from meterlab.numerics.arrays import Array, Labels, Mask
from meterlab.numerics.clusters import joined_curve, means
from meterlab.spec.table import Table

TITLE = "Break-away points"
ROSHKO_UNIT = "Hz/(m^2/s)"


@attrs.frozen(eq=False)
class BreakAway:
    """One row for each viscosity, thinnest first. Flow and Roshko number are NaN where no point was found."""

    viscosity: Array
    flow: Array
    roshko: Array  # frequency over viscosity
    finding: tuple[str, ...]
    below: Mask  # for each run

    def table(self) -> Table:
        """The points, to show."""
        columns = {"kinematic_viscosity": self.viscosity, "volume_flow": self.flow, "roshko": self.roshko}
        return Table({**columns, "finding": self.finding}, units={"roshko": ROSHKO_UNIT}, title=TITLE)


def find_break_away(
    flow: Array, frequency: Array, viscosity: Array, groups: Labels, points: Labels, threshold: float
) -> BreakAway:
    """Compare each viscosity, from the thickest down, with a curve through the thickest runs at each Roshko number."""
    roshko, factor = frequency / viscosity, frequency / flow
    count = int(groups.max(initial=-1)) + 1
    at_flow, at_roshko = np.full((2, count), np.nan)
    findings = ["unknown: no thicker fluid to compare with"] * count
    below = np.zeros(flow.size, dtype=bool)
    common = groups == count - 1
    for group in reversed(range(count - 1)):
        own = groups == group
        x, y, q = (means(values[own], points[own]) for values in (roshko, factor, flow))
        departure = 100 * np.abs(y / joined_curve(roshko[common], factor[common])(x) - 1)
        shared = np.flatnonzero(np.isfinite(departure))
        parted = _parted(departure[shared] > threshold)
        if not shared.size:
            findings[group] = "unknown: shares no range with a thicker fluid"
        elif parted == 0:
            findings[group] = "below the range shared with thicker fluids"
        else:
            last = shared[parted - 1]
            beyond = min(last + 1, x.size - 1)
            found = parted < shared.size
            findings[group] = "found" if found else "at least this: apart over all the shared range"
            share = (departure[last] - threshold) / (departure[last] - departure[beyond]) if found else 0.5
            share = float(np.clip(share, 0.1, 0.9))  # clear of the set points, whose repeats then stay together
            at_flow[group], at_roshko[group] = (v[last] * (v[beyond] / v[last]) ** share for v in (q, x))
            below |= own & (flow < at_flow[group])
        common |= own & ~below & ((roshko > roshko[common].max()) | (roshko < roshko[common].min()))
    return BreakAway(means(viscosity, groups), at_flow, at_roshko, tuple(findings), below)


def _parted(apart: Mask) -> int:
    """How many of the lowest set points have broken away: the split that the fewest points contradict.

    So one noisy point at a high flow moves nothing.
    """
    score = np.concatenate([[0], np.cumsum(np.where(apart, 1, -1))])
    return int(score.size - 1 - np.argmax(score[::-1])) if score.max() > 0 else 0
