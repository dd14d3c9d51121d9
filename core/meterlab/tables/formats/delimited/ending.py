"""Telling a last line that was cut short from one that merely has no line feed."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from meterlab.spec.flags import Flag
from meterlab.tables.faults import Ending
from meterlab.tables.formats.decoding import TextFile
from meterlab.tables.formats.delimited.splitting import Recut, cells_of
from meterlab.tables.layout.cells import is_value

_CUT = Flag("cut_line", "the last line was cut short (if it is whole, end it with a line break)", "blank")
_SHORT = Flag("short_line", "the last line has no line break, and may have been cut short")
_ROWS = 20  # that the last is compared with


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _decimals(cell: str) -> int:
    return len(match[1]) if (match := re.search(r"[.,](\d*)$", cell)) else 0


def _exponent(cell: str) -> str:
    return cell.lower().partition("e")[2]


def _judge_cell(cell: str, above: Sequence[str]) -> Flag | None:
    """The flag for the last cell of a line that has no end. `above` holds its column's cells in the rows before."""
    above = [each for each in above if each[-1:].isdigit()]
    if len(above) < 2 or not cell:
        return None
    value, before = _number(cell), _number(above[-1])
    shorter = len(cell) < min(map(len, above))
    if value is None or before is None:
        return _CUT if shorter and cell[0] in "+-0123456789" else None
    if all(map(_exponent, above)):
        return _CUT if len(_exponent(cell)) < min(len(_exponent(each)) for each in above) else None
    decimals = {_decimals(each) for each in above}
    if cell == "0" and 0 in decimals and not any(each.startswith("0.") for each in above):
        return None  # the flow has stopped
    # With the digits that it lost, a cut number would be much like the one before.
    alike = any(0.7 * abs(before) < abs(value) * 10**k < 1.4 * abs(before) for k in range(1, 12))
    if shorter and alike and not _decimals(cell):
        return _CUT
    if len(above) > 2 and len(decimals) == 1 and _decimals(cell) < min(decimals):  # a fixed format is broken
        return _SHORT if _decimals(cell) or abs(value - before) <= 0.1 * abs(before) or len(above) < 8 else _CUT
    return _SHORT if shorter and len(above) >= 8 else None


def find_endings(text: TextFile, separator: str, headers: Mapping[int, str], recut: Recut | None) -> tuple[Ending, ...]:
    """What is wrong with a file's last line, if it has no line break. `headers` are by position."""
    lines, padded = text.unended()
    if not lines or lines[-1].lstrip().startswith("#"):
        return ()
    lines = recut(pl.Series(lines)).to_list() if recut else lines
    *above, last = (cells_of(line, separator) for line in lines[-_ROWS - 1 :])
    above = [row for row in above if any(map(is_value, row))]
    if not any(last):
        return ()
    if len(above) > 1 and len(last) < min(map(len, above)) and is_value(last[0]):
        return (Ending(_CUT),)
    j = len(last) - 1
    flag = _CUT if padded else _judge_cell(last[j], [row[j] for row in above if j < len(row)])
    return (Ending(flag, headers[j]),) if flag and j in headers else ()
