"""Rows as they were measured, and their results when an influence is moved.

The chain is worked again from the first step that the influence touches, so that temperature, for one, acts through
density, viscosity and body together.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import attrs
import numpy as np

from meterlab.errors import InputError, blamed
from meterlab.metering.calibrated.record import envelope_of
from meterlab.metering.chain import SIGNAL_SHIFT, bare_flows, fluid_state, reduce_block, through_body
from meterlab.metering.fluid import Factors, Quantity
from meterlab.metering.installation import Installation
from meterlab.metering.readings import condition_columns
from meterlab.metering.screening import Raised, culprit
from meterlab.metering.uncertainty.influences import COUNT, MISFIT, OF_CORRELATION, SCATTER, Influence, supplies
from meterlab.numerics.arrays import Array
from meterlab.spec.component import declared
from meterlab.spec.fluid import FluidCorrelation, FluidState
from meterlab.spec.glossary import CONDITIONS, RESULTS
from meterlab.spec.parameters import look_up, replace
from meterlab.tables.given import Columns

_NUDGE = 1e-3  # of a standard uncertainty
_FACTOR_OF = {
    "density": "density",
    "kinematic_viscosity": "kinematic_viscosity",
    "dynamic_viscosity": "kinematic_viscosity",
    "heating_value": "lhv_mass_flow",
    "density correlation": "density",
    "viscosity correlation": "kinematic_viscosity",
}
_PROPORTIONAL = ("calibration", MISFIT, SCATTER)  # errors of the flow itself, which need no second pass of the chain
_FACTOR_OF |= dict.fromkeys(_PROPORTIONAL, "volume_flow")


@attrs.frozen(eq=False)
class Nominal:
    """Rows as they were measured, from which influences are moved."""

    meter: Installation
    columns: Columns
    results: Columns
    state: FluidState
    counting: Array | None = None  # the standard uncertainty that counting leaves in the signal

    @classmethod
    def of(cls, meter: Installation, columns: Columns, results: Columns) -> "Nominal":
        """The rows behind some results."""
        raised = Raised(len(results[declared(meter.model).measures]), extrapolate=True)
        state = fluid_state(meter, raised.screen(columns, signed=columns), raised, {})
        return cls(meter, columns, results, state)

    @property
    def flow(self) -> Array:
        """The flow that the model measures."""
        return self.results[declared(self.meter.model).measures]

    @property
    def signal(self) -> Array:
        """The signal, as it was read or as several readings made it."""
        name = self.meter.model.signal
        return self.columns[name] if name in self.columns else self.results[name]

    @cached_property
    def _spread(self) -> dict[str, Array]:
        envelope = envelope_of(self.meter.calibration)
        assert envelope
        model = self.meter.model
        seen, swell = through_body(self.meter, self.state, {})
        flow = self.flow if swell is None else self.flow / swell
        with blamed(culprit(model, self.meter.plugin)):
            return dict(zip((MISFIT, SCATTER), envelope.spread(model, flow, seen), strict=True))

    def size(self, influence: Influence) -> tuple[Array | float, bool]:
        """An influence's standard uncertainty in these rows, and whether that is a fraction of its value."""
        if influence.stated:
            return influence.stated.value, influence.stated.relative
        if influence.name == COUNT:
            return 0.0 if self.counting is None else self.counting, False
        if quantity := OF_CORRELATION.get(influence.name):
            return 0.0 if self._stated(quantity) else self._supplied(quantity), True
        return self._spread[influence.name], True

    def understated(self) -> Iterator[str]:
        """A note on each stated uncertainty that is less than the correlation's own."""
        heating, heat = self.meter.fluid and self.meter.fluid.heating, self.meter.uncertainty.get("heating_value")
        if heating and heat and heat.value / (1.0 if heat.relative else heating.net) < (heating.uncertainty or 0.0):
            yield "The stated uncertainty of heating_value is less than its test method allows. Check it."
        for quantity in OF_CORRELATION.values():
            if (name := self._stated(quantity)) and supplies(self.meter, self.columns, quantity):
                stated, value = self.meter.uncertainty[name], self.value(name)
                if value is not None and np.any(
                    self._supplied(quantity) > stated.value / (1.0 if stated.relative else value)
                ):
                    yield f"The stated uncertainty of {name} is less than its sample and correlation allow. Check it."

    def _stated(self, quantity: Quantity) -> str | None:
        return next((name for name in self.meter.uncertainty if name in CONDITIONS and name.endswith(quantity)), None)

    def _supplied(self, quantity: Quantity) -> Array | float:
        assert self.meter.fluid
        if not self.state.knows(_FACTOR_OF[f"{quantity} correlation"]):
            return 0.0
        correlation: FluidCorrelation = getattr(self.meter.fluid, quantity)
        with blamed(culprit(correlation, self.meter.fluid.plugins.get(quantity, ""))):
            found = correlation.uncertainty_of(self.state, quantity)
        return 0.0 if found is None else found

    def value(self, name: str) -> Array | float | None:
        """An influence's own value, or None where the chain does not hold it."""
        heating = self.meter.fluid and self.meter.fluid.heating
        if name in self.columns:
            return self.columns[name]
        if name == self.meter.model.signal:
            return self.signal
        if name == "heating_value":
            return heating.net if heating else None
        if name in _PROPORTIONAL:
            return self.flow
        name = _FACTOR_OF[name] if name in OF_CORRELATION else name
        return getattr(self.state, name) if name in CONDITIONS and self.state.knows(name) else None

    def moved(self, deviations: Sequence[tuple[Influence, Array | float]]) -> Columns:
        """The results with each influence off by so many of its standard uncertainties."""
        meter, columns, factors = self._shifted(deviations)
        return reduce_block(meter, columns, Raised(len(self.flow), extrapolate=True), factors=factors)

    def _shifted(self, deviations: Sequence[tuple[Influence, Array | float]]) -> tuple[Installation, Columns, Factors]:
        meter, columns = self.meter, dict(self.columns)
        factors: dict[str, Array | float] = {}
        changes: dict[str, float] = {}
        for influence, deviation in deviations:
            for label, shift in influence.shifts.items():
                changes[label] = changes.get(label, look_up(meter.model, label)[0]) + shift * float(deviation)
            name = meter.model.signal if influence.name == COUNT else influence.name
            if influence.shifts or (value := self.value(name)) is None:
                continue
            size, relative = self.size(influence)
            step = deviation * size
            if name in _FACTOR_OF and name != meter.model.signal:
                target = _FACTOR_OF[name]
                factors[target] = factors.get(target, 1.0) * (1 + (step if relative else step / value))
            elif name == meter.model.signal and name not in columns:
                factors[SIGNAL_SHIFT] = factors.get(SIGNAL_SHIFT, 0.0) + step * (value if relative else 1.0)
            else:  # a relative error is one of gain, so it has the reading's sign
                columns[name] = np.add(columns.get(name, value), step * (value if relative else 1.0))
        if "pressure" in columns and "atmosphere" in meter.uncertainty:  # a gauge reading stands on it
            columns["pressure"] = columns["pressure"] + (
                columns.get("atmosphere", self.state.atmosphere) - self.state.atmosphere
            )
        if changes:
            meter = attrs.evolve(meter, model=replace(meter.model, changes))
        return meter, {name: np.broadcast_to(values, len(self.flow)) for name, values in columns.items()}, factors

    def _nudged(self, influence: Influence, nudge: float) -> Columns:
        """The flows with one influence a little off. The fluid is worked out again only if it may have changed."""
        meter, columns, factors = self._shifted([(influence, nudge)])
        state: FluidState | None = self.state
        if "kinematic_viscosity" in factors:
            state = self.state.replace(
                kinematic_viscosity=self.state.kinematic_viscosity * factors["kinematic_viscosity"]
            )
        elif "density" in factors or influence.name in condition_columns(meter):
            state = None
        return bare_flows(meter, columns, factors, state)

    def share(self, influence: Influence) -> Array | float | None:
        """The fraction by which one standard uncertainty changes every flow alike, if it does."""
        if influence.shifts:
            return None
        size, relative = self.size(influence)
        if influence.name in _PROPORTIONAL:
            return size if relative else size / self.flow
        return None if np.any(size) and (influence.name == COUNT or self.value(influence.name) is not None) else 0.0

    def contribution(self, influence: Influence) -> dict[str, Array]:
        """The change in each result for one standard uncertainty; taken backwards where forwards has no answer."""
        flows = {name: self.results[name] for name in RESULTS if name in self.results}
        if (share := self.share(influence)) is not None:
            return {name: share * values for name, values in flows.items()}
        if influence.name == "heating_value" and not influence.shifts:
            heat = self._shifted([(influence, 1.0)])[2]["lhv_mass_flow"] - 1
            return {name: values * (heat if name == "lhv_mass_flow" else 0.0) for name, values in flows.items()}
        changes: dict[str, Array] = {}
        for nudge in (_NUDGE, -_NUDGE):
            try:
                moved = self._nudged(influence, nudge)
            except InputError:  # a parameter on its bound
                continue
            for name, values in flows.items():
                change = moved[name] - values
                change *= 1 / nudge
                changes[name] = (
                    np.where(np.isfinite(changes[name]), changes[name], change) if name in changes else change
                )
            if all(np.count_nonzero(np.isfinite(changes[name])) == known for name, known in self._known.items()):
                return changes
        return {
            name: np.where(np.isfinite(each := changes.get(name, np.nan)), each, np.nan) + 0 * values
            for name, values in flows.items()
        }

    @cached_property
    def _known(self) -> dict[str, int]:
        """How many rows have each flow."""
        return {
            name: int(np.count_nonzero(np.isfinite(self.results[name]))) for name in RESULTS if name in self.results
        }
