"""What the reports and figures show, on simulated runs."""

import base64
import re

import numpy as np
import pytest

import meterlab
from meterlab.metering.calibrated.bands import bands, set_points
from meterlab.metering.calibrated.record import envelope_of
from meterlab.report.advice import appraisal
from meterlab.report.charts import study as charts
from meterlab.report.charts.meter import meter_chart

import unlike

LITRES = np.repeat(np.geomspace(10, 500, 8), 3)


def noisy(size, scatter=2e-4):
    return np.random.default_rng(1).normal(1, scatter, size)


def turbine(litres=LITRES):
    return {"Flow (L/min)": litres, "Frequency (Hz)": litres / 0.6 * (1 - 0.1 / litres) * noisy(litres.size)}


def texts(page):
    """The words of a page, and those of its plots."""
    plots = "".join(base64.b64decode(each).decode() for each in re.findall(r'base64,([^"]+)', page))
    return re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL), re.findall(r">([^<>]+)</text>", plots)


def test_a_fits_report_is_about_its_calibration_and_names_a_mistyped_run(cli, put, folder):
    runs = turbine()
    runs["Frequency (Hz)"][10] *= 1.01
    put("runs-simulated.csv", runs)
    assert cli('fit runs-simulated.csv --model k-factor-points --report "a.html" --date 2026-06-01').code == 0
    words, labels = texts((folder / "a.html").read_text(encoding="utf-8"))
    for shown in ("Simulated data", "24, at 8 set points", "2026-06-01", "Data row 11 of", "may be mistyped"):
        assert shown in words
    assert not re.search(r"Ranking|Best model|--leave-out|[a-z]_[a-z]|pressure", words + " ".join(labels))
    assert {"K-factor, pulses/L", "Frequency, Hz", "Error in flow, %"} <= set(labels)


BOTH_WAYS = np.concatenate([LITRES, -LITRES])


@pytest.mark.parametrize(
    ("runs", "axis", "covers"),
    [
        (turbine(), "k_factor", "10 to 500 L/min."),
        ({"mass_flow [kg/h]": LITRES, "frequency [Hz]": LITRES * noisy(24)}, "k_factor", "10 to 500 kg/h."),
        (
            {"volume_flow [L/min]": BOTH_WAYS, "indicated_volume_flow [L/min]": 1.01 * BOTH_WAYS * noisy(48)},
            "meter_factor",
            "10 to 500 L/min and 10 to 500 L/min in reverse.",
        ),
    ],
    ids=["volume", "mass", "two-way"],
)
def test_the_band_is_the_uncertainty_that_a_reading_gets(runs, axis, covers):
    meter = meterlab.fit(runs, "meter-factor" if axis == "meter_factor" else "calibration-curve")
    assert covers in appraisal(meter.calibration, "metric")[0]
    for band in bands(meter.calibration):
        found, name = meter.flow(**{meter.model.signal: band.signal}, uncertainty=True), meter.model.measures
        assert band.uncertainty == pytest.approx(100 * found[f"{name}_uncertainty"] / abs(found[name]), rel=0.02)
    curve = meter_chart(meter, "si").panels[0]
    line, outline = curve.series[:2]
    assert curve.y.name == axis
    assert 100 * abs(outline.y[1] / line.y[0] - 1) == pytest.approx(
        bands(meter.calibration)[0].uncertainty[0], rel=0.01
    )


def test_a_pressure_drops_set_points_come_back_from_the_calibration(folder):
    generator = np.random.default_rng(0)
    runs = unlike.Rig(generator, unlike.coriolis(generator)).runs(9)
    calibration = unlike.lab_in(folder).fit("coriolis", runs)
    flow, drop, _ = set_points(calibration.model, envelope_of(calibration).forward)
    assert (flow, drop) == (pytest.approx(runs["volume_flow"]), pytest.approx(runs["pressure_drop"]))


def test_a_gap_has_no_band_and_is_what_to_run_next():
    calibration = meterlab.fit(
        turbine(np.repeat([10, 14, 20, 28, 280, 400, 560.0], 3)), "calibration-curve"
    ).calibration
    (band,) = bands(calibration)
    assert np.isnan(band.uncertainty[(band.flow > 40 / 6e4) & (band.flow < 200 / 6e4)]).all()
    assert re.match(r"Set points near (8|9)\d L/min would help most", appraisal(calibration, "metric")[2])


def test_the_references_uncertainty_is_added_in_quadrature():
    meter = meterlab.fit(turbine(), "calibration-curve", reference_uncertainty="0.2 % (k=2)")
    own, whole = map(float, re.findall(r"±([\d.]+)", appraisal(meter.calibration, "metric")[0]))
    assert whole == pytest.approx(np.hypot(own, 0.2), abs=0.01)


def test_one_figure_holds_every_candidate_and_many_repeats_are_drawn_as_means():
    runs = turbine(np.repeat(LITRES, 20))
    study = meterlab.compare(runs)
    chart = charts.comparison(study, charts.placed_runs(study, "si"))
    assert {each.name.removesuffix(" (best)") for each in chart.legend} == {*study.meters, "runs"}
    points, bars = chart.panels[0].series[-2:]
    factors = (6e4 * runs["Frequency (Hz)"] / runs["Flow (L/min)"]).reshape(8, 60)
    assert points.y == pytest.approx(factors.mean(axis=1))
    assert bars.y.reshape(8, 3)[:, 1] == pytest.approx(factors.max(axis=1))


def test_a_meter_with_no_calibration_is_drawn_over_its_range(built_in):
    meter = built_in.meter("cmf100")
    (line,) = meter_chart(meter, "si").panels[0].series
    reynolds = meter.predict(volume_flow=line.x[[0, -1]], temperature=293.15)["reynolds"]
    assert reynolds == pytest.approx([meter.limits[0].low, meter.limits[0].high], rel=0.02)


def test_an_agreements_report_draws_the_differences_within_the_tolerance(cli, put, folder):
    march = turbine()
    put("march-simulated.csv", march)
    put("june-simulated.csv", march | {"Frequency (Hz)": 1.0005 * march["Frequency (Hz)"]})
    put("both.toml", 'format = 1\nruns = ["march-simulated.csv", "june-simulated.csv"]\nagreement.tolerance = "0.1 %"')
    assert cli("study both.toml -o out").code == 0
    words, drawn = texts((folder / "out/report.html").read_text(encoding="utf-8"))
    assert "Against the reference" in drawn
    assert words.count("not measured") == 1
    study = meterlab.load().study("both.toml")
    band, points = charts.calibrations(study, charts.placed_runs(study, "metric")).panels[1].series
    assert (band.y.min(), band.y.max()) == pytest.approx((-0.1, 0.1))
    assert points.y == pytest.approx(0.05, abs=0.005)


def test_what_would_admit_more_models_is_said_at_the_terminal_and_not_in_the_report(cli, put, folder):
    put("runs.csv", turbine())
    assert "Skipped" in cli("study runs.csv -o out").err
    assert "Skipped" not in (folder / "out/report.html").read_text(encoding="utf-8")


def test_a_span_has_its_unit_once(cli, put, folder):
    put("runs.csv", turbine())
    assert cli("fit runs.csv --model k-factor-points --report a.html").code == 0
    assert re.search(r"10 to 500 L/min\s+Frequency", texts((folder / "a.html").read_text(encoding="utf-8"))[0])


def test_a_verdict_warns_of_a_mistyped_run(cli, put):
    runs = turbine()
    runs["Frequency (Hz)"][10] *= 1.02
    put("runs.csv", runs)
    assert "One run looks mistyped, which may have decided this ranking." in cli("study runs.csv -o out").out


@pytest.mark.parametrize(
    "command", ['predict m.json --sweep "volume_flow=20, 40 L/min"', 'flow m.json --sweep "frequency=40, 80 Hz"']
)
def test_a_plot_says_that_its_meter_rests_on_simulated_runs(cli, put, folder, command):
    put("runs-simulated.csv", turbine())
    assert cli("fit runs-simulated.csv --model k-factor-points -o m.json").code == 0
    assert cli(f"{command} --plot a.svg").code == 0
    assert "m.json (simulated runs)" in (folder / "a.svg").read_text(encoding="utf-8")
