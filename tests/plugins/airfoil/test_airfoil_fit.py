import attrs
import numpy as np
import pytest

from meterlab import FluidState, InputError, Runs
from meterlab_airfoil import SunZhang

DN15 = SunZhang.example()
DRAWING = {k: v for k, v in attrs.asdict(DN15).items() if k not in ("lead_factor", "exponent", "friction_torque")}
FLOWS = np.geomspace(0.3, 6, 12) / 3600


def simulate(fluid, flow=FLOWS, noise=0.0, **truth):
    frequency = attrs.evolve(DN15, **truth).respond(flow, fluid)
    return Runs(flow=flow, signal=frequency * np.random.default_rng(4).normal(1, noise, flow.size), fluid=fluid)


def test_a_water_calibration_carries_to_oil(water):
    truth = {"lead_factor": 1.02, "friction_torque": 2e-6}
    fit = SunZhang.fit(simulate(water, noise=5e-4, **truth), DRAWING)
    assert fit.fitted == tuple(truth)
    assert not fit.notes
    for name, error in zip(fit.fitted, np.sqrt(np.diag(fit.covariance)), strict=True):
        assert abs(getattr(fit.model, name) - truth[name]) < 3 * error
    oil = FluidState(kinematic_viscosity=1e-5, density=850)
    assert fit.model.respond(FLOWS, oil) == pytest.approx(simulate(oil, **truth).signal, rel=2e-3)


def test_given_values_are_held(water):
    runs = simulate(water, profile="power-law", exponent=5.0, lead_factor=1.01, friction_torque=1e-6)
    fit = SunZhang.fit(runs, DRAWING | {"profile": "power-law", "lead_factor": 1.01, "friction_torque": 1e-6})
    assert fit.fitted == ("exponent",)
    assert fit.model.exponent == pytest.approx(5, rel=1e-7)
    assert (fit.model.lead_factor, fit.model.friction_torque) == (1.01, 1e-6)


def test_an_unknown_lead_is_found(water):
    fit = SunZhang.fit(simulate(water), {k: v for k, v in DRAWING.items() if k != "lead"})
    assert fit.fitted == ("lead",)
    assert (fit.model.lead, fit.model.lead_factor) == (pytest.approx(0.0414, rel=1e-9), 1)


def test_it_says_when_lead_and_exponent_cannot_be_separated(water):
    runs = simulate(water, FLOWS[6:], noise=1e-3, profile="power-law", exponent=5.0)
    fit = SunZhang.fit(runs, DRAWING | {"profile": "power-law", "friction_torque": 0.0})
    assert len(fit.fitted) == 1
    (note,) = fit.notes
    assert all(words in note for words in ("cannot separate", "exponent", "lead_factor"))


@pytest.mark.parametrize("repeats", [1, 5])
def test_one_flow_cannot_give_the_friction(water, repeats):
    runs = simulate(water, np.full(repeats, 1e-3), noise=2e-4, lead_factor=0.98)
    fit = SunZhang.fit(runs, DRAWING)
    assert fit.fitted == ("lead_factor",)
    assert fit.model.lead_factor == pytest.approx(0.98, rel=1e-3)
    assert "cannot separate friction_torque" in fit.notes[0]


def test_a_lead_far_from_the_drawing_is_reported(water):
    fit = SunZhang.fit(simulate(water, lead_factor=2.0), DRAWING | {"friction_torque": 0.0})
    assert "2 times the drawing's" in fit.notes[0]


def test_stalled_runs_are_left_out(water):
    runs = simulate(water, np.r_[1e-5, FLOWS], friction_torque=2e-6)
    fit = SunZhang.fit(runs, DRAWING | {"lead_factor": 1.0})
    assert fit.used.tolist() == [False] + [True] * 12
    assert fit.model.friction_torque == pytest.approx(2e-6, rel=1e-7)


def test_hopeless_fits_are_refused(water):
    runs = simulate(water)
    assert SunZhang.fit(runs, DRAWING | {"lead_factor": 1.0, "friction_torque": 0.0}).fitted == ()
    with pytest.raises(InputError, match="stands still"):
        SunZhang.fit(attrs.evolve(runs, signal=np.zeros(12)), DRAWING)
    with pytest.raises(InputError, match="no value of lead_factor"):
        SunZhang.fit(runs, DRAWING | {"friction_torque": 10.0})
