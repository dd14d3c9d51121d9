import runpy
from pathlib import Path

import numpy as np
import pytest

import meterlab

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
WATER = {"kinematic_viscosity": 1.004e-6, "density": 998.2}


@pytest.mark.parametrize(("size", "flow", "per_litre"), [("dn15", 3, 777.858), ("dn50", 21.55, 27.532)])
def test_the_built_in_meters(size, flow, per_litre):
    meter = meterlab.load().meter(f"tianjin-{size}")
    result = meter.predict(volume_flow=flow / 3600, **WATER)
    assert result["k_factor"][0] / 1000 == pytest.approx(per_litre, abs=1e-3)
    assert result["flags"].tolist() == [""]
    assert meter.flow(frequency=result["frequency"], **WATER)["volume_flow"][0] == pytest.approx(flow / 3600, rel=1e-11)


def test_a_stalled_row_keeps_its_zero():
    result = meterlab.load().meter("tianjin-dn15").predict(volume_flow=1e-6, **WATER)
    assert result["frequency"][0] == 0
    assert "stalled" in result["flags"][0].split(";")


def test_the_example_runs_come_from_their_script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / "simulate_dn15.py"))
    made, kept = (np.loadtxt(each / "dn15-simulated.csv", delimiter=",", skiprows=1) for each in (tmp_path, EXAMPLES))
    np.testing.assert_allclose(made, kept, rtol=1e-5)


def test_the_example_runs_give_back_their_rotor():
    model = meterlab.load().fit("tianjin-dn15", EXAMPLES / "dn15-simulated.csv").model
    assert model.lead_factor == pytest.approx(1.01, rel=2e-4)
    assert model.friction_torque == pytest.approx(2e-6, rel=0.1)


def test_a_parameter_that_is_given_is_not_offered_for_an_unknown_one(cli, put):
    put("registry.toml", '[meters.m]\nmodel = "sun-zhang"\nparameters = { blade_angle = 1, bevel_angle = "45 deg" }')
    said = cli('predict m --at "volume_flow=1 L/s"').err
    assert "blade_angle: unknown parameter" in said
    assert "bevel_angle" not in said
