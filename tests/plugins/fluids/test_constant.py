import pickle

import attrs
import pytest

from meterlab import FluidState, InputError
from meterlab_fluids.constant import Constant


def test_needs_no_temperature():
    syrup = Constant(density=1235.9, kinematic_viscosity=1e-5)
    assert syrup.density(FluidState()) == 1235.9
    assert syrup.viscosity(FluidState()) == 1e-5


def test_dynamic_viscosity_goes_through_the_fluids_density():
    assert Constant(dynamic_viscosity=0.012).viscosity(FluidState(density=[1200, 800])) == pytest.approx([1e-5, 1.5e-5])
    assert Constant(dynamic_viscosity=0.012, density=1200.0).viscosity(FluidState()) == pytest.approx(1e-5)
    with pytest.raises(InputError, match="density is needed"):
        Constant(dynamic_viscosity=0.012).viscosity(FluidState())


def test_density_is_still_a_parameter():
    fluid = pickle.loads(pickle.dumps(attrs.evolve(Constant(density=800.0), density=900.0)))
    assert fluid.density == 900.0
    assert fluid.density(FluidState()) == 900.0


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "no value"),
        ({"density": 0.0}, "above zero"),
        ({"kinematic_viscosity": float("nan")}, "above zero"),
        ({"kinematic_viscosity": 1e-6, "dynamic_viscosity": 1e-3}, "Keep one"),
        ({"density": 800.0}, "no viscosity"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        Constant(**given).viscosity(FluidState())
