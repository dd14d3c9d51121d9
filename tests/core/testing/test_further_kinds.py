"""Two kinds of meter that the guide does not show, fitted to simulated runs of another shape than their models."""

import attrs
import numpy as np
import pytest

import meterlab
from meterlab.testing import checks

from strangers import CoriolisTube, Magnetic

REGISTRY = """
[meters.mag]
model = "magnetic"
calibration = "mag.json"
[meters.tube]
model = "coriolis-tube"
calibration = "tube.json"
"""


def magnetic_readings(flow, rng):
    """The flow profile lifts slow readings, and the two directions differ by 0.3 %."""
    gain = 0.25 * (1 + 0.004 * np.exp(-np.abs(flow) / 1e-3)) * np.where(flow < 0, 1.003, 1)
    noise = rng.normal(size=(2, flow.size))
    return {"emf": 2e-5 + gain * flow * (1 + 3e-4 * noise[0]) + 3e-8 * noise[1], "conductivity": 0.05 + 0 * flow}


def tube_readings(flow, rng):
    """It reads low at slow flows, and softens a tenth more than its model does."""
    warmth, frequency = rng.uniform(-2, 2, flow.size), rng.uniform(99, 101, flow.size)
    gain = (1 - 0.004 / (1 + np.abs(flow) / 0.2)) / 6e4 / (1 - 4.4e-4 * warmth)
    noise = rng.normal(size=(2, flow.size))
    delay = 3e-8 + gain * flow * (1 + 2e-4 * noise[0]) + 3e-10 * noise[1]
    return {"phase": 2 * np.pi * frequency * delay, "tube_frequency": frequency, "temperature": 293.15 + warmth}


KINDS = {"mag": (Magnetic, magnetic_readings, 3e-4, 1e-2), "tube": (CoriolisTube, tube_readings, 0.05, 2.0)}


def calibrated(folder, name, cls=None):
    """A meter that has been fitted both ways, saved and loaded."""
    own, readings, low, high = KINDS[name]
    cls, registry = cls or own, folder / "registry.toml"
    flow = np.outer([1, -1], np.repeat(np.geomspace(low, high, 10), 3)).ravel()
    registry.write_text(REGISTRY, encoding="utf-8")
    lab = meterlab.load(registry, plugins=[cls])
    lab.fit(name, {cls.measures: flow, **readings(flow, np.random.default_rng(1))}).save(folder / f"{name}.json")
    return lab.meter(name)


@pytest.fixture(scope="module")
def meters(tmp_path_factory):
    return {name: calibrated(tmp_path_factory.mktemp(name), name) for name in KINDS}


@pytest.mark.parametrize("cls", [Magnetic, CoriolisTube])
def test_it_conforms(cls):
    for check in checks(cls):
        check()


def test_hand_calculations():
    # 1 mV less 20 µV is 0.98 mV. Half of the signal is lost at 1 mS/m, so 0.25 V s/m³ gives 7.84 L/s.
    mag = meterlab.Meter(model=Magnetic(gain=0.25, zero=2e-5, loading=1e-3))
    assert mag.flow(emf=[1e-3, -0.96e-3], conductivity=1e-3)["volume_flow"] == pytest.approx([7.84e-3, -7.84e-3])
    # 0.36° at 100 Hz is 10 µs, and 100 K softens the tube by 4 %.
    tube = meterlab.Meter(model=CoriolisTube(factor=6e4, zero=0.0))
    assert tube.flow(phase=np.radians(0.36), tube_frequency=100, temperature=393.15)["mass_flow"] == pytest.approx(
        0.576
    )


@pytest.mark.parametrize("name", KINDS)
def test_the_uncertainty_is_honest_in_each_third_of_each_direction(meters, name):
    (cls, readings, low, high), rng = KINDS[name], np.random.default_rng(2)
    true = np.outer([1, -1], np.geomspace(low, high, 900)).ravel()
    found = meters[name].flow(uncertainty=True, **readings(true, rng))
    assert np.mean(found["flags"] == "") > 0.99
    misses = (np.abs(found[cls.measures] - true) / found[f"{cls.measures}_uncertainty"]).reshape(6, -1)
    assert np.mean(misses <= 1, axis=1).min() >= 0.9
    assert np.nanquantile(misses, 0.95, axis=1).min() > 1 / 3


def test_a_net_total_keeps_the_error_of_both_directions(meters, folder):
    """As much comes back as went forward, and the meter's error is not the same both ways."""
    true = np.repeat([5e-3, -5e-3], 100)
    read = magnetic_readings(true, np.random.default_rng(3))
    header = "time [s],emf [V],conductivity [S/m]"
    np.savetxt("log.csv", np.c_[np.arange(200), *read.values()], delimiter=",", header=header, comments="")
    done = meterlab.reduce_logs(meters["mag"], ["log.csv"], "out", totals=True, uncertainty=True)
    assert done["volume_uncertainty"][0] > done["reverse_volume_uncertainty"][0]
    assert abs(done["volume"][0]) < done["volume_uncertainty"][0]


def test_conditions_that_a_model_reads_are_in_its_envelope(meters):
    mag = meters["mag"].flow(emf=1e-3, conductivity=[0.05, 0.005])
    assert list(mag["flags"]) == ["", "untested_conductivity"]
    tube = meters["tube"].flow(delay=1e-5, temperature=[298.15, 303.15, 423.15])  # the runs were at 20 ± 2 °C
    assert list(tube["flags"]) == ["", "untested_temperature", "untested_temperature"]


def test_a_model_may_list_a_condition_among_its_inputs(meters, folder):
    listing = attrs.frozen(kw_only=True)(type("Listing", (CoriolisTube,), {"inputs": ("temperature",)}))
    point = {"delay": 1e-5, "temperature": 293.15, "uncertainty": True}
    found = calibrated(folder, "tube", listing).flow(**point)
    assert found["mass_flow_uncertainty"] == pytest.approx(meters["tube"].flow(**point)["mass_flow_uncertainty"])


def test_a_calibration_says_so_if_its_models_equation_has_changed(folder):
    def respond(self, flow, fluid):
        return CoriolisTube.respond(self, 1.001 * flow, fluid)

    point = {"delay": 1e-5, "temperature": 293.15}
    assert not any("no longer" in note for note in calibrated(folder, "tube").flow(**point).notes)
    edited = attrs.frozen(kw_only=True)(type("Edited", (CoriolisTube,), {"respond": respond}))
    notes = meterlab.load(folder / "registry.toml", plugins=[edited]).meter("tube").flow(**point).notes
    assert any("no longer gives the signals that it gave when tube.json was fitted" in note for note in notes)
