"""Density and viscosity of petroleum liquids, to SAE ARP4990 and API MPMS 11.1."""

from meterlab import FluidCorrelation, hookimpl
from meterlab_petroleum.d341 import D341
from meterlab_petroleum.d1250 import D1250
from meterlab_petroleum.mpms import Mpms2004


@hookimpl
def meterlab_fluid_correlations() -> list[type[FluidCorrelation]]:
    return [D1250, Mpms2004, D341]
