"""Finding how a text table's lines are cut into cells, by trying each way on its first lines."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache

import attrs

from meterlab.errors import InputError
from meterlab.tables.columns.headers import recognise
from meterlab.tables.formats.delimited.recutting import Aligned, Labelled, Stamped, Tagged, aligned_rows
from meterlab.tables.formats.delimited.splitting import Recut, cells_of, join_quoted
from meterlab.tables.layout.cells import JUDGED_COLUMNS, is_heading, is_value
from meterlab.tables.layout.finding import find_layout
from meterlab.tables.layout.head import Layout

_BANNER = re.compile(r"[=~*-]{10,} .* [=~*-]{10,}")  # such as a terminal writes each time that it opens its log
_SEPARATORS = ("\t", ";", ",", "|")
_BARE_NUMBER = r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?(?:[eE][-+]?[0-9]{1,3})?"
# A cell whose commas, if it has any, belong to one number or time. Otherwise it is several cells taken for one.
_ONE_COMMA = re.compile(r"[^,]*|[-+−]?[\d. '’\xa0\u202f]*,\d+(?:[eE].*)?|[-+−]?\d{1,3}(?:,\d{3})+\.?\d*|.*:\d\d,\d{3}")


def _has_heading(row: Sequence[str]) -> bool:
    return any(map(is_heading, row[:JUDGED_COLUMNS]))


@attrs.frozen(slots=False)
class Dialect:
    """One way to cut a file's lines: at a separator, after any rewriting by `recut`."""

    separator: str
    layout: Layout
    body: list[list[str]]  # the first rows of data, cut in this way
    recut: Recut | None = None

    @cached_property
    def values(self) -> float:
        """The values per row that stand in a column."""
        rows = self.body[:30]
        whole = [row for row in rows if not any(row[len(self.layout.names) :])]
        cells = (cell for row in whole for cell in row[:JUDGED_COLUMNS])
        return sum(is_value(cell) and bool(_ONE_COMMA.fullmatch(cell)) for cell in cells) / max(len(rows), 1)

    @property
    def merit(self) -> tuple[float, int]:
        """What dialects are ranked by: the values per row, which count for less with no header, and then the names."""
        names = self.layout.names
        if self.layout.header < 0:
            return self.values / (self.values + 1), 0
        if len(names) == 1 and sum(map(is_heading, re.split("[,;]", names[0])[:JUDGED_COLUMNS])) > 1:
            return -1, 1  # several names taken for one
        if self.body and _has_heading(self.body[0]) and not _has_heading(names):
            return (-1, 1) if not any(map(is_value, self.body[0])) else (self.values, 1)  # a title taken for the header
        return self.values, sum(map(bool, names))


def _separated(lines: list[str], separator: str, header: int | None) -> Dialect:
    lines = list(lines)
    join_quoted(lines, [i for i, line in enumerate(lines) if '"' in line], separator, None)
    rows = [cells_of(line, separator) for line in lines]
    layout = find_layout(rows, header)
    body = layout.body and layout.body + lines[layout.body - 1].count("\n")
    return Dialect(separator, attrs.evolve(layout, body=body), [row for row in rows[body:] if any(row)])


def _aligned(lines: list[str], header: int | None) -> Iterator[tuple[tuple[bool, int], Dialect]]:
    """Each way to read the lines as aligned columns, with how well its header matches them."""
    for way in (Aligned(1, stamps=True), Aligned(1, stamps=False), Aligned(2, stamps=True)):
        if found := aligned_rows(lines, way):
            cut, rows, matches = found
            with suppress(InputError):
                layout = find_layout(rows, header)
                body = [row for row in rows[layout.body :] if any(row)]
                match = matches[layout.header] if layout.header >= 0 else 0
                whole = sum(len(row) == len(layout.names) for row in body)
                if (all(layout.names) or layout.header < 0) and 2 * whole > len(body):
                    yield (layout.header >= 0, match), Dialect("\t", layout, body, cut)


def _unstamped(lines: list[str], header: int | None) -> Dialect:
    """The best separator. If none gives more than one value to a row, the lines may be labelled or aligned."""
    text = "\n".join(lines)
    # A separator that the file lacks stands for a table of one column.
    absent = next((each for each in _SEPARATORS if each not in text), "\x1f")
    dialects: list[Dialect] = []
    refusals = []
    for separator in (*(each for each in _SEPARATORS if each in text), absent):
        if dialects and max(line.count(separator) for line in lines) + 1 < max(each.merit[0] for each in dialects):
            continue  # too few cells to do better
        try:
            dialects.append(_separated(lines, separator, header))
        except InputError as error:
            refusals.append(error)
    if not dialects:
        raise refusals[0]
    best = max(dialects, key=lambda dialect: dialect.merit)
    if best.merit[0] > 1:
        return best
    if header is None and not best.values and (labelled := Labelled.find(lines)):
        start = next(at for at, line in enumerate(lines) if re.match(labelled.pattern, line))
        return Dialect("\t", Layout(labelled.names, start, start), [["0"] * len(labelled.names)], labelled)
    padded = "\t" not in "\n".join(lines[best.layout.body :]) or (best.separator == "\t" and not best.values)
    if (padded or (best.layout.header < 0 and "\t\t" in text)) and (ways := list(_aligned(lines, header))):
        spaced = max(ways, key=lambda way: way[0])[1]
        if spaced.merit > best.merit and spaced.values > (0.5 if spaced.merit[1] > 1 and not best.values else 1.2):
            return spaced
    return best


def _stamped(rests: list[str], pattern: str, header: int | None) -> Dialect:
    """The dialect of what follows a monitor's stamps, after a column of those. It is the time if no other is."""
    if header is None and (tagged := Tagged.find(rests)):
        rest = Dialect("\t", Layout(tagged.names, 0, 0), [["tag", "0", "s"]], tagged)
    else:
        rest = _unstamped(rests, header)
    names = rest.layout.names
    first = "" if not any(names) else "received" if any(recognise(name, {"time": "s"})[0] for name in names) else "time"
    layout = attrs.evolve(rest.layout, names=(first, *names), above=())
    return Dialect(
        rest.separator, layout, [["0:00:00", *row] for row in rest.body], Stamped(rest.separator, rest.recut, pattern)
    )


def find_dialect(lines: list[str], header: int | None) -> Dialect:
    """The way to read a file that starts with these lines. `header` is the index of its names, if the user gave it."""
    if header is None and (found := _bare_rows(lines)):
        head, zeros, count = found
        with suppress(InputError):
            dialect = _judged_once(head, zeros, count)
            layout, width = dialect.layout, len(zeros.split(dialect.separator))
            if 0 <= layout.header < layout.body <= len(head) and len(layout.names) == width > 1 and not dialect.recut:
                return dialect
    return _judged(lines, header)


def _bare_rows(lines: list[str]) -> tuple[tuple[str, ...], str, int] | None:
    """If the lines end in rows of bare numbers: the lines above, a row of zeros of that form, and how many follow."""
    separator = next((each for each in _SEPARATORS if lines and each in lines[-1]), None)
    if separator is None or (width := lines[-1].count(separator) + 1) < 3:  # two might be one, with a decimal comma
        return None
    row = re.compile(f"(?:{_BARE_NUMBER}[{separator}]){{{width - 1}}}{_BARE_NUMBER}")
    start = next((at for at, line in enumerate(lines) if row.fullmatch(line)), 0)
    if not start or not all(map(row.fullmatch, lines[start:])):
        return None
    return tuple(lines[:start]), separator.join("0" * width), len(lines) - start


@lru_cache(maxsize=8)
def _judged_once(head: tuple[str, ...], row: str, rows: int) -> Dialect:
    """Logs that differ only in their numbers are read alike, so a folder of them is judged once."""
    return _judged([*head, *[row] * rows], None)


def _judged(lines: list[str], header: int | None) -> Dialect:
    if lines and (stated := re.fullmatch(r'(?i)"?sep=([\t;,|])"?[\t;,|]*', lines[0].strip(" "))):
        return _separated(["", *lines[1:]], stated[1], header)
    lines = ["" if at == 0 and _BANNER.fullmatch(line) else line for at, line in enumerate(lines)]
    stamped = Stamped.stripped(lines)
    return _stamped(*stamped, header) if stamped else _unstamped(lines, header)
