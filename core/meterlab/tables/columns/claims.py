"""Matching the quantities that are wanted to a table's headers."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache

import attrs

from meterlab.errors import InputError, suggest
from meterlab.tables.columns.headers import indicated, recognise, split_header, suffixes, without_count, words
from meterlab.tables.columns.transmitters import Scale, split_scale
from meterlab.units.conversion import examples, fits


@attrs.frozen
class Claim:
    """A header that is to supply a quantity, with the unit that the header gives and the one that the user does."""

    name: str
    si: str
    header: str
    own: str | None
    stated: str | None = None
    suffix: bool = False  # `own` is only the end of a name that was mapped
    scale: Scale | None = None

    @property
    def unit(self) -> str:
        """The unit as written, if there is one."""
        return self.stated or self.own or ""


@lru_cache(maxsize=8192)
def _folded(text: str) -> str:
    return " ".join(text.lower().split())


def find_header(spec: str, headers: Sequence[str], quantity: str = "") -> str | None:
    """The header that "FT101" or "FT101 [Hz]" points to."""
    return _find_header(spec, tuple(headers), quantity)


@lru_cache(maxsize=256)
def _find_header(spec: str, headers: tuple[str, ...], quantity: str) -> str | None:
    spec = split_scale(spec)[0]
    name, unit = split_header(spec)
    stems = {header: split_header(without_count(header)) for header in headers}
    for found in (
        [header for header in headers if without_count(header) == spec.strip() or header == spec.strip()],
        [header for header in headers if _folded(header) == _folded(spec)],
        [header for header, (stem, own) in stems.items() if _folded(stem) == _folded(name) and own == unit],
        [header for header in headers if name in (header, without_count(header))],
        [header for header in headers if _folded(header) == _folded(name)],
        [header for header, (stem, _) in stems.items() if _folded(stem) == _folded(spec)],
        [header for header, (stem, _) in stems.items() if _folded(stem) == _folded(name)],
    ):
        if len(found) > 1 and (first := spec.strip().removesuffix(" #1")) != spec.strip():
            return first
        if len(found) > 1:
            raise InputError(f'"{spec}" could be {_listed(found)}. {_pick(found, quantity)}')
        if found:
            return found[0]
    for text in (spec.strip(), name):
        if text.endswith(" #1") and text[:-3] in headers:
            return text[:-3]
    return None


def _listed(headers: Sequence[str]) -> str:
    return " or ".join(f'"{header}"' for header in headers[:5])


def unambiguous(header: str, headers: Sequence[str]) -> str:
    """How a mapping names a header: with " #1" after it, if it has a namesake."""
    return f"{header} #1" if f"{header} #2" in headers else header


def _pick(headers: Sequence[str], quantity: str) -> str:
    spec = unambiguous(headers[0], headers)
    return "Name one in full, " + (f'as in --column "{quantity}={spec}".' if quantity else f'such as "{spec}".')


def _mapped(name: str, si: str, spec: str, headers: Sequence[str]) -> Claim:
    header = find_header(spec, headers, name)
    spec, scale = split_scale(spec)
    stem, stated = split_header(spec)
    if header is None:
        advice = suggest(stem, headers)
        if advice.startswith("Choose"):
            advice = f"The headers are {', '.join(headers[:30])}. If they come from the wrong row, use --header-row."
        raise InputError(f'there is no column "{stem}" for {name}. {advice}')
    own = split_header(without_count(header))[1]
    if _folded(spec) in (_folded(header), _folded(split_header(without_count(header))[0])):
        stated = None
    if own is not None or scale:
        return Claim(name, si, header, own, stated, scale=scale)
    tails = (tail for _, tail in suffixes(without_count(header)) if si and fits(tail, si, rare=False))
    return Claim(name, si, header, next(tails, None), stated, suffix=True)


def _last_resorts(headers: Sequence[str], wanted: Mapping[str, str], found: Collection[str]) -> list[tuple[str, Claim]]:
    """Headers that stand for a quantity only if no other does: a "Date" for the time, a "Flow" for the indicated."""
    resorts = []
    for header in headers:
        stem, unit = split_header(header)
        if "time" in wanted and words(stem) in (["date"], ["datum"]):
            resorts.append(Claim("time", wanted["time"], header, unit))
        elif any(name.startswith("indicated_") for name in wanted) and (reading := indicated(header, wanted)):
            resorts.append(Claim(reading[0], wanted[reading[0]], header, reading[1]))
    return [(claim.name, claim) for claim in resorts if claim.name not in found]


def claims(headers: Sequence[str], wanted: Mapping[str, str], mapping: Mapping[str, str]) -> Iterator[Claim]:
    """The one header of each wanted quantity that the table has."""
    mapped = {name: _mapped(name, wanted[name], spec, headers) for name, spec in mapping.items() if name in wanted}
    taken = {claim.header for claim in mapped.values()}
    for name, spec in mapping.items():
        if name not in wanted:
            stem = _folded(split_header(split_scale(spec)[0])[0])
            taken |= {header for header in headers if stem == _folded(split_header(header)[0])}
    found: dict[str, list[Claim]] = {}
    for header in headers:
        names, unit = ((), None) if header in taken else recognise(header, wanted)
        if len(names) > 1 and not mapped.keys().isdisjoint(names):
            continue  # a "Flow" of no known unit, where the user has said which column is the flow
        for name in names[:1]:
            found.setdefault(name, []).append(Claim(name, wanted[name], header, unit))
    for name, claim in _last_resorts([header for header in headers if header not in taken], wanted, found.keys()):
        found.setdefault(name, []).append(claim)
    for name in wanted:
        if name in mapped:
            yield mapped[name]
        elif len(rivals := found.get(name, [])) > 1:
            options = [claim.header for claim in rivals]
            hint = "" if rivals[0].own or name == "time" or not wanted[name] else f" [{examples(wanted[name])[0]}]"
            spec = unambiguous(options[0], headers) + hint
            raise InputError(f'{name} could be {_listed(options)}. Choose one: --column "{name}={spec}".')
        else:
            yield from rivals
