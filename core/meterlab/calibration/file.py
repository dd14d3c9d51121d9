"""Calibration files: JSON that holds numbers and names, and never code."""

import datetime
import json
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from meterlab.catalog.catalog import Catalog
from meterlab.catalog.discovery import SCRIPT
from meterlab.catalog.documents import load_json
from meterlab.catalog.strict import check_format, structure
from meterlab.catalog.values import create, made, read_forms, read_quantity, written
from meterlab.errors import InputError, Place, PluginError, blamed, located
from meterlab.metering.body import Body
from meterlab.metering.calibrated.envelope import Envelope
from meterlab.metering.calibrated.misfit import fluid_of
from meterlab.metering.calibrated.record import (
    CalibrationRecord,
    Origin,
    Residuals,
    Source,
    Suspect,
    envelope_of,
    housing_of,
)
from meterlab.metering.screening import culprit, per_row
from meterlab.numerics.arrays import Array
from meterlab.spec.component import Limit, declared
from meterlab.spec.glossary import UNITS
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import look_up
from meterlab.spec.table import Table
from meterlab.tables.files import whole_file
from meterlab.units.conversion import conversion
from meterlab.units.coverage import parse_uncertainty

FORMAT = 2  # format 1 lacks `envelope`, `signals`, `housing`, `date` and `reference_uncertainty`
_SAME_SIGNAL = 1e-6  # the share by which a solver may differ from one computer to another


@attrs.frozen(kw_only=True)
class _Range:
    quantity: str
    unit: str
    low: float
    high: float


@attrs.frozen(kw_only=True)
class _Finding:
    title: str
    columns: dict[str, tuple[Any, ...]]
    units: dict[str, str]
    notes: tuple[str, ...] = ()
    plot: tuple[str, ...] = ()


@attrs.frozen(kw_only=True)
class _File:
    format: int
    model: str
    plugin: Origin
    date: str | None = None
    reference_uncertainty: str | None = None
    parameters: dict[str, Any]
    fitted: tuple[str, ...]
    covariance: tuple[tuple[float, ...], ...] | None
    range: _Range
    residuals: Residuals
    body: dict[str, str] | None
    housing: dict[str, Any] | None = None
    runs: tuple[Source, ...]
    versions: dict[str, str]
    notes: tuple[str, ...] = ()
    findings: tuple[_Finding, ...] = ()
    suspects: tuple[Suspect, ...] = ()
    envelope: Envelope | None = None
    signals: tuple[float, ...] = ()  # that the model gave at the set points, which show if it has since changed


def write_calibration(calibration: CalibrationRecord, path: Path, inputs: Iterable[Path]) -> None:
    """Write a calibration file."""
    if path.suffix.lower() != ".json":
        raise InputError(f"{path}: a calibration file is JSON. End its name in .json.")
    model, span, body = calibration.model, calibration.range, calibration.body
    content = _File(
        format=FORMAT,
        model=model.name,
        plugin=calibration.plugin,
        parameters=written(model),
        fitted=calibration.fitted,
        covariance=None if calibration.covariance is None else calibration.covariance.tolist(),
        range=_Range(quantity=span.quantity, unit=model.axis.unit, low=span.low, high=span.high),
        residuals=calibration.residuals,
        body=None if body is None else {name: f"{value!r} {UNITS[name]}" for name, value in body.items()},
        housing=written(housing) if (housing := housing_of(calibration)) else None,
        runs=calibration.runs,
        versions=dict(calibration.versions),
        notes=calibration.notes,
        date=calibration.date.isoformat() if calibration.date else None,
        reference_uncertainty=calibration.reference_uncertainty,
        suspects=calibration.suspects,
        envelope=envelope_of(calibration),
        signals=tuple(_signals(model, envelope_of(calibration)).tolist()),
        findings=tuple(_saved(table) for table in calibration.findings),
    )
    try:
        text = json.dumps(attrs.asdict(content), indent=2, allow_nan=False, ensure_ascii=False)
    except ValueError:
        raise PluginError(f"{path}: the fit of {model.name} left a parameter that is not a finite number.") from None
    with whole_file(path, inputs=inputs) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def read_calibration(path: Path, catalog: Catalog) -> CalibrationRecord:
    """Read a calibration file."""
    raw = load_json(path, "Write it again with `meterlab fit`.")
    if not isinstance(raw, dict) or "format" not in raw:
        raise InputError(f"{path}: this is not a calibration file. Write one with `meterlab fit`.")
    check_format(raw, path, FORMAT)
    place = Place(path)
    content = structure(raw, _File, place)
    with located(place / "model"):
        cls = _model_class(content, catalog)
    form, given = read_forms(cls, content.parameters, place / "parameters", catalog)[0]
    model = create(form, given, place / "parameters")
    _check_fitted(content, model, place)
    with located(place / "range"):
        if content.range.quantity != model.axis.name:
            raise InputError(f"it is in {content.range.quantity}, not the model's {model.axis.name}. Fit again.")
        convert = conversion(content.range.unit, model.axis.unit)
    with located(place / "date"):
        date = None if content.date is None else read_date(content.date)
    with located(place / "reference_uncertainty"):
        if content.reference_uncertainty is not None:
            parse_uncertainty(content.reference_uncertainty, declared(model).flow_unit)
    body = {
        name: read_quantity(value, UNITS.get(name, ""), place / "body" / name)
        for name, value in (content.body or {}).items()
    }
    return CalibrationRecord(
        model=model,
        plugin=content.plugin,
        fitted=content.fitted,
        covariance=np.array(content.covariance, dtype=np.float64) if content.covariance else None,
        range=Limit(model.axis.name, float(convert.to_si(content.range.low)), float(convert.to_si(content.range.high))),
        residuals=content.residuals,
        body=body or None,
        housing=None if content.housing is None else made(Body, content.housing, place / "housing", catalog),
        runs=content.runs,
        versions=content.versions,
        notes=content.notes,
        date=date,
        reference_uncertainty=content.reference_uncertainty,
        suspects=content.suspects,
        envelope=content.envelope,
        cautions=tuple(_changed(content, model, path)),
        findings=tuple(_loaded(finding, place / "findings") for finding in content.findings),
    )


def with_provenance(
    calibration: CalibrationRecord, date: object, reference_uncertainty: str | None
) -> CalibrationRecord:
    """A calibration with what only its user knows: the day of the runs, and the uncertainty of the rig's flow."""
    if reference_uncertainty is not None:
        reference_uncertainty = " ".join(str(reference_uncertainty).split())
        with located("--reference-uncertainty"):
            parse_uncertainty(reference_uncertainty, declared(calibration.model).flow_unit)
    with located("--date"):
        day = None if date is None else read_date(str(date.date() if isinstance(date, datetime.datetime) else date))
    return attrs.evolve(calibration, date=day, reference_uncertainty=reference_uncertainty)


def read_date(text: str) -> datetime.date:
    """The day on which runs were made."""
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f'"{text}" is not a date. Write the year, month and day, as in 2026-06-01.') from None


def _model_class(content: _File, catalog: Catalog) -> type[MeterModel]:
    """The model of the plugin that made the fit, never a namesake from another."""
    plugin = content.plugin
    if plugin.name == SCRIPT:
        return catalog.model(content.model).item
    for each in catalog:  # a plugin is renamed when another takes its name, and may have moved into a script
        same = each.plugin.name == SCRIPT or (plugin.distribution and each.plugin.distribution == plugin.distribution)
        if same and (each.kind, each.name) == ("model", content.model):
            found: type[MeterModel] = each.item
            return found
    if why := catalog.unavailable(plugin.name, plugin.distribution and f"the package {plugin.distribution}"):
        raise PluginError(f'"{content.model}" cannot be used, because {why}')
    return catalog.model(f"{plugin.name}:{content.model}").item


def _check_fitted(content: _File, model: MeterModel, place: Place) -> None:
    misfits = content.envelope.misfits if content.envelope else ()
    for label in {*content.fitted, *(label for each in misfits for shift in each.shifts for label in shift)}:
        try:
            look_up(model, label)
        except (AttributeError, LookupError, TypeError, ValueError):
            raise InputError(f'{place / "fitted"}: "{label}" is not among the parameters. Fit again.') from None
    size = len(content.fitted)
    if content.covariance is not None and [len(row) for row in content.covariance] != [size] * size:
        raise InputError(f"{place / 'covariance'}: it must be {size} by {size}, to match `fitted`. Fit again.")


def _signals(model: MeterModel, envelope: Envelope | None) -> Array:
    """What a model gives at each set point, or zero where it gives nothing."""
    found = [np.zeros(0)]
    with np.errstate(all="ignore"), suppress(InputError):
        for each in envelope.misfits if envelope else ():
            fluid = fluid_of(model, {name: np.array(values) for name, values in each.conditions.items()})
            found.append(per_row(model.respond(each.sign * np.exp(each.process.u), fluid), len(each.process.u)))
    return np.nan_to_num(np.concatenate(found), posinf=0.0, neginf=0.0)


def _changed(content: _File, model: MeterModel, path: Path) -> Iterator[str]:
    """A note if the model's equations or parameters are no longer those of the fit."""
    if content.signals and content.envelope:
        with blamed(culprit(model, content.plugin.name)):
            then, now = np.array(content.signals), _signals(model, content.envelope)
        if then.shape != now.shape or not np.allclose(now, then, rtol=_SAME_SIGNAL, atol=0):
            yield (
                f'"{model.name}" no longer gives the signals that it gave when {path.name} was fitted, so the flows '
                "may be wrong. Its plugin or the file has been changed. Fit the runs again."
            )


def _saved(table: Table) -> _Finding:
    columns = {
        name: tuple(None if isinstance(v, float) and not math.isfinite(v) else v for v in table[name].tolist())
        for name in table
    }
    units = {name: table.unit(name) for name in table if table.unit(name)}
    return _Finding(title=table.title, columns=columns, units=units, notes=table.notes, plot=table.chart)


def _loaded(finding: _Finding, place: Place) -> Table:
    columns = {name: [np.nan if v is None else v for v in values] for name, values in finding.columns.items()}
    try:
        return Table(columns, units=finding.units, title=finding.title, notes=finding.notes, chart=finding.plot)
    except ValueError:
        raise InputError(f'{place}: the columns of "{finding.title}" differ in length. Fit again.') from None
