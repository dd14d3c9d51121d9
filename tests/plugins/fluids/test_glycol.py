import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from meterlab import FluidState, InputError
from meterlab_fluids import coefficients, fit
from meterlab_fluids.glycol import GlycolWater
from meterlab_fluids.water import BOILING, Water

SPAN = 273.15 + np.linspace(0, 60, 25)


@pytest.fixture(scope="module")
def props():
    return pytest.importorskip("CoolProp.CoolProp").PropsSI


def properties(temperature, pressure=101_325.0, **fraction):
    mixture, fluid = GlycolWater(**fraction), FluidState(temperature=temperature, pressure=pressure)
    density = mixture.density(fluid).value
    return density, mixture.viscosity(fluid) * density


@pytest.mark.parametrize(
    ("mass_fraction", "centipoise"), [(0.5136, 5.452), (0.7379, 12.77), (0.8637, 21.63), (0.9441, 32.85), (1, 44.39)]
)
def test_viscosity_follows_tanaka_1988(mass_fraction, centipoise):
    assert properties(298.15, mass_fraction=mass_fraction)[1] == pytest.approx(centipoise / 1e3, rel=0.015)


@pytest.mark.parametrize(
    ("mole_fraction", "density"), [(0.269, 1040.8), (0.364, 1042.7), (0.495, 1042.5), (0.688, 1040.1), (1, 1035.3)]
)
def test_density_follows_khattab_2017(mole_fraction, density):
    assert properties(293.0, mole_fraction=mole_fraction)[0] == pytest.approx(density, rel=0.0015)


@pytest.mark.parametrize(("temperature", "tolerance"), [(SPAN, 0.039), (SPAN[4:17], 0.023)])
def test_follows_melinder(props, temperature, tolerance):
    for fraction in np.linspace(0, 0.6, 25).round(3):
        at = ("T", temperature, "P", 101_325, f"INCOMP::MPG[{fraction}]")
        density, viscosity = properties(temperature, mass_fraction=fraction)
        assert density == pytest.approx(props("D", *at), rel=0.0015)
        assert viscosity == pytest.approx(props("V", *at), rel=tolerance)


@pytest.mark.parametrize("pressure", [101_325.0, 7e6])
def test_the_ends_are_the_pure_liquids(props, pressure):
    at = ("T", SPAN, "P", pressure, "PropyleneGlycol")
    density, viscosity = properties(SPAN, pressure, mass_fraction=1)
    assert density == pytest.approx(props("D", *at), rel=1e-4)
    assert viscosity == pytest.approx(props("V", *at), rel=2e-3)
    fluid = FluidState(temperature=SPAN, pressure=pressure)
    assert GlycolWater(mass_fraction=0).viscosity(fluid) == pytest.approx(Water().viscosity(fluid), rel=1e-12)


@pytest.mark.usefixtures("props")
def test_the_script_gives_the_shipped_coefficients():
    fitted = fit.fit_all()
    assert set(fitted) == {name for name in vars(coefficients) if name.isupper()}
    for name, values in fitted.items():
        np.testing.assert_allclose(getattr(coefficients, name), values, atol=1e-6, rtol=0, err_msg=name)


def test_fractions_by_hand():
    assert GlycolWater(mole_fraction=0.5).by_mass == pytest.approx(76.094 / (76.094 + 18.015), rel=1e-5)
    assert GlycolWater(volume_fraction=0.5).by_mass == pytest.approx(1036.36 / (1036.36 + 998.21), rel=1e-5)


@given(st.floats(0, 1))
def test_fractions_convert_back(fraction):
    mixture = GlycolWater(mass_fraction=fraction)
    assert GlycolWater(mole_fraction=mixture.by_moles).by_mass == pytest.approx(fraction, abs=1e-12)
    assert GlycolWater(volume_fraction=mixture.by_volume).by_mass == pytest.approx(fraction, abs=1e-12)


def test_glycol_thickens_and_warmth_thins():
    fluid = FluidState(temperature=SPAN)
    viscosity = np.array([GlycolWater(mass_fraction=w).viscosity(fluid) for w in np.linspace(0, 1, 101)])
    assert (np.diff(viscosity, axis=0) > 0).all()
    assert (np.diff(viscosity, axis=1) < 0).all()


def test_glycol_lowers_the_vapour_pressure():
    fluid = FluidState(temperature=333.15, pressure=[8e3, 12e3])  # water's is 19.9 kPa
    assert GlycolWater(mole_fraction=0.5).flags(fluid, "density")[BOILING].tolist() == [True, False]


@pytest.mark.parametrize(
    "fractions", [{}, {"mass_fraction": 0.4, "mole_fraction": 0.1}, {"mass_fraction": 40}, {"mass_fraction": np.nan}]
)
def test_wants_one_fraction_from_0_to_1(fractions):
    with pytest.raises(InputError, match="mass_fraction"):
        GlycolWater(**fractions)
