"""meterlab export"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from meterlab.api.lab import assembler_of, load
from meterlab.catalog.values import read_representation
from meterlab.cli.common.options import Extrapolate, FluidName, MeterName, Registry, Writing, pairs
from meterlab.cli.common.output import conclude, deliver
from meterlab.errors import InputError, MissingColumnError, Place, located
from meterlab.logs.batches import Piece
from meterlab.metering.export import require_k_factor
from meterlab.metering.readings import condition_columns
from meterlab.spec.glossary import UNITS
from meterlab.spec.parameters import parameters_of
from meterlab.spec.representation import representation_of
from meterlab.study.sweep import read_span, written_value
from meterlab.tables.request import Feed, Request


def export(
    meter: MeterName,
    *,
    points: Annotated[int, Option(metavar="N", help="The rows that the flow computer takes.")] = 10,
    representation: Annotated[str | None, Option(metavar="NAME", help="The axes; by default the meter's own.")] = None,
    parameter: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help='One of the representation\'s, as "bore=25 mm".')
    ] = None,
    curve: Annotated[Literal["linear", "log-linear"], Option(help="How the flow computer joins points.")] = "linear",
    flows: Annotated[
        str | None, Option(metavar="RANGE", help='As "1 to 100 L/min"; by default the calibrated.')
    ] = None,
    at: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help='A condition, as "temperature=20 degC".')] = None,
    registry: Registry = None,
    fluid: FluidName = None,
    extrapolate: Extrapolate = False,
    writing: Writing,
) -> None:
    """Write a short table for a flow computer, with its points placed to leave the least error."""
    lab = load(registry)
    assembler, chosen = assembler_of(lab), lab.meter(meter, fluid=fluid, extrapolate=extrapolate or None)
    require_k_factor(chosen)
    axes = representation_of(chosen.model)
    if representation is None and (axes is None or parameter):
        names = ", ".join(each.name for each in assembler.catalog if each.kind == "representation")
        raise InputError(f"name the table's axes with --representation: {names}.")
    if representation is not None and (parameter or axes is None or axes.name != representation):
        with located("--representation"):
            described = parameters_of(assembler.catalog.representation(representation).item)
        raw = {name: written_value(text) for name, text in pairs(parameter, "--parameter").items()}
        for name, known in described.items():  # such as the bore, which the model may know already
            if name not in raw and isinstance(value := getattr(chosen.model, name, getattr(axes, name, None)), float):
                raw[name] = f"{value!r} {known.unit}" if known.unit else value
        axes = read_representation({**raw, "name": representation}, Place(Path("--parameter")), assembler.catalog)
    request = Request(units=condition_columns(chosen), defaults=chosen.at)
    feed = Feed.of(None, request, pairs(at, "--at"), {})
    with located("--flows"):
        span = None if flows is None else read_span(flows, UNITS["volume_flow"])
    try:
        table = chosen.export(axes, points=points, flows=span, curve=curve, **feed.columns(None))
    except MissingColumnError as error:
        mend = f'--at "{error.column}=VALUE UNIT"' + ", or name a fluid with --fluid" * (error.column != "temperature")
        raise InputError(
            f"a table holds for one state of the fluid, and needs its {error.column}. Give {mend}."
        ) from None
    tally = deliver([Piece(table)], writing, assembler.registry.inputs())
    tally.notes |= dict.fromkeys(feed.notes)
    conclude(tally, writing, [chosen])
