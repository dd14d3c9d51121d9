"""Transmitters: a column of current, voltage or counts that stands for a quantity along a straight line."""

import math
import re
from collections.abc import Mapping

import attrs

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.flags import Flag
from meterlab.units.conversion import Conversion, conversion, examples, fits, no_unit, split_quantity

_END = r"[-+−]?\.?\d.{0,40}?"
_SCALE = re.compile(rf",\s*({_END})\s+to\s+({_END})\s+as\s+({_END})\s+to\s+({_END})\s*$")
_EXAMPLE = '{ header = "AI0 [mA]", from = ["4 mA", "20 mA"], to = ["0 L/min", "400 L/min"] }'
_SIGNALS = ("A", "V", "Hz", "ohm", "")
# NAMUR NE 43, in mA of a loop of 4 to 20 mA.
_FAILED, _MEASURING = (3.6, 21.0), (3.8, 20.5)
_ROUNDING = 1e-6  # mA, so that 3.6 is a failure in any unit, and in single precision


@attrs.frozen
class Span:
    """The signals at the two ends of a transmitter's range, in the unit of its column."""

    low: float
    high: float
    unit: str
    si: str
    live_zero: bool  # 4 to 20 mA, or the voltage that it makes across a resistor

    def flags(self, name: str, signal: Array) -> dict[Flag, Mask]:
        """The rows in which the transmitter has failed, and those in which it is at the end of its travel."""
        current = 4 + 16 * (signal - self.low) / (self.high - self.low)
        failed = ((current <= _FAILED[0] + _ROUNDING) | (current >= _FAILED[1] - _ROUNDING)) & self.live_zero
        beyond = (current < _MEASURING[0] - _ROUNDING) | (current > _MEASURING[1] + _ROUNDING)
        failure = f"the transmitter of {name} signals a failure (3.6 mA or less, or 21 mA or more)"
        return {
            Flag(f"failed_{name}", failure, "blank"): failed,
            Flag(f"saturated_{name}", f"the transmitter of {name} is beyond its range"): beyond & ~failed,
        }


@attrs.frozen
class Scale:
    """Two signals and the values that they stand for, as the user wrote them."""

    signals: tuple[str, str]
    values: tuple[str, str]

    @property
    def unit(self) -> str:
        """The unit of the values."""
        return _ends(self.values)[1][1]

    def settle(self, unit: str, si: str) -> tuple[Conversion, Span]:
        """The way to `si` from a column in `unit`. A column with no unit is in that of the signals."""
        signals, values = _ends(self.signals), _ends(self.values)
        unit = unit or signals[1][1]
        kind = next((each for each in _SIGNALS if fits(unit, each)), None)
        low, high = (_in_unit(*end, unit, kind) for end in signals)
        if si and not self.unit:
            raise no_unit(self.values[1], si)
        ways = [conversion(own, si) for _, own in values]
        first, last = (way.to_si(number, 0.0) for way, (number, _) in zip(ways, values, strict=True))
        if low == high or first == last:
            raise InputError("the two ends of the transmitter's range are the same. Give its lowest and its highest.")
        if any(way.curve for way in ways):
            raise InputError(f"a range in {self.unit} is no straight line in SI. Give it in {examples(si)[0]}.")
        if ways[0].gauge != ways[1].gauge:
            raise InputError("one end of the transmitter's range is gauge and the other absolute. Give both alike.")
        slope = (last - first) / (high - low)
        low_end, high_end = sorted((low, high))
        span = Span(low_end, high_end, unit, kind or "", kind in ("A", "V") and math.isclose(5 * low_end, high_end))
        return attrs.evolve(ways[1], scale=slope, offset=first - slope * low), span


def _ends(texts: tuple[str, str]) -> tuple[tuple[float, str], tuple[float, str]]:
    """The numbers and units of a range. In "4 to 20 mA" the unit is that of both."""
    (low, own), (high, unit) = map(split_quantity, texts)
    return (low, own or unit), (high, unit)


def _in_unit(number: float, own: str, unit: str, kind: str | None) -> float:
    if own == unit or not own:
        return number
    if kind is None or not fits(own, kind):
        raise InputError(f"the column is in {unit}, and the transmitter's signal in {own}. Give both in one unit.")
    return number * conversion(own, kind).scale / conversion(unit, kind).scale


def split_scale(spec: str) -> tuple[str, Scale | None]:
    """The header and the scale of a mapping such as "AI0 [mA], 4 to 20 mA as 0 to 400 L/min"."""
    if not (match := _SCALE.search(spec)):
        return spec, None
    return spec[: match.start()], Scale((match[1], match[2]), (match[3], match[4]))


def scaled(entry: object) -> str:
    """The mapping that a registry's table of `header`, `from` and `to` stands for."""
    if (
        not isinstance(entry, Mapping)
        or entry.keys() != {"header", "from", "to"}
        or not isinstance(entry["header"], str)
    ):
        raise InputError(f"give a header in quotes, or a transmitter as {_EXAMPLE}.")
    for key in ("from", "to"):
        if not isinstance(entry[key], list | tuple) or len(entry[key]) != 2:
            raise InputError(f"`{key}` needs the two ends of the range, as in {_EXAMPLE}.")
    ends = [" ".join(map(str, split_quantity(str(end)))).strip() for end in (*entry["from"], *entry["to"])]
    return "{}, {} to {} as {} to {}".format(entry["header"], *ends)
