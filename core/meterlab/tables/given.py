"""Columns given by name, from Python or as constants, and which of them displaces which."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meterlab.errors import InputError, Place, located, suggest
from meterlab.numerics.arrays import Array
from meterlab.spec.glossary import UNITS
from meterlab.tables.columns.carried import in_si
from meterlab.tables.columns.headers import resolve_name, split_header
from meterlab.tables.columns.transmitters import scaled, split_scale
from meterlab.units.conversion import STANDARD_ATMOSPHERE, conversion, parse_quantity, split_quantity

Columns = Mapping[str, Array]
GAUGE = "gauge_pressure"  # how a constant pressure is kept until the atmosphere is known
RUNNING = ("time", "duration", "pulses", "pulse_total")  # these belong to their own row, and are never held
_RIVALS = (
    ("kinematic_viscosity", "dynamic_viscosity"),
    ("pressure", GAUGE),
    ("volume_flow", "mass_flow", "base_volume_flow"),
    ("indicated_volume_flow", "indicated_mass_flow", "indicated_base_volume_flow"),
    ("frequency", "pulses", "pulse_total"),
)


def gather(given: Mapping[str, ArrayLike], accepted: Collection[str], at: Mapping[str, float]) -> dict[str, Array]:
    """Keyword columns as read-only arrays of one length. `at` supplies those that are absent."""
    arrays = {}
    for name, values in with_defaults(given, at).items():
        if name not in accepted:
            if name in given:
                raise InputError(f'"{name}" is not a column that is used here. {suggest(name, accepted)}')
            continue
        with located(name):
            values = in_si(name, values, accepted[name] if isinstance(accepted, Mapping) else UNITS.get(name, ""))
        try:
            if isinstance(values, np.ma.MaskedArray):
                values = np.ma.filled(values.astype(np.float64), np.nan)
            if values is None or np.asarray(values).dtype.kind in "mMc":
                raise TypeError
            arrays[name] = np.atleast_1d(np.asarray(values, dtype=np.float64))
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a number or an array of numbers, in SI.") from None
        if arrays[name].ndim > 1:
            raise InputError(f"{name} has shape {arrays[name].shape}. Give one value for each row: use .ravel().")
    lengths = {name: len(array) for name, array in arrays.items() if len(array) != 1}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns differ in length: {', '.join(f'{k} has {n}' for k, n in lengths.items())}.")
    rows = next(iter(lengths.values()), 1)
    return {name: np.broadcast_to(array, rows) for name, array in arrays.items()}


def with_defaults(given: Mapping[str, ArrayLike], at: Mapping[str, float]) -> dict[str, ArrayLike]:
    """A column beats a constant. A gauge pressure stands on the atmosphere."""
    merged: dict[str, ArrayLike] = {**unbeaten(at, given), **given}
    if GAUGE in merged and GAUGE not in given:
        beneath = merged.get("atmosphere", STANDARD_ATMOSPHERE)
        merged["pressure"] = np.add(merged.pop(GAUGE), in_si("atmosphere", beneath, "Pa"))
    return merged


def unbeaten(at: Mapping[str, float], given: Collection[str]) -> dict[str, float]:
    """The constants for which nothing else is given."""
    return {name: value for name, value in at.items() if not is_among(name, given)}


def is_among(name: str, columns: Iterable[str]) -> bool:
    """Whether some columns give a quantity, under its own name or a rival's."""
    return not set(rivals(name)).isdisjoint(columns)


def rivals(name: str) -> tuple[str, ...]:
    """A column's name, with those that say the same thing in another way."""
    return next((group for group in _RIVALS if name in group), (name,))


ABSOLUTE = "The pressure's unit says neither gauge nor absolute, so it is taken as absolute. Gauge is psig or barg."


def read_constants(
    raw: Mapping[str, Any], units: Mapping[str, str], place: Place | None = None
) -> tuple[dict[str, float], tuple[str, ...]]:
    """`at` in SI, with any note. Without a place, it came from --at."""
    constants: dict[str, float] = {}
    notes: tuple[str, ...] = ()
    for key, value in raw.items():
        with located(place / key if place else f'--at "{key}={value}"'):
            number, unit = split_quantity(str(value))
            name = resolve_name(key, unit, units)
            if twice := constants.keys() & set(rivals(name)):
                raise InputError(f"{twice.pop().replace(GAUGE, 'pressure')} is given too. Give one of them.")
            constant = parse_quantity(str(value), units[name])
            if name == "pressure" and (convert := conversion(unit, "Pa")).gauge:
                name, constant = GAUGE, convert.to_si(number, 0.0)
            elif name == "pressure" and convert.bare:
                notes += (ABSOLUTE,)
            elif name == "density" and (said := conversion(unit, units[name]).note):
                notes += (said,)
            constants[name] = constant
    return constants, notes


def read_mapping(raw: Mapping[str, Any], units: Mapping[str, str], place: Place | None = None) -> dict[str, str]:
    """`columns` under the glossary's names. Without a place, it came from --column."""
    mapping = {}
    for key, header in raw.items():
        with located(place / key if place else f'--column "{key}={header}"'):
            spec = header if isinstance(header, str) else scaled(header)
            scale = split_scale(spec)[1]
            name = resolve_name(key, scale.unit if scale else split_header(spec)[1] or "", units)
            if scale:
                scale.settle("", units[name])  # a faulty range is refused where it is written
            mapping[name] = spec
    return mapping
