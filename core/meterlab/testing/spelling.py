"""The check for a misspelt member, which Python accepts and meterlab never reads."""

import difflib
import inspect
import re
from contextlib import suppress

from meterlab.catalog.discovery import BASES
from meterlab.spec.parameters import parameters_of
from meterlab.testing.subject import Subject, require

_ALIKE = 0.85  # "measure" is taken for "measures", and "slope" is not taken for "steps"


def _could_stand_for(own: object, default: object) -> bool:
    """Whether two members are of one sort: methods of as many arguments, or values of one type."""
    if inspect.ismethod(own) and inspect.ismethod(default):
        return len(inspect.signature(own).parameters) == len(inspect.signature(default).parameters)
    return isinstance(own, type(default))


def _used_by(classes: list[type]) -> set[str]:
    """The names that follow a dot in the classes' source. A member that the plugin reads itself is no misspelling."""
    used = set()
    for cls in classes:
        with suppress(OSError, TypeError):  # a class made at a prompt has no source
            used |= set(re.findall(r"\.(\w+)", inspect.getsource(cls)))
    return used


def names(subject: Subject) -> None:
    """No member is a near miss of one that the class leaves at its default, as `measure` is of `measures`."""
    base = next(each for each in BASES.values() if issubclass(subject.cls, each))
    known = {name for name in dir(base) if not name.startswith("_")}
    classes = [cls for cls in subject.cls.__mro__ if cls not in base.__mro__]
    own = {name for cls in classes for name in vars(cls) if name[0] != "_"}
    for name in sorted(own - known - parameters_of(subject.cls).keys() - _used_by(classes)):
        for meant in difflib.get_close_matches(name, known - own, n=1, cutoff=_ALIKE):
            require(
                not _could_stand_for(getattr(subject.example, name), getattr(subject.example, meant)),
                f"meterlab never reads {name}, so {meant} keeps its default. If you meant {meant}, correct the "
                "spelling. If not, start the name with an underscore.",
            )
