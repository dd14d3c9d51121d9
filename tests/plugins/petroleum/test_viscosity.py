"""ASTM D341 and the pressure correction: measured fuel, hand calculations and bad input."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterlab import FluidState, InputError
from meterlab_petroleum import D341

PSI, CST = 6894.757293168361, 1e-6


def at(line, temperature, **conditions):
    return line.viscosity(FluidState(temperature=temperature, **conditions)) / CST


def test_measured_jet_a_beyond_the_sample_points(shared_data):
    data = np.genfromtxt(shared_data / "jet-a-posf10325.csv", delimiter=",", skip_header=2)
    kelvin, measured = (data[np.isfinite(data[:, 3])][:, [0, 3]] + [273.15, 0]).T
    line = D341(temperatures=tuple(kelvin[1:3]), viscosities=tuple(measured[1:3] * CST))
    assert at(line, kelvin[0]) == pytest.approx(9.21, abs=0.005)  # independent computation
    assert at(line, kelvin[3]) == pytest.approx(0.661, abs=0.0005)
    assert at(line, kelvin) == pytest.approx(measured, rel=0.03)
    through_all = D341(temperatures=tuple(kelvin), viscosities=tuple(measured * CST))
    assert at(through_all, kelvin) == pytest.approx(measured, rel=0.02)


def test_thick_oil_by_hand():
    """Above 2 cSt, Z is ν + 0.7; at the geometric mean of two temperatures, log Z is the geometric mean too."""
    line = D341(temperatures=(313.15, 373.15), viscosities=(100 * CST, 11 * CST))
    expected = 10 ** math.sqrt(math.log10(100.7) * math.log10(11.7)) - 0.7
    assert at(line, math.sqrt(313.15 * 373.15)) == pytest.approx(expected, rel=1e-12)


def test_one_point_and_a_slope():
    line = D341(temperatures=(298.15,), viscosities=(1.86 * CST,), slope=3.94087)
    assert at(line, (135 + 459.67) / 1.8) == pytest.approx(1.159485, abs=2e-6)


def test_intercept_by_hand():
    steps = {step.name: step.value for step in D341.example().explain(FluidState(temperature=300.0), "viscosity")}
    expected = math.log10(math.log10(2.561285)) + 3.94087 * math.log10(298.15)
    assert steps["intercept A, for kelvin"] == pytest.approx(expected, abs=2e-5)


def test_pressure_correction_with_a_plain_density_by_hand():
    line = D341(temperatures=(313.15, 373.15), viscosities=(100 * CST, 11 * CST), pressure_correction=True)
    found = at(line, 313.15, density=880.0, pressure=101325 + np.array([0, 1000 * PSI]))
    assert found == pytest.approx([100, 100 * 10 ** (-0.0102 + 0.04042 * 88**0.181)], rel=1e-10)
    with pytest.raises(InputError, match="density is needed"):
        at(line, 313.15)


@given(st.floats(0.8, 500), st.floats(1.2, 2.5), st.floats(230, 420))
def test_line_holds_its_samples_and_falls_with_heat(hot, ratio, kelvin):
    line = D341(temperatures=(293.15, 353.15), viscosities=(hot * ratio * CST, hot * CST))
    # Eq. 22 and 28 are not exact inverses.
    assert at(line, np.array(line.temperatures)) == pytest.approx([hot * ratio, hot], abs=4e-4)
    assert at(line, kelvin + 1) < at(line, kelvin)


@given(st.floats(230, 420), st.floats(1e5, 1e7))
def test_explained_factors_multiply_to_the_viscosity(kelvin, pressure):
    line = attrs.evolve(D341.example(), pressure_correction=True)
    state = FluidState(temperature=[kelvin], pressure=pressure, density=803.0, atmospheric_density=800.0)
    factors = [step.value for step in line.explain(state, "viscosity") if step.scales == "kinematic_viscosity"]
    assert 1.86 * CST * np.prod(factors) == pytest.approx(line.viscosity(state)[0], rel=1e-12)


@pytest.mark.parametrize(
    ("temperatures", "centistokes", "message"),
    [
        ((300.0, 330.0), (2.0,), "2 temperatures and 1 viscosities"),
        ((), (), "at least one viscosity"),
        ((300.0,), (2.0,), "give `slope`"),
        ((300.0, 300.0), (2.0, 1.9), "well apart"),
        ((300.0, 330.0), (1.1, 1.9), "must fall"),
        ((300.0, 330.0), (1.9, 1.9), "must fall"),
        ((300.0, 330.0), (1.9, 0.1), "must be at least"),
        ((280.0, 300.0, 330.0), (2.8, 18.0, 1.1), "from the D341 line"),
    ],
)
def test_bad_samples_are_refused(temperatures, centistokes, message):
    with pytest.raises(InputError, match=message):
        D341(temperatures=temperatures, viscosities=tuple(value * CST for value in centistokes))
