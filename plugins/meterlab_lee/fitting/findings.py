"""What a fitted meter's curves show: each viscosity's peak, and how far the curves fan out."""

import attrs
import numpy as np

from meterlab import Array, FluidState, MeterModel, Runs, Table
from meterlab.numerics import means

_FANNING = 0.1  # percent, the first paper's criterion
_GRID = 400
_SHOWN = 16  # Reynolds numbers in the table of fanning
_CLEAR = 4.5  # set points must differ by this many times their scatter to show a rise or a fall


@attrs.frozen(eq=False)
class _Curves:
    """The fitted K-factor against Re at each nominal viscosity, thinnest first, and the span of its runs."""

    model: MeterModel
    viscosity: Array
    density: Array
    flow_per_reynolds: Array
    first: Array
    last: Array

    def k_factors(self, reynolds: Array) -> Array:
        """A row for each viscosity."""
        flow = reynolds * self.flow_per_reynolds[:, None]
        viscosity, density = (values.repeat(flow.shape[1]) for values in (self.viscosity, self.density))
        fluid = FluidState(kinematic_viscosity=viscosity, density=density)
        factors: Array = self.model.respond(flow.ravel(), fluid).reshape(flow.shape) / flow
        return factors

    def fanning(self, reynolds: Array) -> Array:
        """The highest curve less the lowest, in percent of the highest (the second paper, section 6).

        A curve counts only down to its slowest run. Below that the bearings take over, and nothing bounds it.
        """
        factors = np.where(reynolds >= self.first[:, None], self.k_factors(reynolds), np.nan)
        percent: Array = 100 * (1 - np.fmin.reduce(factors) / np.fmax.reduce(factors))
        return percent


def describe_curves(model: MeterModel, runs: Runs, terms: float) -> tuple[tuple[Table, ...], tuple[str, ...]]:
    """The tables and notes of a model that has spent `terms` on these runs."""
    groups, reynolds = runs.viscosity_groups(), model.position(runs.flow, runs.signal, runs.fluid)
    members = groups == np.unique(groups)[:, None]
    viscosity, density = (
        means(np.broadcast_to(values, groups.shape), groups)
        for values in (runs.fluid.kinematic_viscosity, runs.fluid.density)
    )
    curves = _Curves(
        model,
        viscosity,
        density,
        viscosity * np.mean(runs.flow / (reynolds * runs.fluid.kinematic_viscosity)),
        np.where(members, reynolds, np.inf).min(axis=1),
        np.where(members, reynolds, 0.0).max(axis=1),
    )
    points = runs.set_points()
    misses = means(model.invert(runs.signal, runs.fluid) / runs.flow - 1, points)
    misses = np.abs(np.nan_to_num(misses)) * np.sqrt(misses.size / max(misses.size - terms, 1))
    measured = [means(values, points) for values in (groups.astype(float), reynolds, np.log(runs.signal / runs.flow))]
    peaks = _peak_table(curves, *measured, misses=misses)
    if len(members) == 1:
        return (peaks,), ()
    fanning, notes = _fanning_tables(curves, float(np.sqrt(np.mean(misses**2))))
    return (peaks, *fanning), notes


def _peak_table(curves: _Curves, groups: Array, reynolds: Array, log_k: Array, *, misses: Array) -> Table:
    """The arrays describe the set points as measured, and how far each lies from the fit.

    A fitted curve can have a crest where the meter is merely flat. So a peak counts only if the runs, within one
    viscosity, clearly rise towards it and, within that one or another, clearly fall beyond it.
    """
    low, high = curves.first.min(), curves.last.max()
    peak, k_factor = _crests(curves, low, high)
    rise, fall = np.zeros((2, peak.size))
    for group in np.unique(groups):
        along, level = reynolds[groups == group], log_k[groups == group]
        for curve, above in enumerate(np.searchsorted(along, peak)):
            top = max(above - 1, 0) + int(np.argmax(level[max(above - 1, 0) : above + 1]))
            rise[curve] = max(rise[curve], level[top] - level[: top + 1].min())
            fall[curve] = max(fall[curve], level[top] - level[top:].min())
    # The model misses most at the slowest runs, which say nothing of the scatter about the peak.
    near = reynolds >= np.minimum(peak[:, None] / 2, reynolds.max())
    scatter = np.maximum(np.sqrt((near * misses**2).sum(axis=1) / near.sum(axis=1)), np.median(misses))
    shown = (peak > low * 1.001) & (peak < high / 1.001) & (np.minimum(rise, fall) > _CLEAR * scatter + 1e-9)
    basis = np.where((peak >= curves.first) & (peak <= curves.last), "within its runs", "beyond its runs")
    return Table(
        {
            "kinematic_viscosity": curves.viscosity,
            "reynolds": np.where(shown, peak, np.nan),
            "volume_flow": np.where(shown, peak * curves.flow_per_reynolds, np.nan),
            "k_factor": np.where(shown, k_factor, np.nan),
            "peak": np.where(shown, basis, "none in the range"),
        },
        title="Peak of the meter factor at each viscosity",
    )


def _crests(curves: _Curves, lowest: float, highest: float) -> tuple[Array, Array]:
    """Each curve's highest point, on a grid and then on a finer one."""
    each = np.arange(curves.viscosity.size)
    low, high = np.full(each.size, lowest), np.full(each.size, highest)
    for _ in range(2):
        grid = np.geomspace(low, high, _GRID, axis=1)
        factors = curves.k_factors(grid)
        top = factors.argmax(axis=1)
        low, high = grid[each, np.maximum(top - 1, 0)], grid[each, np.minimum(top + 1, _GRID - 1)]
    return grid[each, top], factors[each, top]


def _fanning_tables(curves: _Curves, scatter: float) -> tuple[tuple[Table, ...], tuple[str, ...]]:
    """Where fanning begins, if the runs show it, and its size across the range that two curves or more share."""
    low, high = np.sort(curves.first)[1], curves.last.max()
    at = np.geomspace(low, high, _SHOWN)
    thinnest = np.where(at >= curves.first[:, None], curves.viscosity[:, None], np.inf).min(axis=0)
    sizes = Table(
        {"reynolds": at, "fanning": curves.fanning(at), "thinnest_viscosity": thinnest},
        units={"fanning": "%", "thinnest_viscosity": "m^2/s"},
        title="Fanning: how far the fitted curves lie apart at each Reynolds number",
        chart=("reynolds", "fanning", "thinnest_viscosity"),
    )
    grid = np.geomspace(low, high, _GRID)
    percent = curves.fanning(grid)
    if not percent.max() > max(_FANNING, 100 * _CLEAR * scatter):
        return (sizes,), ()
    if (last := np.flatnonzero(percent > _FANNING)[-1]) == _GRID - 1:
        return (sizes,), (
            f"The viscosities' curves are over {_FANNING:g} % apart even at the highest Reynolds number of the runs, "
            "so every flow depends on knowing the viscosity.",
        )
    onset = float(np.interp(-_FANNING, -percent[last : last + 2], grid[last : last + 2]))
    begins = Table(
        {"kinematic_viscosity": curves.viscosity, "reynolds": onset, "volume_flow": onset * curves.flow_per_reynolds},
        title=f"Where fanning begins: below this the curves are over {_FANNING:g} % apart",
    )
    return (begins, sizes), ()
