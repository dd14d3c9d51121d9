import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal


def table(header, cells):
    return f"frequency [Hz],{header}\n" + "".join(f"{10 + row},{cell}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("header", "good", "uncertain", "bad"),
    [
        ("Quality", "Good", "Uncertain", "Bad"),
        ("Status", "OK", "Questionable", "Comm Fail"),
        ("StatusCode", "GoodLocalOverride", "UncertainLastUsableValue", "BadNotConnected"),
        ("Meter status", "OK", "Suspect", "Fault"),
        ("FT101 Quality", "Good", "Uncertain", "Bad"),
        ("Güte", "GOOD", "UNCERTAIN", "BAD [Sensor Failure]"),
        ("Qualité", "Bon", "Incertain", "Mauvais"),
        ("Qualität", "Gut", "Unsicher", "Schlecht"),
        ("Quality", "C0", "0x40", "18"),
        ("Confidence", "Good", "Uncertain", "Bad"),
        ("Confidence", "192", "64", "0"),
        ("Flag", "G", "U", "B"),
        ("dataintegrity", "192", "64", "0"),
        ("Quality", "Good", "Manual", "I/O Timeout"),
        ("OPC Quality", "192", "64", "0"),  # OPC DA: 11, 01 and 00 in the top bits of the low byte
        ("Status", "216", "84", "24"),
        ("frequency_quality", "0xC0", "0x40", "0x18"),
        ("StatusCode", "0", "1083179008", "2156527616"),  # OPC UA: 00, 01 and 10 in the top bits of 32
        ("Quality", "0x00000000", "0x40900000", "0x80310000"),
    ],
)
def test_qualities(read, small_blocks, header, good, uncertain, bad):
    found = read(table(header, [bad] * 20 + [good, uncertain, good]))
    assert_array_equal(found["frequency"], [nan] * 20 + [30, 31, 32])
    assert found["bad_quality_frequency"] == list(range(20))
    assert found["uncertain_quality_frequency"] == [21]


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [("Valid", "1", "0"), ("Validity", "1", "0"), ("Error", "0", "1"), ("IsGood", "TRUE", "FALSE")],
)
def test_truth_values(read, header, good, bad):
    assert read(table(header, [good, bad, good]))["bad_quality_frequency"] == [1]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Confidence", [0, 0, 0, 100, 100]),
        ("Confidence [%]", [12, 49, 0, 51, 100]),
        ("frequency_confidence", [0.31, 0.02, 0.4, 0.97, 0.88]),
        ("Confidence", ["Low", "Very low", "LOW", "Medium", "High"]),
    ],
)
def test_a_low_confidence_is_in_doubt(read, header, cells):
    found = read(table(header, cells))
    assert found["uncertain_quality_frequency"] == [0, 1, 2]
    assert_array_equal(found["frequency"], [10, 11, 12, 13, 14])


def test_codes_of_an_unknown_scheme_are_in_doubt(read):
    assert read(table("Quality", [0, 0, 1, 0]))["uncertain_quality_frequency"] == [2]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Status", [0, 1, 1, 0]),
        ("Status", ["Running", "Stopped", "Idle"]),
        ("Quality", [0, 0, 0]),
        ("Error", [0, 1, 0.5]),
        ("Signal quality", [192, 20, 75, 140]),
        ("Quality", [88, 91, 20, 75, 97, 64]),
        ("Pump status", ["OK", "Fault"]),
        ("Site", ["Bad Homburg"] * 3),
        ("Speed [rpm]", [192, 192, 0]),
        ("Confidence", [95, 88, 99]),
        ("Confidence interval", [0.1, 0.5, 0.2]),
        ("Result", ["pass", "fail"]),
        ("Status", ["Pass", "Pass", "FAIL"]),
        ("Q [L/min]", [192, 0, 64]),
    ],
)
def test_other_columns_judge_nothing(read, header, cells):
    found = read(table(header, cells), wanted={"frequency": "Hz"})
    assert set(found) == {"frequency", "notes"}
    assert_array_equal(found["frequency"], 10 + np.arange(len(cells)))


@pytest.mark.parametrize(
    "header",
    [
        "FT1,Quality,FT10,Quality",
        "FT1.Value,FT1.Quality,FT10.Value,FT10.Quality",
        "FT1,FT1_Q,FT10,FT10_Q",
        "FT1,Quality FT1,FT10,Quality FT10",
        "FT1,Quality1,FT10,Quality2",
    ],
)
def test_each_channel_has_its_own_quality(read, header):
    names = header.split(",")
    mapping = {"frequency": f"{names[0]} [Hz]", "temperature": f"{names[2]} [K]"}
    found = read(f"{header}\n1,0,300,192\n2,192,301,0\n3,192,302,192\n", mapping)
    assert_array_equal(found["frequency"], [nan, 2, 3])
    assert_array_equal(found["temperature"], [300, nan, 302])


def test_opc_codes_are_known_under_any_header(read):
    assert read(table("Stat", [192, 192, 0]))["bad_quality_frequency"] == [2]


def test_a_word_that_is_not_known_among_good_ones_is_in_doubt(read):
    assert read(table("Status", ["OK", "OK", "Low battery"]))["uncertain_quality_frequency"] == [2]


def test_a_quality_of_nothing_but_zeros_gets_a_note_unless_another_settles_it(read):
    assert "0 in every row" in read(table("Quality", [0, 0, 0]))["notes"]
    assert not read(table("Quality,OPCQuality", ["0,192"] * 3))["notes"]


def test_a_column_of_units(read):
    found = read("Frequency,Unit\n0.9,kHz\n0.95,khz\n990,Hz\n")
    assert_array_equal(found["frequency"], [900, 950, nan])
    assert found["changed_unit_frequency"] == [2]
