"""What a fitted meter's curves show: each viscosity's peak, and where the curves begin to fan out."""

from collections.abc import Callable

import numpy as np

from meterlab import Array, FluidState, MeterModel, Runs, Table

_FANNING = 0.1  # percent, the first paper's criterion
_GRID = 400


def describe_curves(model: MeterModel, runs: Runs) -> tuple[tuple[Table, ...], tuple[str, ...]]:
    """The tables and notes, for each nominal viscosity across the Reynolds numbers of all the runs."""
    groups, reynolds = runs.viscosity_groups(), model.position(runs.flow, runs.signal, runs.fluid)
    members = groups == np.unique(groups)[:, None]
    viscosity, density = (
        (members * values).sum(axis=1) / members.sum(axis=1)
        for values in (runs.fluid.kinematic_viscosity, runs.fluid.density)
    )
    flow_per_reynolds = viscosity * np.mean(runs.flow / (reynolds * runs.fluid.kinematic_viscosity))

    def k_factors(at: Array) -> Array:
        """A row for each viscosity."""
        flow = at * flow_per_reynolds[:, None]
        fluid = FluidState(kinematic_viscosity=viscosity.repeat(_GRID), density=density.repeat(_GRID))
        factors: Array = model.respond(flow.ravel(), fluid).reshape(flow.shape) / flow
        return factors

    low, high = reynolds.min(), reynolds.max()
    peak, k_factor = _peaks(k_factors, np.full(len(members), low), np.full(len(members), high))
    first, last = np.where(members, reynolds, np.inf).min(axis=1), np.where(members, reynolds, 0.0).max(axis=1)
    inside = (peak > low * 1.001) & (peak < high / 1.001)
    basis = np.where((peak >= first) & (peak <= last), "within its runs", "beyond its runs")
    peaks = Table(
        {
            "kinematic_viscosity": viscosity,
            "reynolds": np.where(inside, peak, np.nan),
            "volume_flow": np.where(inside, peak * flow_per_reynolds, np.nan),
            "k_factor": np.where(inside, k_factor, np.nan),
            "peak": np.where(inside, basis, "none in the range"),
        },
        title="Peak of the meter factor at each viscosity",
    )
    if len(members) == 1:
        return (peaks,), ()
    onset, note = _fanning(k_factors, low, high)
    if onset is None:
        return (peaks,), (note,)
    fanning = Table(
        {"kinematic_viscosity": viscosity, "reynolds": onset, "volume_flow": onset * flow_per_reynolds},
        title=f"Where fanning begins: below this the curves are over {_FANNING:g} % apart",
    )
    return (peaks, fanning), (note,)


def _peaks(k_factors: Callable[[Array], Array], low: Array, high: Array) -> tuple[Array, Array]:
    """Each curve's highest point, on a grid and then on a finer one."""
    curves = np.arange(low.size)
    for _ in range(2):
        grid = np.geomspace(low, high, _GRID, axis=1)
        factors = k_factors(grid)
        top = factors.argmax(axis=1)
        low, high = grid[curves, np.maximum(top - 1, 0)], grid[curves, np.minimum(top + 1, _GRID - 1)]
    return grid[curves, top], factors[curves, top]


def _fanning(k_factors: Callable[[Array], Array], low: float, high: float) -> tuple[float | None, str]:
    """The highest Reynolds number at which the curves part, if the range holds it, and a sentence about it."""
    grid = np.geomspace(low, high, _GRID)
    factors = k_factors(grid)
    excess = np.ptp(factors, axis=0) - _FANNING / 100 * factors.max(axis=0)
    apart = np.flatnonzero(excess > 0)
    if not apart.size:
        return None, f"The curves stay within {_FANNING:g} % of each other: fanning begins below these runs."
    if (last := apart[-1]) == _GRID - 1:
        return None, f"The curves are still over {_FANNING:g} % apart at the highest Reynolds number of the runs."
    onset = float(np.interp(0.0, -excess[last : last + 2], grid[last : last + 2]))
    return onset, f"Fanning begins at Re = {onset:.0f}. Below that, the flow depends on knowing the viscosity."
