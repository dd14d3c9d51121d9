"""From a fit and its runs to the envelope: what was tested, and the error that is left."""

import numpy as np

from meterlab.calibration.set_points import SetPoints, departures, directions
from meterlab.metering.calibrated.envelope import Envelope, tested_stretches
from meterlab.metering.calibrated.misfit import Misfit, viscosity_of
from meterlab.metering.calibrated.record import covariance_shifts
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import declared
from meterlab.spec.glossary import PASSED_ON
from meterlab.spec.model import Fit
from meterlab.spec.runs import Runs

_CONDITIONS = ("temperature", "pressure", "atmosphere", "density", "kinematic_viscosity", *PASSED_ON)
_LEAST_FREEDOM = 3  # set points beyond the fitted terms, below which small residuals prove nothing


def find_envelope(fit: Fit, runs: Runs, inferred: Array, terms: float, covariance: Array | None) -> Envelope:
    """`inferred` is the flow that the fitted model reads from each run's signal."""
    points = int(runs.set_points().max()) + 1
    misfits = {
        sign: _misfit(fit, runs, inferred, rows, sign, min(terms / points, 1.0), covariance)
        for sign, rows in directions(runs).items()
    }
    tested = tested_stretches(fit.model, runs.flow, runs.signal, runs.fluid, points)
    return Envelope(tested=tested, forward=misfits.get(1.0), reverse=misfits.get(-1.0))


def _misfit(
    fit: Fit, runs: Runs, inferred: Array, rows: Mask, sign: float, spent: float, covariance: Array | None
) -> Misfit | None:
    """The runs speak for themselves, unless the model's few terms explain them better than any smooth curve does."""
    cls = type(fit.model)
    points, power = departures(cls, runs, rows) or (None, None)
    errors = np.log(inferred / runs.flow)
    if np.isfinite(errors[rows]).any():
        residuals = SetPoints.of(cls, runs, errors, rows)
        if points is None or _explains(residuals, points, spent):
            points, power = residuals, None
    if points is None:
        return None
    known = {name: getattr(runs.fluid, name) for name in _CONDITIONS if runs.fluid.knows(name)}
    known |= {name: runs.fluid.inputs[name] for name in declared(cls).inputs if name in runs.fluid.inputs}
    conditions = {
        name: points.mean(np.broadcast_to(values, len(runs))[points.rows])[points.kept]
        for name, values in known.items()
    }
    return Misfit(
        sign=sign,
        power=power,
        process=points.process,
        viscous=viscosity_of(cls, runs.fluid) is not None and "kinematic_viscosity" in known,
        conditions={name: tuple(values.tolist()) for name, values in conditions.items() if np.isfinite(values).all()},
        scatter=points.scatter_steps,
        repeats=float(1 / np.mean(1 / points.counts)),
        spent=0.0 if power else min(spent, 0.9),
        shifts=() if power else covariance_shifts(fit.fitted, covariance),
    )


def _explains(residuals: SetPoints, departed: SetPoints, spent: float) -> bool:
    """Compare the evidence, charging each fitted term for the range of values that it was free to take."""
    count = residuals.kept.size
    if residuals.rows.size < departed.rows.size or (1 - spent) * count < max(_LEAST_FREEDOM, count / 3):
        return False
    left, whole = (float(each.mean(each.values).std()) + 1e-10 for each in (residuals, departed))
    if left > whole / 2:
        return False
    return bool(residuals.process.evidence - spent * count * (1 + np.log(whole / left)) > departed.process.evidence)
