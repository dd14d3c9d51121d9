"""ARP4990's sample calculation for the built-in fuel-meter, written from the standard and not from meterlab.

It runs on NumPy arrays or on GTC's uncertain numbers, as the peer of tests and benchmarks.
"""

import GTC
import numpy as np

PSI, GALLON = 6894.757293168361, 3.785411784e-3
# The table's end segments are drawn on past the 1 % by which the range reaches beyond it.
ROSHKO, K_FACTOR = np.array([49, 200, 800, 2000, 4100.0]), np.array([3949.6, 4010, 4000, 4000, 3995.8])
BASE = 814.794


def _z(viscosity):
    return viscosity + 0.7 + np.exp(-1.47 - 1.84 * viscosity - 0.51 * viscosity**2)


SLOPE = float(np.log10(np.log10(_z(1.86)) / np.log10(_z(1.12))) / np.log10(599.67 / 536.67))
INTERCEPT = float(np.log10(np.log10(_z(1.86))) + SLOPE * np.log10(536.67))
LHV_FACTOR = 18490 / 18400 * (1 - 1.217 / BASE) / (1 - 1.217 / 8000)


def chain(
    frequency, kelvin, pascal, m=np, curve=lambda x: np.interp(x, ROSHKO, K_FACTOR), on_density=1, on_viscosity=1
):
    """The results in SI. `m` supplies exp and log10."""
    fahrenheit, psia, atmosphere = kelvin * 1.8 - 459.67, pascal / PSI, 101325 / PSI
    rise = 330.3010 / BASE**2 * (fahrenheit - 60)
    warm = BASE * m.exp(-rise * (1 + 0.8 * rise))
    vapour = 0.145 * 10 ** (6.284 - 1991.3 / kelvin)
    square = (BASE / 1000) ** 2
    f = m.exp(-1.9947 + 0.00013427 * fahrenheit + 0.79392 / square + 0.002326 * fahrenheit / square) / 1e5
    cpfd = (1 - f * (atmosphere - vapour)) / (1 - f * (psia - vapour))
    density = warm * cpfd * on_density
    az = 10 ** (10 ** (INTERCEPT - SLOPE * m.log10(fahrenheit + 459.67))) - 0.7
    thin = az - m.exp(-0.7487 - 3.295 * az + 0.6119 * az**2 - 0.3193 * az**3)
    cpfv = 10 ** ((psia - atmosphere) * (-0.0102 + 0.04042 * (warm / 1000 * thin) ** 0.181) / 1000) / cpfd
    viscosity = thin * cpfv * on_viscosity
    scale = (1 + 9.6e-6 * (fahrenheit - 80)) * (1 + (psia - 45) * 0.5 / (28e6 * 0.1))
    roshko = frequency / viscosity * scale**2
    k_factor = curve(roshko) / scale**3 / GALLON
    flow = frequency / k_factor
    mass = flow * density
    return {
        "volume_flow": flow,
        "mass_flow": mass,
        "lhv_mass_flow": mass * LHV_FACTOR,
        "base_volume_flow": mass / BASE,
        "density": density,
        "kinematic_viscosity": viscosity * 1e-6,
        "k_factor": k_factor,
        "roshko": roshko * 1e6,
    }


def flagged_chain(frequency, kelvin, pascal):
    """The chain over whole arrays, with blanks and bit flags for bad, stopped and out-of-range rows."""
    results = chain(frequency, kelvin, pascal)
    unreadable = ~(np.isfinite(frequency) & np.isfinite(kelvin) & np.isfinite(pascal))
    fluid = (kelvin < 223.15) | (kelvin > 423.15) | (pascal > 1500 * PSI + 101325)
    stopped = frequency == 0
    outside = ((results["roshko"] < 49.5e6) | (results["roshko"] > 4040e6)) & ~stopped
    blank = unreadable | fluid | outside
    for name in ("volume_flow", "mass_flow", "lhv_mass_flow", "base_volume_flow"):
        results[name][blank] = np.nan
    return results | {
        "flags": unreadable.view(np.uint8)
        | fluid.view(np.uint8) << 1
        | outside.view(np.uint8) << 2
        | stopped.view(np.uint8) << 3
    }


def uncertain_chain(frequency, kelvin, pascal):
    """One point in GTC, with the built-in meter's standard uncertainties: its inputs, and its three flows."""
    inputs = {
        "frequency": GTC.ureal(frequency, 1e-4 * frequency),
        "temperature": GTC.ureal(kelvin, 0.2),
        "pressure": GTC.ureal(pascal, PSI),
        "density": GTC.ureal(1, 3e-4),
        "kinematic_viscosity": GTC.ureal(1, 5e-3),
        "heating_value": GTC.ureal(1, 1e-3),
        "calibration": GTC.ureal(1, 3.7e-4),
    }

    def curve(x):
        i = min(max(int(np.searchsorted(ROSHKO, x.x)), 1), 4)
        slope = float((K_FACTOR[i] - K_FACTOR[i - 1]) / (ROSHKO[i] - ROSHKO[i - 1]))
        return (float(K_FACTOR[i]) + slope * (x - float(ROSHKO[i]))) / inputs["calibration"]

    point = (inputs[name] for name in ("frequency", "temperature", "pressure"))
    results = chain(*point, GTC, curve, inputs["density"], inputs["kinematic_viscosity"])
    results["lhv_mass_flow"] *= inputs["heating_value"]
    return inputs, {name: results[name] for name in ("volume_flow", "mass_flow", "lhv_mass_flow")}
