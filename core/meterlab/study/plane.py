"""The axes on which a study draws and compares its runs."""

from collections.abc import Iterable

import attrs

from meterlab.numerics.arrays import Array
from meterlab.spec.breakaway import ROSHKO_UNIT
from meterlab.spec.component import Axis
from meterlab.spec.fluid import FluidState
from meterlab.spec.glossary import UNITS
from meterlab.spec.model import MeterModel
from meterlab.spec.representation import Representation, representation_of
from meterlab.spec.signal import Signal, signal_of


@attrs.frozen(kw_only=True)
class Plane:
    """The axes on which runs are drawn and compared.

    With no representation: a turbine's K against f/ν, or against f with no viscosity; any other factor against
    flow; or else the signal against flow.
    """

    signal: Signal
    representation: Representation | None = None
    viscous: bool = False

    @classmethod
    def of(cls, signal: Signal, models: Iterable[MeterModel], viscous: bool) -> "Plane":
        """The axes of the first of these models that has its own, or else the usual ones for the signal."""
        own = (representation_of(each) for each in models if signal_of(each).pulses_per_volume)
        representation = next(filter(None, own), None) if signal.pulses_per_volume else None
        return cls(signal=signal, representation=representation, viscous=viscous)

    @property
    def axes(self) -> tuple[Axis, Axis]:
        """x and y."""
        if self.representation:
            return self.representation.x_axis, self.representation.y_axis
        signal, flow = Axis(self.signal.name, self.signal.unit), Axis(self.signal.measures, UNITS[self.signal.measures])
        if self.signal.factor is None or not self.signal.pulses_per_volume:
            return flow, self.signal.factor or signal
        return Axis("roshko", ROSHKO_UNIT) if self.viscous else signal, self.signal.factor

    def place(self, flow: Array, signal: Array, fluid: FluidState) -> tuple[Array, Array]:
        """x and y of each point."""
        if self.representation:
            return self.representation.to_axes(flow, signal, fluid)
        y = self.signal.factor_at(flow, signal) if self.signal.factor else signal
        if not self.signal.pulses_per_volume:
            return flow, y
        return signal / fluid.kinematic_viscosity if self.viscous else signal, y
