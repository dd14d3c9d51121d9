"""The standards' customary units in SI, and their product groups."""

from typing import Literal, NamedTuple

import numpy as np

from meterlab import Array, InputError

PSI = 6894.757293168361  # Pa
BAR = 1e5  # Pa
CENTISTOKES = 1e-6  # m²/s
ICE_POINT = 273.15  # K
SIXTY_F = (60 + 459.67) / 1.8  # K
FIFTEEN_C = ICE_POINT + 15

Product = Literal["crude", "refined", "gasoline", "transition", "jet", "fuel-oil", "lubricating-oil"]


class Group(NamedTuple):
    """A product group of ASTM D1250: its densities at 60 °F in kg/m³, and its constants per °F."""

    low: float
    high: float
    k0: float
    k1: float
    k2: float


GROUPS = {
    "crude": Group(610.6, 1163.5, 341.0957, 0, 0),
    "gasoline": Group(610.6, 770.3520, 192.4571, 0.2438, 0),
    "transition": Group(770.3520, 787.5195, 1489.0670, 0, -0.0018684),
    "jet": Group(787.5195, 838.3127, 330.3010, 0, 0),
    "fuel-oil": Group(838.3127, 1163.5, 103.8720, 0.2701, 0),
    "lubricating-oil": Group(800.9, 1163.5, 0, 0.34878, 0),
}
_REFINED = ("gasoline", "transition", "jet", "fuel-oil")


def group_name(product: Product, density: float) -> str:
    """The product's group. That of "refined" depends on the density."""
    if product != "refined":
        return product
    return next((name for name in _REFINED if density < GROUPS[name].high), _REFINED[-1])


def group_constants(product: Product, densities: Array) -> Array:
    """K0, K1 and K2 in SI, each with one value for each density."""
    per_f: Array = np.array([GROUPS[group_name(product, density)][2:] for density in densities]).T
    return 1.8 * per_f


def group_expansion(constants: Array, densities: Array) -> Array:
    """The expansion coefficient α, per K (ARP4990 Eq. 11, with the transition group's K2)."""
    k0, k1, k2 = constants
    expansion: Array = k0 / densities**2 + k1 / densities + k2
    return expansion


def check_group(product: Product | None, density: float, slack: float) -> None:
    """Refuse a base density that the standard, or its product group, does not cover. It may be `slack` higher."""
    whole = GROUPS["crude"]
    if not whole.low <= density <= whole.high + slack:
        raise InputError(
            f"the base density is {density:.6g} kg/m^3, outside the {whole.low} to {whole.high} kg/m^3 of petroleum "
            "liquids. Check the value and its unit, or use another correlation."
        )
    group = GROUPS[group_name(product or "refined", density)]
    if not group.low <= density <= group.high + slack:
        raise InputError(
            f'product is "{product}", which covers {group.low} to {group.high} kg/m^3, but the base density is '
            f'{density:.7g} kg/m^3. Among refined products that is "{group_name("refined", density)}"; '
            'product = "refined" picks the group from the density.'
        )
