"""What is being checked: a plugin's example, with the rows on which it is tried."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from meterlab.catalog.catalog import Catalog
from meterlab.errors import InputError
from meterlab.metering.fluid import Fluid, whole_state
from meterlab.metering.readings import makers
from meterlab.numerics.arrays import Array
from meterlab.spec.component import ColumnReader, Component, Limit, declared
from meterlab.spec.flags import Flag, misspelt
from meterlab.spec.fluid import Density, FluidCorrelation, FluidState
from meterlab.spec.glossary import CONDITIONS, PASSED_ON
from meterlab.spec.model import MeterModel
from meterlab.spec.representation import Representation
from meterlab.units.conversion import STANDARD_ATMOSPHERE

ROWS = 24
MIXED = np.resize([1e-6, 1e-5, 3e-6], ROWS)  # kinematic viscosities, so that no row is like its neighbour
FURTHER = "the input "  # before the name of one of a part's own `inputs`, among trial rows
Inputs = Mapping[str, Array]


class ConformanceError(AssertionError):
    """A check failed. The message says what to mend."""


def require(condition: object, mend: str) -> None:
    """Fail the check unless the condition holds."""
    if not condition:
        raise ConformanceError(mend)


def fluid_of(inputs: Inputs) -> FluidState:
    """The fluid among some inputs."""
    further = {name.removeprefix(FURTHER): values for name, values in inputs.items() if name.startswith(FURTHER)}
    return FluidState(**{name: inputs[name] for name in (*CONDITIONS, *PASSED_ON) if name in inputs}, inputs=further)


def as_columns(inputs: Inputs) -> dict[str, Array]:
    """Trial rows under the names that a log would give them."""
    return {name.removeprefix(FURTHER): values for name, values in inputs.items()}


def liquid(viscosity: Array) -> dict[str, Array]:
    """Rows of a liquid that grows denser and colder as it grows thicker."""
    thickness = np.log10(viscosity / 1e-6)
    return {
        "temperature": 298.15 - 10 * thickness,
        "pressure": 5e5 + 1e5 * thickness,
        "atmosphere": np.full(viscosity.shape, STANDARD_ATMOSPHERE),
        "density": 1000 + 30 * thickness,
        "kinematic_viscosity": viscosity,
    }


def _gas(viscosity: Array) -> dict[str, Array]:
    """Rows of something like air, whose pressure sets its kinematic viscosity."""
    density, constant = 1.85e-5 / viscosity, np.ones(viscosity.shape)
    return {
        "temperature": 298.15 * constant,
        "pressure": 287.05 * 298.15 * density,
        "atmosphere": STANDARD_ATMOSPHERE * constant,
        "density": density,
        "kinematic_viscosity": viscosity,
        "speed_of_sound": 346.1 * constant,
        "base_density": 1.293 * constant,
    }


def _further(part: MeterModel | FluidCorrelation, rows: int) -> dict[str, Array]:
    """A part's own inputs, varied in the middle of its limits on them, or else about 0.3."""
    trials = {}
    for name in (name for name in declared(part).inputs if name not in CONDITIONS):
        limit = next((each for each in part.limits if each.quantity == name), Limit(name, 0.0, 0.6))
        low = limit.low if np.isfinite(limit.low) else limit.high - abs(limit.high) - 1
        high = limit.high if np.isfinite(limit.high) else low + abs(low) + 1
        trials[FURTHER + name] = low + (high - low) * np.resize([0.4, 0.5, 0.6, 0.45, 0.55], rows)
    return trials


def conditions_for(model: MeterModel, viscosity: Array) -> dict[str, Array]:
    """Trial rows of a liquid, or of a gas for a model that has no answer in a liquid."""
    flow = np.full(viscosity.shape, np.sqrt(np.prod(model.example_flows)))
    trials = [fluid(viscosity) | _further(model, viscosity.size) for fluid in (liquid, _gas)]
    for trial in trials:
        with suppress(Exception), np.errstate(all="ignore"):  # the checks say what a model that fails in both raised
            if np.isfinite(model.respond(flow.copy(), fluid_of(copied(trial)))).any():
                return trial
    return trials[0]


def trial_flows(model: MeterModel, count: int) -> Array:
    """Flows that rise over the model's `example_flows`, from the reverse direction if it has one."""
    if not declared(model).bidirectional:
        return np.geomspace(*model.example_flows, count)
    forward = np.geomspace(*model.example_flows, count // 2)
    return np.concatenate([-forward[::-1], forward])


@attrs.frozen
class Probe:
    """One method, with rows to call it on. The first input is the one that its result must depend on."""

    method: str
    inputs: Inputs
    call: Callable[[Any, Inputs], Mapping[str, Any]]
    main: bool = True  # its results must be finite on these rows, and blank for a blank


@attrs.define
class Subject:
    """A class, its example and its probes."""

    cls: type[Component]
    catalog: Catalog

    @cached_property
    def example(self) -> Any:
        """The plugin's own example."""
        try:
            instance = self.cls.example()
        except InputError as error:
            raise ConformanceError(f"example() fails: {error}") from error
        except TypeError as error:
            raise ConformanceError(
                f"example() fails ({error}). Add to {self.cls.__name__}: @classmethod def example(cls): "
                "return cls(...), with realistic parameters in SI."
            ) from error
        require(isinstance(instance, self.cls), f"example() must return an instance of {self.cls.__name__}.")
        limits = getattr(instance, "limits", ()) if isinstance(instance, ColumnReader) else ()
        require(
            isinstance(limits, Iterable) and all(isinstance(each, Limit) for each in limits),
            'limits must be a tuple of Limit. A single one needs a comma: limits = (Limit("name", low, high),).',
        )
        for each in limits:
            require(
                all(np.asarray(end).dtype.kind in "fiu" for end in (each.low, each.high)) and each.low <= each.high,
                f"the limit on {each.quantity} runs from {each.low!r} to {each.high!r}. Give two numbers in SI, the "
                "lower first, and leave out an end that is open.",
            )
        return instance

    @cached_property
    def probes(self) -> list[Probe]:
        """Every method that works row by row."""
        if isinstance(self.example, FluidCorrelation):
            return _correlation_probes(self.example)
        if isinstance(self.example, MeterModel):
            return _model_probes(self.example)
        return _representation_probes(self.example)

    def run(self, probe: Probe, inputs: Inputs | None = None, instance: Any = None) -> Mapping[str, Any]:
        """Call a probe on copies of its inputs, or of others."""
        with np.errstate(all="ignore"):  # each thread has its own setting
            return probe.call(instance or self.example, copied(probe.inputs if inputs is None else inputs))


def copied(inputs: Inputs) -> dict[str, Array]:
    """Inputs that a careless method may write to."""
    return {name: np.array(values) for name, values in inputs.items()}


def masks_of(flags: Any) -> dict[str, Any]:
    """What a part's `flags` returned, by name."""
    require(
        isinstance(flags, Mapping) and all(isinstance(flag, Flag) for flag in flags),
        "flags() must return a dict of Flag and mask, such as {Flag(name, meaning, effect): mask}.",
    )
    for fault in map(misspelt, flags):
        require(not fault, fault)
    return {flag.name: mask for flag, mask in flags.items()}


def correlated(subject: Subject) -> FluidState:
    """The trial rows of a correlation, holding all that it gives for them."""
    parts: dict[str, Any] = {probe.method: subject.example for probe in subject.probes}
    return whole_state(Fluid(**parts), as_columns(copied(subject.probes[0].inputs)), extrapolate=True)[0]


def _representation_probes(representation: Representation) -> list[Probe]:
    conditions, flow = liquid(MIXED), np.geomspace(1e-4, 1e-3, ROWS)
    runs = {"frequency": 1e6 * flow * np.linspace(0.98, 1, ROWS), "flow": flow, **conditions}

    def to_axes(it: Representation, values: Inputs) -> dict[str, Array]:
        x, y = it.to_axes(values["flow"], values["frequency"], fluid_of(values))
        return {"x": x, "y": y}

    def from_axes(it: Representation, values: Inputs) -> dict[str, Array]:
        flow, frequency = it.from_axes(values["x"], values["y"], fluid_of(values))
        return {"flow": flow, "frequency": frequency}

    points = to_axes(representation, copied(runs)) | conditions
    return [Probe("to_axes", runs, to_axes, False), Probe("from_axes", points, from_axes, False)]


def _model_probes(model: MeterModel) -> list[Probe]:
    conditions = conditions_for(model, MIXED)
    flows = {"flow": trial_flows(model, ROWS), **conditions}
    signal = model.respond(flows["flow"].copy(), fluid_of(copied(flows)))
    require(
        np.shape(signal) == (ROWS,), f"respond() gave shape {np.shape(signal)} for {ROWS} rows. Give one value a row."
    )
    both = {**flows, "signal": signal}

    def point(values: Inputs) -> tuple[Array, Array, FluidState]:
        return values["flow"], values["signal"], fluid_of(values)

    probes = [
        Probe("respond", flows, lambda it, v: {"signal": it.respond(v["flow"], fluid_of(v))}),
        Probe("invert", {"signal": signal, **conditions}, lambda it, v: {"flow": it.invert(v["signal"], fluid_of(v))}),
        Probe("position", both, lambda it, v: {"position": it.position(*point(v))}, False),
        Probe("outputs", both, lambda it, v: dict(it.outputs(*point(v))), False),
        Probe("flags", both, lambda it, v: masks_of(it.flags(*point(v))), False),
    ]
    if names := makers(model):
        outputs = model.outputs(*point(copied(both)))
        # Readings that the model cannot give are made up: they show how rows are treated, whatever they mean.
        made_up = {name: np.linspace(1.0, 1.5, ROWS) + index for index, name in enumerate(names)}
        readings = {name: np.broadcast_to(outputs.get(name, made_up[name]), ROWS) for name in names}
        if model.signal_from(copied(readings)) is not None:
            probes.append(Probe("signal_from", readings, lambda it, v: {"signal": it.signal_from(v)}, False))
    return probes


def _correlation_probes(correlation: FluidCorrelation) -> list[Probe]:
    """Those of the two properties that it gives, near room conditions if its limits allow."""
    conditions = {}
    for name, (low, high) in {"temperature": (283.15, 313.15), "pressure": (1.1e5, 5e5)}.items():
        for limit in (each for each in correlation.limits if each.quantity == name):
            inside = max(low, limit.low), min(high, limit.high)
            low, high = (
                inside if inside[0] < inside[1] else (max(limit.low, limit.high / 2), min(limit.high, 2 * limit.low))
            )
        conditions[name] = np.linspace(low, high, ROWS)
    conditions["atmosphere"] = np.full(ROWS, STANDARD_ATMOSPHERE)
    conditions |= _further(correlation, ROWS)

    def density(it: FluidCorrelation, values: Inputs) -> dict[str, Any]:
        found = it.density(fluid_of(values))
        return {"density": found.value if isinstance(found, Density) else found}

    probes = [
        Probe("density", conditions, density),
        Probe(
            "viscosity",
            {**conditions, "density": np.linspace(850, 830, ROWS)},
            lambda it, v: {"viscosity": it.viscosity(fluid_of(v))},
        ),
    ]
    return [
        probe
        for probe in probes
        if getattr(type(correlation), probe.method) is not getattr(FluidCorrelation, probe.method)
    ]
