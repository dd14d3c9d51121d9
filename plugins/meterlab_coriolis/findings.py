"""The report's working, as tables: each fluid's quadratic, each run's K_M, and how the manifold forms compare."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from meterlab import Array, Mask, Runs, Table
from meterlab.numerics import Solution, linear_least_squares, means, repeats
from meterlab_coriolis.model import DropEquations
from meterlab_coriolis.search import Curve


def smoothed(model: DropEquations, runs: Runs) -> Array:
    """Eq. 1's bracket at each run, on its fluid's quadratic (step 2)."""
    loss = model.measured_coefficient(runs.flow, runs.signal, runs.fluid)
    for rows, line in _lines(model, runs):
        loss[rows] *= 1 + line.residuals
    return loss


def _lines(model: DropEquations, runs: Runs) -> Iterator[tuple[Mask, Solution]]:
    """Each fluid's Δp = B1 ṁ² + B2 ṁ, written as a + b/Re so that it allows for a drift in temperature."""
    reynolds, groups = model.reynolds(runs.flow, runs.fluid), runs.viscosity_groups()
    loss = model.measured_coefficient(runs.flow, runs.signal, runs.fluid)
    for rows in groups == np.unique(groups)[:, None]:
        design = np.column_stack([np.ones(rows.sum()), 1 / reynolds[rows]]) / loss[rows, None]
        yield rows, linear_least_squares(design, np.ones(rows.sum()))


def _of_each_fluid(runs: Runs, values: Array) -> Array:
    """The mean of a property over the runs at each nominal viscosity."""
    return means(np.broadcast_to(values, len(runs)), runs.viscosity_groups())


def quadratics(model: DropEquations, runs: Runs) -> Table:
    """B1 and B2 of each fluid, at its mean density and viscosity. They are blank for a fluid run at one flow."""
    viscosity, density = _of_each_fluid(runs, runs.fluid.kinematic_viscosity), _of_each_fluid(runs, runs.fluid.density)
    a, b, worst = np.transpose([
        [*line.values, np.abs(line.residuals).max()] if repeats(runs.flow[rows]).any() else [np.nan] * 3
        for rows, line in _lines(model, runs)
    ])  # fmt: skip
    columns = {
        "kinematic_viscosity": viscosity,
        "density": density,
        "b1": a / (2 * density * model.flow_area**2),
        "b2": b * viscosity / (2 * model.flow_area * model.hydraulic_diameter),
        "max_drop_error": 100 * worst,
    }
    units = {"b1": "Pa/(kg/s)^2", "b2": "Pa/(kg/s)", "max_drop_error": "%"}
    return Table(columns, units=units, title="Each fluid's quadratic: drop = b1 × mass flow² + b2 × mass flow")


def worksheet(model: DropEquations, runs: Runs, used: Mask) -> Table:
    """Figure 6 for these runs: the K_M that each one's measured drop gives (Eq. 8), beside the fitted curve's."""
    reynolds, groups = model.reynolds(runs.flow, runs.fluid), runs.viscosity_groups()
    loss = model.measured_coefficient(runs.flow, runs.signal, runs.fluid)
    nominal = _of_each_fluid(runs, runs.fluid.kinematic_viscosity)
    names = np.array([[f"{each * 1e6:.3g} cSt{mark}" for mark in (", left out", "")] for each in nominal])
    columns: dict[str, Any] = {
        "mass_flow": runs.flow * runs.fluid.density,
        "pressure_drop": runs.signal,
        "tube_velocity": runs.flow / model.flow_area,
        "reynolds": reynolds,
        "friction_factor": model.friction_factor(reynolds),
        "bend_coefficient": model.bend_coefficient,
        "manifold_coefficient": loss - model.tube_coefficient(reynolds),
        "fitted": np.where(used, model.manifold_coefficient(reynolds), np.nan),
        "fluid": names[groups, used.astype(np.intp)],
    }
    return Table(
        columns,
        units={"tube_velocity": "m/s"},
        title="The manifold coefficient K_M of each run",
        chart=("reynolds", "manifold_coefficient", "fluid"),
    )


def compared(forms: Sequence[tuple[DropEquations, Curve, Array]]) -> Table:
    """How each form fares, given its tubes, its curve and its relative errors in the drop."""
    reynolds, errors = forms[0][1].problem.runs.reynolds, 100 * np.array([each for _, _, each in forms])
    columns: dict[str, Any] = {
        "form": np.array([curve.problem.form for _, curve, _ in forms]),
        "coefficients": np.array([curve.size for _, curve, _ in forms]),
        "r_squared": np.array([_r_squared(tubes, curve) for tubes, curve, _ in forms]),
        "rms_drop_error": np.sqrt(np.mean(errors**2, axis=1)),
        "max_drop_error": np.abs(errors).max(axis=1),
        "lowest_reynolds": reynolds.min(),
        "highest_reynolds": reynolds.max(),
    }
    units = {"rms_drop_error": "%", "max_drop_error": "%"}
    return Table(columns, units=units, title="Manifold forms, the better first")


def _r_squared(tubes: DropEquations, curve: Curve) -> float:
    """That of K_M, as in the report."""
    problem = curve.problem
    manifold = problem.loss - tubes.tube_coefficient(problem.runs.reynolds)  # Eq. 8
    spread = np.var(manifold) if np.std(manifold) > 1e-9 * problem.loss.mean() else np.nan
    return float(1 - np.mean((curve.errors() * problem.loss) ** 2) / spread)
