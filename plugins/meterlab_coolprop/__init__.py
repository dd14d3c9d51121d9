"""Fluid properties from CoolProp, which the `coolprop` extra installs."""

from meterlab import FluidCorrelation, hookimpl
from meterlab_coolprop.correlation import CoolPropFluid


@hookimpl
def meterlab_fluid_correlations() -> list[type[FluidCorrelation]]:
    return [CoolPropFluid]
