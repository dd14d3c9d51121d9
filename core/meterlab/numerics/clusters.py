"""Grouping of measured values that were meant to be the same."""

from collections.abc import Callable

import numpy as np

from meterlab.numerics.arrays import Array, Labels, Mask

_REPEAT_GAP, _REPEAT_WIDTH, _LOOSE_WIDTH = 0.02, 0.06, 0.1  # all five in ln units
_CLEAR_GAP, _CERTAIN_GAP = 0.06, 0.14


def repeats(values: Array) -> Labels:
    """Label positive values from 0 upwards, so that repeats of one setting share a label.

    A gap of 2 % parts two settings, and no setting is wider than 6 %. But a huddle up to 10 % wide is one setting
    if the gaps on either side of it are over 6 % and twice its width.
    """
    order = np.argsort(values, kind="stable")
    logs = np.log(values[order])
    gaps = np.diff(logs)
    cuts = gaps > _REPEAT_GAP
    pending = _spans(cuts)
    while pending:
        first, last = pending.pop()
        if last > first and logs[last] - logs[first] > _REPEAT_WIDTH:
            at = first + int(np.argmax(gaps[first:last]))
            cuts[at] = True
            pending += [(first, at), (at + 1, last)]
    beside = np.pad(gaps, 1, constant_values=np.inf)
    for first, last in _spans(gaps > _REPEAT_WIDTH) if (gaps > _REPEAT_WIDTH).any() else ():
        if logs[last] - logs[first] < min(_LOOSE_WIDTH, beside[first] / 2, beside[last + 1] / 2):
            cuts[first:last] = False
    return _labels(order, cuts)


def families(values: Array, settings: Array) -> Labels:
    """Label positive values that drift, such as viscosities, each taken over a series of `settings`.

    A gap of 15 % always parts two families. One of 6 % does if it is twice as wide as the families on either
    side, and each of them holds four settings or more.
    """
    order = np.argsort(values, kind="stable")
    logs, setting = np.log(values[order]), repeats(settings)[order]
    gaps = np.diff(logs)
    cuts = gaps > _CLEAR_GAP
    while True:
        spans = _spans(cuts)
        needed = np.array([
            2 * (logs[last] - logs[first]) if np.unique(setting[first : last + 1]).size >= 4 else np.inf
            for first, last in spans
        ])  # fmt: skip
        at = np.flatnonzero(cuts)
        doubtful = at[gaps[at] < np.minimum(np.maximum(needed[:-1], needed[1:]), _CERTAIN_GAP)]
        if not doubtful.size:
            return _labels(order, cuts)
        cuts[doubtful[np.argmin(gaps[doubtful])]] = False


def means(values: Array, labels: Labels) -> Array:
    """The mean of the values under each label, in the labels' order."""
    _, index, counts = np.unique(labels, return_inverse=True, return_counts=True)
    result: Array = np.bincount(index, values) / counts
    return result


def joined_curve(x: Array, y: Array) -> Callable[[Array], Array]:
    """A curve through the means of repeats that does not overshoot, in log x. It is NaN past 1 % beyond the ends."""
    from scipy.interpolate import PchipInterpolator

    labels = repeats(x)
    knots, values = np.log(means(x, labels)), means(y, labels)
    curve = PchipInterpolator(knots, values) if knots.size > 1 else lambda at: np.full_like(at, values[0])
    low, high = x.min() / 1.01, x.max() * 1.01
    return lambda at: np.where((at >= low) & (at <= high), curve(np.log(at)), np.nan)


def _spans(cuts: Mask) -> list[tuple[int, int]]:
    """The first and last index of each stretch between cuts."""
    at = np.flatnonzero(cuts).tolist()
    return list(zip([0, *(i + 1 for i in at)], [*at, cuts.size], strict=True))


def _labels(order: Labels, cuts: Mask) -> Labels:
    labels = np.zeros(order.size, dtype=np.intp)
    labels[order[1:]] = np.cumsum(cuts)
    return labels
