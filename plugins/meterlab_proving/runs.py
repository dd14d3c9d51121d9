"""What both calibrators share: the liquid's state, and the two tables that they return."""

from collections.abc import Iterable, Mapping

import numpy as np

from meterlab import Array, Flag, Flags, Fluid, FluidState, InputError, Mask, Runs, Table
from meterlab_proving import pulses
from meterlab_proving.repeatability import judge

CONDITIONS = ("temperature", "pressure", "atmosphere")
MEASURED = ("density", "kinematic_viscosity", "dynamic_viscosity")
COLUMNS = ("pulses", "duration", "frequency", *CONDITIONS, *MEASURED)
UNITS = {"pulse_duration": "s", "set_point": ""}
BAD_READING = Flag("bad_reading", "a count, time, mass or volume is missing, zero or negative", "blank")


def present(readings: Table, names: Iterable[str]) -> dict[str, Array]:
    """Those of the named columns that the readings have."""
    return {name: readings[name] for name in names if name in readings}


def check_range(option: str, value: float | None, low: float, high: float, unit: str) -> None:
    """Refuse an option that no real calibrator has."""
    if value is not None and not low <= value <= high:
        raise InputError(
            f"--{option} is {value:g} {unit}, and must lie between {low:g} and {high:g} {unit}. "
            "Check the value and its unit."
        )


def state_of(fluid: Fluid, conditions: Mapping[str, Array], rows: int) -> tuple[FluidState, Flags]:
    """The liquid's state in each row, and the flags that its correlations raise."""
    columns = {"pressure": np.broadcast_to(conditions.get("atmosphere", FluidState().atmosphere), rows), **conditions}
    flags = fluid.properties(extrapolate=False, **columns).flags
    return fluid.state(extrapolate=False, **columns), flags or Flags.of(rows, {})


def tabulate(
    readings: Table,
    count: pulses.Count,
    volume: Array,
    state: FluidState,
    *,
    factors: Table,
    max_range: float | None,
) -> list[Table]:
    """The runs and their repeatability.

    `volume` is what passed through the meter, at the meter's conditions, which `state` holds. `factors` has the
    calibrator's own columns, flags and notes.
    """
    check_range("max-range", max_range, 1e-6, 100, "%")
    rows = readings.rows
    if not rows:
        raise InputError("there are no readings. Give a file with one row for each run.")
    flags = Flags.of(rows, count.flags) | (readings.flags or Flags.of(rows, {})) | (factors.flags or Flags.of(rows, {}))
    sound = _positive(count.pulses) & _positive(count.duration) & _positive(volume)
    if "set_point" in readings:
        sound &= np.isfinite(readings["set_point"])
    flags |= Flags.of(rows, {BAD_READING: ~sound & ~flags.blanked()})
    good = ~flags.blanked()

    flow, frequency = volume / count.duration, count.pulses / count.duration
    set_point = np.full(rows, np.nan)
    if "set_point" in readings:
        set_point = readings["set_point"]
    elif good.any():
        set_point[good] = 1 + Runs(flow=flow[good], signal=frequency[good], fluid=state[good]).set_points()

    # The liquid's properties go with the runs, so that a fit cannot take them for runs in the meter's usual fluid.
    names = ("temperature", "pressure", *present(readings, ["atmosphere"]), "density", "kinematic_viscosity")
    columns = {
        "set_point": set_point,
        "volume_flow": flow,
        "frequency": frequency,
        **{name: getattr(state, name) for name in names if state.knows(name)},
        "k_factor": count.pulses / volume,
        "interpolated_pulses": count.pulses,
        "true_volume": volume,
        **factors.columns,
    }
    notes = (*count.notes, *factors.notes)
    if "pressure" not in readings:
        notes += ("No pressure was given, so the meter is taken to be at atmospheric pressure.",)
    runs = Table(
        {name: np.where(good, values, np.nan) for name, values in columns.items()},
        units={"true_volume": "m^3", **factors.units},
        flags=flags,
        title="Runs",
        notes=notes,
    )
    return [runs, judge({name: values[good] for name, values in runs.columns.items()}, max_range)]


def _positive(values: Array) -> Mask:
    return np.isfinite(values) & (values > 0)
