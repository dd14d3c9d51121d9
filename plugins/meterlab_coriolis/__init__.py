"""Pressure drop across Coriolis meters, with commands to size one and to infer viscosity."""

from meterlab import MeterModel, hookimpl
from meterlab_coriolis.model import CoriolisPressureDrop


@hookimpl
def meterlab_meter_models() -> list[type[MeterModel]]:
    return [CoriolisPressureDrop]
