"""Root finding over arrays.

scipy's elementwise solver costs 0.4 s to import and knows nothing of the problem. Meter responses are close to
power laws, so a secant in log-log space, kept inside a bracket, needs about five evaluations.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from meterlab.numerics.arrays import Array, Labels

_TOLERANCE = 2e-14  # relative, in the root or in the value
_LONGEST_STEP = 7.0  # in ln x
_SECANT_STEPS = 10  # after these, every other step bisects
_MOST_STEPS = 130
_REACH = 80.0  # in ln x, either side of 1


def solve_rising(
    function: Callable[[Array, Labels], Array],
    target: Array,
    guess: ArrayLike,
    *,
    low: ArrayLike = 0.0,
    high: ArrayLike = np.inf,
) -> Array:
    """For each row, the x > 0 between `low` and `high` at which a rising function equals `target`.

    `function(x, rows)` is given the indices of the rows still being solved, and may return NaN where it is
    undefined. A row with no root gets NaN. Where the function jumps over the target, the result is the place
    of the jump. A row's result does not depend on the other rows.
    """
    root = np.full(target.shape, np.nan)
    with np.errstate(all="ignore"):
        x, lower, upper = (np.log(np.broadcast_to(v, target.shape).astype(float)) for v in (guess, low, high))
        rows = np.flatnonzero(np.isfinite(target) & np.isfinite(x) & (lower < upper))
        lower, upper = np.maximum(lower[rows], -_REACH), np.minimum(upper[rows], _REACH)
        x, goal = np.clip(x[rows], lower, upper), target[rows]
        last_x, last_miss = np.full((2, rows.size), np.nan)
        under, over = np.zeros((2, rows.size), dtype=bool)  # a value was seen at that end of the bracket
        for count in range(_MOST_STEPS):
            if not rows.size:
                break
            miss = _miss(function(np.exp(x), rows), goal)
            blank = np.isnan(miss)
            # An undefined value closes the bracket on the side to which the search was moving.
            short, long = (miss < 0) | (blank & (x < last_x)), (miss > 0) | (blank & (x > last_x))
            lower, under = np.where(short, x, lower), np.where(short, ~blank, under)
            upper, over = np.where(long, x, upper), np.where(long, ~blank, over)

            closed = upper - lower < _TOLERANCE * np.maximum(1.0, np.abs(x) / 20)
            found = (np.abs(miss) < _TOLERANCE) | (closed & under & over)
            root[rows[found]] = np.exp(x[found])

            following = _next(x, miss, last_x, last_miss, lower, upper, count)
            lost = blank & np.isnan(last_x)  # no value yet: look ever further, on alternate sides
            following = np.where(lost, np.clip(x + (-1) ** count * (count + 1), lower, upper), following)
            last_x, last_miss = np.where(blank, last_x, x), np.where(blank, last_miss, miss)
            x = following
            going = ~(found | closed | (lost & (count > 30)))
            if not going.all():
                rows, goal, x, last_x, last_miss = (a[going] for a in (rows, goal, x, last_x, last_miss))
                lower, upper, under, over = lower[going], upper[going], under[going], over[going]
    return root


def _miss(value: Array, goal: Array) -> Array:
    """How far a value lies above its goal: a log ratio where the goal is positive."""
    miss: Array = np.log(np.maximum(value / goal, 0.0))
    if (goal <= 0).any():
        miss = np.where(goal > 0, miss, np.arcsinh((value - goal) / np.where(goal == 0, 1.0, -goal)))
    return miss


def _next(x: Array, miss: Array, last_x: Array, last_miss: Array, lower: Array, upper: Array, count: int) -> Array:
    """The secant's next point, or the bracket's middle where the secant leaves it or is slow."""
    middle = np.clip((lower + upper) / 2, x - _LONGEST_STEP, x + _LONGEST_STEP)
    if count >= _SECANT_STEPS and count % 2:
        return middle
    slope = (miss - last_miss) / (x - last_x)
    slope = np.where(np.isfinite(slope) & (slope > 0), slope, 1.0)
    secant = x - np.clip(miss / slope, -_LONGEST_STEP, _LONGEST_STEP)
    return np.where((secant > lower) & (secant < upper), secant, middle)
