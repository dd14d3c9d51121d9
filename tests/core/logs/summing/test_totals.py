import numpy as np
import pytest

import meterlab
from meterlab.logs import order


def totals_of(cli, line):
    outcome = cli(f"flow {line} --totals --units us -o out.csv")
    assert outcome.code == 0, outcome.err
    return {row.split()[0]: row.split()[-1] for row in outcome.out.splitlines() if row}


@pytest.mark.parametrize("batch", [40, 131_072])
def test_totals_of_sampled_and_counted_logs(cli, put, monkeypatch, batch):
    monkeypatch.setattr(order, "BLOCK_ROWS", batch)
    time = np.arange(101.0)
    put("ramp.csv", {"time [s]": time, "frequency [Hz]": 80 * time})  # 400,000 pulses in all
    totals = totals_of(cli, 'nameplate ramp.csv --at "density=7 lb/gal"')
    assert (totals["volume"], totals["mass"], totals["total_time"], totals["missing_time"]) == (
        "100",
        "700",
        "100",
        "0",
    )
    put("counter.csv", {"time [s]": time, "pulse_total": 40 * time**2 % 65536})
    totals = totals_of(cli, "nameplate counter.csv --rollover 65536")
    assert (totals["volume"], totals["flagged_time"]) == ("100", "6")


def test_totals_account_for_blank_rows_and_gaps(cli, put):
    put(
        "log.csv",
        {"time [s]": [0, 1, 2, 3, 4, 5, 65, 66], "frequency [Hz]": [4000, 4000, "N/A", 4000, 4000, 4000, 4000, 4000]},
    )
    totals = totals_of(cli, "nameplate log.csv")
    assert (totals["volume"], totals["total_time"], totals["missing_time"]) == ("5", "66", "61")
    assert totals_of(cli, 'nameplate log.csv --max-gap "2 min"')["volume"] == "65"
    assert "time is needed" in cli('flow nameplate --at "frequency=1 Hz" --totals').err


@pytest.mark.parametrize("batch", [3, 131_072])
def test_totals_pass_over_bad_times_and_see_gaps_between_counts(cli, put, read_csv, monkeypatch, batch):
    monkeypatch.setattr(order, "BLOCK_ROWS", batch)
    put("log.csv", {"time [s]": [0, 1, 2, 3, 4, 0, 6, 7, "x"], "frequency [Hz]": 4000})
    assert totals_of(cli, "nameplate log.csv")["volume"] == "7"
    assert read_csv("out.csv")["flags"] == [""] * 5 + ["untimed", "", "", "untimed"]
    put("log.csv", {"time [s]": [0, 1, 500], "duration [s]": 1, "pulses": 4000})
    totals = totals_of(cli, "nameplate log.csv")
    assert (totals["volume"], totals["missing_time"]) == ("3", "498")


@pytest.mark.parametrize("batch", [7, 131_072])
def test_rows_that_share_a_time_all_count(cli, put, monkeypatch, batch):
    monkeypatch.setattr(order, "BLOCK_ROWS", batch)
    put("log.csv", {"time [min]": np.arange(181) // 60, "frequency [Hz]": np.where(np.arange(181) % 60 < 40, 4000, 0)})
    totals = totals_of(cli, "nameplate log.csv")
    assert (totals["volume"], totals["flagged_time"]) == ("120", "180")
    put("log.csv", {"frequency [Hz]": [1, 2]})
    assert cli('flow nameplate log.csv --totals --at "time=1 s"').code == 2


def test_the_rocket_stand_log_unedited(cli, read_csv, shared_data):
    log = shared_data / "rocket-stand-log.csv"
    totals = totals_of(cli, f'nameplate {log} --column pulses=flow_rate_crossings --column "time=timer [s]"')
    time, pulses = np.loadtxt(log, delimiter=",", skiprows=1, usecols=(1, 2)).T
    assert float(totals["volume"]) == pytest.approx(pulses[1:].sum() / 4000)
    assert read_csv("out.csv")["volume_flow [gal/min]"][1:] == pytest.approx(pulses[1:] / np.diff(time) / 4000 * 60)


def test_what_is_left_out_is_given_in_litres_with_its_place(put, total):
    put("log.csv", {"time [s]": np.arange(9) * 60, "pulse_total": [0, 0, 18_157, 18_167, 0, 0, 18_197, 18_207, 18_207]})
    out = total("log.csv")
    assert (out["volume"], out["left_out_volume"], out["missing_time"], out["total_time"]) == (50, 18_157, 120, 480)
    assert "leave out 120 s and 18,157 pulses (18,157 L) at row 3:" in out["notes"]
    assert "pass over rows 1 to 2, 5 to 6:" in out["notes"]


def test_a_clean_counter_passes_strict_and_a_faulty_one_fails(put, unit, cli):
    time, readings = [0, 1, 2, 3, 500, 501, 502, 503], np.array([65_520, 65_520, 65_525, 65_530, 65_531, 2, 9, 9])
    put("log.csv", {"time [s]": time, "pulse_total": readings})
    assert cli("flow unit log.csv --rollover 65536 --strict --totals").code == 0
    assert cli("flow unit log.csv --rollover 65536 --strict --max-gap 1min").code == 1
    assert cli("flow unit log.csv --strict").code == 1
    assert "past --rollover 65526" in cli("flow unit log.csv --rollover 65526").err


def test_lost_rows_of_pulses_are_missing_time(put, total):
    put("log.csv", {"time [s]": np.r_[0:10, 15:25, 26:30], "pulses": 100})
    out = total("log.csv")
    assert (out["volume"], out["missing_time"], out["total_time"]) == (2300, 6, 29)
    assert out["rows"]["frequency [Hz]"][1:] == pytest.approx(100)


def test_a_held_reading_stands_for_as_long_as_it_may(put, total):
    put("log.csv", {"time [min]": [0, 20, 21, 23, 43, 48], "frequency [Hz]": [0, 12, 10, 0, 6, 0]})
    assert '--hold "1200 s"' in total("log.csv")["notes"]
    out = total('log.csv --hold "1200 s"')
    assert (out["volume"], out["missing_time"]) == (62 * 60, 0)
    assert "--hold" not in out["notes"]
    out = total('log.csv --hold "2 min"')
    assert (out["volume"], out["missing_time"]) == (44 * 60, 39 * 60)


def test_a_sampled_log_with_a_gap_does_not_look_written_on_change(put, total):
    time = np.r_[0:50, 200:250]
    put("log.csv", {"time [s]": time, "frequency [Hz]": 50 + np.sin(time)})
    assert "--hold" not in total("log.csv")["notes"]


def test_shared_errors_stay_in_a_total_and_counting_errors_cancel(put, total):
    time = np.arange(1001)
    put("log.csv", {"time [s]": time, "frequency [Hz]": 10})
    assert total("log.csv --uncertainty")["volume_uncertainty"] == pytest.approx(10, rel=1e-4)
    put("log.csv", {"time [s]": time[:101], "pulse_total": np.floor(3.4 * time[:101])})
    out = total("log.csv --uncertainty")
    assert out["volume_uncertainty"] == pytest.approx(2 * np.sqrt(0.17**2 + 1 / 6), rel=1e-4)
    assert (abs(out["rows"]["volume_flow [L/min]"] - 204) <= out["rows"]["volume_flow_uncertainty [L/min]"])[1:].all()
    put("log.csv", {"duration [s]": np.ones(100), "pulses": 4})
    assert total("log.csv --uncertainty")["volume_uncertainty"] == pytest.approx(
        2 * np.sqrt(0.2**2 + 100 / 6), rel=1e-4
    )


def test_a_lone_burst_is_counted_and_pointed_out(put, total):
    put("log.csv", {"time [min]": range(8), "pulse_total": [700, 702, 702, 702, 1502, 1502, 1503, 1503]})
    out = total("log.csv --strict")
    assert out["volume"] == 803
    assert "include 800 pulses (800 L) at row 5" in out["notes"]


def test_totals_of_two_way_meters_and_meters_of_mass(put, folder):
    registry = """format = 1
    [meters.both]
    model = "meter-factor"
    parameters = { meter_factor = 1 }
    uncertainty = { calibration = "0.5 %" }
    [meters.scale]
    model = "calibration-curve"
    parameters = { k_factor = "100 pulses/kg" }
    """
    lab = meterlab.load(put("registry.toml", registry))
    log = put("log.csv", {"time [s]": np.arange(5) * 100, "indicated_mass_flow [kg/s]": [4, 4, 0, -1, -1]})
    totals = meterlab.reduce_logs(lab.meter("both"), [log], folder / "out", totals=True, uncertainty=True)
    names = ("mass", "mass_uncertainty", "reverse_mass", "reverse_mass_uncertainty")
    assert [totals[name][0] for name in names] == pytest.approx([450, 4.5, 150, 1.5], rel=1e-4)
    log = put("log.csv", {"time [s]": [0, 10, 20, 30], "pulse_total": [0, 90_000, 90_500, 91_000]})
    totals = meterlab.reduce_logs(lab.meter("scale"), [log], folder / "out", totals=True)
    assert (totals["mass"][0], totals["left_out_mass"][0]) == pytest.approx((10, 900))
    assert "volume" not in totals


def test_the_meters_own_range_judges_a_lone_rise(put, unit, total):
    put("log.csv", {"time [min]": range(6), "pulse_total": [700, 701, 701, 30_701, 30_701, 30_701]})
    registry = 'format = 1\n[meters.unit]\nmodel = "calibration-curve"\nparameters = { k_factor = "1 pulses/L" }\n'
    for top, litres in (("50000 L/min", 30_001), ("100 L/min", 1)):
        put("registry.toml", f'{registry}range = {{ volume_flow = ["0 L/min", "{top}"] }}')
        assert total("log.csv")["volume"] == litres


def test_a_gap_is_not_blamed_on_the_blank_row_after_it(total, put):
    put("log.csv", {"time [s]": [0, 1, 2, 3, 103, 104, 105], "frequency [Hz]": [1, 1, 1, 1, "x", 1, 1]})
    found = total("log.csv")
    assert (found["volume"], found["missing_time"]) == (4.5, 100.5)
    assert "100 s at row 5: a gap" in found["notes"]
    assert "0.5 s at row 5: frequency is empty" in found["notes"]


@pytest.mark.parametrize(
    ("readings", "litres", "said"),
    [
        pytest.param([0, 0, *range(84, 124, 2)], 122, "include 84 pulses (84 L) at row 3", id="zero, then a low total"),
        pytest.param(
            [*range(500, 600, 10), *range(660, 760, 10)], 250, "include 70 pulses (70 L) at row 11", id="jump"
        ),
        pytest.param([*range(500, 600, 10), *range(630, 730, 10)], 220, "", id="four times the others"),
        pytest.param([*range(500, 510), *range(529, 539)], 38, "", id="twenty pulses"),
    ],
)
@pytest.mark.parametrize("block_rows", [100_000, 8])
def test_a_rise_that_stands_apart_is_counted_and_pointed_out(
    put, total, monkeypatch, block_rows, readings, litres, said
):
    monkeypatch.setattr(order, "BLOCK_ROWS", block_rows)
    put("log.csv", {"time [s]": range(len(readings)), "pulse_total": readings})
    out = total("log.csv")
    assert out["volume"] == litres
    assert said in out["notes"]
    assert out["notes"].count("check that it was flow") == bool(said)


def test_rows_that_share_a_time_across_several_blocks_keep_their_uncertainty(put, total, monkeypatch):
    """Two seconds at 100 L/s, of a meter that is known to 0.05 %."""
    put("log.csv", {"time [s]": [0] * 30 + [1] * 30 + [2], "frequency [Hz]": 100})
    monkeypatch.setattr(order, "BLOCK_ROWS", 8)
    out = total("log.csv --uncertainty")
    assert (out["volume"], out["volume_uncertainty"]) == pytest.approx((200, 2 * 0.0005 * 200))
