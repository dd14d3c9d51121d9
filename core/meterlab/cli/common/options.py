"""The options that commands share, in groups."""

import inspect
import typing
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

import attrs
from typer import Argument, Option

from meterlab.errors import InputError
from meterlab.logs.rows import Inputs
from meterlab.tables.options import ReadOptions
from meterlab.units.conversion import System

MeterName = Annotated[
    str,
    Argument(metavar="METER", help='A calibration file, a K-factor such as "450 pulses/L", or a registry\'s meter.'),
]
Parameters = Annotated[
    list[str] | None, Option("--parameter", metavar="NAME=VALUE", help='For each model that has it, as "bore=25 mm".')
]
LeaveOut = Annotated[
    list[str] | None, Option(metavar="ROWS", help='Data rows to leave out, counted from 1, as "3,17-20".')
]
RunsFluid = Annotated[str | None, Option("--fluid", metavar="NAME", help="The fluid of the runs.")]
Registry = Annotated[Path | None, Option(metavar="FILE", help="The registry to use, in place of ./registry.toml.")]
FluidName = Annotated[str | None, Option("--fluid", metavar="NAME", help="A fluid, in place of the meter's own.")]
Extrapolate = Annotated[bool, Option("--extrapolate", help="Give flagged values beyond a range, not blanks.")]
Units = Annotated[System, Option(help="The units of results.")]
Strict = Annotated[bool, Option("--strict", help="Exit with 1 if anything is flagged.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw the result in a .png, .svg or .pdf file.")]
Sweeps = Annotated[
    list[str] | None,
    Option("--sweep", metavar="NAME=VALUES", help='A range, as "volume_flow=1 to 100 L/min, 20 log", or a list.'),
]
_EXAMPLES = {"--at": "temperature=20 degC", "--column": "frequency=FT101 [Hz]", "--parameter": "bore=25 mm"}


class Group:
    """A parameter annotated with a subclass stands for all of its fields, each an option."""


@attrs.frozen
class Reading(Group):
    """How to take the command's own table."""

    at: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help='A constant, as "temperature=135 degF".')] = None
    column: Annotated[
        list[str] | None, Option(metavar="NAME=HEADER", help='Map a column, as "frequency=FT101 [Hz]".')
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet, or a TDMS file's group.")] = None
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark, where the file leaves doubt.")] = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, Option(help="The order of day and month.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="The file's encoding, such as cp1251.")] = None
    header_row: Annotated[int | None, Option(metavar="N", help="The line that holds the headers.")] = None
    time_zone: Annotated[
        str | None, Option(metavar="ZONE", help="The zone of stamps that have no offset, such as Europe/Berlin.")
    ] = None
    hold: Annotated[
        str | None, Option(metavar="TIME", help='How long a reading stands if no other follows it, as "10 s".')
    ] = None

    def inputs(self) -> Inputs:
        """The options, checked."""
        options = ReadOptions(**{name: getattr(self, name) for name in attrs.fields_dict(ReadOptions)})
        return Inputs(at=pairs(self.at, "--at"), columns=pairs(self.column, "--column"), options=options)


@attrs.frozen
class Writing(Group):
    """Where the result goes."""

    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help=".csv, .tsv, .xlsx, .parquet or .json; - for CSV here."),
    ] = None
    units: Units = "metric"
    strict: Strict = False

    @property
    def piped(self) -> bool:
        """Whether standard output carries CSV, and so nothing else."""
        return str(self.output) == "-"


@attrs.frozen
class Workers(Group):
    """Who does the work."""

    workers: Annotated[int, Option(metavar="N", min=1, max=61, help="Processes to spread the work over.")] = 1
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to send the work to.")] = None

    @contextmanager
    def executor(self) -> Iterator[Executor | None]:
        """The executor, or None to work in this process."""
        if self.scheduler is not None:
            if self.workers > 1:
                raise InputError("--workers and --scheduler are both given. Give one.")
            from meterlab.cli.running.cluster import cluster

            with cluster(self.scheduler) as executor:
                yield executor
        elif self.workers > 1:
            from meterlab.cli.running.processes import processes

            with processes(self.workers) as executor:
                yield executor
        else:
            yield None


def pairs(texts: list[str] | None, option: str) -> dict[str, str]:
    """Repeated NAME=VALUE options."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            example = _EXAMPLES.get(option, "fluid=water, air")
            raise InputError(f'{option} "{text}": write NAME=VALUE in quotes, as in {option} "{example}".')
        if name in found:
            raise InputError(f"{option} gives {name} twice. Give it once.")
        found[name] = value
    return found


def with_option_groups(function: Callable[..., None]) -> Callable[..., None]:
    """The function as typer needs it, with a parameter for each option of each group."""
    hints = typing.get_type_hints(function, include_extras=True)
    parameters = [each.replace(annotation=hints[name]) for name, each in inspect.signature(function).parameters.items()]
    return flattened(function, parameters, function.__doc__)


def flattened(
    function: Callable[..., None], parameters: list[inspect.Parameter], doc: str | None, taken: Collection[str] = ()
) -> Callable[..., None]:
    """A function that typer can read, which calls `function` by keyword with these parameters.

    An option of a group whose name is `taken` is left out, and keeps its default.
    """
    groups: Mapping[str, Any] = {
        each.name: each.annotation
        for each in parameters
        if isinstance(each.annotation, type) and issubclass(each.annotation, Group)
    }
    keyword = inspect.Parameter.KEYWORD_ONLY
    flat = [each.replace(kind=keyword) for each in parameters if each.name not in groups]
    for group in groups.values():
        fields = (each for each in attrs.fields(group) if each.name not in taken)
        flat += [inspect.Parameter(each.name, keyword, default=each.default, annotation=each.type) for each in fields]

    def command(**values: Any) -> None:
        made = {
            name: cls(**{each: values.pop(each) for each in attrs.fields_dict(cls) if each not in taken})
            for name, cls in groups.items()
        }
        function(**values, **made)

    command.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in flat}
    command.__doc__ = doc
    return command
