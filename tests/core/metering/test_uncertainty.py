import attrs
import GTC
import numpy as np
import pytest

import meterlab
from meterlab import InputError

import peers
from strangers import Orifice

PLATE = """
[meters.plate]
model = "orifice"
parameters = { throat = "20 mm", discharge = 0.6 }
uncertainty = { %s }
"""


@pytest.mark.parametrize("frequency", [1360.0, 120.0])  # on the curve's level part, and on its slope
def test_the_budget_and_the_columns_agree_with_gtc(built_in, frequency):
    point = {"frequency": frequency, "temperature": (135 + 459.67) / 1.8, "pressure": 450 * peers.PSI}
    inputs, flows = peers.uncertain_chain(*point.values())
    meter = built_in.meter("fuel-meter")
    result = meter.flow(uncertainty=True, **point)
    for name, flow in flows.items():
        assert result[f"{name}_uncertainty"] == pytest.approx(2 * flow.u, rel=1e-4)
    budget, check = meter.budget(**point)
    mass = flows["mass_flow"]
    assert set(budget["input"]) == set(inputs)
    for name, contribution, share in zip(budget["input"], budget["contribution"], budget["share"], strict=True):
        component = abs(GTC.component(mass, inputs[name]))
        assert contribution == pytest.approx(100 * component / mass.x, rel=1e-3, abs=1e-6)
        assert share == pytest.approx(100 * (component / mass.u) ** 2, abs=0.01)
    assert not check.failed


def plate(put, stated):
    return meterlab.load(put("r.toml", PLATE % stated), plugins=[Orifice]).meter("plate")


def test_relative_scales_with_the_row_and_absolute_does_not(put):
    columns = {"pressure_drop": [1e3, 1e5, 0], "density": 1000, "uncertainty": True}
    for stated, expected in {
        'pressure_drop = "1 %"': [0.01, 0.01],
        'pressure_drop = "10 Pa"': [0.01, 1e-4],
        'throat = "0.02 mm"': [0.004, 0.004],
    }.items():
        result = plate(put, stated).flow(**columns)
        assert result["volume_flow_uncertainty"][:2] / result["volume_flow"][:2] == pytest.approx(expected, rel=1e-4)
        assert np.isnan(result["volume_flow_uncertainty"][2])


def test_a_temperature_uncertainty_is_a_difference(put):
    meter = plate(put, 'temperature = "0.36 degF"')
    assert meter.uncertainty["temperature"].value == pytest.approx(0.2)


def test_what_is_not_stated_is_named(put, built_in):
    with pytest.raises(InputError, match=r"\[meters.nameplate.uncertainty\]"):
        built_in.meter("nameplate").flow(frequency=1, uncertainty=True)
    (note,) = plate(put, 'density = "0.1 %"').flow(pressure_drop=1, density=1000, uncertainty=True).notes
    assert "leaves out calibration and pressure_drop" in note


def test_monte_carlo_is_seeded_and_says_when_linear_fails(put):
    meter = plate(put, 'pressure_drop = "100 Pa", throat = "0.01 mm"')
    far, again, near = (meter.budget(pressure_drop=drop, density=1000)[1] for drop in (1e5, 1e5, 250))
    assert not far.failed
    assert far["low"].tolist() == again["low"].tolist()
    assert near.failed
    assert "Do not trust" in near.notes[0]
    # Of the draws above zero, 2.275 % lie below 250 − 1.898 × 100 = 60.2 Pa.
    assert near["low"][1] == pytest.approx(
        meter.flow(pressure_drop=250, density=1000)["mass_flow"][0] * (60.2 / 250) ** 0.5, rel=0.02
    )


def test_the_atmosphere_moves_the_pressure_that_stands_on_it(put, built_in):
    meter = attrs.evolve(plate(put, 'atmosphere = "2 kPa"'), fluid=built_in.fluid("air"))
    result = meter.flow(pressure_drop=100, temperature=300, pressure=1.2e5, uncertainty=True)
    assert result["mass_flow_uncertainty"] / result["mass_flow"] == pytest.approx(2 / 120, rel=0.01)  # as √ρ, at k = 2


def test_all_may_be_stated_but_what_a_correlation_knows_itself(put, cli):
    put(
        "registry.toml",
        '[meters.m]\nmodel = "calibration-curve"\nparameters.k_factor = "60 pulses/L"\nfluid = "jet-a"\n'
        'uncertainty = { calibration = "0.3 %", frequency = "0.4 %", temperature = "0.1 K", density = "0.1 %", '
        'heating_value = "1 %" }',
    )
    outcome = cli('flow m --at "frequency=100 Hz" --at "temperature=20 degC" --uncertainty -o -')
    assert outcome.table["volume_flow_uncertainty [L/min]"] == pytest.approx([1.0], rel=1e-4)
    assert "For kinematic_viscosity, the uncertainty has only what" in outcome.err
