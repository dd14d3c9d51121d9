"""Calibration runs, read from files or given as columns, and made ready for a fit."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from meterlab.calibration.runs import SET_POINT, Models, RunSet, missing, rows_named
from meterlab.calibration.runs_columns import (
    CAUGHT,
    REGISTERED,
    VISCOSITIES,
    Working,
    gives_viscosity,
    own_columns,
    spare_amounts,
    with_duration,
)
from meterlab.errors import InputError, MissingColumnError, suggest
from meterlab.metering.calibrated.record import Source, simulated_notes
from meterlab.metering.chain import signed_readings
from meterlab.metering.fluid import (
    Fluid,
    correlated,
    fluid_columns,
    fluid_inputs,
    known_properties,
    pressure_notes,
    resolve,
    with_base,
)
from meterlab.metering.readings import without_spare_flow
from meterlab.metering.screening import Raised
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import declared
from meterlab.spec.declarations import input_units
from meterlab.spec.flags import Flag, Flags
from meterlab.spec.glossary import CONDITIONS, FLOWS, MEASURED, PASSED_ON
from meterlab.spec.signal import signal_of
from meterlab.tables.columns.headers import split_header, words
from meterlab.tables.faults import Fault, with_faults
from meterlab.tables.given import Columns, gather
from meterlab.tables.request import Feed

if TYPE_CHECKING:
    from meterlab.tables.reading import TableReader


@attrs.frozen(kw_only=True)
class _Given:
    """Runs as they came, and what came with them."""

    columns: Columns
    source: Source
    labels: Mapping[str, Any] = attrs.field(factory=dict)
    faults: Sequence[Fault] = ()
    stamped: bool = False  # the time is written as a clock's
    hint: str = ""
    numberless: Mask | None = None  # rows that are no runs, such as a footer
    fluid_named: bool = False  # for these runs, and not merely borrowed from their meter


def read_runs(
    reader: "TableReader",
    feed: Feed,
    models: Models,
    fluid: Fluid | None,
    labels: Sequence[str] = (),
    leave_out: Sequence[int] = (),
    fluid_named: bool = False,
) -> RunSet:
    """The runs in a file, with the text of the columns named in `labels`. `leave_out` counts data rows from 1."""
    headers = {}
    for name in set(labels) - {"file"} if not reader.find("file") else labels:
        if not (header := reader.find(name)):
            raise InputError(f'there is no column "{name}". {suggest(name, reader.headers)}')
        headers[name] = header
    for header in (each for each in reader.headers if "".join(words(split_header(each)[0])) == "setpoint"):
        headers.setdefault(SET_POINT, header)
    batches = list(reader.batches(feed.binding))
    refused = "".join(f" {note}" for note in feed.notes if note.startswith(feed.request.dispensable))
    hint = f" The file has: {', '.join(reader.headers)}.{refused}"
    if not feed.binding.sources:
        raise missing(models[0].signal, hint, models[0].signal)
    columns, faults, notes = feed.whole(reader, batches)
    time = feed.binding.sources.get("time")
    given = _Given(
        columns=_with_constants(columns, feed.request.units, feed.request.defaults, models),
        source=Source(file=reader.path.name, sha256=reader.digest()) if reader.in_memory else Source.of(reader.path),
        labels={name: np.concatenate([batch.labels(header) for batch in batches]) for name, header in headers.items()},
        faults=faults,
        stamped=bool(time and time.stamps and not time.stamps.minutes_first),
        hint=hint,
        numberless=np.concatenate([batch.numberless(feed.binding) for batch in batches]),
        fluid_named=fluid_named,
    )
    runs = _prepared(given, models, fluid, leave_out)
    return attrs.evolve(runs, paths=() if reader.in_memory else (reader.path,), notes=(*notes, *runs.notes))


def given_runs(
    columns: Mapping[str, Any],
    units: Mapping[str, str],
    constants: Mapping[str, float],
    models: Models,
    fluid: Fluid | None,
    leave_out: Sequence[int] = (),
) -> RunSet:
    """Runs given in SI from Python."""
    columns = _with_constants(columns, units, constants, models)
    digest = hashlib.sha256(b"".join(name.encode() + columns[name].tobytes() for name in sorted(columns)))
    return _prepared(
        _Given(columns=columns, source=Source(file="(arrays)", sha256=digest.hexdigest())), models, fluid, leave_out
    )


def _with_constants(
    columns: Mapping[str, Any], units: Mapping[str, str], at: Mapping[str, float], models: Models
) -> Columns:
    if gives_viscosity(columns, models):  # a column beats a constant
        at = {name: value for name, value in at.items() if name not in VISCOSITIES}
    return gather(columns, units, at)


def _prepared(given: _Given, models: Models, fluid: Fluid | None, leave_out: Sequence[int]) -> RunSet:
    """Work out the fluid, flow and signal of each run, and leave out, with a note, those that cannot be used."""
    file, own = given.source.file, own_columns(models)
    raised = Raised(next((len(column) for column in given.columns.values()), 0), extrapolate=False)
    unwanted = _unwanted(leave_out, raised.rows)
    columns, notes = with_duration(without_spare_flow(given.columns), given.stamped)
    spare = spare_amounts(columns, own | fluid_columns(fluid))
    checks = {name: columns[name] for name in (*_redundant(columns, models), *spare) if name not in own}
    read = given.columns.keys() - spare
    if fluid and gives_viscosity(columns, models):
        fluid = attrs.evolve(fluid, viscosity=None)
    with np.errstate(all="ignore"):
        used = {name: values for name, values in columns.items() if name not in checks}
        columns = raised.screen(used, signed=_signed(models, fluid))
        properties, lacking, said = _properties(fluid, columns, raised, given, models)
        work = Working.of({**columns, **properties}, models, fluid)
        if caught := work.measured_instead(checks, ~unwanted):
            return _by_amount(caught, given, models, fluid, leave_out)
    found = {name: v for name, v in work.columns.items() if name in (*own, *MEASURED, *properties, VISCOSITIES[0])}
    runs = RunSet(
        signal=signal_of(models[0]),
        columns={name: np.broadcast_to(values, raised.rows) for name, values in found.items()},
        labels={"file": np.full(raised.rows, file), "row": np.arange(1, raised.rows + 1), **given.labels},
        sources=(given.source,),
        lacking=lacking,
        inputs=tuple(input_units(models)),
        read=frozenset({*read, *(flow for amount, flow in (CAUGHT | REGISTERED).items() if amount in read)}),
        hint=given.hint,
    )
    signals = [signal_of(cls) for cls in models if not runs.wanting(cls)]
    if not signals:
        runs.of(
            runs.form_among([cls for cls in models if cls in declared(models[0]).forms] or models)
        )  # for its complaint
    for signal in signals:
        flow, size = runs.columns[signal.measures], runs.columns[signal.name]
        raised.add(
            Flag("stopped", "flow or signal is zero", "blank"), (flow == 0) | ((size == 0) & signal.zero_at_rest)
        )
        with np.errstate(all="ignore"):
            raised.explain_blanks(Flag("undefined", "a division by zero", "blank"), flow * size)
    asked = unwanted
    if given.numberless is not None and (words_only := given.numberless & ~asked).any():
        unwanted = asked | words_only
        notes.append(f"{file}: there is no number in {rows_named(words_only)}, so no run is read there.")
    usable = ~unwanted
    flow, size = runs.columns[signals[0].measures], runs.columns[signals[0].name]
    silent = ~unwanted & (np.abs(flow) > 0) & (size == 0) & signals[0].zero_at_rest
    runs = attrs.evolve(runs, silent=(attrs.evolve(runs, signal=signals[0])[silent],) if silent.any() else ())
    notes += said + [f"{file}: left out {rows_named(asked)}, as asked."] * bool(asked.any())
    faults = [fault for fault in given.faults if fault.quantity not in spare]
    for flag, mask in (
        (with_faults(Flags.of(raised.rows, raised), faults, raised.rows) or Flags.of(0, {})).masks().items()
    ):
        if flag.effect != "doubt" and (mask := mask & ~unwanted).any():
            usable &= ~mask
            notes.append(f"{file}: left out {rows_named(mask)}, where {flag.meaning}.")
    if not usable.any():
        raise InputError(" ".join(["there is no usable run.", *notes, "Check the file's columns and their units."]))
    with np.errstate(all="ignore"):
        notes += [f"{file}: {sentence}" for sentence in work.contradictions(checks, usable)]
    notes += simulated_notes([given.source])
    return attrs.evolve(runs, signal=signals[0], notes=tuple(notes), left_out=int(np.sum(~usable & ~unwanted)))[usable]


def _by_amount(caught: str, given: _Given, models: Models, fluid: Fluid | None, leave_out: Sequence[int]) -> RunSet:
    """The runs with one caught amount as their reference, in place of their flow."""
    unused = {*FLOWS, *CAUGHT} - {caught}
    columns = {name: values for name, values in given.columns.items() if name not in unused}
    faults = [fault for fault in given.faults if fault.quantity not in unused]
    runs = _prepared(attrs.evolve(given, columns=columns, faults=faults), models, fluid, leave_out)
    note = (
        f"{given.source.file}: the flow column does not follow {caught} over duration, so it is taken as a nominal "
        f"setting, and the {caught} is the reference. If the flow is the true one, remove the {caught} column."
    )
    return attrs.evolve(runs, notes=(note, *runs.notes))


def _unwanted(leave_out: Sequence[int], rows: int) -> Mask:
    unwanted = np.zeros(rows, dtype=bool)
    for row in leave_out:
        if isinstance(row, bool) or not isinstance(row, int | np.integer) or not 1 <= row <= rows:
            raise InputError(f"{row!r} cannot be left out: the data rows are counted from 1 to {rows}.")
        unwanted[row - 1] = True
    return unwanted


def _redundant(columns: Columns, models: Models) -> list[str]:
    """The columns that only repeat others. They are checked, and a blank in one costs no run."""
    names = []
    for signal in map(signal_of, models):
        if signal.name in columns and not columns.keys().isdisjoint((*FLOWS, *CAUGHT)):
            names += [ratio.column for ratio in signal.ratios if ratio.column in columns]
        if signal.name in columns and signal.over_viscosity in columns and not columns.keys().isdisjoint(VISCOSITIES):
            names.append(signal.over_viscosity)
    return names


def _signed(models: Models, fluid: Fluid | None) -> list[str]:
    """The columns that may be below zero."""
    names = [name for cls in models for name in (*signed_readings(cls), *declared(cls).inputs)]
    both_ways = (*FLOWS, *CAUGHT, *REGISTERED, "pulses") if all(declared(cls).bidirectional for cls in models) else ()
    return [*names, *fluid_inputs(fluid), *both_ways, "error"]


def _properties(
    fluid: Fluid | None, columns: Columns, raised: Raised, given: _Given, models: Models
) -> tuple[dict[str, Array], str, list[str]]:
    """The fluid's properties in each run, the condition for want of which it gave none, and notes."""
    notes, lacking = [], ""
    try:
        state = resolve(fluid, columns, raised)
        if fluid and correlated(fluid, columns) and not given.fluid_named:
            notes.append(f"The runs in {given.source.file} are taken to be in {fluid.name}, the meter's own fluid.")
        head = any(signal.is_head and signal.name in columns for signal in map(signal_of, models))
        weighed = not (head or columns.keys().isdisjoint(("mass_flow", "mass")))
        notes += pressure_notes(fluid, columns, state.density if state.knows("density") and not weighed else None)
    except MissingColumnError as error:  # no fault, unless the model asks for a property
        state = resolve(None, columns, raised, inputs=fluid_inputs(fluid))
        state, lacking = with_base(fluid, state, raised.rows), error.column
    found = known_properties(state, (*CONDITIONS[:-1], *PASSED_ON))
    if "kinematic_viscosity" not in found:
        found |= known_properties(state, ("dynamic_viscosity",))
    return found, lacking, notes
