"""What a cell or a row looks like: a value, a name, a rule, or one of the rows of data."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache

import attrs

from meterlab.spec.glossary import UNITS
from meterlab.tables.columns.headers import recognise, split_header
from meterlab.units.grammar import is_unit

JUDGED_COLUMNS = 60  # a wider row is judged by so many of its cells
_CALENDAR = "mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# Loose on purpose: it only tells data from names. `numbers` and `clocks` decide what a cell is worth.
_VALUE = re.compile(
    r"[-+−]?[.,]?\d[\d.,:/ '’\xa0\u202f-]*(?:e[-+]?\d+|(?:t[\d:.,+-]+)? ?(?:[ap]m|z|utc|[+-][\d:]+)?)"
    r"|[-+−]?[.,]?\d[\d.,]*(?:e[-+]?\d+)?\s?%"
    r"|\d\d?[ -][a-z]{3}[ -]\d[\d:., apm]+"  # 14-May-25
    rf"|(?=.*\d:\d\d)(?:\d[\d./-]*(?:t[\d:.]+)?|(?:{_CALENDAR})[a-z]*)"
    r"(?:,? +[\w:./+-]+){1,6}(?<!\.\d)(?<!\.\d\d)",  # a stamp with names of months or a zone
    re.IGNORECASE,
)
_MISSING = re.compile(r"(?i)n/?a|[+-]?nan|null|none|[+-]?inf|err(?:or)?|--+|\?+|#[a-z/0_]{3,}[!?]?|#{3,}")
# A number, and then what may be its unit.
MEASURE = r"^([-+−]?[.,]?[0-9](?:[0-9.,'’ \xa0]*[0-9])?(?:[eE][-+−]?[0-9]+)?)\s*([^\s0-9.,:+-].{0,24})$"
_RULE = re.compile(r"[-=_*~─═]{3}")


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether a cell is a number, a percentage, a date, a time or the mark of a missing one."""
    if len(cell) >= 50 or ("  " in cell and not re.search(r"  \d+:[\d:.]+(?: [AP]M)?$", cell)):
        return False  # two spaces set aligned cells apart, unless they pad the hour of a stamp
    return bool(_VALUE.fullmatch(cell) or _MISSING.fullmatch(cell))


def is_measure(cell: str) -> bool:
    """Whether a cell is a number with its unit, such as "40 Hz"."""
    match = re.match(MEASURE, cell)
    return bool(match and (match[2] == "%" or (not is_value(cell) and is_unit(match[2]))))


@lru_cache(maxsize=4096)
def is_known(cell: str) -> bool:
    """Whether a cell names a known quantity."""
    return len(cell) < 60 and bool(recognise(cell, UNITS)[0])


@lru_cache(maxsize=4096)
def is_heading(cell: str) -> bool:
    """Whether a cell names a known quantity or ends in a unit."""
    unit = split_header(cell)[1]
    if unit and not unit.isdigit() and is_unit(unit):
        return True
    return unit is None and is_known(cell)


def headings(row: Sequence[str]) -> int:
    """How many cells of a row name a quantity, and are neither a unit nor a value."""
    return sum(is_heading(cell) and not is_unit(cell) for cell in row[:JUDGED_COLUMNS] if cell and not is_value(cell))


def unbracketed(cell: str) -> str:
    """A cell without the brackets around it."""
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()", "{}") else cell


def is_rule(row: Sequence[str]) -> bool:
    """Whether a row is a line drawn across the table."""
    drawn = not "".join(row[:JUDGED_COLUMNS]).strip("-=_*~─═+|: ")
    return drawn and bool(_RULE.search(next(filter(None, row), "")))


@attrs.frozen(cache_hash=True)
class Shape:
    """The columns in which a row has values, and those in which it has text."""

    values: frozenset[int] = frozenset()
    texts: frozenset[int] = frozenset()

    @classmethod
    def of(cls, row: Sequence[str]) -> "Shape":
        """The shape of a row. A rule has none."""
        return cls._of(() if is_rule(row) else tuple([is_value(c) if c else None for c in row[:JUDGED_COLUMNS]]))

    @staticmethod
    @lru_cache(maxsize=256)
    def _of(kinds: tuple[bool | None, ...]) -> "Shape":
        return Shape(*(frozenset(j for j, kind in enumerate(kinds) if kind is wanted) for wanted in (True, False)))

    @cached_property
    def width(self) -> int:
        """The columns up to the last that is filled."""
        return max(self.values | self.texts, default=-1) + 1

    def admits(self, other: "Shape") -> bool:
        """Whether another row may be data of this shape, with some of its readings missing."""
        return bool(other.values & self.values) and len(other.texts & self.values) <= len(self.values) // 10

    def fits(self, other: "Shape") -> bool:
        """Whether another row is plainly data of this shape."""
        return self.admits(other) and 2 * len(other.values & self.values) >= len(self.values)


def find_data(shapes: Sequence[Shape]) -> tuple[Shape, int] | None:
    """The shape of the data, and the index of its first row.

    Rows of settings are mostly text and rows of data mostly values, so the data's shape is the one that is both
    common and rich in values. A row that only resembles it starts the data if the next two rows may be data too.
    """
    counts = Counter(shape for shape in shapes if shape.values)
    if not counts:
        return None
    data = max(reversed(counts), key=lambda s: counts[s] * len(s.values) ** 2 / (len(s.values) + len(s.texts)))
    filled = [at for at, shape in enumerate(shapes) if shape.width]
    fitting = [k for k, at in enumerate(filled) if data.fits(shapes[at])]
    followed = (
        k for k in fitting if shapes[filled[k]] == data or all(data.admits(shapes[at]) for at in filled[k : k + 3])
    )
    return data, filled[next(followed)]
