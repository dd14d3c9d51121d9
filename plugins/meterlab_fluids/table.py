"""A user's own measurements against temperature."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, Self

import attrs
import numpy as np

from meterlab import Array, Flag, FluidCorrelation, FluidState, InputError, Mask, Step, Table, parameter
from meterlab_fluids.interpolation import Curve

BEYOND_DENSITIES = Flag("temperature_out_of_range", "the temperature is outside the table's densities", "range")
BEYOND_VISCOSITIES = Flag("temperature_out_of_range", "the temperature is outside the table's viscosities", "range")

_LISTS = {
    "density": "densities",
    "kinematic_viscosity": "kinematic_viscosities",
    "dynamic_viscosity": "dynamic_viscosities",
}
_CHART_UNITS = {"kinematic_viscosity": 1e-6, "dynamic_viscosity": 1e-3}  # cSt and cP, as Walther's form needs


@attrs.frozen(kw_only=True)
class MeasuredTable(FluidCorrelation):
    """Measured densities, viscosities or both, given as lists or in a file. Pressure has no effect."""

    name = "table"
    reference = "The user's own measurements"

    temperatures: tuple[float, ...] | None = parameter(
        "K", default=None, positive=True, doc="Where the values were measured, in any order. Repeats are averaged."
    )
    densities: tuple[float, ...] | None = parameter(
        "kg/m^3", default=None, positive=True, doc="One for each temperature."
    )
    kinematic_viscosities: tuple[float, ...] | None = parameter(
        "m^2/s", default=None, positive=True, doc="One for each temperature, as in cSt."
    )
    dynamic_viscosities: tuple[float, ...] | None = parameter(
        "Pa*s", default=None, positive=True, doc="One for each temperature, as in cP."
    )
    file: Table | None = parameter(
        default=None, doc="In place of the lists: a file of temperature with density, viscosity or both."
    )

    def __attrs_post_init__(self) -> None:
        lists = {name: values for name in _LISTS.values() if (values := getattr(self, name)) is not None}
        if self.file is not None:
            if lists or self.temperatures is not None:
                raise InputError("file and lists of values are both given. Keep one or the other.")
            if "temperature" not in self.file or not self._columns:
                raise InputError(
                    'file needs a "temperature [unit]" column, and values under "density [unit]", '
                    '"kinematic_viscosity [unit]" or "dynamic_viscosity [unit]".'
                )
            return
        if self.temperatures is None or not lists:
            raise InputError("give file, or temperatures with densities, kinematic_viscosities or dynamic_viscosities.")
        if self.kinematic_viscosities is not None and self.dynamic_viscosities is not None:
            raise InputError("kinematic_viscosities and dynamic_viscosities are both given. Keep one.")
        for name, values in lists.items():
            if len(values) != len(self.temperatures):
                raise InputError(
                    f"{name} has {len(values)} values and temperatures has {len(self.temperatures)}. "
                    "Give one value for each temperature."
                )
        if self._faults:
            raise InputError(next(iter(self._faults.values())))

    @classmethod
    def example(cls) -> Self:
        return cls(
            temperatures=(273.15, 293.15, 313.15, 353.15),
            densities=(815.0, 801.0, 787.0, 758.0),
            kinematic_viscosities=(2.7e-6, 1.8e-6, 1.3e-6, 0.82e-6),
        )

    def density(self, fluid: FluidState) -> Array:
        return self._curve("density")(fluid.temperature)

    def viscosity(self, fluid: FluidState) -> Array:
        values = self._tabled_viscosity(fluid.temperature)
        return values / fluid.density if self._viscosity_name == "dynamic_viscosity" else values

    def flags(self, fluid: FluidState, quantity: Literal["density", "viscosity"]) -> Mapping[Flag, Mask]:
        """Density and viscosity have a range each."""
        flag, name = (
            (BEYOND_DENSITIES, quantity) if quantity == "density" else (BEYOND_VISCOSITIES, self._viscosity_name)
        )
        return {flag: self._curve(name).outside(fluid.temperature)}

    def explain(self, fluid: FluidState, quantity: Literal["density", "viscosity"]) -> Sequence[Step]:
        if quantity == "density":
            return (Step("tabled density", self.density(fluid), "kg/m^3", "linear interpolation"),)
        unit = "Pa*s" if self._viscosity_name == "dynamic_viscosity" else "m^2/s"
        source = f"{self._curve(self._viscosity_name).paper.name} interpolation"
        return (Step("tabled viscosity", self._tabled_viscosity(fluid.temperature), unit, source),)

    def _tabled_viscosity(self, temperature: Array) -> Array:
        return self._curve(self._viscosity_name)(temperature) * _CHART_UNITS[self._viscosity_name]

    def _curve(self, name: str) -> Curve:
        if name not in self._curves:
            raise InputError(self._faults.get(name, f"the table has no {name}. Add it, or take it from elsewhere."))
        return self._curves[name]

    @cached_property
    def _columns(self) -> dict[str, Array]:
        """The properties that have values. Of two viscosities in a file, the kinematic one."""
        given = {
            name: getattr(self, each) if self.file is None else self.file.get(name) for name, each in _LISTS.items()
        }
        arrays = {name: np.asarray(values, dtype=float) for name, values in given.items() if values is not None}
        columns = {name: values for name, values in arrays.items() if self.file is None or not np.isnan(values).all()}
        if "kinematic_viscosity" in columns:
            columns.pop("dynamic_viscosity", None)
        return columns

    @property
    def _viscosity_name(self) -> str:
        return "dynamic_viscosity" if "dynamic_viscosity" in self._columns else "kinematic_viscosity"

    @cached_property
    def _attempts(self) -> dict[str, Curve | str]:
        """Each property's curve, or why there is none: a fault in a file's column matters only if it is used."""
        temperatures = np.asarray(self.temperatures if self.file is None else self.file["temperature"], dtype=float)
        attempts: dict[str, Curve | str] = {}
        for name, values in self._columns.items():
            label = _LISTS[name] if self.file is None else f"the file's {name}"
            through = Curve.of_density if name == "density" else Curve.of_viscosity
            try:
                attempts[name] = through(label, temperatures, values / _CHART_UNITS.get(name, 1.0))
            except InputError as error:
                attempts[name] = str(error)
        return attempts

    @property
    def _curves(self) -> dict[str, Curve]:
        return {name: each for name, each in self._attempts.items() if isinstance(each, Curve)}

    @property
    def _faults(self) -> dict[str, str]:
        return {name: each for name, each in self._attempts.items() if isinstance(each, str)}
