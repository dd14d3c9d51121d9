"""The rows between a table's names and its data: further names, units, rules and a logger's own remarks."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

import attrs

from meterlab.tables.clocks.stamps import is_clock_format
from meterlab.tables.columns.headers import split_header
from meterlab.tables.layout.cells import JUDGED_COLUMNS, headings, is_rule, is_value, unbracketed
from meterlab.units.grammar import is_unit

Row = Sequence[str]
_DEPTH = 6  # the most rows between names and data
# What loggers write under a name that has no unit, and to say how a channel was sampled.
_NO_UNIT = re.compile(r"(?i)-*|1|ts|rn|no\.|#|units?:?|smp|avg|tot|std")


@attrs.frozen
class Layout:
    """A table's column names (empty where it gives none), and the indices of its header and first data row.

    `header` is -1 if there is none. `above` holds the rows of other names, such as tags, that the columns also have.
    """

    names: tuple[str, ...]
    header: int
    body: int
    notes: tuple[str, ...] = ()
    units: int = -1  # the index of the row of units
    above: tuple[Row, ...] = ()


def _beneath(names: Row, row: Row) -> Iterator[tuple[str, str]]:
    """Each name with the row's cell beneath it, which is empty if the row is short."""
    return zip_longest(names, row[: len(names)], fillvalue="")


def _says_unit(cell: str) -> bool:
    return unbracketed(cell) != cell or (len(cell) < 40 and (is_unit(cell) or is_clock_format(cell)))


def _units_among(cells: list[tuple[str, str]]) -> list[str]:
    """The cells that are units, and do not contradict one in the name above."""
    return [c for c, name in cells if _says_unit(c) and (not is_unit(split_header(name)[1] or "?") or c in name)]


def _all_units(row: Row, names: Row, data: Row) -> bool:
    """Whether a row gives the units of the names above it, and nothing else."""
    beneath = [under for cell, under in zip(row, data, strict=False) if cell and under]
    if beneath and not any(map(is_value, beneath)) and any(map(is_value, data)):
        return False  # labels such as A or min, in a row whose readings are missing
    cells = [(cell, names[j] if j < len(names) else "") for j, cell in enumerate(row) if cell.strip("-")]
    if not cells or not all(name for _, name in cells) or any(map(is_value, names)):
        return False
    cells = [(cell, name) for cell, name in cells if cell != "1"][:JUDGED_COLUMNS]
    units = _units_among(cells)
    return 2 * len(units) > len(cells) or sum(len(cell) > 1 for cell in units) >= max(len(cells) / 2, 1)


def _some_units(row: Row, names: Row, data: Row) -> bool:
    """Whether a row gives units for the columns of numbers, whatever it has over the others."""
    over = [(cell, name) for cell, name, under in zip(row, names, data, strict=False) if is_value(under)]
    cells = [(cell, name) for cell, name in over if not _NO_UNIT.fullmatch(cell)][:JUDGED_COLUMNS]
    units = _units_among(cells)
    if any(row[len(names) :]) or not all(name for _, name in cells):
        return False
    return len(units) == len(cells) > 0 or (3 * len(units) >= len(cells) and any(len(cell) > 1 for cell in units))


def _with_unit(name: str, cell: str, any_text: bool) -> str:
    """A name with the unit beneath it. With `any_text`, even one that is not known is taken for a unit."""
    unit = unbracketed(cell)
    if not name or _NO_UNIT.fullmatch(unit) or unit in (name, split_header(name)[1]):
        return name
    return f"{name} [{unit}]" if any_text or _says_unit(cell) else name


def _is_wordy(row: Row) -> bool:
    """Whether a row has words and no values, or is a rule. A 1 may be the unit of a ratio."""
    cells = [cell for cell in row[:JUDGED_COLUMNS] if cell.strip("-") and cell != "1"]
    return is_rule(row) or (bool(cells) and not any(map(is_value, cells)))


def _past_labelled_rows(rows: Sequence[Row], names: list[str], body: int) -> tuple[list[str], int]:
    """Where the first column says what each row holds, such as "Unit" or "Max", the data starts with its times."""
    ahead = range(body, min(body + 3 * _DEPTH, len(rows)))
    start = next((i for i in ahead if rows[i] and is_value(rows[i][0])), body)
    for row in rows[body:start]:
        over_named = any(cell and name for cell, name in zip(row[2:], names[2:], strict=False))
        if headings(row) and _is_wordy(row) and not over_named:  # such as Date and Time, over their own columns
            names = [cell or name for name, cell in _beneath(names, row)]
    return names, start


def _names(row: Row) -> list[str]:
    names = [" ".join(cell.replace("\ufeff", "").split()) for cell in row]
    if names and re.match(r"#+ *[^\W\d]", names[0]) and not names[0].lower().startswith("# of"):
        names[0] = names[0].lstrip("# ")  # a header written as a comment
    return names


def _down_to_data(rows: Sequence[Row], header: int) -> tuple[list[int], Row]:
    """The indices of the rows of words and rules beneath a header, and then the first row of data."""
    between: list[int] = []
    for i in range(header + 1, len(rows)):
        if any(rows[i]):
            if len(between) == _DEPTH or not _is_wordy(rows[i]):
                return between, rows[i]
            between.append(i)
    return between, ()


def _is_remark(row: Row, data: Row, after_units: bool) -> bool:
    """Whether a row of words above the data is a rule or a logger's remark, such as "Smp" or "Avg"."""
    cells = [cell for cell, under in zip(row[:JUDGED_COLUMNS], data, strict=False) if cell and is_value(under)]
    remark = bool(cells) and (after_units or all(map(_NO_UNIT.fullmatch, cells)))
    return (is_rule(row) or remark) and not headings(row)


def laid_out(rows: Sequence[Row], header: int) -> Layout:
    """The layout that has this row for its header. Names may run on over several rows, if a row of units ends them."""
    names = _names(rows[header])
    between, data = _down_to_data(rows, header)
    worded = [i for i in between if not is_rule(rows[i])]
    body, units = header + 1, -1
    parts: tuple[Row, ...] = ()
    for depth, i in enumerate(worded):
        if headings(rows[i]) > headings(names) or (depth and i - header > depth + 1):
            break
        if (whole := _all_units(rows[i], names, data) and not depth) or _some_units(rows[i], names, data):
            parts = tuple(rows[k] for k in (header, *worded[:depth])) if depth else ()
            for more in parts[1:]:
                names = [f"{name} {cell}".strip() for name, cell in _beneath(names, more)]
            names, body, units = [_with_unit(name, cell, whole) for name, cell in _beneath(names, rows[i])], i + 1, i
            break
    for i in between:
        if i >= body:
            if not _is_remark(rows[i], data, after_units=units >= 0):
                break
            body = i + 1
    if units >= 0 and re.fullmatch(r"(?i)units?:?", rows[units][0]):
        names, body = _past_labelled_rows(rows, names, body)
    return Layout(tuple(names), header, body, units=units, above=parts)
