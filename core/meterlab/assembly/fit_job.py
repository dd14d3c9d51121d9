"""`meterlab fit`: a registry meter and runs of the user's choosing."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import attrs

from meterlab.assembly.assembler import Assembler
from meterlab.assembly.run_tables import ONE_FILE, Context, RunTables
from meterlab.calibration.fitting import calibrated
from meterlab.calibration.runs import Models, RunSet
from meterlab.calibration.runs_columns import runs_request
from meterlab.calibration.runs_reading import given_runs
from meterlab.catalog.entries import MeterEntry, RunsEntry, RunsList
from meterlab.catalog.values import check_complete
from meterlab.errors import InputError, Place, located
from meterlab.metering.calibrated.record import CalibrationRecord
from meterlab.metering.fluid import fluid_inputs
from meterlab.metering.installation import without_properties
from meterlab.metering.readings import signal_columns
from meterlab.spec.table import Table
from meterlab.tables.columns.headers import split_header
from meterlab.tables.given import read_constants, read_mapping
from meterlab.tables.options import ReadOptions


def fit_meter(assembler: Assembler, name: str, given: RunTables) -> tuple[CalibrationRecord, RunSet]:
    """Fit a meter. The runs default to the context of its own `runs`, or else to its fluid, `at` and `columns`."""
    found = assembler.find(name)
    entry, place = found.entry, found.place
    recipes = assembler.recipes(attrs.evolve(entry, calibration=None), place)
    models = [recipe.model for recipe in recipes]
    check_complete(models[0], recipes[0].given, place / "parameters", fitting=True)
    runset = runs_for(assembler, entry, place, models, given)
    with located(f"fitting {name} to {runset.files}"):
        return calibrated(recipes, runset)


def runs_for(assembler: Assembler, entry: MeterEntry, place: Place, models: Models, given: RunTables) -> RunSet:
    """Runs, read in the context that a meter's entry gives them. With none given, they are the entry's own."""
    context = RunsEntry(file="", fluid=entry.fluid, at=entry.at, columns=entry.columns)
    if not given.tables:
        if entry.runs is None:
            raise InputError(f"{place}: the meter has no `runs`. Name a file of runs after the meter's name.")
        if given.fluid or given.at or given.columns or given.options != ReadOptions():
            raise InputError("options apply to a file of runs named in the command. Name one, or drop them.")
        files = _leaving_out(entry.runs, given.leave_out)
        return assembler.runs(files, place, models, attrs.evolve(context, columns={}))
    own = entry.runs.files[0] if entry.runs and len(entry.runs.files) == 1 else None
    if isinstance(own, RunsEntry):
        if _paths(given.tables) == [place.path(own.file).resolve()]:
            given = attrs.evolve(given, leave_out=(*own.leave_out, *given.leave_out))
        context, place = (context, place) if own.plain else (own, place / "runs")
    given, (first, *others) = _in_context(assembler, given, models, context, place), given.tables
    if isinstance(first, Mapping) and not (others or given.columns or any(split_header(str(key))[1] for key in first)):
        units = runs_request(models, given.fluid).units
        columns = {key: first[key] for key in first if key in units or not isinstance(first, Table)}
        constants = {**given.context.at, **read_constants(given.at, units)[0]}
        return given_runs(columns, units, constants, models, given.fluid, given.leave_out)
    given = given.opened(models)
    try:
        return given.read(models)
    except InputError as error:
        raise (error if given.context.headers else given.misunderstood([models], error)) from error.__cause__


def _paths(tables: Sequence[object]) -> list[Path | None]:
    return [Path(each).resolve() if isinstance(each, str | PathLike) else None for each in tables]


def _leaving_out(runs: RunsList, rows: Sequence[int]) -> RunsList:
    if not len(rows):
        return runs
    if len(runs.files) > 1:
        raise InputError(ONE_FILE)
    own = RunsEntry(file=runs.files[0]) if isinstance(runs.files[0], str) else runs.files[0]
    return RunsList((attrs.evolve(own, leave_out=(*own.leave_out, *rows)),))


def _in_context(assembler: Assembler, given: RunTables, models: Models, entry: RunsEntry, place: Place) -> RunTables:
    """The tables with an entry's constants and headers, and with its fluid unless the user named another."""
    own = None if entry.fluid is None else assembler.fluid(entry.fluid, place / "fluid")
    known = {name: unit for model in models for name, unit in signal_columns(model).items()}
    known |= {**fluid_inputs(own), **runs_request(models, given.fluid or own).units}
    at, _ = read_constants(entry.at, known, place / "at")
    headers = read_mapping(entry.columns, known, place / "columns")
    headers.pop("time", None)  # a log's clock is no run's duration
    context = Context(
        place=place, at=without_properties(at) if given.fluid else at, headers=headers, fluid=not given.fluid
    )
    return attrs.evolve(given, fluid=given.fluid or own, context=context)
