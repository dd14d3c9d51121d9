"""A fluid whose properties do not change."""

from typing import Self

import attrs

from meterlab import Array, FluidCorrelation, FluidState, InputError, parameter


@attrs.frozen(kw_only=True)
class Constant(FluidCorrelation):
    """A density, a viscosity or both, the same at every temperature and pressure."""

    name = "constant"
    reference = "The user's own values"

    mass_density: float | None = parameter("kg/m^3", default=None, positive=True, doc="The density.")
    kinematic_viscosity: float | None = parameter("m^2/s", default=None, positive=True, doc="The viscosity, as in cSt.")
    dynamic_viscosity: float | None = parameter("Pa*s", default=None, positive=True, doc="The viscosity, as in cP.")

    def __attrs_post_init__(self) -> None:
        if self.kinematic_viscosity is not None and self.dynamic_viscosity is not None:
            raise InputError("kinematic_viscosity and dynamic_viscosity are both given. Keep one.")
        if self.mass_density is None and self.kinematic_viscosity is None and self.dynamic_viscosity is None:
            raise InputError("no value is given. Give mass_density, kinematic_viscosity or dynamic_viscosity.")

    @classmethod
    def example(cls) -> Self:
        return cls(mass_density=800.0, kinematic_viscosity=2e-6)

    def density(self, fluid: FluidState) -> float:
        if self.mass_density is None:
            raise InputError("the constant has no density. Give mass_density.")
        return self.mass_density

    def viscosity(self, fluid: FluidState) -> Array | float:
        if self.kinematic_viscosity is not None:
            return self.kinematic_viscosity
        if self.dynamic_viscosity is None:
            raise InputError("the constant has no viscosity. Give kinematic_viscosity or dynamic_viscosity.")
        if self.mass_density is None or fluid.knows("density"):
            return self.dynamic_viscosity / fluid.density
        return self.dynamic_viscosity / self.mass_density
