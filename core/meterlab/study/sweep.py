"""Sweeps over columns, fluids and parameters."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from meterlab.assembly.assembler import Assembler
from meterlab.catalog.entries import MeterEntry
from meterlab.errors import InputError, Place, located, suggest
from meterlab.metering.installation import Installation, in_fluid
from meterlab.numerics.arrays import Array
from meterlab.spec.component import declared
from meterlab.spec.glossary import CONDITIONS, FLOWS
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import Parameter, parameters_of, with_value
from meterlab.spec.representation import representation_of
from meterlab.spec.table import Table, stacked
from meterlab.tables.columns.headers import resolve_name
from meterlab.tables.given import Columns
from meterlab.tables.limits import SWEEP_POINTS
from meterlab.units.conversion import STANDARD_ATMOSPHERE, conversion, parse_quantity, split_quantity

MOST_CASES = 1000  # each fluid and parameter value makes a meter of its own
_FORM = 'Write a range like "1 to 100 L/min, 20" (add "log" for even ratios), or a list like "1, 2, 5 L/min".'
_RANGE = re.compile(r"(?P<low>[^,]+?)\s+to\s+(?P<high>[^,]+?)\s*(?:,\s*(?P<count>\d+)?\s*(?P<log>log)?)?")


def _numbers(text: str) -> tuple[Array, str]:
    """The numbers of a range or a list, and their one unit."""
    match = _RANGE.fullmatch(text.strip())
    try:
        numbers, units = zip(
            *map(split_quantity, match.group("low", "high") if match else text.split(",")), strict=True
        )
    except InputError:
        raise InputError(f"this is no sweep. {_FORM}") from None
    if len(set(units) - {""}) > 1 or (any(units) and not units[-1]) or re.search(r"^[:.~-]|\bto\b", units[-1]):
        raise InputError(f"give one unit, after the last value. {_FORM}")
    if match is None:
        return np.array(numbers), units[-1]
    count = int(match["count"][:12] if match["count"] else 20)
    if not 2 <= count <= SWEEP_POINTS:
        raise InputError(f"a range takes from 2 to {SWEEP_POINTS:,} points.")
    if match["log"] and min(numbers) <= 0:
        raise InputError("a log range must lie above zero.")
    return (np.geomspace if match["log"] else np.linspace)(numbers[0], numbers[1], count), units[-1]


def read_span(text: str, unit: str) -> tuple[float, float]:
    """ "1 to 100 L/min" in SI."""
    numbers, own = _numbers(text)
    low, high = (parse_quantity(f"{number!r} {own}", unit) for number in (numbers.min().item(), numbers.max().item()))
    if not 0 < low < high:
        raise InputError('give two different values above zero, as in "1 to 100 L/min".')
    return low, high


def written_value(text: str) -> object:
    """A word from the command line as TOML would have given it."""
    if re.fullmatch(r"[-+]?\d+", text):
        return int(text)
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text, text)


@attrs.frozen(eq=False)
class Sweep:
    """Every combination of some columns, fluids and parameters. Flow or signal changes fastest."""

    columns: Mapping[str, Array]  # each one's own values, in SI
    fluids: Sequence[str | None] = (None,)
    parameters: Mapping[str, Sequence[tuple[Any, Any]]] = attrs.field(factory=dict)  # as written, and as shown
    units: Mapping[str, str] = attrs.field(factory=dict)
    gauge_over: float | None = None  # the atmosphere on which swept gauge pressures were stood

    @classmethod
    def of(
        cls,
        raw: Mapping[str, str],
        units: Mapping[str, str],
        model: MeterModel | None = None,
        atmosphere: float = STANDARD_ATMOSPHERE,
        place: Place | None = None,
    ) -> "Sweep":
        """Read a sweep. Without a place, it came from --sweep."""
        parts = [model, representation_of(model)] if model else []
        known = {name: each for part in parts for name, each in _dotted(type(part))}
        columns: dict[str, Array] = {}
        parameters, shown_units, gauge = {}, {}, False
        fluids: Sequence[str | None] = (None,)
        for key, text in raw.items():
            with located(place / key if place else f'--sweep "{key}={text}"'):
                if key == "fluid" and model:
                    fluids = [name.strip() for name in text.split(",")]
                elif key in known and key not in units:
                    parameters[key], shown_units[key] = _parameter_values(text, known[key])
                else:
                    name, values = _column_values(key, text, units, [*known, *(["fluid"] if model else [])], atmosphere)
                    columns[name] = values
                    gauge |= name == "pressure" and conversion(_numbers(text)[1], "Pa").gauge
        cases = len(fluids) * math.prod(map(len, parameters.values()))
        points = cases * math.prod(map(len, columns.values()))
        if points > SWEEP_POINTS or cases > MOST_CASES:
            raise InputError(
                f"the sweep has {points:,} points in {cases:,} cases of fluid and parameters, and the limits are "
                f"{SWEEP_POINTS:,} and {MOST_CASES:,}. Use fewer."
            )
        fastest = (*FLOWS, *(form.signal for form in declared(model).forms)) if model else ()
        order = sorted(columns, key=lambda name: (name in fastest, name not in CONDITIONS))
        ordered = {name: columns[name] for name in order}
        return cls(
            ordered,
            fluids,
            parameters,
            {**shown_units, **{name: units[name] for name in columns}},
            atmosphere if gauge else None,
        )

    def grid(self) -> Columns:
        """The swept columns, one row for each combination."""
        grids = np.meshgrid(*self.columns.values(), indexing="ij")
        columns = {name: grid.ravel() for name, grid in zip(self.columns, grids, strict=True)}
        if self.gauge_over is not None and "atmosphere" in columns:
            columns["pressure"] = columns["pressure"] - self.gauge_over + columns["atmosphere"]
        return columns

    def run(
        self,
        assembler: Assembler,
        meter: Installation,
        entry: MeterEntry,
        place: Place,
        evaluate: Callable[[Installation, Columns], Table],
    ) -> Table:
        """The results of every case, one after another, with the fluid and parameters in front."""
        tables, fluid = [], functools.cache(assembler.fluid)  # a fluid may have a file to read
        for values in itertools.product(*self.parameters.values()):
            chosen = dict(zip(self.parameters, values, strict=True))
            varied = meter
            if chosen:
                raw = entry.parameters
                for name, (written, _) in chosen.items():
                    raw = with_value(raw, name, written)
                with located(f"with {', '.join(f'{name} = {value[0]}' for name, value in chosen.items())}"):
                    varied = assembler.meter(meter.name, attrs.evolve(entry, parameters=raw), place, meter.fluid)
            for named in self.fluids:
                case = attrs.evolve(varied, extrapolate=meter.extrapolate, at=meter.at)
                table = evaluate(case if named is None else in_fluid(case, fluid(named)), self.grid())
                labels = {key: shown for key, (_, shown) in chosen.items()} | ({"fluid": named} if named else {})
                tables.append(attrs.evolve(table, columns=labels | table.columns, units={**self.units, **table.units}))
        return stacked(tables)

    @property
    def flow(self) -> str | None:
        """The flow that is swept, if one is."""
        return next((name for name in FLOWS if len(self.columns.get(name, ())) > 1), None)

    @property
    def cases(self) -> list[str]:
        """The columns of the result that tell one curve from another."""
        return [*self.parameters, *(["fluid"] if self.fluids[0] else []), *list(self.columns)[:-1]]


def _dotted(cls: type) -> Iterator[tuple[str, Parameter]]:
    for name, known in parameters_of(cls).items():
        if known.is_group:
            yield from ((f"{name}.{inner}", each) for inner, each in _dotted(known.type))
        else:
            yield name, known


def _column_values(
    key: str, text: str, units: Mapping[str, str], others: list[str], atmosphere: float
) -> tuple[str, Array]:
    try:
        numbers, unit = _numbers(text)
        name = resolve_name(key, unit, units)
    except InputError:
        if key in units or not (others and suggest(key, [*units, *others]).startswith("Did")):
            raise
        raise InputError(f'nothing named "{key}" can be swept here. {suggest(key, [*units, *others])}') from None
    parse_quantity(f"{numbers[-1]:g} {unit}", units[name])  # for its word on a missing or wrong unit
    return name, conversion(unit, units[name]).to_si(numbers, atmosphere)


def _parameter_values(text: str, known: Parameter) -> tuple[list[tuple[Any, Any]], str]:
    if known.type not in (float, int):
        words = [word.strip() for word in text.split(",")]
        return [(written_value(word), word) for word in words], ""
    numbers, unit = _numbers(text)
    si = known.unit if isinstance(known.unit, str) else ""
    if numbers.size > MOST_CASES:
        raise InputError(f"a parameter takes at most {MOST_CASES:,} values.")
    if unit or si:
        return [(f"{n!r} {unit}", parse_quantity(f"{n!r} {unit}", si)) for n in numbers.tolist()], si
    return [(int(n),) * 2 if known.type is int and n.is_integer() else (n, n) for n in numbers.tolist()], ""
