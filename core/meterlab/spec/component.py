"""What models, correlations and representations have in common."""

import functools
import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Literal, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.glossary import UNITS


class Component:
    """A frozen attrs class that a plugin supplies under a name."""

    __slots__ = ()

    name: ClassVar[str]
    reference: ClassVar[str] = ""  # the paper or standard

    @classmethod
    def example(cls) -> Self:
        """A realistic instance for the conformance suite. Override it if any parameter lacks a default."""
        return cls()


class ColumnReader(Component):
    """A model or a correlation: a component that may read columns of its own."""

    __slots__ = ()

    inputs: ClassVar[tuple[str, ...]] = ()  # further columns, read as `fluid.inputs[name]`
    # SI units of the inputs, and of a model's signal, outputs and fit columns, where the glossary lacks them.
    units: ClassVar[Mapping[str, str]] = MappingProxyType({})


@attrs.frozen(kw_only=True)
class Declared:
    """What a model or correlation declares. The core reads these five from here, never from the plugin's object.

    They are newer than the first plugins, in which a parameter or a method may have one of their names. That is the
    plugin's own, and declares nothing.
    """

    inputs: tuple[str, ...] = ()
    units: Mapping[str, str] = attrs.field(factory=dict)
    measures: str = "volume_flow"
    bidirectional: bool = False
    forms: tuple[Any, ...]

    @property
    def flow_unit(self) -> str:
        """The SI unit of what a model measures."""
        return UNITS[self.measures]


def declared(part: ColumnReader | type[ColumnReader]) -> Declared:
    """The declarations of a class, or of an instance's class."""
    cls: type = part if isinstance(part, type) else type(part)
    return _declared(cls)


@functools.lru_cache(maxsize=256)
def _declared(cls: Any) -> Declared:
    members = {
        name: getattr(cls, name) for name in ("inputs", "units", "measures", "bidirectional") if hasattr(cls, name)
    }
    constants = {name: value for name, value in members.items() if not hasattr(value, "__get__")}
    if not isinstance(constants.get("units"), Mapping):
        constants.pop("units", None)
    several = isinstance(inspect.getattr_static(cls, "forms", None), classmethod | staticmethod)
    forms = tuple(cls.forms() or ()) if several and not inspect.signature(cls.forms).parameters else ()
    return Declared(**constants, forms=forms if cls in forms else (cls,))  # a subclass keeps its own equations


@attrs.frozen
class Axis:
    """A named quantity with its SI unit."""

    name: str
    unit: str = ""


@attrs.frozen
class Limit:
    """The span of a named quantity, in SI, inside which a result is valid."""

    quantity: str
    low: float = -np.inf
    high: float = np.inf

    def outside(self, values: Array) -> tuple[Mask, Mask]:
        """The rows below and above. A value that only rounding puts outside is inside."""
        return values < self.low - 1e-12 * abs(self.low), values > self.high + 1e-12 * abs(self.high)


@attrs.frozen(eq=False)
class Step:
    """One intermediate value, in SI, for `flow --explain`.

    `scales` marks a correction factor and names what it multiplies. The core then reports its effect on mass
    flow, by working the point again without it.
    """

    name: str
    value: ArrayLike
    unit: str = ""
    source: str = ""  # such as "ARP4990 Eq. 12"
    scales: Literal["density", "kinematic_viscosity", "volume_flow", "mass_flow", "lhv_mass_flow"] | None = None
