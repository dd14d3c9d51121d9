"""The columns that a plugin's class declares: their units, and how they stay clear of the core's."""

from collections.abc import Iterable

from meterlab.errors import PluginError
from meterlab.spec.component import ColumnReader, declared
from meterlab.spec.glossary import CONDITIONS, MEASURED, PASSED_ON, RESERVED, UNITS
from meterlab.spec.model import MeterModel

Part = ColumnReader | type[ColumnReader]
_NO_READING = (RESERVED - set(CONDITIONS)) | {*PASSED_ON, "k_factor", "calibration", "heating_value"}


def unit_of(part: Part, column: str) -> str:
    """The SI unit of a column that a model or correlation reads."""
    return UNITS.get(column, "") if column in RESERVED else declared(part).units.get(column) or UNITS.get(column, "")


def input_units(parts: Iterable[Part | None]) -> dict[str, str]:
    """The further inputs of several models and correlations, with their SI units."""
    units: dict[str, str] = {}
    for part in filter(None, parts):
        for column in declared(part).inputs:
            unit = unit_of(part, column)
            if units.setdefault(column, unit) != unit:
                raise PluginError(
                    f'"{part.name}" reads {column} in "{unit}", and another part of this meter reads it in '
                    f'"{units[column]}". One of their plugins must rename it.'
                )
    return units


def output_name(model: MeterModel, name: str) -> str:
    """The column under which a model's output is shown. It never takes the place of one of the core's."""
    taken = (
        name in RESERVED
        or name in (model.signal, *declared(model).inputs)
        or name.removesuffix("_uncertainty") in RESERVED
    )
    return f"model_{name}" if taken else name


def check_declarations(part: Part) -> None:
    """Refuse a model or correlation whose columns have no unit, or would be mistaken for the core's."""
    cls = part if isinstance(part, type) else type(part)
    who, own = cls.__name__, declared(cls)
    read = own.inputs
    if not isinstance(read, tuple | list):
        raise PluginError(f'{who}.inputs must be a tuple of names, as in ("water_cut",).')
    taken = [name for name in read if name in _NO_READING]
    if issubclass(cls, MeterModel):
        if own.measures not in MEASURED:
            raise PluginError(f'{who}.measures is {own.measures!r}, and must be "volume_flow" or "mass_flow".')
        if own.measures != "mass_flow" and str(getattr(part, "measures", "")) == "mass_flow":
            raise PluginError(
                f"{who}.measures is a parameter or a property, so its flow would be taken for a volume. Set it on the "
                'class, with no annotation: measures = "mass_flow".'
            )
        taken += [cls.signal] * (cls.signal in read)
        read = (cls.signal, *cls.fit_columns, *read)
    for name in taken:
        raise PluginError(f'{who} reads a column "{name}", which has another meaning. Rename it, as "meter_{name}".')
    for name in read:
        if name not in UNITS and name not in own.units:
            raise PluginError(f'{who} must declare the unit of {name}: units = {{"{name}": "V"}}.')
        if name in own.inputs and name in RESERVED and own.units.get(name, UNITS[name]) != UNITS[name]:
            raise PluginError(f'{who} declares {name} in "{own.units[name]}", but it always comes in {UNITS[name]}.')
