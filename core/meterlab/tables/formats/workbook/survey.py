"""A look through a sheet's XML before it is loaded: will it fit in memory, and which cells will the loader miss?

The loader lays out the whole rectangle that the cells span and copies a shared text into each cell that uses it. It
ends the process if that memory is not there. It also takes errors, and formulas with no saved value, for empty cells.
"""

import re
import zipfile
from functools import cached_property

import attrs
import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.numerics.arrays import Labels
from meterlab.tables.formats.workbook.cells import BLOCK, cell_blocks, cell_name, column_number
from meterlab.tables.formats.workbook.percents import percent_pattern
from meterlab.tables.limits import COLUMNS

MEMORY = 1_400_000_000  # bytes that a sheet may take to load
_CELL_BYTES, _TEXT_BYTES, _GAP_BYTES, _TEXT_COPIES = 95, 35, 75, 5  # measured
_STRINGS = "xl/sharedstrings.xml"

_COLUMN = re.compile(rb' r="([A-Za-z]+)\d+"[^>/]*>(?!</c>)')
_FAR_ROW = re.compile(rb' r="[A-Za-z]+(\d{4,})"[^>/]*>(?!</c>)')
_FORMULA = rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)"
_ERROR = re.compile(rb' r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>' + _FORMULA + rb"?<v>([^<]*)<")
_UNSAVED = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_NO_VALUE = (b"</f></c>", b"/></c>", b"<v></v>")
_SAVED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*>' + _FORMULA + rb"<v>([^<]+)<")
_SHARED = re.compile(rb' t="s"[^>]*><v>(\d{1,9})<')
_STRING_END = re.compile(rb"</(?:\w+:)?si\s*>|<(?:\w+:)?si\s*/>")


@attrs.define
class Survey:
    """What a sheet holds. Rows and columns count from 1, and `left` is the first column that is used."""

    left: int = COLUMNS
    right: int = 0
    bottom: int = 0
    cells: int = 0
    texts: int = 0  # the cells that hold text
    valued: set[int] = attrs.field(factory=set)  # the columns that have any value
    errors: dict[int, dict[int, str]] = attrs.field(factory=dict)  # by column and row
    unsaved: dict[int, list[int]] = attrs.field(factory=dict)  # the rows of formulas with no value, by column
    zeros: dict[int, list[int]] = attrs.field(factory=dict)  # likewise, of those whose value is 0
    worked: set[int] = attrs.field(factory=set)  # the columns in which a formula has any other value
    percents: list[pl.Series] = attrs.field(factory=list)  # the names of the cells that are shown as percentages

    def add(self, data: bytes, stale: bool) -> None:
        """Take in some whole rows."""
        used = [column_number(letters) for letters in set(_COLUMN.findall(data))]
        self.left, self.right = min([self.left, *used]), max([self.right, *used])
        self.bottom = max([self.bottom, 1000, *(int(row[:12]) for row in set(_FAR_ROW.findall(data)))])
        self.cells += data.count(b"</c>")
        self.texts += data.count(b' t="s') + data.count(b"<is>")
        if b't="e"' in data:
            for letters, row, text in _ERROR.findall(data):
                self.errors.setdefault(column_number(letters), {})[int(row)] = text.decode()
        if b"<f" in data and any(sign in data for sign in _NO_VALUE):
            for letters, row in _UNSAVED.findall(data):
                self.unsaved.setdefault(column_number(letters), []).append(int(row))
            used = [column_number(letters) for letters in set(_COLUMN.findall(_UNSAVED.sub(b"", data)))]
        self.valued.update(used)
        if stale and b"<f" in data:
            for letters, row, value in _SAVED.findall(data):
                if value == b"0":
                    self.zeros.setdefault(column_number(letters), []).append(int(row))
                else:
                    self.worked.add(column_number(letters))

    @property
    def memory(self) -> int:
        """The bytes that loading will take, without those of long texts."""
        return self.cells * _CELL_BYTES + self.texts * _TEXT_BYTES + max(self.gaps, 0) * _GAP_BYTES

    @property
    def gaps(self) -> int:
        """The empty cells within the rectangle."""
        return self.bottom * (self.right - self.left + 1) - self.cells


@attrs.frozen(slots=False)
class Surveyor:
    """Looks through the sheets of one workbook. A `stale` one was saved by a program that does not calculate."""

    archive: zipfile.ZipFile
    stale: bool

    def __attrs_post_init__(self) -> None:
        """The loader sets memory aside for as many shared texts as the workbook claims to have."""
        if self._strings:
            with self.archive.open(self._strings) as file:
                claimed = re.search(rb"uniqueCount\s*=\s*.(\d{1,30})", file.read(BLOCK))
            if claimed and int(claimed[1]) > max(self._strings.file_size // 4, 10**6):
                raise InputError("the workbook claims more texts than it holds. Save it again as xlsx or CSV.")

    def survey(self, name: str, part: str) -> Survey:
        """Survey a sheet, and refuse one that is too large to load."""
        found, text, strings = Survey(), 0, self._strings
        for data in cell_blocks(self.archive, part):
            before, texts = found.cells, found.texts
            found.add(data, self.stale)
            if self._percent and (names := self._percent.findall(data)):
                found.percents.append(pl.Series(names))
            if found.texts > texts and (b"<is>" in data or b'"str"' in data):
                text += max(len(data) - 100 * (found.cells - before), 0)
            text += self._shared_text(data) if strings else 0
            if found.cells * _CELL_BYTES > MEMORY:
                break
        if found.right > COLUMNS or found.memory > MEMORY:
            if found.gaps < found.cells and found.right <= COLUMNS:
                raise InputError(f'the sheet "{name}" has too many cells: {found.cells:,} or more. Save it as CSV.')
            raise InputError(
                f'the sheet "{name}" reaches to {self._farthest(part, found)}, and is too large to read. Delete any '
                "stray cell far from the table, or save the table as CSV."
            )
        if found.memory + _TEXT_COPIES * text + 3 * (strings.file_size if strings else 0) > MEMORY:
            raise InputError(
                f'the sheet "{name}" holds too much text to read, counting each time that a text is repeated. Delete '
                "the columns of long text, or save the sheet as CSV."
            )
        # A program that does not calculate may save a 0 for every formula.
        found.unsaved |= {
            j: rows + found.unsaved.get(j, []) for j, rows in found.zeros.items() if j not in found.worked
        }
        return found

    def _farthest(self, part: str, found: Survey) -> str:
        """The names of a cell in the last row and of one in the last column."""
        letters = cell_name(0, found.right)[:-1].encode()
        patterns = [rb' r="([A-Z]+%d)"[^>/]*>' % found.bottom, rb' r="(%b\d+)"[^>/]*>' % letters]
        names: dict[int, str] = {}
        for data in cell_blocks(self.archive, part):
            names |= {
                k: hits[-1].decode()
                for k, each in enumerate(patterns)
                if (hits := re.findall(each, data, re.IGNORECASE))
            }
        return " and ".join(dict.fromkeys(names.values()))

    @cached_property
    def _percent(self) -> re.Pattern[bytes] | None:
        return percent_pattern(self.archive)

    @cached_property
    def _strings(self) -> zipfile.ZipInfo | None:
        return next((each for each in self.archive.infolist() if each.filename.lower() == _STRINGS), None)

    @cached_property
    def _lengths(self) -> Labels:
        """The length of each shared text, with its markup."""
        assert self._strings
        ends, at, rest = [np.zeros(1, np.intp)], 0, b""
        with self.archive.open(self._strings) as file:
            while block := file.read(BLOCK):
                data, end, rest = (rest + block).rpartition(b">")
                ends.append(np.array([at + match.end() for match in _STRING_END.finditer(data + end)], np.intp))
                at += len(data + end) + max(len(rest) - 64, 0)
                rest = rest[-64:]
        return np.diff(np.concatenate([*ends, [at]]))

    def _shared_text(self, data: bytes) -> int:
        """The bytes of shared text that some rows use, or a bound on them that is too small to matter."""
        assert self._strings
        count = data.count(b' t="s"')
        if count * self._strings.file_size < BLOCK // 4:
            return count * self._strings.file_size
        if (longest := int(self._lengths[1:].max(initial=0))) < 60 and self._lengths[0] < 1000:
            return 0  # a cell's own allowance covers these
        used = np.array(_SHARED.findall(data), dtype="S9").astype(np.intp)
        known = int(np.maximum(self._lengths.take(used, mode="clip") - 40, 0).sum())
        return known + (count - len(used)) * max(longest, int(self._lengths[0]))
