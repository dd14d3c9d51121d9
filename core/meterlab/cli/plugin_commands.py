"""Turns a plugin's typed function into a command, so that it repeats no option or unit handling."""

import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import typer

from meterlab.api.documents import Output
from meterlab.api.lab import Lab, assembler_of, load
from meterlab.api.meter import Meter
from meterlab.api.runs import MeterRuns, meter_runs
from meterlab.catalog.catalog import Catalog, Supplied
from meterlab.catalog.discovery import installed_plugins
from meterlab.cli.common import options
from meterlab.cli.common.output import conclude, deliver, note
from meterlab.cli.common.points import read_sweep
from meterlab.cli.common.runs import run_tables
from meterlab.cli.plugin_slots import KEYWORD, Slot, slots_of
from meterlab.errors import InputError, PluginError, blamed, located
from meterlab.logs.batches import Piece, read_whole
from meterlab.metering.fluid import Fluid
from meterlab.spec.table import Table
from meterlab.tables.files import check_outputs
from meterlab.tables.request import Request
from meterlab.units.conversion import parse_quantity


def add_to(app: typer.Typer, taken: Collection[str]) -> None:
    """Add each plugin's commands, under `plugin:name` too. One that cannot be built says why when it is run.

    Releases add commands, so one of meterlab's own plugins leaves the plain name to a stranger that has it too.
    """
    commands = [each for each in Catalog(tuple(installed_plugins())) if each.kind == "command"]
    for each in commands:
        namesakes = [other for other in commands if other.name == each.name]
        claimants = [other for other in namesakes if not other.plugin.is_ours] or namesakes
        full, sole = f"{each.plugin.name}:{each.name}", claimants == [each]
        meanings = {full: full}  # for each name that may be typed, the one that is then looked up
        meanings |= {each.name: full if sole else each.name} if each in claimants else {}
        meanings |= {f"{each.plugin.own_name}:{each.name}": full} if namesakes == [each] else {}
        for name in (name for name in meanings if name not in taken):
            hidden = name != (each.name if sole and each.name not in taken else full)
            try:
                with blamed(f'the command "{each.name}" of the plugin "{each.plugin.name}"'):
                    app.command(name, hidden=hidden)(command_for(each.item, meanings[name]))
            except PluginError as error:
                lax = {"ignore_unknown_options": True, "allow_extra_args": True}
                app.command(name, hidden=hidden, help="(broken)", context_settings=lax)(_raising(error))


def _raising(error: Exception) -> Callable[[], None]:
    def command() -> None:
        raise error

    return command


def command_for(function: Callable[..., Any], name: str) -> Callable[..., None]:
    """The function, with the options that its parameters imply."""
    slots = slots_of(function)
    kinds = {slot.type for slot in slots}
    shared: dict[str, tuple[Any, Any]] = {"registry": (options.Registry, None), "writing": (options.Writing, None)}
    if Meter in kinds:
        shared |= {"fluid": (options.FluidName, None), "extrapolate": (options.Extrapolate, False)}
        shared = {key: value for key, value in shared.items() if key not in {slot.name for slot in slots}}
    if Table in kinds:
        shared["sweep"] = (options.Sweeps, None)
    if MeterRuns in kinds:
        shared |= {"fluid": (options.RunsFluid, None), "leave_out": (options.LeaveOut, None)}
    if kinds & {Table, MeterRuns}:
        shared["reading"] = (options.Reading, None)
    if any(slot.is_result for slot in slots):
        del shared["writing"]
    own = [slot for slot in slots if slot.type is not Lab and not (slot.is_system and "writing" in shared)]
    parameters = [slot.for_typer() for slot in own]
    parameters += [inspect.Parameter(key, KEYWORD, annotation=hint, default=v) for key, (hint, v) in shared.items()]

    def run(**values: Any) -> None:
        lab = load(values["registry"])
        if "writing" in values and any(slot.is_system for slot in slots):
            values["own_units"] = values["writing"].units
        catalog = assembler_of(lab).catalog
        command = catalog.find("command", name)
        for each in catalog:
            if (each.kind, each.name) == ("command", command.name) and each.plugin.is_ours and each != command:
                note(f"This is {name}. For meterlab's own {each.name}, write {each.plugin.name}:{each.name}.")
        _run(command, slots, lab, {"writing": options.Writing(), **values})

    # Releases add ways to read a table, and none may take over an option that a plugin already has.
    taken = {slot.name for slot in own if slot.parameter.kind is KEYWORD} & attrs.fields_dict(options.Reading).keys()
    return options.flattened(run, parameters, function.__doc__, taken)


def _run(command: Supplied[Any], slots: list[Slot], lab: Lab, values: dict[str, Any]) -> None:
    inputs = [*assembler_of(lab).registry.inputs(), *_files(slots, values, Table, MeterRuns, Path, Meter)]
    if outputs := _files(slots, values, Output):
        check_outputs(*outputs, values["writing"].output, inputs=inputs)
    given = {slot.name: _value(slot, lab, values, inputs) for slot in slots if slot.type not in (Table, MeterRuns)}
    given = {name: value for name, value in given.items() if value is not None}
    meters, source = [value for value in given.values() if isinstance(value, Meter)], None
    for slot in slots:
        if slot.type is Table:
            source = _read(values[f"own_{slot.name}"], slot, meters, values)
            given[slot.name] = attrs.evolve(source.everything(), notes=())
        elif slot.type is MeterRuns:
            files = _files([slot], values, MeterRuns)
            tables = run_tables(lab, files, values["fluid"], values["reading"], values["leave_out"])
            given[slot.name] = meter_runs(assembler_of(lab), meters[0], tables)
            meters = [meter for meter in meters if meter.limits]  # runs need no range to be judged by
    culprit = f'the command "{command.name}" of the plugin "{command.plugin.name}"'
    with blamed(culprit), np.errstate(all="ignore"):
        result = command.item(**given)
        first, *beside = [result] if isinstance(result, Table) else result
        if not all(isinstance(table, Table) for table in (first, *beside)):
            raise TypeError("it must return a Table, or a sequence of them")
    kept = None
    if source and first.flags is not None and first.rows == source.everything().rows:
        own = source.table
        first = attrs.evolve(first, columns={**own.columns, **first.columns}, units={**own.units, **first.units})
        kept = source.kept
    first = attrs.evolve(first, notes=(*(source.table.notes if source else ()), *first.notes))
    tally = deliver([Piece(first, kept)], values["writing"], inputs)
    tally.from_table = bool(_files(slots, values, Table, MeterRuns))
    conclude(tally, values["writing"], meters, beside)
    unusable = any(isinstance(value, MeterRuns) and value.left_out for value in given.values())
    if any(table.failed for table in (first, *beside)) or (unusable and values["writing"].strict):
        raise typer.Exit(1)


def _listed(slot: Slot, values: dict[str, Any]) -> list[Any]:
    raw = values.get(f"own_{slot.name}")
    return [] if raw is None else list(raw) if isinstance(raw, list | tuple) else [raw]


def _files(slots: list[Slot], values: dict[str, Any], *kinds: type) -> list[Path]:
    return [Path(raw) for slot in slots if slot.type in kinds for raw in _listed(slot, values)]


def _value(slot: Slot, lab: Lab, values: dict[str, Any], inputs: list[Path]) -> Any:
    if slot.type is Lab:
        return lab
    made = [_made(slot, raw, lab, values, inputs) for raw in _listed(slot, values)]
    return None if not made else made if slot.many else made[0]


def _made(slot: Slot, raw: Any, lab: Lab, values: dict[str, Any], inputs: list[Path]) -> Any:
    if slot.type is Meter:
        fluid, registry = values.get("fluid"), assembler_of(lab).registry
        if raw in registry.compounds:
            registry.meter(raw)  # for its complaint: a plugin may count on a model
        return lab.meter(raw, fluid=fluid, extrapolate=values.get("extrapolate", values.get("own_extrapolate")) or None)
    if slot.type is Output:
        output, suffixes = Output(raw, inputs=tuple(inputs)), slot.about.suffixes
        if suffixes and output.suffix not in suffixes:
            raise InputError(f"{raw}: the extension picks the format. End the name in one of {', '.join(suffixes)}.")
        return output
    with located(slot.flag):
        if slot.type is float:
            return parse_quantity(raw, slot.about.unit)
        return lab.fluid(raw) if slot.type is Fluid else raw


def _read(path: Path | None, slot: Slot, meters: list[Meter], values: dict[str, Any]) -> Piece:
    """The command's table, whole."""
    given = values["reading"].inputs()
    request = Request(
        units=slot.units,
        headers=meters[0].columns if meters else {},
        defaults=meters[0].at if meters else {},
    )
    sweep = read_sweep(values["sweep"], path, request, given)
    return read_whole(path, request, given, sweep.grid() if sweep else None)
