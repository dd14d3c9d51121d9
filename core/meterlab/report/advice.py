"""How good a calibration is, where it is weakest, and which runs would help it most."""

import numpy as np

from meterlab.metering.calibrated.bands import Band, bands
from meterlab.metering.calibrated.record import CalibrationRecord
from meterlab.report.cells import number, quantity
from meterlab.report.describe import extent
from meterlab.spec.component import declared
from meterlab.units.conversion import System
from meterlab.units.coverage import parse_uncertainty

_EVEN = 1.5  # a calibration whose worst uncertainty is within this factor of its best has no weak place
_SAME_FLUID = 0.15  # in ln viscosity


def appraisal(calibration: CalibrationRecord, system: System) -> list[str]:
    """What a calibration covers, where it is weakest, and what would help. One of format 1 cannot say."""
    found = [band for band in bands(calibration) if np.isfinite(band.uncertainty).any()]
    return [_headline(calibration, found, system), *_advice(calibration, found, system)] if found else []


def _headline(calibration: CalibrationRecord, found: list[Band], system: System) -> str:
    flows = np.concatenate([band.flow[np.isfinite(band.uncertainty)] for band in found])
    ways = [way for way in (flows[flows > 0], flows[flows < 0]) if way.size]
    unit = declared(calibration.model).flow_unit
    spans = [extent(abs(way).min(), abs(way).max(), unit, system, 3) + " in reverse" * bool(way[0] < 0) for way in ways]
    usual = np.nanmedian([band.uncertainty for band in found])
    viscosities = [band.conditions.get("kinematic_viscosity", np.nan) for band in found]
    fluids = (
        "" if np.isnan(viscosities).any() else f", at {extent(min(viscosities), max(viscosities), 'm^2/s', system, 2)}"
    )
    gaps = ", but not all that lies between" * any(np.isnan(band.uncertainty[_inner(band)]).any() for band in found)
    rig, relative = parse_uncertainty(calibration.reference_uncertainty or "0 %", unit)
    rig = 200 * (rig if relative else rig / float(np.median(np.abs(flows))))
    whole = f", or {_size(np.hypot(usual, rig))} with" if rig else ", not counting"
    return (
        f"The calibration covers {' and '.join(spans)}{fluids}{gaps}. A reading is usually good to "
        f"{_size(usual)} (k = 2){whole} the reference's own uncertainty."
    )


def _advice(calibration: CalibrationRecord, found: list[Band], system: System) -> list[str]:
    band = max(found, key=lambda each: np.nanmax(each.uncertainty))
    best, at = min(np.nanmin(each.uncertainty) for each in found), int(np.nanargmax(band.uncertainty))
    where, worst = _place(calibration, band, at, system), _size(band.uncertainty[at])
    weakest = (
        f"The calibration is weakest near {where}, where a reading is good to {worst} (k = 2); at best it is good to "
        f"{_size(best)}."
        if band.uncertainty[at] > _EVEN * best
        else f"The calibration is about as good over all its runs: a reading is good to {worst} (k = 2) at worst."
    )
    if suspects := len(calibration.suspects):
        which = "run that looks mistyped: it widens" if suspects == 1 else "runs that look mistyped: they widen"
        return [weakest, f"First check the {which} the uncertainty."]
    gapped = max(found, key=lambda each: each.in_gap.sum())
    if gapped.in_gap.any():
        rows = np.flatnonzero(gapped.in_gap)
        widest = max(np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1), key=len)
        where = _place(calibration, gapped, widest[widest.size // 2], system)
        return [weakest, f"Set points near {where} would help most: they would close a gap where readings are flagged."]
    return [weakest, _remedy(calibration, band, at, where)]


def _inner(band: Band) -> slice:
    """From a band's first unflagged flow to its last."""
    known = np.flatnonzero(np.isfinite(band.uncertainty))
    return slice(known[0], known[-1])


def _size(percent: float) -> str:
    return f"±{number(round(float(percent), 6), 2)} %"


def _place(calibration: CalibrationRecord, band: Band, at: int, system: System) -> str:
    where = quantity(band.flow[at], declared(calibration.model).flow_unit, system, 2)
    if np.ptp(band.misfit.process.v) > _SAME_FLUID:
        where += f" at {quantity(band.conditions['kinematic_viscosity'], 'm^2/s', system, 2)}"
    return where


def _remedy(calibration: CalibrationRecord, band: Band, step: int, where: str) -> str:
    """What shrinks the greatest part of the variance."""
    misfit, u = band.misfit, np.log(abs(band.flow[step]))
    tested, v = np.array([misfit.process.u, misfit.process.v])[:, band.points]
    with np.errstate(all="ignore"):
        profile = misfit.profile(calibration.model, float(np.median(v)))
    at, run = (int(np.argmin(abs(profile.u - each))) for each in (u, tested[np.argmin(abs(tested - u))]))
    noise = profile.shared[at] + profile.scatter[at]
    if profile.offset[at] > max(profile.between[at], noise) and profile.offset[run] > profile.offset[at] / 2:
        return "The model misses the runs there: try another model or curve."
    if max(profile.between[at], profile.offset[at]) > noise:
        return f"A further set point near {where} would help most."
    if not profile.scatter[at]:
        return f"Repeats would help most, above all near {where}: the runs have too few to show their own scatter."
    if profile.shared[at] > profile.scatter[at]:
        return f"More set points near {where} would help most, and more repeats would not."
    if np.ptp(misfit.process.v) > _SAME_FLUID or not misfit.viscous:
        return "That is mostly the scatter of the runs themselves, which more runs would not reduce."
    return "That is mostly the scatter of the runs themselves. Only runs at another viscosity would add much."
