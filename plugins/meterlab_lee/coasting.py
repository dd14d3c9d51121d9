"""The spin-down test (Pope et al. 2012, three meters, section 7)."""

import math
from typing import Annotated

import numpy as np

from meterlab import Argument, Array, InputError, Table
from meterlab.numerics import least_squares, linear_least_squares

_LEAST_READINGS = 5


def spin_down(
    log: Annotated[Table, Argument("Frequency against time.", columns=("time", "frequency"))],
    *,
    blades: Annotated[int | None, Argument("Pulses in one turn. With --inertia, it gives the torques.")] = None,
    inertia: Annotated[float | None, Argument("The rotor's moment of inertia.", "kg*m^2")] = None,
) -> Table:
    """Find a coasting rotor's constant and speed-dependent drag, and its departure from a straight line."""
    if (blades is None) != (inertia is None):
        raise InputError("the torques need both --blades and --inertia. Give both or neither.")
    time, frequency = _coasting(log["time"], log["frequency"])
    span, top = time[-1], frequency[0]
    x, y = time / span, frequency / top
    line = linear_least_squares(np.column_stack([np.ones(x.size), -x]), y)
    if line.values[1] <= 2 * math.sqrt(line.covariance[1, 1]):
        raise InputError("the frequency does not fall. Give the readings taken while the rotor coasts.")

    def misses(values: Array) -> Array:
        """Eq. 9, df/dt = −(constant + rate f), integrated."""
        first, constant, rate = values
        fallen = np.expm1(-rate * x) / rate if rate else -x
        result: Array = first + (constant + rate * first) * fallen - y
        return result

    curve = least_squares(misses, np.array([*line.values, 0.1]))
    scales = np.array([top, top / span, 1 / span])
    values, errors = curve.values * scales, 2 * np.sqrt(np.diag(curve.covariance)) * scales
    results = {
        "constant_drag": (values[1], "Hz/s"),
        "constant_drag_uncertainty": (errors[1], "Hz/s"),
        "speed_drag": (values[2], "1/s"),
        "speed_drag_uncertainty": (errors[2], "1/s"),
        "line_departure": (100 * np.sqrt(np.mean(line.residuals**2)), "%"),
        "curve_departure": (100 * np.sqrt(np.mean(curve.residuals**2)), "%"),
    }
    if blades is not None and inertia is not None:
        if blades <= 0 or not inertia > 0:
            raise InputError("--blades and --inertia must be above zero.")
        results["static_torque"] = (inertia * values[1] * 2 * math.pi / blades, "N*m")  # CB0
        results["speed_torque"] = (inertia * values[2] * values[0] * 2 * math.pi / blades, "N*m")

    notes = [f"Used {time.size} of {log.rows} readings, from the highest frequency to the stop."]
    if abs(values[2]) <= errors[2]:
        notes.append("The speed-dependent drag is within its uncertainty of zero: the drag is constant.")
    # Residuals that follow a pattern differ far less from their neighbours than from zero.
    patterned = 2 * np.sum(np.diff(curve.residuals) ** 2) < np.sum(curve.residuals**2) > 1e-12 * time.size
    if patterned or (values[1:] < -errors[1:]).any():
        notes.append(
            "The two drags do not describe these readings, and their uncertainties are too small. "
            "Cut off any readings taken while the rotor was still driven."
        )
    return Table(
        {name: value for name, (value, _) in results.items()},
        units={name: unit for name, (_, unit) in results.items()},
        title="Spin-down",
        notes=tuple(notes),
    )


def _coasting(time: Array, frequency: Array) -> tuple[Array, Array]:
    """The readable rows from the last at the highest frequency to the last before the stop, timed from zero."""
    readable = np.isfinite(time) & np.isfinite(frequency)
    time, frequency = time[readable], frequency[readable]
    if (np.diff(time) <= 0).any():
        raise InputError("time must rise from row to row. Give one spin-down, in order.")
    first = np.flatnonzero(frequency == frequency.max(initial=0.0)).max(initial=0)
    rows = slice(first, first + int(np.argmax(np.append(frequency[first:], 0.0) <= 0)))
    if (count := time[rows].size) < _LEAST_READINGS:
        raise InputError(
            f"{count} readings lie between the highest frequency and the stop, and {_LEAST_READINGS} are needed. "
            "Log faster, or spin the rotor up further."
        )
    return time[rows] - time[first], frequency[rows]
