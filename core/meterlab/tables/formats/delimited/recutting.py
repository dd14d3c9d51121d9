"""Text with no separator of its own, rewritten with one: aligned columns, and what a serial monitor captures."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import attrs
import polars as pl

from meterlab.tables.formats.delimited.splitting import Recut
from meterlab.tables.layout.cells import Shape, find_data, is_value
from meterlab.units.grammar import is_unit

Span = tuple[int, int]
_DATE = r"\d{1,4}[./-](?:\d\d?|[A-Za-z]{3})[./-]\d{1,4}"
_CLOCK = r"\d\d?:\d\d(?::\d\d)?(?:[.,:]\d+)?"
_BOUND = "\x1f"  # stands for a space inside a cell while the others are cut
_MOMENT = rf"(?:{_DATE}[ T])?{_CLOCK}"
_LEVEL = r"(?: *\[?(?:INFO|DEBUG|[DIV]\]\[[\w.:]+)\]?(?::| -)?)?"  # that a program's log puts after the stamp
_BRACKETED = rf"\[({_MOMENT}|(?:[A-Z][a-z]{{2}} ){{2}} ?\d\d? {_CLOCK} \d{{4}})\]:?"
_STAMPED = rf"^ *(?:{_BRACKETED}|({_MOMENT}) *(?:->|=>|>|→)){_LEVEL} *"
_BARE = rf"^ *(?:{_BRACKETED}|({_MOMENT})(?: -|[ \t])){_LEVEL} *"  # with no arrow, which only labelled lines allow
_LABELLED = re.compile(
    r"([^\W\d][^:=,;\t|]{0,60}?)( *[:=]\s*| +)([-+]?\d+(?:\.\d+)?)( ?[^\s\d:=,;|][^\s:=,;|]{0,15}(?=[\s,;|]|$))?"
)

# Words may stand on both sides of the reading, as in "'Rate': Sending state 12.0 Hz with 1 decimals of accuracy".
_TAGGED = (
    r"^\s*'?([^\W\d][^:=,;\t|']{0,60}?)'? *[:=]\s*(?:[A-Za-z]+ ){0,3}"
    r"([-+]?\d+(?:\.\d+)?|nan) *([^\s\d:=,;|.][^\s:=,;|]*)?(?: [\w ]*)?\s*$"
)


@attrs.frozen
class Aligned:
    """Columns set apart by at least `gap` spaces. With `stamps`, a date and its time are one cell.

    If `columns` says where they stand, a line with cells left empty is cut by position.
    """

    gap: int
    stamps: bool
    columns: tuple[Span, ...] = ()

    def _bound(self, lines: pl.Series) -> pl.Series:
        """The lines with `_BOUND` for the spaces within a stamp, and for the one before a bracketed unit."""
        if self.stamps:
            lines = lines.str.replace_all(rf"({_DATE})  (\d:\d\d)", f"${{1}}{_BOUND * 2}${{2}}")
            lines = lines.str.replace_all(rf"({_DATE}) (\d\d?:\d\d)", f"${{1}}{_BOUND}${{2}}")
        lines = lines.str.replace_all(
            r"(:\d\d(?:[.,]\d+)?) ([AaPp][Mm]|UTC|[A-Z]{1,3}[SDEM]T)\b", f"${{1}}{_BOUND}${{2}}"
        )
        return lines.str.replace_all(r"([^ \])]) ([\[(])", f"${{1}}{_BOUND}${{2}}")

    def __call__(self, lines: pl.Series) -> pl.Series:
        """The lines with a tab between cells."""
        lines = lines.str.replace_all("\t", "  ", literal=True)
        cut = self._bound(lines).str.strip_chars(" ").str.replace_all(" " * self.gap + "+", "\t")
        cut = cut.str.replace_all(_BOUND, " ", literal=True)
        if self.columns and (short := cut.str.count_matches("\t", literal=True) < len(self.columns) - 1).any():
            starts = [0, *(start - 1 for start, _ in self.columns[1:])]
            cells = [pl.first().str.slice(a, b and b - a) for a, b in zip(starts, [*starts[1:], None], strict=True)]
            clear = pl.all_horizontal(pl.first().str.slice(start, 1).is_in(["", " "]) for start in starts[1:])
            placed = lines.to_frame().select(pl.when(clear).then(pl.concat_str(cells, separator="\t"))).to_series()
            cut = placed.zip_with(short & placed.is_not_null() & ~lines.str.contains(r"^ *#"), cut)
        return cut

    def spans(self, lines: Sequence[str]) -> list[list[Span]]:
        """Where each line's cells begin and end."""
        cell = re.compile(r"[^ ]+" if self.gap == 1 else r"[^ ]+(?: [^ ]+)*")
        return [[m.span() for m in cell.finditer(line)] for line in self._bound(pl.Series(lines, dtype=pl.String))]


def _by_position(line: str, words: list[Span], phrases: list[Span], columns: Sequence[Span]) -> list[str]:
    """A line of names or units, with each over the column that it is nearest to."""
    cells = [""] * len(columns)
    for start, end in phrases:
        across = sum(start < b and a < end for a, b in columns) > 1
        for left, right in [word for word in words if start <= word[0] < end] if across else [(start, end)]:
            j = max(range(len(columns)), key=lambda j: min(right, columns[j][1]) - max(left, columns[j][0]))
            cells[j] = f"{cells[j]} {line[left:right]}".strip()
    return cells


def aligned_rows(lines: Sequence[str], cut: Aligned) -> tuple[Aligned, list[list[str]], list[int]] | None:
    """The way to cut the data, the cells of each line, and how well each line above the data matched its columns.

    The match is 2 for a line with one phrase to each column, 1 for one with a word to each, and otherwise 0.
    """
    lines = [line.replace("\t", "  ") for line in lines]
    spans = cut.spans(lines)
    rows = [[line[a:b] for a, b in own] for line, own in zip(lines, spans, strict=True)]
    if not (found := find_data([Shape.of(row) for row in rows])):
        return None
    body = [at for at in range(found[1], len(rows)) if found[0].admits(Shape.of(rows[at]))]
    widths = Counter(len(rows[at]) for at in body)
    width = max((each for each, count in widths.items() if count > 1 and 20 * count >= len(body)), default=max(widths))
    if not 1 < width <= 200:
        return None
    full = [spans[at] for at in body if len(spans[at]) == width]
    columns = [(min(a for a, _ in own), max(b for _, b in own)) for own in zip(*full, strict=True)]
    fixed = all(left[1] < right[0] for left, right in pairwise(columns))
    padded = any("  " in lines[at].strip() for at in body)
    cut = attrs.evolve(cut, columns=tuple(columns) if fixed and padded else ())
    start = found[1]
    while start and rows[start - 1] and all(map(is_value, rows[start - 1])) and Shape.of(rows[start - 1]).width:
        start -= 1
    rows[start:] = [[c.strip() for c in line.split("\t")] for line in cut(pl.Series(lines[start:], dtype=pl.String))]
    # A header may be written as a comment. Its mark gives way to spaces, so that the names keep their places.
    head = [re.sub(r"^ *#+(?= *[^\W\d])", lambda mark: " " * len(mark[0]), line[:2000]) for line in lines[:start]]
    matches = [0] * len(rows)
    for at, (line, words, phrases) in enumerate(
        zip(head, *(Aligned(gap, False).spans(head) for gap in (1, 2)), strict=True)
    ):
        # Names such as "Flow rate (L/min)" may be only one space apart, and then their brackets end them.
        closed = [match.span() for match in re.finditer(r"[^ \])][^\])]*[\])]?", line.rstrip())]
        named = closed if len(phrases) != width == len(closed) != len(words) else phrases
        matches[at] = 2 if len(named) == width else 1 if len(words) == width else 0
        if matches[at]:
            rows[at] = [line[a:b] for a, b in (named if matches[at] == 2 else words)]
        else:
            rows[at] = (
                _by_position(line, words, phrases, columns) if cut.columns and start - at < 10 else [line.strip()]
            )
    return cut, rows, matches


def _name_their_readings(lines: Sequence[str]) -> bool:
    """Whether lines are plainly like "Flow: 12.5", and no columns of a table."""
    marked = 2 * sum(":" in line or "=" in line for line in lines) > sum(map(bool, lines))
    return marked and bool(Labelled.find(lines) or Tagged.find(lines))


@attrs.frozen
class Stamped:
    """Lines that a serial monitor or a terminal has begun with the time, as in "12:00:01.123 -> 45"."""

    separator: str
    rest: Recut | None = None  # how what follows the stamp is cut
    pattern: str = _STAMPED

    @staticmethod
    def stripped(lines: Sequence[str]) -> tuple[list[str], str] | None:
        """The lines without their stamps and the pattern of those, if most have one."""
        for pattern in (_STAMPED, _BARE):
            rests = [re.sub(pattern, "", line) for line in lines]
            stamped = sum(rest != line for rest, line in zip(rests, lines, strict=True))
            if 2 * stamped > sum(map(bool, lines)) and (pattern == _STAMPED or _name_their_readings(rests)):
                return rests, pattern
        return None

    def __call__(self, lines: pl.Series) -> pl.Series:
        """The lines with the stamp as their first cell."""
        parts = lines.str.extract_groups(self.pattern).struct.unnest()
        stamps = parts.to_series(0).fill_null(parts.to_series(1)).fill_null("").str.replace(",", ".", literal=True)
        rests = lines.str.replace(self.pattern, "")
        cut = stamps + self.separator + (self.rest(rests) if self.rest else rests)
        return cut.zip_with(rests != "", rests)


@attrs.frozen
class Labelled:
    """Lines that name each of their readings, as in "Flow: 12.5 L/min, Temp: 20.1 C"."""

    pattern: str
    names: tuple[str, ...]

    @classmethod
    def find(cls, lines: Sequence[str]) -> "Labelled | None":
        """The form that most of the lines share, if they are of this kind."""
        forms = Counter(cls._of(line.strip()) for line in lines if line.strip())
        form, count = forms.most_common(1)[0] if forms else (None, 0)
        return form if count > 1 and 2 * count > forms.total() else None

    @classmethod
    def _of(cls, line: str) -> "Labelled | None":
        names, parts, rest = [], [], line
        while len(line) < 500 and (match := _LABELLED.match(rest)):
            unit = (match[4] or "").strip()
            unit = unit if is_unit(unit) else ""
            if not (unit or match[2].strip()):
                return None  # a word and a number may be two cells
            names.append(f"{match[1]} [{unit}]" if unit else match[1])
            label, own = (re.sub(r"([\\.+*?()|\[\]{}^$])", r"\\\1", text) for text in (match[1], unit))
            parts.append(rf"{label} *[:= ]\s*([-+]?[0-9.]+|(?i:nan|inf|ovf)) ?{own}")
            rest = rest[match.end(4 if unit else 3) :].lstrip(" \t,;|")
        return cls(r"^\s*" + r"[\s,;|]*".join(parts) + r"[\s,;|]*$", tuple(names)) if names and not rest else None

    def __call__(self, lines: pl.Series) -> pl.Series:
        """The readings with tabs between them. Any other line is left as text, and so is not believed."""
        cells = "\t".join(f"${{{j + 1}}}" for j in range(len(self.names)))
        return lines.str.replace_all("\t", " ", literal=True).str.replace(self.pattern, cells)


@attrs.frozen
class Tagged:
    """Lines that each name one reading, and take turns, as "Flow: 12.5 L/min" and "Temp: 20.1 C" do."""

    names = ("tag", "value", "unit")

    @classmethod
    def find(cls, lines: Sequence[str]) -> "Tagged | None":
        """This form, if most of the lines have it. With one name throughout, plain lines are `Labelled`."""
        tags = Counter(match[1] for line in lines if len(line) < 200 and (match := re.match(_TAGGED, line)))
        repeated = [count for count in tags.values() if count > 1]
        labelled = Labelled.find(lines)
        rival = labelled and (len(repeated) < 2 or len(labelled.names) > 1)
        return cls() if 2 * sum(repeated) > sum(map(bool, lines)) and not rival else None

    def __call__(self, lines: pl.Series) -> pl.Series:
        """A table in long form. Any other line is left as text."""
        return lines.str.replace_all("\t", " ", literal=True).str.replace(_TAGGED, "${1}\t${2}\t${3}")
