import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline
from scipy.optimize import brentq

from meterlab import FluidState, InputError
from meterlab_lee import ExtendedLeeDual
from meterlab_lee.drag import spline
from meterlab_lee.rotor import Correction, Geometry

CORRECTION = Correction(
    drag_span=(100.0, 1e4), drag=(300.0, -500.0, 800.0, 100.0), flow_span=(1e-5, 1e-4), static=(900.0, -400.0, 200.0)
)
VARIANTS = [{}, {"thrust_drag": 1e-4}, {"drag_number": "roshko", "thrust_drag": 1e-4}, {"correction": CORRECTION}]


def liquid(centistokes, density=1000.0):
    return FluidState(kinematic_viscosity=np.multiply(centistokes, 1e-6), density=density)


def flow_at(reynolds, fluid):
    return np.atleast_1d(reynolds) * math.pi * 0.025 * fluid.kinematic_viscosity / 4


def factor_at(model, reynolds, fluid):
    flow = flow_at(reynolds, fluid)
    return 2 * math.pi * model.respond(flow, fluid) / flow


def outputs(model, flow, fluid):
    return model.outputs(flow, model.respond(flow, fluid), fluid)


@pytest.mark.parametrize(
    ("litres", "centistokes", "density", "reynolds", "factor"),
    [
        (0.57, 1.2, 1003, 403.2, 192929.0),
        (2, 1.2, 1003, 1414.7, 364269.3),
        (20, 5, 1035, 3395.3, 386692.2),
        (151, 1.2, 1003, 106810.7, 382368.9),
        (3, 50, 1036, 50.9, 195949.7),
    ],
)
def test_independently_computed_factors(nist, litres, centistokes, density, reynolds, factor):
    flow, fluid = np.array([litres / 6e4]), liquid(centistokes, density)
    signal = nist.respond(flow, fluid)
    assert nist.position(flow, signal, fluid) == pytest.approx(reynolds, abs=0.05)
    assert 2 * math.pi * signal / flow == pytest.approx(factor, abs=0.05)
    assert nist.invert(factor * flow / (2 * math.pi), fluid) == pytest.approx(flow, rel=3e-7)
    assert attrs.evolve(nist, blades=8).respond(flow, fluid) == pytest.approx(8 * signal)


def test_fluid_drag_is_least_and_the_factor_peaks_at_the_transition(nist):
    reynolds = np.arange(1000.0, 20_000, 10)
    loss = outputs(nist, flow_at(reynolds, liquid(5)), liquid(5))["fluid_loss"]
    assert reynolds[loss.argmin()] == 4450
    for centistokes in (2.5, 5, 50):
        assert reynolds[factor_at(nist, reynolds, liquid(centistokes, 1030)).argmax()] == pytest.approx(4450, abs=20)
    assert reynolds[factor_at(nist, reynolds, liquid(1.2, 1003)).argmax()] == pytest.approx(6200, rel=0.02)


def test_curves_are_a_tenth_of_a_percent_apart_at_7700(nist):
    gap = factor_at(nist, 7700, liquid(50, 1036)) / factor_at(nist, 7700, liquid(1.2, 1003)) - 1
    assert round(100 * gap.item(), 1) == 0.1


def test_sensitivity_follows_the_printed_power_law(nist):
    reynolds, fluid = np.geomspace(400, 4449, 20), liquid(14, 1043)
    found = outputs(nist, flow_at(reynolds, fluid), fluid)["viscosity_sensitivity"]
    assert found == pytest.approx(-27 * reynolds**-0.9, rel=0.15)
    thick = liquid(50, 1036)
    assert outputs(nist, flow_at(50, thick), thick)["viscosity_sensitivity"] == pytest.approx(-0.5, abs=0.02)


@pytest.mark.parametrize("changes", [*VARIANTS, {"transition_start": 2000.0, "transition_end": 9000.0}])
def test_losses_add_up_and_sensitivity_is_the_derivative(nist, changes):
    model, flow = attrs.evolve(nist, **changes), np.geomspace(1.5e-5, 2e-3, 25)
    found, signal = outputs(model, flow, liquid(3)), model.respond(flow, liquid(3))
    left = 397_610 * (1 - sum(found[name] for name in model.losses) / 100)
    assert 2 * math.pi * signal / flow == pytest.approx(left, rel=1e-11)
    swing = model.respond(flow, liquid(3 * 1.00001)) - model.respond(flow, liquid(3 * 0.99999))
    assert found["viscosity_sensitivity"] == pytest.approx(swing / signal / 2e-5, abs=1e-7)


@pytest.mark.parametrize("number", ["reynolds", "roshko"])
def test_every_term_against_a_scalar_solution(nist, number):
    turbulent = (30_000.0, -60_000.0, -50_000.0, -90_000.0)
    model = attrs.evolve(
        nist, blades=4, turbulent_drag=turbulent, transition_end=9000.0, thrust_drag=2e-5, drag_number=number
    )

    def miss(speed, flow):
        n = 4 * flow / (math.pi * 0.025 * 2e-6) if number == "reynolds" else 4 * speed / math.tau * 0.025**2 / 2e-6
        x = min(max((n - 4450) / (9000 - 4450), 0), 1)
        drag = (1 - x) * 383_430 / n**0.5 + x * sum(c / math.log10(n) ** i for i, c in enumerate(turbulent))
        bearings = 0.0152 / 800 + 0.725 * 2e-6 * speed + 2e-5 * speed**2 / 800
        return 397_610 - drag - bearings / flow**2 - speed / flow

    flows = np.array([3e-5, 8e-5, 2.5e-4, 2e-3])
    expected = [4 * brentq(miss, 1e5 * q, 4e5 * q, args=(q,), xtol=1e-13) / math.tau for q in flows]
    assert model.respond(flows, liquid(2, 800)) == pytest.approx(expected, rel=1e-11)


@given(seed=st.integers(0, 10_000), variant=st.sampled_from(VARIANTS[:3]), centistokes=st.floats(0.3, 300))
def test_round_trip_from_just_above_stall(plausible, seed, variant, centistokes):
    model, fluid = plausible(seed), liquid(centistokes, 850)
    if variant:
        model = attrs.evolve(model, **variant | {"thrust_drag": 10 / model.ideal})
    flow = model.stall_flow(fluid) * np.geomspace(1.0001, 3000, 60)
    signal = model.respond(flow, fluid)
    assert (np.diff(signal) > 0).all()
    assert model.invert(signal, fluid) == pytest.approx(flow, rel=1e-9, abs=0)


@pytest.mark.parametrize("changes", [*VARIANTS, {"static_drag": 0.0}])
def test_a_stalled_rotor_is_flagged_and_never_negative(nist, changes):
    model, fluid = attrs.evolve(nist, **changes), liquid([1.2, 1.2, 50, 50, 50, 50])
    flow = model.stall_flow(fluid) * [1e-3, 1 - 1e-7, 0.5, 1 - 1e-7, 1 + 1e-7, np.nan]
    signal = model.respond(flow, fluid)
    assert signal[:4].tolist() == [0, 0, 0, 0]
    assert signal[4] > 0
    assert np.isnan(signal[5])
    ((flag, rows),) = model.flags(flow, signal, fluid).items()
    assert (flag.name, rows.tolist()) == ("stalled", [True] * 4 + [False] * 2)


def test_stall_flow_by_hand(nist):
    model = attrs.evolve(nist, laminar_drag=0.0)
    assert model.stall_flow(liquid(1, 800)) == pytest.approx(math.sqrt(0.0152 / (800 * 397_610)), rel=1e-12)


def test_roshko_drag_has_no_flow_for_a_speed_that_cannot_last(nist):
    # Eq. 19 alone gives more flow for less frequency here.
    model, fluid = attrs.evolve(nist, drag_number="roshko"), liquid(50)
    flow = model.invert(np.geomspace(1e-3, 10, 200), fluid)
    assert np.isnan(flow[0])
    assert (np.diff(flow[~np.isnan(flow)]) > 0).all()


def test_eq_20_steps_and_the_lower_flow_is_taken(nist, dual):
    rotor, fluid = dual.rotors[1], liquid(5)
    assert rotor.drag(np.array([2499.999999, 2500]))[0] == pytest.approx([38_768, 39_361], abs=0.6)
    assert nist.steps(fluid) == ()
    for model in (rotor, dual):
        (step,) = model.steps(fluid)
        assert step == pytest.approx(flow_at(2500, fluid).item())
        signal = model.respond(flow_at([2499, 2500.5, 2510], fluid), fluid)
        flow = model.invert(signal, fluid)
        assert flow[[0, 2]] == pytest.approx(flow_at([2499, 2510], fluid), rel=1e-12)
        assert flow[1] < step
        assert model.respond(flow, fluid) == pytest.approx(signal, rel=1e-12)


def test_a_signal_that_a_step_skips_gets_the_flow_of_the_step(nist):
    model, fluid = attrs.evolve(nist, turbulent_drag=(38_000.0, -124_390.0)), liquid(5)
    skipped = model.respond(flow_at([4449.999, 4450.001], fluid), fluid).mean(keepdims=True)
    assert model.invert(skipped, fluid) == pytest.approx(flow_at(4450, fluid), rel=1e-10)


def test_the_polynomial_never_drives_a_creeping_rotor(dual):
    assert not dual.rotors[1].respond(np.geomspace(1e-7, 1e-4, 50), liquid(1e5)).any()


@given(centistokes=st.floats(0.5, 100))
def test_the_dual_meter_is_the_sum_and_inverts_even_with_one_rotor_standing(dual, centistokes):
    flow, fluid = np.geomspace(2e-6, 3e-3, 300), liquid(centistokes)
    signal, found = dual.respond(flow, fluid), outputs(dual, flow, fluid)
    assert signal == pytest.approx(dual.signal_from(found))
    clear = (signal > 0) & (np.abs(flow / flow_at(2500, fluid) - 1) > 2e-3)
    assert dual.invert(signal, fluid)[clear] == pytest.approx(flow[clear], rel=1e-9, abs=0)
    (stalled,) = dual.flags(flow, signal, fluid).values()
    assert (stalled == (flow < found["stall_flow"])).all()
    left = (397_610 + 480_000) * (1 - sum(found[name] for name in dual.losses) / 100)
    assert (2 * math.pi * signal / flow)[~stalled] == pytest.approx(left[~stalled], rel=1e-9)


def test_a_bore_can_be_shared(dual):
    bare = {side: attrs.evolve(getattr(dual, side), bore=None) for side in ("upstream", "downstream")}
    assert ExtendedLeeDual(bore=0.025, **bare).rotors == dual.rotors
    with pytest.raises(InputError, match="bore is missing"):
        ExtendedLeeDual(**bare)
    with pytest.raises(InputError, match="share it"):
        attrs.evolve(dual, bore=0.02)
    with pytest.raises(InputError, match="neither rotor's Roshko"):
        attrs.evolve(dual, upstream=attrs.evolve(dual.upstream, drag_number="roshko"))


def test_ideal_factor_from_geometry_by_hand(nist):
    # A = π (144 − 25) − 7 × 1 × 6 = 331.850 mm², and the rms radius is 9.19239 mm.
    sizes = {"tip_radius": 0.012, "hub_radius": 0.005, "blade_thickness": 0.001}
    for helix, expected in (({"lead": 0.05}, 378_677), ({"blade_angle": math.pi / 4}, 327_816)):
        model = attrs.evolve(nist, blades=6, ideal_factor=None, geometry=Geometry(**sizes, **helix))
        assert model.ideal == pytest.approx(expected, abs=1)


def test_the_spline_agrees_with_scipy():
    x, values = np.geomspace(1e-3, 1e8, 500), (3.0, -5.0, 8.0, 1.0)
    peer = BSpline(np.arange(-10, 14), np.pad(values, 8), 3)
    value, slope = spline((10.0, 1e4), values, x)
    assert value == pytest.approx(peer(np.log10(x) - 1), abs=1e-12)
    assert slope == pytest.approx(peer(np.log10(x) - 1, 1) / math.log(10), abs=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ideal_factor": None}, "ideal_factor is missing"),
        ({"laminar_polynomial": (1.0, 2.0)}, "Give only one"),
        ({"turbulent_drag": (1.0,) * 5}, "from 1 to 4"),
        ({"turbulent_drag": ()}, "from 1 to 4"),
        ({"transition_end": 4000.0}, "Swap them"),
        ({"static_drag": -1.0}, "at least 0"),
        ({"blades": 0}, "above zero"),
        ({"drag_number": "roshko", "correction": CORRECTION}, "depends on the flow"),
        (
            {"ideal_factor": None, "geometry": Geometry(tip_radius=0.024, hub_radius=0.01, blade_thickness=0, lead=1)},
            "not a diameter",
        ),
    ],
)
def test_bad_parameters(nist, changes, message):
    with pytest.raises(InputError, match=message):
        attrs.evolve(nist, **changes)
