"""The `blend` command: a glycol mixture that stands in for another fluid on the bench."""

from typing import Annotated

import numpy as np

from meterlab import Argument, Fluid, FluidState, InputError, Table
from meterlab_fluids.common import ATMOSPHERE, ICE_POINT
from meterlab_fluids.glycol import GlycolWater

_ADVICE = "pg-water is good to about 4 % in viscosity: measure the mixed batch."


def blend(
    *,
    temperature: Annotated[float, Argument("The blend's temperature on the bench.", "K")],
    viscosity: Annotated[float | None, Argument("The kinematic viscosity wanted.", "m^2/s")] = None,
    match: Annotated[Fluid | None, Argument("In place of --viscosity: a fluid whose viscosity is wanted.")] = None,
    working_temperature: Annotated[float | None, Argument("The matched fluid's temperature in service.", "K")] = None,
    working_pressure: Annotated[
        float | None, Argument("The matched fluid's pressure in service. Default: one atmosphere.", "Pa")
    ] = None,
) -> Table:
    """Find the blend of propylene glycol and water that has a given kinematic viscosity, or matches a fluid."""
    if match is not None and viscosity is None:
        viscosity, notes = _in_service(match, working_temperature, working_pressure)
    elif match is not None or viscosity is None:
        raise InputError('give one target: --viscosity "2 cSt", or --match FLUID with --working-temperature.')
    elif working_temperature is not None or working_pressure is not None:
        raise InputError("--working-temperature and --working-pressure describe a --match fluid. Leave them out.")
    else:
        notes = []
    mixture, bench = _mixture(viscosity, temperature), FluidState(temperature=temperature)
    density, reached = mixture.density(bench).value, mixture.viscosity(bench)
    columns = {
        "temperature": temperature,
        "mass_fraction": mixture.by_mass,
        "mole_fraction": mixture.by_moles,
        "volume_fraction": mixture.by_volume,
        "density": density,
        "kinematic_viscosity": reached,
        "dynamic_viscosity": reached * density,
    }
    return Table(columns, title="Propylene glycol in water", notes=(*notes, _ADVICE))


def _in_service(fluid: Fluid, temperature: float | None, pressure: float | None) -> tuple[float, list[str]]:
    """A fluid's kinematic viscosity at work, and what the user should know of it."""
    if temperature is None:
        raise InputError('--match needs the fluid\'s temperature in service, such as --working-temperature "60 degC".')
    notes = ["The working pressure is taken as one atmosphere."] if pressure is None else []
    found = fluid.properties(temperature=temperature, pressure=ATMOSPHERE if pressure is None else pressure)
    if "kinematic_viscosity" not in found:
        raise InputError(
            f"{fluid.name} has no kinematic viscosity. Add one to its registry entry, or give --viscosity."
        )
    viscosity, flags = float(found["kinematic_viscosity"][0]), found["flags"][0]
    if np.isnan(viscosity):
        raise InputError(
            f"{fluid.name} has no viscosity at that working temperature and pressure ({flags}). "
            "Change them, or give --viscosity."
        )
    if flags:
        notes.append(f"At its working conditions {fluid.name} is flagged {flags}.")
    return viscosity, notes


def _mixture(viscosity: float, temperature: float) -> GlycolWater:
    """The blend with this viscosity at one atmosphere. There is at most one, since glycol always thickens it."""
    from scipy.optimize import brentq

    bench, span = FluidState(temperature=temperature), GlycolWater.limits[0]
    if np.isnan(temperature) or np.any(span.outside(bench.temperature)):
        raise InputError(
            f"--temperature is {temperature - ICE_POINT:g} °C, and pg-water holds from {span.low - ICE_POINT:g} to "
            f"{span.high - ICE_POINT:g} °C. Choose a bench temperature in that range."
        )

    def of(mass_fraction: float) -> float:
        return float(GlycolWater(mass_fraction=mass_fraction).viscosity(bench))

    thinnest, thickest = of(0.0), of(1.0)
    if not thinnest * (1 - 1e-9) <= viscosity <= thickest * (1 + 1e-9):
        raise InputError(
            f"no blend has {1e6 * viscosity:.4g} cSt at {temperature - ICE_POINT:g} °C: they run from "
            f"{1e6 * thinnest:.4g} cSt (water) to {1e6 * thickest:.4g} cSt (glycol). "
            f"Try a {'colder' if viscosity > thickest else 'warmer'} bench, or another fluid."
        )
    target = min(max(viscosity, thinnest), thickest)
    return GlycolWater(mass_fraction=float(brentq(lambda fraction: of(fraction) - target, 0.0, 1.0)))
