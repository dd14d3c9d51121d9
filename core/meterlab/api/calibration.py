"""The calibration that users hold."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.metering.calibrated.misfit import fluid_of
from meterlab.metering.calibrated.record import CalibrationRecord
from meterlab.numerics.arrays import Array
from meterlab.spec.fluid import FluidState


@attrs.frozen(kw_only=True, eq=False)
class Calibration(CalibrationRecord):
    """What `fit` found, and what a calibration file holds."""

    def set_points(self) -> tuple[Array, FluidState]:
        """The flow and the fluid at each set point of the runs, as the model sees them."""
        if self.envelope is None:
            raise InputError("a calibration of format 1 does not keep its set points. Fit the runs again.")
        parts = self.envelope.misfits
        names = set.intersection(*(set(each.conditions) for each in parts))
        found = {name: np.concatenate([each.conditions[name] for each in parts]) for name in names}
        flow = np.concatenate([each.sign * np.exp(each.process.u) for each in parts])
        return flow, fluid_of(self.model, found)

    def save(self, path: str | PathLike[str], *, inputs: Iterable[Path] = ()) -> None:
        """Write the calibration file, whole or not at all, and never over one of `inputs`."""
        from meterlab.calibration.file import write_calibration

        write_calibration(self, Path(path), inputs)
