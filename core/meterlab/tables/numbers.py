"""Numbers written with decimal points or commas, and with or without thousands separators."""

import re
from collections.abc import Iterable
from functools import cache, cached_property

import attrs
import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.tables.layout.cells import MEASURE, is_measure
from meterlab.tables.source import Chunk, Source
from meterlab.units.grammar import is_unit

_SIGN, _POWER = "[+−-]?", "(?:[eE][+−-]?[0-9]+)?"
_SPACES = " '’\u00a0\u202f\u2009"  # that may separate thousands
_UNITLESS = f"^{_SIGN}[0-9.,]+{_POWER}$"  # MEASURE alone would take the E of 1E+5 for the start of a unit
_OTHER = {".": ",", ",": "."}
_SAMPLE_ROWS = 2000


def _number(mark: str) -> str:
    """The pattern of a number with this decimal mark."""
    grouped = "|".join(f"[1-9][0-9]{{0,2}}(?:[{gap}][0-9]{{3}})+" for gap in (_OTHER[mark], _SPACES))
    return f"^{_SIGN}(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_POWER}$"


def _doubtful(mark: str) -> str:
    """The pattern of a number such as 1,234, in which the mark could be either kind."""
    return f"^{_SIGN}[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$"


@cache
def _kinds() -> tuple[pl.Expr, ...]:
    """Whether a cell is of each kind that `Evidence` counts, in the order of its fields."""
    holds = pl.col("cells").str.contains
    point, comma = (holds(_number(mark)) for mark in ".,")
    kinds = [point & ~comma, comma & ~point, *(holds(_doubtful(mark)) for mark in ".,")]
    kinds += [(point | comma) & holds("[.,][0-9]{3}[.,]"), point | comma, pl.col("cells").is_not_null()]
    return tuple(kind.fill_null(False).alias(str(index)) for index, kind in enumerate(kinds))


@attrs.frozen
class Evidence:
    """How many cells can only have a decimal point, can only have a decimal comma, or could have either."""

    points: int = 0
    commas: int = 0
    doubtful_point: int = 0
    doubtful_comma: int = 0
    millions: int = 0  # with two thousands separators, which leave no doubt
    numbers: int = 0
    cells: int = 0

    @classmethod
    def of(cls, text: pl.Series) -> "Evidence":
        """Count a column's cells."""
        return cls.by_column(text.to_frame())[0]

    @classmethod
    def by_column(cls, frame: pl.DataFrame) -> list["Evidence"]:
        """Count the cells of each column of text, all in one pass."""
        cells = pl.concat([column.alias("cells") for column in frame]).to_frame()
        counts = [kind.to_numpy().reshape(frame.width, frame.height).sum(axis=1) for kind in cells.select(_kinds())]
        return [cls(*map(int, each)) for each in zip(*counts, strict=True)]

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(*(a + b for a, b in zip(attrs.astuple(self), attrs.astuple(other), strict=True)))

    @property
    def mark(self) -> str | None:
        """The decimal mark that most of the telling cells have."""
        return None if self.points == self.commas else "." if self.points > self.commas else ","

    @property
    def decisive(self) -> bool:
        """Whether the mark is safe. A stray 12.5 must not turn a column of 12,345 into thousands."""
        grouped = self.doubtful_comma if self.mark == "." else self.doubtful_point
        return self.mark is not None and (self.millions > 0 or grouped <= abs(self.points - self.commas))


def _respelt(text: pl.Series, mark: str) -> pl.Series:
    """Each cell that is a number with this decimal mark, in plain form; null for the others."""
    if mark == "," and not text.str.contains("[^0-9,-]").any():  # the usual case, at a third of the cost
        plain = text.str.replace(",", ".", literal=True)
        return plain.zip_with(text.str.contains("^-?(?:[0-9]+,?[0-9]*|,[0-9]+)$").fill_null(False), text.clear(1))
    plain = text.str.replace_many(dict.fromkeys(_OTHER[mark] + _SPACES, "") | {"−": "-", mark: "."})
    return plain.zip_with(text.str.contains(_number(mark)).fill_null(False), text.clear(1))


def _has_units(column: pl.Series) -> bool:
    """Whether most of a column's first cells are a number with a unit. Plain numbers are told at a glance."""
    if (
        column.dtype != pl.String
        or column.is_empty()
        or all(re.fullmatch(_UNITLESS, column[row] or "") for row in (0, -1))
    ):
        return False
    cells = column.drop_nulls().head(20)
    return 2 * sum(map(is_measure, cells)) > len(cells)


@attrs.frozen(slots=False)
class Numbers:
    """Reads a table's numbers. A column's own cells settle its decimal mark; failing that, the other columns' do."""

    source: Source
    first: Chunk
    stated: str | None  # the decimal mark that the user gave

    @cached_property
    def _with_units(self) -> list[str]:
        return [column.name for column in self.first.frame if _has_units(column)]

    @cached_property
    def _bare(self) -> set[str]:
        """The columns that begin with bare numbers between commas, whose decimal mark needs no survey."""
        if self.stated or self.source.decimal or self.source.separator != "," or not self.first.plain:
            return set()
        columns = (column for column in self.first.frame[:_SAMPLE_ROWS] if column.dtype == pl.String)
        return {each.name for each in columns if np.isfinite(each.cast(pl.Float64, strict=False).to_numpy()).all()}

    def units(self, header: str, chunk: Chunk) -> pl.Series | None:
        """The unit in each cell, for a column whose cells are written like "40 Hz".

        A bare number has that of the others, except among percentages: there 0.5 may mean 0.5 % or 50 %.
        """
        if header not in self._with_units:
            return None
        cells = chunk.frame[header]
        bare = "" if self.first.frame[header].drop_nulls().head(20).str.ends_with("%").any() else None
        return cells.str.extract(MEASURE, 2).set(cells.str.contains(_UNITLESS).fill_null(False), bare)

    def unit_in_cells(self, header: str, chunk: Chunk) -> str | None:
        """The first unit in such a column."""
        units = self.units(header, chunk)
        return None if units is None else next(filter(is_unit, filter(None, units.drop_nulls().head(20))), None)

    def _without_units(self, chunk: Chunk) -> Chunk:
        bare = [
            pl.when(pl.col(header).str.contains(_UNITLESS))
            .then(pl.col(header))
            .otherwise(pl.col(header).str.replace(MEASURE, "$1"))
            for header in self._with_units
        ]
        return attrs.evolve(chunk, frame=chunk.frame.with_columns(bare)) if bare else chunk

    def _survey(self, chunks: Iterable[Chunk], rows: int | None = None) -> dict[str, Evidence]:
        found: dict[str, Evidence] = {}
        for chunk in map(self._without_units, chunks):
            texts = pl.DataFrame([column[:rows] for column in chunk.unbroken() if column.dtype == pl.String])
            for header, evidence in zip(texts.columns, Evidence.by_column(texts) if texts.width else (), strict=True):
                found[header] = found.get(header, Evidence()) + evidence
        return found

    @cached_property
    def _sample(self) -> dict[str, Evidence]:
        """What the first rows show of each column of text."""
        return self._survey([self.first], min(_SAMPLE_ROWS, 100_000 // self.first.frame.width))

    @cached_property
    def _whole(self) -> dict[str, Evidence]:
        return self._survey(self.source.chunks())

    def _settled(self, header: str, survey: dict[str, Evidence]) -> str | None:
        """A column's decimal mark, if the user, the format or this survey of the cells leaves no doubt of it."""
        if self.stated or self.source.decimal:
            return self.stated or (None if self.source.decimal == "?" else self.source.decimal)
        own = survey[header]
        if self.source.separator == "," and not own.commas and (own.points or own.doubtful_point):
            return "."
        if own.decisive:
            return own.mark
        others = {each.mark for each in survey.values() if each.decisive and each.numbers > each.cells / 2}
        return others.pop() if len(others) == 1 else None

    def _mark(self, header: str, chunk: Chunk) -> str:
        """The decimal mark of a column. The whole file is searched only if its first rows leave that open."""
        if chunk.plain and header in self._bare:
            return "."
        if mark := self._settled(header, self._sample):
            return mark
        text = chunk.frame[header]
        whole = text if chunk.broken is None else text.filter(~chunk.broken)
        # A point is taken to be decimal, unless semicolons or decimal commas speak of a country where it may not be.
        assumed = self.source.separator != ";" and not self._sample[header].commas
        marked = whole.str.contains(r"^[^.,]*[0-9],[0-9]" if assumed else r"[0-9][.,][0-9]|^.?[.,][0-9]")
        if not marked.any():  # these cells read the same with either mark
            return "."
        if mark := self._settled(header, self._whole):
            return mark
        own = self._whole[header]
        if not (own.doubtful_comma or own.commas or (own.doubtful_point and not assumed)):
            return "."
        cell = next(iter(whole.filter(marked & whole.str.contains(f"{_number('.')}|{_number(',')}"))), None)
        if cell is None:
            return "."
        line = chunk.lines[text.index_of(cell) or 0]
        cause = "could have a decimal mark or a thousands separator"
        if own.points and own.commas:
            cause = "is among numbers with both decimal points and decimal commas"
        raise InputError(
            f'line {line}: "{cell}" under "{header}" {cause}. Say which is the decimal mark: --decimal "." or '
            '--decimal ",".'
        )

    def notes(self, header: str) -> list[str]:
        """Settle a column's decimal mark now, and say so if the column alone did not."""
        if header in self._bare or header not in self._sample:
            return []
        own, mark = self._sample[header], self._mark(header, self._without_units(self.first))
        if own.cells and not own.numbers:
            example = re.sub(r"\s+", " ", str(self.first.frame[header].drop_nulls().first()))[:40]
            return [f'"{header}" has no numbers in its first rows, only text such as "{example}".']
        if self.stated or self.source.decimal or own.decisive:
            return []
        if own.doubtful_comma if mark == "." else own.doubtful_point:
            return [f'In "{header}", "{_OTHER[mark]}" is taken to separate thousands. --decimal overrides.']
        if own.doubtful_point and self.source.separator == "\t" and not any(e.mark for e in self._sample.values()):
            return [f'In "{header}", "." is taken as the decimal mark. --decimal overrides.']
        return []

    def values(self, header: str, chunk: Chunk) -> pl.Series:
        """A column as floats, with null for a cell that is not a number."""
        chunk = self._without_units(chunk) if header in self._with_units else chunk
        column = chunk.frame[header]
        if column.dtype != pl.String:
            return column.cast(pl.Float64, strict=False)
        if self._mark(header, chunk) == ",":
            return _respelt(column, ",").cast(pl.Float64, strict=False)
        values = column.cast(pl.Float64, strict=False)
        if values.null_count() > column.null_count():
            rows = (values.is_null() & column.is_not_null()).arg_true()
            values.scatter(rows, _respelt(column.gather(rows).str.strip_chars(), ".").cast(pl.Float64, strict=False))
        return values

    def plain(self, chunk: Chunk) -> pl.DataFrame:
        """A chunk with its numbers respelt with decimal points. Other cells stay as they are."""
        columns = chunk.frame.get_columns()
        for j, column in enumerate(columns):
            own = None if chunk.plain and column.name in self._bare else self._sample.get(column.name)
            if own is None or own.numbers < own.cells / 2 or column.name in self._with_units:
                continue
            mark = self._settled(column.name, self._sample)
            if mark is None and "_whole" in vars(self):  # only if a column that is used has called for that survey
                mark = self._settled(column.name, self._whole)
            if mark == "," or (mark and not chunk.plain and column.str.contains("[^0-9.eE+-]").any()):
                plain = _respelt(column, mark)
                columns[j] = plain.zip_with(plain.is_not_null(), column)
        return pl.DataFrame(columns)
