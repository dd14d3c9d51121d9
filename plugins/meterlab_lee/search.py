"""The search for the transition, and for the terms that the runs support."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from meterlab import Array
from meterlab_lee.linear import BEARINGS, Design, Form, Kind, Problem
from meterlab_lee.rotor import LEAST_TRANSITION, MOST_LAMINAR_TERMS, MOST_TURBULENT_TERMS

_NEVER_NEGATIVE = ("laminar_drag", *BEARINGS)
_LEAST_PRICE = 4.0  # of a term, in χ²: it must stand two standard errors from zero
_RARE = ("thrust_drag", "laminar_polynomial[0]")  # most meters lack these, and they can pass for other terms
_RARE_GAIN = 0.8  # so each must also bring the rms error down to this share
_EXACT = 1e-8  # a relative error below this is no reason for another term
_COARSE_RUNS = 80
_STRIDES = np.array([1.0, 0.4, 0.1])


@attrs.frozen(eq=False)
class Trial:
    """A form at its best transition. A lower score is better."""

    design: Design
    place: Array
    values: dict[str, float]  # of the free terms
    residuals: Array  # without the tie's
    score: float


def terms_of(name: str, count: int) -> frozenset[str]:
    """The names of a parameter's first terms."""
    return frozenset(f"{name}[{i}]" for i in range(count))


class Search:
    """Tries each family of forms, then adds and drops single terms from the best while the score improves."""

    def __init__(self, problem: Problem, given: Mapping[str, Any], *, thrust: bool) -> None:
        self.problem, self.given = problem, given
        self._optional = [name for name in BEARINGS[: 2 + thrust] if name not in given]
        self._tried: dict[Form, Trial | None] = {}
        order = np.argsort(problem.number, kind="stable")
        self._coarse = order[np.linspace(0, order.size - 1, min(order.size, _COARSE_RUNS)).round().astype(np.intp)]

    def pilot(self) -> Trial | None:
        """A quick fit, good enough to weight the runs."""
        return next(filter(None, map(self._feasible, self._seeds(polynomial=False))), None)

    def best(self, *, polynomial: bool) -> Trial | None:
        """The best form with laminar drag of this kind, if any can be fitted."""
        seeds = sorted(filter(None, map(self._feasible, self._seeds(polynomial))), key=lambda trial: trial.score)
        # Dropping spare terms cannot make up more than their price.
        close = [seed for seed in seeds[:3] if seed.score < seeds[0].score + 30]
        return min(map(self._descend, close), key=lambda trial: trial.score, default=None)

    def _seeds(self, polynomial: bool) -> Iterator[Form]:
        held = frozenset(self.problem.held) | {"ideal_factor"}
        laminar = terms_of("laminar_polynomial", MOST_LAMINAR_TERMS) if polynomial else frozenset({"laminar_drag"})
        if "laminar_drag" in self.given or "laminar_polynomial" in self.given:
            laminar = frozenset()
        counts = [0] if "turbulent_drag" in self.given else [2, 4] if polynomial else [3, 2, 4, 1]
        bearings = frozenset(self._optional) - {"thrust_drag"}
        for (kind, start, end), count in itertools.product(self._transitions(polynomial), counts):
            yield Form(held | laminar | bearings | terms_of("turbulent_drag", count), kind, start, end)
        # Runs may all lie on one side of the transition, or be too few for more than the simplest forms.
        low, high = (max(float(edge), LEAST_TRANSITION) for edge in np.sort(self.problem.number)[[0, -1]])
        start = self.given.get("transition_start", self.given.get("transition_end"))
        end = self.given.get("transition_end", start)
        simple = [(low, frozenset[str]()), (low, laminar), (high, laminar)]
        for (edge, terms), count in itertools.product(simple, counts if counts == [0] else [1, 2, 4]):
            form = Form(held | terms | terms_of("turbulent_drag", count), "step", start or edge, end or edge)
            form = form if start == end else attrs.evolve(form, kind="gradual")
            if form.count("laminar_polynomial") or not polynomial:
                yield from (attrs.evolve(form, terms=form.terms | bearings), form)

    def _transitions(self, polynomial: bool) -> Iterator[tuple[Kind, float | None, float | None]]:
        start, end = self.given.get("transition_start"), self.given.get("transition_end")
        if start is None or end is None or start == end:
            yield "step", start or end, start or end
            if polynomial or "laminar_polynomial" in self.given:
                yield "jump", start or end, start or end
        if start is None or start != end:
            yield "gradual", start, end

    def _descend(self, trial: Trial) -> Trial:
        while True:
            near = (self._feasible(form, trial.place) for form in self._neighbours(trial.design.form))
            better = min(filter(None, near), key=lambda each: each.score, default=trial)
            if better.score >= trial.score:
                return trial
            trial = better

    def _neighbours(self, form: Form) -> Iterator[Form]:
        toggles = [{name} for name in self._optional]
        if {"static_drag", "viscous_drag"} <= set(self._optional) and len(form.terms & set(BEARINGS[:2])) == 1:
            toggles.append(set(BEARINGS[:2]))
        for name, most in (("turbulent_drag", MOST_TURBULENT_TERMS), ("laminar_polynomial", MOST_LAMINAR_TERMS)):
            if (count := form.count(name)) and name not in self.given:
                toggles += [{f"{name}[{i}]"} for i in (count - 1, count) if 0 < i < most]
        return (attrs.evolve(form, terms=form.terms ^ toggle) for toggle in toggles)

    def _feasible(self, form: Form, place: Array | None = None) -> Trial | None:
        """The form's trial, less any drag that comes out negative."""
        if form not in self._tried:
            trial = self._tried[form] = self._trial(form, place)
            if trial is not None:
                negative = [name for name in _NEVER_NEGATIVE if trial.values.get(name, 0.0) < 0]
                if negative:
                    fewer = attrs.evolve(form, terms=trial.design.form.terms - {negative[-1]})
                    self._tried[form] = self._feasible(fewer, trial.place)
                elif trial.values.get("ideal_factor", 1.0) <= 0:
                    self._tried[form] = None
        return self._tried[form]

    def _trial(self, form: Form, place: Array | None) -> Trial | None:
        design, points = Design(self.problem, form), self.problem.repeats.size
        if points < design.spent + 2:
            spare = {"viscous_drag"}.intersection(design.free)
            return self._trial(attrs.evolve(form, terms=form.terms - spare), place) if spare else None
        starts = self._starts(design) if place is None else [place]
        places = np.array([self._refine(design, start) for start in starts])
        values, residuals = design.solve(places)
        best = np.argmin(_squares(residuals))
        if np.isnan(residuals[best, 0]):
            return None
        misfit = (self.problem.lack_of_fit(residuals[best, 1:]) + residuals[best, 0] ** 2) / points
        found = dict(zip(design.free, values[best].tolist(), strict=True))
        return Trial(design, places[best], found, residuals[best, 1:], _score(design, misfit))

    def _starts(self, design: Design) -> list[Array]:
        """The best places on a grid, judged on a sample of the runs."""
        form, gradual = design.form, design.form.kind == "gradual"
        knots = np.exp(np.quantile(self.problem.levels, np.linspace(0, 1, 22 if gradual else 42)[1:-1]))
        starts, ends = (knots if pin is None else np.array([pin]) for pin in (form.start, form.end))
        if not gradual or not len(form.moves):
            places = np.column_stack([starts, ends])
        else:
            places = np.array(list(itertools.product(starts, ends)))
            places = places[design.supported(places) | (np.arange(len(places)) == 0)]
        if len(places) == 1:
            return [places[0]]
        squares = _squares(design.solve(places, self._coarse)[1])
        best = places[np.argmin(squares)]
        # A second start in another valley: the best whose start or end is not next to the first's.
        apart = (np.abs(np.searchsorted(knots, places) - np.searchsorted(knots, best)) > 1).any(axis=1)
        rival = np.where(apart, squares, np.inf)
        return [best, places[np.argmin(rival)]] if rival.min() < 4 * squares.min() else [best]

    def _refine(self, design: Design, place: Array) -> Array:
        """The best transition near a place, by Gauss-Newton with the coefficients solved afresh each time."""
        moves = design.form.moves
        if not len(moves):
            return place
        if design.form.kind == "jump":
            return self._best_gap(design, place)
        nudges = np.exp(np.vstack([np.zeros(2), 1e-5 * moves]))
        for _ in range(15):
            residuals = design.solve(place * nudges)[1]
            if np.isnan(residuals).any():
                break
            step = np.linalg.lstsq((residuals[1:] - residuals[0]).T / 1e-5, -residuals[0])[0] @ moves
            places = place * np.exp(_STRIDES[:, None] * step / max(1.0, 2 * np.abs(step).max()))
            squares, now = _squares(design.solve(places)[1]), residuals[0] @ residuals[0]
            if squares.min() < now:
                place = places[np.argmin(squares)]
            if now - squares.min() < 0.05 * now / residuals.shape[1] or now < 1e-4 * _EXACT**2:
                break
        return place

    def _best_gap(self, design: Design, place: Array) -> Array:
        """A jump fits alike anywhere between two runs, so it goes midway."""
        levels = self.problem.levels
        middles = np.exp((levels[1:] + levels[:-1]) / 2)
        at, reach = np.searchsorted(middles, place[0]), 2 + levels.size // 40
        places = np.repeat(middles[max(at - reach, 0) : at + reach + 1, None], 2, axis=1)
        best: Array = places[np.argmin(_squares(design.solve(places)[1]))]
        return best


def _score(design: Design, misfit: float) -> float:
    """The Bayesian information criterion, with each term's price raised for few points as Student's t would."""
    points = design.problem.repeats.size
    price = max(math.log(points), _LEAST_PRICE) * sum(1 / (points - term - 1.5) for term in range(design.spent))
    surcharge = -2 * math.log(_RARE_GAIN) * sum(term in design.free for term in _RARE)
    return points * (math.log(misfit + _EXACT**2) + price + surcharge)


def _squares(residuals: Array) -> Array:
    sums: Array = np.nan_to_num(np.einsum("gr,gr->g", residuals, residuals), nan=np.inf)
    return sums
