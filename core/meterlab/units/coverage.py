"""A stated uncertainty, which may end in its coverage factor as a certificate prints it: "0.05 % (k=2)"."""

import re

from meterlab.errors import InputError
from meterlab.units.conversion import as_difference, conversion, examples, no_unit, split_quantity

_COVERAGE = re.compile(r"(?i)(?:[(\[] ?|(?<![a-z]))k ?= ?([^ ()\[\]]*) ?[)\]]?$")
_LEVEL = re.compile(r"\d ?% ?\)$|[σ=]|sigma")


def split_coverage(text: str) -> tuple[str, float]:
    """An uncertainty without its "±" and its "(k=2)", and that k. With none, k is 1."""
    text = re.sub(r"^(?:±|\+/?-) ?", "", " ".join(text.split()))
    factor = 1.0
    if match := _COVERAGE.search(text):
        factor = float(match[1].replace(",", ".")) if re.fullmatch(r"[0-9]{1,2}(?:[.,][0-9]+)?", match[1]) else 0.0
        if not 1 <= factor <= 20:
            raise InputError(f'"{match[0][:20]}" is not a coverage factor. Write one from 1 to 20, such as (k=2).')
        text = text[: match.start()].rstrip(" ,;@")
    if _LEVEL.search(text):
        raise InputError(
            f'the coverage of "{text[:60]}" is not understood. End it with its factor, as in "0.1 % (k=2)".'
        )
    return text, factor


def parse_uncertainty(text: str, si: str) -> tuple[float, bool]:
    """The standard uncertainty that a text states, and whether it is a fraction of the reading and not in `si`."""
    stated, factor = split_coverage(text)
    value, unit = split_quantity(stated)
    if value < 0:
        raise InputError("an uncertainty cannot be negative. Drop the sign.")
    if unit in ("%", "percent") or (unit == "ppm" and si):
        return value * conversion(unit, "").scale / factor, True
    if si and not unit:
        raise no_unit(stated, as_difference(si), "%")
    convert = conversion(unit, as_difference(si))
    if convert.curve:
        raise InputError(f'"{unit}" is not proportional to {si}. State the uncertainty in % or in {examples(si)[0]}.')
    return value * convert.scale / factor, False
