import os
import random
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from meterlab import InputError
from meterlab.tables.clocks.moments import moments_of
from meterlab.tables.clocks.stamps import Stamps

START = datetime(2025, 5, 14, 23, 58, tzinfo=UTC)
STEPS = 60.0 * np.arange(5)
MOMENTS = [START + timedelta(seconds=step) for step in STEPS]
FORMS = [
    "%m/%d/%Y %H:%M:%S:000",
    "%Y%m%dT%H%M%SZ",
    "%Y%m%d%H%M%S",
    "%Y%m%d%H%M",
    "%d.%m.%Y %H.%M.%S",
    "%Y-%m-%d_%H-%M-%S",
    "%H:%M:%S.000 %d/%m/%Y",
    "%d/%b/%Y:%H:%M:%S +0000",
    "%a %d/%m/%Y %H:%M",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)",
    "%d. Mai %Y %H:%M Uhr",
    "%Y年%m月%d日 %H:%M:%S",
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%dT%H:%M:%S+00:00",
    "%Y-%m-%d %H:%M:%S Africa/Abidjan",
]


@pytest.mark.parametrize("form", FORMS)
def test_each_spelling_gives_the_same_moments(clock, form):
    seconds, origin, _ = clock([moment.strftime(form) for moment in MOMENTS])
    assert_array_equal(origin + seconds, START.timestamp() + STEPS)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Van datum;time", "%d-%m-%Y;%H:%M:%S"),
        ("time;X", "%H:%M;%Y%m%d"),
        ("Cal date;Jour;time", "2024-01-09;%d %b %Y;%H:%M"),
        ("Year;Month;Day;time", "%Y;%m;%d;%H:%M"),
        ("Date;time", "%Y-%m-%d 00:00:00;1899-12-30 %H:%M:%S"),
        ("Start date;time", "2025-05-14;%H:%M"),
        ("time;Clock", "%Y-%m-%d;%H:%M"),
    ],
)
def test_dates_beside_the_time_under_any_name(clock, small_blocks, header, form):
    seconds, origin, notes = clock([moment.strftime(form) for moment in MOMENTS], header, "time")
    assert_array_equal(origin + seconds, START.timestamp() + STEPS)
    assert notes == ""


def test_a_time_takes_the_date_that_shares_its_name(clock):
    rows = ["2025-05-01;2025-05-02;07:00", "2025-05-02;2025-05-09;07:00"]
    assert np.ptp(clock(rows, "End date;Start date;End time", "End time")[0]) == 86_400


def test_a_date_that_is_written_once_a_day(clock, small_blocks):
    rows = ["2025-05-14;08:00", ";16:00", ";23:00", ";01:00", "2025-05-17;08:00", ";09:00"]
    assert_array_equal(clock(rows, "Date;time")[0] / 3600, [8, 16, 23, 25, 80, 81])


def test_a_number_that_starts_again_each_day_takes_the_date(clock):
    days = ["2025-05-14", "2025-05-14", "2025-05-15", "2025-05-15"]
    for hours in ([22, 23, 0, 1], [0, 1, 2, 3]):  # the hour of the day, and the hours since the start
        rows = [f"{day};{hour}" for day, hour in zip(days, hours, strict=True)]
        assert_array_equal(np.diff(clock(rows, "Date;time [h]")[0]), 3600)


def test_dates_that_cannot_be_used_are_named(clock):
    assert '"Date" does not hold whole dates' in clock(["14 May;07:00:00", "15 May;07:10:00"], "Date;time")[2]


def test_words_that_begin_like_a_month_are_no_date(clock):
    assert np.ptp(clock(["Marker 1 of 12;07:00:00", "Marker 2 of 12;07:10:00"], "Note;time")[0]) == 600


@pytest.mark.parametrize("cells", [("0800", "0810"), ("80000", "81000")])
def test_the_advice_on_a_time_without_colons_works(clock, cells):
    rows = [f"2025-05-14;{cells[0]}", f"2025-05-15;{cells[1]}"]
    with pytest.raises(InputError) as refusal:
        clock(rows, "Date;time")
    advised = re.search(r'--column "time=(.*?)"', str(refusal.value))[1]
    assert np.ptp(clock(rows, "Date;time", advised)[0]) == 87_000


def test_an_unknown_form_is_not_called_seconds(clock):
    with pytest.raises(InputError, match="not a time in a known form"):
        clock(["week 20 day 3 at about 8:00 or so"])


def test_milliseconds_in_a_column_of_their_own(clock):
    rows = [f"2025/05/14 00:00:0{step // 2};{step % 2 * 500:03}" for step in range(4)]
    assert_array_equal(clock(rows, "time;ms")[0], [0, 0.5, 1, 1.5])
    assert_array_equal(clock(rows, "time;Ping [ms]")[0], [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("tick", "zero", "name"),
    [
        (1, 0, "as seconds since 1970"),
        (1e-3, 0, "milliseconds"),
        (1e-6, 0, "microseconds"),
        (1e-9, 0, "nanoseconds"),
        (1, datetime(1904, 1, 1, tzinfo=UTC).timestamp(), "1904"),
        (86_400, datetime(1899, 12, 30, tzinfo=UTC).timestamp(), "serial days"),
    ],
)
def test_counts_from_an_epoch(clock, tick, zero, name):
    rows = [f"{(moment.timestamp() - zero) / tick:.10f}".rstrip("0").rstrip(".") for moment in MOMENTS]
    seconds, origin, notes = clock(rows)
    assert_allclose(origin + seconds, START.timestamp() + STEPS, rtol=0, atol=1e-4)
    assert name in notes


@pytest.mark.parametrize(
    ("rows", "mapping", "span"),
    [
        (["1747209600000", "1747209660000"], "time [s]", 60),
        (["1747209600000000000", "1747209660000000000"], "time [ms]", 60),
        (["45791.25", "45791.5"], None, 21_600),
    ],
)
def test_the_advice_on_a_count_works(clock, rows, mapping, span):
    with pytest.raises(InputError) as refusal:
        clock(rows, mapping=mapping)
    advised = re.search(r'--column "time=(.*?)"', str(refusal.value))[1]
    assert np.ptp(clock(rows, mapping=advised)[0]) == pytest.approx(span)


def test_half_swapped_dates_are_mended_and_sound_ones_are_not(clock):
    text = ["13/05/2025 08:00", "14/05/2025 08:00"]
    seconds, _, notes = clock(["2025-11-05 08:00:00", "2025-12-05 08:00:00", *text])
    assert_array_equal(np.diff(seconds), 86_400)
    assert "swapped" in notes
    seconds, _, notes = clock(["2025-05-11 08:00:00", "2025-05-12 08:00:00", *text])
    assert_array_equal(np.diff(seconds), 86_400)
    assert notes == ""


def test_a_midnight_that_skips_a_month_or_a_year_is_named(clock):
    def night(one, other):
        return [f"{one} 23:58", f"{one} 23:59", f"{other} 00:00", f"{other} 00:01"]

    assert "swapped" in clock(night("2025-03-05", "2025-04-05"))[2]
    assert "--date-order ymd" in clock(night("25/05/14", "25/05/15"))[2]
    assert np.ptp(clock(night("25/05/14", "25/05/15"), date_order="ymd")[0]) == 180


def test_clock_times_that_run_newest_first_fall_through_midnight(clock, small_blocks):
    rows = [(START - timedelta(hours=5 * step)).strftime("%H:%M:%S") for step in range(20)]
    assert_array_equal(np.diff(clock(rows)[0]), -5 * 3600)


def test_a_duration_is_not_a_clock(read, clock):
    cells = ["13:00:00", "00:20:00", "1 days 02:00:00", "1900-01-01 01:00:00", "23:00:00"]
    assert_array_equal(read("duration\n" + "\n".join(cells))["duration"] / 60, [780, 20, 1560, 1500, 1380])
    with pytest.raises(InputError, match=r'--column "duration=duration \[mm:ss\]"'):
        read("duration\n12:30\n")
    assert_array_equal(clock(["12:59:58", "12:59:59", "00:00:00", "00:00:01"], "elapsed")[0][2:], [0, 1])


def damaged(text, chance):
    pieces = [*"0123456789:./-+, TZ", "CET", "IST", "PM", "9999", "0000", "é", "٣", "年", "e308", "May", "(", "60"]
    for _ in range(chance.choice([0, 0, 1, 1, 2, 5])):
        place = chance.randrange(len(text) + 1)
        text = text[:place] + chance.choice(["", *pieces]) + text[place + chance.randrange(3) :]
    return text


def test_damaged_times_give_numbers_or_a_refusal(clock):
    """METERLAB_FUZZ=20000 makes it a long run."""
    forms = [*FORMS, "%H:%M:%S", "%I:%M %p", "%d/%m/%y;%H:%M", "%Y-%m-%d %H:%M:%S;%f", "45791.%f", "17472096%M%S0"]
    for seed in range(int(os.environ.get("METERLAB_FUZZ", "40"))):
        chance = random.Random(seed)
        form, step = chance.choice(forms), timedelta(seconds=chance.choice([0, 1, -900, 3600, 9e6]))
        start = chance.choice([START, datetime(2025, 10, 26, 2), datetime(2025, 3, 30, 1)])
        rows = [damaged((start + row * step).strftime(form), chance) for row in range(chance.randrange(1, 9))]
        header = "time" if ";" not in form else chance.choice(["Dag;time", "time;ms"])
        try:
            seconds = clock(rows, header, "time", time_zone=chance.choice([None, "Europe/Berlin"]))[0]
        except InputError:
            continue
        assert len(seconds) <= len(rows), rows
        assert not (np.abs(seconds) > 1e12).any(), rows


@pytest.mark.parametrize("form", FORMS)
def test_a_cell_reads_the_same_whatever_its_neighbours(form):
    chance, stamps = random.Random(form), Stamps(order="dmy")
    cells = [damaged(START.strftime(form), chance) for _ in range(int(os.environ.get("METERLAB_FUZZ", "60")) // 20)]
    together = moments_of(pl.Series(["?", *cells]), stamps)
    for row, cell in enumerate(cells, 1):
        alone = moments_of(pl.Series([cell]), stamps)
        assert_allclose(
            alone.days + alone.clock, together.days[row] + together.clock[row], rtol=0, atol=1, err_msg=cell
        )
