"""Meters, fluids, calibrations and plugins' parts, described in tables of text."""

import inspect
import typing
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from meterlab.metering.calibrated.record import CalibrationRecord
from meterlab.metering.point import own_units
from meterlab.report.cells import in_prose, number, quantity
from meterlab.report.words import typeset, words
from meterlab.spec.component import Axis, Component, Limit, declared
from meterlab.spec.declarations import unit_of
from meterlab.spec.fluid import FluidCorrelation
from meterlab.spec.glossary import UNITS
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import Parameter, held, is_literal, parameters_of
from meterlab.spec.representation import representation_of
from meterlab.spec.signal import signal_of
from meterlab.spec.table import Table, from_rows
from meterlab.units.conversion import System, as_difference

_SHORT = 5  # the longest array that is listed among the other parameters


def facts(title: str, entries: Mapping[str, str]) -> Table:
    """One row of named facts, less the empty ones."""
    return Table({name: [text] for name, text in entries.items() if text}, title=title)


def summary_line(item: object) -> str:
    """The first line of a class's or function's own docstring."""
    return inspect.cleandoc(item.__doc__ or "").partition("\n")[0]


def extent(low: float, high: float, unit: str, system: System, digits: int = 4) -> str:
    """Such as "4 to 200 L/min". Either end may be open."""
    least, most = (quantity(end, unit, system, digits) for end in (low, high))
    if np.isinf(low) or np.isinf(high):
        return f"up to {most}" if np.isinf(low) else f"from {least}"
    return most if least == most else f"{least.split()[0]} to {most}"


def span(limit: Limit, system: System, model: MeterModel | None = None) -> str:
    """A limit, under the name that its quantity has in results and in the registry."""
    return f"{limit.quantity} {extent(limit.low, limit.high, _unit(limit, model), system, 5)}"


def span_in_words(limit: Limit, system: System, model: MeterModel | None = None) -> str:
    """A limit, for a sentence."""
    unit = _unit(limit, model)
    return f"{words(limit.quantity, unit)} {typeset(extent(limit.low, limit.high, unit, system))}"


def own_limits(part: Any, system: System) -> str:
    """Where a model or a correlation holds. A class can tell only if that does not depend on its parameters."""
    if hasattr(part.limits, "__get__"):
        return "" if part.limits in (MeterModel.limits, FluidCorrelation.limits) else "depends on its parameters"
    axis = getattr(part, "axis", None)
    units = {"gauge_pressure": "delta_Pa"} | ({axis.name: axis.unit} if isinstance(axis, Axis) else {})
    return "; ".join(
        f"{name} {extent(each.low, each.high, units.get(name, unit_of(part, name)), system, 5)}"
        for each in part.limits
        for name in [each.quantity]
    )


def _unit(limit: Limit, model: MeterModel | None) -> str:
    return {**UNITS, "gauge_pressure": "delta_Pa", **(own_units(model) if model else {})}.get(limit.quantity, "")


def parameter_values(
    instance: object,
    system: System,
    calibration: CalibrationRecord | None = None,
    title: str = "Parameters",
    columns: Mapping[str, str] | None = None,
    brief: bool = False,
) -> list[Table]:
    """An instance's parameters, with the standard errors of those fitted.

    Long arrays get tables of their own. So do those to which `columns` gives another name. `brief` leaves out
    what stands at its default.
    """
    renamed = columns or {}
    errors = calibration.standard_errors if calibration else {}
    rows, arrays = [], []
    usual = _at_default(instance) - errors.keys() if brief else set()
    for name, value, unit in (leaf for leaf in _leaves(instance, "") if leaf[0] not in usual):
        if isinstance(value, tuple) and (len(value) > _SHORT or name in renamed):
            arrays.append((name, value, unit))
            continue
        for label, each in (
            ((f"{name}[{i}]", v) for i, v in enumerate(value)) if isinstance(value, tuple) else [(name, value)]
        ):
            text = quantity(each, unit, system) if isinstance(each, float) else str(each)
            rows.append({"parameter": label, "value": text.lower() if isinstance(each, bool) else text})
            if label in errors:
                rows[-1]["standard_error"] = (
                    quantity(errors[label], as_difference(unit), system, 2) if errors[label] >= 0 else "unknown"
                )
    tables = [from_rows(rows, title=title)]
    for length in dict.fromkeys(len(values) for _, values, _ in arrays):
        cells, units = {}, {}
        for name, values, unit in (each for each in arrays if len(each[1]) == length):
            shown = renamed.get(name, name)
            cells[shown], units[shown] = values, unit
            if any(label.startswith(f"{name}[") for label in errors):
                cells[f"{shown}_standard_error"] = tuple(errors.get(f"{name}[{i}]", np.nan) for i in range(length))
                units[f"{shown}_standard_error"] = as_difference(unit)
        tables.append(Table(cells, units=units))
    return tables


def curve_columns(model: MeterModel) -> dict[str, str]:
    """What the x and y of a curve's table stand for."""
    if axes := representation_of(model):
        return {"x": axes.x_axis.name, "y": axes.y_axis.name}
    factor = signal_of(model).factor
    return {"x": model.axis.name, "y": factor.name} if factor else {}


def _at_default(instance: object) -> set[str]:
    plain = ((known, value) for known, value, _ in held(instance) if isinstance(value, str | int | float))
    return {known.name for known, value in plain if value == known.default}


def _leaves(instance: object, prefix: str) -> Iterator[tuple[str, Any, str]]:
    for known, value, unit in held(instance):
        name = prefix + known.name
        if isinstance(value, Component):
            yield name, value.name, ""
        if isinstance(value, Table):
            yield name, f"a table of {value.rows} rows", ""
        elif attrs.has(type(value)):
            yield from _leaves(value, f"{name}.")
        elif value != ():
            yield name, value, unit


def calibration_facts(calibration: CalibrationRecord, system: System) -> Table:
    """How good a calibration is, over what range, and from which runs."""
    figures = calibration.residuals
    return facts(
        "Calibration",
        {
            "model": calibration.model.name,
            "date": calibration.date.isoformat() if calibration.date else "",
            "runs": f"{figures.used} of {figures.runs} used, from {', '.join(each.file for each in calibration.runs)}",
            "range": span(calibration.range, system, calibration.model),
            "residuals": f"{figures.rms:.3g} % rms and {figures.max:.3g} % at worst, in flow",
            "reference": f"good to {calibration.reference_uncertainty}" if calibration.reference_uncertainty else "",
            "terms": number(figures.terms, 3),
            "scatter": "unknown: the fit meets every run" if figures.scatter is None else f"{figures.scatter:.3g} %",
        },
    )


def declared_parameters(cls: type, system: System) -> Table:
    """What a model, correlation or representation takes."""
    return from_rows(list(_declared(cls, "", system)), title="Parameters")


def _declared(cls: type, prefix: str, system: System) -> Iterator[dict[str, str]]:
    forms = [parameters_of(form) for form in (cls, *(declared(cls).forms if issubclass(cls, MeterModel) else ()))]
    for name, known in forms[0].items():
        if known.is_group:
            for row in _declared(known.type, f"{prefix}{name}.", system):
                optional = known.default is not attrs.NOTHING and row["if left out"] == "required"
                yield row | {"if left out": f"required with {name}"} if optional else row
        else:
            yield {
                "parameter": prefix + name,
                "takes": " or ".join(dict.fromkeys(_takes(each[name], system) for each in forms if name in each)),
                "if left out": _absent(known, system),
                "meaning": known.doc,
            }


def _takes(known: Parameter, system: System) -> str:
    if is_literal(known.type):
        return ", ".join(map(str, typing.get_args(known.type)))
    unit = in_prose(known.unit, system).label if isinstance(known.unit, str) else "its axis's unit"
    if typing.get_origin(known.type) is tuple:
        return f"array, {unit}" if unit else "array"
    kinds = {float: unit or "number", int: "whole number", bool: "true, false", str: "text", Table: "file"}
    return kinds.get(known.type, "name")


def _absent(known: Parameter, system: System) -> str:
    default = known.default
    if default is attrs.NOTHING:
        return "fitted" if known.fitted else "required"
    if isinstance(default, float):
        text = quantity(default, known.unit if isinstance(known.unit, str) else "", system)
    else:
        text = str(default).lower() if isinstance(default, str | int) else ""
    return f"fitted, or {text}".removesuffix(", or ") if known.fitted else text or "optional"
