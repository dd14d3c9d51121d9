"""Meters that read out flow, pulses per mass, and a spline across a gap."""

import attrs
import numpy as np
import pytest

import meterlab
from meterlab_curves.factor import MeterFactor

LPM = 1 / 6e4
FACTOR = '[meters.m]\nmodel = "meter-factor"\n'
REFERENCE, ERROR = np.array([50.0, 100, 200, 400]), np.array([1.0, 0.5, 0.2, -0.1])
INDICATED = REFERENCE * (1 + ERROR / 100)


@pytest.fixture
def meter(put):
    return lambda entry: meterlab.load(put("registry.toml", entry)).meter("m")


@pytest.mark.parametrize(("unit", "flow", "size"), [("L/min", "volume_flow", LPM), ("kg/h", "mass_flow", 1 / 3600)])
@pytest.mark.parametrize(
    "column", [("Indicated flow [{}]", INDICATED), ("Error [%]", ERROR), ("Meter factor", REFERENCE / INDICATED)]
)
def test_runs_in_any_of_three_forms_and_either_kind_of_flow(put, meter, unit, flow, size, column):
    put("runs.csv", {f"Reference flow [{unit}]": REFERENCE, column[0].format(unit): column[1], "density [kg/m3]": 800})
    meter(FACTOR + 'runs = "runs.csv"').calibration.save("m.json")
    saved = meter(FACTOR + 'calibration = "m.json"')
    result = saved.flow(**{f"indicated_{flow}": np.array([100.5, 0, 30, -100.5]) * size}, density=800.0)
    assert result[flow] / size == pytest.approx([100, 0, np.nan, np.nan], nan_ok=True)
    assert list(result["flags"]) == ["", "stopped", "below_range", "below_range"]
    assert result["meter_factor"][0] == pytest.approx(1 / 1.005)
    assert saved.predict(**{flow: 200 * size})[f"indicated_{flow}"] == pytest.approx([200.4 * size])


def test_each_direction_has_its_own_curve(put, meter):
    put("runs.csv", {"Reference flow [L/min]": [*REFERENCE, -50, -400], "Error [%]": [*ERROR, -2, -2]})
    result = meter(FACTOR + 'runs = "runs.csv"').flow(indicated_volume_flow=np.array([100.5, -49, -392, 10, -10]) * LPM)
    assert result["volume_flow"] / LPM == pytest.approx([100, -50, -400, np.nan, np.nan], nan_ok=True)
    assert list(result["flags"][3:]) == ["below_range"] * 2


def test_runs_at_one_flow_give_one_meter_factor(put, meter):
    put("runs.csv", {"Reference flow [L/min]": 100, "Meter factor": [1.0021, 1.0019, 1.002]})
    assert meter(FACTOR + 'runs = "runs.csv"').model.meter_factor == pytest.approx(1.002, abs=1e-9)


def test_one_meter_factor_takes_a_reading_of_volume_or_of_mass(meter, put, cli):
    plain = meter(FACTOR + 'parameters.meter_factor = 1.002\nuncertainty.calibration = "0.1 % (k=2)"')
    assert plain.flow(indicated_volume_flow=-1.0)["volume_flow"] == pytest.approx([-1.002])
    assert plain.flow(indicated_mass_flow=2.0, uncertainty=True)["mass_flow_uncertainty"] == pytest.approx([0.002004])
    put("log.csv", {"time [s]": [0, 10], "Flow [kg/s]": 2})
    assert "20.04" in cli("flow m log.csv --totals -o out.csv").out


@pytest.mark.parametrize(
    ("written", "flow", "value"),
    [("100 pulses/kg", "mass_flow", 0.5), ("4 g/pulse", "mass_flow", 0.2), ("2.5 mL/pulse", "volume_flow", 1.25e-4)],
)
def test_a_k_factor_per_mass_or_as_its_inverse(meter, written, flow, value):
    result = meter(f'[meters.m]\nmodel = "calibration-curve"\nparameters.k_factor = "{written}"').flow(frequency=50.0)
    assert [name for name in result if name.endswith("_flow")] == [flow]
    assert result[flow] == pytest.approx([value])
    assert result.unit("k_factor") == ("pulses/kg" if flow == "mass_flow" else "pulses/m^3")


def test_a_subclass_keeps_its_own_equations(put):
    @attrs.frozen(kw_only=True)
    class Doubled(MeterFactor):
        name = "doubled"

        def invert(self, signal, fluid):
            return 2 * super().invert(signal, fluid)

    registry = put("registry.toml", '[meters.m]\nmodel = "doubled"\nparameters.meter_factor = 1.002')
    result = meterlab.load(registry, plugins=[Doubled]).meter("m").flow(indicated_volume_flow=1.0)
    assert result["volume_flow"] == pytest.approx([2.004])


def test_a_certificate_in_pulses_per_mass_stays_in_mass(put, meter):
    put("runs.csv", {"frequency [Hz]": [10, 100], "K-factor [pulses/kg]": [101, 100], "density [kg/m3]": 1000})
    fitted = meter('[meters.m]\nmodel = "calibration-curve"\nruns = "runs.csv"')
    assert fitted.flow(frequency=100.0, density=700.0)["mass_flow"] == pytest.approx([1.0])


@pytest.mark.parametrize("axes", ["uvc", "k-frequency"])
def test_runs_in_volume_stay_in_volume_beside_a_k_factor_per_mass(put, meter, axes):
    fluid = {"density [kg/m3]": 800, "kinematic_viscosity [cSt]": 1}
    put("runs.csv", {"frequency [Hz]": [10, 100], "flow [L/s]": [0.1, 1], "K-factor [pulses/kg]": 125, **fluid})
    fitted = meter(f'[meters.m]\nmodel = "calibration-curve"\nruns = "runs.csv"\nparameters.representation = "{axes}"')
    assert fitted.flow(frequency=50.0, density=1000.0, kinematic_viscosity=1e-6)["volume_flow"] == pytest.approx([5e-4])


def test_a_spline_does_not_swing_across_a_gap(put, meter):
    """K rises by 3.5 % between two close set points, and is then 100 pulses/L on both sides of a wide gap."""
    flow = np.repeat([3.0, 3.35, 20, 40, 60], 4)
    factor = np.repeat([96.5, 100, 100, 100.1, 100], 4) * np.random.default_rng(0).normal(1, 1e-4, 20)
    put("runs.csv", {"flow [L/min]": flow, "k_factor [pulses/L]": factor})
    model = meter('[meters.m]\nmodel = "calibration-curve"\nruns = "runs.csv"\nparameters.curve = "spline"').model
    between = np.geomspace(3.4, 19, 50) * LPM
    assert model.invert(1e5 * between, meterlab.FluidState()) == pytest.approx(between, rel=4e-3)
