"""Which readings of a running total can be believed.

The readings are cut into stretches wherever they fall or leap. Two stretches join if the counter could have counted
from the end of one to the start of the other, whatever lies between. The rule is to believe the chain of stretches that
leaves the fewest breaks, and of those the one that passes over the fewest readings.
"""

from collections.abc import Callable

import attrs
import numpy as np

from meterlab.logs.counting.breaks import Breaks, find_breaks, is_slip
from meterlab.logs.counting.pace import APART, LIKE, Pace
from meterlab.numerics.arrays import Array, Labels, Mask

_RIVALS = 64  # of the latest stretches, and of the best before them, that a stretch is tried against
_SHORT = 10  # readings that are too few to stand on their own
_WAVER = 2  # pulses by which a counter flickers, as a dial does between two digits


@attrs.frozen(eq=False)
class Verdict:
    """For each reading: whether it is believed, and if so what was counted since the last that was."""

    believed: Mask
    counts: Array  # NaN where the chain starts or breaks
    undecided: Array  # pulses before this reading that may be flow, and are in no count
    pace: Pace


def believe(
    readings: Array, spans: Array, pace: Pace, rollover: float | None, top: Callable[[], float], *, anchored: bool
) -> Verdict:
    """Judge consecutive readings. If `anchored`, the first is believed already.

    `top` gives the most pulses that the meter's range allows in a usual interval.
    """
    steps = np.diff(readings)
    if rollover:
        _carry_plain_wraps(steps, spans, rollover)
    breaks = find_breaks(readings, steps, spans, pace, top)
    counts, undecided = np.concatenate([[np.nan], steps]), np.zeros(readings.size)
    if not (breaks.falls.size or breaks.leaps.size):
        return Verdict(np.ones(readings.size, dtype=bool), counts, undecided, breaks.pace)
    # A bad link or a flickering digit makes too many stretches to weigh one by one, so the plain ones go first.
    dropouts = _plain_dropouts(readings, breaks)
    if (dropped := dropouts | _plain_wavers(readings, breaks)).any():
        pace = attrs.evolve(pace, drops_out=pace.drops_out or bool(dropouts.any()))
        left = np.diff(np.concatenate([[0], np.cumsum(spans)])[~dropped])
        rest = believe(readings[~dropped], left, pace, rollover, top, anchored=anchored)
        believed = ~dropped
        believed[~dropped], counts[~dropped], undecided[~dropped] = rest.believed, rest.counts, rest.undecided
        return Verdict(believed, counts, undecided, rest.pace)
    stretches = _Stretches.of(readings, steps, spans, breaks)
    chosen, joined = _best_chain(stretches, breaks.pace, rollover, pace.rises if anchored else 0)
    first, last = stretches.first[chosen], stretches.last[chosen]
    rises = readings[first[1:]] - readings[last[:-1]]
    counts[first[1:]] = np.where(joined[1:], np.where(rises < 0, rises + (rollover or 0), rises), np.nan)
    # Where a misreading began and ended with steps that would pass for flow, its fall may have been a reset.
    risen = np.concatenate([[0], np.cumsum(np.maximum(steps, 0))])
    leaps = np.searchsorted(breaks.leaps, first[1:]) - np.searchsorted(breaks.leaps, last[:-1])
    doubtful = joined[1:] & (np.diff(chosen) > 1) & (leaps == 0)
    undecided[first[1:]] = np.where(doubtful, np.maximum(risen[first[1:]] - risen[last[:-1]] - counts[first[1:]], 0), 0)

    # Number the unbroken parts of the chain, with -1 for a reading that it passes over.
    chain = np.full(stretches.first.size, -1)
    chain[chosen] = np.cumsum(~joined) - 1
    chain = np.repeat(chain, stretches.last - stretches.first + 1)
    believed = (chain >= 0) & _confirmed(readings, counts, stretches.ticks, chain, breaks.pace, anchored)[chain]
    _size_breaks(readings, counts, spans, believed, breaks.pace, undecided)
    return Verdict(believed, counts, undecided, breaks.pace)


def _carry_plain_wraps(steps: Array, spans: Array, rollover: float) -> None:
    """Mend the falls that, as wraps, count like the steps on both sides. The chain decides the others."""
    at = np.flatnonzero(steps[1:-1] < 0) + 1
    rates = np.array([steps[at - 1], steps[at] + rollover, steps[at + 1]]) / spans[[at - 1, at, at + 1]]
    steps[at[(rates.max(axis=0) <= LIKE * rates.min(axis=0)) & (steps[at] < -rollover / 2)]] += rollover


def _plain_dropouts(readings: Array, breaks: Breaks) -> Mask:
    """The zeros that end in a leap back to about the old total."""
    others = np.flatnonzero(readings != 0)
    before, after = others[:-1], others[1:]
    rise = readings[after] - readings[before]
    plain = (
        (after - before > 1)
        & (rise >= 0)
        & (rise <= breaks.pace.peak * (after - before))
        & np.isin(after - 1, breaks.leaps)
    )
    dropped = np.zeros(readings.size, dtype=bool)
    if others.size:
        dropped[others[0] : others[-1]] = np.repeat(plain, after - before)
    dropped[others] = False
    return dropped


def _plain_wavers(readings: Array, breaks: Breaks) -> Mask:
    """The readings that lie just under the highest so far, where the counter goes on to regain it."""
    steps, most = np.diff(readings), _WAVER * breaks.pace.grain * 1.001
    cuts = steps < -most
    cuts[breaks.leaps] = True
    level = np.concatenate([[0], np.cumsum(np.where(cuts, 4 * most, steps))])  # each cut starts a new highest
    depth = np.maximum.accumulate(level) - level
    low = depth > most / 100
    run = np.cumsum(~low)
    doubtful = low & ((depth > most) | (readings <= depth) | np.append(cuts, True))  # it may have been reset
    wavers: Mask = low & ~np.isin(run, run[doubtful])
    return wavers


@attrs.frozen(eq=False)
class _Stretches:
    """Runs of readings that neither fall nor leap."""

    first: Labels  # the index of its first reading
    last: Labels
    start: Array  # its first reading
    end: Array
    ticks: Array  # the time of every reading, in usual intervals
    leapt: Mask  # the step into it is a leap
    slipped: Mask  # it reads a power of ten too high: it lies that far above a neighbour, and its ends are round
    undoes: Labels  # the fall that the step into it may undo, or -1
    # Running sums, with one entry more than there are stretches. Entry i is the sum over the stretches before the ith.
    pulses: Array
    moves: Labels  # rises
    weight: Array  # readings, all of which together weigh half a break. A zero weighs next to nothing.

    @classmethod
    def of(cls, readings: Array, steps: Array, spans: Array, breaks: Breaks) -> "_Stretches":
        cuts = np.unique(np.concatenate([breaks.falls, breaks.leaps, list(breaks.hinges)])).astype(np.intp)
        bounds = np.concatenate([[0], cuts + 1, [readings.size]])
        first, last, within = bounds[:-1], bounds[1:] - 1, np.concatenate([[0, 0], steps])
        within[cuts + 2] = 0
        weights = np.concatenate([[0], np.where(readings == 0, 1e-3, 1.0)]) / (2 * readings.size)
        above = is_slip(readings[np.maximum(first - 1, 0)], readings[first])
        above |= is_slip(readings[np.minimum(last + 1, last[-1])], readings[last])
        return cls(
            first=first,
            last=last,
            start=readings[first],
            end=readings[last],
            ticks=np.concatenate([[0], np.cumsum(spans)]),
            leapt=np.isin(first - 1, breaks.leaps),
            slipped=above & (readings[first] % 10 == 0) & (readings[last] % 10 == 0),
            undoes=np.array([breaks.hinges.get(step, -1) for step in (first - 1).tolist()]),
            pulses=np.cumsum(within)[bounds],
            moves=np.cumsum(within > 0)[bounds],
            weight=np.cumsum(weights)[bounds],
        )


def _best_chain(stretches: _Stretches, pace: Pace, rollover: float | None, moved: int) -> tuple[Labels, Mask]:
    """The stretches of the cheapest chain, and whether each joins the one before it.

    A break costs 1, and a stretch that is passed over costs its weight. Each stretch either comes after its neighbour,
    or joins one of the earlier `rivals`. `moved` is the number of rises in earlier blocks that led to the first.
    """
    start, end, weight = stretches.start, stretches.end, stretches.weight
    opened, closed = stretches.ticks[stretches.first], stretches.ticks[stretches.last]
    count, moves, turn = start.size, np.diff(stretches.moves), rollover or np.inf
    follows = np.concatenate([[False], pace.allows(start[1:] - end[:-1], opened[1:] - closed[:-1], rollover)])
    follows[1:] = (follows[1:] | (start[1:] >= end[:-1])) & ~stretches.leapt[1:]
    cost, before, joined = np.zeros(count), np.arange(count) - 1, follows.copy()
    support = moves + moved * (np.arange(count) == 0)  # the rises of its chain since the last break

    def barred(own: int, ends: Labels, rise: Array) -> Mask:
        """Which of some earlier stretches may not join this one, although the counter could have counted that rise."""
        # A stretch that counts its way here is no misreading, so nothing earlier may pass over it.
        nearer = np.append(np.where(moves[ends] > 0, rise, np.inf), np.inf)
        if follows[own] and moves[own - 1]:
            nearer[-1] = (start[own] - end[own - 1]) % turn
        bars: Mask = np.minimum.accumulate(nearer[::-1])[-2::-1] < rise
        bars &= stretches.undoes[own] != stretches.last[ends]
        # Nor may a little counting overrule much, as two dropouts would the readings between them.
        passed, zero = stretches.moves[own] - stretches.moves[ends + 1], end[ends] == 0
        outnumbered = (passed > np.maximum(support[ends] + moves[own], 2)) & ~stretches.slipped[ends + 1]
        bars |= outnumbered & stretches.slipped[ends]
        bars |= (outnumbered | zero) & (stretches.pulses[own] - stretches.pulses[ends + 1] > rise)
        # A zero is where a dropout would be, so it reaches across others only by a rise that is plainly counting.
        bars |= zero & ((end[own] == 0) | (rise > pace.trusts(opened[own] - closed[ends])))
        return bars

    rivals = np.zeros(0, dtype=np.intp)
    for own in range(1, count):
        cost[own] = cost[own - 1] + (not follows[own])
        rise = start[own] - end[rivals]
        if (fits := pace.allows(rise, opened[own] - closed[rivals], rollover)).any():
            ends = rivals[fits]
            costs = np.where(barred(own, ends, rise[fits] % turn), np.inf, cost[ends] + weight[own] - weight[ends + 1])
            if costs[best := costs.argmin()] < cost[own]:
                cost[own], before[own], joined[own] = costs[best], ends[best], True
        support[own] += joined[own] * support[before[own]]
        rivals = np.append(rivals, own - 1)
        if rivals.size > 3 * _RIVALS:
            old = rivals[:-_RIVALS]
            best_old = np.sort(old[np.argsort(cost[old] - weight[old + 1], kind="stable")[:_RIVALS]])
            rivals = np.concatenate([best_old, rivals[-_RIVALS:]])
    path = [count - 1]
    while path[-1]:
        path.append(int(before[path[-1]]))
    chosen = np.array(path[::-1])
    return chosen, joined[chosen]


def _confirmed(readings: Array, counts: Array, ticks: Array, chain: Labels, pace: Pace, anchored: bool) -> Mask:
    """Which unbroken parts of the chain bear themselves out, by counting as the rest of the log does."""
    at = np.flatnonzero(chain >= 0)
    part, spans = chain[at], np.diff(ticks[at], prepend=-1)
    rising = counts[at] > 0
    ordinary = rising & (counts[at] <= LIKE * (pace.peak or np.inf) * spans)
    confirmed: Mask = 2 * np.bincount(part, ordinary) > np.bincount(part, rising)
    rows = np.bincount(part)
    starts = np.cumsum(rows) - rows
    restarted = pace.is_restart(readings[at[starts - 1]], readings[at[starts]], spans[starts])
    restarted[0] = False
    # A few readings off on their own are more likely misread than a counter set twice, unless a reset explains them.
    reset_after = np.append(restarted[1:] & confirmed[1:], False)
    confirmed &= restarted | reset_after | (rows > min(_SHORT, rows.max() / 3))
    # So are readings far from the main part that count on another scale.
    main, levels = rows.argmax(), abs(readings[at[starts]])
    fastest = np.max(counts[at] / spans, initial=0, where=rising & (part == main)) or np.inf
    fast = 2 * np.bincount(part, counts[at] > LIKE * fastest * spans) > np.bincount(part, rising)
    confirmed &= restarted | restarted[main] | ~(fast & (levels > APART * levels[main]))
    confirmed[0] |= anchored or (readings[0] != 0 and reset_after[0])
    if not confirmed.any():
        confirmed[np.bincount(part, readings[at] != 0).argmax()] = True
    return confirmed


def _size_breaks(readings: Array, counts: Array, spans: Array, believed: Mask, pace: Pace, undecided: Array) -> None:
    """Put down what each break leaves out: the rise across it, or what the counter shows since its restart."""
    at = np.flatnonzero(believed)
    broken = np.flatnonzero(np.isnan(counts[at]))
    after, before = at[broken], np.where(broken > 0, at[broken - 1], 0)
    restart = pace.is_restart(readings[before], readings[after], spans[after - 1])
    undecided[after] = np.where(restart, readings[after], np.maximum(readings[after] - readings[before], 0))
    if not believed[-1]:
        undecided[-1] = max(readings[-1] - readings[at[-1]], 0)
