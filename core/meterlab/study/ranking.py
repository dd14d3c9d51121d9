"""Ranks candidates on the runs that all of them cover, and says which to use."""

from collections.abc import Callable, Mapping
from decimal import ROUND_HALF_UP, ROUND_UP, Context
from statistics import NormalDist
from typing import Any

import attrs
import numpy as np

from meterlab.metering.calibrated.bands import usual_uncertainty
from meterlab.numerics.arrays import Array, Labels, Mask
from meterlab.numerics.clusters import means
from meterlab.spec.table import Table, from_rows
from meterlab.study.scoring import Score

_SAME, _PLAINLY_WORSE = 1.05, 1.5  # ratios of rms error
_SIGNIFICANCE = 0.05
_CLEARLY = 1.25  # the ratio of worst errors, or of uncertainties, that outweighs a saving in terms
_FEWER_RUNS = 10  # points of coverage
_FIGURES = ("rms", "max", "held_out_rms", "held_out_max", "coverage")


@attrs.frozen(eq=False)
class Ranking:
    """The order, the runs on which it rests, and the verdict."""

    summary: Table
    compared: Mask
    recommended: str | None
    verdict: tuple[str, ...]


def rank(
    scores: Mapping[str, Score], failures: Mapping[str, str], points: Labels, ranges: Mapping[str, Mask], held_out: bool
) -> Ranking:
    """Each of `ranges` marks runs whose errors are also given apart."""
    judged = {name: score.held_out if held_out else score.errors for name, score in scores.items()}
    contest = {name: errors for name, errors in judged.items() if errors is not None}
    compared = _common(contest, points.size)
    order = sorted(contest, key=lambda name: (_rms(contest[name][compared]), scores[name].terms))
    alike = [name for name in order if _alike(contest[order[0]][compared], contest[name][compared], points[compared])]
    coverage = {
        name: 100 * float(np.mean(np.isfinite(score.errors if judged[name] is None else judged[name])))  # type: ignore[arg-type]
        for name, score in scores.items()
    }
    choice, reasons = _choose({name: contest[name][compared] for name in alike}, scores, coverage)

    rows: list[dict[str, Any]] = []
    for name in [*order, *(name for name in scores if name not in order)]:
        score, runs = scores[name], compared if name in order else np.ones(points.size, dtype=bool)
        unseen = np.full(points.size, np.nan) if score.held_out is None else score.held_out
        figures = (
            _rms(score.errors[runs]),
            _max(score.errors[runs]),
            _rms(unseen[runs]),
            _max(unseen[runs]),
            coverage[name],
        )
        row: dict[str, Any] = {"candidate": name, **dict(zip(_FIGURES, figures, strict=True))}
        errors = unseen if held_out else score.errors
        for label, part in ranges.items():
            row |= {f"{label}_rms": _rms(errors[runs & part]), f"{label}_max": _max(errors[runs & part])}
        status = (
            "recommended" if name == choice else "as good" if name in alike else "" if name in order else "not ranked"
        )
        rows.append(row | {"terms": round(score.terms, 1), "status": status})
    blank = dict.fromkeys(_FIGURES, np.nan) | {"coverage": 0.0}
    rows += [{"candidate": name, **blank, "status": f"failed: {why}"} for name, why in failures.items()]
    units = {name: "%" for row in rows for name in row if name in _FIGURES or name.startswith(tuple(ranges))}
    summary = from_rows(rows, units=units, title="Error of the flow inferred from the signal, least first")
    lines = _verdict(contest, compared, order, choice, reasons, coverage, held_out)
    if choice is not None:
        missed = _max(scores[choice].errors[~np.isfinite(contest[choice])])
        if missed > _max(contest[choice]) + 1e-6:  # by more than rounding
            lines += (f"Among the runs that could not be held out, it misses one by {_percent(missed)}.",)
    return Ranking(summary, compared, choice, lines)


def _choose(
    alike: Mapping[str, Array], scores: Mapping[str, Score], coverage: Mapping[str, float]
) -> tuple[str | None, dict[str, str]]:
    """The best of candidates whose rms errors are alike, and why each of the others was passed over."""
    left, reasons = list(alike), {}

    def keep(why: str, figure: Callable[[str], float], limit: Callable[[float], float]) -> None:
        figures = {name: float(figure(name)) for name in left} if left[1:] else {}
        least = np.fmin.reduce(list(figures.values()), initial=np.inf)
        for name in (name for name in figures if figures[name] > limit(least)):
            left.remove(name)
            reasons[name] = why

    def worst(name: str) -> float:  # the end runs cannot be held out, and a stiff model misses those most
        read = np.all([np.isfinite(scores[each].errors) for each in left], axis=0)
        return _max(np.concatenate([alike[name], scores[name].errors[read]]))

    def uncertainty(name: str) -> float:  # NaN if unknown. A claim below the errors that were seen earns nothing.
        return float(np.maximum(usual_uncertainty(scores[name].meter.calibration), 2 * _rms(alike[name])))

    keep("covers more of the runs", lambda name: -coverage[name], lambda least: least + _FEWER_RUNS)
    keep("has a smaller worst error", worst, lambda least: _CLEARLY * least + 1e-9)
    keep("has a smaller uncertainty", uncertainty, lambda least: _CLEARLY * least + 1e-9)
    keep("has fewer fitted terms", lambda name: scores[name].terms, lambda least: least)
    reasons |= dict.fromkeys(left[1:], "ranks first by its rms error")
    return next(iter(left), None), reasons


def _common(contest: dict[str, Array], runs: int) -> Mask:
    """The runs that all cover. While there are none, the candidate that covers least leaves the contest."""
    while contest:
        common: Mask = np.all([np.isfinite(errors) for errors in contest.values()], axis=0)
        if common.any():
            return common
        del contest[min(contest, key=lambda name: np.isfinite(contest[name]).sum())]
    return np.zeros(runs, dtype=bool)


def _rms(errors: Array) -> float:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if known.size else np.nan


def _max(errors: Array) -> float:
    return float(np.fmax.reduce(np.abs(errors), initial=np.nan))


def _alike(best: Array, other: Array, points: Labels) -> bool:
    """Within 5 % in rms; or within 50 %, and not parted by Wilcoxon's signed-rank test over the set points."""
    if _rms(other) <= _SAME * _rms(best) + 1e-9:
        return True
    if _rms(other) > _PLAINLY_WORSE * _rms(best):
        return False
    return signed_rank_chance(means(other**2 - best**2, points)) > _SIGNIFICANCE


def signed_rank_chance(differences: Array) -> float:
    """The two-sided p of Wilcoxon's test, by the normal approximation. scipy.stats takes half a second to import."""
    differences = differences[np.abs(differences) > 0]
    _, tie, ties = np.unique(np.abs(differences), return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[tie]
    score = float(np.sign(differences) @ ranks / np.sqrt(ranks @ ranks)) if ranks.size else 0.0
    return 2 * NormalDist().cdf(-abs(score))


def _percent(figure: float, rounding: str = ROUND_HALF_UP) -> str:
    return f"{Context(2, rounding).create_decimal(f'{figure:.6f}').normalize():f} %"


def _in_words(errors: Array) -> str:
    """The worst error is rounded up, so that "within" is true."""
    return f"within {_percent(_max(errors), ROUND_UP)} of the reference flow ({_percent(_rms(errors))} rms)"


def _verdict(
    contest: Mapping[str, Array],
    compared: Mask,
    order: list[str],
    choice: str | None,
    reasons: Mapping[str, str],
    coverage: Mapping[str, float],
    held_out: bool,
) -> tuple[str, ...]:
    if choice is None:
        return ("No candidate can be recommended: none gives a flow for any run that it is scored on.",)
    errors, runs = contest[choice], "runs that it had not seen" if held_out else "the runs"
    opening = f"Best model: “{choice}”." if order[1:] else f"“{choice}” is the only model ranked."
    lines = [f"{opening} On {runs}, it was {_in_words(errors[compared])}."]
    if not compared.all():
        covered, who = np.isfinite(errors).sum(), "every ranked model covers" if order[1:] else "it covers"
        more = f" On all {covered:,} that it covers, it was {_in_words(errors)}." * bool(covered > compared.sum())
        lines.append(f"Those figures are for the {compared.sum():,} of {compared.size:,} runs that {who}.{more}")
    for why in dict.fromkeys(reasons.values()):
        *names, last = (f"“{name}”" for name in reasons if reasons[name] == why)
        subject = f"{', '.join(names)} and {last} are" if names else f"{last} is"
        lines.append(f"{subject} about as accurate, but “{choice}” {why}.")
    if order[1:] and not reasons:
        lines.append(f"Next is “{order[1]}”, which was {_in_words(contest[order[1]][compared])}.")
    if compared.mean() < 0.5 and order[1:]:
        narrowest = min(order, key=lambda name: coverage[name])
        lines.append(f"The ranking rests on few runs, because “{narrowest}” covers only {coverage[narrowest]:.0f} %.")
    if not held_out:
        lines.append("No runs were held out, so the figures flatter the models with more terms.")
    return tuple(lines)
