"""The axes of a turbine meter's calibration curve."""

from typing import Literal, Self

import attrs
import numpy as np

from meterlab import Array, Axis, FluidState, Representation, parameter

K_FACTOR = Axis("k_factor", "pulses/m^3")


@attrs.frozen(kw_only=True)
class KFrequency(Representation):
    """K-factor against frequency, for a meter used in the fluid and conditions of its calibration."""

    name = "k-frequency"
    reference = "SAE ARP4990B, section 7"
    x_axis = Axis("frequency", "Hz")
    y_axis = K_FACTOR

    def to_axes(self, flow: Array, frequency: Array, fluid: FluidState) -> tuple[Array, Array]:
        return frequency, frequency / flow

    def from_axes(self, x: Array, y: Array, fluid: FluidState) -> tuple[Array, Array]:
        return x / y, x


@attrs.frozen(kw_only=True)
class KReynolds(Representation):
    """K-factor against the pipe's Reynolds number."""

    name = "k-reynolds"
    reference = "Pope et al. 2012"
    x_axis = Axis("reynolds")
    y_axis = K_FACTOR

    bore: float = parameter("m", positive=True, doc="The meter's bore.")

    @classmethod
    def example(cls) -> Self:
        return cls(bore=0.025)

    def to_axes(self, flow: Array, frequency: Array, fluid: FluidState) -> tuple[Array, Array]:
        return flow / (np.pi / 4 * self.bore * fluid.kinematic_viscosity), frequency / flow

    def from_axes(self, x: Array, y: Array, fluid: FluidState) -> tuple[Array, Array]:
        flow = x * (np.pi / 4 * self.bore * fluid.kinematic_viscosity)
        return flow, y * flow


@attrs.frozen(kw_only=True)
class UniversalViscosity(Representation):
    """The universal viscosity curve: K-factor against frequency over viscosity, the Roshko number without the bore."""

    name = "uvc"
    reference = "SAE ARP4990B, section 4.3"
    x_axis = Axis("roshko", "Hz/(m^2/s)")
    y_axis = K_FACTOR

    def to_axes(self, flow: Array, frequency: Array, fluid: FluidState) -> tuple[Array, Array]:
        return frequency / fluid.kinematic_viscosity, frequency / flow

    def from_axes(self, x: Array, y: Array, fluid: FluidState) -> tuple[Array, Array]:
        frequency = x * fluid.kinematic_viscosity
        return frequency / y, frequency


@attrs.frozen(kw_only=True)
class StrouhalRoshko(Representation):
    """Strouhal number against Roshko number, f D² / ν."""

    name = "strouhal-roshko"
    reference = "SAE ARP4990B, Eq. 38 and 39; Pope et al. 2012, Eq. B2 and B3"
    x_axis = Axis("roshko")
    y_axis = Axis("strouhal")

    bore: float = parameter("m", positive=True, doc="The meter's bore, D.")
    convention: Literal["arp4990", "nist"] | None = parameter(
        default=None, doc="St is K D³ (arp4990) or K π D³ / 4 (nist). A table must say; otherwise it is arp4990."
    )

    @classmethod
    def example(cls) -> Self:
        return cls(bore=0.025, convention="nist")

    @property
    def _volume(self) -> float:
        return self.bore**3 * (np.pi / 4 if self.convention == "nist" else 1.0)

    def to_axes(self, flow: Array, frequency: Array, fluid: FluidState) -> tuple[Array, Array]:
        return frequency * self.bore**2 / fluid.kinematic_viscosity, frequency / flow * self._volume

    def from_axes(self, x: Array, y: Array, fluid: FluidState) -> tuple[Array, Array]:
        frequency = x * fluid.kinematic_viscosity / self.bore**2
        return frequency * self._volume / y, frequency
