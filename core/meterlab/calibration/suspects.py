"""Runs that disagree with their repeats or their neighbours, found without the help of any model."""

from collections.abc import Iterator

import attrs
import numpy as np

from meterlab.calibration.runs import RunSet
from meterlab.calibration.set_points import SetPoints, departures, directions
from meterlab.metering.calibrated.record import Suspect
from meterlab.numerics.scatter import student
from meterlab.spec.model import MeterModel
from meterlab.spec.runs import Runs

_MOST = 4  # runs named in each direction
_NOTABLE = 5e-4  # a smaller miss is never named
_NOTABLE_STEP = 1e-3  # nor is a smaller step between earlier and later runs
_WORTH_A_LOOK = 2.3  # deviations, with the run itself still among the evidence
_BEYOND_DOUBT = 4.2  # and without it: one clean run in 40,000 is as far out
_LEAST_RERUN = 3  # set points that were run both before and after a step
_LEAST_POINTS, _LEAST_FREEDOM, _KERNELS = 8, 4, 15


def find_suspects(model: type[MeterModel], runs: Runs, runset: RunSet) -> tuple[Suspect, ...]:
    """The runs that look mistyped."""
    found = []
    for points in _each_way(model, runs):
        for row, miss, others in _suspects(points):
            file, number = str(runset.labels["file"][row]), int(runset.labels["row"][row])
            found.append(Suspect(file=file, row=number, miss=100 * abs(float(np.expm1(miss))), others=others))
    return tuple(found)


def step_notes(model: type[MeterModel], runs: Runs, runset: RunSet) -> Iterator[str]:
    """A note if later runs differ from earlier ones at the same set points, as when as-left runs follow as-found."""
    for points in _each_way(model, runs):
        if points.freedom >= _LEAST_FREEDOM and (step := _step(points)):
            file, row = (runset.labels[name][points.rows[step[0]]] for name in ("file", "row"))
            yield (
                f"{file}: from data row {row} on, the runs are {100 * abs(step[1]):.2g} % from the earlier ones at the "
                "same set points, and all are averaged together. If the meter was adjusted in between, or the fluid "
                "changed, use each part on its own."
            )
            return


def _each_way(model: type[MeterModel], runs: Runs) -> Iterator[SetPoints]:
    """The departures of the runs in each direction of flow that has any."""
    for rows in directions(runs).values():
        if found := departures(model, runs, rows):
            yield found[0]


def _step(points: SetPoints) -> tuple[int, float] | None:
    """The first run after the one step that best explains the repeats, and its size, if it stands out."""
    order, earlier = np.argsort(points.labels, kind="stable"), np.zeros(points.labels.size)
    earlier[order] = np.arange(order.size) - (np.cumsum(points.counts) - points.counts)[points.labels[order]]
    counts = points.counts[points.labels]
    rerun = np.cumsum(earlier == 0) - np.cumsum(earlier == counts - 1)
    # For a step after each run: least squares, with a mean for each set point, has this weight and these sums.
    overlap, sums = np.cumsum(1 - (2 * earlier + 1) / counts), np.cumsum(points.deviations)
    explained = np.where(rerun >= _LEAST_RERUN, sums**2 / np.maximum(overlap, 1), 0.0)
    last = int(np.argmax(explained))
    left = (points.deviations @ points.deviations - explained[last]) / (points.freedom - 1)
    if not explained[last] > max(left, 0.0) * student(points.freedom - 1, _BEYOND_DOUBT) ** 2:
        return None
    size = float(sums[last] / overlap[last])
    return (last + 1, size) if abs(size) > _NOTABLE_STEP else None


def _suspects(points: SetPoints) -> Iterator[tuple[int, float, str]]:
    for _ in range(_MOST):
        found, others = _among_repeats(points), "its repeats"
        if found is None:
            found, others = _among_neighbours(points), "the curve of the other runs"
        if found is None:
            return
        yield int(points.rows[found[0]]), found[1], others
        points = points.only(np.arange(points.rows.size) != found[0])


def _among_repeats(points: SetPoints) -> tuple[int, float] | None:
    """The run that is farthest from the rest of its set point, if the scatter of all the others cannot explain it."""
    if points.freedom < _LEAST_FREEDOM:
        return None
    others = points.counts[points.labels] - 1
    misses = points.deviations * (others + 1) / np.maximum(others, 1)
    scores = np.abs(misses) * np.sqrt(others / (others + 1) / points.scatter(points.u))
    for run in dict.fromkeys([int(np.argmax(scores)), int(np.argmax(np.abs(misses)))]):
        if abs(misses[run]) < _NOTABLE:
            continue
        rest = points.only(np.arange(misses.size) != run)
        spread = np.sqrt(rest.scatter(points.u[[run]])[0] * (1 + 1 / others[run]))
        if abs(misses[run]) > student(rest.freedom, _BEYOND_DOUBT) * spread:
            if others[run] == 1 and points.counts.size > 2:  # of a pair, the one that its neighbours do not bear out
                pair = np.flatnonzero(points.labels == points.labels[run])
                mean, _ = points.only(points.labels != points.labels[run]).process.at(points.u[pair], points.v[pair])
                run = int(pair[np.argmax(np.abs(points.values[pair] - mean))])
            return run, float(misses[run])
    return None


def _among_neighbours(points: SetPoints) -> tuple[int, float] | None:
    """The lone run that the other set points foretell worst, if they rule it out."""
    if points.freedom < _LEAST_FREEDOM:  # a mistyped flow may have landed on another set point
        points = attrs.evolve(points, labels=np.arange(points.rows.size))
    if points.counts.size < _LEAST_POINTS or points.counts.min() > 1:
        return None
    scores = np.abs(points.process.surprises) * (points.counts[points.kept] == 1)
    found = []
    for index in np.argsort(-scores)[:2]:  # a wild run also makes its neighbour look odd
        if scores[index] < _WORTH_A_LOOK:
            break
        own = points.labels == points.kept[index]
        rest, u = attrs.evolve(points.only(~own), kernels=_KERNELS), points.u[own]
        mean, variance = rest.process.at(u, points.v[own])
        scatter = rest.scatter(u)
        variance = variance + scatter + rest.process.excess(u, scatter)
        miss = float((points.values[own] - mean)[0])
        if abs(miss) > max(_NOTABLE, student(rest.counts.size - 2, _BEYOND_DOUBT) * np.sqrt(variance[0])):
            found.append((rest.process.evidence, int(np.argmax(own)), miss))
    return max(found)[1:] if found else None
