"""The likely meaning of headers that are not understood. A guess is only ever shown, and never used."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array
from meterlab.tables.columns.claims import claims, unambiguous
from meterlab.tables.columns.headers import name_words, recognise, split_header, suffixes, without_count, words
from meterlab.tables.given import is_among, rivals
from meterlab.units.conversion import examples, fits

if TYPE_CHECKING:
    from meterlab.tables.reading import TableReader

_REGISTER = r"^(?:meter|indicat\w+|display\w*|[dmu]ut) (?:total|volume|mass|weight)"
# Words that hint at a quantity, the more telling first. Tags follow ISA's letters, as TT101 does.
_HINTS = {
    "kinematic_viscosity": r"viscosity|visko|\b(?:nu|ν|cst)\b",
    "dynamic_viscosity": r"viscosity|visko|\b(?:mu|μ|cp)\b",
    "density": r"density|dichte|\b(?:rho|ρ|sg)\b",
    "temperature": r"temperat|\bt[te]?\d*\b",
    "pressure_drop": r"\b(?:[dδ]p|pdt)\d*\b|differential|drop",
    "pressure": r"pressure|druck|\bpt?\d*\b",
    "k_factor": r"\bk\b|kfactor",
    "frequency": r"frequen|\b(?:f|hz)\d*\b",
    **dict.fromkeys(("indicated_volume", "indicated_mass"), _REGISTER),
    "pulse_total": r"total|cumul|counter",
    "pulses": r"pulse|count|crossing",
    "time": r"time|\bsec",
    "duration": r"time|duration|\bsec",
    "indicated_volume_flow": r"indicat|reading|display|\b[dmu]ut\b",
    "indicated_mass_flow": r"indicat|reading|display|\b[dmu]ut\b",
    "volume_flow": r"flow|rate|durchfluss|reference|master|\b(?:q|gpm|lpm)\d*\b",
    "mass_flow": r"flow|rate|durchfluss|reference|master|\bmdot\b",
    "volume": r"volume",
    "mass": r"mass|weight",
}
_FLOW_TAG = re.compile(r"\bf[tqe]\d*\b|flow|meter|turbine")
_REPEAT = re.compile(r"\b(?:k|run|rep|repeat|trial|test|pass) ?\d")
_LABEL = re.compile(r"(?:run|point|test|set ?point|repeat|index|row|no|nr|id|n|#)(?: (?:no|nr|number|id|#))?")
# The unit to propose, by the size of the values: the first whose bound their median is under.
_BY_SIZE = {
    "m^3/s": ((0.2, "m^3/s"), (np.inf, "L/min")),
    "K": ((55, "degC"), (230, "degF"), (np.inf, "K")),
    "m^2/s": ((0.01, "m^2/s"), (np.inf, "cSt")),
    "Pa*s": ((0.1, "Pa*s"), (np.inf, "cP")),
    "Pa": ((80, "barg"), (2e4, "kPa"), (np.inf, "Pa")),
}
_BESIDE_FAHRENHEIT = {"L/min": "gal/min", "barg": "psig", "kPa": "psig"}


class HeadersError(InputError):
    """Headers that are not understood, and the likely mapping. The command line ends `complaint` in its own way."""

    def __init__(self, complaint: str, mapping: Mapping[str, str]) -> None:
        super().__init__(complaint, mapping)
        self.complaint, self.mapping = complaint, mapping

    def __str__(self) -> str:
        return f"{self.complaint}\n\n  columns={dict(self.mapping)!r}"


def misunderstood(
    reader: "TableReader",
    wanted: Mapping[str, str],
    mapping: Mapping[str, str],
    signals: Sequence[str],
    works: Callable[[Mapping[str, str]], bool],
    cause: InputError,
) -> InputError:
    """The error for a table that cannot be read for `cause`: with a mapping, if a likely one `works`."""
    try:
        unknown, likely = _likely_mapping(reader, wanted, mapping, signals)
    except InputError:
        return cause
    listed = ", ".join(f'"{header}"' for header in unknown[:30]) + ", ..." * (len(unknown) > 30)
    said = f"these headers are not understood: {listed}" if unknown[1:] else f"the header {listed} is not understood"
    if likely == mapping or not works(likely):
        loop = _loop_advice(unknown, wanted, signals)
        return InputError(f"{cause} Note that {said}.{loop}") if unknown and "--column" in str(cause) else cause
    for name in likely.keys() - mapping.keys():
        if (repeats := _repeats(reader.find(likely[name]) or "", unknown))[1:]:
            return InputError(
                f'{reader.path}: "{repeats[0]}" to "{repeats[-1]}" look like repeats side by side, and a mapping would '
                f"use only one of them. Give each run a row of its own, with one column for {name}."
            )
    return HeadersError(
        f'{reader.path}: {said}. A column needs a known name and a unit, as in "Frequency (Hz)", or else a mapping. '
        "The likely one is below. It is a guess, so check each column and each unit before you use it:",
        likely,
    )


def _repeats(header: str, headers: Sequence[str]) -> list[str]:
    """The headers that differ from this one only in the number of a run."""
    alike = [each for each in headers if re.sub(r"\d", "", each) == re.sub(r"\d", "", header)]
    return alike if _REPEAT.search(" ".join(name_words(header))) else []


def _loop_advice(headers: Sequence[str], wanted: Mapping[str, str], signals: Sequence[str]) -> str:
    """How to map a column of current. Nothing in the table tells its range."""
    for header in (each for each in headers if _own_unit(each, "A")):
        hinted = [name for name in _hinted(header, wanted) if not name.endswith("_flow")]
        name = (*hinted, *(each for each in signals if each.startswith("indicated_")), *signals)[0]
        unit = examples(wanted[name])[0] if wanted[name] else ""
        return (
            f' If "{header}" is a 4 to 20 mA loop, give the two ends of its range in place of LOW and HIGH, in any '
            f'unit: --column "{name}={header}, 4 to 20 mA as LOW to HIGH {unit}".'
        )
    return ""


def _likely_mapping(
    reader: "TableReader", wanted: Mapping[str, str], mapping: Mapping[str, str], signals: Sequence[str]
) -> tuple[list[str], dict[str, str]]:
    """The headers of readings that are not understood, and `mapping` with a guess for as many of them as allow one."""
    taken = {reader.find(spec) for spec in mapping.values()}
    known: dict[str, str] = dict(mapping)
    unknown, guessed = [], {}
    for header in (each for each in reader.headers if each not in taken):
        name = _understood(reader, header, wanted)
        if name is not None and name not in known:
            known[name] = header
            continue
        unknown.append(header)
        if name is not None and name not in mapping:  # of two that say the same, the first
            guessed[name] = unambiguous(known[name], reader.headers)
    numbers = {header: values for header in reader.headers if (values := reader.sample(header)).size}
    free = [header for header in unknown if header in numbers and not _LABEL.fullmatch(" ".join(words(header)))]
    listed = [header for header in unknown if header in free or _understood(reader, header, wanted)]

    def take(name: str, header: str) -> None:
        """Guess that a header holds a quantity: in its own unit if it shows one, and else by the size of its values."""
        own = _own_unit(header, wanted[name])
        if wanted[name] and not own and _states_unit(header):  # a guess must never displace it
            return
        size = float(np.nanmedian(np.abs(numbers[header])))
        unit = next((each for bound, each in _BY_SIZE.get(wanted[name], ()) if size < bound), None)
        if any(re.search(r"(?:deg ?|°)F", spec) for spec in known.values()):
            unit = _BESIDE_FAHRENHEIT.get(unit or "", unit)
        stem = unambiguous(header, reader.headers)
        unit = own or unit or (examples(wanted[name])[0] if wanted[name] else "")
        known[name] = guessed[name] = f"{stem} [{unit}]" if unit and unit != split_header(header)[1] else stem
        free.remove(header)

    # Temperatures go first, since one in °F suggests US units for the rest. A speed in rpm is likelier an engine's.
    for header in sorted(free, key=lambda each: (_hinted(each, wanted) != ["temperature"], "rpm" in words(each))):
        if name := next((each for each in _hinted(header, wanted) if not is_among(each, known)), None):
            take(name, header)
    flow = next((reader.find(known[name]) for name in rivals("volume_flow") if name in known), None)
    if known.keys().isdisjoint((*signals, "pulses", "pulse_total", "k_factor")):
        if flow in numbers:  # a meter's signal follows the flow
            likely = [header for header in free if _follows(numbers[header], numbers[flow or ""])]
        else:
            likely = [header for header in free if _FLOW_TAG.search(" ".join(words(header))) or not free[1:]]
        for header in likely[:1]:
            take(next((each for each in signals if _own_unit(header, wanted[each])), signals[0]), header)
    return listed, {**mapping, **guessed}


def _understood(reader: "TableReader", header: str, wanted: Mapping[str, str]) -> str | None:
    """The quantity that a header gives with no mapping, if there is one."""
    with suppress(InputError):
        for claim in claims([header], wanted, {}):
            reader.bind({claim.name: claim.si}, {claim.name: unambiguous(header, reader.headers)})
            return claim.name
    return None


def _own_unit(header: str, si: str) -> str | None:
    header = without_count(header)
    units = (split_header(header)[1], *(tail for _, tail in suffixes(header)), header)
    return next((unit for unit in units if unit and si and fits(unit, si, rare=False) and len(header) > 1), None)


def _states_unit(header: str) -> bool:
    """Whether a header has what may be a unit, known or not."""
    header = without_count(header)
    bracket = split_header(header)[1]
    tails = [tail for _, tail in suffixes(header) if len(tail) > 1 and tail.lower() != "in"]  # as in "Temp in"
    return bool(tails or "%" in header or (bracket and not bracket.isdigit()))


def _hinted(header: str, wanted: Mapping[str, str]) -> list[str]:
    """The quantities that a header may hold, the likeliest first."""
    text, unit = " ".join(name_words(header)), split_header(header)[1]
    names = [*recognise(header, wanted)[0], *(name for name, hint in _HINTS.items() if re.search(hint, text))]
    names = [name for name in names if name in wanted]
    later = [name for name in _HINTS if name in wanted and not name.startswith(("indicated", "pressure_drop"))]
    if fitting := [name for name in (*names, *later) if _own_unit(header, wanted[name])]:
        return fitting[:1]
    return [] if unit and any(fits(unit, si, rare=False) for si in wanted.values() if si) else names[:1]


def _follows(values: Array, flow: Array) -> bool:
    both = np.isfinite(values + flow)
    values, flow = values[both], flow[both]
    if values.size < 3 or not (np.ptp(values) and np.ptp(flow)):
        return False
    return bool(np.corrcoef(values, flow)[0, 1] > 0.9)
