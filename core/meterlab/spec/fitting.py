"""What a fit takes and gives, and the fit that any model gets for nothing."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from meterlab.numerics.arrays import Array, Labels, Mask, Rows
from meterlab.numerics.clusters import families, repeats
from meterlab.numerics.regression import least_squares
from meterlab.spec.breakaway import BreakAway, find_break_away
from meterlab.spec.errors import InputError
from meterlab.spec.fluid import FluidState
from meterlab.spec.parameters import Given, absent, build, replace, with_value
from meterlab.spec.table import Table

if TYPE_CHECKING:
    from meterlab.spec.model import MeterModel


@attrs.frozen(eq=False, kw_only=True)
class Runs:
    """Calibration runs in SI, all readable and flowing, at the body's reference conditions."""

    flow: Array
    signal: Array
    fluid: FluidState
    columns: Mapping[str, Array] = attrs.field(factory=dict)  # the model's `fit_columns`

    def __len__(self) -> int:
        return len(self.flow)

    def __getitem__(self, rows: Rows) -> "Runs":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Runs(flow=self.flow[rows], signal=self.signal[rows], fluid=self.fluid[rows], columns=columns)

    def viscosity_groups(self) -> Labels:
        """Each run's nominal viscosity, numbered from 0 for the thinnest. All 0 if viscosity is unknown."""
        if not self.fluid.knows("kinematic_viscosity"):
            return np.zeros(len(self), dtype=np.intp)
        return families(np.broadcast_to(self.fluid.kinematic_viscosity, self.flow.shape), self.flow)

    def set_points(self) -> Labels:
        """Each run's set point, numbered by viscosity and then by flow. Repeats share a number."""
        groups = self.viscosity_groups()
        points = np.full(len(self), -1, dtype=np.intp)
        for group in np.unique(groups):
            points[groups == group] = points.max() + 1 + repeats(self.flow[groups == group])
        return points

    def break_away(self, threshold: float = 0.1) -> BreakAway:
        """Where each viscosity's K-factor leaves the curve of the thicker ones by `threshold` percent."""
        viscosity = np.broadcast_to(self.fluid.kinematic_viscosity, self.flow.shape)
        return find_break_away(self.flow, self.signal, viscosity, self.viscosity_groups(), self.set_points(), threshold)


@attrs.frozen(eq=False, kw_only=True)
class Fit:
    """What a model's fit found. The core adds the range, the residuals and the provenance.

    fitted: the numbers that `covariance` describes, named like "drag", "drag[1]" or "upstream.drag".
    covariance: in SI. It may be singular, and is None or NaN where the runs cannot give it.
    terms: the degrees of freedom spent, if not one for each of `fitted`.
    used: the runs that shaped the model, if not all. They give the residual figures.
    spanned: the runs that set the calibrated range, if not those used.
    findings: titled tables to show and to keep with the calibration.
    """

    model: "MeterModel"
    fitted: tuple[str, ...] = ()
    covariance: Array | None = None
    terms: float | None = None
    used: Mask | None = None
    spanned: Mask | None = None
    notes: tuple[str, ...] = ()
    findings: tuple[Table, ...] = ()


def fit_open_parameters(cls: "type[MeterModel]", runs: Runs, given: Given) -> Fit:
    """Fit each parameter that has a start and is not given, by least squares on the signal's relative error."""
    seeded: dict[str, Any] = dict(given)
    labels: list[str] = []
    search: list[tuple[float, float, float]] = []  # start, low, high
    for name, known in absent(cls, given):
        if known.start is not None:
            seeded = with_value(seeded, name, known.start)
            low, high = max(known.bounds[0], 0.0 if known.positive else -np.inf), known.bounds[1]
            starts = known.start if isinstance(known.start, tuple) else (known.start,)
            labels += [f"{name}[{i}]" for i in range(len(starts))] if starts is known.start else [name]
            search += [(start, low, high) for start in starts]
    if not labels:
        return Fit(model=build(cls, given))
    if len(runs) < len(labels):
        raise InputError(
            f"{len(runs)} runs cannot fix {len(labels)} values ({', '.join(labels)}). Add runs or give some values."
        )
    first = build(cls, seeded)
    size = np.where(runs.signal == 0, 1.0, np.abs(runs.signal))

    def trial(values: Array) -> "MeterModel":
        return replace(first, dict(zip(labels, values.tolist(), strict=True)))

    def errors(values: Array) -> Array:
        return (trial(values).respond(runs.flow, runs.fluid) - runs.signal) / size

    start, low_bounds, high_bounds = np.array(search, dtype=np.float64).T
    solution = least_squares(errors, start, low=low_bounds, high=high_bounds)
    if solution.undetermined.any():
        names = ", ".join(np.array(labels)[solution.undetermined])
        raise InputError(f"the runs do not determine {names}. Give a value for one, or add different runs.")
    at_bound = np.isclose(solution.values, low_bounds, rtol=1e-6, atol=1e-9 * np.abs(start))
    at_bound |= np.isclose(solution.values, high_bounds, rtol=1e-6, atol=0)
    notes = tuple(f"{name} stopped at its bound: check the model and the runs." for name in np.array(labels)[at_bound])
    return Fit(model=trial(solution.values), fitted=tuple(labels), covariance=solution.covariance, notes=notes)
