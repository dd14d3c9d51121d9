"""Whole tables of readings into flow, and of flows into signal."""

from collections.abc import Mapping

import attrs
from numpy.typing import ArrayLike

from meterlab.errors import InputError, MissingColumnError
from meterlab.metering.calibrated.record import standing_notes
from meterlab.metering.cavitation import NO_PRESSURE
from meterlab.metering.chain import predict_block, reduce_point
from meterlab.metering.fluid import ATMOSPHERIC, pressure_notes, whole_state
from meterlab.metering.installation import Installation, rating_of
from meterlab.metering.point import NO_BASE, own_units
from meterlab.metering.readings import (
    condition_columns,
    cut_off,
    has_signal,
    makers,
    meter_columns,
    predict_columns,
    suited,
)
from meterlab.metering.screening import Raised, evaluate, unreadable
from meterlab.metering.uncertainty.expansion import expanded
from meterlab.metering.uncertainty.influences import COUNT, influences
from meterlab.metering.uncertainty.nominal import Nominal
from meterlab.metering.wants import wants_explained
from meterlab.numerics.arrays import Array
from meterlab.spec.fluid import FluidState
from meterlab.spec.glossary import FLOWS
from meterlab.spec.signal import signal_of
from meterlab.spec.table import Table
from meterlab.tables.given import Columns, gather


def reduce_rows(
    meter: Installation,
    columns: Columns,
    *,
    uncertainty: bool,
    terms: bool,
    derived: Table | None = None,
    components: bool = False,
) -> Table:
    """Gathered readings into flow.

    `derived` holds a signal that was worked out from counts, its flags, and perhaps the standard uncertainty that
    counting leaves in each row, as the column `COUNT`. `components` keeps what `split_components` takes out.
    """
    meter = suited(meter, columns)
    signal = signal_of(meter.model)
    columns = {**columns, signal.name: derived[signal.name]} if derived else cut_off(meter, columns)
    columns = _used(meter, columns)
    if derived and COUNT in derived and uncertainty:
        columns[COUNT] = derived[COUNT]
    sources, notes = influences(meter, columns) if uncertainty else ([], ())

    def block(part: Columns, raised: Raised) -> Columns:
        counting = part.get(COUNT)
        part = {name: values for name, values in part.items() if name != COUNT}
        results, point = reduce_point(meter, part, raised, terms=terms)
        if derived:  # its own flags say why a signal is blank
            raised.pop(unreadable(signal.name), None)
        if not uncertainty:
            return results
        return expanded(Nominal(meter, part, results, point.state, counting), sources, raised, components)

    with wants_explained(meter):
        found = evaluate(block, columns, meter.extrapolate)
    if derived and derived.flags and found.flags:
        shown = {name: values for name, values in derived.columns.items() if name != COUNT}
        found = attrs.evolve(found, columns=shown | found.columns, flags=found.flags | derived.flags)
    return _table(meter, found, columns, notes)


def _used(meter: Installation, columns: Columns) -> dict[str, Array]:
    """The conditions, with the signal or else the readings that make it."""
    model, signal = meter.model, signal_of(meter.model)
    if not has_signal(meter, columns):
        lacking = [name for name in makers(model) if name not in columns]
        if len(lacking) < len(makers(model)):
            raise MissingColumnError(lacking[0])
        made = f" So will {' and '.join(lacking)} together." * bool(lacking)
        counted = " Pulse counts will also do: pulses or pulse_total, with time." * signal.pulsed
        raise InputError(f"{MissingColumnError(signal.name)}{counted}{made}")
    wanted = (*condition_columns(meter), *([signal.name] if signal.name in columns else makers(model)))
    return {name: values for name, values in columns.items() if name in wanted}


def predict_signal(meter: Installation, columns: Mapping[str, ArrayLike]) -> Table:
    """The signal, with the model's outputs, from any kind of flow."""
    gathered = gather(columns, predict_columns(meter), meter.at)
    given = [name for name in FLOWS if name in gathered]
    if len(given) > 1:
        raise InputError(f"both {given[0]} and {given[1]} are given. Give one.")
    if not given:
        raise InputError(f"mass_flow or {MissingColumnError('volume_flow')}")
    if given == ["base_volume_flow"] and not (meter.fluid and meter.fluid.base):
        raise InputError(NO_BASE)
    meter = suited(meter, given)
    with wants_explained(meter):
        found = evaluate(lambda part, raised: predict_block(meter, part, raised), gathered, meter.extrapolate)
    return _table(meter, found, gathered, (), predicted=True)


def state_of(meter: Installation, columns: Mapping[str, ArrayLike]) -> FluidState:
    """The fluid in the meter."""
    return whole_state(meter.fluid, gather(columns, condition_columns(meter), meter.at), meter.extrapolate)[0]


def _table(
    meter: Installation, found: Table, columns: Columns, notes: tuple[str, ...], predicted: bool = False
) -> Table:
    if meter.body and "pressure" in meter.body.reference and "pressure" not in columns:
        notes = (ATMOSPHERIC, *notes)
    else:
        notes = (*pressure_notes(meter.fluid, columns, found.get("density") if predicted else None), *notes)
    if rating_of(meter) and "pressure" not in columns:
        notes += (NO_PRESSURE,)
    if meter.calibration:
        notes += standing_notes(meter.calibration)
    notes = tuple(dict.fromkeys((*meter.notes, *notes, *found.notes)))
    kept = {name: values for name, values in found.columns.items() if name not in columns or name == meter.model.signal}
    return Table(kept, units=own_units(meter.model), flags=found.flags, notes=notes)


def one_point(meter: Installation, point: Mapping[str, ArrayLike]) -> tuple[Installation, Columns]:
    """The columns of a single reading, and the meter in the form that reads them."""
    uncounted = meter_columns(meter).keys() - {*signal_of(meter.model).counts, "time"}
    gathered = gather(point, uncounted, meter.at)
    meter = suited(meter, gathered)
    if not has_signal(meter, gathered) and not gathered.keys() & set(makers(meter.model)):
        raise MissingColumnError(meter.model.signal)
    columns = _used(meter, cut_off(meter, gathered))
    if (rows := len(next(iter(columns.values())))) != 1:
        raise InputError(f"this works on one point, and there are {rows} rows. Give each value with --at.")
    return meter, columns
