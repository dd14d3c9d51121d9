"""From scattered runs to a table of points, with its covariance."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from meterlab import Array, InputError
from meterlab.numerics import linear_least_squares, means, repeats
from meterlab_curves.shapes import Shape, points_needed, smooth_curve

_MOST_KNOTS = 30  # of a spline
_WIDE_GAP = 3.0  # times the interval beside it, in ln x
_SWING = 1e-3  # of y: by this much a spline may pass the values at either end of a wide gap


@attrs.frozen(eq=False)
class Points:
    """A fitted table, with the covariance of its y and the degrees of freedom that it spent."""

    x: Array
    y: Array
    covariance: Array
    terms: float


def fit_points(x: Array, y: Array, settings: Mapping[str, Any]) -> Points:
    """The table for some runs with positive x. `settings` holds `curve`, `degree` and `smoothing`."""
    kind, degree = settings["curve"], settings["degree"]
    labels = repeats(x)
    knots, counts = means(x, labels), np.bincount(labels)
    needed = {"spline": 4, "pchip": 3}.get(kind, points_needed(kind, degree))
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
        knots = np.concatenate([[x.min()], knots[chosen[1:-1]], [x.max()]])
        return _pinned(_spline(x, y, knots, settings["smoothing"]))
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


def _pinned(points: Points) -> Points:
    """A spline's points, with more in each wide gap across which it would swing.

    A steep rise just before a gap throws a spline far out. The added points lie on the shape-preserving cubic, and
    crowd towards the gap's ends so that the spline has no room to ring between them.
    """
    u, y = np.log(points.x), points.y
    widths = np.diff(u)
    beside = np.minimum(np.append(np.inf, widths[:-1]), np.append(widths[1:], np.inf))
    across = smooth_curve(u, y, "spline", 3)(np.linspace(u[:-1], u[1:], 33))
    swing = np.maximum(across.max(axis=0) - np.maximum(y[:-1], y[1:]), np.minimum(y[:-1], y[1:]) - across.min(axis=0))
    added = []
    for gap in np.flatnonzero((widths > _WIDE_GAP * beside) & (swing > _SWING * np.abs(y[:-1]))):
        halvings = 0.5 ** np.arange(2, np.log2(widths[gap] / beside[gap]) + 2)
        added.append(u[gap] + widths[gap] * np.concatenate([halvings, [0.5], 1 - halvings]))
    if not added:
        return points
    every = np.sort(np.concatenate([u, *added]))
    weights = np.array([np.interp(every, u, each) for each in np.eye(u.size)]).T
    return Points(
        np.exp(every), smooth_curve(u, y, "pchip", 3)(every), weights @ points.covariance @ weights.T, points.terms
    )
