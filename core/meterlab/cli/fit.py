"""meterlab fit"""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import attrs
import tomlkit
import typer
from typer import Argument, Option

from meterlab.api.lab import assembler_of, load
from meterlab.assembly.assembler import Assembler
from meterlab.assembly.fit_job import fit_meter
from meterlab.assembly.named import is_calibration_file
from meterlab.calibration.file import read_date, with_provenance, write_calibration
from meterlab.calibration.runs import RunSet
from meterlab.cli.common.options import LeaveOut, Parameters, Reading, Registry, RunsFluid, Units
from meterlab.cli.common.output import note, show_table
from meterlab.cli.common.runs import read_parameters, run_tables
from meterlab.errors import InputError, located
from meterlab.metering.calibrated.record import CalibrationRecord
from meterlab.report.advice import appraisal
from meterlab.report.describe import calibration_facts, curve_columns, parameter_values, span_in_words
from meterlab.spec.component import Limit
from meterlab.spec.table import Table, rows_of
from meterlab.study.offered.comparison import fit_table
from meterlab.tables.files import check_outputs, whole_file
from meterlab.units.conversion import System

_MOST_ROWS = 5  # of a finding, in the terminal


def fit(
    names: Annotated[
        list[str],
        Argument(metavar="[METER] RUNS...", help="Tables of runs. A registry's meter may come first, or alone."),
    ],
    *,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE.json", help="The calibration file.")] = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Also write a report.")] = None,
    model: Annotated[str | None, Option(metavar="NAME", help="A candidate or model, in place of the best.")] = None,
    parameter: Parameters = None,
    reference_uncertainty: Annotated[
        str | None, Option(metavar="VALUE", help='The uncertainty of the rig\'s own flow, as "0.05 % (k=2)".')
    ] = None,
    date: Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The day on which the runs were made.")] = None,
    leave_out: LeaveOut = None,
    registry: Registry = None,
    fluid: RunsFluid = None,
    units: Units = "metric",
    strict: Annotated[bool, Option("--strict", help="Exit with 1 if a run cannot be used.")] = False,
    reading: Reading,
) -> None:
    """Fit a model to calibration runs, and write the calibration file."""
    check_outputs((output, ".json"), (report, ".html"))
    with located("--date"):
        day = None if date is None else read_date(date)
    lab = load(registry)
    assembler, meter = assembler_of(lab), None if _names_runs(assembler_of(lab), names[0]) else names[0]
    given = run_tables(lab, [Path(name) for name in names[meter is not None :]], fluid, reading, leave_out)
    inputs, replaced = assembler.registry.inputs(), False
    if meter is None:
        made = fit_table(assembler, given, read_parameters(parameter), model)
        calibration, runs = made.calibration, made.runs
        skipped = f", with {', '.join(made.skipped)} skipped" if made.skipped else ""
        best = f"{made.name} is the best of {made.rivals + 1} candidates{skipped}. `meterlab study` says why."
        said = [best] * bool(made.rivals or made.skipped) + list(made.caveats)
        name = (output or Path(names[0])).stem
    else:
        found = assembler.find(meter)
        if model or parameter:
            raise InputError(f"{meter} has its own model and parameters. Drop --model and --parameter, or its name.")
        calibration, runs = fit_meter(assembler, meter, given)
        own = found.entry.calibration and found.place.path(found.entry.calibration)  # which a new fit replaces
        inputs, name, said = [path for path in inputs if path != own], meter, []
        replaced = bool(own and output and own.resolve() == output.resolve())
    calibration, inputs = with_provenance(calibration, day, reference_uncertainty), [*runs.paths, *inputs]
    check_outputs((output, ".json"), (report, ".html"), inputs=inputs)
    with ExitStack() as stack:  # both files or neither
        if report:
            from meterlab.report.fit_page import render_fit

            page = render_fit(name, calibration, runs, units, assembler.registry.files[1:] if meter or fluid else ())
            stack.enter_context(whole_file(report)).write_text(page, encoding="utf-8")
        if output:
            write_calibration(calibration, output, inputs)
    cut = _show(name, calibration, runs, units)
    if output and meter is None:
        print("To keep the meter under a name, put this in registry.toml:\n")
        print(_entry(name, made.model, output, fluid, assembler))
    note(*said, *calibration.notes, *(text for table in calibration.findings for text in table.notes))
    if cut:
        whole = report or (f"`meterlab show {output}`" if output else "--report FILE.html")
        note(f"Long findings are cut short here. {whole} has them whole.")
    if output is None:
        note("The calibration is not saved. -o FILE.json writes it.")
    elif meter not in assembler.registry.meters:
        note(f"Wrote {output}{f' and {report}' if report else ''}. `meterlab flow {output} LOG` uses it.")
    elif replaced:
        note(f"Wrote {output}, which {meter} uses.")
    else:
        instead = ", in place of `runs`" if found.entry.runs else ""
        note(f'Wrote {output}. To use it, put calibration = "{output.as_posix()}" in [meters.{meter}]{instead}.')
    if strict and runs.left_out:
        raise typer.Exit(1)


def _names_runs(assembler: Assembler, first: str) -> bool:
    """Whether the first argument is a table of runs, and not a meter."""
    if first in assembler.registry.meters or is_calibration_file(first):
        return False
    return os.path.exists(first) or Path(first).suffix[1:].isalpha()  # noqa: PTH110 (it takes any text)


def _show(name: str, calibration: CalibrationRecord, runs: RunSet, units: System) -> bool:
    """Print a calibration in brief, and tell whether anything was cut."""
    spans = [
        span_in_words(Limit(each, runs.columns[each].min(), runs.columns[each].max()), units, calibration.model)
        for each in (runs.signal.measures, runs.signal.name, "temperature", "kinematic_viscosity")
        if each in runs.columns
    ]
    facts: dict[str, Any] = {**calibration_facts(calibration, units), "span": "; ".join(spans)}
    show_table(Table(facts, title=f"Calibration of {name}"), units)
    model = calibration.model
    parameters, *arrays = parameter_values(model, units, calibration, columns=curve_columns(model), brief=True)
    show_table(parameters, units)
    for table in (attrs.evolve(each, title="The model's table") for each in arrays if each.rows <= _MOST_ROWS):
        show_table(table, units)
    for table in calibration.findings:
        title = (
            f"{table.title} (the first {_MOST_ROWS} of {table.rows} rows)" if table.rows > _MOST_ROWS else table.title
        )
        show_table(attrs.evolve(rows_of(table, slice(_MOST_ROWS)), flags=None, title=title), units, digits=4)
    if lines := appraisal(calibration, units):
        print(*lines, "", sep="\n")
    return any(table.rows > _MOST_ROWS for table in calibration.findings)


def _entry(name: str, model: str, output: Path, fluid: str | None, assembler: Assembler) -> str:
    """The registry's entry for a calibration file, with its path as the registry must write it."""
    home = assembler.registry.files[1].parent if assembler.registry.files[1:] else Path()
    path = output if output.is_absolute() else Path(os.path.relpath(output, home))
    entry = {"model": model, "calibration": path.as_posix()}
    if fluid:
        entry["fluid"] = tomlkit.string(fluid).comment("that of the runs: change it if the meter measures another")  # type: ignore[assignment]
    return tomlkit.dumps({"meters": {name: entry}})
