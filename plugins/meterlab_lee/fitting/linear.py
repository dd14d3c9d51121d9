"""Eq. 18 as a linear problem: once the transition is chosen, the runs give every coefficient in one solve.

A *form* is a choice of terms and of a kind of transition. A *place* is the pair of numbers at which that transition
starts and ends. The *tie* is one heavily weighted row that makes the laminar and the turbulent drag meet there.
"""

import math
from collections.abc import Mapping
from functools import cache, cached_property
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from meterlab import Array, Mask
from meterlab.numerics import means
from meterlab_lee.drag import intermittency

Kind = Literal["step", "jump", "gradual"]  # at a step the two drags meet; at a jump they need not
BEARINGS = ("static_drag", "viscous_drag", "thrust_drag")

_TIE = 1e4  # the weight, beside a run's, of the row that makes the two drags meet
_NARROWEST = 1.1  # the least ratio of a gradual transition's ends
_DEPENDENT = 1e-9  # a column with less than this share of its own is a mix of the others


@attrs.frozen
class Form:
    """A choice of terms, and of the kind of transition. `start` and `end` are held unless they are None."""

    terms: frozenset[str]  # named as in a covariance, such as "turbulent_drag[1]"
    kind: Kind
    start: float | None = None
    end: float | None = None

    def count(self, name: str) -> int:
        """How many terms a parameter has."""
        return sum(term.startswith(name) for term in self.terms)

    @cached_property
    def moves(self) -> Array:
        """A row for each way in which the transition is free to move, as changes in ln start and ln end."""
        if self.kind == "gradual":
            return np.eye(2)[[self.start is None, self.end is None]]
        return np.ones((int(self.start is None), 2))


@attrs.frozen(eq=False, kw_only=True)
class Problem:
    """The runs of one rotor, weighted so that a residual is a relative error in flow.

    The least-squares problem has a row for each run or, if `pooled`, for each set point. Such a row is the mean of
    its repeats' rows, weighted by their count, so a search costs the same however many repeats there are.
    """

    number: Array  # Re or Ro
    factor: Array  # ω/Q, with any given correction added back
    bearings: Mapping[str, Array]  # each loss for a coefficient of one
    weight: Array
    points: NDArray[np.intp]  # each run's set point, numbered from 0
    held: Mapping[str, float]
    pooled: bool = False
    _effects: dict[str, Array] = attrs.field(factory=dict, init=False)

    @cached_property
    def repeats(self) -> NDArray[np.intp]:
        """The number of runs at each set point."""
        return np.bincount(self.points)

    @cached_property
    def levels(self) -> Array:
        """The ln number of each set point, in rising order."""
        return np.sort(means(np.log(self.number), self.points))

    @cached_property
    def row_numbers(self) -> Array:
        """The number of each row."""
        return np.exp(means(np.log(self.number), self.points)) if self.pooled else self.number

    @cached_property
    def target(self) -> Array:
        """Each row's weighted ω/Q."""
        return self._rows(self.factor)

    @cached_property
    def tie(self) -> float:
        """The weight of the row that makes the two drags meet."""
        return _TIE * float(self.weight.mean())

    def effect(self, term: str) -> Array:
        """What a coefficient of one adds to each row under laminar drag, and what more under turbulent drag."""
        if term not in self._effects:
            side, of_number, of_log = _drag_shape(term)
            if side:
                log = np.maximum(np.log10(self.number), 0.0 if side > 0 else 0.1)
                drag = self._rows(self.number**of_number * log**of_log)
                self._effects[term] = np.array([-drag * (side > 0), drag * side])
            else:
                both = self._rows(np.ones(self.number.shape) if term == "ideal_factor" else -self.bearings[term])
                self._effects[term] = np.array([both, 0 * both])
        return self._effects[term]

    def _rows(self, values: Array) -> Array:
        weighted = values * self.weight
        return np.bincount(self.points, weighted) / np.sqrt(self.repeats) if self.pooled else weighted

    def lack_of_fit(self, residuals: Array) -> float:
        """The sum of squares left when repeats are averaged, for they often share their set point's error."""
        if self.pooled:
            return float(residuals @ residuals)
        return float(np.sum(np.bincount(self.points, residuals) ** 2 / self.repeats))

    def variance(self, residuals: Array, spent: float) -> float:
        """The variance of a run, or more if the set points scatter more than their repeats imply."""
        between = self.lack_of_fit(residuals) / max(self.repeats.size - spent, 1)
        return max(float(residuals @ residuals) / max(residuals.size - spent, 1), between)


@cache
def _drag_shape(term: str) -> tuple[float, float, float]:
    """A term's side (1 for laminar, −1 for turbulent, 0 if not fluid drag), and its powers of Re and of log Re."""
    name, _, index = term.rstrip("]").partition("[")
    if name == "laminar_drag":
        return 1.0, -0.5, 0.0
    side = {"laminar_polynomial": 1.0, "turbulent_drag": -1.0}.get(name, 0.0)
    return side, 0.0, side * int(index or 0)


class Design:
    """The least-squares problem of one form, for many transitions at once: `places` has rows of (start, end)."""

    def __init__(self, problem: Problem, form: Form) -> None:
        self.problem, self.form = problem, form
        self.free = sorted(form.terms - problem.held.keys())
        terms = self.free + sorted(form.terms & problem.held.keys())
        # Each free term has a column, and the held ones share the last.
        mix = np.eye(len(self.free) + 1, len(terms))
        mix[-1, len(self.free) :] = [problem.held[term] for term in terms[len(self.free) :]]
        self._laminar, self._change = mix @ np.array([problem.effect(term) for term in terms]).swapaxes(0, 1)
        self._laminar[-1] -= problem.target
        self.tied = self._needs_tie()
        sides, self._of_number, self._of_log = np.array([_drag_shape(term) for term in terms]).T
        self._tie = (problem.tie * sides * mix).T
        self._least_below = 2 * sum(term.startswith("laminar_polynomial") for term in self.free)
        self._turbulent = sum(term.startswith("turbulent") for term in self.free)
        self._upper = np.tri(len(self.free) + 1, len(self.free)).T
        self.spent = len(self.free) + len(form.moves) - self.tied

    def _needs_tie(self) -> bool:
        """Whether the drags must meet: at a step, and where nothing else fixes the side that has no runs."""
        form, number, free = self.form, self.problem.number, set(self.free)
        if form.kind == "step":
            return form.start is None or bool(self._change[:-1].any())
        if form.start is not None and form.start >= number.max():
            return "turbulent_drag[0]" in free
        if form.end is not None and form.end <= number.min():
            return "laminar_drag" in free or free >= {"ideal_factor", "turbulent_drag[0]"}
        return False

    def matrices(self, places: Array, rows: slice | NDArray[np.intp] = slice(None)) -> Array:
        """Indexed by place, term and row. The first row is the tie, and the last term has a coefficient of one."""
        number, end = self.problem.row_numbers[rows], places[:, 1:]
        share = intermittency(number, places[:, :1], end) if self.form.kind == "gradual" else number >= end
        matrices = np.zeros((len(places), len(self.free) + 1, number.size + 1))
        matrices[:, :, 1:] = self._laminar[:, rows] + share[:, None] * self._change[:, rows]
        if self.tied:
            matrices[:, :, 0] = (end**self._of_number * np.maximum(np.log10(end), 0.1) ** self._of_log) @ self._tie
        return matrices

    def solve(self, places: Array, rows: slice | NDArray[np.intp] = slice(None)) -> tuple[Array, Array]:
        """The free coefficients and the residuals at each place; NaN where the runs do not fix them."""
        matrices, free = self.matrices(places, rows), len(self.free)
        upper = np.linalg.qr(matrices.swapaxes(1, 2), mode="raw")[0].swapaxes(1, 2)[:, :free] * self._upper
        sizes = np.vecdot(matrices[:, :-1, 1:], matrices[:, :-1, 1:])
        sound = (upper.diagonal(axis1=1, axis2=2) ** 2 > _DEPENDENT**2 * sizes).all(axis=1) & self.supported(places)
        if not (every := sound.all()):
            upper[~sound] = self._upper  # any that can be solved
        values = -np.linalg.solve(upper[:, :, :-1], upper[:, :, -1:])[..., 0]
        residuals = (values[:, None] @ matrices[:, :-1])[:, 0] + matrices[:, -1]
        if not every:
            values[~sound] = residuals[~sound] = np.nan
        return values, residuals

    def supported(self, places: Array) -> Mask:
        """The places that leave each part of the drag more set points than it could merely pass through."""
        levels, form, turbulent = self.problem.levels, self.form, self._turbulent
        under_start, under_end = levels.searchsorted(np.log(places)).T
        least = max(self._least_below, 2 * (form.start is None))
        enough: Mask = (under_start >= least) & (under_start <= levels.size - 2 * turbulent * (turbulent > 1))
        if form.start is None:
            enough &= places[:, 0] > math.e
        if form.end is None:
            enough &= under_end <= levels.size - max(turbulent, 2)
        if form.kind == "gradual" and len(form.moves):
            enough &= (under_end - under_start >= 2) & (places[:, 1] >= _NARROWEST * places[:, 0])
        return enough

    def jacobian(self, place: Array, values: Array) -> Array:
        """The residuals' derivatives by each free coefficient, then by ln of each free end of the transition.

        A jump's place is left out: the runs only say between which two of them it lies.
        """
        moves, nudge = self.form.moves[: 0 if self.form.kind == "jump" else None], 1e-6
        ahead, behind = (self.matrices(place * np.exp(sign * nudge * moves)) for sign in (1, -1))
        slopes = np.append(values, 1.0) @ (ahead - behind) / (2 * nudge)
        return np.vstack([self.matrices(place[None])[0, :-1], slopes]).T
