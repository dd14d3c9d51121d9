"""One sheet of an xlsx workbook, as the text that a CSV file of it would hold, with every digit."""

import zipfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import Literal
from xml.etree import ElementTree

import attrs
import fastexcel
import numpy as np
import polars as pl

from meterlab.errors import InputError, suggest
from meterlab.tables.formats.workbook.cells import cell_name
from meterlab.tables.formats.workbook.percents import percent_rows
from meterlab.tables.formats.workbook.survey import Survey, Surveyor
from meterlab.tables.layout.cells import is_heading, is_value
from meterlab.tables.layout.finding import HEAD_ROWS, find_layout, named_columns, other_names
from meterlab.tables.limits import WORKBOOK_BYTES
from meterlab.tables.numbers import Evidence
from meterlab.tables.options import ReadOptions
from meterlab.tables.source import Chunk, Source, reporting_damage, trimmed

_INDEX_BYTES = 10_000_000  # of a part that only lists the sheets
_MOMENT = r"^(?:\d{4}-\d\d-\d\d|\d\d:\d\d|P[T\d])"  # how a cell of a date, a time or a duration starts
_UNSAVED = "#FORMULA"  # stands for a formula that has no saved value
_MEND = "Open the workbook in a spreadsheet program, let it calculate, and save it."
_DAMAGED = "this is not a readable xlsx workbook ({}). Save it again as xlsx or CSV."


def _index(archive: zipfile.ZipFile, part: str) -> ElementTree.Element:
    if archive.getinfo(part).file_size > _INDEX_BYTES:
        raise InputError("the workbook's list of sheets and names is too long to read. Save the sheet as CSV.")
    return ElementTree.fromstring(archive.read(part))


def _parts(archive: zipfile.ZipFile, index: ElementTree.Element) -> dict[str, tuple[str, bool]]:
    """Each worksheet's name, with its part of the archive and whether it is visible."""
    size = sum(part.file_size for part in archive.infolist())
    if size > WORKBOOK_BYTES:
        raise InputError(
            f"the workbook unpacks to {size // 10**6:,} MB, and the limit is {WORKBOOK_BYTES // 10**6} MB. Save the "
            "sheet as CSV."
        )
    links = _index(archive, "xl/_rels/workbook.xml.rels")
    targets = {link.get("Id"): link.get("Target", "") for link in links if link.get("Type", "").endswith("worksheet")}
    parts = {}
    for sheet in index.iterfind(".//{*}sheet"):
        if target := targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None)):
            part = str(PurePosixPath("xl") / target).lstrip("/")
            parts[sheet.get("name", "")] = part, sheet.get("state", "visible") == "visible"
    return parts


def _says(index: ElementTree.Element, tag: str, attribute: str) -> bool:
    """Whether a setting of the workbook is on."""
    return any(each.get(attribute) in ("1", "true") for each in index.iterfind(f"{{*}}{tag}"))


def _load(book: fastexcel.ExcelReader, name: str, kind: Literal["string", "float", "boolean"]) -> list[pl.Series]:
    """A sheet's columns, each named by its letters."""
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)
    pairs = zip(sheet.to_polars(), sheet.selected_columns, strict=True)
    return [column.alias(cell_name(0, about.absolute_index + 1)[:-1]) for column, about in pairs]


def _holds_table(columns: list[pl.Series]) -> bool:
    rows = [[cell for cell in row if cell] for row in pl.DataFrame(columns).head(HEAD_ROWS).rows()]
    return any(sum(map(is_value, row)) > 1 or any(map(is_heading, row)) for row in rows) or (
        sum(any(map(is_value, row)) for row in rows) > 4
    )


@attrs.frozen
class _Sheet:
    """The sheet to read, with its cells as text. `chosen` says that others were passed over."""

    book: fastexcel.ExcelReader
    name: str
    texts: list[pl.Series]
    survey: Survey
    from_1904: bool
    chosen: bool


def _choose(path: Path, wanted: str | None) -> _Sheet:
    """The sheet that is wanted, by name or by number, or else the only visible one that holds a table."""
    with zipfile.ZipFile(path) as archive:
        index = _index(archive, "xl/workbook.xml")
        parts = _parts(archive, index)
        names = [name for name, (_, visible) in parts.items() if visible]
        if wanted is not None:
            names = [name for name in parts if name.strip().lower() == wanted.strip().lower()][:1]
            if not names and wanted.isdecimal() and 1 <= int(wanted) <= len(parts):
                names = [list(parts)[int(wanted) - 1]]
            if not names:
                raise InputError(f'there is no sheet "{wanted}". {suggest(wanted, parts)}')
        surveyor = Surveyor(archive, stale=_says(index, "calcPr", "fullCalcOnLoad"))
        try:
            surveys = {name: surveyor.survey(name, parts[name][0]) for name in names}
        except InputError as error:
            other = " If the table is on another sheet, choose it with --sheet NAME." * (len(names) > 1)
            raise InputError(f"{error}{other}") from None
    book = fastexcel.read_excel(path.read_bytes())
    tables, texts = [], []
    for name in sorted(names, key=lambda name: surveys[name].memory):  # so that little is held beside the largest
        found = _load(book, name, "string")
        if len(names) == 1 or _holds_table(found):
            tables.append(name)
            texts = found if len(tables) == 1 else []
    tables.sort(key=names.index)
    if len(tables) != 1:
        cause = "more than one sheet holds a table" if tables else "no sheet plainly holds a table"
        raise InputError(f"{cause}. Choose with --sheet NAME from: {', '.join(tables or parts)}.")
    return _Sheet(book, tables[0], texts, surveys[tables[0]], _says(index, "workbookPr", "date1904"), len(names) > 1)


def _decimal(texts: list[pl.Series], numeric: list[pl.Series]) -> str:
    """The decimal mark of the numbers that were typed as text. True numbers say nothing of it."""
    typed = pl.concat([text.filter(~mask) for text, mask in zip(texts, numeric, strict=True)]).drop_nulls()
    evidence = Evidence.of(typed)
    return evidence.mark or ("?" if evidence.doubtful_comma else ".")


def _cells(sheet: _Sheet, decimal: str | None) -> tuple[list[pl.Series], str]:
    """The sheet's columns as text, and the decimal mark of their numbers.

    No one load gives that. Loaded as text, numbers lose digits. Loaded as numbers, text such as 007 is converted too.
    Loaded as truth values, only the true numbers remain, which tells which of the other two loads to believe.
    """
    book, name = sheet.book, sheet.name
    texts = [text.to_frame().select(trimmed(pl.first())).to_series() for text in sheet.texts]
    sheet.texts.clear()
    if not texts:
        return [], "."
    numbers = _load(book, name, "float")
    # If every text cell is accounted for by words, none is a number in disguise, and the third load is spared.
    words = (text.filter(number.is_null()).drop_nulls() for text, number in zip(texts, numbers, strict=True))
    plain = sum((~each.str.contains(_MOMENT)).sum() for each in words) == sheet.survey.texts
    numeric = [
        truth.is_not_null() & ~text.is_in(["true", "false"]).fill_null(False)
        for truth, text in zip(numbers if plain else _load(book, name, "boolean"), texts, strict=True)
    ]
    decimal = decimal or _decimal(texts, numeric)
    columns, percents = [], percent_rows(sheet.survey.percents)
    for text, mask, number in zip(texts, numeric, numbers, strict=True):
        digits = _digits(number, decimal)
        if (rows := percents.get(number.name)) is not None:
            rows = rows.filter(rows < len(number)).sort()
            digits.scatter(rows, _digits((100 * number.gather(rows)).round_sig_figs(15), decimal) + "%")
        columns.append(digits.zip_with(mask, _clock_times(text, sheet.from_1904)))
    return columns, decimal


def _digits(numbers: pl.Series, decimal: str) -> pl.Series:
    return numbers.cast(pl.String).str.strip_suffix(".0").str.replace(".", decimal.replace("?", "."), literal=True)


def _clock_times(text: pl.Series, from_1904: bool) -> pl.Series:
    """Excel keeps a time of day as a moment on its day zero, and a longer time on the days after."""
    zero, year = ("1904-01-01 ", "1904-") if from_1904 else ("1899-12-31 ", "1900-")
    clock = text.str.strip_prefix(zero)
    return text if clock.str.starts_with(year).any() else clock


def _marked(columns: list[pl.Series], survey: Survey) -> list[pl.Series]:
    """The columns with text in the cells that the loader leaves empty: errors, and formulas with no saved value."""
    marks = {j: dict.fromkeys(rows, _UNSAVED) for j, rows in survey.unsaved.items()}
    for j, errors in survey.errors.items():
        marks[j] = marks.get(j, {}) | errors
    if not marks:
        return columns
    height = max([*map(len, columns), *(max(rows) for rows in marks.values())])
    empty = pl.Series(dtype=pl.String)
    # The loader starts at the first column that has a value, and one that holds only such formulas has none.
    before = min(survey.valued, default=survey.left) - survey.left
    columns = [empty] * before + columns
    columns += [empty] * (max(marks) - survey.left + 1 - len(columns))
    columns = [each.extend_constant(None, height - len(each)).alias(str(j)) for j, each in enumerate(columns)]
    for j, cells in marks.items():
        rows = sorted(cells)
        columns[j - survey.left].scatter([row - 1 for row in rows], pl.Series([cells[row] for row in rows]))
    return columns


def _formulas(survey: Survey, frame: pl.DataFrame, places: Iterable[int]) -> tuple[dict[str, str], tuple[str, ...]]:
    """Refusals of the columns that hold only formulas with no saved value, and a note on any others."""
    refusals, notes = {}, []
    for place, column in zip(places, frame, strict=True):
        if rows := survey.unsaved.get(j := place + survey.left):
            said = f'"{column.name}" has formulas with no saved value, first in {cell_name(min(rows), j)}. {_MEND}'
            if (column == _UNSAVED).all():
                refusals[column.name] = said
            else:
                notes.append(said)
    return refusals, tuple(notes[:1])


def open_workbook(path: Path, options: ReadOptions) -> Source:
    """A sheet of a workbook. It is read whole."""
    with reporting_damage(_DAMAGED):
        sheet = _choose(path, options.sheet)
        columns, decimal = _cells(sheet, options.decimal)
        columns = _marked(columns, sheet.survey)
    header = None if options.header_row is None else options.header_row - 1
    head = pl.DataFrame(columns).head(HEAD_ROWS + (header or 0)).fill_null("").rows()
    layout = find_layout(head, header)
    body = [column.slice(layout.body) for column in columns]
    kept = named_columns(layout.names, [column.null_count() < len(column) for column in body])
    frame = pl.DataFrame([body[j].alias(header) for j, header in kept.items()])
    chunk = Chunk(frame, np.arange(frame.height) + layout.body + 1).filled()
    notes = (f'Read the sheet "{sheet.name}", the only one that holds a table.',) if sheet.chosen else ()
    refusals, doubts = _formulas(sheet.survey, frame, kept)
    return Source(
        headers=tuple(kept.values()),
        chunks=lambda: iter([chunk]),
        decimal=decimal,
        notes=notes + doubts + layout.notes,
        refusals=refusals,
        aliases=other_names(layout, kept),
    )
