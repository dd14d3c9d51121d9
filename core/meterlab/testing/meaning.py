"""Checks of what a plugin's numbers mean: units, a rising response, round trips and the fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from meterlab.calibration.fitting import Recipe, agrees, calibrate
from meterlab.calibration.runs import RunSet
from meterlab.calibration.runs_columns import runs_request
from meterlab.calibration.runs_reading import given_runs
from meterlab.errors import InputError
from meterlab.metering.calibrated.record import CalibrationRecord, Origin
from meterlab.metering.fluid import QUANTITIES
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import declared
from meterlab.spec.declarations import input_units
from meterlab.spec.fluid import FluidCorrelation, FluidState
from meterlab.spec.glossary import PASSED_ON, READ_OUT, UNITS
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import held, look_up, parameters_of
from meterlab.spec.representation import Representation
from meterlab.testing.rows import reloaded
from meterlab.testing.subject import (
    ConformanceError,
    Subject,
    as_columns,
    conditions_for,
    correlated,
    fluid_of,
    liquid,
    masks_of,
    require,
    trial_flows,
)
from meterlab.units.grammar import meanings, tidy

_VISCOSITIES = (1e-6, 3e-6, 1e-5)
_ICE = 273.15
_ROUND_TRIP, _CURVE, _RECOVERED = 1e-9, 2e-3, 1e-4


def _parameter_units(instance: Any) -> Iterator[tuple[str, str]]:
    for known, value, unit in held(instance):
        yield from _parameter_units(value) if known.is_group else [(known.name, unit)]


def _is_si(unit: str) -> bool:
    if unit in ("", "%"):
        return True
    sizes = [each.size for each in meanings(tidy(unit.removeprefix("base_")), any_case=False, rare=True)]
    return not unit.startswith("deg") and bool(sizes) and bool(np.isclose(sizes[0], 1.0))


def _signal_is_named(model: MeterModel, known: list[str]) -> None:
    """A unit that belongs to nothing, in a model that names no signal and has no outputs, was meant for its signal."""
    own = {name for cls in type(model).__mro__ if cls is not MeterModel for name in vars(cls)}
    for name in () if own & {"signal", "outputs"} else declared(model).units:
        require(
            name in (*known, *model.fit_columns),
            f'units names {name}, which nothing uses, and the signal is left as "{model.signal}". If {name} is the '
            f'reading, add signal = "{name}". If not, take it out of units.',
        )


def units(subject: Subject) -> None:
    """Every parameter, signal, axis and output has a declared SI unit, and the limits and flags make sense."""
    instance = subject.example
    stated = dict(_parameter_units(instance))
    known = [name for name, value in vars(FluidState).items() if isinstance(value, property)]
    if isinstance(instance, Representation):
        stated |= {axis.name: axis.unit for axis in (instance.x_axis, instance.y_axis)}
    else:
        known += declared(instance).inputs
        stated |= input_units([instance])
    if isinstance(instance, MeterModel):
        stated |= {**declared(instance).units, instance.axis.name: instance.axis.unit}
        outputs = subject.run(next(probe for probe in subject.probes if probe.method == "outputs"))
        known += [*outputs, instance.axis.name, instance.signal, "volume_flow", "mass_flow"]
        for name in outputs:
            require(
                name in stated or name in UNITS,
                f'the output {name} has no unit. Add it: units = {{"{name}": "..."}}.',
            )
        _signal_is_named(instance, known)
        for name in instance.losses:
            require(name in outputs, f"{name} is in losses, and outputs() does not give it. Add it there.")
        for name, unit in declared(instance).units.items():
            require(
                name in READ_OUT or UNITS.get(name, unit) == unit,
                f'{name} is in "{UNITS.get(name)}" everywhere. Take it out of units.',
            )
    for name, unit in stated.items():
        require(
            _is_si(unit), f'{name} is stated in "{unit}", which is no SI unit. Use one such as "m", "Pa" or "m^3/s".'
        )
    known = [name for name in dict.fromkeys(known) if name != "inputs"]
    for limit in getattr(instance, "limits", ()):
        require(limit.quantity in known, f"a limit names {limit.quantity}. Name one of: {', '.join(known)}.")
        require(
            limit.quantity != "temperature" or not (-np.inf < limit.low < 0 or (limit.low == 0 and limit.high < _ICE)),
            f"the limit on temperature runs from {limit.low:g} to {limit.high:g}, which looks like °C or °F. Give it "
            "in kelvin, and leave out an end that is open.",
        )
    if isinstance(instance, FluidCorrelation):
        for quantity in (each for each in QUANTITIES if any(probe.method == each for probe in subject.probes)):
            masks_of(instance.flags(correlated(subject), quantity))


def _curves(model: MeterModel) -> Iterator[tuple[Any, FluidState, Any]]:
    """Close flows in each liquid, and the number of declared steps below each."""
    flow = trial_flows(model, 400)
    for viscosity in _VISCOSITIES:
        rows = conditions_for(model, np.full(1, viscosity))
        fluid = fluid_of({name: np.full(flow.size, values[0]) for name, values in rows.items()})
        yield flow.copy(), fluid, sum((flow >= step for step in model.steps(fluid)), np.zeros(flow.size))


def _either_way(model: MeterModel, flow: Array, falls: Mask) -> str:
    """Advice on the two usual causes of a response that falls."""
    if falls.all():
        return " For a reading that falls as flow rises, make its inverse the signal, with signal_from()."
    if declared(model).bidirectional and falls[flow[1:] < 0].all():
        return " Reverse flow needs its sign: write flow * np.abs(flow), not flow**2."
    return ""


def rising(subject: Subject) -> None:
    """The signal rises with flow, but for declared steps. A representation's x does."""
    instance = subject.example
    if isinstance(instance, Representation):
        flow = np.geomspace(1e-4, 1e-3, 50)
        x = instance.to_axes(flow, 1e6 * flow, fluid_of(liquid(np.full(flow.size, 2e-6))))[0]
        require(x[0] > 0 and (np.diff(x) > 0).all(), "x must be positive and rise with flow. Use its reciprocal, say.")
        return
    for flow, fluid, stretch in _curves(instance):
        falls = ~(np.diff(instance.respond(flow.copy(), fluid)) > 0) & (np.diff(stretch) == 0)
        require(
            not falls.any(),
            f"the signal does not rise with flow near {flow[np.argmax(falls)]:.3g} {declared(instance).flow_unit}, "
            "so a reading there has no one flow. Mend respond(), declare a jump in steps(), or narrow example_flows "
            "and state limits." + _either_way(instance, flow, falls),
        )


def round_trip(subject: Subject) -> None:
    """The inverse gives back the flow, except for a signal that a step makes ambiguous."""
    instance = subject.example
    if isinstance(instance, Representation):
        runs, back = subject.probes[0].inputs, subject.run(subject.probes[1])
        require(
            all(np.allclose(back[name], runs[name], rtol=_ROUND_TRIP, atol=0) for name in back),
            "from_axes() does not undo to_axes(). It must return the flow and then the frequency.",
        )
        return
    for flow, fluid, _ in _curves(instance):
        signal = instance.respond(flow.copy(), fluid)
        wrong = ~np.isclose(instance.invert(signal.copy(), fluid), flow, rtol=_ROUND_TRIP, atol=0)
        for step in instance.steps(fluid):
            before, after = (instance.respond(step * np.full(flow.size, side), fluid) for side in (1 - 1e-9, 1 + 1e-9))
            wrong &= (signal - before) * (signal - after) > 0
        require(
            not wrong.any(),
            f"invert() misses the flow near {flow[np.argmax(wrong)]:.3g} {declared(instance).flow_unit} by more "
            "than 1e-9. Make it agree with respond(), or delete it and use the core's.",
        )


def _settled(instance: Any) -> dict[str, Any]:
    """The parameters that no fit finds."""
    return {
        name: _settled(value) if known.is_group else value
        for name, known in parameters_of(type(instance)).items()
        if not known.fitted and (value := getattr(instance, name)) is not None
    }


def _calibrated(model: MeterModel, runs: RunSet) -> tuple[CalibrationRecord, dict[str, Any]]:
    """The fit, and what it was given.

    A model's own fit may refuse these runs for a parameter that only special runs can fix. It is then tried as a user
    would try it, with one such parameter given, so long as that leaves something to fit.
    """
    own = [name for name, known in parameters_of(type(model)).items() if known.fitted and known.start is None]
    own = [name for name in own if getattr(model, name) is not None]
    refusals = []
    for extra in ({}, *({name: getattr(model, name)} for name in own)):
        recipe = Recipe(model=type(model), given=_settled(model) | extra, plugin=Origin(name="under test"))
        try:
            calibration = calibrate(recipe, runs, judged=False)
        except InputError as error:
            refusals.append(error)
            continue
        if not extra or (calibration.fitted and len(own) > 1):
            return calibration, dict(recipe.given)
    raise refusals[0]


def _starts(model: MeterModel) -> str:
    """Advice on the starts of a fit that fails."""
    starts = [
        f"{known.name} starts at {known.start}, and is {value}"
        for known, value, _ in held(model)
        if known.start is not None
    ]
    return f" Try starts that are nearer to the example: {'; '.join(starts)}." if starts else ""


def fit(subject: Subject) -> None:
    """Fitted to its own example's runs, a model finds that example again. This proves the fit, not the physics."""
    model: MeterModel = subject.example
    flow = np.tile(trial_flows(model, 20), len(_VISCOSITIES))
    columns = conditions_for(model, np.repeat(_VISCOSITIES, 20))
    fluid = fluid_of(columns)
    signal = model.respond(flow.copy(), fluid)
    outputs = model.outputs(flow, signal, fluid)
    columns = as_columns(columns) | {name: outputs[name] for name in model.fit_columns if name in outputs}
    columns |= {declared(model).measures: flow, model.signal: signal}
    try:
        accepted = dict.fromkeys(PASSED_ON, "") | dict(runs_request([type(model)]).units)
        runs = given_runs(columns, accepted, {}, [type(model)], None)
        calibration, given = _calibrated(model, runs)
    except InputError as error:
        mend = " The suite takes fit_columns from outputs()." * (not set(model.fit_columns) <= outputs.keys())
        mend = mend or _starts(model)
        raise ConformanceError(f"the fit fails on the example's own runs: {error}{mend}") from error
    for name, value in given.items():
        require(
            agrees(value, getattr(calibration.model, name)), f"fit() changes {name}, which was given. Hold it fixed."
        )
    miss = np.abs(reloaded(subject, calibration.model).respond(flow.copy(), fluid) / signal - 1).max()
    require(
        miss < _CURVE,
        f"the fitted model misses its example by {100 * miss:.2g} %. Mend fit(), or choose better starts.",
    )
    if type(model).fit.__func__ is MeterModel.fit.__func__:  # type: ignore[attr-defined]
        for label, value in calibration.values.items():
            true = look_up(model, label)[0]
            require(
                abs(value - true) <= _RECOVERED * abs(true) or not true,
                f"the fit gives {label} = {value:.6g}, and the example has {true:.6g}. Choose a better start.",
            )
