"""The errors that users see, and the places in their files that these name."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import attrs

# Control characters but the line break, and the marks that reverse the direction of text.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """Bad input. The message says where, what is wrong, and how to mend it."""


class PluginError(InputError):
    """A plugin is missing, broken or raised an exception of its own."""


class NoSignalError(InputError):
    """Runs lack a model's signal, so they may be those of another kind of meter."""


class MissingColumnError(InputError):
    """A quantity was needed and nobody gave it. `message` displaces the usual advice."""

    def __init__(self, column: str, message: str = "") -> None:
        super().__init__(column)
        self.column, self.message = column, message

    def __str__(self) -> str:
        if self.message:
            return self.message
        if self.column in ("density", "kinematic_viscosity", "dynamic_viscosity"):
            return (
                f"{self.column} is needed. Name a fluid that has it (--fluid NAME, or `fluid` in the registry), "
                f'or give a "{self.column} [unit]" column or --at "{self.column}=VALUE UNIT".'
            )
        if self.column == "time":
            return 'time is needed. Give a "time [s]" column, or map one with --column "time=HEADER [unit]".'
        return (
            f'{self.column} is needed. Give a "{self.column} [unit]" column, map one with '
            f'--column "{self.column}=HEADER [unit]", or state it with --at "{self.column}=VALUE UNIT".'
        )


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file, key or name in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        kind = type(error) if isinstance(error, PluginError | NoSignalError) else InputError
        raise kind(f"{place}: {error}") from error.__cause__


@contextmanager
def blamed(culprit: str) -> Iterator[None]:
    """Report an unexpected exception raised inside as the fault of a plugin's part."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(
            f"{culprit} raised {type(error).__name__}: {error}. Report it to the plugin's author; "
            "METERLAB_DEBUG=1 shows the traceback."
        ) from error


def refuse_stand_in(keyword: str, value: object, mend: str) -> None:
    """Refuse a name, a path, a number or a class that a Python caller gave in place of an object."""
    if isinstance(value, type):
        raise InputError(f"{keyword} is the class {value.__name__}. Give an instance, as in {value.__name__}(...).")
    if isinstance(value, str | Path | int | float):
        raise InputError(f"{keyword} is {value!r}, where an object belongs. {mend}")


def harmless(text: str, *, lines: bool = False) -> str:
    """Text that cannot drive a terminal, nor break a line unless `lines` allows it."""
    return _CONTROLS.sub(" ", text if lines else text.replace("\n", " "))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = {name.lower(): name for name in known}
    if near := difflib.get_close_matches(word[:200].lower(), names, n=1):
        return f'Did you mean "{names[near[0]]}"?'
    return f"Choose from: {', '.join(sorted(names.values()))}." if names else "None is defined."


@attrs.frozen
class Place:
    """A key in a file. It prints as errors begin: `registry.toml: meters.FT-101.parameters`."""

    file: Path
    key: str = ""

    def __truediv__(self, key: str) -> "Place":
        return Place(self.file, f"{self.key}.{key}" if self.key else key)

    def path(self, name: str) -> Path:
        """A path written in this file, which is relative to it."""
        return self.file.parent / Path(name).expanduser()

    def __str__(self) -> str:
        return f"{self.file}: {self.key}" if self.key else str(self.file)
