"""One block of rows, from columns through fluid, body and model to results."""

from collections.abc import Mapping

import numpy as np

from meterlab.errors import MissingColumnError, blamed
from meterlab.metering.calibrated.record import envelope_of
from meterlab.metering.fluid import Factors, known_properties, resolve, with_base
from meterlab.metering.installation import Installation, cutoffs_of, inputs_of, rating_of
from meterlab.metering.point import Point, as_measured
from meterlab.metering.screening import Raised, culprit, negative, out_of_range, per_row
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import declared
from meterlab.spec.declarations import unit_of
from meterlab.spec.flags import Flag
from meterlab.spec.fluid import FluidState
from meterlab.spec.glossary import FLOWS, MEASURED
from meterlab.spec.model import BESIDE_STEP, MeterModel
from meterlab.spec.signal import signal_of
from meterlab.tables.given import Columns

STOPPED = Flag("stopped", "there is no flow")
NO_SOLUTION = Flag("no_solution", "the model has no answer for this row", "blank")
AT_STEP = Flag("at_step", "the signal lies in a jump of the model's response, so the flow is not unique")
BELOW_RANGE = Flag("below_range", "below the meter's calibrated range", "range")
ABOVE_RANGE = Flag("above_range", "above the meter's calibrated range", "range")
SIGNAL_SHIFT = "signal_shift"  # among the what-if factors, the one that is added: to a signal made of readings


def is_stopped(flag: Flag) -> bool:
    """Whether a flag only says that nothing flows. With several meters, its name has a meter's in front."""
    return flag.name.rpartition(".")[2] == STOPPED.name


def reduce_block(
    meter: Installation, columns: Columns, raised: Raised, *, terms: bool = False, factors: Factors | None = None
) -> dict[str, Array]:
    """Signal to flow."""
    return reduce_point(meter, columns, raised, terms=terms, factors=factors)[0]


def reduce_point(
    meter: Installation, columns: Columns, raised: Raised, *, terms: bool = False, factors: Factors | None = None
) -> tuple[dict[str, Array], Point]:
    """Signal to flow, with the operating points on the way."""
    factors, name = factors or {}, meter.model.signal
    point, stopped = invert(meter, columns, raised, factors)
    with blamed(culprit(meter.model, meter.plugin)):
        flow = raised.explain_blanks(NO_SOLUTION, _judged(point, point.flow, columns, raised, stopped))
        flows = point.flows(flow, factors)
        described = _described(point, flow, point.signal, terms)
    made = {} if name in columns else {name: point.reading}
    return made | _at_rest(flows, stopped, raised) | described, point


def bare_flows(meter: Installation, columns: Columns, factors: Factors, state: FluidState | None) -> dict[str, Array]:
    """The flows alone, whatever the meter's range and flags. `state` is the fluid, if that is known already."""
    raised = Raised(len(next(iter(columns.values()))), extrapolate=True)
    point, stopped = _operating(meter, columns, raised, factors, state)
    with blamed(culprit(meter.model, meter.plugin)):
        return _at_rest(point.flows(point.flow, factors), stopped, raised)


def predict_block(meter: Installation, columns: Columns, raised: Raised) -> dict[str, Array]:
    """Any kind of flow to signal."""
    model = meter.model
    columns = raised.screen(columns, signed=(*inputs_of(meter), *(FLOWS if declared(model).bidirectional else ())))
    state = fluid_state(meter, columns, raised, {})
    seen, swell = through_body(meter, state, {})
    given = next(name for name in FLOWS if name in columns)
    flow, stopped = _moving(columns[given], raised, signal_of(model).zero_at_rest)
    flow = as_measured(flow, given, declared(model).measures, state)
    seen_flow = flow if swell is None else flow / swell
    with blamed(culprit(model, meter.plugin)):
        signal = per_row(model.respond(_guarded(seen_flow), seen), raised.rows)
        point = Point(meter, state, seen, flow, seen_flow, signal, signal)
        signal = np.where(np.isnan(flow), np.nan, signal)
        signal = raised.explain_blanks(NO_SOLUTION, _judged(point, signal, columns, raised, stopped))
        shown = FLOWS if meter.fluid and meter.fluid.base else MEASURED
        flows = {name: values for name, values in point.flows(flow, {}).items() if name in shown and name != given}
        described = _described(point, flow, signal, terms=True)
    return _at_rest({model.signal: signal} | flows, stopped, raised) | described


def invert(meter: Installation, columns: Columns, raised: Raised, factors: Factors) -> tuple[Point, Mask | None]:
    """The operating points behind a block of signals, before any range is applied, and the rows at rest."""
    model, (point, stopped) = meter.model, _operating(meter, columns, raised, factors, None)
    with blamed(culprit(model, meter.plugin)):
        for step in model.steps(point.seen):
            at = np.broadcast_to(step, point.signal.shape)
            before, after = (model.respond(at * (1 + side), point.seen) for side in (-BESIDE_STEP, BESIDE_STEP))
            raised.add(AT_STEP, (point.signal - before) * (point.signal - after) < 0)
    return point, stopped


def _operating(
    meter: Installation, columns: Columns, raised: Raised, factors: Factors, state: FluidState | None
) -> tuple[Point, Mask | None]:
    model, plain = meter.model, signal_of(meter.model).zero_at_rest
    columns = raised.screen(columns, signed=(*inputs_of(meter), *signed_readings(model)))
    state = state or fluid_state(meter, columns, raised, factors)
    seen, swell = through_body(meter, state, factors)
    with blamed(culprit(model, meter.plugin)):
        reading = columns[model.signal] if model.signal in columns else _made_signal(model, columns, raised, factors)
        signal, stopped = _moving(reading, raised, plain)
        seen_flow = per_row(model.invert(_guarded(signal), seen), raised.rows)
        if seen_flow.size and not (seen_flow.min() > 0 and signal.min() > -np.inf):
            seen_flow = np.where(
                ((seen_flow >= 0) | declared(model).bidirectional) & ~np.isnan(signal), seen_flow, np.nan
            )
        if not plain and (still := _still(meter, seen_flow, signal, seen)).any():
            raised.add(STOPPED, still)
            seen_flow, signal, stopped = np.where(still, np.nan, seen_flow), np.where(still, np.nan, signal), still
    flow = seen_flow if swell is None else seen_flow * swell
    for name in MEASURED:  # a factor on either is a factor on both
        flow = flow * factors[name] if name in factors else flow
    return Point(meter, state, seen, flow, seen_flow, signal, reading), stopped


def signed_readings(model: MeterModel | type[MeterModel]) -> list[str]:
    """Those of a model's signal and fit columns that may be below zero."""
    signal = signal_of(model)
    positive = signal.unit if signal.zero_at_rest and not declared(model).bidirectional else None
    return [name for name in (model.signal, *model.fit_columns) if unit_of(model, name) != positive]


def fluid_state(meter: Installation, columns: Columns, raised: Raised, factors: Factors) -> FluidState:
    """The fluid in a block of screened rows. A meter of mass does without a fluid whose conditions are not given."""
    inputs = declared(meter.model).inputs
    if declared(meter.model).measures != "mass_flow":
        return resolve(meter.fluid, columns, raised, factors, inputs)
    try:
        state = resolve(meter.fluid, columns, raised, factors, inputs)
    except MissingColumnError as error:
        state = resolve(None, columns, raised, factors, tuple(inputs_of(meter)))
        state = with_base(meter.fluid, state, raised.rows)
        if not state.knows("density"):
            raised.notes.append(f"No {error.column} is given, so the density and the volume flow are unknown.")
    if "density" in factors and "density" not in columns and state.base_density is not None:
        return state.replace(base_density=state.base_density * factors["density"])  # both rest on one sample
    return state


def through_body(meter: Installation, state: FluidState, factors: Factors) -> tuple[FluidState, Array | float | None]:
    """The fluid as the model sees it, and the factor by which the body swells its flow."""
    if meter.body is None:
        return state, None
    seen, swell = meter.body.seen(state)
    if "seen_viscosity" in factors and seen.knows("kinematic_viscosity"):
        seen = seen.replace(kinematic_viscosity=seen.kinematic_viscosity * factors["seen_viscosity"])
    return seen, swell


def _made_signal(model: MeterModel, columns: Columns, raised: Raised, factors: Factors) -> Array:
    """The signal that several readings make."""
    made = model.signal_from({name: _guarded(values) for name, values in columns.items()})
    if made is None:
        raise MissingColumnError(model.signal)
    signal = per_row(made, raised.rows) + factors.get(SIGNAL_SHIFT, 0.0)
    signal = np.where(np.isfinite(signal), signal, np.nan)
    if model.signal in signed_readings(model):
        return signal
    return raised.apply({negative(model.signal): signal < 0}, signal)


def _still(meter: Installation, flow: Array, signal: Array, fluid: FluidState) -> Mask:
    """The rows at rest, where the signal then need not be zero: it is that of no flow, or short of the cut-off's."""
    model = meter.model
    if least := cutoffs_of(meter).get(declared(model).measures):
        if declared(model).bidirectional:
            return np.abs(flow) < least
        edge, above = (model.respond(np.full(signal.shape, each), fluid) for each in (least, 2 * least))
        short: Mask = (signal - edge) * (above - edge) < 0
        return short
    still = ~(np.abs(flow) > 1e-6 * model.example_flows[0]) & ~np.isnan(signal)
    if still.any():
        still &= np.isclose(signal, model.respond(np.zeros(signal.shape), fluid), rtol=1e-12, atol=0)
    return still


def _guarded(values: Array) -> Array:
    """A view that a plugin cannot write to."""
    view = values.view()
    view.flags.writeable = False
    return view


def _moving(values: Array, raised: Raised, zero_is_rest: bool) -> tuple[Array, Mask | None]:
    """The values with NaN for the rows at rest, which the model is spared, and those rows."""
    stopped = values == 0
    if not (zero_is_rest and stopped.any()):
        return values, None
    raised.add(STOPPED, stopped)
    return np.where(stopped, np.nan, values), stopped


def _judged(point: Point, result: Array, columns: Columns, raised: Raised, stopped: Mask | None) -> Array:
    """The result, after the meter's range and the model's flags."""
    meter = point.meter
    for limit in meter.limits:
        values = point.quantity(limit.quantity, of_user=limit in meter.range)
        if limit.quantity == meter.model.axis.name:
            below, above = limit.outside(values)
            result = raised.apply({BELOW_RANGE: below, ABOVE_RANGE: above}, result)
        else:
            result = raised.apply(out_of_range(limit, values, "the meter"), result)
    flags: Mapping[Flag, Mask] = meter.model.flags(point.seen_flow, point.signal, point.seen)
    if envelope := envelope_of(meter.calibration):
        untested = envelope.flags(meter.model, point.seen_flow, point.signal, point.seen)
        for flag, rows in (*raised.items(), *flags.items()):  # one cause, one flag
            if flag.effect != "doubt":
                untested = {each: mask & np.logical_not(rows) for each, mask in untested.items()}
        flags = {**flags, **untested}
    if stopped is not None:
        flags = {flag: mask & ~stopped for flag, mask in flags.items()}
    if (rating := rating_of(meter)) and "pressure" in columns:
        rating.check(point.quantity("volume_flow", of_user=True), point.state, raised)
    return raised.apply(flags, result)


def _described(point: Point, flow: Array, signal: Array, terms: bool) -> dict[str, Array]:
    """The columns that stand beside the result. Those of the model are blank where it is."""
    kind = signal_of(point.meter.model)
    described = known_properties(point.state, ("density", "kinematic_viscosity"))
    if kind.factor:
        described[kind.factor.name] = kind.factor_at(flow, signal)
    own = point.own_columns(terms)
    blank = np.isnan(flow if signal is point.signal else signal)
    if own and blank.any():
        own = {name: np.where(blank, np.nan, values) for name, values in own.items()}
    return described | {name: values for name, values in own.items() if name not in described}


def _at_rest(results: dict[str, Array], stopped: Mask | None, raised: Raised) -> dict[str, Array]:
    """Zero for the rows at rest, whose NaN was no failure."""
    if stopped is None:
        return results
    raised.add(NO_SOLUTION, raised.pop(NO_SOLUTION, False) & ~stopped)
    return {name: np.where(stopped, 0.0, values) for name, values in results.items()}
