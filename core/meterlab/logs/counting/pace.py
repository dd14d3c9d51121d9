"""How fast a counter is seen to count, and so how large a rise can be counting.

A rise's span is its length in the log's usual intervals, and at least 1. Its size is its pulses over its span.
"""

import attrs
import numpy as np

from meterlab.numerics.arrays import Array, Mask

# Ratios of one size to another.
LIKE = 3  # sizes within this factor of one another are the same kind of counting
APART = 5  # and those that differ by more than this are not
_LEAP = 20  # times the peak that a rise may be, once many rises have shown the peak

# Numbers of pulses. A ratio says little of small counts, so a rise must also pass one of these to be doubted.
FEW = 20  # a rise of no more is never doubted
BURST = 1000  # any counter may gain so many in one row, however slowly it has counted so far
_GUESSED_PEAK = 50  # for a counter that has not yet been seen to count

_SOME_RISES = 10  # with so few rises as evidence, the limits that follow from them are doubled


@attrs.frozen
class Pace:
    """The evidence of the sound rises so far."""

    peak: float = 0.0  # the largest size
    rises: int = 0
    pulses: float = 0.0
    spans: float = 0.0
    grain: float = 1.0  # what stands for one pulse, in a counter of fractions such as cubic metres to three places
    drops_out: bool = False  # it has been seen to read zero and come back

    @property
    def mean(self) -> float:
        """Pulses in a usual interval, rest included."""
        return self.pulses / max(self.spans, 1.0)

    def after(self, peak: float, rises: int, pulses: float, spans: float) -> "Pace":
        """With the evidence of some more rises."""
        peak, rises = max(self.peak, peak), self.rises + rises
        return attrs.evolve(self, peak=peak, rises=rises, pulses=self.pulses + pulses, spans=self.spans + spans)

    @property
    def ceiling(self) -> float:
        """The largest size that is believed of a rise with no other explanation. Few rises say little of the peak."""
        return _LEAP * (1 + (_SOME_RISES / max(self.rises, 1)) ** 2) * (self.peak or _GUESSED_PEAK * self.grain)

    def trusts(self, span: Array) -> Array:
        """The largest rise that is believed if something else could explain it, such as a start from zero."""
        expected = np.maximum(np.minimum(self.mean * span, self.pulses), self.peak)
        return LIKE * (1 + _SOME_RISES / max(self.rises, 1)) * expected

    def allows(self, rise: Array, span: Array, rollover: float | None) -> Mask:
        """Whether the counter may have counted from one reading to a later one. A negative rise needs a wrap."""
        likely = self.ceiling * np.maximum(span / APART, 1)  # the ceiling is not kept up throughout a long span
        allowed: Mask = (rise >= 0) & (rise <= np.maximum(likely, BURST * self.grain))
        if rollover:
            # Any fall could be a wrap, so one is held to about the usual flow, and to half a turn unless that is more.
            expected = self.mean * span
            reach = 10 * self.peak + 2 * expected + rollover / 100 if self.rises else rollover
            most = np.minimum(reach, np.where(expected < rollover / 4, rollover / 2, rollover))
            allowed = (allowed & (rise <= np.maximum(most, rollover / 2))) | ((rise < 0) & (rise + rollover < most))
        return allowed

    def is_restart(self, before: Array, after: Array, span: Array) -> Mask:
        """Whether a fall lands where a counter that began again at zero would be."""
        return (after >= 0) & (after <= 2 * np.maximum(self.peak, self.mean * span)) & (after < before / 2)
