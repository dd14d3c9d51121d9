"""Parameters between their written form, with units, and their values in SI."""

import math
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs

from meterlab.catalog.catalog import Catalog
from meterlab.catalog.entries import FileEntry
from meterlab.catalog.strict import shown, structure
from meterlab.catalog.table_files import read_properties
from meterlab.errors import InputError, Place, PluginError, blamed, located, suggest
from meterlab.spec.component import declared
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import Given, Parameter, absent, build, check_bounds, held, is_literal, parameters_of
from meterlab.spec.representation import Representation
from meterlab.spec.table import Table
from meterlab.units.conversion import Conversion, Display, conversion, display, fits, parse_quantity, split_quantity

T = TypeVar("T")


@attrs.frozen(kw_only=True)
class _Series:
    values: tuple[float, ...]
    unit: str = ""


def read_quantity(raw: object, unit: str, place: Place | str) -> float:
    """A quantity in SI: text with its unit, or a bare number where no unit belongs."""
    if unit == "" and not (isinstance(raw, str) and raw.strip().endswith("%")):
        return structure(raw, float, place)
    with located(place):
        if isinstance(raw, bool) or not isinstance(raw, str | int | float):
            raise InputError(f'{shown(raw)} is not a quantity. Write one like "1 {display(unit, "metric").label}".')
        return parse_quantity(str(raw), unit)


def read_quantities(raw: object, unit: str, place: Place) -> tuple[float, ...]:
    """An array in SI: a list of quantities, or `{ values, unit }`."""
    if isinstance(raw, list):
        return tuple(read_quantity(each, unit, f"{place}[{index}]") for index, each in enumerate(raw))
    if not isinstance(raw, dict):
        raise InputError(f'{place}: {shown(raw)} is not an array. Write a list, or {{ values = [...], unit = "..." }}.')
    series = structure(raw, _Series, place)
    with located(place / "unit"):
        if unit and not series.unit:
            raise InputError(f'the values have no unit. Add one, such as unit = "{display(unit, "metric").label}".')
        convert = conversion(series.unit, unit)
    values = tuple(float(convert.to_si(value)) for value in series.values)
    if convert.curve and any(map(math.isnan, values)):
        raise InputError(f"{place}: a value {convert.curve.limit}.")
    return values


def read_given(cls: type, raw: object, place: Place, catalog: Catalog) -> dict[str, Any]:
    """The parameters that a table gives for a class, in SI. A group of them stays a mapping."""
    remaining = dict(structure(raw, dict[str, Any], place))
    described = parameters_of(cls)
    names = list(described)
    given: dict[str, Any] = {}
    for name, known in described.items():
        if known.type is Representation and name in remaining:
            beside = {key: value for key, value in remaining.items() if key not in described}
            given[name] = read_representation(remaining.pop(name), place / name, catalog, beside)
            names += parameters_of(type(given[name]))
    for key in remaining:
        if key not in names:
            unused = [name for name in names if name not in remaining | given]  # one that is given was not meant
            raise InputError(f"{place / key}: unknown parameter. {suggest(key, unused or names)}")
    defaults = {name: known.default for name, known in described.items() if known.default is not attrs.NOTHING}
    for name, known in described.items():
        if name in remaining:
            with located(place / name):
                unit = known.unit_for(defaults | given)
            given[name] = read_value(remaining[name], attrs.evolve(known, unit=unit), place / name, catalog)
    _check_base(remaining, given, place)
    return given


def _check_base(raw: Mapping[str, Any], given: Mapping[str, Any], place: Place) -> None:
    """A density on a scale such as °API holds at that scale's own temperature, and at no other base."""
    if isinstance(text := raw.get("base_density"), str) and isinstance(base := given.get("base_temperature"), float):
        curve = conversion(unit, "kg/m^3").curve if fits(unit := split_quantity(text)[1], "kg/m^3") else None
        if curve and curve.temperature and abs(curve.temperature - base) > 0.01:
            raise InputError(
                f'{place / "base_density"}: "{text}" is stated at 60 °F, which is not this base. Give it as a sample: '
                f'densities = ["{text}"], temperatures = ["60 degF"].'
            )


def read_forms(
    cls: type[MeterModel], raw: Mapping[str, Any], place: Place, catalog: Catalog
) -> list[tuple[type[MeterModel], dict[str, Any]]]:
    """Each form of a model that takes these parameters, with them in SI. There is at least one."""

    def chosen(form: type[MeterModel]) -> bool:
        choices = {name: known.type for name, known in parameters_of(form).items() if is_literal(known.type)}
        return all(raw[name] in typing.get_args(kind) for name, kind in choices.items() if name in raw)

    found, faults = [], []
    for form in list(filter(chosen, declared(cls).forms)) or declared(cls).forms:
        try:
            found.append((form, read_given(form, raw, place, catalog)))
        except InputError as error:
            faults.append(error)
    if not found:
        raise faults[0]
    return found


def read_value(raw: object, known: Parameter, place: Place, catalog: Catalog) -> Any:
    """One parameter, whose unit is settled."""
    value: Any
    if known.type is float:
        value = read_quantity(raw, known.unit_for({}), place)
    elif typing.get_origin(known.type) is tuple and typing.get_args(known.type)[0] is float:
        value = read_quantities(raw, known.unit_for({}), place)
    elif known.type is Table:
        value = read_properties(
            FileEntry(file=raw) if isinstance(raw, str) else structure(raw, FileEntry, place), place
        )
    elif known.is_group:
        value = read_given(known.type, raw, place, catalog)
    else:
        value = structure(raw, known.type, place)
    with located(place):
        check_bounds(known, value, _unit_written(raw, known) if known.type is float else None)
    return value


def _unit_written(raw: object, known: Parameter) -> Display | None:
    """The unit in which a number was given, if it is proportional to SI."""
    if not (isinstance(raw, str) and (si := known.unit_for({}))):
        return None
    convert = conversion(unit := split_quantity(raw)[1], si)
    return Display(unit, convert.scale) if convert == Conversion(convert.scale, bare=convert.bare) else None


def read_representation(
    raw: object, place: Place, catalog: Catalog, beside: Mapping[str, Any] | None = None
) -> Representation:
    """A representation by name or as a table. Its parameters may also stand `beside` it, among the model's."""
    own = {"name": raw} if isinstance(raw, str) else dict(structure(raw, dict[str, Any], place))
    if "name" not in own:
        raise InputError(f'{place}: the table needs the representation\'s name, as in {{ name = "...", ... }}.')
    name = structure(own.pop("name"), str, place / "name")
    with located(place):
        cls = catalog.representation(name).item
    borrowed = {key: value for key, value in (beside or {}).items() if key in parameters_of(cls)}
    for key in borrowed.keys() & own.keys():
        raise InputError(f"{place / key}: it is given here and beside the representation. Keep one.")
    outer = Place(place.file, place.key.rpartition(".")[0])
    return create(cls, read_given(cls, borrowed, outer, catalog) | read_given(cls, own, place, catalog), place)


def check_complete(cls: type, given: Given, place: Place | str, *, fitting: bool) -> None:
    """Refuse parameters that have no value and will get none."""
    lacking = {name: known for name, known in absent(cls, given) if known.default is attrs.NOTHING}
    if required := [name for name, known in lacking.items() if not known.fitted]:
        hint = f" `meterlab show {cls.name}` describes each." if hasattr(cls, "name") else ""
        raise InputError(f"{place}: {', '.join(required)} must be given.{hint}")
    if lacking and not fitting:
        raise InputError(
            f"{place}: there is no value for {', '.join(lacking)}. Give one, or give the meter `runs` to fit, "
            "or a `calibration` file from `meterlab fit`."
        )


def create(cls: type[T], given: Given, place: Place | str) -> T:
    """An instance, with every parameter settled."""
    check_complete(cls, given, place, fitting=False)
    with located(place), blamed(f"{cls.__module__}.{cls.__name__}"):
        return build(cls, given)


def made(cls: type[T], raw: object, place: Place, catalog: Catalog) -> T:
    """An instance, from a table of its parameters."""
    return create(cls, read_given(cls, raw, place, catalog), place)


def written(instance: object) -> dict[str, Any]:
    """An instance's parameters as a registry would give them, in SI and to the last bit."""
    return {known.name: _written(value, known, display(unit, "si").label) for known, value, unit in held(instance)}


def _written(value: Any, known: Parameter, unit: str) -> Any:
    if isinstance(value, Representation):
        return {"name": value.name, **written(value)}
    if known.is_group:
        return written(value)
    if known.type is float:
        return f"{float(value)!r} {unit}" if unit else float(value)
    if typing.get_origin(known.type) is tuple:
        if typing.get_args(known.type)[0] is not float:
            return list(value)
        numbers = [float(each) for each in value]
        return {"values": numbers, "unit": unit} if unit else numbers
    if known.type is int:
        return int(value)
    if not isinstance(value, str | int | bool):
        raise PluginError(f"the parameter {known.name} holds a {type(value).__name__}, which cannot be saved.")
    return value
