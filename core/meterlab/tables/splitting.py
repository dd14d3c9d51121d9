"""Lines of delimited text into cells, so that a ragged line or a stray quote harms no other line."""

import re
from contextlib import suppress
from functools import lru_cache

import attrs
import numpy as np
import polars as pl

from meterlab.numerics.arrays import Labels
from meterlab.tables.layout import is_value
from meterlab.tables.source import Chunk, trimmed

CELL_LINES = 20  # the most lines that one quoted cell may span
_QUOTED = r'"(?:[^"]|"")*"'


@lru_cache
def _cell(separator: str) -> str:
    """A cell and its separator. A quote that is not closed where the cell ends is an ordinary character."""
    mark = re.escape(separator).replace("\\\t", "\t")
    return rf" *{_QUOTED} *{mark}|[^{mark}]*{mark}"


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].replace('""', '"').strip() if re.fullmatch(_QUOTED, cell) else cell


def cells_of(line: str, separator: str) -> list[str]:
    """The trimmed cells of one line."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    return [_unquoted(cell[:-1]) for cell in re.findall(_cell(separator), line + separator)]


def left_open(line: str, separator: str) -> bool:
    """Whether a line ends inside a quoted cell."""
    if line.count('"') % 2 == 0:
        return False
    cells = (cell[:-1].strip() for cell in re.findall(_cell(separator), line + separator))
    return any(cell.startswith('"') and not re.fullmatch(_QUOTED, cell) for cell in cells)


def join_quoted(lines: list[str], starts: list[int], separator: str, width: int | None) -> None:
    """Join the lines of each quoted cell that has line breaks, leaving empty lines in their place.

    Two stray quotes look the same, so lines that are whole rows by themselves are left alone.
    """
    for start in starts:
        if not left_open(lines[start], separator):
            continue
        own = lines[start].count(separator) + 1
        for end in range(start + 1, min(start + CELL_LINES, len(lines))):
            cells = lines[end].replace('"', "").split(separator)
            if min(own, len(cells)) >= (width or own) and any(is_value(cell.strip()) for cell in cells):
                break
            joined = "\n".join(lines[start : end + 1])
            if joined.count('"') % 2 == 0:
                if not any(cell.startswith('"') for cell in cells_of(joined, separator) if "\n" not in cell) and (
                    width is None or len(cells_of(joined, separator)) <= width
                ):
                    lines[start : end + 1] = [joined, *[""] * (end - start)]
                break


@attrs.frozen(kw_only=True)
class Splitter:
    """Splits rows of `width` cells. One with fewer than `shortest`, or with more, is broken.

    Empty cells past the width are forgiven up to `longest` cells in all.
    """

    separator: str
    width: int
    shortest: int
    longest: int

    def split(self, data: bytes, first_line: int) -> tuple[Chunk, int]:
        """The rows of a block of lines, in columns named by position, and the number of lines."""
        frame = self._regular(data)
        if frame is None:
            return self._irregular(data, first_line)
        rough = (
            not data.isascii()
            or any(mark in data for mark in (b" ", b'"'))
            or (self.separator != "\t" and b"\t" in data)
        )
        if rough:
            frame = frame.select(trimmed(pl.all()))
        plain = not rough and b"'" not in data and (self.separator == "," or b"," not in data)
        return Chunk(frame, np.arange(first_line, first_line + frame.height), plain=plain).filled(), frame.height

    def _regular(self, data: bytes) -> pl.DataFrame | None:
        """The block through polars' own reader, if every line is whole."""
        quoted, mark = b'"' in data, self.separator
        if quoted:
            cell = rf'(?:"(?:[^"\n]|"")*"|[^"\n{mark}]*)'
            whole = rf"\A(?:{cell}(?:[{mark}]{cell}){{{self.width - 1}}}\n)*\z"
            if self.width > 100 or not pl.Series([data.decode()]).str.contains(whole)[0]:
                return None
        else:
            codes = np.frombuffer(data, np.uint8)
            if np.count_nonzero(codes == ord(mark)) != np.count_nonzero(codes == ord("\n")) * (self.width - 1):
                return None
        # A header keeps polars from taking the first bytes for a mark of compression. A long line raises.
        names = mark.join(map(str, range(self.width))).encode() + b"\n"
        with suppress(pl.exceptions.PolarsError):
            return pl.read_csv(names + data, separator=mark, infer_schema=False, quote_char='"' if quoted else None)
        return None

    def _irregular(self, data: bytes, first_line: int) -> tuple[Chunk, int]:
        lines = pl.Series(data[:-1].decode().split("\n"), dtype=pl.String)
        quoted = b'"' in data
        if quoted:
            odd = (lines.str.count_matches('"', literal=True) % 2 == 1).arg_true().to_list()
            join_quoted(joined := lines.to_list(), odd, self.separator, self.width)
            lines = pl.Series(joined, dtype=pl.String)
        rows = lines.str.contains(rf'[^\s"{self.separator}]') | lines.str.contains(r'^\s*"\s*$')
        remark = lines.str.contains(r"^\s*#\s") & (
            lines.str.count_matches(self.separator, literal=True) < self.width - 1
        )
        numbers: Labels = first_line + np.flatnonzero((rows & ~remark).to_numpy())
        kept = lines.filter(rows & ~remark)
        if quoted:
            cells = (kept + self.separator).str.extract_all(_cell(self.separator))
            cell = pl.element().str.head(-1).str.strip_chars()
            inner = cell.str.slice(1).str.head(-1).str.replace_all('""', '"', literal=True)
            cells = cells.list.eval(pl.when(cell.str.contains(f"^{_QUOTED}$")).then(inner).otherwise(cell))
        else:
            cells = kept.str.split(self.separator)
        frame, broken = self._columns(cells)
        return Chunk(frame, numbers, broken=broken.to_numpy()), len(lines)

    def _columns(self, cells: pl.Series) -> tuple[pl.DataFrame, pl.Series]:
        count = cells.list.len()
        broken = (count < self.shortest) | (count > self.longest)
        columns = [cells.list.get(j, null_on_oob=True).alias(str(j)) for j in range(self.width)]
        if (count > self.width).any():
            surplus = cells.list.slice(self.width).list.join("").str.strip_chars() != ""
            broken |= surplus
            # The surplus stays in the last cell, so that the output shows the whole line.
            columns[-1] = cells.list.slice(self.width - 1).list.join(self.separator).zip_with(surplus, columns[-1])
            columns[-1] = columns[-1].alias(str(self.width - 1))
        return pl.DataFrame(columns).select(trimmed(pl.all())), broken
