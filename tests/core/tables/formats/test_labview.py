"""LabVIEW's clocks: rates, starts, segments and units of x, in .lvm and .tdms."""

import os
import random

import numpy as np
import pytest
from numpy.testing import assert_allclose

from meterlab import InputError
from meterlab.tables.reading import TableReader

REGISTRY = 'format = 1\n[meters.m]\nmodel = "calibration-curve"\nparameters = { k_factor = "60 pulses/L" }'
NAN = np.nan
START = np.datetime64("2026-05-04T10:00:00", "us")


def lvm(layout, *segments):
    return f"LabVIEW Measurement\t\nDecimal_Separator\t.\nX_Columns\t{layout}\n***End_of_Header***\n" + "".join(
        segments
    )


def segment(rows, names="Freq [Hz]", **keys):
    keys = {"Date": "2026/05/04", "Time": "10:00:00", "X0": "0", "Delta_X": "1"} | keys
    lines = [*(f"{key},{value}" for key, value in keys.items()), "***End_of_Header***", f"X_Value,{names},Comment"]
    return "\n".join(["", *lines, *rows.split(), ""]).replace(",", "\t")


BOTH = "Freq [Hz],Temp [K]"


@pytest.mark.parametrize(
    ("text", "times", "temperatures"),
    [
        (lvm("No", segment(",1,7 ,2,8 ,3, ,4,", BOTH, Delta_X="1,2")), [0, 1, 2, 3], [7, NAN, 8, NAN]),
        (lvm("One", segment("0,1,7 1,2,8 2,3 3,4", BOTH, Delta_X="1,2")), [0, 1, 2, 3], [7, NAN, 8, NAN]),
        (lvm("No", segment(",1,7 ,2,8", BOTH, Time="10:00:00,10:00:01.1")), [0, 1, 2], [NAN, 7, 8]),
        (lvm("No", segment(",1,7 ,2,8", BOTH, Time="10:00:00,10:00:00.1")), [0, 1], [7, 8]),
        (lvm("No", segment(",1,7 ,2,8", BOTH, X0="0,1")), [0, 1, 2], [NAN, 7, 8]),
        (lvm("Multi", segment("0,1,0.01,7 1,2,1.02,8", "Freq [Hz],X_Value,Temp [K]")), [0, 1], [7, 8]),
        (lvm("Multi", segment("0,1,0,7 1,2,5,8", "Freq [Hz],X_Value,Temp [K]")), [0, 1, 5], [7, NAN, 8]),
        (
            lvm("No", *(segment(",1,7 ,2,", BOTH, Delta_X="1,2", Time=f"10:00:0{s}") for s in (0, 4))),
            [0, 1, 4, 5],
            [7, NAN, 7, NAN],
        ),
    ],
)
def test_each_lvm_reading_stands_at_its_own_time(read, small_blocks, text, times, temperatures):
    found = read(text)
    assert_allclose([found["time"], found["temperature"]], [times, temperatures])
    assert ("--hold" in found["notes"]) == bool(np.isnan(temperatures).any())


@pytest.mark.parametrize("layout", ["No", "One", "Multi"])
def test_lvm_segments_that_go_on_or_start_again(read, layout):
    def part(x0, clock):
        rows = " ".join(f"{'' if layout == 'No' else x0 + i * 500},60" for i in range(2))
        return segment(rows, X0=x0, Delta_X=500, X_Unit_Label="ms", Time=clock)

    text = lvm(layout, part(0, "10:00:00"), part(1000, "10:00:01"), part(0, "10:01:00"), part(1000, "10:01:01"))
    assert_allclose(read(text)["time"], [0, 0.5, 1, 1.5, 60, 60.5, 61, 61.5])


def test_lvm_channels_that_part_later_are_refused(read):
    with pytest.raises(InputError, match=r"line \d+: the channels' rates"):
        read(lvm("No", segment(",1,7", BOTH), segment(",1,7", BOTH, Delta_X="1,5")))


def test_an_lvm_time_channel_displaces_the_nominal_step(read):
    assert_allclose(read(lvm("No", segment(",0,1 ,5,2", "Elapsed (s),Freq [Hz]")))["time"], [0, 5])
    assert_allclose(read(lvm("No", segment(",0,1 ,5,2", "Time,Freq [Hz]")), {"time": "Time [s]"})["time"], [0, 5])
    assert "time" not in read(lvm("No", segment(",1 ,2", X_Dimension="Frequency")))


@pytest.fixture
def tdms(tmp_path):
    nptdms = pytest.importorskip("nptdms")

    def write(*segments):
        with nptdms.TdmsWriter(tmp_path / "a.tdms") as file:
            for channels in segments:
                file.write_segment([nptdms.ChannelObject("run", *channel) for channel in channels])
        return tmp_path / "a.tdms"

    return write


def wave(name, values, step=1.0, late=0.0, **more):
    start = START + np.timedelta64(round(late * 1e6), "us")
    return name, np.array(values, float), {"wf_increment": step, "wf_start_time": start, **more}


def test_tdms_rates_starts_and_x_units(read, tdms, monkeypatch):
    monkeypatch.setattr("meterlab.tables.source.BATCH_ROWS", 2)
    fast, slow = wave("Freq [Hz]", range(5), 100.0, wf_xunit_string="ms"), wave("Temp [K]", [7, 8, 9], 0.2, late=0.11)
    found = read(tdms([fast, slow]))
    assert_allclose(found["time"], np.arange(6) / 10)
    assert_allclose([found["frequency"], found["temperature"]], [[0, 1, 2, 3, 4, NAN], [NAN, 7, NAN, 8, NAN, 9]])
    assert "time" not in read(tdms([wave("Freq [Hz]", [1, 2], wf_xunit_string="Hz")]))


def test_tdms_segments_that_go_on_or_start_again(read, tdms):
    timings = [(1.0, 0), (1.0, 0), (1.0, 4), (1.0, 60), (0.5, 60)]
    found = read(tdms(*([wave("Freq [Hz]", [1, 2], *timing)] for timing in timings)))
    assert_allclose(found["time"], [0, 1, 2, 3, 4, 5, 60, 61, 62, 62.5])


def test_a_tdms_channel_that_cannot_be_believed_is_refused_when_it_is_used(read, tdms):
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Reciprocal"}
    path = tdms([wave("Freq [Hz]", [1]), wave("Temp [K]", [1], **scale)])
    assert read(path, wanted={"frequency": "Hz"})["frequency"] == 1
    with pytest.raises(InputError, match="Reciprocal"):
        read(path)
    with pytest.raises(InputError, match="changes its unit or scale at sample 2"):
        read(tdms(*([wave("Freq", [1], unit_string=unit)] for unit in ("Hz", "kHz"))))


def test_a_tdms_file_that_asks_for_too_much_memory_is_damaged(read, tdms, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("nptdms.TdmsChannel.read_data", exhausted)
    with pytest.raises(InputError, match=r"damaged \(MemoryError\)"):
        read(tdms([wave("Freq [Hz]", [1, 2])]))


@pytest.mark.parametrize("kept", [3, 30, 200, -1, None])
def test_a_tdms_file_cut_anywhere_fails_strict(tdms, cli, put, kept):
    """Of its last segment there is left part of the lead-in, of the properties or of the data."""
    put("m.toml", REGISTRY)
    part = [wave("Freq [Hz]", [60] * 40)]
    whole = len(tdms(part).read_bytes())
    data = (path := tdms(part, part)).read_bytes()
    path.write_bytes(data[:whole] + data[whole:][:kept])
    done = cli(f"flow m {path} --registry m.toml --totals --strict")
    assert (done.code != 0, "cut_file" in done.err) == (kept is not None, kept is not None)


@pytest.mark.parametrize("steps", ["1", "1,2"])
@pytest.mark.parametrize(("lost", "flag"), [(0, ""), (3, "flagged"), (15, "cut_file")])
def test_an_lvm_file_cut_short_fails_strict(cli, put, steps, lost, flag):
    put("m.toml", REGISTRY)
    text = lvm("No\nMulti_Headings\tYes", segment(",60.000,300.00 " * 9, "Other,Freq [Hz]", Samples=9, Delta_X=steps))
    put("a.lvm", text[: len(text) - lost])
    done = cli('flow m a.lvm --registry m.toml --totals --strict --hold "2 s"')
    assert flag in done.err
    assert (done.code == 0) == (not flag), done.err


def test_any_damage_to_an_lvm_file_gives_a_table_or_an_input_error(tmp_path):
    """METERLAB_FUZZ sets the number of trials."""
    chance, path, rows = random.Random(7), tmp_path / "a.lvm", 0
    for _ in range(int(os.environ.get("METERLAB_FUZZ", "60"))):
        parts = [
            segment("0,1,7 1,2,8 2,3,", BOTH, Delta_X=chance.choice(["1", "1,2"]), Time=f"10:00:0{s}") for s in "05"
        ]
        lines = [line.split("\t") for line in lvm(chance.choice(["No", "One", "Multi"]), *parts).split("\n")]
        for line in chance.sample(lines[1:], 2):
            at = chance.randrange(len(line) + 1)
            line[at : at + chance.randrange(3)] = chance.sample(
                ["", "0", "-1", "1e308", "nan", "X_Value", "X0", '"'], 1
            )
        path.write_text("\n".join(map("\t".join, lines)))
        try:
            rows += sum(batch.rows for batch in TableReader(path).batches())
        except InputError:
            continue
    assert rows
