"""Fits this plugin's own coefficients. `python -m meterlab_fluids.fit` prints them for coefficients.py.

It needs the coolprop extra. Every fit is linear least squares on a fixed grid, so it repeats exactly.
"""

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from meterlab import Array
from meterlab_fluids import air, glycol, water
from meterlab_fluids.common import ATMOSPHERE, ICE_POINT

# Read at second hand. Tanaka et al. 1988 at 25 °C: mass fraction, and mPa·s.
TANAKA = ((0.5136, 5.452), (0.7379, 12.77), (0.8637, 21.63), (0.9441, 32.85))
# Khattab et al. 2017 at 293 K: mole fraction, and kg/m³.
KHATTAB = ((0.269, 1040.8), (0.364, 1042.7), (0.495, 1042.5), (0.688, 1040.1))
_MEASURED_WEIGHT = 3.0  # against one point of the grid of Melinder's fit, which has many

_GLYCOL = "PropyleneGlycol"
_TEMPERATURES = ICE_POINT + np.linspace(0, 60, 13)


def _coolprop(output: str, temperature: Array, pressure: float | Array, fluid: str) -> Array:
    from CoolProp.CoolProp import PropsSI

    return np.asarray(PropsSI(output, "T", temperature, "P", pressure, fluid))


def _grid(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    one, other = np.meshgrid(np.asarray(first), np.asarray(second))
    return one.ravel(), other.ravel()


def _solve(design: ArrayLike, target: Array) -> Array:
    return np.asarray(np.linalg.lstsq(np.asarray(design), target)[0], dtype=np.float64)


def fit_water() -> dict[str, Array]:
    """The effect of pressure on water's viscosity, from IAPWS 2008."""
    temperature, pressure = _grid(np.linspace(273.16, 373.0, 21), np.linspace(2e6, 35e6, 12))
    ratio = _coolprop("V", temperature, pressure, "Water") / _coolprop("V", temperature, ATMOSPHERE, "Water")
    design = np.column_stack([np.log(water.thickening(temperature, pressure, term)) for term in np.eye(4)])
    return {"WATER_THICKENING": _solve(design, np.log(ratio))}


def fit_air() -> dict[str, Array]:
    """Air's compressibility factor with the derivatives that give its speed of sound, from Lemmon et al. 2000."""
    temperature, pressure = _grid(ICE_POINT + np.linspace(-50, 300, 36), np.linspace(0.5e6, 12e6, 24))
    z, squeeze, expansion, heat, ideal_heat = (
        _coolprop(output, temperature, pressure, "Air")
        for output in ("Z", "isothermal_compressibility", "isobaric_expansion_coefficient", "Cpmass", "Cp0mass")
    )
    shape = air.DERIVATIVES[0].shape
    basis = np.column_stack(
        [air.series(term.reshape(shape), temperature, pressure) for term in np.eye(shape[0] * shape[1])]
    )
    targets = (z * pressure * squeeze - 1, z * temperature * expansion - 1, (heat - ideal_heat) / air.GAS_CONSTANT)
    weights = (0.05, 0.03, 0.01)  # density matters most
    design = [basis, *(weight * basis * each.ravel() for weight, each in zip(weights, air.DERIVATIVES, strict=True))]
    target = [z - 1, *(weight * each for weight, each in zip(weights, targets, strict=True))]
    return {
        "AIR_VIRIAL": _solve(np.vstack(design), np.concatenate(target)).reshape(shape),
        "AIR_HEAT_CAPACITY": _solve(polynomial.polyvander(temperature / 300, 2), ideal_heat / air.GAS_CONSTANT),
    }


def _of_glycol(values: Array, degree: int) -> Array:
    return _solve(polynomial.polyvander(glycol.coldness(_TEMPERATURES), degree), values)


def _excess(output: str, pure: Array, measured: tuple[Array, float, Array], shape: tuple[int, int]) -> Array:
    """The excess of ln X, from Melinder's data and from measured (mass fractions, temperature, values)."""
    fractions = np.linspace(0.1, 0.6, 6)
    melinder = [_coolprop(output, _TEMPERATURES, ATMOSPHERE, f"INCOMP::MPG[{w:.1f}]") for w in fractions]
    temperature, w = _grid(_TEMPERATURES, fractions)
    weight = np.append(np.ones(w.size), np.full(measured[0].size, _MEASURED_WEIGHT))
    w, temperature = np.append(w, measured[0]), np.append(temperature, np.full(measured[0].size, measured[1]))
    theta = glycol.coldness(temperature)
    of_water = (water.standard_density if output == "D" else water.standard_viscosity)(temperature)
    excess = np.log(np.append(melinder, measured[2])) - (1 - w) * np.log(of_water) - w * polynomial.polyval(theta, pure)
    design = glycol.excess_basis(w, shape[0])[:, :, None] * polynomial.polyvander(theta, shape[1] - 1)[:, None, :]
    # Above w = 0.6 there is one temperature, so only the two lowest orders in w may vary with temperature.
    order, power = np.indices(shape)
    free = (power == 0) | (order < 2)
    terms = np.zeros(shape)
    terms[free] = _solve(design[:, free] * weight[:, None], excess * weight)
    return terms


def fit_glycol() -> dict[str, Array]:
    """Pure propylene glycol, and the excess terms of its mixtures with water."""
    density, viscosity, squeeze = (
        _coolprop(output, _TEMPERATURES, ATMOSPHERE, _GLYCOL) for output in ("D", "V", "isothermal_compressibility")
    )
    thickening = np.log(_coolprop("V", _TEMPERATURES, ATMOSPHERE + 5e6, _GLYCOL) / viscosity) / 0.05
    pure_density, pure_viscosity = _of_glycol(np.log(density), 3), _of_glycol(np.log(viscosity), 3)
    tanaka, khattab = np.array(TANAKA).T, np.array(KHATTAB).T
    khattab_by_mass = np.array([glycol.GlycolWater(mole_fraction=x).by_mass for x in khattab[0]])
    return {
        "GLYCOL_DENSITY": pure_density,
        "GLYCOL_VISCOSITY": pure_viscosity,
        "GLYCOL_COMPRESSIBILITY": _of_glycol(1e9 * squeeze, 2),
        "GLYCOL_THICKENING": _of_glycol(thickening, 1),
        "EXCESS_DENSITY": _excess("D", pure_density, (khattab_by_mass, 293.0, khattab[1]), (4, 2)),
        "EXCESS_VISCOSITY": _excess("V", pure_viscosity, (tanaka[0], ICE_POINT + 25, tanaka[1] / 1e3), (3, 3)),
    }


def fit_all() -> dict[str, Array]:
    """Every table of coefficients, by its name in coefficients.py."""
    return fit_water() | fit_air() | fit_glycol()


def _literal(values: Array) -> str:
    return f"({', '.join(map(_literal, values))})" if values.ndim else repr(round(float(values), 8))


if __name__ == "__main__":
    print("\n".join(f"{name} = {_literal(values)}" for name, values in fit_all().items()))
