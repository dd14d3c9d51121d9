import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterlab import FluidState
from meterlab_fluids.air import Air
from meterlab_fluids.water import BOILING, Water, vapour_pressure


@pytest.fixture(scope="module")
def props():
    return pytest.importorskip("CoolProp.CoolProp").PropsSI


def grid(temperatures, pressures):
    temperature, pressure = np.meshgrid(np.linspace(*temperatures, 38), np.linspace(*pressures, 18))
    return FluidState(temperature=temperature.ravel(), pressure=pressure.ravel())


def test_water_density_follows_tanaka_2001():
    t = np.linspace(0, 40, 41)
    tanaka = 999.974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))
    assert Water().density(FluidState(temperature=t + 273.15)).value == pytest.approx(tanaka, rel=5e-6)


def test_water_at_21_degrees():
    fluid = FluidState(temperature=294.15)
    density = Water().density(fluid)
    assert density.value == pytest.approx(998.0, abs=0.05)
    assert Water().viscosity(fluid) * density.value == pytest.approx(0.9775e-3, abs=5e-8)
    assert density.speed_of_sound is None


@pytest.mark.parametrize(("highest", "density", "viscosity"), [(101_325, 5e-6, 4e-5), (35e6, 1.2e-4, 1.4e-3)])
def test_water_follows_iapws(props, highest, density, viscosity):
    fluid = grid((273.16, 373.1), (101_325, highest))
    at = ("T", fluid.temperature, "P", fluid.pressure, "Water")
    ours = Water().density(fluid)
    assert ours.value == pytest.approx(props("D", *at), rel=density)
    assert ours.atmospheric == pytest.approx(props("D", "T", fluid.temperature, "P", 101_325, "Water"), rel=5e-6)
    assert Water().viscosity(fluid) * ours.value == pytest.approx(props("V", *at), rel=viscosity)


def test_vapour_pressure_follows_iapws(props):
    temperature = np.linspace(273.16, 600, 50)
    assert vapour_pressure(temperature) == pytest.approx(props("P", "T", temperature, "Q", 0, "Water"), rel=1e-4)


@pytest.mark.parametrize(
    ("celsius", "pressure", "boils"),
    [
        (100, 101_325, False),
        (100.2, 101_325, True),
        (95, 80e3, True),
        (95, 86e3, False),
        (20, 2e3, True),
        (400, 1e7, True),
    ],
)
def test_water_that_would_boil_is_flagged(celsius, pressure, boils):
    assert Water().flags(FluidState(temperature=celsius + 273.15, pressure=pressure), "density")[BOILING] == boils


def test_a_measured_density_leaves_waters_dynamic_viscosity():
    assert Water().viscosity(FluidState(temperature=294.15, density=1100.0)) == pytest.approx(
        0.9775e-3 / 1100, rel=1e-4
    )


@pytest.mark.parametrize(
    ("temperatures", "highest", "density", "viscosity", "sound"),
    [((223.15, 573.15), 12e6, 1e-4, 3e-5, 3e-3), ((273.15, 373.15), 10e6, 2e-5, 1e-5, 2e-4)],
)
def test_air_follows_coolprop(props, temperatures, highest, density, viscosity, sound):
    fluid = grid(temperatures, (1e3, highest))
    at = ("T", fluid.temperature, "P", fluid.pressure, "Air")
    ours = Air().density(fluid)
    assert ours.value == pytest.approx(props("D", *at), rel=density)
    assert ours.atmospheric == pytest.approx(props("D", "T", fluid.temperature, "P", 101_325, "Air"), rel=density)
    assert ours.speed_of_sound == pytest.approx(props("A", *at), rel=sound)
    assert Air().viscosity(fluid) * ours.value == pytest.approx(props("V", *at), rel=viscosity)


def test_air_at_sea_level_is_the_standard_atmosphere():
    fluid = FluidState(temperature=288.15)
    density = Air().density(fluid)
    assert density.value == pytest.approx(1.2250, rel=5e-4)  # which is an ideal gas
    assert density.speed_of_sound == pytest.approx(340.294, rel=5e-4)
    assert Air().viscosity(fluid) * density.value == pytest.approx(1.7894e-5, rel=5e-3)


@pytest.mark.parametrize("correlation", [Water(), Air()])
@given(temperature=st.floats(274, 372), pressure=st.floats(1.1e5, 1e7))
def test_pressure_compresses_and_nan_keeps_to_its_row(correlation, temperature, pressure):
    fluid = FluidState(temperature=[temperature, temperature, np.nan], pressure=[pressure, 1.1 * pressure, pressure])
    density = correlation.density(fluid).value
    assert density[1] > density[0]
    assert np.isnan(density).tolist() == np.isnan(correlation.viscosity(fluid)).tolist() == [False, False, True]


@pytest.mark.parametrize("correlation", [Water(), Air()])
def test_the_explained_steps_give_the_density(correlation):
    fluid = FluidState(temperature=300.0, pressure=9e6)
    first, *_, factor = correlation.explain(fluid, "density")
    assert first.value * factor.value == pytest.approx(correlation.density(fluid).value, rel=1e-12)
