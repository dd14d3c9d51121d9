import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterlab import Flag, Flags, FluidState, InputError, Meter, MeterModel, Runs, Table, parameter

from strangers import Orifice, Transmitter

WATER = FluidState(density=1000.0, kinematic_viscosity=1e-6)


def test_a_state_converts_viscosity_and_names_what_it_lacks():
    assert FluidState(density=800, dynamic_viscosity=0.004).kinematic_viscosity == pytest.approx(5e-6)
    assert WATER.replace(dynamic_viscosity=0.002).kinematic_viscosity == pytest.approx(2e-6)
    assert WATER.pressure == 101325
    with pytest.raises(InputError, match='--at "temperature='):
        _ = WATER.temperature


@given(st.integers(0, 40), st.integers(0, 100))
def test_flags_survive_packing_and_joining(count, seed):
    masks = np.random.default_rng(seed).random((count, 9)) < 0.3
    raised = {Flag(f"f{index:02}", ""): mask for index, mask in enumerate(masks)}
    halves = [Flags.of(9, dict(list(raised.items())[start::2])) for start in (0, 1)]
    texts = Table({"x": np.zeros(9)}, flags=halves[0] | halves[1])["flags"]
    assert texts.tolist() == [";".join(flag.name for flag, mask in raised.items() if mask[row]) for row in range(9)]


def test_a_start_is_no_default():
    with pytest.raises(TypeError, match="discharge"):
        Orifice(throat=0.02)


@given(st.floats(1e-7, 10))
def test_the_generic_inverse_is_the_algebraic_one(flow):
    drop = 1000 / 2 * (flow / (0.61 * np.pi * 0.01**2)) ** 2
    assert Orifice(throat=0.02, discharge=0.61).invert(np.array([drop]), WATER) == pytest.approx(flow, rel=1e-12)


def test_the_generic_fit_finds_what_is_open_and_holds_what_is_given():
    flow = np.linspace(1e-3, 5e-3, 9)
    runs = Runs(flow=flow, signal=-1 + 2000 * flow, fluid=WATER)
    free, held = Transmitter.fit(runs, {}), Transmitter.fit(runs, {"offset": -0.9})
    assert (free.model.offset, free.model.gain) == pytest.approx((-1, 2000))
    assert (held.model.offset, held.fitted) == (-0.9, ("gain",))
    with pytest.raises(InputError, match="1 runs cannot fix 2"):
        Transmitter.fit(runs[:1], {})


@attrs.frozen(kw_only=True)
class Product(MeterModel):
    name = "product"
    a: float = parameter(start=1.0)
    b: float = parameter(start=1.0)

    def respond(self, flow, fluid):
        return self.a * self.b * flow


def test_parameters_that_the_runs_cannot_part_are_refused():
    flow = np.linspace(1, 2, 5)
    with pytest.raises(InputError, match="do not determine a, b"):
        Product.fit(Runs(flow=flow, signal=6 * flow, fluid=WATER), {})


@attrs.frozen(kw_only=True)
class Stepped(MeterModel):
    name = "stepped"
    jump: float = parameter()

    def respond(self, flow, fluid):
        return 1000 * flow + np.where(flow >= 0.1, self.jump, 0)

    def steps(self, fluid):
        return [np.array(0.1)]


@pytest.mark.parametrize(
    ("jump", "frequency", "flow", "flag"),
    [
        (-10, 95, 0.095, "at_step"),
        (-10, 80, 0.08, ""),
        (-10, 110, 0.12, ""),
        (10, 105, 0.1, "at_step"),
        (10, 120, 0.11, ""),
    ],
)
def test_a_signal_in_a_step_takes_the_lower_flow_and_is_flagged(jump, frequency, flow, flag):
    result = Meter(model=Stepped(jump=jump)).flow(frequency=frequency)
    assert (result["volume_flow"][0], result["flags"][0]) == (pytest.approx(flow, rel=1e-9), flag)
