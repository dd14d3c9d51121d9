"""The automatic fit of a meter with one rotor, or with two."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from meterlab import Fit, InputError, MeterModel, Runs
from meterlab_lee.fitting.findings import describe_curves
from meterlab_lee.fitting.one_rotor import RotorFit, fit_rotor
from meterlab_lee.geometry import Geometry
from meterlab_lee.model import LeeEquations
from meterlab_lee.rotor import SIDES, Correction, Rotor, shared_bore


def fit_single(cls: type[LeeEquations], runs: Runs, given: Mapping[str, Any]) -> Fit:
    """Fit whatever `given` leaves open."""
    found = fit_rotor(cls, runs, _values(given))
    findings, notes = describe_curves(found.model, runs[found.turning], found.spent)
    spread = found.spread()
    return Fit(
        model=found.model,
        fitted=found.fitted,
        covariance=spread @ spread.T,
        terms=found.terms,
        used=found.turning,
        notes=found.notes + notes,
        findings=findings + found.checks,
    )


def fit_dual(cls: type[MeterModel], single: type[LeeEquations], runs: Runs, given: Mapping[str, Any]) -> Fit:
    """Fit each rotor to its own frequency, as a meter of the class `single`."""
    stated = {side: _values(given.get(side, {})) for side in SIDES}
    bore = shared_bore(given.get("bore"), *(values.get("bore") for values in stated.values()))
    fits: dict[str, RotorFit] = {}
    for side, column in zip(SIDES, cls.fit_columns, strict=True):
        try:
            own = attrs.evolve(runs, signal=runs.columns[column])
            fits[side] = fit_rotor(single, own, {"bore": bore} | stated[side])
        except InputError as error:
            raise InputError(f"{side}: {error}") from error
    rotors = {side: Rotor.like(fits[side].model, stated[side].get("bore")) for side in SIDES}
    model = cls(**{"bore": given.get("bore"), **rotors})

    # An error in the reference flow is common to both rotors, so it does not average out of their sum.
    first, second = fits.values()
    both = first.turning & second.turning
    one, other = first.residuals[both[first.turning]], second.residuals[both[second.turning]]
    correlation = one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1.0)
    spread = np.vstack([first.spread(), second.spread()])
    owner = np.arange(len(spread)) < len(first.fitted)
    findings, notes = describe_curves(model, runs[both], max(first.spent, second.spent))
    shared = tuple(note for note in first.notes if note in second.notes)
    for side, found in fits.items():
        notes += tuple(f"{side.title()} rotor: {note}" for note in found.notes if note not in shared)
        findings += tuple(attrs.evolve(each, title=f"{each.title} ({side} rotor)") for each in found.checks)
    return Fit(
        model=model,
        fitted=tuple(f"{side}.{name}" for side, found in fits.items() for name in found.fitted),
        covariance=spread @ spread.T * np.where(owner[:, None] == owner, 1.0, correlation),
        terms=max(first.terms, second.terms),  # each rotor brings readings of its own
        used=both,
        notes=shared + notes,
        findings=findings,
    )


def _values(given: object) -> dict[str, Any]:
    """A rotor's given parameters, with their groups built."""
    values = given if isinstance(given, Mapping) else attrs.asdict(given, recurse=False)  # type: ignore[arg-type]
    values = {name: value for name, value in values.items() if value is not None}
    for name, group in (("geometry", Geometry), ("correction", Correction)):
        if isinstance(values.get(name), Mapping):
            values[name] = group(**values[name])
    return values
