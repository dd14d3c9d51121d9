"""Every density and viscosity value printed in Appendix B of SAE ARP4990B, in its US and its SI form."""

from decimal import Decimal

import numpy as np
import pytest

from meterlab import FluidState
from meterlab_petroleum import D341, D1250

PSI, BAR, CST = 6894.757293168361, 1e5, 1e-6


def fahrenheit(degrees):
    return (degrees + 459.67) / 1.8


CASES = {
    "US": {
        "base": fahrenheit(60),
        "density": 814.794,
        "relative": 0.80886,
        "samples": (fahrenheit(77), fahrenheit(140)),
        "state": FluidState(temperature=fahrenheit(135), pressure=450 * PSI, atmosphere=14.7 * PSI),
    },
    "SI": {
        "base": 288.15,
        "density": 815.199,
        "relative": 0.80880,
        "samples": (298.15, 333.15),
        "state": FluidState(temperature=273.15 + 57.22, pressure=31.026 * BAR, atmosphere=1.0135 * BAR),
    },
}


def printed(text):
    """Equal to a printed number when rounded to its last place."""
    return pytest.approx(float(text), rel=0, abs=0.5 * 10.0 ** Decimal(text).as_tuple().exponent)


def jet_a(system, **changes):
    case = CASES[system]
    return D1250(**{"product": "jet", "base_density": case["density"], "base_temperature": case["base"]} | changes)


def steps(correlation, state, quantity="density"):
    return {step.name.split()[-1]: float(step.value) for step in correlation.explain(state, quantity)}


def hydrometer_steps(system):
    case = CASES[system]
    sample = {"temperatures": case["samples"][:1], "relative_densities": (case["relative"],), "hydrometer": True}
    return steps(jet_a(system, base_density=None, **sample), case["state"])


def viscosity_steps(system):
    case = CASES[system]
    density = jet_a(system).density(case["state"])
    state = case["state"].replace(density=density.value, atmospheric_density=density.atmospheric)
    correlation = D341(temperatures=case["samples"], viscosities=(1.86 * CST, 1.12 * CST), pressure_correction=True)
    return steps(correlation, state, "viscosity") | {"result": float(correlation.viscosity(state))}


@pytest.mark.parametrize(
    ("system", "symbol", "unit", "value"),
    [
        ("US", "ΔT", 1 / 1.8, "75.00"),
        ("SI", "ΔT", 1, "42.22"),
        ("US", "α", 1.8, "4.9752e-4"),
        ("SI", "α", 1, "8.9465e-4"),
        ("US", "ρTop", 1, "784.077"),
        ("SI", "ρTop", 1, "784.086"),
        ("US", "peq", PSI, "0.2618"),
        ("SI", "peq", BAR, "0.0181"),
        ("US", "F", 1 / PSI, "7.3512e-6"),
        ("SI", "F", 1 / BAR, "1.0667e-4"),
        ("US", "Cpfd", 1, "1.0032"),
        ("SI", "Cpfd", 1, "1.0032"),
    ],
)
def test_density_meter_method(system, symbol, unit, value):
    assert steps(jet_a(system), CASES[system]["state"])[symbol] / unit == printed(value)


@pytest.mark.parametrize(("system", "value"), [("US", "0.9623008"), ("SI", "0.9618337")])
def test_volume_correction_factor(system, value):
    assert steps(jet_a(system), CASES[system]["state"])["VCF"] == printed(value)


@pytest.mark.parametrize(
    ("system", "symbol", "value"),
    [
        ("US", "ρs1", "808.061"),
        ("SI", "ρs1", "808.075"),
        ("US", "HYC1", "0.999781"),
        ("SI", "HYC1", "0.999768"),
        ("US", "ρs1,HYC", "807.884"),
        ("SI", "ρref", "815.199"),
        ("SI", "ρTop", "784.086"),
    ],
)
def test_hydrometer_method(system, symbol, value):
    assert hydrometer_steps(system)[symbol] == printed(value)


@pytest.mark.parametrize(
    ("system", "symbol", "value"), [("SI", "ρs1,HYC", 807.888), ("US", "ρref", 814.794), ("US", "ρTop", 784.077)]
)
def test_hydrometer_values_that_carry_the_standard_s_rounding(system, symbol, value):
    """The standard rounds each step and stops iterating at 0.05 kg/m³; its reading is good to 0.005 kg/m³."""
    assert hydrometer_steps(system)[symbol] == pytest.approx(value, abs=0.002)


@pytest.mark.parametrize(
    ("system", "per_degree", "first", "expansion", "factor", "second", "next_expansion"),
    [
        ("US", 1.8, 807.884, "5.0607e-4", "0.9913750", "814.913", "4.9738e-4"),
        ("SI", 1, 807.888, "9.1092e-4", "0.9908664", "815.335", "8.9436e-4"),
    ],
)
def test_first_pass_of_the_hydrometer_iteration(system, per_degree, first, expansion, factor, second, next_expansion):
    sample = FluidState(temperature=CASES[system]["samples"][0])
    found = steps(jet_a(system, base_density=first), sample)
    assert found["α"] / per_degree == printed(expansion)
    assert found["VCF"] == printed(factor)
    assert first / found["VCF"] == printed(second)
    assert steps(jet_a(system, base_density=float(second)), sample)["α"] / per_degree == printed(next_expansion)


@pytest.mark.parametrize("system", CASES)
def test_viscosity_line(system):
    found = viscosity_steps(system)
    assert (found["Z1"], found["Z2"]) == (printed("2.5613"), printed("1.8354"))
    assert found["B"] == printed("3.94087")  # from unrounded Z


@pytest.mark.parametrize("system", CASES)
def test_printed_slope_comes_from_the_printed_z(system):
    from scipy.optimize import brentq

    def viscosity(z):  # Eq. 22, solved for ν
        return CST * brentq(lambda v: v + 0.7 + np.exp(-1.47 - 1.84 * v - 0.51 * v**2) - z, 0.5, 3)

    line = D341(temperatures=CASES[system]["samples"], viscosities=(viscosity(2.5613), viscosity(1.8354)))
    assert steps(line, CASES[system]["state"], "viscosity")["B"] == printed("3.9413")


def test_operating_values_match_an_independent_computation():
    found = viscosity_steps("US")
    assert found["νTop"] / CST == printed("1.159485")
    assert found["Cpfv"] == printed("1.026743")
    assert found["νop"] / CST == printed("1.190494")
    assert found["result"] == found["νop"]
    assert jet_a("US").density(CASES["US"]["state"]).value == printed("786.5943")


def test_si_form_agrees_with_the_us_form():
    assert jet_a("SI").density(CASES["SI"]["state"]).value == pytest.approx(786.5943, rel=2e-5)
    assert viscosity_steps("SI")["result"] / CST == pytest.approx(1.190494, rel=5e-5)  # 57.22 °C is 134.996 °F
