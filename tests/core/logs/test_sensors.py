"""Sensors that fail and still give numbers, and ordinary logs that must not be taken for such."""

import numpy as np
import pytest

import meterlab
from meterlab.logs import order

ROW = np.arange(1201)
TIME = ROW / 10
NOISE = np.random.default_rng(0).normal(0, 1, ROW.size)
LIVE = np.round(700 + 0.2 * NOISE, 3)
PAIR = """
meters.a = { model = "calibration-curve", parameters = { k_factor = "1 pulses/L" }, columns = { frequency = "A" } }
meters.b = { model = "calibration-curve", parameters = { k_factor = "1 pulses/L" }, columns = { frequency = "B" } }
meters.net = { add = ["a"], subtract = ["b"] }
"""


def during(first, last):
    return (first <= ROW) & (last > ROW)


@pytest.mark.parametrize("block", [100_000, 400, 205])
@pytest.mark.parametrize(("value", "flag"), [(0, "dropout"), (700.5, "stuck_frequency")])
def test_a_failed_pickup_is_flagged_and_placed(total, put, monkeypatch, block, value, flag):
    monkeypatch.setattr(order, "BLOCK_ROWS", block)
    put("log.csv", {"time [s]": TIME, "frequency [Hz]": np.where(during(395, 495), value, LIVE)})
    found = total("log.csv")
    assert found["volume"] == pytest.approx(110 * 700 + 10 * value, abs=5)
    assert found["flagged_time"] == 10
    assert f"10 s at rows 396 to 495: a sensor may have failed there ({flag})" in found["notes"]


def test_a_temperature_that_sticks_is_flagged_only_while_it_matters():
    meter = meterlab.load().meter("1 pulses/L", fluid="jet-a")
    temperature = np.where(during(400, 600), 0, np.round(35.6 + 0.03 * NOISE, 2)) + 273.15
    counts = meter.flow(frequency=np.where(ROW < 500, 700.0, 0), temperature=temperature).flags.counts()
    assert {flag.name: count for flag, count in counts.items()} == {"stuck_temperature": 100, "stopped": 701}


ORDINARY = {
    "engine stopped": LIVE * np.interp(ROW, [400, 405, 500, 503], [1, 0, 0, 1]),
    "valve shut for good": LIVE * (ROW < 800),
    "batches": LIVE * (ROW % 200 < 150),
    "noiseless": 700.0 * ~during(400, 500),
    "set points": np.interp(ROW, [100, 200, 500, 600], [100, 700, 700, 300]),
    "whole hertz": np.diff(np.floor(np.cumsum(np.where(ROW < 600, 700.5, 700))), prepend=0),
    "pulsation": np.round(np.maximum(LIVE * np.sin(ROW / 2), 0), 2),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_log_raises_no_alarm(total, put, kind):
    put("log.csv", {"time [s]": TIME, "frequency [Hz]": ORDINARY[kind]})
    found = total("log.csv")
    assert (found["flagged_time"], "sensor" in found["notes"]) == (0, False)


def test_in_a_slow_log_a_sudden_stop_is_ordinary(total, put):
    put("log.csv", {"time [s]": ROW, "frequency [Hz]": LIVE * ~during(400, 500)})
    assert total("log.csv")["flagged_time"] == 0


@pytest.mark.parametrize(
    ("supply", "back", "said"),
    [
        pytest.param(1, ROW < 1000, "include 200.5 s at rows 1001 to 1201: there is no flow in b,", id="return dies"),
        pytest.param(~during(50, 80), 1, "include 30 s at rows 51 to 80: there is no flow in a,", id="supply dies"),
        pytest.param(ROW < 900, ROW < 898, "", id="one coasts for longer"),
        pytest.param(ROW % 100 < 60, ROW % 100 > 40, "", id="a tank"),
    ],
)
def test_one_part_that_stops_alone_is_named(cli, put, supply, back, said):
    put("registry.toml", PAIR)
    put("log.csv", {"time [s]": ROW, "A [Hz]": LIVE * supply, "B [Hz]": 0.7 * LIVE * back})
    notes = cli("flow net log.csv --totals -o out.csv").err
    assert said in notes
    assert notes.count("pickup") == bool(said)
