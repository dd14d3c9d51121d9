"""The calibration that users hold."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.metering.calibrated.misfit import fluid_of
from meterlab.metering.calibrated.record import REFIT, CalibrationRecord, envelope_of
from meterlab.numerics.arrays import Array
from meterlab.spec.flags import Flags
from meterlab.spec.fluid import FluidState
from meterlab.spec.table import Table


@attrs.frozen(kw_only=True, eq=False)
class Calibration(CalibrationRecord):
    """What `fit` found, and what a calibration file holds."""

    def set_points(self) -> tuple[Array, FluidState] | None:
        """The flow and the fluid at each set point, as the model sees them. A file of format 1 does not keep them."""
        if (envelope := envelope_of(self)) is None:
            return None
        parts = envelope.misfits
        names = set.intersection(*(set(each.conditions) for each in parts))
        found = {name: np.concatenate([each.conditions[name] for each in parts]) for name in names}
        return np.concatenate([each.sign * np.exp(each.process.u) for each in parts]), fluid_of(self.model, found)

    def uncertainty(self, flow: Array, fluid: FluidState) -> Table:
        """What the runs leave uncertain at these flows: standard uncertainties in percent, and what is untested.

        `curve` is the part that all readings at one flow share, and `scatter` is each reading's own.
        """
        if (envelope := envelope_of(self)) is None:
            raise InputError(REFIT)
        flow = np.atleast_1d(np.asarray(flow, dtype=np.float64))
        with np.errstate(all="ignore"):
            curve, scatter = envelope.spread(self.model, flow, fluid)
            untested = envelope.flags(self.model, flow, self.model.respond(flow, fluid), fluid)
        columns = {"curve": 100 * curve, "scatter": 100 * scatter}
        return Table(columns, units=dict.fromkeys(columns, "%"), flags=Flags.of(flow.size, untested))

    def save(self, path: str | PathLike[str], *, inputs: Iterable[Path] = ()) -> None:
        """Write the calibration file, whole or not at all, and never over one of `inputs`."""
        from meterlab.calibration.file import write_calibration

        write_calibration(self, Path(path), inputs)
