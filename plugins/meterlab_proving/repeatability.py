"""Whether the repeats of each set point agree well enough, by API MPMS 4.8."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np

from meterlab import Argument, Array, Table
from meterlab.numerics import means

MaxRange = Annotated[float | None, Argument("The range allowed between repeats, in place of API MPMS 4.8's.", "%")]

_TARGET = 0.027  # %, the random uncertainty of the mean, at 95 %, for which the standard's table is made
_ALLOWED = np.array([np.nan, np.nan, np.nan, 0.02, 0.03, 0.05, 0.06, 0.08, 0.09, 0.10, 0.12])  # %, by number of runs


def uncertainty_per_range(runs: Array) -> Array:
    """t / (d₂ √n): the 95 % uncertainty of the mean of n runs, over their range. NaN for one run."""
    from scipy import special

    x, step = np.linspace(-9, 9, 181, retstep=True)
    below = special.ndtr(x)[:, None]
    mean_range = step * (1 - below**runs - (1 - below) ** runs).sum(axis=0)  # d₂, of n standard normal values
    ratio: Array = special.stdtrit(runs - 1, 0.975) / (mean_range * np.sqrt(runs))
    return ratio


def allowed_range(runs: Array) -> Array:
    """The greatest range, in percent. Past ten runs, the table is continued by the rule behind it."""
    tabled = _ALLOWED[np.minimum(runs, len(_ALLOWED) - 1).astype(int)]
    return np.where(runs < len(_ALLOWED), tabled, np.round(_TARGET / uncertainty_per_range(runs), 2))


def judge(columns: Mapping[str, Array], max_range: float | None) -> Table:
    """One row for each set point of these runs. `max_range`, in percent, displaces the standard's limit."""
    points, index, counts = np.unique(columns["set_point"], return_inverse=True, return_counts=True)
    runs = counts.astype(np.float64)
    # A meter factor is inversely proportional to the K-factor, so the range over the least is the same for both.
    least, greatest = np.full(points.size, np.inf), np.zeros(points.size)
    np.minimum.at(least, index, columns["k_factor"])
    np.maximum.at(greatest, index, columns["k_factor"])
    spread = np.where(runs > 1, 100 * (greatest - least) / least, np.nan)
    allowed = allowed_range(runs) if max_range is None else np.where(runs > 1, max_range, np.nan)
    unjudged, failing = np.isnan(allowed), spread > allowed * (1 + 1e-9)

    notes = []
    if failing.any():
        rule = "API MPMS 4.8 allows" if max_range is None else "--max-range allows"
        notes.append(f"The runs differ by more than {rule} at {failing.sum()} of {points.size} set points.")
    if unjudged.any():
        notes.append(f"{unjudged.sum()} of {points.size} set points have too few runs to judge their repeatability.")
    if not points.size:
        notes.append("No reading gave a run: see the flags.")
    averaged = [name for name in ("volume_flow", "frequency", "k_factor", "meter_factor") if name in columns]
    return Table(
        {
            "set_point": points,
            "runs": counts,
            **{name: means(columns[name], index) for name in averaged},
            "range": spread,
            "allowed_range": allowed,
            "uncertainty": spread * uncertainty_per_range(runs),
            "verdict": np.select([unjudged, failing], ["too few runs", "fail"], "pass"),
        },
        units=dict.fromkeys(("range", "allowed_range", "uncertainty"), "%"),
        title="Repeatability",
        notes=tuple(notes),
        failed=bool(failing.any()) or not points.size,
    )
