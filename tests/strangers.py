"""Plugins as a third party would write them."""

import attrs
import numpy as np

from meterlab import (
    Array,
    Axis,
    FluidCorrelation,
    FluidState,
    Limit,
    MeterModel,
    Representation,
    parameter,
)


@attrs.frozen(kw_only=True)
class Orifice(MeterModel):
    """A sharp-edged orifice with a constant discharge coefficient."""

    name = "orifice"
    signal = "pressure_drop"

    throat: float = parameter("m")
    discharge: float = parameter("", start=0.6)

    def respond(self, flow: Array, fluid: FluidState) -> Array:
        velocity = flow / (self.discharge * np.pi * self.throat**2 / 4)
        return fluid.density * velocity**2 / 2


@attrs.frozen(kw_only=True)
class Transmitter(MeterModel):
    """A voltage with an offset, so that zero is a flow like any other."""

    name = "transmitter"
    signal = "voltage"
    units = {"voltage": "V"}  # noqa: RUF012

    offset: float = parameter("V", start=-0.5)
    gain: float = parameter("V*s/m^3", start=1000.0)

    def respond(self, flow, fluid):
        return self.offset + self.gain * flow


@attrs.frozen(kw_only=True)
class Oil(FluidCorrelation):
    name = "oil"
    limits = (Limit("temperature", 270, 370),)

    def density(self, fluid):
        return 850 - 0.7 * (fluid.temperature - 293.15)

    def viscosity(self, fluid):
        return 1.1e-6 * np.exp(-0.02 * (fluid.temperature - 293.15))


@attrs.frozen(kw_only=True)
class Displacement(Representation):
    """Volume for each pulse, against flow."""

    name = "displacement"
    x_axis = Axis("volume_flow", "m^3/s")
    y_axis = Axis("pulse_volume", "m^3")

    def to_axes(self, flow, frequency, fluid):
        return flow, flow / frequency

    def from_axes(self, x, y, fluid):
        return x, x / y
