"""Counters whose counts or stamps are late, and ordinary ones that must not be taken for such. A pulse is a litre."""

import numpy as np
import pytest

from meterlab.logs import order

TIME = np.arange(601) / 10
ROW = np.arange(601)


def flagged(result, name="stale_count"):
    return [row for row, flags in enumerate(result.flags.phrases()[1]) if name in result.flags.phrases()[0][flags]]


@pytest.mark.parametrize("name", ["pulse_total", "pulses"])
@pytest.mark.parametrize("every", [2, 10, 50])
def test_a_slow_counter_gives_the_mean_flow(unit, name, every):
    total = 5000 + 70.0 * (ROW // every * every)
    result = unit.flow(time=TIME, **{name: total if name == "pulse_total" else np.diff(total, prepend=5000)})
    assert result["frequency"][1:] == pytest.approx(700)
    assert flagged(result) == list(range(1, 601))


@pytest.mark.parametrize("rate", [4, 7, 9])
def test_a_refresh_that_is_out_of_step_leaves_no_row_unflagged(unit, rate):
    result = unit.flow(time=TIME, pulse_total=5000 + 100.0 * (ROW * rate // 10))
    assert flagged(result) == list(range(1, 601))
    assert np.nansum(result["frequency"]) / 10 == pytest.approx(6000 * rate)


@pytest.mark.parametrize("block", [100_000, 110, 65])
def test_a_frozen_counter_loses_nothing(total, put, monkeypatch, block):
    monkeypatch.setattr(order, "BLOCK_ROWS", block)
    readings = 57_000 + 70 * np.where((ROW > 100) & (ROW < 140), 100, ROW)  # it wraps while it is frozen
    put("log.csv", {"time [s]": TIME, "pulse_total": readings % 65_536})
    found = total("log.csv --rollover 65536")
    assert (found["volume"], found["flagged_time"], found["missing_time"]) == (42_000, 4, 0)
    assert "40 of 601 rows flagged stale_count" in found["notes"]


def test_the_flow_may_change_while_the_counter_is_frozen(unit):
    readings = 5000 + np.cumsum(np.where(ROW <= 120, 30.0, 90.0))
    readings[101:140] = readings[100]
    assert unit.flow(time=TIME, pulse_total=readings)["frequency"][101:141] == pytest.approx(600)


def test_a_dropout_of_a_slow_counter_is_no_flow(total, put):
    readings = np.where((ROW > 203) & (ROW < 247), 0, 500_000 + 70 * (ROW // 10 * 10))
    put("log.csv", {"time [s]": TIME, "pulse_total": readings})
    assert total("log.csv")["volume"] == 42_000


def test_only_a_fall_is_taken_for_a_wrap(total, put):
    put("log.csv", {"time [s]": TIME, "pulse_total": 5000 + 70 * ROW + 90_000 * (ROW > 300)})
    notes = total("log.csv")["notes"]
    assert "counter_reset" in notes
    assert "--rollover" not in notes


FINE = np.arange(60_100) / 1000
ORDINARY = {
    "a pulse now and then": np.full(FINE.size, 3.3),
    "a valve that shuts": 700.0 * (abs(FINE - 30) > 4),
    "batches": 700.0 * (FINE % 5.03 < 3),
    "pulsation": 500 + 450 * np.sin(11 * FINE),
    "strokes": 900 * np.maximum(np.sin(8 * FINE), 0),
}


@pytest.mark.parametrize("late", [0, 0.015])
@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_counter_is_left_alone(unit, kind, late):
    time = TIME + np.random.default_rng(1).uniform(0, late, TIME.size)  # it is read when the stamp says
    readings = np.floor(np.interp(time, FINE, 5000 + np.cumsum(ORDINARY[kind]) / 1000))
    result = unit.flow(time=time, pulse_total=readings)
    assert result["frequency"][1:] == pytest.approx(np.diff(readings) / np.diff(time))
    assert not flagged(result)
    assert not result.notes


def test_a_batch_every_hour_is_no_slow_counter(unit):
    assert not flagged(unit.flow(time=60.0 * ROW, pulse_total=5000.0 + 500 * (ROW // 60)))


def test_uneven_stamps_are_in_the_uncertainty_of_rows_and_not_of_the_total(unit, total, put):
    """Two stamps that are each 0 to 15 ms late differ by 15 / √6 = 6.1 ms, which is 6 % of a row."""
    log = {"time": TIME + np.random.default_rng(1).uniform(0, 0.015, TIME.size), "pulse_total": 5000.0 + 70 * ROW}
    result = unit.flow(**log, uncertainty=True)
    assert np.mean(abs(result["volume_flow"] - 0.7)[1:] <= result["volume_flow_uncertainty"][1:]) >= 0.95
    assert np.nanmedian(result["volume_flow_uncertainty"]) / 0.7 == pytest.approx(0.122, rel=0.15)
    put("log.csv", {"time [s]": log["time"], "pulse_total": log["pulse_total"]})
    found = total("log.csv --uncertainty")
    assert (found["volume"], found["notes"].count("The time stamps are uneven")) == (42_000, 1)
    assert found["volume_uncertainty"] == pytest.approx(42, rel=0.05)


def test_a_totaliser_is_known_to_its_last_digit(cli, put, read_csv):
    """Each end of a row is known to 0.01 / √12 kg, and twice their joint error is 0.00816 kg, or 29.4 kg/h."""
    put("log.csv", {"time [s]": ROW, "Total [kg]": np.round(12 + ROW * 0.033, 2)})
    line = 'flow "1 pulses/kg +/- 0.001 %" log.csv --uncertainty -o out.csv --column'
    assert "pulse_total=Total [pulses]" in cli(f"{line} pulse_total=Total").err
    assert cli(f'{line} "pulse_total=Total [pulses]"').code == 0
    assert float(read_csv("out.csv")["mass_flow_uncertainty [kg/h]"][5]) == pytest.approx(29.4, rel=0.01)
