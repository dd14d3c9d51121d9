"""Calibration representations: the axes on which a frequency meter's runs are drawn."""

from typing import ClassVar

from meterlab.numerics.arrays import Array
from meterlab.spec.component import Axis, Component
from meterlab.spec.fluid import FluidState
from meterlab.spec.parameters import parameters_of


class Representation(Component):
    """A pair of axes. Subclass it as a frozen attrs class, and set `name`, `x_axis` and `y_axis`.

    x is positive and rises with flow.
    """

    __slots__ = ()

    x_axis: ClassVar[Axis]
    y_axis: ClassVar[Axis]

    def to_axes(self, flow: Array, frequency: Array, fluid: FluidState) -> tuple[Array, Array]:
        """x and y of each run."""
        raise NotImplementedError(f"{type(self).__name__} must define to_axes()")

    def from_axes(self, x: Array, y: Array, fluid: FluidState) -> tuple[Array, Array]:
        """Volume flow and frequency of each point."""
        raise NotImplementedError(f"{type(self).__name__} must define from_axes()")


def representation_of(model: Component) -> Representation | None:
    """The representation among a model's parameters, if it has one."""
    values = (getattr(model, name) for name in parameters_of(type(model)))
    return next((value for value in values if isinstance(value, Representation)), None)
