"""Write the two simulated files of the extended Lee examples, beside this script. Neither holds a measurement.

The runs follow Eq. 18 of Pope et al. 2012 with that paper's coefficients for the upstream rotor, at one pulse per
turn. The equation is written out here, so the files do not depend on the code that fits them.
"""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
LIQUIDS = [(1.2, 1003.0), (2.5, 1024.0), (5.0, 1035.0), (14.0, 1043.0), (50.0, 1036.0)]  # cSt, kg/m³: like glycols
LITRES_A_MINUTE = np.geomspace(1.0, 151.0, 24)
NOISE = 0.0003  # standard deviation, relative to the frequency


def calibration_runs(random):
    """Flow, frequency, viscosity and density, in the file's units."""
    litres = np.tile(LITRES_A_MINUTE.round(3), len(LIQUIDS))
    centistokes, density = np.repeat(LIQUIDS, LITRES_A_MINUTE.size, axis=0).T
    flow, viscosity = litres / 60_000, centistokes * 1e-6
    reynolds = 4 * flow / (np.pi * 0.025 * viscosity)
    drag = np.where(reynolds < 4450, 383_430 / np.sqrt(reynolds), 39_843 - 124_390 / np.log10(reynolds))
    factor = (397_610 - drag - 0.0152 / (density * flow**2)) / (1 + 0.725 * viscosity / flow)
    frequency = factor * flow / (2 * np.pi) * random.normal(1, NOISE, flow.size)
    return np.column_stack([litres, frequency, centistokes, density])


def spin_down(random):
    """An invented rotor that coasts from 400 Hz with df/dt = −(20 Hz/s + 0.02 f / s), read to 0.5 Hz."""
    time = np.arange(0, 16.7, 0.1)
    frequency = (400 + 20 / 0.02) * np.exp(-0.02 * time) - 20 / 0.02
    return np.column_stack([time, frequency + random.normal(0, 0.5, time.size)])


def write(name, header, rows):
    np.savetxt(HERE / name, rows, fmt="%.7g", delimiter=",", header=header, comments="")


if __name__ == "__main__":
    write(
        "nist-25mm-simulated.csv",
        "volume_flow [L/min],frequency [Hz],kinematic_viscosity [cSt],density [kg/m^3]",
        calibration_runs(np.random.default_rng(2012)),
    )
    write("spin-down-simulated.csv", "time [s],frequency [Hz]", spin_down(np.random.default_rng(7)))
