"""Flow-meter models: fit calibration runs, compare models and turn logs into flow."""

from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.component import Axis, Limit, Step
from meterlab.spec.errors import InputError
from meterlab.spec.fitting import Fit, Runs
from meterlab.spec.flags import Flag, Flags
from meterlab.spec.fluid import Density, FluidCorrelation, FluidState
from meterlab.spec.hooks import Argument, hookimpl
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import parameter
from meterlab.spec.representation import Representation
from meterlab.spec.table import Table

__all__ = [
    "Argument",
    "Array",
    "Axis",
    "Density",
    "Fit",
    "Flag",
    "Flags",
    "FluidCorrelation",
    "FluidState",
    "InputError",
    "Limit",
    "Mask",
    "MeterModel",
    "Representation",
    "Runs",
    "Step",
    "Table",
    "hookimpl",
    "parameter",
]
