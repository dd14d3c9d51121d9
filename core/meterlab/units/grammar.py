"""The grammar of a unit, as engineers type it: m³/h, kg/(m*s), lb/ft-s, pulses per gal, bar(g)."""

import re
import unicodedata
from itertools import product

from meterlab.errors import InputError
from meterlab.units.measure import ONE, PASCAL, Measure
from meterlab.units.scales import scale_named
from meterlab.units.standard import split_standard
from meterlab.units.vocabulary import COUNTS, WORDS, readings

UNIT_CHARACTERS = 80  # a longer unit is refused at once
_LENGTH = r"(?:centi|milli|deci)?met(?:er|re)s?|[cdm]?m|f(?:oo|ee)?t|in(?:ch(?:es)?)?|yd"
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), spelling)
    for pattern, spelling in (
        (r"(?<![a-z_])(?:°|deg(?:rees?)?[ ._]*) ?([CFKR])(?:elsius|ahrenheit|elvin|ankine)?(?![a-z])", r"deg\1"),
        (r"°", "deg"),
        (r"^\( ?([^()]*?) ?\)$", r"\1"),
        (r"μ", "u"),
        (r"[Δ∆] ?(?=deg|K)", "delta_"),
        (r"[·⋅•×]", "."),
        (r"[−–]", "-"),
        (r"\*\*", "^"),
        (r"(?:^|[ _])per[ _]", "/"),
        (r"\b(in|[mc]?m|ft)[ ._]*(H2O|WC|Hg)\b", r"\1\2"),
        (r'^(?:"|inch(?:es)?)[ ._]*(H2O|WC|Hg)\b', r"in\1"),
        (r"^f[oe]{2}t[ ._]*(H2O|WC|Hg)\b", r"ft\1"),
        (r"^met(?:er|re)s?[ ._]*(H2O|WC|Hg)\b", r"m\1"),
        (rf"\b(?:cubic[ _]+|cu[ ._]*)({_LENGTH})\b\.?", r"\1^3"),
        (rf"\b(?:square[ _]+|sq[ ._]*)({_LENGTH})\b\.?", r"\1^2"),
        (r"(?<![a-z])(?:actual[ _]+|a(?=m\^?3|ft\^?3))", ""),
        (r"\bac(?:re)?[ ._-]*f(?:oo|ee)?t\b", "acre_foot"),
        (r"\bfl[ ._]+oz\b", "floz"),
        (r"\b(gal|gpm)(?:lons?)? ?\((US|UK|imp)\)", r"\2\1"),
        (r"^(k?)b ?/ ?d$", r"\1bpd"),
        (r"\b(US|UK|imp)[ ._]+(gal|gpm)(?:lons?)?\b", r"\1\2"),
        (r"^r(?:evs?|evolutions?)? ?/ ?min(?:ute)?$", "rpm"),
        (r"^r(?:evs?|evolutions?)? ?/ ?s(?:ec|econd)?$", "rps"),
        (r"^(?-i:mpa|MPA)[ .*-]?s$", "mPa*s"),
        (r"^(?:-+|none|unitless|dimensionless)$", ""),
        (r'^"$', "in"),
        (r" *([/*^]) *", r"\1"),
        (r"^/", "1/"),
        (r"(?<=[a-z])\.$", ""),
    )
]
_THOUSANDS = re.compile(r"(?<![A-Za-z])(?:[kK][mM]|Mm|MM[mM]?)\^?3")  # the prefix is seldom meant to be cubed
_WEIGHT = re.compile(r"(?i)^(kg|lb)s?(?=/(?:[cm]m|in|ft)\^?2)")
_TORQUE = re.compile(r"(?i)^(k?g|lb|oz)s?(?=[ .*-](?:[cm]?m|in|ft)$)|^((?:in|ft)[ .*-](?:lb|oz))s?$")
_REFERENCE = re.compile(r"(?i)(.+?)[ _,-]*\(?(g|gauge|gage|a|abs|absolute|d|diff)\.?\)?")
_WORD = r"(?i:(?:in|[mc]?m|ft)H2O)|[^\W\d]+|%"
_TOKEN = re.compile(rf"({_WORD}|1(?![\d.])|\))(?:\^\((-?\d(?:\.\d+)?)\)|\^(-?\d(?:\.\d+)?)|(-?\d))?|([(/*]|[ .-]+)")
_MOST_WORDS = 8


def tidy(unit: str) -> str:
    """One spelling for the many ways to type degrees, powers and products."""
    if len(unit) > UNIT_CHARACTERS:
        raise InputError(f'"{unit[:20]}..." is too long to be a unit.')
    text = " ".join(unicodedata.normalize("NFKC", re.sub("[º˚]", "°", unit)).split())
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    return text


def as_force(text: str) -> str:
    """A pressure's or a torque's unit, with the force that a dial leaves unsaid: kg/cm2 is kgf/cm2."""
    return _TORQUE.sub(r"\1\2f", _WEIGHT.sub(r"\1f", text))


def split_reference(text: str, *, rare: bool = False) -> tuple[str, str]:
    """A pressure unit and what it stands on: "psig" gives ("psi", "g"). The others are "a", "d" and ""."""
    match = None if text in WORDS else _REFERENCE.fullmatch(text)
    if match and any(each.powers == PASCAL.powers for each in meanings(as_force(match[1]), rare=rare)):
        return match[1], match[2][0].lower()
    return text, ""


def _factors(text: str) -> list[tuple[str, float]] | None:
    """Each word with its power, or None if the text is not a unit. A space, dot or hyphen binds before a slash."""
    groups: list[tuple[int, list[tuple[str, float]]]] = [(1, [])]
    sign, at, awaited = 1, 0, True
    while at < len(text):
        if not (token := _TOKEN.match(text, at)):
            return None
        at, word, mark = token.end(), token[1], token[5]
        power = float(token[2] or token[3] or token[4] or 1)
        if mark == "(":
            groups.append((sign, []))
            sign = 1
        elif mark:
            if awaited:
                return None
            sign = {"/": -1, "*": 1}.get(mark, sign)
        elif word == ")" and len(groups) > 1:
            sign, inner = groups.pop()
            groups[-1][1].extend((each, own * power * sign) for each, own in inner)
        elif word == ")" or (word == "1" and (token[0] != "1" or token.start() > 0 or text[at : at + 1] not in "/")):
            return None
        elif word != "1":
            groups[-1][1].append((word, power * sign))
        awaited = bool(mark)
    return groups[0][1] if len(groups) == 1 and not (text and awaited) else None


def count_power(text: str) -> float:
    """The power of the pulses in a tidy unit: 1 in pulses/L, and -1 in L/pulse."""
    return sum(power for word, power in _factors(text) or () if word.lower() in COUNTS.split())


def meanings(text: str, *, any_case: bool = True, rare: bool = False) -> list[Measure]:
    """Every measure that a tidy unit may stand for; none if it is not a unit."""
    if _THOUSANDS.search(text):
        raise InputError(
            f'"{text}" could be thousands or millions of m^3, or a cubed prefix. Write m^3, dam^3 or mm^3.'
        )
    factors = _factors(text)
    if factors is None or len(factors) > _MOST_WORDS or any(abs(power) > 9 for _, power in factors):
        return []
    found = []
    for choice in product(*(dict.fromkeys(readings(word, any_case=any_case, rare=rare)) for word, _ in factors)):
        whole = ONE
        for measure, (_, power) in zip(choice, factors, strict=True):
            whole = whole * measure**power
        if 1e-100 < whole.size < 1e100:
            found.append(whole)
    return found


def is_unit(unit: str) -> bool:
    """Whether the text is a common unit of anything."""
    try:
        text = split_standard(tidy(unit))[0]
        return bool(scale_named(text) or meanings(split_reference(text)[0]))
    except InputError:
        return is_refused(unit)


def is_refused(unit: str) -> bool:
    """Whether the text is a unit that can be taken in two ways, and so is refused unless more is known."""
    try:
        plain, standard = split_standard(tidy(unit))
        if standard:
            return bool(meanings(plain))
        found = meanings(text := split_reference(plain)[0])
    except InputError:
        return len(unit) < 12 and " " not in unit
    return len({each.powers for each in found}) < len(set(found)) and not meanings(text, any_case=False)
