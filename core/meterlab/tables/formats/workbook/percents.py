"""Cells that are formatted as percentages: they show 0.79% and hold 0.0079."""

import re
import zipfile
from xml.parsers import expat

import polars as pl

_STYLES = "xl/styles.xml"
_BUILT_IN = {"9": "0%", "10": "0.00%", "67": "t0%", "68": "t0.00%"}  # ECMA-376, part 1, 18.8.30
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\[\]]*\]')  # a % in any of these is only printed


def percent_pattern(archive: zipfile.ZipFile) -> re.Pattern[bytes] | None:
    """What finds the names of such cells in a sheet, if the workbook has a style for them."""
    codes, formats, inside = dict(_BUILT_IN), list[str](), list[str]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        inside.append(tag.rpartition(":")[2])
        if inside[-2:] == ["numFmts", "numFmt"]:
            codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
        elif inside[-2:] == ["cellXfs", "xf"]:
            formats.append(attributes.get("numFmtId", "0"))

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: inside.pop()
    for part in [name for name in archive.namelist() if name.lower() == _STYLES][:1]:
        with archive.open(part) as file:
            parser.ParseFile(file)
    scaling = {key for key, code in codes.items() if "%" in _LITERAL.sub("", code[:255])}
    if not (styles := [b"%d" % index for index, key in enumerate(formats) if key in scaling]):
        return None
    unstyled = rb"|(?![^>]* s=)" if b"0" in styles else b""  # a cell that names no style has the first
    return re.compile(rb'<c r="([A-Z]+\d+)"(?:[^>]*? s="(?:%b)"%b)[^>/]*>' % (b"|".join(styles), unstyled))


def percent_rows(names: list[pl.Series]) -> dict[str, pl.Series]:
    """The rows of some named cells, counted from 0, by their columns' letters."""
    if not names:
        return {}
    cells = pl.concat(names).cast(pl.String).str.extract_groups(r"(?<column>\D+)(?<row>\d+)").struct.unnest()
    rows = cells.group_by("column").agg(pl.col("row").cast(pl.Int64) - 1)
    return dict(zip(rows["column"], rows["row"], strict=True))
