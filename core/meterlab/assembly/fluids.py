"""A fluid, from its entry in the registry."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from meterlab.catalog.catalog import Catalog
from meterlab.catalog.entries import FluidEntry
from meterlab.catalog.strict import structure
from meterlab.catalog.values import made, read_quantity
from meterlab.errors import InputError, Place, located
from meterlab.metering.fluid import Fluid
from meterlab.metering.heating import Heating
from meterlab.spec.component import declared
from meterlab.spec.fluid import FluidCorrelation
from meterlab.spec.glossary import UNITS
from meterlab.spec.parameters import parameter, parameters_of
from meterlab.units.conversion import fits, split_quantity


@attrs.frozen(kw_only=True)
class _Base:
    temperature: float = parameter("K", positive=True)
    pressure: float = parameter("Pa", positive=True)


def fluid_of(name: str, entry: FluidEntry, place: Place, catalog: Catalog) -> Fluid:
    """The fluid that an entry describes."""
    if entry.density is None and entry.viscosity is None:
        raise InputError(f"{place}: a fluid needs a density, a viscosity or both.")
    parts = {
        quantity: _correlation(raw, quantity, place / quantity, catalog)
        for quantity, raw in (("density", entry.density), ("viscosity", entry.viscosity))
        if raw is not None
    }
    heat = {key: value for key in parameters_of(Heating) if (value := getattr(entry, key)) is not None}
    fluid = Fluid(
        name=name,
        density=parts["density"][0] if "density" in parts else None,
        viscosity=parts["viscosity"][0] if "viscosity" in parts else None,
        heating=made(Heating, heat, place, catalog) if heat else None,
        plugins={quantity: plugin for quantity, (_, plugin) in parts.items()},
    )
    return fluid if entry.base is None else _with_base(fluid, entry.base, place / "base", catalog)


def _with_base(fluid: Fluid, raw: Mapping[str, Any], place: Place, catalog: Catalog) -> Fluid:
    base = attrs.asdict(made(_Base, raw, place, catalog))
    if fluid.density is None:
        raise InputError(f"{place}: base conditions give a base density, and this fluid has no `density`. Add one.")
    if not declared(fluid.density).inputs:
        found = attrs.evolve(fluid, viscosity=None).properties(**base)
        if np.isnan(found["density"][0]):
            raise InputError(f"{place}: the fluid has no density there ({found['flags'][0]}). State other conditions.")
    return attrs.evolve(fluid, base=base)


def _correlation(raw: object, quantity: str, place: Place, catalog: Catalog) -> tuple[FluidCorrelation, str]:
    if not isinstance(raw, dict):  # a plain quantity
        name = "density"
        if quantity == "viscosity":
            with located(place):
                dynamic = isinstance(raw, str) and fits(split_quantity(raw)[1], "Pa*s")
            name = "dynamic_viscosity" if dynamic else "kinematic_viscosity"
        if read_quantity(raw, UNITS[name], place) <= 0:
            raise InputError(f"{place}: {raw} must be above zero.")
        raw = {"correlation": "constant", "mass_density" if name == "density" else name: raw}
    if "correlation" not in raw:
        raise InputError(f'{place}: name its correlation, as in {{ correlation = "NAME", ... }}, or give a quantity.')
    name = structure(raw["correlation"], str, place / "correlation")
    with located(place / "correlation"):
        found = catalog.correlation(name)
        if getattr(found.item, quantity) is getattr(FluidCorrelation, quantity):
            raise InputError(f'"{name}" gives no {quantity}. `meterlab show` lists the correlations.')
    own = {key: value for key, value in raw.items() if key != "correlation"}
    return made(found.item, own, place, catalog), found.plugin.name
