"""A row with a value and no flag lies within its uncertainty, for simulated meters that follow none of the models."""

import json

import attrs
import numpy as np
import pytest

import meterlab
from meterlab import FluidState, InputError, MeterModel, Runs, parameter

from unlike import HIGH, LOW, Rig, calibrated, coriolis, gear, judged, lab_in, score, transit_time, turbine


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return lab_in(tmp_path_factory.mktemp("unlike"))


def rig(shape=turbine, seed=0, **noise):
    rng = np.random.default_rng(seed)
    return Rig(rng, shape(rng), **noise)


def trial(lab, shape, candidate, runs, readings=None, seeds=4, **noise):
    rigs = [rig(shape, seed, **noise) for seed in range(seeds)]
    return [judged(calibrated(lab, candidate, each.runs(*runs)), each.readings(**readings or {})) for each in rigs]


@pytest.mark.parametrize(
    ("shape", "candidate", "runs", "noise"),
    [
        (turbine, "linear", (6, 5), {}),
        (turbine, "linear", (10, 5), {"shared": 4e-4}),
        (turbine, "polynomial", (25, 1), {}),
        (turbine, "lee", (12, 1), {}),
        (transit_time, "spline", (15, 1), {}),
        (gear, "spline", (25, 5), {}),
        (coriolis, "coriolis", (25, 3), {"noise": 2e-3}),
    ],
)
def test_readings_between_the_set_points_are_covered_and_no_wider_than_need_be(lab, shape, candidate, runs, noise):
    found = score(trial(lab, shape, candidate, runs, **noise))
    assert found["trusted"] > 0.98
    assert found["covered"] >= 0.9
    assert found["misled"] < 0.01
    assert found["width"] <= (2 if runs[0] >= 25 else 3)


def test_scatter_that_grows_at_low_flow_widens_only_the_low_flows(lab):
    rows = np.hstack(trial(lab, turbine, "spline", (20, 5), noise=lambda flow: 1e-4 + 1.5e-3 * LOW / flow))
    assert score([rows])["covered"] >= 0.9
    assert score([rows[:, rows[0] > HIGH / 3]])["width"] < 1.5


@pytest.mark.parametrize(
    ("runs", "readings"),
    [
        ((20, 3), {"viscosity": 1.6, "flows": (HIGH / 4, 0.9 * HIGH)}),  # solvent, and then jet fuel
        ((20, 3), {"viscosity": 0.8, "flows": (LOW, HIGH / 2)}),
        ((20, 3), {"density": 600.0}),
        ((12, 2, (1, 3, 9)), {"viscosity": 2.0}),
    ],
)
def test_a_nearby_fluid_widens_the_uncertainty_and_raises_no_flag(lab, runs, readings):
    found = score(trial(lab, turbine, "lee" if runs[2:] else "linear", runs, readings, seeds=2))
    assert found["trusted"] > 0.98
    assert found["covered"] >= 0.9
    assert found["width"] <= 3


@pytest.mark.parametrize("viscosity", [1.0, 1.5, 2.5])
def test_a_meter_that_slips_is_covered_in_another_fluid(lab, viscosity):
    """Thicker fluid raises its K-factor, where a turbine's would fall."""
    found = score(trial(lab, gear, "linear", (20, 3), {"viscosity": viscosity}))
    assert found["covered"] >= 0.9
    assert found["width"] <= 2


def test_what_is_untested_is_named_and_keeps_its_value(lab):
    bench = rig()
    meter = calibrated(lab, "linear", bench.runs(np.array([4, 5, 7, 10, 60, 80, 120, 200]) / 6e4, 2))
    litres, viscosity, density = np.array(
        [[100, 1.2, 800], [25, 1.2, 800], [100, 1.2, 40], [400, 3, 800], [60, 9, 800]]
    ).T
    fluid = {"kinematic_viscosity": viscosity * 1e-6, "density": density}
    found = meter.predict(volume_flow=litres / 6e4, **fluid)
    assert found["flags"].tolist() == ["", "untested_flow", "untested_density", "untested_flow", "untested_viscosity"]
    assert meter.flow(frequency=found["frequency"], **fluid)["flags"].tolist() == found["flags"].tolist()
    assert np.isfinite(found["frequency"]).all()


def test_a_gap_in_reynolds_number_between_two_fluids_is_named(lab):
    meter = calibrated(lab, "coriolis", rig(coriolis).runs(6, 1, (1, 10), flows=(HIGH / 2, HIGH)))
    found = meter.predict(volume_flow=0.7 * HIGH, kinematic_viscosity=[1e-6, 3.2e-6, 1e-5], density=800)
    assert found["flags"].tolist() == ["", "untested_reynolds", ""]


@pytest.mark.parametrize(("runs", "column"), [((20, 1), "frequency"), ((12, 2), "volume_flow"), ((10, 4), "frequency")])
def test_a_mistyped_run_is_named_and_a_clean_file_is_left_in_peace(lab, runs, column):
    for seed in range(3):
        made = rig(seed=seed).runs(*runs)
        assert "row " not in " ".join(lab.fit("linear", made).notes)
        made[column][row := len(made[column]) // 2 + seed] *= 1.01
        named = [note for note in lab.fit("linear", made).notes if "row " in note]
        assert [f"data row {row + 1} is" in note for note in named] == [True]


def test_a_fit_that_a_mistyped_run_breaks_names_the_run(lab):
    made = rig().runs(20)
    made["volume_flow"][9] *= 1.5
    with pytest.raises(InputError, match="data row 10 is"):
        lab.fit("linear", made)


def test_no_break_away_is_found_between_sparse_set_points_of_a_meter_that_has_none():
    """K follows the Reynolds number alone, through a hump that one viscosity's set points straddle."""
    flow, viscosity = (axis.ravel() for axis in np.meshgrid(np.geomspace(LOW, HIGH, 6), [1e-6, 4e-6, 16e-6]))
    for peak in (60, 100, 160):
        factor = 1 + 0.012 * np.exp(-(np.log(flow / viscosity / peak) ** 2) / 0.3) - 0.3 * (viscosity / flow) ** 0.9
        runs = Runs(flow=flow, signal=2e5 * flow * factor, fluid=FluidState(kinematic_viscosity=viscosity))
        assert not runs.break_away().below.any()


@attrs.frozen(kw_only=True)
class Offset(MeterModel):
    name = "offset"
    signal = "voltage"
    bidirectional = True
    units = {"voltage": "V"}  # noqa: RUF012

    zero: float = parameter("V", start=0.1)
    gain: float = parameter("", start=1e3)

    def respond(self, flow, fluid):
        return self.zero + self.gain * flow


def test_a_strangers_model_is_held_to_its_misfit_in_each_direction(put):
    """The signal passes through zero. In reverse, the meter reads up to 1 % high."""
    lab = meterlab.load(put("r.toml", 'meters.m.model = "offset"'), plugins=[Offset])
    rng = np.random.default_rng(0)

    def volts(flow):
        return 0.3 + 1e3 * flow * (1 + 0.01 * (flow < 0) * np.sin(np.log(abs(flow) / LOW))) * rng.normal(
            1, 2e-4, flow.size
        )

    flow = np.repeat(np.geomspace(LOW, HIGH, 12), 2) * [[1], [-1]]
    calibration = lab.fit("m", {"volume_flow": flow.ravel(), "voltage": volts(flow.ravel())})
    meter = meterlab.Meter(model=calibration.model, calibration=calibration)
    new = np.geomspace(1.1 * LOW, 0.9 * HIGH, 100) * [[1], [-1]]
    found = meter.flow(voltage=volts(new.ravel()), uncertainty=True)
    assert np.mean(abs(found["volume_flow"] - new.ravel()) <= found["volume_flow_uncertainty"]) >= 0.93
    assert meter.flow(voltage=0.3 + 100 * LOW)["flags"].tolist() == ["untested_flow"]


@pytest.fixture
def fitted(cli, put):
    runs = rig().runs(np.array([4, 5, 6, 20, 30, 45, 70, 100]) / 6e4, 3)
    put("registry.toml", 'meters.m = { model = "calibration-curve", calibration = "m.json" }')
    put("runs.csv", {"volume_flow [m^3/s]": runs["volume_flow"], "frequency [Hz]": runs["frequency"]})
    return cli("fit m runs.csv -o m.json --date 2026-06-01 --leave-out 2,5")


def test_fit_says_where_the_calibration_is_weakest_and_keeps_the_date(fitted, folder):
    weakest = float(fitted.out.partition("weakest near ")[2].split()[0])
    assert 6 < weakest < 20
    assert f"set point near {weakest:g} L/min" in fitted.out
    calibration = meterlab.load().meter("m").calibration
    assert (calibration.date.isoformat(), calibration.residuals.runs) == ("2026-06-01", 22)


def test_a_saved_envelope_gives_the_same_uncertainty(lab, put):
    bench = rig()
    meter, readings = calibrated(lab, "spline", bench.runs(10, 2)), bench.readings(2.0, rows=20)
    meter.calibration.save("m.json")
    put("registry.toml", 'meters.m = { model = "calibration-curve", calibration = "m.json" }')
    assert judged(meterlab.load().meter("m"), readings) == pytest.approx(judged(meter, readings), nan_ok=True)


@pytest.mark.parametrize(
    "damage", [{"tested": {"flow": [2.0, 1.0]}}, {"forward": None}, {"forward": {"viscous": True}}]
)
def test_a_damaged_envelope_is_refused(fitted, folder, cli, damage):
    saved = json.loads((folder / "m.json").read_text())
    (folder / "m.json").write_text(json.dumps(saved | {"envelope": saved["envelope"] | damage}))
    outcome = cli('flow m --at "frequency=100 Hz"')
    assert (outcome.code, "m.json: envelope" in outcome.err) == (2, True)


def test_a_calibration_of_format_1_says_what_a_refit_would_add(fitted, folder):
    saved = json.loads((folder / "m.json").read_text())
    flow = meterlab.load().meter("m").flow(frequency=100.0)
    del saved["envelope"], saved["date"]
    (folder / "m.json").write_text(json.dumps(saved | {"format": 1}))
    old = meterlab.load().meter("m").flow(frequency=100.0)
    assert old["volume_flow"] == flow["volume_flow"]
    assert ["Fit the runs again" in note for note in old.notes if note not in flow.notes] == [True]


def test_each_inner_run_of_a_real_air_turbine_is_foretold_by_the_others(lab, shared_data):
    headers = {"volume_flow": "Q [m^3/s]", "frequency": "turbine [Hz]"}
    runs = meterlab.read_table(shared_data / "air-turbine-runs.csv", list(headers), columns=headers)
    for row in range(1, 9):
        meter = calibrated(lab, "linear", {name: np.delete(runs[name], row) for name in headers})
        _, trusted, ratio = judged(meter, {name: runs[name][[row]] for name in headers})
        assert trusted[0]
        assert ratio[0] < 1


def test_one_set_point_is_about_as_good_as_its_repeats(lab):
    """A proving: three runs that scatter by 0.02 %. Student's t for two degrees of freedom alone would give 0.1 %."""
    flow = np.full(3, 1e-2)
    meter = calibrated(lab, "linear", {"volume_flow": flow, "frequency": 5e4 * flow * [0.9998, 1, 1.0002]})
    assert 4e-4 < meter.flow(frequency=500.0, uncertainty=True)["volume_flow_uncertainty"][0] / 1e-2 < 1.5e-3


def test_runs_that_agree_exactly_ask_for_a_stated_uncertainty(lab):
    flow = np.geomspace(LOW, HIGH, 5)
    assert "no error of their own" in lab.fit("linear", {"volume_flow": flow, "frequency": 5e4 * flow}).notes[0]


def test_a_calibration_gives_its_set_points_and_the_parts_of_its_uncertainty(lab):
    meter = calibrated(lab, "linear", rig().runs(12, 5))
    flow, fluid = meter.calibration.set_points()
    assert flow == pytest.approx(np.geomspace(LOW, HIGH, 12), rel=0.01)
    left = meter.calibration.uncertainty(flow, fluid)
    assert np.median(left["scatter"]) == pytest.approx(0.02, rel=0.3)  # the rig's own noise
    conditions = {"kinematic_viscosity": 1.2e-6, "density": 800.0}
    read = meter.flow(frequency=meter.model.respond(flow, fluid), uncertainty=True, **conditions)
    assert 100 * read["volume_flow_uncertainty"] / flow == pytest.approx(2 * np.hypot(left["curve"], left["scatter"]))
    thick = meter.calibration.uncertainty(flow[-1:], fluid[-1:].replace(kinematic_viscosity=2e-5))
    assert "untested_viscosity" in thick["flags"][0]
