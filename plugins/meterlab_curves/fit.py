"""From runs to a table of points, with its covariance."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from meterlab import Array, Fit, InputError, MeterModel, Representation, Runs, Table
from meterlab.numerics import linear_least_squares, means, repeats
from meterlab_curves.representations import KFrequency, StrouhalRoshko, UniversalViscosity
from meterlab_curves.shapes import Shape

_MOST_KNOTS = 30  # of a spline


@attrs.frozen(eq=False)
class Points:
    """A fitted table."""

    x: Array
    y: Array
    covariance: Array
    terms: float


def fit_curve(cls: Any, runs: Runs, given: Mapping[str, Any]) -> Fit:
    """Fit the curve to the runs above their viscosity's break-away point."""
    if {"k_factor", "x", "y"} & given.keys():
        return Fit(model=cls(**given))
    settings = {field.name: field.default for field in attrs.fields(cls)} | dict(given)
    axes, notes = _axes(settings["representation"], runs)
    found: dict[str, Any] = {"representation": axes}
    used = np.ones(len(runs), dtype=bool)
    findings: tuple[Table, ...] = ()
    if runs.viscosity_groups().max() == 0:
        notes.append(
            "The runs are at one viscosity, so the break-away point is unknown: at low flow, other viscosities "
            "may not follow this curve."
        )
    else:
        points = runs.break_away(settings["break_away_threshold"])
        findings = (points.table(),)
        found["break_away_viscosities"] = tuple(points.viscosity.tolist())
        found["break_away_flows"] = tuple(points.doubt_flow.tolist())
        if points.below.any() and not settings["all_runs"]:
            used = ~points.below
            notes.append(f"{points.below.sum()} runs lie below their break-away point, and the curve leaves them out.")
        if isinstance(axes, KFrequency):
            notes.append("k-frequency takes no account of viscosity, and the runs have several. Try uvc.")
    x, y = axes.to_axes(runs.flow[used], runs.signal[used], runs.fluid[used])
    table = _table(x, y, settings)
    found |= {**given, "representation": axes, "x": tuple(table.x.tolist()), "y": tuple(table.y.tolist())}
    try:
        model: MeterModel = cls(**found)
    except InputError as error:
        factors = runs.signal / runs.flow
        odd = np.argmax(np.abs(np.log(factors / np.median(factors))))
        raise InputError(
            f"{error} The K-factor farthest from the rest is that of the run at {runs.signal[odd]:.7g} Hz."
        ) from None
    return Fit(
        model=model,
        fitted=tuple(f"y[{index}]" for index in range(table.y.size)),
        covariance=table.covariance,
        terms=table.terms,
        used=used,
        spanned=np.ones(len(runs), dtype=bool),
        notes=tuple(notes),
        findings=findings,
    )


def _axes(axes: Representation | None, runs: Runs) -> tuple[Representation, list[str]]:
    if axes is None:
        axes = UniversalViscosity() if runs.fluid.knows("kinematic_viscosity") else KFrequency()
        return axes, [f'No representation is given, so the curve is "{axes.name}".']
    if isinstance(axes, StrouhalRoshko) and axes.convention is None:
        return attrs.evolve(axes, convention="arp4990"), []
    return axes, []


def _table(x: Array, y: Array, settings: Mapping[str, Any]) -> Points:
    kind, degree = settings["curve"], settings["degree"]
    labels = repeats(x)
    knots, counts = means(x, labels), np.bincount(labels)
    needed = {"polynomial": max(degree + 1, 2), "spline": 4, "pchip": 3}.get(kind, 2)
    if knots.size < needed:
        what = f"a polynomial of degree {degree}" if kind == "polynomial" else f"a {kind} curve"
        raise InputError(
            f"{what} needs runs at {needed} different flows, and there are {knots.size}. "
            "Add runs, or choose a simpler curve."
        )
    if kind == "polynomial":
        return _polynomial(x, y, degree)
    if kind == "spline":
        chosen = np.unique(np.linspace(0, knots.size - 1, _MOST_KNOTS).round().astype(int))
        return _spline(x, y, np.concatenate([[x.min()], knots[chosen[1:-1]], [x.max()]]), settings["smoothing"])
    values = means(y, labels)
    misses = y / Shape.through(knots, values, kind, degree)(x) - 1
    variance = misses @ misses / (x.size - knots.size) if x.size > knots.size else np.nan
    return Points(knots, values, np.diag(variance * values**2 / counts), knots.size)


def _polynomial(x: Array, y: Array, degree: int) -> Points:
    """Least squares on relative error. The result is kept as its values at Chebyshev points, which define it."""
    low, high = np.log(x.min()), np.log(x.max())
    nodes = -np.cos(np.linspace(0, np.pi, max(degree + 1, 2)))
    terms = np.polynomial.chebyshev.chebvander
    solution = linear_least_squares(
        terms(2 * (np.log(x) - low) / (high - low) - 1, degree) / y[:, None], np.ones(x.size)
    )
    at_nodes = terms(nodes, degree)
    covariance = at_nodes @ solution.covariance @ at_nodes.T
    return Points(np.exp(low + (nodes + 1) / 2 * (high - low)), at_nodes @ solution.values, covariance, degree + 1)


def _spline(x: Array, y: Array, knots: Array, smoothing: float | None) -> Points:
    """A natural cubic spline in log x with a penalty on curvature, weighed by restricted maximum likelihood.

    The covariance is Wahba's (1983), which allows for the bias that smoothing brings.
    """
    from scipy import interpolate, linalg

    u = np.log(knots)
    basis = interpolate.CubicSpline(u, np.eye(u.size), bc_type="natural")
    design = basis(np.log(x)) / y[:, None]
    bend, width = basis(u, 2), np.diff(u)  # the second derivative is straight between knots
    overlap = np.diag(np.pad(width, (0, 1)) + np.pad(width, (1, 0))) / 3 + (np.diag(width, 1) + np.diag(width, -1)) / 6
    # In these modes the fit and the penalty are both diagonal, so that every weight can be tried at once.
    roughness, modes = linalg.eigh(bend.T @ overlap @ bend, design.T @ design)
    roughness = np.concatenate([[0.0, 0.0], roughness[2:]])  # a straight line is free
    loads = modes.T @ design.sum(axis=0)
    floor = max(float(np.sum((design @ (modes @ loads) - 1) ** 2)), 1e-24 * x.size)
    weights = np.geomspace(1e-4 / roughness[-1], 1e4 / roughness[2], 400)
    kept = 1 / (1 + weights[:, None] * roughness)
    squares = floor + ((1 - kept) * loads) ** 2 @ np.ones(u.size)
    if smoothing is None:
        penalised = floor + (1 - kept) @ loads**2
        best = int(np.argmin((x.size - 2) * np.log(penalised) - np.log1p(-kept[:, 2:]).sum(axis=1)))
    else:
        best = int(np.argmin(np.abs(100 * np.sqrt(squares / x.size) - smoothing)))
    terms = float(kept[best].sum())
    variance = squares[best] / (x.size - terms) if x.size - terms >= 0.5 else np.nan
    return Points(knots, modes @ (kept[best] * loads), variance * (modes * kept[best]) @ modes.T, terms)
