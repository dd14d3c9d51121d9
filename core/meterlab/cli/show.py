"""meterlab show"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import attrs
from typer import Argument

from meterlab.api.lab import assembler_of, load
from meterlab.assembly.assembler import Assembler
from meterlab.assembly.compound import signs_of
from meterlab.calibration.file import read_calibration
from meterlab.catalog.catalog import Supplied
from meterlab.catalog.discovery import BASES
from meterlab.cli.common.options import Registry, Units
from meterlab.cli.common.output import note, show_table
from meterlab.errors import InputError, blamed, suggest
from meterlab.metering.calibrated.record import all_notes
from meterlab.metering.fluid import fluid_inputs
from meterlab.metering.installation import models_of
from meterlab.metering.readings import makers
from meterlab.metering.screening import culprit
from meterlab.report.cells import heading, quantity
from meterlab.report.describe import (
    calibration_facts,
    declared_parameters,
    facts,
    own_limits,
    parameter_values,
    span,
    summary_line,
)
from meterlab.spec.component import declared
from meterlab.spec.declarations import unit_of
from meterlab.spec.glossary import UNITS
from meterlab.spec.table import Table, from_rows
from meterlab.units.conversion import System


def show(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="A meter, fluid, model, correlation, representation or FILE.json.")
    ] = None,
    *,
    registry: Registry = None,
    units: Units = "metric",
) -> None:
    """List meters, fluids and models, or describe one with its parameters."""
    assembler = assembler_of(load(registry))
    for table in list(_everything(assembler) if name is None else _named(assembler, name, units)):
        show_table(table, units)
        note(*table.notes)


def _everything(assembler: Assembler) -> Iterator[Table]:
    registry = assembler.registry
    meters = [
        {
            "meter": name,
            "model": each.entry.model,
            "fluid": each.entry.fluid or "",
            "description": each.entry.description,
        }
        for name, each in registry.meters.items()
    ]
    meters += [
        {"meter": name, "model": each.entry.formula, "description": each.entry.description}
        for name, each in registry.compounds.items()
    ]
    yield from_rows(meters)
    yield from_rows([{"fluid": name, "description": each.entry.description} for name, each in registry.fluids.items()])
    for kind in BASES:
        found = [each for each in assembler.catalog if each.kind == kind]
        yield from_rows(
            [{kind: each.name, "plugin": each.plugin.name, "description": summary_line(each.item)} for each in found]
        )
    if broken := [plugin.name for plugin in assembler.catalog.plugins if plugin.status == "broken"]:
        yield Table({}, notes=(f"Broken plugins: {', '.join(broken)}. `meterlab plugins list` says why.",))


def _named(assembler: Assembler, name: str, system: System) -> Iterator[Table]:
    registry, catalog = assembler.registry, assembler.catalog
    kinds = {each.kind for each in catalog if each.kind in BASES and each.answers_to(name)}
    if name in registry.meters:
        yield from _meter(assembler, name, system)
    if name in registry.compounds:
        yield from _compound(assembler, name)
    if name in registry.fluids:
        yield from _fluid(assembler, name, system)
    for kind in sorted(kinds):
        yield from _part(catalog.find(kind, name), system)
    if kinds or name in (*registry.meters, *registry.compounds, *registry.fluids):
        return
    if not name.lower().endswith(".json"):
        for plugin, entry in catalog.known.items():
            if name in entry.provides and (why := catalog.unavailable(plugin)):
                raise InputError(f'"{name}" cannot be used, because {why}')
        names = [*registry.meters, *registry.fluids, *(each.name for each in catalog if each.kind in BASES)]
        raise InputError(f'nothing is named "{name}". {suggest(name, [*names, *registry.compounds])}')
    calibration = read_calibration(Path(name), catalog)
    yield attrs.evolve(calibration_facts(calibration, system), notes=all_notes(calibration))
    yield from (*parameter_values(calibration.model, system, calibration), *calibration.findings)


def _meter(assembler: Assembler, name: str, system: System) -> Iterator[Table]:
    found = assembler.registry.meter(name)
    entry = found.entry
    built_in = found.place.file == assembler.registry.files[0]
    about = {"description": entry.description, "from": "the built-in registry" if built_in else str(found.place.file)}
    about |= {"model": entry.model, "fluid": entry.fluid or "none: name one with --fluid"}
    about |= {"columns": ", ".join(f"{key} = {header}" for key, header in entry.columns.items())}
    about |= {key: ", ".join(f"{k} = {v}" for k, v in getattr(entry, key).items()) for key in ("at", "uncertainty")}
    about["rated"] = ", ".join(f"{key} = {value}" for key, value in (entry.rated or {}).items())
    about["cutoff"] = entry.cutoff or ""
    assembler.recipes(entry, found.place)  # a wrong name or unit is an error, where a missing value is not
    try:
        meter = assembler.meter(name, entry, found.place)
    except InputError as error:
        if entry.runs or entry.calibration:
            raise
        given = {"parameters": ", ".join(f"{key} = {value}" for key, value in entry.parameters.items())}
        yield attrs.evolve(facts(f"Meter {name}", about | given), notes=(f"It cannot be used yet: {error}",))
        return
    limits = "; ".join(span(limit, system, meter.model) for limit in meter.limits)
    yield facts(
        f"Meter {name}",
        about
        | {
            "signal": " or ".join(each.signal for each in models_of(meter)),
            "range": limits or "none stated",
        },
    )
    if meter.calibration:
        yield attrs.evolve(calibration_facts(meter.calibration, system), notes=all_notes(meter.calibration))
    yield from parameter_values(meter.model, system, meter.calibration)
    yield from meter.calibration.findings if meter.calibration else ()
    if meter.body:
        yield from parameter_values(meter.body, system, title="Body")


def _compound(assembler: Assembler, name: str) -> Iterator[Table]:
    found, signs = assembler.registry.compounds[name], signs_of(assembler.registry, name)
    about = {"description": found.entry.description, "from": str(found.place.file), "made of": found.entry.formula}
    yield facts(f"Meter {name}", about)
    parts = {part: assembler.registry.meter(part).entry for part in signs}
    yield from_rows(
        [
            {"part": part, "times": f"{signs[part]:+}", "model": entry.model, "fluid": entry.fluid or ""}
            | {"description": entry.description}
            for part, entry in parts.items()
        ]
    )


def _fluid(assembler: Assembler, name: str, system: System) -> Iterator[Table]:
    fluid = assembler.fluid(name)
    about = {"description": assembler.registry.fluid(name).entry.description}
    if fluid.heating:
        heats = {"heating_value": fluid.heating.net, "reference_heating_value": fluid.heating.reference_heating_value}
        about |= {key: quantity(value, "J/kg", system) for key, value in heats.items()}
    about["base"] = ", ".join(quantity(value, UNITS[key], system) for key, value in (fluid.base or {}).items())
    about["also reads"] = ", ".join(fluid_inputs(fluid))
    yield facts(f"Fluid {name}", about)
    for kind, correlation in (("Density", fluid.density), ("Viscosity", fluid.viscosity)):
        if correlation:
            limits = own_limits(correlation, system)
            yield facts(kind, {"correlation": correlation.name, "reference": correlation.reference, "range": limits})
            yield from parameter_values(correlation, system, title="")


def _part(found: Supplied[Any], system: System) -> Iterator[Table]:
    cls = found.item
    about = {"description": summary_line(cls), "plugin": found.plugin.name, "reference": cls.reference}
    if found.kind == "model":
        signals = (heading(form.signal, unit_of(form, form.signal), system) for form in declared(cls).forms)
        about["signal"] = " or ".join(dict.fromkeys(signals))
        about["measures"] = " or ".join(dict.fromkeys(declared(form).measures for form in declared(cls).forms))
        about["measures"] += ", both ways" * declared(cls).bidirectional
        about["signal made from" if makers(cls) else "fit also reads"] = ", ".join(cls.fit_columns)
        about["outputs"] = ", ".join(
            name for name in cls.units if name not in (cls.signal, *cls.fit_columns, *declared(cls).inputs)
        )
    elif found.kind == "representation":
        about |= {
            "x": heading(cls.x_axis.name, cls.x_axis.unit, system),
            "y": heading(cls.y_axis.name, cls.y_axis.unit, system),
        }
    if found.kind != "representation":
        about["also reads"] = ", ".join(heading(name, unit_of(cls, name), system) for name in declared(cls).inputs)
        with blamed(culprit(cls, found.plugin.name)):
            about["range"] = own_limits(cls, system)
    yield facts(f"{found.kind.capitalize()} {found.name}", about)
    yield declared_parameters(cls, system)
