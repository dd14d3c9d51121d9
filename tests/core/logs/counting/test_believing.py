"""Simulated counters with faults of every kind, length and place. A pulse is the unit of volume throughout."""

import numpy as np
import pytest

from meterlab.logs.counters import Counter
from meterlab.logs.timeline import Timeline

SHAPES = ("steady", "varying", "bursty", "household", "irregular")
KINDS = ("zero", "high", "low", "stuck high", "stuck low", "garbage", "restart", "empty")


@pytest.fixture
def seeds():
    return range(6)


def sound_log(random, shape, rows=400):
    """Times, and the readings of a counter with no fault."""
    intervals = np.full(rows, 60.0)
    if shape == "steady":
        steps = random.poisson(random.choice([3, 50, 400]), rows)
    elif shape == "varying":
        steps = np.rint(100 * np.exp(np.cumsum(random.normal(0, 0.06, rows))))
    else:
        steps = np.zeros(rows) if shape == "bursty" else random.poisson(0.05, rows) * 1.0
        for start in random.integers(0, rows, random.integers(4, 15)):
            length = len(steps[start : start + random.integers(1, 6)])
            steps[start : start + length] += np.ceil(random.lognormal(3, 1) * random.uniform(0.5, 1, length))
        if shape == "irregular":
            intervals = np.where(steps > 0, random.uniform(5, 30, rows), random.uniform(10, 3000, rows))
    return np.cumsum(intervals), np.cumsum(steps).astype(float)


def spoil(random, readings, kind, rows):
    part, size = readings[rows], len(readings[rows])
    readings[rows] = {
        "zero": 0,
        "high": part + random.choice([2**17, 900_000, 2**31]),
        "low": part - random.choice([2**17, 400_000]),
        "stuck high": random.choice([9_999_999, 2**32 - 1]),
        "stuck low": random.choice([-1, 65_535]),
        "garbage": random.integers(2**24, 2**32, size),
        "restart": part - part[0],
        "empty": np.nan,
    }[kind]


def count(time, readings, rollover=None, block=None, top=np.inf):
    """The pulses that are counted and those left undecided, and the names of the flags raised."""
    time, readings = np.asarray(time, dtype=float), np.asarray(readings, dtype=float)
    block, counter, timeline = block or time.size, Counter(rollover), Timeline()
    blocks = [{"time": time[i : i + block], "pulse_total": readings[i : i + block]} for i in range(0, time.size, block)]
    counted, undecided, names = 0.0, 0.0, set()
    for own, ahead in zip(blocks, [*blocks[1:], {}], strict=True):
        found = counter.count(own, ahead, timeline.follow(own, ahead), lambda: (0, top))
        counted, undecided = counted + np.nansum(found.frequency * found.duration), undecided + found.undecided.sum()
        names |= {flag.name for flag, rows in found.raised.items() if rows.any()}
    return round(counted), round(undecided), names - {"no_interval", "long_interval"}


def by_row(readings, **options):
    return count(np.arange(len(readings)) * 60, readings, **options)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_clean_log_is_never_altered(shape, seeds):
    for seed in seeds:
        random = np.random.default_rng(seed)
        time, readings = sound_log(random, shape)
        readings += random.choice([0, 700, 5e6])
        assert count(time, readings) == (readings[-1] - readings[0], 0, set()), seed
        total, undecided, flags = count(time, (readings + 60_000) % 65_536, 65_536)
        assert (total, undecided, flags - {"rollover"}) == (readings[-1] - readings[0], 0, set()), seed


@pytest.mark.parametrize("kind", [*KINDS, "mixed"])
@pytest.mark.parametrize("shape", SHAPES)
def test_faults_between_sound_readings_leave_the_total_exact(shape, kind, seeds):
    for seed in seeds:
        random = np.random.default_rng(seed)
        time, readings = sound_log(random, shape)
        readings += 500_000
        truth = readings[-1] - readings[0]
        for place in random.choice(4, random.integers(1, 5), replace=False):
            length = random.choice([1, 2, 3, 10, 60])
            start = 100 * place + random.integers(1, 99 - length)
            spoil(random, readings, random.choice(KINDS) if kind == "mixed" else kind, slice(start, start + length))
        total, _, flags = count(time, readings)
        assert total == truth, seed
        assert flags, seed
        assert count(time, readings, block=130)[0] == truth, seed


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_fault_at_either_end_is_never_flow(shape, kind, seeds):
    for seed in seeds:
        random = np.random.default_rng(seed)
        time, true = sound_log(random, shape)
        readings, length = true + 500_000, random.choice([1, 2, 3, 10, 60])
        spoilt, sound = (slice(length), true[length:]) if seed % 2 else (slice(-length, None), true[:-length])
        spoil(random, readings, kind, spoilt)
        total, _, flags = count(time, readings)
        # Readings that are all off by the same amount still show what was counted among them.
        most = true[-1] - true[0] if kind in ("high", "low", "restart") else sound[-1] - sound[0]
        assert sound[-1] - sound[0] <= total <= most, seed
        assert flags, seed


@pytest.mark.parametrize("restored", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_reset_costs_only_its_own_interval(shape, restored, seeds):
    for seed in seeds:
        random = np.random.default_rng(seed)
        time, true = sound_log(random, shape)
        readings, at = true + 500_000, random.integers(20, 380)
        readings[at:] -= readings[at]
        if restored:
            readings[at + 2 :] += 500_000 + true[at] - 5000
        total, _, flags = count(time, readings)
        lost = true[at + 2 * restored] - true[at - 1]
        assert true[-1] - true[0] - lost <= total <= true[-1] - true[0], seed
        assert flags, seed


@pytest.mark.parametrize("kind", ["zero", "stuck high", "empty"])
@pytest.mark.parametrize("shape", SHAPES)
def test_faults_in_a_counter_that_wraps(shape, kind, seeds):
    for seed in seeds:
        random = np.random.default_rng(seed)
        time, true = sound_log(random, shape)
        length = random.choice([1, 2, 3, 10, 60])
        start = random.integers(30, 300)
        readings = (true - true[start + length // 2] - 1 + (seed % 2) * 30_000) % 65_536
        spoil(random, readings, kind, slice(start, start + length))
        assert count(time, readings, 65_536)[0] == true[-1] - true[0], seed


STEADY = np.arange(50_000, 50_400, 10)


@pytest.mark.parametrize("offset", [-300, -35, -15, 15, 35, 300])
@pytest.mark.parametrize("length", [1, 2, 12])
def test_small_misreadings_are_not_counted_twice(offset, length):
    readings = STEADY.copy()
    readings[10 : 10 + length] += offset
    assert by_row(readings)[0] == 390


@pytest.mark.parametrize(
    ("readings", "counted", "undecided"),
    [
        pytest.param([0] * 50 + [18_157] * 9 + [18_160, 18_190] + [18_190] * 9, 33, 18_157, id="link comes up"),
        pytest.param([0] * 5 + [18_157] * 9, 0, 18_157, id="link comes up, and nothing flows"),
        pytest.param([0] * 5 + [40] * 9, 40, 0, id="a new counter's first burst"),
        pytest.param([700] * 200 + [701] * 200 + [3701] * 9, 3001, 0, id="a drip, then a bath in one row"),
        pytest.param([700] * 9 + [2**32 - 1] * 9, 0, 2**32 - 701, id="stuck high to the end"),
        pytest.param([705, 705, 704, 704, 705, 704, 705, 730, 760], 55, 0, id="wavering"),
        pytest.param([0, 5, 40, 90, 90, 0, 0, 20, 70, 130, 130, 0, 10, 30], 250, 0, id="reset every day"),
        pytest.param([65_535] * 30 + list(STEADY) + [65_535] * 30, 390, 15_145, id="one error code at both ends"),
        pytest.param([0] * 9 + [9e6] * 9 + list(STEADY), 390, 50_000, id="zero, then high, then sound"),
        pytest.param([*STEADY[:25], *STEADY[25:] * 10], 240, 453_660, id="a decimal point slips"),
        pytest.param([*STEADY[:25], *STEADY[25:] + 500], 380, 510, id="set forward"),
        pytest.param([0, *range(110, 300, 10), 0, 0, *range(320, 500, 10)], 380, 110, id="zero first, and again"),
        pytest.param([40_000, *STEADY[1:-1], 60_000], 370, 10_010 + 9620, id="low first and high last"),
    ],
)
def test_logs_that_a_pencil_can_total(readings, counted, undecided):
    assert by_row(readings)[:2] == (counted, undecided)


@pytest.mark.parametrize("base", [84, 1833, 481_237])
@pytest.mark.parametrize("rows", [np.r_[200:230], np.r_[20:380], np.r_[0:5, 395:400], np.r_[397:400]])
def test_a_lost_decimal_point_is_no_flow(base, rows):
    steps = np.zeros(400)
    steps[[10, 11, 60, 61, 62, 210, 211, 212, 213, 300, 390]] = [4, 3, 9, 9, 2, 12, 12, 12, 7, 5, 6]
    readings = base + np.cumsum(steps)
    readings[rows] *= 10
    assert by_row(readings)[0] == 81


def test_the_meters_range_decides_a_lone_rise():
    readings = [700, 701] + [701] * 20 + [30_701] * 20
    assert by_row(readings)[:2] == (1, 30_000)
    assert by_row(readings, top=1000)[:2] == (30_001, 0)
    assert by_row([700, 701] + [701] * 20 + [1001] * 20, top=1)[:2] == (1, 300)


def test_a_dropout_longer_than_the_look_ahead_loses_nothing():
    readings = np.arange(50_000, 52_000, 10)
    readings[30:170] = 0
    assert by_row(readings, block=20)[0] == 1990


def test_a_wrap_in_a_gap_is_carried_over_only_if_the_flow_on_both_sides_proves_it():
    time = np.r_[0:20, 119:140]
    assert count(time, time * 1000 % 65_536, 65_536) == (139_000, 0, {"rollover"})
    slowed = np.where(time < 20, time * 1000, 40_000 + time * 300)
    assert count(time, slowed % 65_536, 65_536)[1:] == (65_536, {"rollover", "hidden_wrap"})


def test_a_counter_of_fractions_is_judged_in_its_own_steps():
    readings = np.array([0, 0, 18_157, 18_157, 18_158, 18_190, 0, 18_220, 18_351, 18_351, 400_000]) / 1000
    time = np.arange(readings.size) * 60.0
    columns = {"time": time, "pulse_total": readings}
    found = Counter().count(columns, {}, Timeline().follow(columns, {}), lambda: (0, np.inf))
    assert np.nansum(found.frequency * found.duration) == pytest.approx(0.194)


def test_a_clock_and_a_counter_that_both_start_at_zero_count_nothing():
    time = np.r_[0, 60, 1.7e9 + 60 * np.arange(40)]
    assert count(time, [0, 0, *STEADY])[:2] == (390, 50_000)
