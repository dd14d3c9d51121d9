import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterlab import Fluid, FluidState, InputError, Table
from meterlab_fluids.table import MeasuredTable

NAN = np.nan


def at(*celsius, **others):
    return FluidState(temperature=np.array(celsius) + 273.15, **others)


def table(celsius, **lists):
    return MeasuredTable(temperatures=tuple(t + 273.15 for t in celsius), **lists)


@pytest.fixture
def ragged():
    columns = {
        "temperature": np.array([0, 20, 40, 80]) + 273.15,
        "density": [820, 805, 790, NAN],
        "kinematic_viscosity": [NAN, 2e-6, NAN, 1e-6],
    }
    return MeasuredTable(file=Table(columns))


def test_density_is_linear_with_repeats_averaged():
    fuel = table([40, 0, 20, 20], densities=(780.0, 820.0, 803.0, 805.0))
    assert fuel.density(at(10, 20, 30, -10, 50)) == pytest.approx([812, 804, 792, 828, 768])


def test_an_oil_follows_its_walther_line():
    oil = table([40, 100], kinematic_viscosities=(46e-6, 6.8e-6))
    cold, hot = np.log10(np.log10([46.7, 7.5]))
    slope = (hot - cold) / np.log10(373.15 / 313.15)
    by_hand = 10**10 ** (cold + slope * np.log10(np.array([343.15, 273.15]) / 313.15)) - 0.7
    assert oil.viscosity(at(70, 0)) == pytest.approx(by_hand * 1e-6, rel=1e-9)


def test_measured_jet_fuel_left_out_of_the_table(shared_data):
    rows = np.genfromtxt(shared_data / "jet-a-posf10325.csv", delimiter=",", skip_header=2)
    celsius, viscosity = rows[~np.isnan(rows[:, 3])][:, [0, 3]].T
    for left_out, tolerance in enumerate([0.002, 0.002, 0.02, 0.03]):
        kept = np.arange(4) != left_out
        fuel = table(celsius[kept], kinematic_viscosities=tuple(viscosity[kept] * 1e-6))
        assert fuel.viscosity(at(celsius[left_out])) * 1e6 == pytest.approx(viscosity[left_out], rel=tolerance)


def test_a_thin_liquid_and_a_gas():
    water = table([80, 100], dynamic_viscosities=(0.3541e-3, 0.2816e-3))  # IAPWS
    assert water.viscosity(at(90, density=965.3)) == pytest.approx(0.3142e-3 / 965.3, rel=2e-3)
    air = MeasuredTable(temperatures=(300.0, 400.0), dynamic_viscosities=(18.54e-6, 23.06e-6))  # Lemmon and Jacobsen
    assert air.viscosity(FluidState(temperature=350.0, density=1.0)) == pytest.approx(20.87e-6, rel=2e-3)


def test_scatter_between_close_end_points_does_not_steer_extrapolation():
    fuel = table([0, 20, 40, 40.1], densities=(820.0, 805.0, 790.0, 790.2))
    assert fuel.density(at(60)) == pytest.approx(775, abs=1)


def test_extrapolation_gives_no_impossible_value():
    assert np.isnan(table([0, 20], densities=(820.0, 700.0)).density(at(500))).all()


def test_each_property_keeps_its_own_range(ragged):
    def flagged(**correlations):
        return Fluid(**correlations).properties(temperature=at(10, 30, 60).temperature)["flags"].astype(bool).tolist()

    assert flagged(density=ragged) == [False, False, True]
    assert flagged(viscosity=ragged) == [True, False, False]
    assert flagged(density=ragged, viscosity=ragged) == [True, False, True]


def test_pickles_after_use(ragged):
    before = ragged.viscosity(at(30))
    assert pickle.loads(pickle.dumps(ragged)).viscosity(at(30)) == before


def test_a_files_column_matters_only_if_used():
    columns = {"temperature": [280, 300], "density": [800, NAN], "kinematic_viscosity": [2e-6, 1e-6]}
    fuel = MeasuredTable(file=Table(columns))
    assert fuel.viscosity(FluidState(temperature=300.0)) == pytest.approx(1e-6)
    with pytest.raises(InputError, match="density needs values at two temperatures"):
        fuel.density(at(20))


@given(st.lists(st.floats(0.01, 1e4), min_size=2, max_size=6), st.randoms())
def test_viscosity_meets_its_points_and_stays_between_them(centistokes, random):
    points = [(20.0 * i, 1e-6 * value) for i, value in enumerate(centistokes)]
    celsius, values = np.array(points).T
    shuffled_celsius, shuffled = zip(*random.sample(points, len(points)), strict=True)
    fluid = table(shuffled_celsius, kinematic_viscosities=shuffled)
    assert fluid.viscosity(at(*celsius)) == pytest.approx(values, rel=1e-10)
    between = fluid.viscosity(at(*(celsius[1:] - 7)))
    assert (between >= np.minimum(values[1:], values[:-1]) * (1 - 1e-10)).all()
    assert (between <= np.maximum(values[1:], values[:-1]) * (1 + 1e-10)).all()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({}, "give file, or temperatures"),
        ({"temperatures": (280.0, 300.0), "densities": (800.0,)}, "one value for each"),
        ({"temperatures": (), "densities": ()}, "two temperatures"),
        ({"temperatures": (280.0, 280.0), "densities": (800.0, 800.0)}, "two temperatures"),
        ({"temperatures": (280.0, 280.0, 300.0), "densities": (800.0, 880.0, 790.0)}, "differ by 10 %"),
        ({"temperatures": (280.0, 300.0), "kinematic_viscosities": (2e-6, 1e-6)}, "no density"),
        ({"temperatures": (280.0,), "kinematic_viscosities": (1e-6,), "dynamic_viscosities": (1e-3,)}, "Keep one"),
        ({"file": Table({"density": [800.0]})}, "temperature"),
        ({"file": Table({"temperature": [280.0], "density": [NAN]})}, "values under"),
        ({"file": Table({"temperature": [280.0, NAN], "density": [800.0, 790.0]})}, "row 2 has no temperature"),
        ({"file": Table({"temperature": [280.0, 300.0], "density": [-1.0, 790.0]})}, "row 1 is not a number above"),
        ({"file": Table({"temperature": [280.0]}), "densities": (800.0,)}, "Keep one"),
    ],
)
def test_refusals(parameters, message):
    with pytest.raises(InputError, match=message):
        MeasuredTable(**parameters).density(at(20))
