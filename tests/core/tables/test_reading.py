import pickle

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from meterlab import InputError
from meterlab.spec.glossary import UNITS
from meterlab.tables.limits import COLUMNS, LINE_BYTES
from meterlab.tables.reading import TableReader

HEADER = "frequency [Hz],temperature [K]\n"


@pytest.mark.parametrize(
    "table",
    [
        "Freq (Hz);Temp (°C)\r\n1.234,5;20\r\n100;21,5\r\n".encode("cp1252"),
        "Freq (Hz),Temp (°C)\r1234.5,20\r100,21.5".encode("cp850"),
        "FREQUENCY_HZ\tTEMP_C\n1,234.5\t20\n100\t21.5\n".encode("utf-16"),
        "Частота;Freq [Hz];Temp [°C]\nпервый;1 234,5;20\nвторой;100;21,5\n".encode("cp1251"),
        'Rig 3,,\nSerial,12345,\nTemperature,20,\n\n,Freq,Temp\n,Hz,degC\n,"1,234.5",20\n,,\n,100,21.5\n',
        'sep=;\n"Freq\n[Hz]";"Temp\n[C]"\n1234.5;20\n100;21.5\n',
        "# a logger\nfrequency [Hz] temperature [C]\n 1234.5   20\n  100   21.5\n",
        "# frequency [kHz], temperature [degF],\n1.2345, 68,\n# paused\n0.1, 70.7,\n",
        'note,f [Hz],T [degC],remark\n"two\nlines",1234.5,20\n2" pipe,100,21.5,"a, b"\n',
        "Freq, Hz;Temp, °C\n1234,5;20\n100;21,5\n",
        "Freq（Hz）,Temp （°C）\n1234.5,20\n100,21.5\n\x1a",
    ],
)
def test_forms_of_one_table(read, table):
    found = read(table)
    assert_allclose(found["frequency"], [1234.5, 100], rtol=1e-14)
    assert_allclose(found["temperature"], [293.15, 294.65], rtol=1e-14)


@pytest.mark.parametrize("line", ["N/A,N/A", '"7,x', "7", "7,5,300", "#DIV/0!,inf", "\0\0,\xff", HEADER.strip()])
@pytest.mark.parametrize("row", [0, 150, 299])
def test_a_bad_line_costs_only_its_row(read, small_blocks, line, row):
    lines = [f"{i}.5,300" for i in range(300)]
    lines[row] = line
    found, expected = read((HEADER + "\n".join(lines)).encode("latin-1")), np.arange(300) + 0.5
    expected[row] = nan
    if line == HEADER.strip() and row == 0:
        expected = expected[-len(found["frequency"]) :]  # a header given twice may be passed over
    assert_array_equal(found["frequency"], expected)
    assert_array_equal(found["temperature"], expected * 0 + 300)


def test_two_stray_quotes_swallow_no_rows(read):
    assert_array_equal(read(HEADER + '1,300\n"2,300\n3,300\n4",300\n5,300\n')["frequency"], [1, nan, 3, nan, 5])


def test_quoted_line_breaks_survive_block_edges(read, small_blocks):
    table = "frequency [Hz],remark\r\n" + "".join(f'{i},"one,\r\ntwo"\r\n' for i in range(60))
    assert_array_equal(read(table)["frequency"], np.arange(60))


def test_a_stray_separator_shifts_nothing(read):
    for end in ("", ",", ",,"):
        rows = [HEADER.strip(), "1,300", "2,5,300", "3,300", "4,300"]
        assert_array_equal(read("".join(row + end + "\n" for row in rows))["temperature"], [300, nan, 300, 300])


def test_a_total_is_not_a_reading(read):
    assert_array_equal(read("run,frequency [Hz]\n1,10\n2,20\nTotal,30\n")["frequency"], [10, 20, nan])


@pytest.mark.parametrize("table", ["run;frequency [Hz]\n1;1,234\n", 'run,frequency [Hz]\n1,"1,234"\n'])
def test_an_ambiguous_number_needs_the_option(read, table):
    with pytest.raises(InputError, match=r'log.csv: line 2: "1,234" under "frequency \[Hz\]".*--decimal'):
        read(table)
    assert read(table, decimal=",")["frequency"] == 1.234
    assert read(table, decimal=".")["frequency"] == 1234
    assert read(table, wanted={"temperature": "K"}) == {"notes": ""}


def test_the_decimal_mark_is_found_far_down(read, small_blocks):
    table = "run;frequency [Hz]\n" + "1;1,234\n" * 50 + "1;0,5\n"
    assert_array_equal(read(table)["frequency"], [1.234] * 50 + [0.5])


def test_a_stray_cell_does_not_change_the_decimal_mark(read):
    found = read(HEADER + '1.234,300.5\n"12,5",300.5\n2.345,300.5\n')
    assert_array_equal(found["frequency"], [1.234, nan, 2.345])
    with pytest.raises(InputError, match="--decimal"):
        read("run;frequency [Hz]\n1;1,234\n2;12.5\n3;2,345\n")


def test_thousands_settled_by_another_column_get_a_note(read):
    found = read(HEADER + '"1,234",300.5\n')
    assert found["frequency"] == 1234
    assert "thousands" in found["notes"]


@pytest.mark.parametrize(
    ("table", "mapping", "message"),
    [
        ("Temp\n20\n", {}, r'"Temp" has no unit.*--column "temperature=Temp \[degC\]"'),
        ("Temp [C],Temperature [F]\n20,68\n", {}, "temperature could be"),
        ("Temp [C],Temp [C]\n20,68\n", {}, r"temperature=Temp \[C\] #1"),
        ("Flow [degC]\n20\n", {}, "cannot be converted"),
        ("pressure_mpa\n2\n", {}, "milli or mega"),
        ("TT1 [degC]\n20\n", {"temperature": "TT1 [degF]"}, "is in degC, but"),
        ("PT1 [psia]\n20\n", {"pressure": "PT1 [psig]"}, "is in psia, but"),
        ("ft1_gpm\n20\n", {"volume_flow": "ft1_gpm [L/min]"}, "is in gpm, but"),
        ("TT101\n20\n", {"temperature": "TT11 [degF]"}, 'Did you mean "TT101"'),
        ("", {}, "empty"),
        (HEADER + "1,5,300,5\n2,5,300,5\n", {}, "most rows have more"),
        (HEADER + "1,300\ntemperature [K],frequency [Hz]\n300,1\n", {}, "line 3: a new header"),
        pytest.param(HEADER + "1,300\n" + "9" * (LINE_BYTES + 1), {}, "line 3 is longer", id="long"),
        pytest.param("a," * COLUMNS + "b\n", {}, "the limit is 5,000", id="wide"),
    ],
)
def test_refusals(read, table, mapping, message):
    with pytest.raises(InputError, match=message):
        read(table, mapping)


def test_lookalikes_are_not_claimed(read):
    names = "pressure_1,prover_p_psig,Pressure drop [psi],mass_flow_uncertainty [kg/h],mass_flow [kg/h],flags,pulses_1"
    found = read(names + "\n1,2,3,4,3600,,7\n")
    assert set(found) == {"pressure_drop", "mass_flow", "notes"}
    assert found["mass_flow"] == pytest.approx(1)


def test_mappings(read):
    table = "FT101,Freq [Hz],PT [psi],Temp [C],Temp [C]\n5,6,0,10,20\n"
    mapping = {"frequency": "ft101 [kHz]", "pressure": "PT [psig]", "temperature": "Temp [C] #2"}
    assert read(table, mapping) == {"frequency": 5000, "pressure": 101325, "temperature": 293.15, "notes": ""}
    assert read(table, mapping | {"temperature": "Temp [C] #1"})["temperature"] == 283.15
    assert read("Pressure [kPa]\n2\n", {"pressure_drop": "Pressure"}) == {"pressure_drop": 2000, "notes": ""}


def test_what_pressures_stand_on(read):
    assert read("Pressure [barg],Barometer [mbar]\n1,950\n")["pressure"] == 195_000
    assert read("Gauge pressure [bar]\n1\n") == {"pressure": 201_325, "notes": ""}
    assert "taken as absolute" in read("Pressure [bar]\n1\n")["notes"]


def test_a_stated_header_row(read):
    assert read("frequency [Hz],pulses\n1,2\nfrequency [kHz]\n3\n", header_row=3)["frequency"] == 3000


def test_batches_tile_the_file(tmp_path, small_blocks):
    (tmp_path / "a.csv").write_text("id;Pressure [barg]\n" + "".join(f"{i:03};{i},5\n" for i in range(100)))
    reader = TableReader(tmp_path / "a.csv")
    binding = pickle.loads(pickle.dumps(reader.bind(UNITS)))
    batches = list(reader.batches(binding))
    assert [int(label) for batch in batches for label in batch.labels("id")] == list(range(100))
    assert sum(batch.rows for batch in batches) == 100
    assert 0 < batches[0].progress < batches[1].progress < batches[-1].progress == 1
    assert batches[0].frame.row(7) == ("007", "7.5")
    assert batches[0].labels("id")[7] == "007"
    assert batches[0].columns(binding, atmosphere=9e4)["pressure"][0] == 140_000


def test_a_header_alone_is_an_empty_table(read):
    found = read("time,frequency [Hz]")
    assert found["frequency"].shape == found["time"].shape == (0,)


def test_labels_are_not_taken_for_units(read):
    assert_array_equal(read("id,mode,Freq [Hz]\nA,min,\nB,max,2\n")["frequency"], [nan, 2])


def test_a_title_with_a_comma_does_not_split_one_column(read):
    assert_array_equal(read("FT-101, bay 2\nFreq [Hz]\n0,25\n1,5\n")["frequency"], [0.25, 1.5])


def test_headers_that_look_like_patterns(read):
    assert read("*,^a$,Freq [Hz]\n1,x,2\n")["frequency"] == 2
