"""The search for the kind of transition, and for the terms that the runs support."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

from meterlab import Array
from meterlab_lee.fitting.linear import BEARINGS, Design, Form, Kind, Problem
from meterlab_lee.fitting.transition import EXACT, Placer
from meterlab_lee.rotor import LEAST_TRANSITION, MOST_LAMINAR_TERMS, MOST_TURBULENT_TERMS

_NEVER_NEGATIVE = ("laminar_drag", *BEARINGS)
_LEAST_PRICE = 4.0  # of a term, in χ²: it must stand two standard errors from zero
_RARE = ("thrust_drag", "laminar_polynomial[0]")  # most meters lack these, and they can pass for other terms
_RARE_GAIN = 0.8  # so each must also bring the rms error down to this share
_REACH = 30.0  # in score: dropping spare terms cannot make up more than their price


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

    def __init__(
        self, problem: Problem, given: Mapping[str, Any], *, thrust: bool = False, polynomial: bool = False
    ) -> None:
        self.problem, self.given, self.polynomial = problem, given, polynomial
        self._optional = [name for name in BEARINGS[: 2 + thrust] if name not in given]
        self._least = math.inf  # the best score so far, here or in a rival search
        self._tried: dict[Form, Trial | None] = {}
        self._placer = Placer(problem)

    def pilot(self) -> Trial | None:
        """A quick fit, good enough to weight the runs."""
        return next(filter(None, map(self._feasible, self._seeds())), None)

    def leaders(self, rival: float) -> list[Trial]:
        """The best few families of forms, the best first. `rival` is a score that another search has reached."""
        self._least = min(self._least, rival)
        seeds = sorted(filter(None, map(self._feasible, self._seeds())), key=lambda trial: trial.score)
        return [seed for seed in seeds[:3] if seed.score < seeds[0].score + _REACH]

    def best(self, rival: float) -> Trial | None:
        """The best form, unless none can be fitted or none comes near the rival's score."""
        hopeful = [seed for seed in self.leaders(rival) if self._promise(seed) < rival]
        return min(map(self._descend, hopeful), key=lambda trial: trial.score, default=None)

    def _promise(self, seed: Trial) -> float:
        """The score that a family might reach: with thrust if that helps, and with all its terms free of charge."""
        form = seed.design.form
        terms = form.terms | {"thrust_drag"}.intersection(self._optional)
        trials = (seed, self._feasible(attrs.evolve(form, terms=terms), seed.place))
        return min(trial.score - _price(trial.design) for trial in trials if trial)

    def again(self, trial: Trial) -> Trial | None:
        """Another search's best form, fitted to this one's rows."""
        return self._feasible(trial.design.form, trial.place)

    def _seeds(self) -> Iterator[Form]:
        """A first form of each family: one for each kind of transition and count of turbulent terms."""
        held, polynomial = frozenset(self.problem.held) | {"ideal_factor"}, self.polynomial
        laminar = terms_of("laminar_polynomial", MOST_LAMINAR_TERMS) if polynomial else frozenset({"laminar_drag"})
        if "laminar_drag" in self.given or "laminar_polynomial" in self.given:
            laminar = frozenset()
        counts = [0] if "turbulent_drag" in self.given else [2, 4] if polynomial else [3, 2, 4, 1]
        bearings = frozenset(self._optional) - {"thrust_drag"}
        for (kind, start, end), count in itertools.product(self._transitions(polynomial), counts):
            yield Form(held | laminar | bearings | terms_of("turbulent_drag", count), kind, start, end)
        # Runs may all lie on one side of the transition, or be too few for more than the simplest forms.
        number = self.problem.number
        low, high = (max(float(edge), LEAST_TRANSITION) for edge in (number.min(), number.max()))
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
        """Move to the best neighbouring form until none is better."""
        while True:
            near = (self._feasible(form, trial.place) for form in self._neighbours(trial.design.form))
            better = min(filter(None, near), key=lambda each: each.score, default=trial)
            if better.score >= trial.score:
                return trial
            trial = better

    def _neighbours(self, form: Form) -> Iterator[Form]:
        """The forms with one term more or fewer, or with one bearing drag in place of the other."""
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
                else:
                    self._least = min(self._least, trial.score)
        return self._tried[form]

    def _trial(self, form: Form, place: Array | None) -> Trial | None:
        """The form with its transition placed, starting from `place` if there is one. None if it cannot be fitted."""
        design, points = Design(self.problem, form), self.problem.repeats.size
        if points < design.spent + 2:
            spare = {"viscous_drag"}.intersection(design.free)
            return self._trial(attrs.evolve(form, terms=form.terms - spare), place) if spare else None
        # The sum of squares above which this form's score would be out of reach of the best.
        bar = points * math.exp((self._least + _REACH - _score(design, 1.0)) / points)
        best = self._placer.place(design, place, bar)
        if math.isinf(best.squares):
            return None
        misfit = (self.problem.lack_of_fit(best.residuals[1:]) + best.residuals[0] ** 2) / points
        found = dict(zip(design.free, best.values.tolist(), strict=True))
        return Trial(design, best.place, found, best.residuals[1:], _score(design, misfit))


def best_of_searches(searches: Sequence[Search]) -> Trial | None:
    """The best form of any search. The most promising goes first, so that the others can give up early."""
    opening: dict[Search, float] = {}
    for search in searches:
        if leaders := search.leaders(min(opening.values(), default=math.inf)):
            opening[search] = leaders[0].score
    best = None
    for search in sorted(opening, key=opening.__getitem__):
        found = search.best(best.score if best else math.inf)
        best = min(filter(None, (best, found)), key=lambda trial: trial.score, default=None)
    return best


def _score(design: Design, misfit: float) -> float:
    """The Bayesian information criterion."""
    surcharge = -2 * math.log(_RARE_GAIN) * sum(term in design.free for term in _RARE)
    return design.problem.repeats.size * (math.log(misfit + EXACT**2) + surcharge) + _price(design)


def _price(design: Design) -> float:
    """What the terms add to a score, raised for few points as Student's t would."""
    points = design.problem.repeats.size
    return points * max(math.log(points), _LEAST_PRICE) * sum(1 / (points - term - 1.5) for term in range(design.spent))
