"""A block of operating points, and the flows and quantities that follow from it."""

from functools import cached_property

import attrs

from meterlab.errors import InputError
from meterlab.metering.fluid import Factors
from meterlab.metering.installation import Installation
from meterlab.metering.screening import per_row
from meterlab.numerics.arrays import Array
from meterlab.spec.component import declared
from meterlab.spec.declarations import output_name
from meterlab.spec.fluid import FluidState
from meterlab.spec.glossary import MEASURED, RESERVED, UNITS
from meterlab.spec.model import MeterModel
from meterlab.spec.signal import signal_of

NO_BASE = (
    "a base volume, such as Nm3 or scf, means nothing until its conditions are stated: they differ by 5 % between "
    'trades. Name a fluid whose table has base = { temperature = "0 degC", pressure = "101.325 kPa" }, with yours.'
)


@attrs.define
class Point:
    """`flow` is what the model measures. `seen` and `seen_flow` are what the model sees through the body."""

    meter: Installation
    state: FluidState
    seen: FluidState
    flow: Array
    seen_flow: Array
    signal: Array  # NaN at rest
    reading: Array  # the signal as it was read

    @cached_property
    def position(self) -> Array:
        """Where each row lies on the model's axis."""
        return per_row(self.meter.model.position(self.seen_flow, self.signal, self.seen), len(self.flow))

    @cached_property
    def outputs(self) -> dict[str, Array]:
        """The model's further results."""
        found = self.meter.model.outputs(self.seen_flow, self.signal, self.seen)
        return {name: per_row(values, len(self.flow)) for name, values in found.items()}

    def own_columns(self, terms: bool) -> dict[str, Array]:
        """The model's axis, and with `terms` its outputs, under the names by which they are shown."""
        model = self.meter.model
        own = {model.axis.name: self.position} if _shows_axis(model) else {}
        return own | ({output_name(model, name): values for name, values in self.outputs.items()} if terms else {})

    def quantity(self, name: str, of_user: bool = False) -> Array:
        """Anything on which a limit may be set. A user means the core's quantity where the model has a namesake."""
        model = self.meter.model
        if name == model.axis.name and not (of_user and name in RESERVED and name != declared(model).measures):
            return self.position
        if name == model.signal:
            return self.signal
        if name in MEASURED:
            return as_measured(self.flow, declared(model).measures, name, self.state)
        if name in self.state.inputs or name in declared(model).inputs:
            return per_row(self.state.inputs[name], len(self.flow))
        if isinstance(getattr(FluidState, name, None), property):
            return per_row(getattr(self.state, name), len(self.flow))
        if name not in self.outputs:
            raise InputError(f'"{model.name}" limits {name}, which is not among its outputs.')
        return self.outputs[name]

    def flows(self, flow: Array, factors: Factors) -> dict[str, Array]:
        """Each kind of flow that the fluid lets the measured one give."""
        state, measures = self.state, declared(self.meter.model).measures
        dense, heating = state.knows("density"), self.meter.fluid and self.meter.fluid.heating
        flows = {name: as_measured(flow, measures, name, state) for name in MEASURED if dense or name == measures}
        if (mass := flows.get("mass_flow")) is not None:
            if heating and (dense or not heating.buoyancy or state.base_density is not None):
                flows["lhv_mass_flow"] = mass * (heating.factor(state) * factors.get("lhv_mass_flow", 1.0))
            if state.base_density is not None:
                flows["base_volume_flow"] = mass / state.base_density
        return flows


def as_measured(flow: Array, given: str, wanted: str, state: FluidState) -> Array:
    """One kind of flow as volume or mass flow."""
    if given == "base_volume_flow":
        if state.base_density is None:
            raise InputError(NO_BASE)
        flow, given = flow * state.base_density, "mass_flow"
    if given == wanted:
        return flow
    return flow * state.density if wanted == "mass_flow" else flow / state.density


def _shows_axis(model: MeterModel) -> bool:
    return output_name(model, model.axis.name) == model.axis.name


def own_units(model: MeterModel) -> dict[str, str]:
    """The SI units of the columns that a model adds to a result, under the names by which they are shown."""
    signal = signal_of(model)
    stated = {name: UNITS[name] for name in RESERVED if name in UNITS} | dict(model.units)
    units = {output_name(model, name): unit for name, unit in stated.items()}
    units |= {name: unit for name, unit in model.units.items() if name in (model.signal, *declared(model).inputs)}
    units |= {model.axis.name: model.axis.unit} if _shows_axis(model) else {}
    return units | ({signal.factor.name: signal.factor.unit} if signal.factor else {})
