"""Where a table holds each quantity, and the way from the unit in which it is written to SI."""

import math
import re

import attrs

from meterlab.errors import InputError, located
from meterlab.tables.clocks.stamps import Stamps
from meterlab.tables.columns.claims import Claim
from meterlab.tables.columns.headers import name_words, split_header, words
from meterlab.tables.columns.transmitters import Scale, Span
from meterlab.units.conversion import Conversion, conversion, examples, fits
from meterlab.units.grammar import is_unit

_OF_SCALE = re.compile(r"(?i)%[ _]*(?:of )?(?:f\.?s|full|span|range)")


@attrs.frozen
class ColumnSource:
    """The header that holds a quantity, and the way from its unit to SI."""

    header: str
    conversion: Conversion
    stamps: Stamps | None = None
    span: Span | None = None  # of a transmitter
    unit: str = ""  # as it is written
    si: str = ""  # the SI unit of what `unit` measures
    units: str | None = None  # the header of a column that gives the unit row by row
    values: str | None = None  # if `header` is a tag: the header of the column that holds every tag's values

    @property
    def tag(self) -> str | None:
        """The tag whose rows hold the quantity, in a table in long form."""
        return self.header if self.values else None

    @property
    def column(self) -> str:
        """The header of the cells."""
        return self.values or self.header


@attrs.frozen
class Binding:
    """Where a table holds each quantity that was asked for, and what the user should know of that."""

    sources: dict[str, ColumnSource] = attrs.field(factory=dict)
    notes: tuple[str, ...] = ()
    time: ColumnSource | None = None  # by which readings are held and tags are matched, where that is needed


def _likely_unit(header: str, si: str) -> str:
    """The unit to propose for a column that has none."""
    said = " ".join(words(header)) if si == "s" else ""
    hints = {
        "ms": r"milli|\bms(?:ecs?)?\b",
        "us": r"micro|\busec",
        "min": r"\bmin(?:ute)?s?\b",
        "h": r"\b(?:hour|hr)s?\b",
    }
    return next((unit for unit, hint in hints.items() if re.search(hint, said)), examples(si)[0])


def _contradicts(own: Conversion, stated: Conversion) -> bool:
    """A plain psi or kPa may be declared gauge or absolute. Nothing else may change."""
    return not own.agrees_with(stated) or (own.gauge != stated.gauge and not stated.bare and not own.bare)


def _own_conversion(claim: Claim) -> Conversion | None:
    """What the header says, unless its bracket is a remark or its suffix may be a channel's letter."""
    if not claim.own or claim.own.isdigit() or (len(claim.own) == 1 and claim.suffix) or not is_unit(claim.own):
        return None
    return _referenced(claim, claim.own) if fits(claim.own, claim.si) else Conversion(math.nan)


def _referenced(claim: Claim, unit: str) -> Conversion:
    """A unit's conversion, minding a "gauge" or an "absolute" in the name."""
    found, said = conversion(unit, claim.si), name_words(claim.header)
    if claim.si == "Pa" and "gauge" in said and found.bare:
        return attrs.evolve(found, gauge=True, bare=False)
    return attrs.evolve(found, bare=False) if "absolute" in said or claim.name == "atmosphere" else found


def _transmitted(claim: Claim, scale: Scale) -> tuple[ColumnSource, list[str]]:
    own = claim.own if claim.own and is_unit(claim.own) else None
    with located(f'column "{claim.header}", read as {claim.name}'):
        if own and claim.stated and scale.settle(own, claim.si) != scale.settle(claim.stated, claim.si):
            raise InputError(f"it is in {own}, but it is mapped in {claim.stated}. Correct the header or the mapping.")
        found, span = scale.settle(claim.stated or own or "", claim.si)
    doubt = f'The range of "{claim.header}" is taken as absolute pressure. If it is gauge, give it in {scale.unit}g.'
    source = ColumnSource(claim.header, found, span=span, unit=span.unit, si=span.si)
    return source, [doubt] if found.bare and claim.name != "atmosphere" else []


def _totalised(claim: Claim) -> str | None:
    """The unit of a column that is given as a meter's signal, and whose header says that it is a mass or a volume."""
    if claim.own and claim.name in ("pulse_total", "indicated_mass_flow", "indicated_volume_flow"):
        return claim.own if any(fits(claim.own, si, rare=False) for si in ("kg", "m^3")) else None
    return None


def _other_reading(claim: Claim, mend: str) -> str:
    """What else a column whose unit does not fit may be."""
    if amount := _totalised(claim):
        mapped = f'--column "pulse_total={split_header(claim.header)[0]} [pulses]"'
        return f' If it is a running total, name the meter "1 pulses/{amount}" and give {mapped}.'
    return "" if claim.stated or is_unit(claim.unit) else f" If the bracket is not its unit, give that: {mend}."


def settle_unit(claim: Claim) -> tuple[ColumnSource, list[str]]:
    """The way from a claimed column to SI, and notes on what had to be assumed."""
    if claim.scale:
        return _transmitted(claim, claim.scale)
    name, header = claim.name, claim.header
    # A count's bracket may be a remark, as in (S/N: 2043), or the unit of a totaliser, which is then one pulse.
    remark = not claim.stated and ":" in claim.unit
    if not claim.si and (remark or (claim.stated == "pulses" and _totalised(claim))):
        claim = attrs.evolve(claim, own=None)
    if name == "error" and _OF_SCALE.search(header):
        raise InputError(
            f'"{header}" is in percent of full scale, and an error must be in percent of the reference flow. Give the '
            "meter's readings instead, or add a column of this error times full scale over the reference flow."
        )
    likely = "UNIT" if re.search(r"[%/°]", claim.own or "") else _likely_unit(header, claim.si)
    mend = f'--column "{name}={header} [{likely}]"'
    if claim.si and not claim.unit:
        raise InputError(
            f'"{header}" has no unit. Find out which it is in ({", ".join(examples(claim.si))} or another), and put '
            f"that in the header, in brackets, or give it, as in {mend}."
        )
    try:
        found = _referenced(claim, claim.unit)
    except InputError as error:
        raise InputError(f'column "{header}", read as {name}: {error}{_other_reading(claim, mend)}') from None
    if claim.stated and (own := _own_conversion(claim)):
        if _contradicts(own, found):
            raise InputError(
                f'"{header}" is in {claim.own}, but it is mapped to {name} in {claim.stated}. Correct the header or '
                "the mapping."
            )
        found = own if found.bare else found
    if found.gauge and name == "atmosphere":
        raise InputError(f'"{header}" is the atmosphere, which cannot be in a gauge unit. Give it as absolute.')
    notes = []
    if found.bare:
        notes.append(
            f'"{header}" is taken as absolute pressure. If it is gauge, say so: '
            f'--column "{name}={split_header(header)[0] if not claim.suffix else header} [{claim.unit}g]".'
        )
    if name == "density" and found.note:
        notes.append(f'"{header}": {found.note}')
    if claim.suffix and not claim.stated and len(claim.unit) == 1:
        notes.append(f'The unit of "{header}" is taken to be {claim.unit}, from the end of its name.')
    return ColumnSource(header, found, unit=claim.unit, si=claim.si), notes
