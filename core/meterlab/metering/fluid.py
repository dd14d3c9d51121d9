"""A fluid: measured columns first, then its correlations."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from meterlab.errors import InputError, MissingColumnError, blamed, refuse_stand_in
from meterlab.metering.heating import Heating
from meterlab.metering.screening import Raised, culprit, evaluate, out_of_range, per_row
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import declared
from meterlab.spec.declarations import input_units
from meterlab.spec.flags import Flag
from meterlab.spec.fluid import Density, FluidCorrelation, FluidState
from meterlab.spec.glossary import CONDITIONS, PASSED_ON, UNITS
from meterlab.spec.table import Table
from meterlab.tables.given import Columns, gather

Quantity = Literal["density", "viscosity"]
QUANTITIES: Mapping[Quantity, str] = {"density": "density", "viscosity": "kinematic_viscosity"}  # and their columns
Factors = Mapping[str, Array | float]  # what-if factors on results along the way
_GAS_DENSITY = 50.0  # kg/m³. At atmospheric pressure, every gas is lighter and every liquid heavier.
ATMOSPHERIC = "No pressure is given, so it is taken as atmospheric."


@attrs.frozen(kw_only=True)
class Fluid:
    """A density and a viscosity, each from a correlation. A measured column overrides either."""

    name: str = ""
    density: FluidCorrelation | None = None
    viscosity: FluidCorrelation | None = None
    heating: Heating | None = None
    plugins: Mapping[str, str] = attrs.field(factory=dict)  # of "density" and "viscosity", for errors
    base: Mapping[str, float] | None = None  # the temperature and pressure at which base volume is stated

    def __attrs_post_init__(self) -> None:
        for quantity, column in QUANTITIES.items():
            mend = f"Give a correlation, or give a fixed value with the readings, as {column}=VALUE."
            refuse_stand_in(quantity, getattr(self, quantity), mend)

    @cached_property
    def _base_density(self) -> Array:
        return _at_base(self, {}, 1).reshape(())

    def properties(self, *, extrapolate: bool = False, **columns: ArrayLike) -> Table:
        """Density and viscosity, with flags, from keyword columns in SI."""

        def block(part: Columns, raised: Raised) -> Columns:
            state = resolve(self, raised.screen(part, signed=fluid_inputs(self)), raised)
            return known_properties(state, (*PROPERTIES, "isentropic_exponent", *(["base_density"] * bool(self.base))))

        gathered = gather(columns, fluid_columns(self), {})
        found = evaluate(block, gathered, extrapolate)
        return attrs.evolve(
            found,
            units={"speed_of_sound": "m/s", "base_density": UNITS["density"]},
            notes=(*pressure_notes(self, gathered), *found.notes),
        )

    def state(self, *, extrapolate: bool = False, **columns: ArrayLike) -> FluidState:
        """What a model is given. A row that `properties` would blank holds NaN."""
        return whole_state(self, gather(columns, fluid_columns(self), {}), extrapolate)[0]


PROPERTIES = ("density", "kinematic_viscosity", "dynamic_viscosity", "speed_of_sound")


def fluid_inputs(fluid: Fluid | None) -> dict[str, str]:
    """The further columns that a fluid's correlations read, with their SI units."""
    return input_units((fluid.density, fluid.viscosity) if fluid else ())


def fluid_columns(fluid: Fluid | None) -> dict[str, str]:
    """The columns that say what a fluid is doing, with SI units."""
    return {name: UNITS[name] for name in CONDITIONS} | fluid_inputs(fluid)


def known_properties(state: FluidState, names: tuple[str, ...]) -> dict[str, Array]:
    """Those of the named properties that the state holds."""
    return {name: getattr(state, name) for name in names if state.knows(name)}


def pressure_notes(fluid: Fluid | None, columns: Columns, density: Array | None = None) -> tuple[str, ...]:
    """The note on a missing pressure, where a correlation may use it.

    A caller for whom a liquid's slight compression is of no account gives the `density`. Then only a gas gets the note.
    """
    liquid = density is not None and not np.any(density < _GAS_DENSITY)
    return (ATMOSPHERIC,) if "pressure" not in columns and correlated(fluid, columns) and not liquid else ()


def correlated(fluid: Fluid | None, columns: Columns) -> bool:
    """Whether any property comes from the fluid's correlations and not from a column."""
    return any(correlation_for(fluid, quantity, columns) for quantity in QUANTITIES)


def correlation_for(fluid: Fluid | None, quantity: Quantity, columns: Collection[str]) -> FluidCorrelation | None:
    """The fluid's correlation of a property, unless a column gives that property."""
    if fluid is None or any(name.endswith(quantity) for name in columns if name in CONDITIONS):
        return None
    return fluid.density if quantity == "density" else fluid.viscosity


def whole_state(fluid: Fluid | None, columns: Columns, extrapolate: bool) -> tuple[FluidState, Raised]:
    """The state of all rows at once, and their flags. Any column that is no condition is a further input."""
    raised = Raised(next((len(column) for column in columns.values()), 1), extrapolate)
    with np.errstate(all="ignore"):
        inputs = [name for name in columns if name not in CONDITIONS]
        return resolve(fluid, raised.screen(columns, signed=inputs), raised, inputs=inputs), raised


def resolve(
    fluid: Fluid | None, columns: Columns, raised: Raised, factors: Factors | None = None, inputs: Collection[str] = ()
) -> FluidState:
    """The state of a block of screened rows. `inputs` names further columns to carry, besides the fluid's own."""
    factors = factors or {}
    further = {name: columns[name] for name in (*inputs, *fluid_inputs(fluid)) if name in columns}
    state = FluidState(**{name: columns[name] for name in (*CONDITIONS, *PASSED_ON) if name in columns}, inputs=further)
    if fluid and fluid.density:
        measured = columns.get("density")
        if measured is None:
            state = _with_density(fluid, fluid.density, state, raised)
        else:
            state = _beside_measured(fluid, fluid.density, state, measured, raised.rows)
    if "density" in factors and state.knows("density"):
        state = _displaced(state, state.density * factors["density"])
    if fluid and (correlation := correlation_for(fluid, "viscosity", columns)):
        with blamed(culprit(correlation, fluid.plugins.get("viscosity", ""))):
            value = per_row(correlation.viscosity(state), raised.rows)
            value = _checked(fluid, correlation, "viscosity", state.replace(kinematic_viscosity=value), raised)
        state = state.replace(kinematic_viscosity=value)
    if "kinematic_viscosity" in factors and state.knows("kinematic_viscosity"):
        state = state.replace(kinematic_viscosity=state.kinematic_viscosity * factors["kinematic_viscosity"])
    return with_base(fluid, state, raised.rows)


def with_base(fluid: Fluid | None, state: FluidState, rows: int) -> FluidState:
    """The state, with the density at the fluid's `base` if it states one."""
    if not (fluid and fluid.base and fluid.density):
        return state
    if not declared(fluid.density).inputs:
        return state.replace(base_density=fluid._base_density)
    known = all(name in state.inputs for name in declared(fluid.density).inputs)
    return state.replace(base_density=_at_base(fluid, state.inputs, rows)) if known else state


def _at_base(fluid: Fluid, inputs: Columns, rows: int) -> Array:
    assert fluid.base
    assert fluid.density
    base = {name: np.full(rows, value) for name, value in fluid.base.items()}
    with np.errstate(all="ignore"):
        return _with_density(fluid, fluid.density, FluidState(**base, inputs=inputs), Raised(rows, False)).density


def _with_density(fluid: Fluid, correlation: FluidCorrelation, state: FluidState, raised: Raised) -> FluidState:
    with blamed(culprit(correlation, fluid.plugins.get("density", ""))):
        result = correlation.density(state)
        found = result if isinstance(result, Density) else Density(result)
        state = state.replace(
            density=per_row(found.value, raised.rows),
            atmospheric_density=found.atmospheric,
            base_density=found.base,
            speed_of_sound=found.speed_of_sound,
            vapour_pressure=found.vapour_pressure,
        )
        density = _checked(fluid, correlation, "density", state, raised)
    return state if density is state.density else _displaced(state, density)


def _beside_measured(
    fluid: Fluid, correlation: FluidCorrelation, state: FluidState, measured: Array, rows: int
) -> FluidState:
    """A measured density, with the base density, compressibility and speed of sound that the fluid knows."""
    try:
        return _displaced(_with_density(fluid, correlation, state, Raised(rows, extrapolate=True)), measured)
    except MissingColumnError:
        return state


def _displaced(state: FluidState, density: Array) -> FluidState:
    """The state with another density, and the same ratio to the density at atmospheric pressure."""
    atmospheric, speed = state.atmospheric_density, state.speed_of_sound
    return state.replace(
        speed_of_sound=None if speed is None else np.where(np.isnan(density), np.nan, speed),
        density=density,
        atmospheric_density=None if atmospheric is None else atmospheric * (density / state.density),
    )


def _checked(
    fluid: Fluid, correlation: FluidCorrelation, quantity: Quantity, state: FluidState, raised: Raised
) -> Array:
    """A correlation's result, blank where its limits or flags forbid it or it is no positive number."""
    values = state.density if quantity == "density" else state.kinematic_viscosity
    whose = f"the fluid {fluid.name}".rstrip()
    for limit in correlation.limits:
        own = limit.quantity in declared(correlation).inputs
        if not (own or hasattr(FluidState, limit.quantity)):
            raise InputError(f'"{correlation.name}" limits {limit.quantity}, which is no property of FluidState.')
        limited = state.inputs[limit.quantity] if own else getattr(state, limit.quantity)
        flags: Mapping[Flag, Mask] = out_of_range(limit, limited, whose)
        values = raised.apply(flags, values)
    values = raised.apply(correlation.flags(state, quantity), values)
    raised.notes += correlation.notes_on(state, quantity)
    if values.size and not (values.min() > 0 and values.max() < np.inf):
        flag = Flag(f"no_{quantity}", f"the fluid's correlation gives no {quantity} here", "blank")
        values = raised.explain_blanks(flag, np.where(values > 0, values, np.nan))
    return values
