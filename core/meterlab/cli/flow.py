"""meterlab flow"""

import glob
from collections import Counter
from pathlib import Path
from typing import Annotated, Literal

import attrs
import typer
from typer import Argument, Option

from meterlab.api.lab import assembler_of, load
from meterlab.api.meter import meter_of
from meterlab.assembly.assembler import Assembler
from meterlab.cli.common.options import Extrapolate, FluidName, Plot, Reading, Registry, Sweeps, Workers, Writing
from meterlab.cli.common.output import conclude, deliver, note, progress, show_table
from meterlab.cli.common.pasting import log_headers_explained
from meterlab.cli.common.points import read_sweep, swept_piece
from meterlab.errors import InputError
from meterlab.logs.batches import Piece, flow_request
from meterlab.logs.folders import Archive
from meterlab.logs.reduction import Reduction
from meterlab.logs.rows import Opened
from meterlab.logs.summing.averages import Averaging
from meterlab.metering.budget import net_budget
from meterlab.metering.compound.parts import Compound
from meterlab.metering.installation import Installation
from meterlab.metering.readings import has_signal
from meterlab.report.cells import in_own_units
from meterlab.spec.component import declared
from meterlab.spec.table import Table
from meterlab.tables.files import check_outputs
from meterlab.tables.given import Columns
from meterlab.units.conversion import optional_quantity


def flow(
    meter: Annotated[str, Argument(metavar="METER", help='FILE.json, "450 pulses/L" or a registry\'s meter; or A,B.')],
    logs: Annotated[
        list[Path] | None, Argument(metavar="[LOG]...", help="With several, -o names a folder, or give --join.")
    ] = None,
    *,
    registry: Registry = None,
    fluid: FluidName = None,
    extrapolate: Extrapolate = False,
    uncertainty: Annotated[bool, Option("--uncertainty", help="Add each flow's uncertainty (k = 2).")] = False,
    terms: Annotated[bool, Option("--terms", help="Add the model's own outputs.")] = False,
    explain: Annotated[
        bool, Option("--explain", help="For one point: each step, and each correction's effect.")
    ] = False,
    budget: Annotated[bool, Option("--budget", help="For one point: the uncertainty budget, checked.")] = False,
    totals: Annotated[bool, Option("--totals", help="Sum volume and mass over time.")] = False,
    join: Annotated[bool, Option("--join", help="The logs are parts of one: give one result and one total.")] = False,
    average: Annotated[
        str | None, Option(metavar="COLUMN|steady", help="A row for each value of a column, or each steady stretch.")
    ] = None,
    steady_band: Annotated[
        str | None, Option(metavar="PERCENT", help='How far a steady flow may stray: "0.5 %".')
    ] = None,
    steady_time: Annotated[str | None, Option(metavar="TIME", help='The shortest steady stretch: "10 s".')] = None,
    rollover: Annotated[
        float | None, Option(metavar="COUNT", help="The count at which pulse_total wraps to 0.")
    ] = None,
    max_gap: Annotated[str | None, Option(metavar="TIME", help='A longer interval is a gap, as "5 s".')] = None,
    suffix: Annotated[
        Literal["csv", "tsv", "xlsx", "parquet", "json"] | None, Option("--format", help="Of the files in a folder.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Skip logs whose output in the folder is up to date.")] = False,
    sweep: Sweeps = None,
    plot: Plot = None,
    reading: Reading,
    writing: Writing,
    workers: Workers,
) -> None:
    """Turn a meter's signal into volume and mass flow."""
    lab = load(registry)
    names = assembler_of(lab).split(meter)
    job = Reduction(
        meters=tuple(lab.meter(name, fluid=fluid, extrapolate=extrapolate or None) for name in names),
        inputs=reading.inputs(),
        uncertainty=uncertainty,
        terms=terms,
        totals=totals,
        join=join,
        average=Averaging.of(
            average,
            optional_quantity("--steady-band", steady_band, ""),
            optional_quantity("--steady-time", steady_time, "s"),
        ),
        rollover=rollover,
        max_gap=optional_quantity("--max-gap", max_gap, "s"),
    )
    files = [Path(each) for log in logs or () for each in _expanded(log)]
    inputs = [*files, *assembler_of(lab).registry.inputs()]
    into_folder = writing.output is not None and (writing.output.is_dir() or not writing.output.suffix)
    if explain or budget:
        if files or sweep or plot or len(names) > 1:
            raise InputError(
                "--explain and --budget work on one point of one meter. Leave out any log, --sweep and --plot, and "
                'give each reading as in --at "frequency=400 Hz".'
            )
        _one_point(job, explain, budget, writing, inputs)
    elif (len(files) > 1 and not join) or (
        files and not writing.piped and (into_folder or resume or suffix or workers.scheduler)
    ):
        if plot or sweep:
            raise InputError("--plot and --sweep work on one table, not on a folder of results. Drop them.")
        if not into_folder or writing.piped:
            raise InputError(
                f"each log ({', '.join(map(str, files[:3]))}) gets a file in a folder, so name one with -o FOLDER. "
                "For one log and one result, write LOG -o RESULT. For the parts of one log, add --join."
            )
        assert writing.output is not None
        protected = tuple(assembler_of(lab).registry.inputs())
        archive = Archive(
            reduction=job,
            folder=writing.output,
            suffix=f".{suffix or 'csv'}",
            units=writing.units,
            resume=resume,
            protected=protected,
        )
        _many(archive, files, writing, workers)
    else:
        with log_headers_explained(job.meters, files, job.inputs):
            _one_table(assembler_of(lab), job, files, sweep, plot, writing, inputs)


def _expanded(log: Path) -> list[str]:
    """Windows shells leave wildcards to the program."""
    if log.is_dir():
        kinds = Counter(each.suffix for each in log.iterdir() if each.is_file())
        pattern = (log / f"*{max(kinds, key=kinds.__getitem__, default='.csv')}").as_posix()
        raise InputError(f'{log}: this is a folder. Name the logs in it, as in "{pattern}".')
    return [str(log)] if log.exists() else sorted(glob.glob(str(log), recursive=True)) or [str(log)]  # noqa: PTH207


def _single(job: Reduction, option: str) -> Installation:
    if isinstance(meter := job.meters[0], Compound):
        raise InputError(f"{option} works on one meter, and {meter.name} is {meter.formula}. Name one of its parts.")
    return meter


def _points(job: Reduction) -> list[Columns]:
    return next(Opened.of(None, job.jobs()).batches()).columns


def _budget(job: Reduction, writing: Writing) -> list[Table]:
    (lane,) = job.lanes(Opened.of(None, job.jobs()), job.jobs())
    shares, check = net_budget(lane.meter.name, lane.parts, _points(job))
    return [in_own_units(shares, writing.units), check]


def _one_point(job: Reduction, explain: bool, budget: bool, writing: Writing, inputs: list[Path]) -> None:
    meter = _single(job, "--explain") if explain else None
    result = next(job.start().pieces(None))
    tables = [in_own_units(meter_of(meter).explain(**_points(job)[0]), writing.units)] if meter else []
    tables += _budget(job, writing) if budget or job.uncertainty else []
    tally = deliver([Piece(tables[0])], writing, inputs)
    tally.rows = 0
    tally.add(result.table)
    conclude(tally, writing, job.members, tables[1:])
    if any(table.failed for table in tables):
        raise typer.Exit(1)


def _one_table(
    assembler: Assembler,
    job: Reduction,
    logs: list[Path],
    sweeps: list[str] | None,
    plot: Path | None,
    writing: Writing,
    inputs: list[Path],
) -> None:
    meter, log = _single(job, "--sweep") if sweeps else job.members[0], logs[0] if logs else None
    check_outputs(writing.output, plot, inputs=inputs)
    sweep = read_sweep(sweeps, log, flow_request(meter), job.inputs, meter.model)
    if sweep and (len(job.meters) > 1 or job.totals):
        raise InputError("--sweep works on one meter, and has no totals. A study compares several over a sweep.")
    if plot:
        from meterlab.report import canvas, figures
        from meterlab.report.trace import Trace

        canvas.check_plot_path(plot, inputs)
        trace = Trace()
        job = attrs.evolve(job, timed=True)
    journey = job.start()
    if sweep:
        piece = swept_piece(
            assembler, meter, sweep, lambda m, swept: attrs.evolve(job, meters=(m,)).start().pieces(None, swept)
        )
    watch = (lambda piece: trace.add(piece.table, piece.columns.get("time"))) if plot and not sweep else id
    tally = deliver([piece] if sweep else journey.pieces(logs, watch=watch), writing, inputs)
    beside: list[Table] = [journey.totals(writing.units)] if job.totals else []
    if job.uncertainty and not (log or sweep or tally.flagged or len(job.meters) > 1):
        beside += _budget(job, writing) if all(map(has_signal, job.members, _points(job))) else []
    if plot:
        title = ", ".join(each.name for each in job.meters) + (f": {log.name}" if log else "")
        title = figures.marked(title + f" and {len(logs) - 1:,} more" * bool(logs[1:]), job.members)
        if sweep and sweep.columns:
            varied, measures = [*sweep.cases, list(sweep.columns)[-1]], declared(meter.model).measures
            figure = figures.curves_figure(piece.table, varied, measures, title, writing.units)
        else:
            if sweep:
                trace.add(piece.table, None)
            figure = trace.figure(
                title, writing.units, journey.averages.spans if journey.averages else None, journey.began
            )
        canvas.save(figure, plot)
    conclude(tally, writing, job.members, beside)
    if writing.strict and any(table.failed for table in beside):
        raise typer.Exit(1)


def _many(archive: Archive, logs: list[Path], writing: Writing, workers: Workers) -> None:
    tasks = 1 if archive.reduction.join else len(logs)
    finished = iter(range(1, tasks + 1))
    with workers.executor() as executor, progress("Reducing") as advance:
        table = archive.run(logs, executor, lambda: advance(next(finished) / tasks))
    show_table(attrs.evolve(table, columns={k: v for k, v in table.columns.items() if k != "error"}), writing.units)
    note(*table.notes)
    if table.failed:
        errors = [text for text in table["error"].tolist() if text]
        raise InputError("\nerror: ".join([*errors, f"{len(errors)} of {tasks} logs failed."]))
    if writing.strict and table["flagged"].any():
        note("--strict fails the logs that have flagged rows. A signal that shows no flow is flagged, as stopped.")
        raise typer.Exit(1)
