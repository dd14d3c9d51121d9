"""One point's uncertainty budget, and a Monte Carlo check of it (JCGM 101:2008)."""

import collections
import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from statistics import NormalDist

import attrs
import numpy as np
from numpy.typing import ArrayLike

from meterlab.errors import InputError
from meterlab.metering.chain import reduce_block
from meterlab.metering.compound.net import summable
from meterlab.metering.compound.parts import Part, attributed, of_part
from meterlab.metering.installation import Stated
from meterlab.metering.results import one_point
from meterlab.metering.screening import Raised
from meterlab.metering.uncertainty.influences import (
    COVERAGE,
    FIT,
    OF_CORRELATION,
    SCATTER,
    Influence,
    influences,
    stated_units,
)
from meterlab.metering.uncertainty.nominal import Nominal
from meterlab.numerics.arrays import Array
from meterlab.spec.glossary import UNITS
from meterlab.spec.parameters import look_up
from meterlab.spec.table import Table
from meterlab.units.conversion import as_difference

_DRAWS, _MODEL_DRAWS = 100_000, 1000  # each draw of a model's parameters needs a model of its own
_SENSITIVITY = "Sensitivity is the percent change in the result for 1 % in the input. A temperature is in kelvin."
_SEED = 4990
_TAIL = 0.02275  # of a normal distribution, beyond two standard deviations
_TOLERANCE = 0.1  # of the expanded uncertainty, at either end of the interval


@attrs.frozen(eq=False)
class _Source:
    """One error of one meter, and the change that a standard deviation of it makes in the result."""

    label: str  # the same for the sources that are one error
    part: Part
    nominal: Nominal
    influence: Influence
    change: float

    @property
    def key(self) -> Hashable:
        """Equal for the sources that move together."""
        return self if self.influence.name == FIT else self.label


def net_budget(name: str, parts: Sequence[Part], points: Sequence[Mapping[str, ArrayLike]]) -> tuple[Table, Table]:
    """The budget of a signed sum of meters, each at its own point, and its check. One that is at rest adds nothing.

    It is of mass flow, or of volume flow where there is no density.
    """
    with np.errstate(all="ignore"):
        found = [(part, *_nominal(part, point)) for part, point in zip(parts, points, strict=True)]
        kinds = summable(name, [(part, nominal.results) for part, nominal, _ in found])
        result = "mass_flow" if "mass_flow" in kinds else "volume_flow"
        flows = np.array([part.sign * nominal.results[result][0] for part, nominal, _ in found])
        if not flows.any() or np.isnan(flows).any():
            why = ", ".join(flag for _, _, flags in found for flag in flags)
            raise InputError(f"this point has no flow ({why}), so it has no budget.")
        sources, notes = [], list[tuple[str, str]]()
        for part, nominal, _ in itertools.compress(found, flows):
            with of_part(part.meter.name * part.named):
                own, said = influences(nominal.meter, nominal.columns)
            notes += [(part.meter.name * part.named, note) for note in (*said, *nominal.understated())]
            sources += [
                _Source(part.label(each.name), part, nominal, each, part.sign * nominal.contribution(each)[result][0])
                for each in own
                if each.name not in (*OF_CORRELATION, SCATTER) or np.any(nominal.size(each)[0])
            ]
        centre = flows.sum() if abs(flows.sum()) > 1e-12 * abs(flows).sum() else np.float64(0)
        return _budget(centre, result, sources, attributed(notes)), _monte_carlo(centre, result, sources)


def _nominal(part: Part, point: Mapping[str, ArrayLike]) -> tuple[Nominal, list[str]]:
    """A part's point, and the names of its flags."""
    with of_part(name := part.meter.name * part.named):
        meter, columns = one_point(part.meter, point)
        results = reduce_block(meter, columns, raised := Raised(1, meter.extrapolate))
        return Nominal.of(meter, columns, results), [f"{name}." * part.named + flag.name for flag in raised]


def _changes(sources: Iterable[_Source]) -> dict[Hashable, float]:
    """The change in the result from each independent error."""
    changes: dict[Hashable, float] = collections.defaultdict(float)
    for each in sources:
        changes[each.key] += each.change
    return changes


def _budget(centre: float, result: str, sources: list[_Source], notes: tuple[str, ...]) -> Table:
    """Each input's standard uncertainty, its relative sensitivity, and its share of the variance."""
    first = {each.label: each for each in reversed(sources)}
    names = list(dict.fromkeys(each.label for each in sources))
    changes = [list(_changes(each for each in sources if each.label == name).values()) for name in names]
    parts, signs = np.array([np.linalg.norm(own) for own in changes]), np.sign([own[0] for own in changes])
    sizes, units, relative = zip(*(_described(first[n].nominal, first[n].influence) for n in names), strict=True)
    total, scale = np.linalg.norm(parts), 100 / abs(centre) if centre else 1.0
    rows = {
        "input": names,
        "value": sizes,
        "unit": units,
        "sensitivity": np.round(signs * parts / (centre or np.nan) / np.array(relative), 5),
        "contribution": scale * parts,
        "share": 100 * (parts / total) ** 2,
    }
    order = np.argsort(-parts, kind="stable")
    verdict = f"is good to ±{scale * COVERAGE * total:.3g} % (k = 2)" if centre else "is zero"
    return Table(
        {name: np.asarray(values)[order] for name, values in rows.items()},
        units={"contribution": "%" if centre else UNITS[result], "share": "%"},
        title=f"Standard uncertainties behind {result}, which {verdict}",
        notes=(*notes, _SENSITIVITY),
    )


def _described(nominal: Nominal, influence: Influence) -> tuple[float, str, float]:
    """An influence's standard uncertainty, its unit, and its fraction of the input."""
    name, model = influence.name, nominal.meter.model
    if name == FIT:
        return np.nan, "", np.nan
    sizes, relative = nominal.size(influence)
    size = float(np.ravel(sizes)[0])
    if relative:
        return 100 * size, "%", size
    value, unit = (
        look_up(model, name) if influence.shifts else (nominal.value(name), stated_units(nominal.meter).get(name, ""))
    )
    return size, as_difference(unit), np.nan if value is None else size / np.ravel(value)[0]


def _monte_carlo(centre: float, result: str, sources: list[_Source]) -> Table:
    """The 95.45 % interval by the linear method and from seeded normal draws. `failed` if they disagree."""
    width = COVERAGE * np.linalg.norm(list(_changes(sources).values()))
    # A fit's covariance is itself a straight-line result, so it is drawn as one: as a spread of the flow.
    moved: list[_Source] = []
    for part, nominal in {each.part: each.nominal for each in sources}.items():
        own = [each for each in sources if each.part is part]
        of_fit = float(np.linalg.norm([each.change for each in own if each.influence.name == FIT]))
        spread = Stated(of_fit / (part.sign * nominal.results[result][0]), relative=True)
        moved.append(_Source(part.label(FIT), part, nominal, Influence(SCATTER, spread), of_fit))
        moved += [each for each in own if each.influence.name != FIT]
    draws, deviations = _draws(moved, result)
    lost = float(np.isnan(draws).mean())
    linear, drawn = np.array([centre - width, centre + width]), np.full(2, np.nan)
    if lost < 1:
        # The same deviations along straight lines would give `linear` but for sampling noise, which is taken out.
        straight = centre + np.array([each.change for each in moved]) @ deviations
        noise = np.quantile(straight, [_TAIL, 1 - _TAIL]) - linear
        drawn = np.nanquantile(draws, [_TAIL, 1 - _TAIL]) - np.nan_to_num(noise)
    trusted = lost <= 0.01 and bool(np.all(np.abs(drawn - linear) <= _TOLERANCE * width + 1e-12 * abs(centre)))
    if trusted:
        verdict = "Monte Carlo agrees with the linear uncertainty."
    else:
        why = f"{100 * lost:.0f} % of the draws have no flow" if lost > 0.01 else "Monte Carlo gives another interval"
        verdict = f"Do not trust the linear uncertainty at this point: {why}."
    return Table(
        {"method": ["linear", "Monte Carlo"], "low": [linear[0], drawn[0]], "high": [linear[1], drawn[1]]},
        units=dict.fromkeys(("low", "high"), UNITS[result]),
        title=f"The 95.45 % interval of {result}",
        notes=(verdict,),
        failed=not trusted,
    )


def _draws(sources: list[_Source], result: str) -> tuple[Array, Array]:
    """The result of each draw, and for each source the deviations that were drawn."""
    rounds = _MODEL_DRAWS if any(each.influence.shifts for each in sources) else 1
    rows, generator = _DRAWS // rounds, np.random.default_rng(_SEED)
    # Parameters are drawn one from each of equally likely strata, which steadies the tails of so few draws.
    strata = np.array([NormalDist().inv_cdf((index + 0.5) / rounds) for index in range(rounds)])
    drawn = {
        key: generator.permutation(strata) if shifts else generator.standard_normal((rounds, rows))
        for key, shifts in {each.key: each.influence.shifts for each in sources}.items()
    }
    draws = np.zeros((rounds, rows))
    for part, one in {each.part: each.nominal for each in sources}.items():
        own = [(each.influence, drawn[each.key]) for each in sources if each.part is part]
        own = [(each if each.shifts else attrs.evolve(each, stated=_stated(one, each)), d) for each, d in own]
        nominal = attrs.evolve(one, results={name: np.broadcast_to(each, rows) for name, each in one.results.items()})
        for index in range(rounds):
            try:
                draws[index] += part.sign * nominal.moved([(each, d[index]) for each, d in own])[result]
            except InputError:  # parameters that the model refuses
                draws[index] = np.nan
    deviations = [np.broadcast_to(drawn[each.key].reshape(rounds, -1), draws.shape).ravel() for each in sources]
    return draws.ravel(), np.array(deviations)


def _stated(one: Nominal, influence: Influence) -> Stated:
    size, relative = one.size(influence)
    return Stated(float(np.ravel(size)[0]), relative)
