import contextlib
import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import polars as pl
import pytest
from numpy.testing import assert_allclose

from meterlab import Flag, Flags, InputError, Table, write_table
from meterlab.tables.files import read_text, whole_file
from meterlab.tables.limits import CONFIGURATION_BYTES
from meterlab.tables.writing import TableWriter

FORMATS = [".csv", ".tsv", ".xlsx", ".parquet", ".json"]
RESULT = Table(
    {"temperature": [293.15, np.nan], "reynolds": [1e4, 2e4]},
    flags=Flags.of(2, {Flag("unreadable", ""): np.array([False, True])}),
)
KEPT = pl.DataFrame({"id": ["007", "12"], "=x": ["-1.5", "=1+1"], "Temperature (F)": ["68", None]})


def write_twice(path):
    with TableWriter(path, "metric") as writer:
        writer.write(RESULT, KEPT)
        writer.write(RESULT, KEPT)
    return " ".join(writer.notes)


def test_csv(tmp_path):
    notes = write_twice(tmp_path / "new" / "a.csv")
    header = "id,'=x,input_Temperature (F),temperature [degC],reynolds,flags\n"
    expected = header + "007,-1.5,68,20.0,10000.0,\n12,'=1+1,,,20000.0,unreadable\n" * 2
    assert (tmp_path / "new" / "a.csv").read_text() == expected
    assert "input_Temperature (F)" in notes
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        write_twice(None)
    assert printed.getvalue() == expected


def test_json(tmp_path):
    write_twice(tmp_path / "a.json")
    rows = [list(row.values()) for row in json.loads((tmp_path / "a.json").read_text())]
    assert rows == [["007", -1.5, 68, 20, 1e4, None], ["12", "=1+1", None, None, 2e4, "unreadable"]] * 2


def test_parquet(tmp_path):
    assert "text_of_=x" in write_twice(tmp_path / "a.parquet")
    rows = [("007", -1.5, 68, 20, 1e4, None, None), ("12", None, None, None, 2e4, "unreadable", "=1+1")]
    assert pl.read_parquet(tmp_path / "a.parquet").rows() == rows * 2


def test_xlsx_has_numbers_and_no_formulas(tmp_path):
    write_twice(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml").decode()
    assert "<f>" not in sheet
    assert all(cell in sheet for cell in ("<t>=1+1</t>", "<t>007</t>", "<v>-1.5</v>", "<v>68.0</v>"))


def test_xlsx_refuses_too_many_rows(tmp_path):
    with pytest.raises(InputError, match="1,048,575 rows"):
        write_table(Table({"pulses": np.zeros(2**20)}), tmp_path / "a.xlsx", units="si")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", FORMATS[:4])
@pytest.mark.parametrize("system", ["si", "metric", "us"])
def test_output_reads_back(read, tmp_path, suffix, system):
    values = np.pi * 10.0 ** np.arange(-12, 12)
    table = Table({"mass_flow": values, "mass_flow_uncertainty": values / 7, "kinematic_viscosity": values})
    write_table(table, tmp_path / f"a{suffix}", units=system)
    found = read(tmp_path / f"a{suffix}")
    assert_allclose([found["mass_flow"], found["kinematic_viscosity"]], [values, values], rtol=1e-13)


@pytest.mark.parametrize("suffix", FORMATS)
def test_an_interrupted_write_leaves_the_old_file(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write_table(Table({"pulses": np.zeros(0)}), path, units="si")
    old = path.read_bytes()
    with contextlib.suppress(KeyboardInterrupt), TableWriter(path, "si") as writer:
        writer.write(RESULT)
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == old


def test_a_full_disk_leaves_nothing(tmp_path):
    pytest.importorskip("resource")
    code = f"""
import pathlib, resource, numpy, meterlab
from meterlab import write_table
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
for suffix in {FORMATS}:
    for rows in (2000, 50_000):
        try:
            values = numpy.random.default_rng(0).random(rows) if suffix != ".parquet" else numpy.sqrt(range(9 * rows))
            write_table(meterlab.Table({{"reynolds": values}}), pathlib.Path("a" + suffix), units="si")
        except meterlab.InputError as error:
            print(error)
"""
    done = subprocess.run([sys.executable, "-B", "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.stdout.count("cannot be written"), done.stderr) == (10, "")
    assert not list(tmp_path.iterdir())


def test_targets_that_are_refused(tmp_path):
    (log := tmp_path / "log.csv").write_text("x")
    (tmp_path / "soft.csv").symlink_to(log)
    (tmp_path / "hard.csv").hardlink_to(log)
    for name, message in [("soft.csv", "over the input"), ("hard.csv", "over the input"), ("a.xls", "extension")]:
        with pytest.raises(InputError, match=message):
            TableWriter(tmp_path / name, "si", inputs=[log])
    with pytest.raises(InputError, match="folder"), whole_file(tmp_path):
        pass
    write_table(RESULT, tmp_path / "a.csv", units="si")
    assert (tmp_path / "a.csv").stat().st_mode == log.stat().st_mode


def test_configuration_text(tmp_path):
    path = tmp_path / "registry.toml"
    with pytest.raises(InputError, match="no such file"):
        read_text(path)
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be"):
        path.write_bytes('t = "20 °C"\r\n'.encode(encoding))
        assert read_text(path) == 't = "20 °C"\n'
    for data, message in [(b"\n\xb0C", "line 2 is not UTF-8"), (b" " * (CONFIGURATION_BYTES + 1), "limit")]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=message):
            read_text(path)


def test_text_stays_text_in_a_sheet(tmp_path):
    texts = ["=1+1", "https://example.org", "+3 V", "@SUM(A1)", "2020-01-01", "<r>x</r>", "TRUE", "x" * 40_000]
    kept = pl.DataFrame({"=remark": texts, "reading": ["OVER", "1.5e-005", "2", None, "inf", "3.5", "4", "1e300"]})
    with TableWriter(tmp_path / "a.xlsx", "si") as writer:
        writer.write(Table({"frequency": [np.nan, np.inf, 1, 2, 3, 4, 5, 6.5]}), kept)
    remarks, readings, results = openpyxl.load_workbook(tmp_path / "a.xlsx").active.iter_cols()
    assert [cell.value for cell in remarks] == ["=remark", *(text[:32_767] for text in texts)]
    assert {(cell.data_type, cell.hyperlink) for cell in remarks} == {("s", None)}
    assert [cell.value for cell in readings[1:]] == ["OVER", 1.5e-5, 2, None, "inf", 3.5, 4, "1e300"]
    assert [cell.value for cell in results[1:]] == [None, None, 1, 2, 3, 4, 5, 6.5]
    assert "was cut to 32,767 characters" in writer.notes[0]


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet", ".json"])
def test_the_last_step_of_a_long_table_shows_its_progress(tmp_path, suffix):
    shares = []
    with TableWriter(tmp_path / f"a{suffix}", "si", progress=lambda _: contextlib.nullcontext(shares.append)) as writer:
        for _ in range(2):
            writer.write(Table({"frequency": np.arange(12_000.0)}))
    assert max(shares) == 1


def test_standard_output_that_takes_a_part_at_a_time_loses_nothing(monkeypatch):
    class Slow(io.BytesIO):
        def write(self, data):
            return super().write(data[:7])

    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(slow := Slow()))
    with TableWriter(None, "si") as writer:
        writer.write(Table({"frequency": [1.5, 2.5, 3.5]}))
    assert slow.getvalue().split() == [b"frequency", b"[Hz]", b"1.5", b"2.5", b"3.5"]
