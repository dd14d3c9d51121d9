import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterlab import Fluid, FluidState, InputError
from meterlab_fluids.blend import blend
from meterlab_fluids.constant import Constant
from meterlab_fluids.glycol import GlycolWater
from meterlab_fluids.water import Water

WATER = Fluid(name="water", density=Water(), viscosity=Water())


def test_finds_the_mixture_that_tanaka_measured():
    result = blend(viscosity=12.77e-3 / 1039, temperature=298.15)
    assert result["mass_fraction"] == pytest.approx([0.7379], abs=0.005)
    assert result["mole_fraction"] == pytest.approx([0.4], abs=0.005)
    assert result["volume_fraction"] == pytest.approx([0.7306], abs=0.005)
    assert result["dynamic_viscosity"] == pytest.approx([12.77e-3], rel=0.002)


@given(st.floats(0, 1), st.floats(273.15, 333.15))
def test_recovers_any_mixture(fraction, temperature):
    viscosity = float(GlycolWater(mass_fraction=fraction).viscosity(FluidState(temperature=temperature)))
    assert blend(viscosity=viscosity, temperature=temperature)["mass_fraction"] == pytest.approx([fraction], abs=1e-9)


def test_matches_a_fluid_at_its_working_conditions():
    cold = blend(match=WATER, working_temperature=283.15, temperature=294.15)
    assert cold["kinematic_viscosity"] == pytest.approx([1.3063e-6], rel=1e-4)  # IAPWS
    assert "one atmosphere" in cold.notes[0]
    squeezed = blend(match=WATER, working_temperature=283.15, working_pressure=30e6, temperature=294.15)
    assert squeezed["mass_fraction"] < cold["mass_fraction"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"viscosity": 0.5e-6}, r"no blend has 0.5 cSt at 21 °C: they run from 0.979\d cSt .* warmer"),
        ({"viscosity": 100e-6}, "colder"),
        ({"viscosity": float("nan")}, "no blend"),
        ({"viscosity": 2e-6, "temperature": 353.15}, "from 0 to 60 °C"),
        ({}, "one target"),
        ({"viscosity": 2e-6, "match": WATER}, "one target"),
        ({"viscosity": 2e-6, "working_temperature": 300.0}, "Leave them out"),
        ({"match": WATER}, "--working-temperature"),
        ({"match": WATER, "working_temperature": 250.0}, "temperature_out_of_range"),
        (
            {"match": Fluid(name="oil", density=Constant(mass_density=800.0)), "working_temperature": 300.0},
            "oil has no",
        ),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        blend(**{"temperature": 294.15} | options)
