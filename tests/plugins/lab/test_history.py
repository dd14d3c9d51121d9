"""A meter's calibrations over the years. All runs here are simulated."""

import datetime

import attrs
import numpy as np
import pytest
from scipy import stats

import meterlab
from meterlab_lab.drift import History
from meterlab_lab.trend import Trend, stray
from meterlab_lab.verification import verification

import strangers

FLOW = np.array([10.0, 20, 40, 80])


@pytest.fixture
def calibrate(bench, folder):
    def make(year, shift, flow=FLOW, meter="new", signal=("frequency", 6e4), **more):
        runs = {"volume_flow": flow / 6e4, signal[0]: flow / 6e4 * signal[1] * (1 + shift / 100), **more}
        made = attrs.evolve(meterlab.load().fit(meter, runs), date=datetime.date(year, 6, 1))
        made.save(f"{year}.json")
        return folder / f"{year}.json", made

    return make


def test_a_steady_drift(calibrate, cli, folder):
    for year in range(4):
        calibrate(2022 + year, 0.05 * year)
    outcome = cli(
        'history 2025.json 2022.json 2024.json 2023.json --reference-uncertainty "0.06 % (k=2)" -o - --plot c.svg'
    )
    assert outcome.table["date"] == [f"{year}-06-01" for year in range(2022, 2026)]
    assert outcome.table["shift [%]"] == pytest.approx([0, 0.05, 0.1, 0.15], abs=1e-6)
    assert outcome.table["shift_uncertainty [%]"][1:] == pytest.approx(0.06 * 2**0.5, rel=0.02)
    facts = dict(line.rsplit(maxsplit=1) for line in outcome.err.splitlines() if line.startswith("drift"))
    # By hand: the years' squares about their mean add up to 5, and a ramp's mean square is a third of its end's.
    assert float(facts["drift_a_year [%]"]) == pytest.approx(0.05, rel=1e-3)
    assert float(facts["drift_uncertainty [%]"]) == pytest.approx(0.06 / 5**0.5, rel=0.02)
    assert float(facts["drift_allowance [%]"]) == pytest.approx(((0.05**2 + 0.03**2 / 5) / 3) ** 0.5, rel=0.01)
    assert 'calibration = "0.042 %"' in outcome.err
    assert "<svg" in (folder / "c.svg").read_text()


def test_only_the_shared_range_is_compared(calibrate):
    """One curved meter, run over other flows: the mean K-factors of the runs differ by 0.7 %."""
    low, high = np.geomspace(5, 80, 9), np.geomspace(20, 320, 9)
    found = History.of([calibrate(2020, np.log(low) / 2, low), calibrate(2021, np.log(high) / 2, high)], None)
    assert found.shifts.mean == pytest.approx([0, 0], abs=2e-3)
    assert 6e4 * found.shifts.flow[[0, -1]] == pytest.approx([20, 80])


def test_a_curve_that_tilts_needs_an_allowance_though_its_mean_stays(calibrate):
    tilt, flow = np.linspace(-0.3, 0.3, 13), np.geomspace(10, 80, 13)
    each, drift = History.of([calibrate(2020, 0.0, flow), calibrate(2021, tilt, flow)], None).tables(None)
    assert each["shift"] == pytest.approx([0, 0], abs=2e-3)
    assert abs(each["largest_shift"][1]) == pytest.approx(0.3, rel=0.02)
    assert drift["drift_allowance"] == pytest.approx([0.1], rel=0.1)  # 0.3 over the root of 3, twice


def test_the_shift_is_that_of_k_however_steep_the_curve(calibrate):
    made = [calibrate(2020 + n, 100 * ((FLOW / 40) ** 0.1 * (1 + 1e-3 * n) - 1)) for n in range(2)]
    assert History.of(made, None).shifts.mean == pytest.approx([0, 0.1], abs=1e-5)


@pytest.mark.parametrize("shared", [0.0, 0.04])
def test_a_shift_is_as_uncertain_as_the_runs_make_it(calibrate, shared):
    """A meter with a hump and no drift. Each run errs by 0.02 %, and the repeats of a set point by `shared` too."""
    generator, flow = np.random.default_rng(1), np.repeat(np.geomspace(2, 120, 8), 3)
    hump = np.exp(-(np.log(flow / 10) ** 2))
    errors = generator.normal(0, 0.02, (4, 24)) + np.repeat(generator.normal(0, shared, (4, 8)), 3, axis=1)
    found = History.of([calibrate(2020 + n, hump + each, flow) for n, each in enumerate(errors)], None)
    by_hand = np.sqrt((0.02**2 / 3 + shared**2) / 8)
    assert 0.75 < np.median(found.spread) / by_hand < 1.6


def test_another_kind_of_curve_is_no_shift(calibrate, bench):
    """Straight lines cut a bend that a spline follows, and so their means differ for the very same runs."""
    bench('[meters.smooth]\nmodel = "calibration-curve"\nparameters.curve = "spline"')
    flow = np.geomspace(2, 120, 16)
    made = [calibrate(2020 + n, -20 / flow, flow, meter) for n, meter in enumerate(("new", "smooth"))]
    each = History.of(made, None).tables(None)[0]
    assert 0.01 < abs(each["shift"][1]) < each["shift_uncertainty"][1]


def test_provings_at_one_flow_need_only_be_near_each_other(calibrate):
    made = [calibrate(2020 + n, np.array([-0.01, 0, 0.01]) + 0.1 * n, np.full(3, 50 + 3.0 * n)) for n in range(2)]
    assert History.of(made, None).shifts.mean == pytest.approx([0, 0.1], abs=1e-5)


def test_a_meter_that_reads_out_flow(calibrate, bench):
    bench('[meters.mag]\nmodel = "meter-factor"')
    made = [calibrate(2020 + n, 0.2 * n, meter="mag", signal=("indicated_volume_flow", 1)) for n in range(2)]
    assert History.of(made, None).shifts.mean == pytest.approx([0, 0.2], abs=1e-6)


@pytest.mark.parametrize("kind", [strangers.Orifice, strangers.Weir, strangers.SonicNozzle], ids=lambda cls: cls.name)
def test_any_other_signal_shifts_and_errs_by_its_flow(kind, put, folder):
    given = {"orifice": 'throat = "20 mm"', "sonic-nozzle": 'throat = "5 mm"'}.get(kind.name, "")
    fluid = "air" if kind is strangers.SonicNozzle else "water"
    entry = f'[meters.m]\nmodel = "{kind.name}"\nfluid = "{fluid}"\nparameters = {{ {given} }}'
    lab = meterlab.load(put("registry.toml", entry), plugins=[kind])
    flow, more = np.geomspace(*kind.example_flows, 6), {"temperature": 293.15} | dict.fromkeys(kind.inputs, 0.2)
    model = kind(throat=0.02, discharge=0.6) if kind is strangers.Orifice else kind.example()
    true = meterlab.Meter(model=model, fluid=lab.fluid(fluid))
    signal = true.predict(**{kind.measures: flow}, **more)[kind.signal]
    runs = [{kind.measures: flow / (1 + 1e-3 * n), kind.signal: signal, **more} for n in range(2)]
    made = [attrs.evolve(lab.fit("m", each), date=datetime.date(2020 + n, 1, 1)) for n, each in enumerate(runs)]
    found = History.of([(folder / str(each.date), each) for each in made], None)
    assert found.shifts.mean == pytest.approx([0, 0.1], abs=1e-3)
    assert verification(lab.runs(true, runs[1]), None, None, "simple").error == pytest.approx(np.full(6, 0.1), abs=1e-6)


def test_what_cannot_be_compared_is_refused(calibrate, cli, bench):
    bench('[meters.mag]\nmodel = "meter-factor"')
    attrs.evolve(calibrate(2020, 0.0, kinematic_viscosity=1e-6)[1], date=None).save("undated.json")
    calibrate(2021, 0.0, 100 * FLOW)
    calibrate(2022, 0.0, meter="mag", signal=("indicated_volume_flow", 1))
    calibrate(2023, 0.0, kinematic_viscosity=5e-5)
    calibrate(2024, 0.1)
    for rest, words in {
        "": "two calibrations or more",
        "2020.json": "named twice",
        "undated.json": "--date",
        "undated.json --date other.json=2020-01-01": "must name one of the files",
        "undated.json --date undated.json=1.6.2020": "and its day",
        "2021.json": "shares no range",
        "2022.json": "of one meter",
        "2023.json": "shares no range",
        "2024.json -o 2020.json": "over the input",
    }.items():
        outcome = cli(f"history 2020.json {rest}")
        assert outcome.code == 2
        assert words in outcome.err


def test_with_no_other_evidence_the_line_is_that_of_least_squares():
    years, shift = np.array([0, 1, 2.2, 3, 4.5]), np.array([0, 0.07, 0.08, 0.18, 0.2])
    line, peer = Trend.through(years, shift, np.zeros(5), complete=False), stats.linregress(years, shift)
    assert line.slope == pytest.approx(peer.slope)
    assert line.slope_uncertainty == pytest.approx(3.31 * peer.stderr, rel=2e-3)  # GUM, table G.2


@pytest.mark.parametrize(("stated", "complete"), [(0.02, True), (0.002, False)])
def test_the_drift_lies_within_its_uncertainty_19_times_in_20(stated, complete):
    generator, years = np.random.default_rng(2), np.arange(5.0)
    lines = [
        Trend.through(years, generator.normal(0.03 * years, 0.02), np.full(5, stated), complete) for _ in range(600)
    ]
    assert 0.93 < np.mean([abs(line.slope - 0.03) < line.slope_uncertainty for line in lines]) < 0.98


def test_a_calibration_off_the_trend_is_found():
    years, shift = np.arange(6.0), np.array([0, 0.03, 0.03, 0.07, 0.08, 0.1])
    assert stray(years, shift, np.full(6, 0.02), complete=True) is None
    assert stray(years, shift + 0.3 * (years == 5), np.full(6, 0.02), complete=True) == 5


def test_each_file_brings_the_uncertainty_of_its_reference(calibrate, cli):
    for year, stated in ((2020, "0.06 % (k=2)"), (2021, "0.08 % (k=2)"), (2022, None)):
        attrs.evolve(calibrate(year, 0.0)[1], reference_uncertainty=stated).save(f"{year}.json")
    outcome = cli("history 2020.json 2021.json -o -")
    assert outcome.table["shift_uncertainty [%]"][1] == pytest.approx(0.1, rel=0.02)
    assert "state calibration =" in outcome.err
    assert "reference flow in 2022.json." in cli("history 2020.json 2021.json 2022.json").err


@pytest.mark.parametrize("old", [(2020,), (2021,), (2020, 2021)])
def test_files_of_format_1_take_part_by_a_stated_date(calibrate, cli, old):
    for year in (2020, 2021):
        made = calibrate(year, 0.1 * (year - 2020), kinematic_viscosity=2e-6)[1]
        if year in old:
            attrs.evolve(made, date=None, envelope=None).save(f"{year}.json")
    advice = cli("history 2021.json 2020.json").err.partition("runs: ")[2].strip().rstrip(".")
    for year in old:
        advice = advice.replace(f"{year}.json=YYYY-MM-DD", f"{year}.json={year}-06-01")
    outcome = cli(f"history 2021.json 2020.json {advice} -o -")
    assert outcome.table["shift [%]"] == pytest.approx([0, 0.1], abs=1e-6)
    assert ("one of 1 cSt" in outcome.err) == (len(old) == 2)


def test_only_the_newest_calibration_names_its_fluid(cli, put):
    for year, k, more in ((2020, 60, ""), (2021, 60.06, '--fluid water --at "temperature=20 degC"')):
        put("runs.csv", {"Flow [L/min]": FLOW, "K-factor [pulses/L]": k})
        model = "--model calibration-curve --parameter representation=uvc" if more else "--model k-factor-constant"
        assert cli(f"fit runs.csv {model} {more} --date {year}-06-01 -o {year}.json").code == 0
    assert cli("history 2020.json 2021.json -o -").table["shift [%]"] == pytest.approx([0, 0.1], abs=1e-6)
    assert 'meterlab fit "runs.csv"' in cli("history 2020.json runs.csv").err
