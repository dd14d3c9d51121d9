"""What a workbook's loader would miss, or would not survive."""

import re
import zipfile
from datetime import datetime, time

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from numpy.testing import assert_array_equal

from meterlab import InputError
from meterlab.tables.formats.workbook import sheet as workbook

SPELLINGS = {
    "plain": lambda xml: xml,
    "indented": lambda xml: xml.replace("><c ", ">\n <c ").replace("><f", ">\n  <f").replace("</c>", "\n </c>"),
    "quoted": lambda xml: xml.replace('"', "'"),
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "reordered": lambda xml: re.sub(r'<c (r="\w+") ([^>/]+)', r"<c \2 \1", xml),
}


@pytest.fixture(params=SPELLINGS)
def saved(request, tmp_path):
    """Save rows and stray cells as a script would, in each spelling of the XML."""

    def save(rows, formats=(), **cells):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for place, value in cells.items():
            book.active[place] = value
        for column in formats:
            for cell in book.active[column]:
                cell.number_format = formats[column]
        book.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
            for name in old.namelist():
                xml = old.read(name).decode()
                new.writestr(name, SPELLINGS[request.param](xml) if "worksheets/" in name else xml)
        return tmp_path / "a.xlsx"

    return save


def test_formulas_with_no_saved_value(read, saved):
    path = saved([[None, "Freq [Hz]", "Temp [K]"], ["=1", 50, "=B2"], [None, "=B2", "=B3"]])
    with pytest.raises(InputError, match=r"Temp \[K\]. has formulas with no saved value, first in C2"):
        read(path)
    found = read(path, wanted={"frequency": "Hz"})
    assert_array_equal(found["frequency"], [50, np.nan])
    assert "B3" in found["notes"]


def test_a_zero_that_stands_in_for_every_formula(read, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Freq [Hz]", "Temp [K]"])
        for row in (1, 2):
            sheet.write_formula(row, 0, "=ROW()-2", None, row - 1)
            sheet.write_formula(row, 1, "=300")
    assert_array_equal(read(tmp_path / "a.xlsx", wanted={"frequency": "Hz"})["frequency"], [0, 1])
    with pytest.raises(InputError, match="no saved value"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("place", ["AT1000000", "XFD2"])
def test_a_stray_cell_is_named(read, saved, place):
    with pytest.raises(InputError, match=place):
        read(saved([["Freq [Hz]"], [1]], **{place: "x"}))


def test_hugely_repeated_text_is_refused(read, tmp_path, monkeypatch):
    monkeypatch.setattr("meterlab.tables.formats.workbook.survey.MEMORY", 10**7)
    for repeats in (1, 200):
        with xlsxwriter.Workbook(tmp_path / f"{repeats}.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_column(0, 0, ["Freq [Hz]", *range(200)])
            sheet.write_column(0, 1, ["Remark", *["x" * 30_000] * repeats, *["ok"] * (200 - repeats)])
    assert len(read(tmp_path / "1.xlsx")["frequency"]) == 200
    with pytest.raises(InputError, match="too much text"):
        read(tmp_path / "200.xlsx")


@pytest.mark.parametrize(
    "times", [[time(23, 59), time(0, 1)], [datetime(2025, 3, 4, 23, 59), datetime(2025, 3, 5, 0, 1)]]
)
def test_the_1904_date_system(read, tmp_path, times):
    book = openpyxl.Workbook()
    book.epoch = datetime(1904, 1, 1)
    for cell in ["Time", *times]:
        book.active.append([cell])
    book.save(tmp_path / "a.xlsx")
    assert np.diff(read(tmp_path / "a.xlsx")["time"]) == 120


def test_the_chosen_sheet_is_not_loaded_again(read, tmp_path, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("Log").write_column(0, 0, ["Freq [Hz]", 1])
        book.add_worksheet("Notes").write(0, 0, "Read me")
    loads, load = [], workbook._load
    monkeypatch.setattr(workbook, "_load", lambda book, *what: loads.append(what) or load(book, *what))
    assert read(tmp_path / "a.xlsx")["frequency"] == 1
    assert len(loads) == len(set(loads))


@pytest.mark.parametrize("header", ["Error (%)", "Error"])
@pytest.mark.parametrize(
    ("code", "held"),
    [("0%", 0.0079), ("0.00%", 0.0079), ("+0.000%;[Red]-0.000%", 0.0079)]
    + [(code, 0.79) for code in ('0.00" %"', r"0.00\%", "0.00_%", "[$%-409]0.00")],
)
def test_a_percentage_is_read_as_it_is_shown(read, saved, header, code, held):
    header = "Error (%)" if held == 0.79 else header
    path = saved([[], [None, "Freq [Hz]", header], [None, 5, held], [None, 6, -held]], formats={"C": code})
    found = read(path, wanted={"frequency": "Hz", "error": "%"})
    assert_array_equal([found["frequency"], found["error"]], [[5, 6], [0.79, -0.79]])


def test_percentages_as_fractions_and_carried_through(read, saved, cli):
    rows = [["Freq [Hz]", "Glycol", "Humidity"], [60, 0.3, 0.07], [60, 0.355, "n/a"], [60, 1, 0.123456789012]]
    path = saved(rows, formats={"B": "0%", "C": "0%"})
    assert read(path, wanted={"glycol": ""})["glycol"] == pytest.approx([0.3, 0.355, 1])
    assert "60,30%,7%,60" in (written := cli(f'flow "60 pulses/L" {path} -o -').out)
    assert "60,100%,12.3456789012%,60" in written


def test_a_bare_number_among_percentages_is_not_believed(read):
    found = read("Freq [Hz],Error (%)\n5,0.79%\n6,0.008\n7,-0.5 %\n", wanted={"error": "%"})
    assert_array_equal(found["error"], [0.79, np.nan, -0.5])
    assert found["changed_unit_error"] == [1]
