"""Parameters: the attrs fields of a model, correlation or representation, with their units."""

import functools
import re
import types
import typing
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias, TypeVar

import attrs
import numpy as np

from meterlab.errors import InputError, located
from meterlab.units.conversion import Display, display

T = TypeVar("T")
Given: TypeAlias = Mapping[str, Any]
_KEY = "meterlab"


@attrs.frozen(kw_only=True)
class Parameter:
    """What is known of one field."""

    unit: str | Callable[[Given], str] = ""
    start: float | tuple[float, ...] | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)
    positive: bool = False
    fitted: bool = False
    doc: str = ""
    name: str = ""
    type: Any = None  # the annotation, less any `| None`
    default: Any = attrs.field(factory=lambda: attrs.NOTHING)

    def unit_for(self, given: Given) -> str:
        """The SI unit, which may depend on the parameters declared before this one."""
        return self.unit if isinstance(self.unit, str) else self.unit(given)

    @property
    def is_group(self) -> bool:
        """Whether the field holds a table of further parameters."""
        return attrs.has(self.type) and any(_KEY in field.metadata for field in attrs.fields(self.type))


def parameter(
    unit: str | Callable[[Given], str] = "",
    *,
    default: Any = attrs.NOTHING,
    start: float | tuple[float, ...] | None = None,
    bounds: tuple[float, float] = (-np.inf, np.inf),
    positive: bool = False,
    fitted: bool = False,
    doc: str = "",
) -> Any:
    """Declare a field that users set in the registry.

    unit: its SI unit, or a function that gives it from the values of the fields declared before it.
    default: a true default, used when the field is neither given nor fitted.
    start: marks the field as given or fitted, and starts the fit. It is never used as a result.
    bounds: the least and greatest value, given or fitted. `positive` also refuses zero.
    fitted: marks the field as one that the model's own `fit` finds, with no start.
    doc: one line for `meterlab show`.

    The annotation may be float, int, bool, str, a Literal, tuple[float, ...], Representation, Table (a file
    that the core reads) or an attrs class of further parameters, each with or without `| None`.
    """
    fitted = fitted or start is not None
    known = Parameter(unit=unit, start=start, bounds=bounds, positive=positive, fitted=fitted, doc=doc)
    return attrs.field(default=default, metadata={_KEY: known}, validator=_check_value)


def _check_value(instance: Any, field: "attrs.Attribute[Any]", value: object) -> None:
    known = attrs.evolve(field.metadata[_KEY], name=field.name)
    cls: type = type(instance)
    if isinstance(value, str) and re.match(r"[-+]?\.?\d", value) and _parameters_of(cls)[field.name].type is float:
        unit = known.unit if isinstance(known.unit, str) else "SI UNIT"
        raise InputError(
            f'{field.name} is the text "{value}", and a class takes numbers in SI. Write the number, or '
            f'meterlab.parse_quantity("{value}", "{unit}").'
        )
    check_bounds(known, value)


def check_bounds(known: Parameter, value: object, written: Display | None = None) -> None:
    """Refuse a number, or any of a tuple of numbers, that the bounds exclude. `written` is the user's unit."""
    low, high = known.bounds

    def said(number: float) -> str:
        shown = written or display(known.unit if isinstance(known.unit, str) else "", "si")
        return f"{shown.from_si(number):g} {shown.label}".rstrip()

    for number in value if isinstance(value, tuple) else (value,):
        if not isinstance(number, int | float):
            continue
        if known.positive and not number > 0:
            raise InputError(f"{known.name} is {said(number)}, and must be above zero.")
        if number < low or number > high:
            rule = f"at least {said(low)}" if number < low else f"at most {said(high)}"
            raise InputError(f"{known.name} is {said(number)}, and must be {rule}.")


def parameters_of(cls: type) -> dict[str, Parameter]:
    """A class's parameters, in the order declared. A plain attrs field is a parameter with no unit."""
    return dict(_parameters_of(cls))


@functools.lru_cache(maxsize=256)
def _parameters_of(cls: type) -> dict[str, Parameter]:
    if not attrs.has(cls):
        return {}
    hints = typing.get_type_hints(cls)
    found = {}
    for field in attrs.fields(cls):
        if field.init:
            known = field.metadata.get(_KEY, Parameter())
            kind = without_none(hints.get(field.name, float))
            found[field.name] = attrs.evolve(known, name=field.name, type=kind, default=field.default)
    return found


def without_none(annotation: Any) -> Any:
    """X for `X | None`, and any other annotation as it is."""
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        members = [member for member in typing.get_args(annotation) if member is not type(None)]
        if len(members) == 1:
            return members[0]
    return annotation


def is_literal(annotation: Any) -> bool:
    """Whether an annotation lists its choices."""
    origin: object = typing.get_origin(annotation)
    return origin is typing.Literal


def absent(cls: type, given: Given) -> Iterator[tuple[str, Parameter]]:
    """The dotted name and description of each parameter that is not given."""
    for name, known in parameters_of(cls).items():
        value = given.get(name, {} if known.is_group and known.default is attrs.NOTHING else None)
        if known.is_group and isinstance(value, Mapping):
            yield from ((f"{name}.{inner}", each) for inner, each in absent(known.type, value))
        elif name not in given:
            yield name, known


def with_value(given: Given, dotted: str, value: object) -> dict[str, Any]:
    """Given values with one more, named like "bore" or "upstream.static_drag"."""
    name, _, rest = dotted.partition(".")
    return {**given, name: with_value(given.get(name, {}), rest, value) if rest else value}


def held(instance: object) -> Iterator[tuple[Parameter, Any, str]]:
    """Each parameter that has a value, with that value and its SI unit."""
    described = parameters_of(type(instance))
    values = {name: getattr(instance, name) for name in described}
    for name, known in described.items():
        if values[name] is not None:
            yield known, values[name], known.unit_for(values)


def build(cls: type[T], given: Given) -> T:
    """An instance from given values, in which a group of parameters may still be a mapping."""
    values = dict(given)
    for name, known in parameters_of(cls).items():
        if known.is_group and isinstance(values.get(name), Mapping):
            with located(name):
                values[name] = build(known.type, values[name])
    try:
        return cls(**values)
    except InputError:
        raise
    except ValueError as error:  # an attrs validator's
        raise InputError(str(error.args[0] if error.args else error)) from error


def _split(label: str) -> tuple[str, int | None, str]:
    """ "a[1]" and "a.b" as field, index and remainder."""
    match = re.fullmatch(r"(\w+)(?:\[(\d+)\])?(?:\.(.+))?", label)
    if not match:
        raise InputError(f'"{label}" does not name a parameter.')
    return match[1], None if match[2] is None else int(match[2]), match[3] or ""


def look_up(instance: object, label: str) -> tuple[float, str]:
    """The value and SI unit of a number named like "bore", "turbulent_drag[1]" or "upstream.static_drag"."""
    name, index, rest = _split(label)
    value = getattr(instance, name)
    if rest:
        return look_up(value, rest)
    described = parameters_of(type(instance))
    unit = described[name].unit_for({each: getattr(instance, each) for each in described})
    return float(value if index is None else value[index]), unit


def replace(instance: T, changes: Mapping[str, float]) -> T:
    """A copy with new values for numbers named as in `look_up`."""
    values: dict[str, Any] = {}
    inner: dict[str, dict[str, float]] = {}
    for label, number in changes.items():
        name, index, rest = _split(label)
        if rest:
            inner.setdefault(name, {})[rest] = number
        elif index is None:
            values[name] = number
        else:
            old = values.get(name, getattr(instance, name))
            values[name] = (*old[:index], number, *old[index + 1 :])
    values |= {name: replace(getattr(instance, name), each) for name, each in inner.items()}
    return typing.cast(T, attrs.evolve(typing.cast(Any, instance), **values))
