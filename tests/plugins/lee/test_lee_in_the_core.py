import runpy
from pathlib import Path

import attrs
import numpy as np
import pytest

import meterlab

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
REGISTRY = """
format = 1

[meters.open]
model = "extended-lee-dual"
parameters = { bore = "25 mm", upstream = { blades = 1, fit_correction = true }, downstream = { blades = 1 } }

[meters.saved]
model = "extended-lee-dual"
calibration = "dual.json"
"""
WATERY = {"kinematic_viscosity": 1.2e-6, "density": 1003.0}


def test_the_built_in_meters_are_the_papers(nist, dual):
    lab = meterlab.load()
    assert lab.meter("nist-25mm").model == attrs.evolve(nist, transition_end=4450.0)
    assert lab.meter("nist-25mm-downstream").model == attrs.evolve(dual.rotors[1], transition_end=2500.0)
    assert [rotor.drag for rotor in lab.meter("nist-25mm-dual").model.rotors] == [rotor.drag for rotor in dual.rotors]


def test_stalled_and_stepped_rows_are_flagged():
    meter = meterlab.load().meter("nist-25mm-downstream")
    at_step = 2500 * np.pi * 0.025 * 1.2e-6 / 4
    predicted = meter.predict(volume_flow=[1e-6, 1.0005 * at_step, 1e-3], **WATERY)
    assert predicted["frequency"][0] == 0
    assert predicted["flags"].tolist() == ["stalled", "", ""]
    assert meter.flow(frequency=predicted["frequency"], **WATERY)["flags"].tolist() == ["stopped", "at_step", ""]


def test_a_corrected_dual_calibration_is_saved_whole(dual, simulate, tmp_path):
    runs = simulate(dual)
    columns = {"volume_flow": runs.flow, **runs.columns}
    columns["upstream_frequency"] = columns["upstream_frequency"] * (1 + 0.002 * np.sin(2 * np.log(runs.flow)))
    fluid = {"kinematic_viscosity": runs.fluid.kinematic_viscosity, "density": runs.fluid.density}
    (tmp_path / "registry.toml").write_text(REGISTRY)
    calibration = meterlab.load(tmp_path / "registry.toml").fit("open", columns | fluid)
    calibration.save(tmp_path / "dual.json")
    meter = meterlab.load(tmp_path / "registry.toml").meter("saved")
    assert meter.model == calibration.model
    assert meter.model.upstream.correction is not None
    found = meter.flow(frequency=dual.signal_from(columns), **fluid)
    assert found["volume_flow"] == pytest.approx(runs.flow, rel=1e-3)


def test_the_example_files_are_what_their_script_makes(tmp_path):
    script = tmp_path / "simulate_nist.py"
    script.write_bytes((EXAMPLES / script.name).read_bytes())
    runpy.run_path(str(script), run_name="__main__")
    for name in ("nist-25mm-simulated.csv", "spin-down-simulated.csv"):
        made, kept = (np.loadtxt(folder / name, delimiter=",", skiprows=1) for folder in (tmp_path, EXAMPLES))
        assert made == pytest.approx(kept, rel=1e-6)
