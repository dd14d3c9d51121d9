"""Step 5 of the fit: the manifold curve of one form that best suits the runs, found with no starting guess.

Either form is a constant and up to two terms, a·g(c·Re), on each branch. For fixed rates c it is linear in the
rest, so the rates are taken from a grid and refined, and the rest is solved for. Each term is measured from its
value at the laminar limit, which makes the branches meet whatever the numbers are.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import Literal

import attrs
import numpy as np

from meterlab import Array
from meterlab.numerics import linear_least_squares
from meterlab_coriolis.terms import Form, decay

Branch = Literal["low", "high", "both"]
Layout = tuple[Branch, ...]  # the branch of each term

_GRID = 12  # rates tried for each term
_SLOWEST = 0.1  # c·Re at the top of a branch
_FASTEST = {"exponential": 4.0, "rational": 100.0}  # c·Re at its bottom
_APART = np.log(1.5)  # two rates any closer would cancel each other with huge amplitudes
_LEAST_SLOPE = 0.3  # of ln drop against ln flow, which real meters keep between 1 and 2
_EXACT = 1e-7  # relative errors below this are rounding, and earn no further term


@attrs.frozen(eq=False, kw_only=True)
class Points:
    """Reynolds numbers, and the part of Eq. 1's bracket that is known at each before the fit.

    `plain` has a column for each open number that has no rate: the constant, unless a given branch fixes the loss at
    the limit, and then the tube's length, unless it is given.
    """

    reynolds: Array
    known: Array
    plain: Array


@attrs.frozen(eq=False, kw_only=True)
class Problem:
    """What to fit. The drop must rise all along `probes`, which reach far beyond the runs."""

    form: Form
    runs: Points
    loss: Array  # each run's whole bracket
    probes: Points
    limit: float  # the Reynolds number between the branches
    finds_length: bool

    @property
    def first_term(self) -> int:
        """How many linear numbers come before the terms' amplitudes."""
        return int(self.runs.plain.shape[1])

    def design(self, branches: Layout, log_rates: Array, points: Points) -> Array:
        """The plain columns, and one for each term."""
        low = np.array([self.limit if each == "high" else 0.0 for each in branches])
        high = np.array([self.limit if each == "low" else np.inf for each in branches])
        rates = np.exp(log_rates)
        terms = self.shape(rates * np.clip(points.reynolds[:, None], low, high)) - self.shape(rates * self.limit)
        return np.hstack([points.plain, terms])

    def shape(self, scaled: Array) -> Array:
        """g(c·Re)."""
        return decay(scaled) if self.form == "exponential" else 1 / (1 + scaled)

    def rate_span(self, branch: Branch) -> tuple[float, float]:
        """The least and greatest ln c that the runs can tell apart."""
        bottom = self.limit if branch == "high" else self.runs.reynolds.min()
        top = self.limit if branch == "low" else self.runs.reynolds.max()
        return np.log(_SLOWEST / top), np.log(_FASTEST[self.form] / bottom)

    def slopes(self, added: Array) -> Array:
        """d ln drop / d ln flow between the probes, for curves along the last axis. Negative where there is no drop."""
        loss = self.probes.known + added
        slopes = 2 + np.diff(np.log(np.maximum(loss, 1e-300))) / np.diff(np.log(self.probes.reynolds))
        return np.where(loss[..., 1:] > 0, np.maximum(slopes, -1), -1.0)


@attrs.frozen(eq=False)
class Curve:
    """A fitted manifold loss."""

    problem: Problem
    branches: Layout
    log_rates: Array
    linear: Array  # the number of each plain column, and each term's amplitude

    @property
    def amplitudes(self) -> Array:
        """The a of each term."""
        return self.linear[self.problem.first_term :]

    @property
    def length(self) -> float | None:
        """The tube's, in m, if it was fitted."""
        return float(self.linear[self.problem.first_term - 1]) if self.problem.finds_length else None

    @property
    def size(self) -> int:
        """How many numbers were fitted."""
        return self.linear.size + self.log_rates.size

    def added(self, points: Points) -> Array:
        """What the curve adds to the known loss."""
        return self.problem.design(self.branches, self.log_rates, points) @ self.linear

    def errors(self) -> Array:
        """The relative error in each run's drop."""
        return (self.problem.runs.known + self.added(self.problem.runs)) / self.problem.loss - 1

    def slopes(self) -> Array:
        return self.problem.slopes(self.added(self.problem.probes))

    def score(self) -> float:
        """An information criterion, least for the best. A term that grows with Re is unusual, and pays double."""
        errors = self.errors()
        variance = max(float(errors @ errors) / (errors.size - self.size), _EXACT**2)
        return float(errors.size * np.log(variance) + 2 * (self.size + 2 * np.sum(self.amplitudes < 0)))


def curves(problem: Problem, branches: Layout) -> Iterator[Curve]:
    """The best curves with terms on these branches, among those that make the drop rise with flow."""
    found = (
        [_refined(start) for start in _starts(problem, branches)] if branches else [_solved(problem, (), np.ones(0))]
    )
    return (
        curve
        for curve in found
        if curve.slopes().min() > _LEAST_SLOPE / 2 and (curve.length is None or curve.length > 0)
    )


def _solved(problem: Problem, branches: Layout, log_rates: Array) -> Curve:
    design = problem.design(branches, log_rates, problem.runs) / problem.loss[:, None]
    solution = linear_least_squares(design, 1 - problem.runs.known / problem.loss)
    return Curve(problem, branches, log_rates, solution.values)


def _starts(problem: Problem, branches: Layout) -> list[Curve]:
    """On a grid of rates, the best curve whose terms all fall, and the best of any signs if that is another."""
    kinds = tuple(dict.fromkeys(branches))
    rates = np.concatenate([np.linspace(*problem.rate_span(kind), _GRID) for kind in kinds])
    every = tuple(kind for kind in kinds for _ in range(_GRID))
    each_kind = [combinations(range(i * _GRID, (i + 1) * _GRID), branches.count(kind)) for i, kind in enumerate(kinds)]
    picks = np.array([sum(pick, ()) for pick in product(*each_kind)])
    first = problem.first_term
    columns = np.hstack([np.tile(np.arange(first), (len(picks), 1)), picks + first])

    design = problem.design(every, rates, problem.runs) / problem.loss[:, None]
    scale = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    design, target = design / scale, 1 - problem.runs.known / problem.loss
    gram = (design.T @ design + 1e-12 * np.eye(scale.size))[columns[:, :, None], columns[:, None, :]]
    moment = (design.T @ target)[columns]
    linear = np.linalg.solve(gram, moment[..., None])[..., 0]
    order = np.argsort(-(linear * moment).sum(axis=1), kind="stable")
    linear /= scale[columns]

    probed = problem.design(every, rates, problem.probes).T
    best = set()
    for ranked in (order[(linear[order, first:] >= 0).all(axis=1)][:200], order[:200]):
        slopes = problem.slopes(np.einsum("ct,ctp->cp", linear[ranked], probed[columns[ranked]]))
        best.update(ranked[slopes.min(axis=1) > _LEAST_SLOPE][:1].tolist())
    return [Curve(problem, branches, rates[picks[at]], linear[at]) for at in sorted(best)]


def _refined(start: Curve) -> Curve:
    """Move the rates off the grid. Penalties keep the drop rising, the rates apart and each term's sign."""
    from scipy import optimize

    problem, branches = start.problem, start.branches
    paired = np.array(branches[1:]) == np.array(branches[:-1])

    def residuals(log_rates: Array) -> Array:
        curve = _solved(problem, branches, log_rates)
        margins = (
            curve.slopes() - _LEAST_SLOPE,
            np.diff(log_rates)[paired] - _APART,
            curve.amplitudes / start.amplitudes,
        )
        return np.concatenate([curve.errors(), *(np.minimum(margin, 0) for margin in margins)])

    low, high = np.array([problem.rate_span(branch) for branch in branches]).T
    best = optimize.least_squares(
        residuals, start.log_rates, bounds=(low - 0.1, high + 0.1), ftol=1e-4, gtol=1e-14, max_nfev=40
    )
    return _solved(problem, branches, best.x)
