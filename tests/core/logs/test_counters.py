import numpy as np
import pytest

from meterlab.logs.counters import Counter
from meterlab.logs.timeline import Timeline
from meterlab.spec.flags import Flags

NAN = np.nan


def rates(rollover=None, **columns):
    columns = {name: np.array(values, dtype=float) for name, values in columns.items()}
    times = Timeline().follow(columns, {}) if "time" in columns else None
    counts = Counter(rollover).count(columns, {}, times, lambda: (0, np.inf))
    phrases, index = Flags.of(counts.frequency.size, counts.raised).phrases()
    return pytest.approx(counts.frequency, nan_ok=True), [phrases[i] for i in index]


def test_a_count_belongs_to_the_interval_that_it_ends():
    assert rates(time=[0, 0.5, 1.5], pulses=[7, 50, 300]) == ([NAN, 100, 300], ["no_interval", "", ""])
    assert rates(time=[0, 0.5, 1.5], pulse_total=[7, 57, 357]) == ([NAN, 100, 300], ["no_interval", "", ""])
    assert rates(duration=[2, 0], pulses=[50, 5]) == ([25, NAN], ["", "no_interval"])


def test_a_bad_cell_costs_only_its_row():
    assert rates(time=[0, 1, 2, 3], pulse_total=[0, 10, NAN, 30])[0] == [NAN, 10, NAN, 10]
    assert rates(time=[0, 1, NAN, 3], pulses=[0, 10, 10, 10]) == (
        [NAN, 10, NAN, 10],
        ["no_interval", "", "unreadable_time", ""],
    )
    assert rates(time=[0, 1, 2, 3], pulses=[0, NAN, 10, -4]) == (
        [NAN, NAN, 10, NAN],
        ["no_interval", "unreadable_pulses", "", "negative_pulses"],
    )


def test_a_counter_is_carried_over_only_at_a_stated_count():
    totals = {"time": [0, 1, 2, 3], "pulse_total": [65400, 65500, 64, 164]}
    assert rates(65536, **totals) == ([NAN, 100, 100, 100], ["no_interval", "", "rollover", ""])
    assert rates(**totals) == ([NAN, 100, NAN, 100], ["no_interval", "", "counter_reset", ""])
    assert rates(65536, time=[0, 1, 2], pulse_total=[900, 3, 103])[1][1:] == ["counter_reset", ""]


@pytest.mark.parametrize("rollover", [None, 65536])
@pytest.mark.parametrize(
    ("totals", "frequencies"),
    [
        ([40000, 40100, 0, 40300, 40400, 40500], [NAN, 100, NAN, 100, 100, 100]),
        ([1000, 1100, 61200, 1300, 1400, 1500], [NAN, 100, NAN, 100, 100, 100]),
        ([40000, 40100, 0, 0, 40400, 40500], [NAN, 100, NAN, NAN, 100, 100]),
        ([60000, 60100, 5, 105, 205, 305], [NAN, 100, NAN, 100, 100, 100]),
    ],
)
def test_a_counters_glitch_or_reset_is_no_burst_of_flow(rollover, totals, frequencies):
    assert rates(rollover, time=range(6), pulse_total=totals)[0] == frequencies


def test_one_wild_time_costs_only_its_row():
    for wild in (0, 99):
        assert rates(time=[1, 2, wild, 4], pulses=[5] * 4) == (
            [NAN, 5, NAN, 5],
            ["no_interval", "", "misread_time", ""],
        )


def test_repeated_and_reversed_times_and_gaps_are_flagged():
    assert rates(time=[0, 1, 1, 2], pulses=[0, 5, 5, 5]) == (
        [NAN, 5, NAN, 10],
        ["no_interval", "", "no_interval", "shared_interval"],
    )
    assert rates(time=[5, 6, 2, 3], pulses=[1, 1, 1, 1])[1][2:] == ["time_reversed", ""]
    assert rates(time=[0, 1, 2, 3, 53], pulses=[1] * 5)[1][-1] == "long_interval;lost_rows"
    assert rates(time=[0, 1, 2, 3, 53], pulses=[1, 1, 1, 1, 50]) == (
        [NAN, 1, 1, 1, 1],
        ["no_interval", "", "", "", "long_interval"],
    )
