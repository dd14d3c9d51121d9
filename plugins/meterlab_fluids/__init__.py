"""Constants, measured tables, water, air and propylene glycol in water."""

from collections.abc import Callable

from meterlab import FluidCorrelation, Table, hookimpl
from meterlab_fluids.air import Air
from meterlab_fluids.blend import blend
from meterlab_fluids.constant import Constant
from meterlab_fluids.glycol import GlycolWater
from meterlab_fluids.table import MeasuredTable
from meterlab_fluids.water import Water


@hookimpl
def meterlab_fluid_correlations() -> list[type[FluidCorrelation]]:
    return [Constant, MeasuredTable, Water, Air, GlycolWater]


@hookimpl
def meterlab_commands() -> list[Callable[..., Table]]:
    return [blend]
