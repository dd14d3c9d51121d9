import pytest

from meterlab import FluidState, InputError
from meterlab_fluids.constant import Constant


def test_needs_no_temperature():
    syrup = Constant(mass_density=1235.9, kinematic_viscosity=1e-5)
    assert syrup.density(FluidState()) == 1235.9
    assert syrup.viscosity(FluidState()) == 1e-5


def test_dynamic_viscosity_goes_through_the_fluids_density():
    assert Constant(dynamic_viscosity=0.012).viscosity(FluidState(density=[1200, 800])) == pytest.approx([1e-5, 1.5e-5])
    assert Constant(dynamic_viscosity=0.012, mass_density=1200.0).viscosity(FluidState()) == pytest.approx(1e-5)
    with pytest.raises(InputError, match="density is needed"):
        Constant(dynamic_viscosity=0.012).viscosity(FluidState())


def test_a_viscosity_alone_gives_no_density():
    with pytest.raises(InputError, match="no density"):
        Constant(kinematic_viscosity=1e-6).density(FluidState())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "no value"),
        ({"mass_density": 0.0}, "above zero"),
        ({"kinematic_viscosity": float("nan")}, "above zero"),
        ({"kinematic_viscosity": 1e-6, "dynamic_viscosity": 1e-3}, "Keep one"),
        ({"mass_density": 800.0}, "no viscosity"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        Constant(**given).viscosity(FluidState())
