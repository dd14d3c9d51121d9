"""The airfoil model of Sun and Zhang: a turbine meter's curve from its drawing."""

from meterlab import MeterModel, hookimpl
from meterlab_airfoil.meter import SunZhang


@hookimpl
def meterlab_meter_models() -> list[type[MeterModel]]:
    return [SunZhang]
