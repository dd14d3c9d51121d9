"""meterlab predict"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from meterlab.api.lab import assembler_of, load
from meterlab.cli.common.options import Extrapolate, FluidName, MeterName, Plot, Reading, Registry, Sweeps, Writing
from meterlab.cli.common.output import conclude, deliver
from meterlab.cli.common.points import read_sweep, swept_piece
from meterlab.errors import InputError, located
from meterlab.logs.batches import Piece, pieces, predict_request
from meterlab.metering.installation import Installation
from meterlab.metering.readings import suited, without_spare_flow
from meterlab.metering.results import predict_signal
from meterlab.spec.signal import signal_of
from meterlab.spec.table import Table, stacked
from meterlab.study.linearity import linearity, predict_curve
from meterlab.tables.files import check_outputs
from meterlab.tables.given import Columns
from meterlab.units.conversion import parse_quantity


def predict(
    meter: MeterName,
    table: Annotated[Path | None, Argument(metavar="[TABLE]", help="Volume or mass flows, and conditions.")] = None,
    *,
    registry: Registry = None,
    fluid: FluidName = None,
    extrapolate: Extrapolate = False,
    sweep: Sweeps = None,
    band: Annotated[str, Option("--linearity", metavar="PERCENT", help="The ± band that defines turndown.")] = "0.5 %",
    plot: Plot = None,
    reading: Reading,
    writing: Writing,
) -> None:
    """Turn volume or mass flow into a meter's signal, with the model's terms.

    --sweep takes flow, a condition, `fluid` or a parameter. A sweep of flow also gives linearity and turndown.
    """
    lab, given = load(registry), reading.inputs()
    chosen = lab.meter(meter, fluid=fluid, extrapolate=extrapolate or None)
    inputs = [*filter(None, [table]), *assembler_of(lab).registry.inputs()]
    with located("--linearity"):
        if not (percent := parse_quantity(band, "%")) > 0:
            raise InputError("it must be above zero.")
    if plot:
        from meterlab.report import canvas, figures

        canvas.check_plot_path(plot, inputs)
        check_outputs(writing.output, plot, inputs=inputs)

    def work(meter: Installation, swept: Columns | None = None) -> Iterator[Piece]:
        def compute(columns: list[Columns]) -> list[Table]:
            if swept is not None:
                return [predict_curve(meter, columns[0])]
            return [predict_signal(meter, without_spare_flow(columns[0]) if table else columns[0])]

        return pieces(table, [(predict_request(meter), given)], compute, swept)

    swept = read_sweep(sweep, table, predict_request(chosen), given, chosen.model)
    seen: list[Piece] = []
    found = [swept_piece(assembler_of(lab), chosen, swept, work)] if swept else work(chosen)
    tally = deliver(found, writing, inputs, seen.append if plot or swept else id)
    signal = signal_of(suited(chosen, seen[0].table if seen else ()).model)
    beside = [linearity(seen[0].table, swept, signal, percent)] if swept and swept.flow else []
    if plot:
        whole = stacked([piece.everything() for piece in seen])
        varied = [*swept.cases, *list(swept.columns)[-1:]] if swept else [signal.measures]
        title = figures.marked(meter, [chosen])
        canvas.save(figures.curves_figure(whole, varied, signal.drawn, title, writing.units, bool(swept)), plot)
    conclude(tally, writing, [chosen], beside)
