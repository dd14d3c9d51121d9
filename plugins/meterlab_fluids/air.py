"""Dry air as a real gas."""

from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

from meterlab import Array, Density, FluidCorrelation, FluidState, Limit, Step
from meterlab_fluids.coefficients import AIR_HEAT_CAPACITY, AIR_VIRIAL
from meterlab_fluids.common import ICE_POINT, horner

MOLAR_MASS = 28.96546e-3  # kg/mol
GAS_CONSTANT = 8.314462618 / MOLAR_MASS  # J/(kg·K)

# The residual Gibbs energy over RT is Σ aᵢⱼ πⁱ τʲ / i, so that Z = 1 + Σ aᵢⱼ πⁱ τʲ. Its other derivatives are the
# same series with these weights: −(p²/RT) ∂v/∂p − 1, (p/R) ∂v/∂T − 1, and the residual cp / R.
_I, _J = np.indices(np.shape(AIR_VIRIAL)) + 1
DERIVATIVES = (1.0 - _I, 1.0 - _J, _J * (1.0 - _J) / _I)
_SQUEEZE, _EXPANSION, _HEAT = (AIR_VIRIAL * weights for weights in DERIVATIVES)

# Lemmon and Jacobsen 2004. The dilute gas's factor is 0.0266958 √M / σ², in µPa·s/√K.
_DILUTE, _WELL_DEPTH = 0.0266958 * 28.9586**0.5 / 0.36**2, 103.3
_COLLISION = (0.431, -0.4623, 0.08406, 0.005341, -0.00331)
_REDUCING_TEMPERATURE, _REDUCING_DENSITY = 132.6312, 10_447.7 * MOLAR_MASS
_DENSE = ((10.72, 0.2, 1, 0), (1.122, 0.05, 4, 0), (0.002019, 2.4, 9, 0), (-8.876, 0.6, 1, 1), (-0.02916, 3.6, 8, 1))


def series(terms: Sequence[Sequence[float]] | Array, temperature: Array, pressure: Array) -> Array:
    """Σ termsᵢⱼ πⁱ τʲ for i and j from 1, with π = p / 10 MPa and τ = 300 K / T."""
    tau, pi = 300.0 / temperature, pressure / 1e7
    return pi * tau * horner(pi, [horner(tau, row) for row in terms])


def dynamic_viscosity(temperature: Array, density: Array | float) -> Array:
    """Pa·s: that of the dilute gas, plus the part that grows with density."""
    log = np.log(temperature / _WELL_DEPTH)
    total = _DILUTE * np.sqrt(temperature) * np.exp(-horner(log, _COLLISION))
    delta = density / _REDUCING_DENSITY
    log_tau, log_delta = np.log(_REDUCING_TEMPERATURE / _WELL_DEPTH) - log, np.log(delta)
    for factor, t, d, damped in _DENSE:
        power = t * log_tau + d * log_delta
        total = total + factor * np.exp(power - delta if damped else power)
    return np.asarray(1e-6 * total)


@attrs.frozen(kw_only=True)
class Air(FluidCorrelation):
    """Dry air from −50 to 300 °C and up to 12 MPa, with its speed of sound."""

    name = "air"
    reference = "A virial series fitted to Lemmon et al. 2000 (density); Lemmon and Jacobsen 2004 (viscosity)"
    limits = (Limit("temperature", ICE_POINT - 50, ICE_POINT + 300), Limit("pressure", high=12e6))

    def density(self, fluid: FluidState) -> Density:
        temperature, pressure = fluid.temperature, fluid.pressure
        z, squeeze, expansion = (
            1 + series(terms, temperature, pressure) for terms in (AIR_VIRIAL, _SQUEEZE, _EXPANSION)
        )
        heat_capacity = horner(temperature / 300.0, AIR_HEAT_CAPACITY) + series(_HEAT, temperature, pressure)
        energy = GAS_CONSTANT * temperature
        return Density(
            pressure / (z * energy),
            atmospheric=fluid.atmosphere / ((1 + series(AIR_VIRIAL, temperature, fluid.atmosphere)) * energy),
            speed_of_sound=z * np.sqrt(energy / (squeeze - expansion * expansion / heat_capacity)),
        )

    def viscosity(self, fluid: FluidState) -> Array:
        density = fluid.density if fluid.knows("density") else self.density(fluid).value
        return dynamic_viscosity(fluid.temperature, density) / density

    def explain(self, fluid: FluidState, quantity: Literal["density", "viscosity"]) -> Sequence[Step]:
        temperature, pressure = fluid.temperature, fluid.pressure
        if quantity == "viscosity":
            density = fluid.density if fluid.knows("density") else self.density(fluid).value
            viscosity = dynamic_viscosity(temperature, density)
            return (Step("dynamic viscosity", viscosity, "Pa*s", "Lemmon and Jacobsen 2004"),)
        factor = 1 / (1 + series(AIR_VIRIAL, temperature, pressure))
        return (
            Step("ideal-gas density", pressure / (GAS_CONSTANT * temperature), "kg/m^3", "p / RT"),
            Step("real-gas factor 1/Z", factor, "", "fitted to Lemmon et al. 2000", scales="density"),
        )
