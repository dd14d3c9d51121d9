"""Rows that appear twice, logs that run newest first, and logs in several files."""

import numpy as np
import pytest

import meterlab
from meterlab.logs import order
from meterlab.tables import source

KINDS = ["frequency [Hz]", "pulse_total", "pulses"]


def log(name, time):
    """A flow of 10 + t/5 L/s. From 0 to 40 s that is 560 L."""
    time = np.asarray(time, dtype=float)
    readings = {
        "frequency [Hz]": 10 + time / 5,
        "pulse_total": 9000 + 10 * time + time**2 / 10,
        "pulses": 9.9 + time / 5,
    }
    return {"time [s]": time, name: readings[name]}


@pytest.fixture(params=[100_000, 16])
def _blocks(request, monkeypatch):
    monkeypatch.setattr(order, "BLOCK_ROWS", request.param)


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize(
    "time",
    [
        np.r_[0:21, 12:41],
        np.r_[0:21, 20:41],
        np.r_[0:21, 19:30, 25:41],
        np.r_[0:41, 0:41],
        np.repeat(np.r_[0:41], 2),
        np.r_[40:11:-1, 20:-1:-1],
    ],
    ids=["overlap", "one row", "two overlaps", "the whole log", "every row", "newest first"],
)
def test_rows_that_appear_twice_count_once(put, total, name, time):
    put("log.csv", log(name, time))
    out = total("log.csv")
    assert (out["volume"], out["total_time"], out["missing_time"]) == pytest.approx((560, 40, 0))
    assert "earlier rows cover their time" in out["notes"]


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("time", [np.r_[15:41, 0:25], np.r_[15:25, 0:41]], ids=["overlaps it", "holds it"])
def test_an_older_export_may_follow_a_newer_one(put, total, name, time):
    put("log.csv", log(name, time))
    out = total("log.csv")
    assert (out["volume"], out["total_time"]) == pytest.approx((560, 40))


def test_a_clock_that_starts_again_is_no_repeat(put, total):
    put("log.csv", {"time [s]": np.r_[0:11, 0:11], "frequency [Hz]": np.repeat([10, 20], 11)})
    assert total("log.csv")["volume"] == 300
    put("log.csv", {"time [s]": np.r_[0:11, 8:19], "pulse_total": np.arange(22) * 10})
    assert total("log.csv")["volume"] == 210
    put("log.csv", {"time [s]": np.r_[0:200, 0:200], "frequency [Hz]": 9 * (np.arange(400) == 300)})
    assert total("log.csv")["volume"] == 9


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize("name", KINDS)
def test_a_log_that_runs_newest_first_keeps_its_order(put, total, name):
    put("up.csv", log(name, range(41)))
    put("down.csv", log(name, range(40, -1, -1)))
    up, down = total("up.csv"), total("down.csv")
    assert (down["volume"], down["total_time"]) == pytest.approx((560, 40))
    for header, values in up["rows"].items():
        np.testing.assert_array_equal(down["rows"][header][::-1], values)


def test_arrays_may_run_newest_first(unit):
    flow = unit.flow(time=[3, 2, 1, 0], pulse_total=[60, 30, 10, 0])["volume_flow"]
    assert flow == pytest.approx([0.03, 0.02, 0.01, np.nan], nan_ok=True)


@pytest.mark.usefixtures("_blocks")
@pytest.mark.parametrize("name", KINDS)
def test_parts_in_any_order_make_one_log(put, total, name):
    for part, time in {"a": range(30, 41), "b": range(12), "c": range(33, 11, -1), "d": range(3, 7)}.items():
        put(f"{part}.csv", log(name, time))
    out = total("a.csv b.csv c.csv d.csv --join --strict")
    assert (out["volume"], out["total_time"]) == pytest.approx((560, 40))
    assert out["rows"]["time [s]"].tolist() == list(range(41))


def test_parts_of_different_days_are_joined_by_their_dates(put, unit, folder, read_csv):
    logs = [
        put("a.csv", "time,pulse_total,remark\n2026-05-05 00:00:00,130,x\n2026-05-05 00:01:00,170,y\n"),
        put("b.csv", "pulse_total,time\n100,2026-05-04 23:58:00\n110,2026-05-04 23:59:00\n"),
    ]
    for status in ("done", "skipped"):
        table = meterlab.reduce_logs(unit, logs, folder / "out", join=True, totals=True, resume=True)
        assert (table["status"][0], table["volume"][0], table["total_time"][0]) == (status, pytest.approx(0.07), 180)
    assert read_csv("out/joined.csv")["remark"] == ["", "", "x", "y"]


def test_logs_that_are_not_parts_of_one_are_refused(put, unit, cli):
    put("a.csv", {"time [s]": range(9), "frequency [Hz]": 5})
    put("b.csv", {"time [s]": range(9), "frequency [Hz]": 7})
    put("c.csv", {"time [s]": range(9, 15), "pulses": 7})
    assert "different readings" in cli("flow unit a.csv b.csv --join").err
    assert "only one of them has frequency, pulses" in cli("flow unit a.csv c.csv --join").err


def test_no_batch_size_changes_a_result(put, total, monkeypatch):
    random = np.random.default_rng(0)
    time, readings = np.cumsum(random.choice([0, 1, 1, 1, 2, -1], 90)), 5000 + np.cumsum(random.integers(0, 50, 90))
    put("log.csv", {"time [s]": time, "pulse_total": np.where(random.random(90) < 0.2, 0, readings)})
    monkeypatch.setattr(order, "BLOCK_ROWS", 25)
    results = []
    for size in (2, 7, 1000):
        monkeypatch.setattr(source, "BATCH_ROWS", size)
        results.append(total("log.csv --uncertainty"))
    np.testing.assert_equal(results[1:], results[:-1])


def test_a_part_with_no_rows_is_passed_over_and_one_with_no_times_is_refused(put, total, cli):
    put("a.csv", log("frequency [Hz]", range(41)))
    put("empty.csv", "time [s],frequency [Hz]\n")
    put("untimed.csv", "time [s],frequency [Hz]\n,5\n,6\n")
    assert total("empty.csv a.csv --join")["volume"] == pytest.approx(560)
    assert "untimed.csv: none of its first rows has a time" in cli("flow unit a.csv untimed.csv --join").err
