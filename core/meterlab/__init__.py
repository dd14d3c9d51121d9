"""Flow-meter models: fit calibration runs, compare models and turn logs into flow."""

from meterlab.catalog.calibration import Calibration
from meterlab.numerics.arrays import Array, Mask
from meterlab.report.files import save_study
from meterlab.spec.component import Axis, Limit, Step
from meterlab.spec.errors import InputError
from meterlab.spec.fitting import Fit, Runs
from meterlab.spec.flags import STALLED, Flag, Flags
from meterlab.spec.fluid import Density, FluidCorrelation, FluidState
from meterlab.spec.hooks import Argument, hookimpl
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import parameter
from meterlab.spec.representation import Representation
from meterlab.spec.table import Table
from meterlab.tables.options import ReadOptions
from meterlab.work.files import read_table, reduce_logs, write_table
from meterlab.work.fluid import Fluid
from meterlab.work.lab import Lab, load
from meterlab.work.meter import Meter
from meterlab.work.study.result import Study

__all__ = [
    "STALLED",
    "Argument",
    "Array",
    "Axis",
    "Calibration",
    "Density",
    "Fit",
    "Flag",
    "Flags",
    "Fluid",
    "FluidCorrelation",
    "FluidState",
    "InputError",
    "Lab",
    "Limit",
    "Mask",
    "Meter",
    "MeterModel",
    "ReadOptions",
    "Representation",
    "Runs",
    "Step",
    "Study",
    "Table",
    "hookimpl",
    "load",
    "parameter",
    "read_table",
    "reduce_logs",
    "save_study",
    "write_table",
]
