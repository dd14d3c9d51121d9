"""Least squares, with the covariance of what was fitted."""

from collections.abc import Callable

import attrs
import numpy as np

from meterlab.numerics.arrays import Array, Mask

_BLANK_RESIDUAL = 10.0  # stands in for a residual that a trial leaves undefined


@attrs.frozen(eq=False)
class Solution:
    """Fitted values and their covariance, which is NaN where no degree of freedom is left."""

    values: Array
    covariance: Array
    residuals: Array
    undetermined: Mask  # values that the data cannot tell from a mix of the others


def linear_least_squares(design: Array, target: Array) -> Solution:
    """The values that bring `design @ values` closest to `target`. Columns may differ in size by any factor."""
    scale = _column_sizes(design)
    values = np.linalg.lstsq(design / scale, target, rcond=1e-12)[0] / scale
    return _solution(values, design, design @ values - target, singular=1e-12)


def least_squares(
    residuals: Callable[[Array], Array], start: Array, *, low: Array | None = None, high: Array | None = None
) -> Solution:
    """The values between `low` and `high` that minimise the squares of `residuals(values)`.

    Residuals should be relative errors. Each value is searched on the scale of its start.
    """
    from scipy import optimize

    scale = np.where(start == 0, 1.0, np.abs(start))
    bounds = (-np.inf if low is None else low / scale, np.inf if high is None else high / scale)

    def scaled(trial: Array) -> Array:
        with np.errstate(all="ignore"):
            errors = residuals(trial * scale)
        return np.where(np.isfinite(errors), errors, _BLANK_RESIDUAL)

    best = optimize.least_squares(
        scaled, start / scale, jac="3-point", bounds=bounds, x_scale="jac", xtol=1e-13, ftol=1e-13, gtol=1e-15
    )
    return _solution(best.x * scale, np.asarray(best.jac) / scale, best.fun, singular=1e-8)


def _column_sizes(matrix: Array) -> Array:
    sizes = np.linalg.norm(matrix, axis=0)
    return np.where(sizes > 0, sizes, 1.0)


def _solution(values: Array, jacobian: Array, residuals: Array, *, singular: float) -> Solution:
    scale = _column_sizes(jacobian)
    _, strengths, directions = np.linalg.svd(jacobian / scale, full_matrices=False)
    seen = strengths > singular * strengths.max(initial=0.0)
    spread = directions[seen].T / strengths[seen] / scale[:, None]
    freedom = residuals.size - seen.sum()
    variance = residuals @ residuals / freedom if freedom > 0 else np.nan
    undetermined = (directions[seen] ** 2).sum(axis=0) < 1 - 1e-4
    return Solution(values, variance * spread @ spread.T, residuals, undetermined)
