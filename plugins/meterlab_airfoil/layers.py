"""Boundary layers on the blades, the hub and its end faces.

The paper switches from laminar to turbulent at one Reynolds number. The frequency would drop there, and one
frequency would stand for two flows, so each switch is spread smoothly over a narrow band about that number.
"""

import math

import attrs
import numpy as np

from meterlab import Array

_BAND = math.log(1.1)  # either side of the switch, in ln Re


@attrs.frozen
class Law:
    """A coefficient that is laminar / Re^0.5 below the critical Reynolds number and turbulent / Re^0.2 above."""

    laminar: float
    turbulent: float


MOMENTUM = Law(0.664, 0.036)  # θ/c
DISPLACEMENT = Law(1.721, 0.0463)  # δ*/c
HUB_FRICTION = Law(1.328, 0.074)  # C_h
DISK_MOMENT = Law(3.87, 0.146)  # C_M
PLATE_CRITICAL, DISK_CRITICAL = 2.5e5, 3e5

# Blasius's layer is 5 c / √Re thick. Those of two blades meet when they displace this share of the passage.
FILLED = DISPLACEMENT.laminar / 5


def coefficients(inverse_reynolds: Array, critical: float, *laws: Law) -> list[Array]:
    """Each law's value at 1/Re, which unlike Re stays finite where a passage closes."""
    laminar = np.sqrt(inverse_reynolds)
    values = [law.laminar * laminar for law in laws]
    past = inverse_reynolds < math.exp(_BAND) / critical
    if past.any():
        log = np.log(inverse_reynolds[past])
        across = np.minimum((_BAND - math.log(critical) - log) / (2 * _BAND), 1.0)
        share = across * across * (3 - 2 * across)
        turbulent = np.exp(0.2 * log)
        for law, value in zip(laws, values, strict=True):
            value[past] += share * (law.turbulent * turbulent - value[past])
    return values
