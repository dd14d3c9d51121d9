"""Eq. 18 as a linear problem: once the transition is chosen, the runs give every coefficient in one solve."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from meterlab import Array, Mask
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

    @property
    def moves(self) -> Array:
        """A row for each way in which the transition is free to move, as changes in ln start and ln end."""
        if self.kind == "gradual":
            return np.eye(2)[[self.start is None, self.end is None]]
        return np.ones((int(self.start is None), 2))


@attrs.frozen(eq=False, kw_only=True)
class Problem:
    """The runs of one rotor, weighted so that a residual is a relative error in flow."""

    number: Array  # Re or Ro
    factor: Array  # ω/Q, with any given correction added back
    bearings: Mapping[str, Array]  # each loss for a coefficient of one
    weight: Array
    points: NDArray[np.intp]  # each run's set point, numbered from 0
    held: Mapping[str, float]

    @cached_property
    def repeats(self) -> NDArray[np.intp]:
        """The number of runs at each set point."""
        return np.bincount(self.points)

    @cached_property
    def levels(self) -> Array:
        """The ln number of each set point, in rising order."""
        return np.sort(np.bincount(self.points, np.log(self.number)) / self.repeats)

    def lack_of_fit(self, residuals: Array) -> float:
        """The sum of squares left when repeats are averaged, for they often share their set point's error."""
        return float(np.sum(np.bincount(self.points, residuals) ** 2 / self.repeats))

    def variance(self, residuals: Array, spent: float) -> float:
        """The variance of a run, or more if the set points scatter more than their repeats imply."""
        between = self.lack_of_fit(residuals) / max(self.repeats.size - spent, 1)
        return max(float(residuals @ residuals) / max(residuals.size - spent, 1), between)


def _effects(term: str, number: Array, bearings: Mapping[str, Array]) -> tuple[Array, Array]:
    """What a coefficient of one adds to ω/Q under laminar and under turbulent drag."""
    name, _, index = term.rstrip("]").partition("[")
    nothing = np.zeros(number.shape)
    if name == "laminar_drag":
        return -1 / np.sqrt(number), nothing
    if name == "laminar_polynomial":
        return -(np.maximum(np.log10(number), 0.0) ** int(index)), nothing
    if name == "turbulent_drag":
        return nothing, -(np.maximum(np.log10(number), 0.1) ** -int(index))
    both = nothing + 1 if name == "ideal_factor" else nothing - bearings.get(name, 0.0)
    return both, both


class Design:
    """The least-squares problem of one form, for many transitions at once: `places` has rows of (start, end)."""

    def __init__(self, problem: Problem, form: Form) -> None:
        self.problem, self.form = problem, form
        self.free = sorted(form.terms - problem.held.keys())
        laminar, turbulent = self._columns(problem.number, problem.bearings)
        laminar[-1] -= problem.factor
        turbulent[-1] -= problem.factor
        self._laminar, self._change = laminar * problem.weight, (turbulent - laminar) * problem.weight
        self.tied = self._needs_tie()
        self._tie = _TIE * float(problem.weight.mean()) * self.tied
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

    def _columns(self, number: Array, bearings: Mapping[str, Array]) -> Array:
        """The free terms' effects and then the sum of the held ones', for each kind of drag."""
        columns = np.zeros((2, len(self.free) + 1, number.size))
        for term in sorted(self.form.terms):
            effects = _effects(term, number, bearings)
            if term in self.problem.held:
                columns[:, -1] += self.problem.held[term] * np.array(effects)
            else:
                columns[:, self.free.index(term)] = effects
        return columns

    def matrices(self, places: Array, runs: slice | NDArray[np.intp] = slice(None)) -> Array:
        """Indexed by place, term and row. The first row is the tie, and the last term has a coefficient of one."""
        share = intermittency(self.problem.number[runs], places[:, :1], places[:, 1:])
        matrices = np.zeros((len(places), len(self.free) + 1, share.shape[1] + 1))
        matrices[:, :, 1:] = self._laminar[:, runs] + share[:, None] * self._change[:, runs]
        if self.tied:
            laminar, turbulent = self._columns(places[:, 1], {})
            matrices[:, :, 0] = self._tie * (turbulent - laminar).T
        return matrices

    def solve(self, places: Array, runs: slice | NDArray[np.intp] = slice(None)) -> tuple[Array, Array]:
        """The free coefficients and the residuals at each place; NaN where the runs do not fix them."""
        matrices, free = self.matrices(places, runs), len(self.free)
        upper = np.asarray(np.linalg.qr(matrices.swapaxes(1, 2), mode="r"))[:, :free]
        sizes = np.sqrt(np.einsum("gtr,gtr->gt", matrices[:, :-1, 1:], matrices[:, :-1, 1:]))
        sound = (np.abs(np.diagonal(upper, axis1=1, axis2=2)) > _DEPENDENT * sizes).all(axis=1)
        sound &= self.supported(places)
        values = np.full((len(places), free), np.nan)
        values[sound] = -np.linalg.solve(upper[sound, :, :-1], upper[sound, :, -1:])[..., 0]
        residuals = (values[:, None] @ matrices[:, :-1])[:, 0] + matrices[:, -1]
        residuals[~sound] = np.nan
        return values, residuals

    def supported(self, places: Array) -> Mask:
        """The places that leave each part of the drag more set points than it could merely pass through."""
        levels, form = self.problem.levels, self.form
        under_start, under_end = np.searchsorted(levels, np.log(places)).T
        laminar = sum(term.startswith("laminar_polynomial") for term in self.free)
        turbulent = sum(term.startswith("turbulent") for term in self.free)
        enough: Mask = (under_start >= 2 * laminar) & (levels.size - under_start >= 2 * turbulent * (turbulent > 1))
        if form.start is None:
            enough &= (under_start >= 2) & (places[:, 0] > math.e)
        if form.end is None:
            enough &= levels.size - under_end >= max(turbulent, 2)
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
