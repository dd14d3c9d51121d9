"""Meters that no registry holds: a calibration file, or a K-factor with its unit."""

import re
from pathlib import Path
from typing import Any

import attrs

from meterlab.calibration.file import read_calibration
from meterlab.catalog.catalog import Catalog
from meterlab.catalog.entries import MeterEntry, Placed
from meterlab.catalog.values import read_forms, written
from meterlab.errors import InputError, Place, located
from meterlab.metering.calibrated.record import housing_of
from meterlab.spec.component import declared
from meterlab.spec.parameters import absent, parameters_of
from meterlab.units.conversion import split_quantity

_K_FACTOR = re.compile(r"\s*(?:[kK]\s*=\s*)?([-+]?\.?\d.*?)\s*(?:(?:±|\+/?-)(.*))?", re.DOTALL)


def is_calibration_file(text: str) -> bool:
    """Whether the name of a meter is that of a calibration file."""
    return text.lower().endswith(".json")


def is_k_factor(text: str) -> bool:
    """Whether the name of a meter is a number, alone or with what may be a unit of pulses."""
    match = _K_FACTOR.fullmatch(text)
    return bool(match and re.fullmatch(r"[-+\d.,' e]+|.*(?:/|\bper\b|\bpp[a-z]).*", match[1], re.IGNORECASE))


def file_entry(text: str, catalog: Catalog) -> Placed[MeterEntry]:
    """The entry that a calibration file stands for, with the parameters that its fit was given."""
    path = Path(text).expanduser()
    if not path.exists():
        raise InputError(f"there is no calibration file {path}. Make it with `meterlab fit RUNS -o {path}`.")
    calibration = read_calibration(path, catalog)
    housing = housing_of(calibration)
    if calibration.body and not housing:
        raise InputError(
            f"{path}: it was fitted with a `body`, whose expansion a file of format 1 does not hold. Name the "
            f'meter of the registry, with calibration = "{path.as_posix()}" in its entry.'
        )
    model = calibration.model
    own = next(each for each in catalog if each.kind == "model" and type(model) in declared(each.item).forms)
    settings = _settings(type(model), written(model))
    body = written(housing) if housing else None
    entry = MeterEntry(model=catalog.shortest_name(own), parameters=settings, calibration=path.name, body=body)
    return Placed(entry, Place(path))


def _settings(cls: type, raw: dict[str, Any]) -> dict[str, Any]:
    """The parameters that no fit finds."""
    return {
        name: _settings(known.type, raw[name]) if known.is_group else raw[name]
        for name, known in parameters_of(cls).items()
        if name in raw and not known.fitted
    }


def k_factor_entry(text: str, catalog: Catalog) -> Placed[MeterEntry]:
    """The entry for "450 pulses/L", or for "450 pulses/L ± 0.25 % (k=2)": a model that needs only a `k_factor`."""
    match = _K_FACTOR.fullmatch(text)
    assert match is not None
    place, parameters = Place(Path("METER")), {"k_factor": match[1]}
    with located(place):
        if not split_quantity(match[1])[1]:
            raise InputError(f'a K-factor needs its unit. Write it in quotes, as "{match[1]} pulses/L".')
    models = [each for each in catalog if each.kind == "model" and "k_factor" in parameters_of(each.item)]
    for model in sorted(models, key=lambda each: each.plugin.name not in catalog.known):
        needs = {name for name, known in absent(model.item, parameters) if known.default is attrs.NOTHING}
        if not needs:
            read_forms(model.item, parameters, place, catalog)
            stated = {"calibration": match[2].strip()} if match[2] else {}
            entry = MeterEntry(model=catalog.shortest_name(model), parameters=parameters, uncertainty=stated)
            return Placed(entry, place)
    raise InputError(f'no installed model takes the K-factor "{text}". `meterlab plugins list` shows what is disabled.')
