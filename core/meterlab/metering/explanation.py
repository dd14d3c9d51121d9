"""One point, step by step, with what each correction does to mass flow (SAE ARP4990 section 7)."""

from collections.abc import Iterator

import numpy as np

from meterlab.errors import blamed
from meterlab.metering.chain import invert, reduce_block
from meterlab.metering.fluid import QUANTITIES, Factors, correlation_for
from meterlab.metering.installation import Installation, inputs_of
from meterlab.metering.point import Point, own_units
from meterlab.metering.readings import makers
from meterlab.metering.screening import Raised, culprit
from meterlab.spec.component import Step, declared
from meterlab.spec.declarations import unit_of
from meterlab.spec.glossary import UNITS
from meterlab.spec.signal import signal_of
from meterlab.spec.table import Table
from meterlab.tables.given import Columns

_STANDARD = "ARP4990"
Undoable = tuple[Step, Factors]  # a step, and the factors that take its correction out again


def explain(meter: Installation, columns: Columns) -> Table:
    """The steps as rows: `value` is in SI, and `unit` names its unit."""
    with np.errstate(all="ignore"):
        results = reduce_block(meter, columns, Raised(1, meter.extrapolate))
        point, _ = invert(meter, columns, Raised(1, meter.extrapolate), {})
        steps = [*_fluid_steps(point, columns), *_meter_steps(point, columns)]
        steps += _result_steps(point, results, any(step.source.startswith(_STANDARD) for step, _ in steps))
        if np.isnan(results[declared(meter.model).measures][0]):
            steps = list(_fluid_steps(point, columns))  # what lies beyond the range is not shown by this door either
        effects = [_effect(meter, columns, results, undo) for _, undo in steps]
    return Table(
        {
            "step": [step.name for step, _ in steps],
            "value": [float(np.ravel(step.value)[0]) for step, _ in steps],
            "unit": [step.unit for step, _ in steps],
            "source": [step.source for step, _ in steps],
            "effect": effects,
        },
        units={"effect": "%"},
        title="Steps, and the effect of each correction on mass flow",
    )


def _undoable(step: Step) -> Undoable:
    return step, {step.scales: 1 / np.asarray(step.value, dtype=np.float64)} if step.scales else {}


def _fluid_steps(point: Point, columns: Columns) -> Iterator[Undoable]:
    fluid, state = point.meter.fluid, point.state
    for name in ("temperature", "pressure", "atmosphere"):
        if state.knows(name) and (fluid or name in columns):
            yield Step(name, getattr(state, name), UNITS[name], "given" if name in columns else "assumed"), {}
    for name, unit in inputs_of(point.meter).items():
        if name in columns:
            yield Step(name.replace("_", " "), columns[name], unit, "given"), {}
    for quantity, name in QUANTITIES.items():
        correlation = correlation_for(fluid, quantity, columns) if state.knows(name) else None
        steps: list[Step] = []
        if fluid and correlation:
            with blamed(culprit(correlation, fluid.plugins.get(quantity, ""))):
                steps = list(correlation.explain(state, quantity))
        if state.knows(name) and not (steps and np.allclose(steps[-1].value, getattr(state, name), 1e-12, 0)):
            source = correlation.name if correlation else "given"
            steps.append(Step(name.replace("_", " "), getattr(state, name), UNITS[name], source))
        yield from map(_undoable, steps)


def _meter_steps(point: Point, columns: Columns) -> Iterator[Undoable]:
    meter, model = point.meter, point.meter.model
    units, given = {**UNITS, **own_units(model)}, model.signal in columns
    for name in () if given else makers(model):
        yield Step(name.replace("_", " "), columns[name], unit_of(model, name), "given"), {}
    yield Step(model.signal.replace("_", " "), point.reading, units[model.signal], "given" if given else model.name), {}
    if meter.body:
        yield from meter.body.explain(point.state)
    with blamed(culprit(model, meter.plugin)):
        steps = list(model.explain(point.seen_flow, point.signal, point.seen))
        if not steps:
            own = point.own_columns(terms=True)
            steps = [Step(name, value, units.get(name, ""), model.name) for name, value in own.items()]
    yield from map(_undoable, steps)


def _result_steps(point: Point, results: Columns, standard: bool) -> Iterator[Undoable]:
    """They cite the `standard` only where the fluid, the body or the model has followed it."""
    model, state = point.meter.model, point.state
    signal = signal_of(model)
    standard = standard and signal.pulses_per_volume
    if factor := signal.factor:
        name = "operating K-factor Kop" if standard else factor.name.replace("_", " ").replace("k f", "K-f")
        yield Step(name, results[factor.name], factor.unit, "ARP4990 Eq. 45" if standard else model.name), {}
    if point.meter.fluid and point.meter.fluid.base and state.base_density is not None:
        yield Step("base density", state.base_density, UNITS["density"], "the fluid at its base conditions"), {}
    own = "frequency / K-factor" if signal.pulsed else model.name
    volume = ("volume_flow", "volume flow", "ARP4990 Eq. 37" if standard else own)
    mass = ("mass_flow", "mass flow", "ARP4990 Eq. 4" if standard else "volume flow × density")
    base = ("base_volume_flow", "volume flow at base conditions", "mass flow / base density")
    steps = [volume, base, mass]
    if declared(model).measures == "mass_flow":
        steps = [(*mass[:2], own), (*volume[:2], "mass flow / density"), base]
    for column, name, source in steps:
        if column in results:
            yield Step(name, results[column], UNITS[column], source), {}
    if point.meter.fluid and point.meter.fluid.heating and "lhv_mass_flow" in results:
        yield from map(_undoable, point.meter.fluid.heating.explain(point.state))
        yield Step("LHV-corrected mass flow", results["lhv_mass_flow"], "kg/s", "ARP4990 Eq. 5"), {}


def _effect(meter: Installation, columns: Columns, results: Columns, undo: Factors) -> float:
    """How far, in percent, the result lies above what it would be without one correction."""
    if not undo:
        return np.nan
    name = "lhv_mass_flow" if "lhv_mass_flow" in undo else "mass_flow" if "mass_flow" in results else "volume_flow"
    without = reduce_block(meter, columns, Raised(1, extrapolate=True), factors=undo)
    return float(100 * (results[name] / without[name] - 1)[0])
