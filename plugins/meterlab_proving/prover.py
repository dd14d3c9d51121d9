"""Piston and ball provers, which displace a known volume through the meter (API MPMS chapters 4 and 12.2)."""

from typing import Annotated

import numpy as np

from meterlab import Argument, Array, Fluid, FluidState, InputError, Table
from meterlab_proving.pulses import count_pulses
from meterlab_proving.repeatability import MaxRange
from meterlab_proving.runs import COLUMNS, CONDITIONS, MEASURED, UNITS, check_range, present, state_of, tabulate

_UNITS = {
    **UNITS,
    "indicated_volume": "m^3",
    "prover_temperature": "K",
    "prover_pressure": "Pa",
    "detector_temperature": "K",
}


def prove(
    fluid: Annotated[Fluid, Argument("The liquid in the prover.")],
    readings: Annotated[
        Table, Argument("One row for each run: pulses, duration and so on.", columns=COLUMNS, units=_UNITS)
    ],
    *,
    volume: Annotated[float, Argument("The prover's certified volume for one run, at zero gauge pressure.", "m^3")],
    base_temperature: Annotated[float, Argument("The temperature at which that volume is certified.", "K")],
    cubical_expansion: Annotated[float | None, Argument("Of a prover with detectors in its wall.", "1/K")] = None,
    area_expansion: Annotated[float | None, Argument("Of the barrel, if the detectors are outside.", "1/K")] = None,
    detector_expansion: Annotated[float | None, Argument("Linear, of the rod between those detectors.", "1/K")] = None,
    bore: Annotated[float | None, Argument("The prover's inside diameter.", "m")] = None,
    wall: Annotated[float | None, Argument("The thickness of its wall.", "m")] = None,
    modulus: Annotated[float | None, Argument("Its steel's modulus of elasticity.", "delta_Pa")] = None,
    nominal_k_factor: Annotated[float | None, Argument("The meter's, to give a meter factor.", "pulses/m^3")] = None,
    max_range: MaxRange = None,
) -> list[Table]:
    """Turn a piston or ball prover's readings into calibration runs, and judge their repeatability."""
    check_range("volume", volume, 1e-9, 1e3, "m^3")
    check_range("base-temperature", base_temperature, 200, 400, "K")
    check_range("nominal-k-factor", nominal_k_factor, 1e-3, 1e15, "pulses/m^3")
    with np.errstate(all="ignore"):
        at_meter = present(readings, CONDITIONS)
        at_prover, notes = _prover_conditions(readings, at_meter)
        # Measured properties describe the runs, but both sides of the liquid's correction need the one correlation.
        state, flags = state_of(fluid, at_meter | present(readings, MEASURED), readings.rows)
        meter, meter_flags = state_of(fluid, at_meter, readings.rows)
        prover, prover_flags = state_of(fluid, at_prover, readings.rows)

        barrel, rod = _expansions(readings, cubical_expansion, area_expansion, detector_expansion)
        cts = 1 + barrel * (prover.temperature - base_temperature)
        if rod is not None:
            cts = cts * (1 + rod * (readings["detector_temperature"] - base_temperature))
        cps = 1 + _stretch(bore, wall, modulus) * prover.gauge_pressure
        if bore is None:
            notes += ("Without --bore, --wall and --modulus, pressure is taken not to stretch the prover.",)
        density_ratio = prover.density / meter.density
        true_volume = volume * cts * cps * density_ratio

        count = count_pulses(readings, _indicated_pulses(readings, nominal_k_factor))
        factors = {
            **({} if nominal_k_factor is None else {"meter_factor": true_volume * nominal_k_factor / count.pulses}),
            "cts": cts,
            "cps": cps,
            **_liquid_factors(prover, "prover"),
            **_liquid_factors(meter, "meter"),
            "density_ratio": density_ratio,
        }
        table = Table(factors, flags=flags | meter_flags | prover_flags, notes=notes)
        return tabulate(readings, count, true_volume, state, factors=table, max_range=max_range)


def _prover_conditions(readings: Table, at_meter: dict[str, Array]) -> tuple[dict[str, Array], tuple[str, ...]]:
    """The prover's own temperature and pressure, or else the meter's, with a note that says so."""
    conditions, notes = at_meter | {"temperature": readings["temperature"]}, []
    for name in ("temperature", "pressure"):
        if f"prover_{name}" in readings:
            if name not in readings:  # a guess would pass for a real difference between the two
                raise InputError(f"prover_{name} needs the meter's {name} beside it. Add or map a {name} column.")
            conditions[name] = readings[f"prover_{name}"]
        else:
            notes.append(f"No prover_{name} was given, so the prover is taken to be at the meter's {name}.")
    return conditions, tuple(notes)


def _expansions(
    readings: Table, cubical: float | None, area: float | None, rod: float | None
) -> tuple[float, float | None]:
    """The coefficient that acts at the prover's temperature, and any that acts at the detectors'."""
    for name, value in (("cubical", cubical), ("area", area), ("detector", rod)):
        check_range(f"{name}-expansion", value, 0, 3e-4, "1/K")
    if cubical is None and area is not None and rod is not None:
        return area, rod
    if cubical is None or area is not None or rod is not None:
        raise InputError(
            "give either --cubical-expansion or, for a piston prover with external detectors, both --area-expansion "
            'and --detector-expansion. For example: --cubical-expansion "2.88e-5 1/degF".'
        )
    if "detector_temperature" in readings:
        raise InputError(
            "detector_temperature needs --area-expansion and --detector-expansion in place of --cubical-expansion."
        )
    return cubical, None


def _stretch(bore: float | None, wall: float | None, modulus: float | None) -> float:
    """The prover's relative growth in volume, per Pa."""
    if bore is None and wall is None and modulus is None:
        return 0.0
    if bore is None or wall is None or modulus is None:
        raise InputError(
            "--bore, --wall and --modulus go together. Give all three, or none for a double-walled prover."
        )
    check_range("bore", bore, 1e-3, 3, "m")
    check_range("wall", wall, 1e-4, 0.3, "m")
    check_range("modulus", modulus, 1e9, 1e12, "Pa")
    return bore / (modulus * wall)


def _indicated_pulses(readings: Table, nominal_k_factor: float | None) -> Array | None:
    if "indicated_volume" not in readings:
        return None
    if nominal_k_factor is None:
        raise InputError("indicated_volume needs --nominal-k-factor, the K-factor by which the meter indicated it.")
    indicated: Array = readings["indicated_volume"]
    return indicated * nominal_k_factor


def _liquid_factors(state: FluidState, place: str) -> dict[str, Array]:
    """CTL and CPL, for a liquid whose correlation separates them."""
    if state.atmospheric_density is None or state.base_density is None:
        return {}
    return {
        f"ctl_{place}": state.atmospheric_density / state.base_density,
        f"cpl_{place}": state.density / state.atmospheric_density,
    }
