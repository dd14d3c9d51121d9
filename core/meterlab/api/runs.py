"""A meter as it stands, tried on runs."""

from pathlib import Path
from typing import TYPE_CHECKING

import attrs
import numpy as np

from meterlab.api.meter import Meter
from meterlab.calibration.runs import SET_POINT, RunSet, joined
from meterlab.calibration.runs_reduced import in_form_for, reduced
from meterlab.catalog.entries import MeterEntry, RunsEntry, files_of
from meterlab.errors import Place, located
from meterlab.metering.calibrated.record import simulated_notes
from meterlab.metering.installation import models_of
from meterlab.metering.point import own_units
from meterlab.metering.readings import condition_columns
from meterlab.numerics.arrays import Labels
from meterlab.numerics.clusters import means
from meterlab.spec.glossary import UNITS
from meterlab.spec.runs import Runs
from meterlab.spec.signal import signal_of
from meterlab.spec.table import Table

if TYPE_CHECKING:
    from meterlab.assembly.assembler import Assembler
    from meterlab.assembly.run_tables import RunTables

_SAME_POINT = 0.2  # by which a run's flow may differ from the mean of the set point that its file gives it


@attrs.frozen(eq=False, kw_only=True)
class MeterRuns:
    """Runs, and what a meter as it stands makes of them. Get them from `Lab.runs`.

    `table` has a row for each run: its `set_point`; the reference flow, named as the model `measures` it; the signal;
    the conditions; its `k_factor` or `meter_factor`, where the signal has one; and `meter_flow`, with its flags.
    A run in which the meter gave no signal is kept, with a `meter_flow` of zero.
    """

    meter: Meter  # in the form that suits the runs
    table: Table
    seen: Runs  # the same rows as the model sees them, at the body's reference conditions
    left_out: int = 0  # rows that could not be used
    fitted: bool = False  # whether the meter was fitted to any of these very files
    inputs: tuple[Path, ...] = ()  # the runs, the registry and the files behind the meter and the fluid


def meter_runs(assembler: "Assembler", meter: Meter, given: "RunTables") -> MeterRuns:
    """Read runs in the context of the meter's entry, if it has one, and work out its flow in each."""
    from meterlab.assembly.fit_job import runs_for
    from meterlab.assembly.named import is_calibration_file
    from meterlab.calibration.suspects import find_suspects, step_notes

    registry, fluid = assembler.registry, given.fluid
    on_file = is_calibration_file(meter.name) and Path(meter.name).is_file()
    found = assembler.find(meter.name) if on_file else registry.meters.get(meter.name)
    entry, place = (found.entry, found.place) if found else (MeterEntry(model=""), Place(Path(meter.name)))
    if fluid is None and meter.fluid and meter.fluid.name != entry.fluid:
        fluid = meter.fluid
    models = [type(each) for each in models_of(meter)]
    read = runs_for(assembler, entry, place, models, attrs.evolve(given, fluid=fluid))
    with located(read.files):
        meter = in_form_for(meter, read)
        form = type(meter.model)
        read = read.of(form)
        every = joined([read, *read.silent])
        with every.needs_explained(), np.errstate(all="ignore"):
            table, seen = _table(meter, every), every.runs(meter.body, form.fit_columns)
            suspects = [each.note for each in find_suspects(form, seen[: len(read)], read)]
            suspects += step_notes(form, seen[: len(read)], read)
    points, doubts = _set_points(every, seen)
    own = meter.calibration.runs if meter.calibration else ()
    files = entry.runs.files if entry.runs else ()
    fluids = [entry.fluid, *(each.fluid for each in files if isinstance(each, RunsEntry))]
    behind = [found, *(registry.fluids.get(name or "") for name in (*fluids, fluid.name if fluid else None))]
    inputs = (*read.paths, *registry.files[1:], *(path for each in behind if each for path in files_of(each)))
    notes = dict.fromkeys((*table.notes, *doubts, *suspects, *simulated_notes(own)))
    return MeterRuns(
        meter=meter,
        table=attrs.evolve(table, columns={SET_POINT: 1 + points, **table.columns}, notes=tuple(notes)),
        seen=seen,
        left_out=read.left_out - (len(every) - len(read)),
        fitted=bool({source.sha256 for source in own} & {source.sha256 for source in read.sources}),
        inputs=tuple({path.resolve(): path for path in inputs}.values()),
    )


def _set_points(runs: RunSet, seen: Runs) -> tuple[Labels, list[str]]:
    """Each run's set point, in order of viscosity, direction and flow: as the file has them, or else by their flows."""
    if SET_POINT not in runs.labels:
        return seen.set_points(), []
    size, groups = np.abs(seen.flow), 2 * seen.viscosity_groups() + (seen.flow < 0)
    names = np.unique(runs.labels[SET_POINT], return_inverse=True)[1]
    named = np.unique([groups, names], axis=1, return_inverse=True)[1].ravel()
    usual = means(size, named)[named]
    if (runs.labels[SET_POINT] == "").any() or (np.abs(size / usual - 1) > _SAME_POINT).any():
        doubt = f"has blanks, or joins flows over {_SAME_POINT * 100:.0f} % from their mean"
        return seen.set_points(), [f"The set point column {doubt}, so the runs are grouped by flow instead."]
    return np.unique([groups, usual, named], axis=1, return_inverse=True)[1].ravel(), []


def _table(meter: Meter, runs: RunSet) -> Table:
    signal, found = signal_of(meter.model), reduced(meter, runs)
    names = (signal.name, *condition_columns(attrs.evolve(meter, fluid=None, rated=None)))
    columns = {signal.measures: runs.flow, **{name: runs.columns[name] for name in names if name in runs.columns}}
    if signal.factor:
        columns[signal.factor.name] = signal.factor_at(runs.flow, runs.columns[signal.name])
    return Table(
        {**columns, "meter_flow": found[signal.measures]},
        units={**own_units(meter.model), "meter_flow": UNITS[signal.measures]},
        flags=found.flags,
        notes=runs.notes,
    )
