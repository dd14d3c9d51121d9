"""Lines of delimited text into cells, so that a ragged line or a stray quote harms no other line."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache

import attrs
import numpy as np
import polars as pl

from meterlab.tables.formats.decoding import TextFile
from meterlab.tables.layout.cells import is_value
from meterlab.tables.source import BATCH_CELLS, Chunk, trimmed

Recut = Callable[[pl.Series], pl.Series]  # rewrites lines, so that a separator stands between their cells
_CELL_LINES = 20  # the most lines that one quoted cell may span
_PATTERN_CELLS = 100  # the widest line that one pattern checks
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


def _left_open(line: str, separator: str) -> bool:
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
        if not _left_open(lines[start], separator):
            continue
        own = lines[start].count(separator) + 1
        for end in range(start + 1, min(start + _CELL_LINES, len(lines))):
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


def _joined(lines: pl.Series) -> bytes:
    text: str = (lines + "\n").str.join().item()
    return text.encode()


@attrs.frozen(kw_only=True)
class Splitter:
    """Splits rows of `width` cells. One with fewer than `shortest`, or with more, is broken.

    Empty cells past the width are forgiven up to `longest` cells in all.
    """

    separator: str
    skipped: int  # the lines above the first row
    recut: Recut | None = None
    width: int
    shortest: int
    longest: int

    def chunks(self, text: TextFile) -> Iterator[Chunk]:
        """A file's rows, in columns named by position."""
        skipped, line, held, done = self.skipped, self.skipped + 1, b"", 0.0
        for block, progress in text.blocks():
            *above, data = block.split(b"\n", skipped)
            skipped -= len(above)
            if self.recut and data:
                data = _joined(self.recut(pl.Series([data[:-1].decode()]).str.split("\n")[0]))
            data, held = self._whole_rows(held + data) if progress < 1 else (held + data, b"")
            for piece, share in self._pieces(data):
                chunk, lines = self._split(piece, line)
                line += lines
                yield attrs.evolve(chunk, progress=done + (progress - done) * share)
            done = progress
        if held or line == self.skipped + 1:  # even a table with no rows is one chunk
            yield self._split(held or b"\n", line)[0]

    def _whole_rows(self, data: bytes) -> tuple[bytes, bytes]:
        """A block, and its last lines held back if a quoted cell may run on from them into the next."""
        if b'"' not in data:
            return data, b""
        tail = data.rsplit(b"\n", _CELL_LINES + 1)[-_CELL_LINES - 1 :]
        for at, line in enumerate(tail):
            if _left_open(line.decode(), self.separator):
                cut = len(data) - len(b"\n".join(tail[at:]))
                return data[:cut], data[cut:]
        return data, b""

    def _pieces(self, data: bytes) -> Iterator[tuple[bytes, float]]:
        """A block in parts, each with the share that is done, if its many short lines would fill the memory."""
        start, most = 0, 2 * BATCH_CELLS // self.width
        if self.width > 8 and data.count(b"\n") > most:
            for end in (np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))[most:-1:most] + 1).tolist():
                yield data[start:end], end / len(data)
                start = end
        if data:
            yield data[start:], 1.0

    def _split(self, data: bytes, first_line: int) -> tuple[Chunk, int]:
        """The rows of a block of lines, and the number of lines."""
        frame = self._regular(data)
        if frame is None:
            return self._irregular(data, first_line)
        rough = not data.isascii() or any(mark in data for mark in b' "\t'.replace(self.separator.encode(), b""))
        if rough:
            frame = frame.select(trimmed(pl.all()))
        plain = not rough and b"'" not in data and (self.separator == "," or b"," not in data)
        return Chunk(frame, np.arange(first_line, first_line + frame.height), plain=plain).filled(), frame.height

    @property
    def _whole_line(self) -> str:
        """The pattern of a line that has every cell, and quotes only around whole cells."""
        cell = rf'(?:"(?:[^"\n]|"")*"|[^"\n{self.separator}]*)'
        return f"{cell}(?:[{self.separator}]{cell}){{{self.width - 1}}}"

    def _regular(self, data: bytes) -> pl.DataFrame | None:
        """The block through polars' own reader, if every line is whole."""
        if b'"' not in data:
            codes = np.frombuffer(data, np.uint8)
            gaps, lines = (np.count_nonzero(codes == ord(mark)) for mark in (self.separator, "\n"))
            if gaps != lines * (self.width - 1):
                return None
        elif (
            self.width > _PATTERN_CELLS
            or not pl.Series([data.decode()]).str.contains(f"^(?:{self._whole_line}\n)*$")[0]
        ):
            return None
        with suppress(pl.exceptions.PolarsError):  # a long line, made up for by a short one
            return self._parsed(data)
        return None

    def _parsed(self, data: bytes) -> pl.DataFrame:
        # A header keeps polars from taking the first bytes for a mark of compression.
        names = self.separator.join(map(str, range(self.width))).encode() + b"\n"
        quote = '"' if b'"' in data else None
        return pl.read_csv(names + data, separator=self.separator, infer_schema=False, quote_char=quote)

    def _irregular(self, data: bytes, first_line: int) -> tuple[Chunk, int]:
        """Whole lines still go through polars' reader; the others are cut one by one and put back in place."""
        texts = data[:-1].decode().split("\n")
        lines = pl.Series(texts, dtype=pl.String)
        if b'"' in data and (odd := (lines.str.count_matches('"', literal=True) % 2 == 1).arg_true().to_list()):
            join_quoted(texts, odd, self.separator, self.width)
            lines = pl.Series(texts, dtype=pl.String)
        whole = lines.str.contains(f"^{self._whole_line}$") if self.width <= _PATTERN_CELLS else lines.is_null()
        rest = (~whole).arg_true()
        rest = rest.filter(  # empty lines, comments and rules are no rows
            ~lines.gather(rest).str.contains(rf"^[\s{self.separator}]*$|^\s*#\s|^[ +|]*[-=_]{{3}}[-=_ +|]*$")
        )
        frame, broken = self._columns(self._cut(lines.gather(rest)))
        regular = self._parsed(_joined(lines.filter(whole))).select(trimmed(pl.all()))
        rows = np.concatenate([rest.to_numpy(), whole.arg_true().to_numpy()]).astype(np.intp)
        order = np.argsort(rows, kind="stable")
        doubted = np.concatenate([broken.to_numpy(), np.zeros(regular.height, bool)])[order]
        return Chunk(pl.concat([frame, regular])[order], first_line + rows[order], broken=doubted).filled(), len(lines)

    def _cut(self, lines: pl.Series) -> pl.Series:
        if not lines.str.contains('"', literal=True).any():
            return lines.str.split(self.separator)
        cell = pl.element().str.head(-1).str.strip_chars()
        inner = cell.str.slice(1).str.head(-1).str.replace_all('""', '"', literal=True)
        cells = (lines + self.separator).str.extract_all(_cell(self.separator))
        return cells.list.eval(pl.when(cell.str.contains(f"^{_QUOTED}$")).then(inner).otherwise(cell))

    def _columns(self, cells: pl.Series) -> tuple[pl.DataFrame, pl.Series]:
        count = cells.list.len()
        broken = (count < self.shortest) | (count > self.longest)
        columns = [cells.list.get(j, null_on_oob=True).alias(str(j)) for j in range(self.width)]
        if (count > self.width).any():
            surplus = cells.list.slice(self.width).list.join("").str.strip_chars() != ""
            broken |= surplus
            # The surplus stays in the last cell, so that the output shows the whole line.
            tail = cells.list.slice(self.width - 1).list.join(self.separator)
            columns[-1] = tail.zip_with(surplus, columns[-1]).alias(columns[-1].name)
        return pl.DataFrame(columns).select(trimmed(pl.all())), broken


def named(chunks: Iterable[Chunk], headers: Mapping[int, str]) -> Iterator[Chunk]:
    """Chunks with only the columns at these positions, under their headers. A cell beyond the last breaks its row."""
    for chunk in chunks:
        series, broken = chunk.frame.get_columns(), chunk.broken
        for spare in series[max(headers) + 1 :]:
            if spare.null_count() < len(spare):
                broken = spare.is_not_null().to_numpy() | (False if broken is None else broken)
        frame = pl.DataFrame([series[j].alias(header) for j, header in headers.items()])
        yield attrs.evolve(chunk, frame=frame, broken=broken)
