"""Viscosity from a Coriolis meter's drop, mass flow and density."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

import numpy as np

from meterlab import Argument, Array, Flag, Flags, InputError, Mask, Meter, Table
from meterlab.numerics import solve_rising
from meterlab_coriolis.meter import CoriolisPressureDrop

_LEAST_SENSITIVITY = 0.2
_SAME = 1.01  # two viscosities within this ratio are one answer
_CONDITIONS = ("density", "temperature", "pressure", "atmosphere")
_COLUMNS = ("pressure_drop", "mass_flow", *_CONDITIONS)

UNREADABLE = Flag("unreadable_pressure_drop", "pressure_drop is empty or not a number", "blank")
NEGATIVE = Flag("negative_pressure_drop", "pressure_drop is below zero", "blank")
NO_SOLUTION = Flag("no_solution", "no viscosity gives this drop at this flow", "blank")
TWO_VISCOSITIES = Flag("two_viscosities", "more than one viscosity gives this drop", "blank")
OTHER_VISCOSITY = Flag("other_viscosity", "another viscosity, outside the meter's range, also gives this drop")
INSENSITIVE = Flag("insensitive", "the drop barely depends on viscosity: 1 % in it is over 5 % in viscosity")


def viscosity(
    meter: Annotated[Meter, Argument("A meter of the model coriolis-pressure-drop.")],
    table: Annotated[Table, Argument("Pressure drop, mass flow and density.", columns=_COLUMNS)],
) -> Table:
    """Viscosity from a Coriolis meter's pressure drop, mass flow and density."""
    model = meter.model
    if not isinstance(model, CoriolisPressureDrop):
        raise InputError(f'the meter\'s model is "{model.name}". Name a meter of "{CoriolisPressureDrop.name}".')
    drop, mass_flow = table["pressure_drop"], table["mass_flow"]
    conditions = {name: table[name] for name in _CONDITIONS if name in table}
    fluid = meter.state(**conditions, dynamic_viscosity=np.ones(table.rows))  # spares the fluid's own viscosity

    with np.errstate(all="ignore"):
        flow = np.where(np.isfinite(mass_flow) & (mass_flow > 0), mass_flow / fluid.density, np.nan)
        loss = model.measured_coefficient(flow, drop, fluid)
        reynolds, raised = _chosen(meter, np.array(list(_solutions(model, loss))))
        raised[NO_SOLUTION] = np.isnan(reynolds) & ~raised[TWO_VISCOSITIES] & np.isfinite(loss) & (loss >= 0)
        kinematic = flow / model.flow_area * model.hydraulic_diameter / reynolds
        sensitivity = _sensitivity(model, reynolds)
    raised |= {UNREADABLE: ~np.isfinite(drop), NEGATIVE: drop < 0}

    # Predicting the drop back gives the meter's own verdict on each row: its range, its fluid's, and gas flags.
    back = meter.predict(**conditions, mass_flow=mass_flow, kinematic_viscosity=kinematic)
    own = back.flags.masks() if back.flags else {}
    raised |= {flag: rows for flag, rows in own.items() if flag.name != "unreadable_kinematic_viscosity"}
    kept = back["pressure_drop"] > 0
    raised[INSENSITIVE] = kept & (np.abs(sensitivity) < _LEAST_SENSITIVITY)
    results = {
        "dynamic_viscosity": kinematic * fluid.density,
        "kinematic_viscosity": kinematic,
        "reynolds": reynolds,
        "sensitivity": sensitivity,
    }
    notes = back.notes
    if "density" not in table and "density" not in meter.at and meter.fluid:
        notes += (f"No density is given, so it is taken as that of {meter.fluid.name or 'the fluid'}.",)
    columns = {name: np.where(kept, values, np.nan) for name, values in results.items()}
    return Table(columns, flags=Flags.of(table.rows, raised), notes=notes)


def _solutions(model: CoriolisPressureDrop, loss: Array) -> Iterator[Array]:
    """For each stretch of Re over which Eq. 1's bracket only falls or only rises, where it equals `loss`, or NaN."""
    limit = model.laminar_limit
    grid = np.unique(np.append(np.geomspace(1e-6, 1e9, 3001), [limit * (1 - 1e-12), limit]))
    curve = model.loss_coefficient(grid)
    signs = np.where(np.diff(curve) > 0, 1.0, -1.0)
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(signs)) + 1), signs.size]):
        sign, stretch = signs[first], slice(first, last + 1)

        def rising(reynolds: Array, _rows: object, sign: float = sign) -> Array:
            return np.maximum(model.loss_coefficient(reynolds), 1e-100) ** sign

        guess = np.interp(sign * loss, sign * curve[stretch], grid[stretch], left=np.nan, right=np.nan)
        yield solve_rising(rising, np.where(loss > 0, loss**sign, np.nan), guess, low=grid[first], high=grid[last])


def _chosen(meter: Meter, solutions: Array) -> tuple[Array, dict[Flag, Mask]]:
    """Each row's one solution, looking first in the meter's range."""
    inside = solutions.copy()
    for limit in meter.limits:
        if limit.quantity == "reynolds":
            inside[np.logical_or(*limit.outside(solutions))] = np.nan
    candidates = np.where(np.isnan(inside).all(axis=0), solutions, inside)
    several, anywhere = (np.fmax.reduce(each) > _SAME * np.fmin.reduce(each) for each in (candidates, solutions))
    reynolds = np.where(several, np.nan, np.fmin.reduce(candidates))
    return reynolds, {TWO_VISCOSITIES: several, OTHER_VISCOSITY: anywhere & ~several}


def _sensitivity(model: CoriolisPressureDrop, reynolds: Array) -> Array:
    """d ln drop / d ln viscosity, taken on the side away from the laminar limit."""
    step = np.where(reynolds < model.laminar_limit, -1e-6, 1e-6)
    ratio = model.loss_coefficient(reynolds * np.exp(step)) / model.loss_coefficient(reynolds * np.exp(step / 1e3))
    slope: Array = -np.log(ratio) / (step - step / 1e3)
    return slope
