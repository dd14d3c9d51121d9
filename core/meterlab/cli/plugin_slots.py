"""The parameters of a plugin's function, as arguments and options."""

import inspect
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

from meterlab.api.documents import Output
from meterlab.api.meter import Meter
from meterlab.api.runs import MeterRuns
from meterlab.errors import PluginError
from meterlab.metering.fluid import Fluid
from meterlab.spec.glossary import READ_OUT, UNITS
from meterlab.spec.hooks import Argument
from meterlab.spec.parameters import is_literal, without_none
from meterlab.spec.table import Table
from meterlab.units.conversion import System

_FILES = (Table, MeterRuns, Path, Output)
KEYWORD = inspect.Parameter.KEYWORD_ONLY


@attrs.frozen
class Slot:
    """One parameter of a plugin's function."""

    parameter: inspect.Parameter
    type: Any
    about: Argument
    many: bool = False  # it is a list of its type

    @property
    def name(self) -> str:
        """As the function has it."""
        return self.parameter.name

    @property
    def flag(self) -> str:
        """As the user writes it."""
        return f"--{self.name.replace('_', '-')}" if self.parameter.kind is KEYWORD else self.name.upper()

    @property
    def is_result(self) -> bool:
        """Whether it takes `-o` over from the table that the function returns."""
        return self.type is Output and self.name == "output"

    @property
    def is_system(self) -> bool:
        """Whether it asks for the `--units` that every table is shown in."""
        return self.name == "units" and self.type == System and self.parameter.kind is KEYWORD

    @property
    def units(self) -> dict[str, str]:
        """A table's columns. With none named, it has any of the glossary's but those of read-outs."""
        for name in set(self.about.columns) - {*UNITS, *self.about.units}:
            raise PluginError(f'the command must declare the unit of {name}: Argument(units={{"{name}": "..."}}).')
        named = {**{name: UNITS[name] for name in self.about.columns if name in UNITS}, **self.about.units}
        return named or {name: unit for name, unit in UNITS.items() if name not in READ_OUT}

    def for_typer(self) -> inspect.Parameter:
        """The argument or option. One that is left out stays None, and the function's own default holds."""
        default = None if self.type in (Table, MeterRuns) else self.parameter.default
        plain = self.type in (int, bool, str) or is_literal(self.type)
        kind: Any = self.type if plain else Path if self.type in _FILES else str
        if not plain and self.type not in (float, Meter, Fluid, *_FILES):
            raise TypeError(f"the parameter {self.name} is a {self.type}, which a command cannot take")
        if (self.many or not plain) and default is not inspect.Parameter.empty:
            default = None
        names = {float: "QUANTITY" if self.about.unit else "NUMBER", Meter: "METER", Fluid: "FLUID"}
        metavar = "FILE" if self.type in _FILES else names.get(self.type)
        several = self.many or self.type is MeterRuns
        kind = list[kind] if several else kind
        if self.parameter.kind is KEYWORD:
            flag = f"{self.flag}/--no-{self.flag[2:]}" if default is True else self.flag
            info = typer.Option(flag, *["-o"] * self.is_result, help=self.about.doc, metavar=metavar)
        else:
            shown = f"[{self.flag}]" if default is None and not several else self.flag
            info = typer.Argument(help=self.about.doc, metavar=shown)
        annotation = Annotated[kind | None if default is None else kind, info]  # type: ignore[valid-type]
        return inspect.Parameter(f"own_{self.name}", KEYWORD, default=default, annotation=annotation)


def slots_of(function: Callable[..., Any]) -> list[Slot]:
    """A slot for each parameter."""
    hints = typing.get_type_hints(function, include_extras=True)
    slots = []
    for name, parameter in inspect.signature(function).parameters.items():
        if name not in hints:
            raise TypeError(f"the parameter {name} needs a type annotation")
        hint = without_none(hints[name])
        kind, *extras = typing.get_args(hint) if typing.get_origin(hint) in {Annotated} else (hint,)
        about = next((each for each in extras if isinstance(each, Argument)), Argument(""))
        kind = without_none(kind)
        many = typing.get_origin(kind) is list
        slots.append(Slot(parameter, typing.get_args(kind)[0] if many else kind, about, many))
    if sum(1 + slot.many for slot in slots if slot.type in (Table, MeterRuns)) > 1:
        raise TypeError("a command can take only one Table or MeterRuns")
    if any(slot.type is MeterRuns for slot in slots) and [s.many for s in slots if s.type is Meter] != [False]:
        raise TypeError("a command that takes MeterRuns must take one Meter")
    return slots
