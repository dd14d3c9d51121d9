"""The two commands as functions, against hand calculations."""

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterlab import Fluid, FluidCorrelation, InputError, Table
from meterlab_petroleum import D341, Mpms2004
from meterlab_proving import prove, weigh
from meterlab_proving.repeatability import uncertainty_per_range

ATMOSPHERE, PSI = 101325.0, 6894.757293168361
SIXTY = (60 + 459.67) / 1.8


@attrs.frozen
class Linear(FluidCorrelation):
    """800 kg/m³ at 20 °C, less 0.8 per K and plus 0.8 per MPa; with no base density."""

    name = "linear"

    def density(self, fluid):
        return 800 - 0.8 * (fluid.temperature - 293.15) + 0.8e-6 * fluid.gauge_pressure


PLAIN = Fluid(name="plain", density=Linear())
JET = Fluid(
    name="jet",
    density=Mpms2004(product="jet", base_density=820.670624, base_temperature=SIXTY),
    viscosity=D341.example(),
)
PROVER = {"volume": 0.05, "base_temperature": 293.15, "cubical_expansion": 5e-5}
RUN = {"pulses": 20000.0, "duration": 10.0, "temperature": 293.15}


def readings(**changes):
    return Table({name: values for name, values in (RUN | changes).items() if values is not None})


def proved(fluid=PLAIN, options=None, **changes):
    return prove(fluid, readings(**changes), **PROVER | (options or {}))


def test_weighing_with_buoyancy_by_hand():
    runs, _ = weigh(PLAIN, readings(mass=52.0, tare=12.0))
    true_mass = 40 * (1 - 1.2 / 8000) / (1 - 1.2 / 800)
    assert runs["true_mass"] == pytest.approx(true_mass, rel=1e-13)
    assert runs["volume_flow"] == pytest.approx(true_mass / 800 / 10, rel=1e-13)
    assert runs["k_factor"] == pytest.approx(20000 * 800 / true_mass, rel=1e-13)
    assert (runs["frequency"], runs["pressure"], runs["flags"]) == (2000, ATMOSPHERE, "")


def test_buoyancy_of_arp4990_s_fuel_from_a_measured_density():
    runs, _ = weigh(Fluid(), readings(mass=40.0, density=814.794), air_density=1.217)
    assert runs["buoyancy"] == pytest.approx(0.998658, abs=5e-7)


def test_the_catch_floats_at_atmospheric_density_and_the_meter_sees_line_density():
    runs, _ = weigh(JET, readings(mass=40.0, temperature=(72 + 459.67) / 1.8, pressure=ATMOSPHERE + 375 * PSI))
    caught = 820.670624 * 0.994103138  # API's worked example
    assert runs["true_volume"] == pytest.approx(40 * (1 - 1.2 / 8000) / (1 - 1.2 / caught) / caught / 1.002151908, 1e-8)


def test_ball_prover_by_hand():
    steel = {"bore": 0.15, "wall": 0.01, "modulus": 2e11, "nominal_k_factor": 4e5}
    conditions = {"temperature": 303.15, "pressure": ATMOSPHERE + 2e6, "prover_pressure": ATMOSPHERE + 1e6}
    runs, _ = proved(options=steel, prover_temperature=313.15, **conditions)
    volume = 0.05 * 1.001 * 1.000075 * 784.8 / 793.6
    assert (runs["cts"], runs["cps"]) == (pytest.approx(1.001, 1e-13), pytest.approx(1.000075, 1e-13))
    assert runs["volume_flow"] == pytest.approx(volume / 10, rel=1e-13)
    assert runs["k_factor"] == pytest.approx(20000 / volume, rel=1e-13)
    assert runs["meter_factor"] == pytest.approx(volume / 0.05, rel=1e-13)
    assert runs["temperature"] == 303.15
    assert "ctl_meter" not in runs


def test_liquid_factors_are_api_s():
    hot = {"prover_temperature": (72 + 459.67) / 1.8, "prover_pressure": ATMOSPHERE + 375 * PSI}
    runs, _ = proved(JET, temperature=SIXTY, pressure=ATMOSPHERE, **hot)
    found = [runs[name][0] for name in ("ctl_prover", "cpl_prover", "ctl_meter", "cpl_meter", "density_ratio")]
    assert found == pytest.approx([0.994103138, 1.002151908, 1, 1, 0.994103138 * 1.002151908], abs=2e-9)


def test_a_measured_density_describes_the_runs_and_leaves_the_volume_alone():
    runs, _ = proved(density=810.0)
    assert (runs["density"], runs["true_volume"]) == (810, 0.05)


def test_piston_prover_with_external_detectors_and_double_chronometry():
    steel = {"cubical_expansion": None, "area_expansion": 2e-5, "detector_expansion": 1e-6}
    timers = {"pulses": 364.0, "duration": 0.70000, "pulse_duration": 0.70130}
    runs, _ = proved(options=steel, temperature=313.15, detector_temperature=303.15, **timers)
    assert runs["cts"] == pytest.approx(1.0004 * 1.00001, rel=1e-13)
    assert runs["interpolated_pulses"] == pytest.approx(363.32525, abs=5e-6)
    assert runs["frequency"] == pytest.approx(364 / 0.7013, rel=1e-13)
    assert runs["flags"] == ""


@pytest.mark.parametrize(
    "timing", [{"frequency": 2000.0, "duration": None}, {"frequency": 2000.0, "pulses": None}, {"frequency": 1.0}]
)
def test_any_two_of_pulses_duration_and_frequency(timing):
    runs, _ = proved(**timing)
    assert (runs["frequency"], runs["volume_flow"], runs["k_factor"]) == (2000, 0.005, 4e5)


def test_counts_that_disagree_are_flagged_and_a_coarse_count_is_noted():
    runs, _ = proved(options={"nominal_k_factor": 4e5}, indicated_volume=[0.050001, 0.025])
    assert runs["flags"].tolist() == ["", "pulses_disagree"]
    assert runs["interpolated_pulses"] == pytest.approx([20000.4, 10000])
    assert any("0.2 % of the shortest run" in note for note in proved(pulses=500.0)[0].notes)


def test_a_bad_row_is_flagged_and_costs_no_other():
    runs, repeats = proved(
        JET,
        pulses=[20000, 0, 20001, 20000, np.nan, 20000, 20002],
        duration=[10, 10, 10, -1, 10, 10, 10],
        temperature=293.15,
        prover_temperature=[293.15] * 5 + [500, 293.15],
    )
    assert runs["flags"].tolist() == [
        "",
        "bad_reading",
        "",
        "bad_reading",
        "bad_reading",
        "temperature_out_of_range",
        "",
    ]
    assert runs["k_factor"] * 0.05 == pytest.approx([20000, np.nan, 20001, np.nan, np.nan, np.nan, 20002], nan_ok=True)
    assert (repeats["runs"], repeats["range"], repeats["verdict"]) == (3, pytest.approx(0.01), "pass")


def test_readings_with_no_good_row_fail():
    runs, repeats = weigh(PLAIN, readings(mass=[1.0, 2.0], tare=5.0))
    assert runs["flags"].tolist() == ["bad_reading"] * 2
    assert (repeats.rows, repeats.failed) == (0, True)


@pytest.mark.parametrize(
    ("count", "limit"), [(3, 0.02), (4, 0.03), (5, 0.05), (6, 0.06), (7, 0.08), (8, 0.09), (9, 0.10), (10, 0.12)]
)
def test_repeatability_limits_of_api_mpms_4_8(count, limit):
    for spread, verdict in ((limit, "pass"), (limit + 0.001, "fail")):
        _, repeats = proved(pulses=20000 * np.linspace(1, 1 + spread / 100, count))
        assert (repeats["allowed_range"], repeats["verdict"], repeats.failed) == (limit, verdict, verdict == "fail")


def test_limits_past_the_table_and_uncertainty_follow_printed_t_and_d2():
    expected = [12.706 / 1.128 / 2**0.5, 4.303 / 1.693 / 3**0.5, 2.262 / 3.078 / 10**0.5, 2.093 / 3.735 / 20**0.5]
    assert uncertainty_per_range(np.array([2.0, 3, 10, 20])) == pytest.approx(expected, rel=5e-4)
    assert proved(pulses=np.full(20, 20000.0))[1]["allowed_range"] == round(0.027 / expected[-1], 2)


def test_set_points_are_found_by_flow_or_stated():
    series = {"pulses": [20000, 20100, 20001, 20150, 20002, 20100, 20000], "duration": [10, 5, 10.1, 5, 10, 5, 2]}
    runs, repeats = proved(**series)
    assert runs["set_point"].tolist() == [1, 2, 1, 2, 1, 2, 3]
    assert repeats["verdict"].tolist() == ["pass", "fail", "too few runs"]
    assert repeats["k_factor"] == pytest.approx([20001 / 0.05, 60350 / 3 / 0.05, 4e5])
    assert repeats.failed
    assert not proved(options={"max_range": 0.25}, **series)[1].failed
    assert proved(set_point=[7, 9, 7, 9, 7, 9, 7], **series)[1]["runs"].tolist() == [4, 3]


@given(st.floats(250, 350), st.floats(0, 8e6), st.floats(250, 350), st.floats(0, 8e6))
def test_weighing_what_a_prover_displaced_gives_the_same_run(kelvin, gauge, prover_kelvin, prover_gauge):
    meter = {"temperature": kelvin, "pressure": ATMOSPHERE + gauge}
    prover = {"temperature": prover_kelvin, "pressure": ATMOSPHERE + prover_gauge}
    by_volume, _ = proved(JET, **meter, **{f"prover_{name}": value for name, value in prover.items()})
    mass = 0.05 * (1 + 5e-5 * (prover_kelvin - 293.15)) * JET.state(**prover).density
    by_mass, _ = weigh(JET, readings(mass=mass, **meter), air_density=0.0)
    for name in ("volume_flow", "k_factor", "density", "kinematic_viscosity"):
        assert by_mass[name] == pytest.approx(by_volume[name], rel=1e-12)


@pytest.mark.parametrize(
    ("options", "columns", "message"),
    [
        ({"volume": 0.0}, {}, "--volume is 0"),
        ({"base_temperature": 20.0}, {}, "--base-temperature is 20 K"),
        ({"cubical_expansion": None}, {}, "give either --cubical-expansion"),
        ({"area_expansion": 2e-5}, {}, "give either --cubical-expansion"),
        ({"cubical_expansion": 2.88}, {}, "--cubical-expansion is 2.88"),
        ({"cubical_expansion": None, "area_expansion": 2e-5, "detector_expansion": 0}, {}, "detector_temperature is"),
        ({}, {"detector_temperature": 290.0}, "detector_temperature needs"),
        ({"bore": 0.15}, {}, "go together"),
        ({"bore": 0.15, "wall": 0.01, "modulus": 2e5}, {}, "--modulus is 200000 Pa"),
        ({"max_range": 0.0}, {}, "--max-range is 0"),
        ({}, {"indicated_volume": 0.05}, "needs --nominal-k-factor"),
        ({"nominal_k_factor": 4e5}, {"indicated_volume": 0.05, "pulse_duration": 10.0}, "Keep only one"),
        ({}, {"prover_pressure": 2e5}, "needs the meter's pressure"),
        ({}, {"duration": None}, "duration is needed"),
        ({}, {"pulses": None}, "pulses is needed"),
        ({}, {"temperature": None}, "temperature is needed"),
        ({}, {"pulses": []}, "no readings"),
    ],
)
def test_bad_input_is_refused(options, columns, message):
    with pytest.raises(InputError, match=message):
        proved(options=options, **columns)
