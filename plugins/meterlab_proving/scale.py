"""The gravimetric flow bench: catch and weigh."""

from typing import Annotated

import numpy as np

from meterlab import Argument, Fluid, Table
from meterlab_proving.pulses import count_pulses
from meterlab_proving.repeatability import MaxRange
from meterlab_proving.runs import COLUMNS, CONDITIONS, MEASURED, UNITS, check_range, present, state_of, tabulate

_UNITS = {**UNITS, "mass": "kg", "tare": "kg"}


def weigh(
    fluid: Annotated[Fluid, Argument("The liquid on the bench.")],
    readings: Annotated[
        Table, Argument("One row for each catch: mass, duration, pulses and so on.", columns=COLUMNS, units=_UNITS)
    ],
    *,
    air_density: Annotated[float, Argument("Of the air round the scale.", "kg/m^3")] = 1.2,
    weight_density: Annotated[float, Argument("Of the weights that calibrated the scale.", "kg/m^3")] = 8000.0,
    max_range: MaxRange = None,
) -> list[Table]:
    """Turn catch-and-weigh readings into calibration runs, and judge their repeatability."""
    check_range("air-density", air_density, 0, 2, "kg/m^3")
    check_range("weight-density", weight_density, 2000, 23000, "kg/m^3")
    with np.errstate(all="ignore"):
        state, flags = state_of(fluid, present(readings, [*CONDITIONS, *MEASURED]), readings.rows)
        caught = state.density if state.atmospheric_density is None else state.atmospheric_density
        buoyancy = (1 - air_density / caught) / (1 - air_density / weight_density)  # Bo, ARP4990 Eq. 36
        mass = (readings["mass"] - readings.get("tare", 0.0)) / buoyancy
        factors = Table({"true_mass": mass, "buoyancy": buoyancy}, units={"true_mass": "kg"}, flags=flags)
        volume = np.where(buoyancy > 0, mass / state.density, np.nan)
        return tabulate(readings, count_pulses(readings), volume, state, factors=factors, max_range=max_range)
