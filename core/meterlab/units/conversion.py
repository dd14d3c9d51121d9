"""From the units that people write to SI, and back."""

import math
import re
from functools import lru_cache
from numbers import Real
from typing import Literal, TypeAlias, TypeVar, cast

import attrs
import numpy as np

from meterlab.errors import InputError, located
from meterlab.numerics.arrays import Array
from meterlab.units.grammar import as_force, count_power, meanings, split_reference, tidy
from meterlab.units.measure import Measure
from meterlab.units.scales import INVERSE, Scale, scale_named
from meterlab.units.standard import split_standard
from meterlab.units.vocabulary import CELSIUS, FAHRENHEIT

System: TypeAlias = Literal["si", "metric", "us"]
Values = TypeVar("Values", float, Array)

STANDARD_ATMOSPHERE = 101_325.0  # Pa

# SI unit: how the metric and US systems show it.
_SHOWN = {
    "m^3/s": ("L/min", "gal/min"),
    "base_m^3/s": ("L/min", "gal/min"),
    "kg/s": ("kg/h", "lb/h"),
    "K": ("degC", "degF"),
    "delta_K": ("degC", "degF"),
    "Pa": ("bar", "psi"),
    "delta_Pa": ("bar", "psi"),
    "m^2/s": ("cSt", "cSt"),
    "Pa*s": ("cP", "cP"),
    "kg/m^3": ("kg/m^3", "lb/gal"),
    "pulses/m^3": ("pulses/L", "pulses/gal"),
    "pulses/kg": ("pulses/kg", "pulses/lb"),
    "m": ("mm", "in"),
    "m/s": ("m/s", "ft/s"),
    "m^3": ("L", "gal"),
    "base_m^3": ("L", "gal"),
    "kg": ("kg", "lb"),
    "1/K": ("1/degC", "1/degF"),
    "1/Pa": ("1/bar", "1/psi"),
    "J/kg": ("MJ/kg", "Btu/lb"),
    "Hz/(m^2/s)": ("Hz/cSt", "Hz/cSt"),
}
_EXAMPLES = {
    "Pa": ("psia", "psig", "bara", "kPa"),
    "Hz": ("Hz", "kHz", "rpm"),
    "s": ("s", "ms", "min", "h"),
    "rad": ("deg", "rad"),
    "rad/s": ("rad/s", "rpm"),
}
_ZEROS = {
    **dict.fromkeys(CELSIUS.lower().split(), 273.15),
    **dict.fromkeys(FAHRENHEIT.lower().split(), 459.67 * 5 / 9),
}
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL | re.ASCII)


@attrs.frozen
class Conversion:
    """SI = value × scale + offset, and the atmosphere on top if the unit is a gauge pressure.

    `bare` marks a pressure that says neither gauge nor absolute. It is taken as absolute. `standard` marks a volume
    at standard conditions, such as Nm3. A unit that is not proportional to SI has a `curve`, which is applied first.
    """

    scale: float = 1.0
    offset: float = 0.0
    gauge: bool = False
    bare: bool = False
    standard: bool = False
    curve: Scale | None = None

    @property
    def note(self) -> str:
        """What to tell a user who gives a live reading in this unit, if anything."""
        return self.curve.note if self.curve else ""

    def agrees_with(self, other: "Conversion") -> bool:
        """Whether both give the same numbers, leaving aside whether a pressure is gauge."""
        same = math.isclose(self.scale, other.scale) and math.isclose(self.offset, other.offset)
        return same and self.curve == other.curve

    def to_si(self, values: Values, atmosphere: float | Values = STANDARD_ATMOSPHERE) -> Values:
        """The values in SI. One that lies off its curve is NaN."""
        if self.curve:
            curved = self.curve.apply(np.asarray(values, dtype=np.float64))
            values = cast("Values", curved if np.ndim(values) else float(curved))
        result = values * self.scale
        if self.offset:
            result += self.offset
        if self.gauge:
            result += atmosphere
        return result


@attrs.frozen
class Display:
    """The unit in which a quantity is shown."""

    label: str
    scale: float = 1.0
    offset: float = 0.0

    def from_si(self, values: Values) -> Values:
        """The values in this unit."""
        if self.offset:
            return (values - self.offset) / self.scale
        return values if self.scale == 1 else values / self.scale


def as_difference(unit: str) -> str:
    """The unit of an uncertainty or a step in a quantity of this unit."""
    return f"delta_{unit}" if unit in ("K", "Pa") else unit


def _plain(si: str) -> str:
    """An SI unit without the word that says how it is used: a difference, or a volume at base conditions."""
    return si.removeprefix("delta_").removeprefix("base_")


def examples(si: str) -> tuple[str, ...]:
    """A few units that fit, the likeliest first."""
    return _EXAMPLES.get(si) or tuple(dict.fromkeys((*_SHOWN.get(si, ()), _plain(si))))


def no_unit(number: str, si: str, *others: str) -> InputError:
    """The error for a bare number. It offers a choice, since advice to add one unit would be a guess at the value."""
    *first, last = (f'"{number} {unit}"' for unit in dict.fromkeys((*examples(si), _plain(si), *others)))
    choice = f"{', '.join(first)} or {last}, whichever you mean" if first else last
    return InputError(f"{number} has no unit. Write it as {choice}.")


def _advice(si: str) -> str:
    return f"Use a unit such as {', '.join(examples(si))}." if si else "Give a plain number."


def _scale(unit: str, text: str, si: str, rare: bool) -> float:
    """The size of a unit in `si`. Its letter case is trusted first, and rare words come last."""
    own = tidy(si.removeprefix("base_"))
    targets = meanings(own, any_case=False) or meanings(own, any_case=False, rare=rare)
    known: list[Measure] = []
    for any_case, ask in ((False, False), (True, False), (True, True), (False, True)):
        if not targets or (ask and not rare):
            break
        found = meanings(text, any_case=any_case, rare=ask)
        sizes = [each.size / targets[0].size for each in found if each.powers == targets[0].powers]
        if sizes and not math.isclose(min(sizes), max(sizes)):
            raise InputError(f'"{unit}" could be milli or mega. Mind the letter case: mPa or MPa, mL or m^3.')
        if sizes:
            tidier = float(f"{sizes[0]:.12g}")  # 1000, not 999.9999999999999
            return tidier if math.isclose(tidier, sizes[0], rel_tol=2e-15) else sizes[0]
        known += found
        if known and any_case and si in (*_SHOWN, *_EXAMPLES, ""):
            break
    if not known or not targets:
        raise InputError(f'"{unit}" is not a known unit. {_advice(si)}')
    turns = any(base == "[angle]" for each in (known[0], targets[0]) for base, _ in each.powers)
    raise InputError(
        f'"{unit}" cannot be converted to {_plain(si) or "a pure number"}'
        f"{' (radians are not cycles or pulses)' if turns else ''}. {_advice(si)}"
    )


@lru_cache(maxsize=1024)
def conversion(unit: str, si: str, *, rare: bool = True) -> Conversion:
    """How to bring values in `unit` to the SI unit `si`. Without `rare`, only the common units are known."""
    if unit.strip() == si:
        return Conversion(bare=si == "Pa")
    text, standard = split_standard(tidy(unit))
    if standard and not si.startswith("base_"):
        raise InputError(
            f'"{unit}" is a volume at standard conditions, which is not the volume that passes the meter. Give the '
            "actual volume, or the mass, which is the standard volume times the density at those conditions. A column "
            "of such flows is named base_volume_flow, and needs a fluid that has a `base`."
        )
    if (curve := scale_named(text)) and curve.si == si:
        return Conversion(curve=curve)
    if curve:
        raise InputError(f'"{unit}" cannot be converted to {_plain(si) or "a pure number"}. {_advice(si)}')
    text, reference = split_reference(as_force(text) if _plain(si) in ("Pa", "N*m") else text, rare=rare)
    if not text and si:
        raise InputError(f"the unit is missing. {_advice(si)}")
    if count_power(text) * count_power(tidy(si)) == -1:
        return Conversion(_scale(unit, f"1/({text})", si, rare), curve=INVERSE)
    scale = _scale(unit, text, si, rare)
    if si in ("K", "Pa") and (reference == "d" or text.lower().startswith("delta_")):
        raise InputError(f'"{unit}" is a difference, and a level is needed. {_advice(si)}')
    if si == "K" and not text.isalpha():
        raise InputError(f'"{unit}" is not a temperature scale. {_advice(si)}')
    if si == "Pa":
        return Conversion(scale, gauge=reference == "g", bare=not reference)
    if si.lower() in ("k", *_ZEROS):
        zero = _ZEROS.get(text.lower(), 0.0) - _ZEROS.get(si.lower(), 0.0)
        return Conversion(scale, zero / meanings(si)[0].size)
    return Conversion(scale, standard=standard)


@lru_cache(maxsize=1024)
def fits(unit: str, si: str, *, rare: bool = True) -> bool:
    """Whether `unit` measures what `si` does."""
    try:
        conversion(unit, si, rare=rare)
    except InputError:
        return False
    return True


def split_quantity(text: str) -> tuple[float, str]:
    """The number and the unit of a text such as "25 mm". The unit may be empty."""
    shown = text if len(text) < 60 else text[:57] + "..."
    if not (match := _QUANTITY.fullmatch(" ".join(text.replace("−", "-").split()))):
        raise InputError(f'"{shown}" does not start with a number. Write a number and its unit, such as "25 mm".')
    value, unit = float(match[1]), match[2]
    if re.match(r"[,.']\d|\d\d", unit):
        raise InputError(f'"{shown}" is ambiguous. Write the number with a decimal point and no thousands separator.')
    if not math.isfinite(value):
        raise InputError(f'"{shown}" is too large to be a number.')
    return value, unit


def parse_quantity(text: str, si: str) -> float:
    """A text such as "25 mm" in the SI unit `si`. A gauge pressure stands on the standard atmosphere."""
    value, unit = split_quantity(text)
    if si and not unit:
        raise no_unit(text.strip(), si)
    convert = conversion(unit, si)
    if not math.isfinite(result := convert.to_si(value)):
        raise InputError(f'"{text}" {convert.curve.limit if convert.curve else "is too large to be a number"}.')
    return result


def display(si: str, system: System) -> Display:
    """How a system of units shows a quantity whose SI unit is `si`."""
    if system == "si" or si not in _SHOWN:
        return Display(_plain(si))
    label = _SHOWN[si][system == "us"]
    back = conversion(label, si)
    return Display(label, back.scale, back.offset)


def optional_quantity(key: str, value: float | str | None, si: str) -> float | None:
    """The value of an option or a keyword in SI: text with its unit, a number that is in SI already, or nothing."""
    with located(key):
        return value if value is None or isinstance(value, Real) else parse_quantity(str(value), si)
