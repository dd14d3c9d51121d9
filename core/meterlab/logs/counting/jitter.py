"""Time stamps that are uneven although the counter is read evenly, as when a computer stamps each row on arrival.

If the stamps are true, a longer interval holds more pulses. If they are not, the frequency falls as the interval grows,
and the slope of the one against the other is the share of the intervals' variance that is an error of the stamps.
"""

import attrs
import numpy as np

from meterlab.numerics.arrays import Array

_EXACT = 1e-4  # of the usual interval: less is rounding
_SURE = 3.5  # standard errors by which the slope must differ from zero
_ON_GRID = -0.2  # the most correlation of one interval with the next. After a late stamp comes a short interval.


@attrs.define
class Jitter:
    """The evidence of the blocks so far."""

    _sums: Array = attrs.field(factory=lambda: np.zeros(6))

    @np.errstate(invalid="ignore", over="ignore")
    def errors(self, frequency: Array, duration: Array, usual: float) -> Array | None:
        """The standard error of each row's interval in seconds, if the stamps are seen to be in error."""
        off = duration - usual
        at = np.flatnonzero(abs(off) < usual) if (abs(off) > _EXACT * usual).any() else np.zeros(0, dtype=np.intp)
        if at.size < 2:
            return None
        seconds, rate = duration[at], np.nan_to_num(frequency[at])
        spread, pulses = seconds - seconds.mean(), rate * seconds
        # How the frequency changes from row to row, and how it would if the counts took no notice of the stamps.
        seen, feared = np.diff(rate) * seconds[1:] * seconds[:-1], -np.diff(seconds) * (pulses[1:] + pulses[:-1]) / 2
        products = (seen * feared, (seen * feared) ** 2, feared**2, spread**2, spread[1:] * spread[:-1])
        self._sums += [*(each.sum() for each in products), at.size]
        joint, scatter, whole, variance, lagged, rows = self._sums
        if not (joint > _SURE * np.sqrt(scatter) and lagged < _ON_GRID * variance):
            return None
        errors = np.full(duration.size, np.sqrt(variance / rows))
        errors[at] = np.maximum(errors[at], abs(spread))  # a stamp that is far out is likely to be far wrong
        shared: Array = errors * np.sqrt(min(joint / whole, 1))
        return shared
