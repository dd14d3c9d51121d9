"""Which steps of a running total cannot be counting. Step i runs from reading i to reading i + 1."""

from collections.abc import Callable

import attrs
import numpy as np

from meterlab.logs.counting.pace import APART, BURST, FEW, LIKE, Pace
from meterlab.numerics.arrays import Array, Labels, Mask

_NEAR = 8  # steps either side of a fall that are poor evidence of the pace
_SLIP = 0.05  # the share of its total that a counter may gain in the step in which its decimal point slips
_LONE = 4  # more outsize rises than this bear one another out
_ABSURD = 100  # times the top of the meter's range, which is more than a wrongly stated range explains
_TRICKLE = 5  # pulses in a usual interval. A log that counts no faster says little about its next burst.

# The pulses up to which a rise is never a leap. They are FEW beside a fall that the rise would undo, or from zero in a
# counter that drops out, and BURST in a trickle. Otherwise they are:
_SUSPECT = 100  # from zero, or by a power of ten
_IN_FLOW = 200  # amid steady flow, or in the log's first or last step
_AFTER_REST = 5 * BURST  # for the first flow after a standstill, such as a bath after a night of drips


@attrs.frozen(eq=False)
class Breaks:
    """Where a run of readings comes apart."""

    pace: Pace
    falls: Labels = attrs.field(factory=lambda: np.zeros(0, dtype=np.intp))
    leaps: Labels = attrs.field(factory=lambda: np.zeros(0, dtype=np.intp))
    hinges: dict[int, int] = attrs.field(factory=dict)  # rises that pass for flow, each with the fall it might undo


def is_slip(before: Array, after: Array) -> Mask:
    """Whether a reading is ten, a hundred or a thousand times the one before, as when a decimal point is lost."""
    slipped = np.zeros(before.size, dtype=bool)
    at = np.flatnonzero((before > 0) & (after > 9 * before))
    for power in (10, 100, 1000):
        slipped[at] |= abs(after[at] / (power * before[at]) - 1) <= _SLIP
    return slipped


def find_breaks(readings: Array, steps: Array, spans: Array, pace: Pace, top: Callable[[], float]) -> Breaks:
    """Judge each step against the others. `top` gives the most that the meter's range allows in a usual interval."""
    if steps.size and readings[0] > 0 and steps.min() >= 0 and (peak := (steps / spans).max()) <= APART * pace.peak:
        # The usual block of a long log, which only goes on as before.
        return Breaks(pace.after(peak, int(np.count_nonzero(steps)), steps.sum(), spans.sum()))
    falls, rises = np.flatnonzero(steps < 0), np.flatnonzero(steps > 0)
    sizes = steps[rises] / spans[rises]
    if not pace.rises and (steps[rises] % 1).any():
        least = steps[rises].min() if rises.size > 1 else 0
        pace = attrs.evolve(pace, grain=float(np.clip(least, 1e-3, 1)))

    # A suspect rise is one that a fault explains: it undoes half of a fall or more, starts from zero, or is a slip.
    beside_fall, from_zero = np.zeros(rises.size, dtype=bool), readings[rises] == 0
    if falls.size:
        found = np.concatenate(_nearest(steps, falls, rises, 0.5))
        beside_fall[np.searchsorted(rises, found[found >= 0])] = True
    suspect = beside_fall | from_zero | is_slip(readings[rises], readings[rises + 1])

    # The others show the pace, except for those that stand alone, and outsize ones near a fall.
    evidence = ~suspect
    if falls.size:
        calm = evidence & (np.searchsorted(falls, rises - _NEAR) == np.searchsorted(falls, rises + _NEAR))
        calm[_lone(steps, rises, sizes, calm, pace, top)] = False
        if known := max(pace.peak, sizes[calm].max(initial=0)):
            evidence &= sizes <= LIKE * known
    lone = _lone(steps, rises, sizes, evidence, pace, top)
    evidence[lone] = False
    sound, spanned = steps[rises[evidence]], spans.sum() - spans[falls].sum() - spans[rises[~evidence]].sum()
    pace = pace.after(sizes.max(initial=0, where=evidence), sound.size, sound.sum(), spanned)

    # A suspect rise is a leap unless that pace trusts it. In a log that is written on change, a burst may fill any one
    # row, so the largest sound rise is taken as the peak however long it took.
    generous = pace if pace.drops_out else attrs.evolve(pace, peak=max(pace.peak, sound.max(initial=0)))
    at, by_fault = rises[suspect], (beside_fall | (from_zero & pace.drops_out))[suspect] & (pace.rises > 0)
    leapt = steps[at] > np.maximum(pace.grain * np.where(by_fault, FEW, _SUSPECT), generous.trusts(spans[at]))
    if leapt.any() and not pace.rises and not falls.size:
        # With no pace to go by, it is flow if the log has only these two readings, or if the meter's range allows it.
        leapt &= steps.size > 1 and not steps[at[0]] <= top() * spans[at[0]] < np.inf

    outsize = rises[~suspect & ~evidence]
    too_large = outsize[~pace.allows(steps[outsize], spans[outsize], None)]
    leaps = np.unique(np.concatenate([at[leapt], rises[lone], too_large]))
    return Breaks(pace, falls, leaps, _hinges(readings, steps, spans, falls, rises, pace) if falls.size else {})


def _nearest(steps: Array, falls: Labels, rises: Labels, share: float) -> tuple[Labels, Labels]:
    """For each fall, the nearest rise before it and the nearest after it that is at least this share of its depth.

    The search stops at the neighbouring falls, and gives -1 if it finds none.
    """
    run, depth = np.searchsorted(falls, rises), np.concatenate([[np.inf], -share * steps[falls], [np.inf]])
    before, after = np.full(falls.size, -1), np.full(falls.size, steps.size)
    large = steps[rises] >= depth[run + 1]
    np.maximum.at(before, run[large], rises[large])
    large = steps[rises] >= depth[run]
    np.minimum.at(after, run[large] - 1, rises[large])
    return before, np.where(after < steps.size, after, -1)


def _lone(steps: Array, rises: Labels, sizes: Array, evidence: Mask, pace: Pace, top: Callable[[], float]) -> Labels:
    """Which of the rises stand far above all others, with nothing to bear them out.

    The largest few are tried as a group, then one fewer, and so on down to the largest alone.
    """
    sizes = np.where(evidence, sizes, 0)
    if not sizes.size or np.count_nonzero(sizes > sizes.max() / APART) > _LONE or sizes.max() <= APART * pace.peak:
        return np.zeros(0, dtype=np.intp)
    order = np.argsort(-sizes)[: _LONE + 1]
    largest, count = np.append(sizes[order], 0), int(np.count_nonzero(evidence))
    for many in range(min(_LONE, int(np.count_nonzero(largest))), 0, -1):
        least, at, rest = largest[many - 1], rises[order[:many]], pace.after(largest[many], count - many, 0, 0)
        if least <= APART * rest.peak or steps[at].min() <= FEW * pace.grain:
            continue
        if np.isfinite(most := top()):  # several rises beyond the range suggest that the range is wrong
            leapt = least > (LIKE if many == 1 else _ABSURD) * most
        else:
            support = APART ** (many - 1)  # each further rise of the same size vouches for the others
            leapt = least > support * rest.ceiling and (steps[at] > support * _floors(steps, at, rest)).all()
        if leapt:
            return order[:many]
    return np.zeros(0, dtype=np.intp)


def _floors(steps: Array, at: Labels, pace: Pace) -> Array:
    """The pulses up to which each of some rises, which no fault explains, is never a leap."""
    rested = steps[at - 1] == 0
    flowing = ~rested & ((at == steps.size - 1) | (pace.peak >= _TRICKLE * pace.grain))
    return pace.grain * np.where((at == 0) | flowing, _IN_FLOW, np.where(rested, _AFTER_REST, BURST))


def _hinges(readings: Array, steps: Array, spans: Array, falls: Labels, rises: Labels, pace: Pace) -> dict[int, int]:
    """The rises at which a small misreading may have begun or ended, each with the fall at its other end."""
    before, after = _nearest(steps, falls, rises, 1.0)
    # One that restarts and then counts has been reset, even if it later passes its old total.
    low = readings[falls + 1]
    restart = pace.is_restart(readings[falls], low, spans[falls])
    pairs = [(before, (before >= 0) & ~restart), (after, (after >= 0) & (~restart | (readings[after] == low)))]
    return {
        step: fall for at, kept in pairs for step, fall in zip(at[kept].tolist(), falls[kept].tolist(), strict=True)
    }
