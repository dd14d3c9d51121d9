"""From a model's fit to a calibration: range, residuals and provenance, the same for every model."""

import functools
import math
import platform
from collections.abc import Mapping, Sequence
from importlib import metadata
from typing import Any

import attrs
import numpy as np

from meterlab.calibration.evidence import find_envelope
from meterlab.calibration.runs import RunSet
from meterlab.calibration.suspects import find_suspects, step_notes
from meterlab.errors import InputError, MissingColumnError, blamed
from meterlab.metering.body import Body
from meterlab.metering.calibrated.record import CalibrationRecord, Origin, Residuals
from meterlab.metering.screening import culprit, per_row
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import Component, Limit
from meterlab.spec.declarations import check_declarations
from meterlab.spec.model import Fit, MeterModel
from meterlab.spec.parameters import Given, look_up, parameters_of
from meterlab.spec.runs import Runs

MARGIN = 0.01  # by which the calibrated range reaches past the runs
_POOR_FIT = 3.0  # percent rms


@attrs.frozen(kw_only=True)
class Recipe:
    """All that a fit needs besides its runs."""

    model: type[MeterModel]
    given: Given
    plugin: Origin
    body: Body | None = None


def calibrate(recipe: Recipe, runset: RunSet, *, judged: bool = True) -> CalibrationRecord:
    """Fit a model to runs. Unless `judged`, neither the runs nor the error that the fit leaves are looked into."""
    body, cls = recipe.body, recipe.model
    notes = list(runset.notes)
    if body and "temperature" in body.reference and "temperature" not in runset.columns:
        notes.append("The runs have no temperature, so they are taken to be at the body's.")
    with runset.needs_explained(), blamed(culprit(cls, recipe.plugin.name)), np.errstate(all="ignore"):
        runs = runset.runs(body, cls.fit_columns)
        suspects = find_suspects(cls, runs, runset) if judged else ()
        notes += step_notes(cls, runs, runset) if judged else ()
        try:
            fit = cls.fit(runs, dict(recipe.given))
        except InputError as error:
            if suspects and not isinstance(error, MissingColumnError):
                raise InputError(" ".join([str(error), *(each.note for each in suspects)])) from error
            raise
        covariance = _checked_covariance(fit, cls)
        check_declarations(fit.model)
        used = np.ones(len(runs), dtype=bool) if fit.used is None else fit.used
        inferred = per_row(fit.model.invert(runs.signal, runs.fluid), len(runs))
        spanned = used if fit.spanned is None else fit.spanned
        span = _span(fit.model, runs[spanned], inferred[spanned])
        terms = len(fit.fitted) if fit.terms is None else fit.terms
        residuals = _residuals(100 * (inferred / runs.flow - 1), used, terms)
        envelope = find_envelope(fit, runs, inferred, terms, covariance) if judged and terms else None
    notes += (*(each.note for each in suspects), *fit.notes)
    if unsolved := np.count_nonzero(used & ~np.isfinite(inferred)):
        notes.append(f"The fitted model gives no flow for {unsolved} of its own runs, which the figures leave out.")
    if envelope and all(np.ptp(each.process.values) < 1e-7 for each in envelope.misfits):
        notes.append(
            "The runs show no error of their own, so the uncertainty rests on what you state. State the reading's "
            "resolution and the reference's uncertainty."
        )
    if residuals.rms > _POOR_FIT:
        notes.append(f"The fit is poor: {residuals.rms:.2g} % rms. Check the columns, their units and the parameters.")
    return CalibrationRecord(
        model=fit.model,
        plugin=recipe.plugin,
        fitted=tuple(fit.fitted),
        covariance=covariance,
        range=span,
        residuals=residuals,
        body=body.reference if body else None,
        housing=body,
        runs=runset.sources,
        versions=versions(recipe.plugin.distribution),
        envelope=envelope,
        suspects=suspects,
        notes=tuple(notes),
        findings=tuple(fit.findings),
    )


def settled(recipes: Sequence[Recipe], runs: RunSet) -> tuple[Recipe, RunSet]:
    """The form of a model that some runs calibrate, and the runs as its own."""
    forms = [recipe.model for recipe in recipes]
    form = runs.form_among(forms)
    return recipes[forms.index(form)], runs.of(form, forms)


def calibrated(recipes: Sequence[Recipe], runs: RunSet) -> tuple[CalibrationRecord, RunSet]:
    """The fit of that form, for a user who expects something to be fitted; and its runs."""
    recipe, runs = settled(recipes, runs)
    calibration = calibrate(recipe, runs)
    if not calibration.residuals.terms:
        raise InputError("the parameters leave nothing to fit. Take those that are to be fitted out of the registry.")
    return calibration, runs


def agrees(given: Any, fitted: Any) -> bool:
    """Whether a fitted model's parameter is what was given."""
    if isinstance(given, Component):
        own = {name: value for name in parameters_of(type(given)) if (value := getattr(given, name)) is not None}
        return type(given) is type(fitted) and agrees(own, fitted)
    if isinstance(given, Mapping):
        return fitted is not None and all(agrees(value, getattr(fitted, name)) for name, value in given.items())
    if isinstance(given, tuple):
        return isinstance(fitted, tuple) and len(given) == len(fitted) and all(map(agrees, given, fitted))
    if isinstance(given, float) and isinstance(fitted, int | float):
        return math.isclose(given, fitted, rel_tol=1e-9)
    return bool(given == fitted)


@functools.cache
def _version(distribution: str) -> str:
    return metadata.version(distribution)


def versions(*distributions: str) -> dict[str, str]:
    """The versions of what a result was computed with."""
    names = dict.fromkeys(("meterlab", *filter(None, distributions), "numpy", "scipy"))
    return {**{name: _version(name) for name in names}, "python": platform.python_version()}


def _checked_covariance(fit: Fit, cls: type[MeterModel]) -> Array | None:
    if not isinstance(fit, Fit) or not isinstance(fit.model, cls):
        raise TypeError(f"fit() must return a Fit whose model is a {cls.__name__}")
    for label in fit.fitted:
        look_up(fit.model, label)
    if fit.covariance is None or not fit.fitted or not np.isfinite(fit.covariance).all():
        return None
    if np.shape(fit.covariance) != (len(fit.fitted),) * 2:
        raise ValueError(f"the covariance has shape {np.shape(fit.covariance)} for {len(fit.fitted)} fitted numbers")
    return np.asarray(fit.covariance, dtype=np.float64)


def _span(model: MeterModel, runs: Runs, inferred: Array) -> Limit:
    """The runs' span and the margin, stretched to hold the runs whether worked from signal or from flow."""
    measured = per_row(model.position(runs.flow, runs.signal, runs.fluid), len(runs))
    worked = np.concatenate([
        model.position(inferred, runs.signal, runs.fluid),
        model.position(runs.flow, model.respond(runs.flow, runs.fluid), runs.fluid),
    ])  # fmt: skip
    worked = worked[np.isfinite(worked) & (worked * np.tile(measured, 2) > 0)]
    low, high = measured.min() - MARGIN * abs(measured.min()), measured.max() + MARGIN * abs(measured.max())
    low, high = (worked - 1e-6 * abs(worked)).min(initial=low), (worked + 1e-6 * abs(worked)).max(initial=high)
    return Limit(model.axis.name, float(low), float(high))


def _residuals(errors: Array, used: Mask, terms: float) -> Residuals:
    kept = errors[used & np.isfinite(errors)]
    if not kept.size:
        raise InputError(
            "the fitted model gives no flow for any run. Check the columns, their units and the parameters."
        )
    freedom = kept.size - terms
    return Residuals(
        runs=errors.size,
        used=int(used.sum()),
        terms=float(terms),
        rms=float(np.sqrt(np.mean(kept**2))),
        max=float(np.abs(kept).max()),
        scatter=float(np.sqrt(kept @ kept / freedom)) if freedom >= 0.5 else None,
    )
