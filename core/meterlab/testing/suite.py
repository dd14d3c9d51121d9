"""Puts the checks together for a plugin or a class."""

import sys
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import attrs
import numpy as np

from meterlab.api.lab import Lab, assembler_of, load
from meterlab.catalog.discovery import BASES, Kind
from meterlab.errors import InputError, MissingColumnError, PluginError, suggest
from meterlab.spec.component import Component, declared
from meterlab.spec.fluid import FluidState
from meterlab.spec.table import Table, from_rows
from meterlab.testing import chain, meaning, rows, spelling
from meterlab.testing.samples import sample
from meterlab.testing.subject import ConformanceError, Subject, require

_EVERY = (
    *(rows.example, spelling.names, meaning.units, rows.shapes, rows.row_order, rows.batches),
    *(rows.inputs_unchanged, rows.nan_confined, rows.saving, rows.pickling, rows.threads),
)
_CHECKS: dict[Kind, tuple[Callable[[Subject], None], ...]] = {
    "model": (*_EVERY, meaning.rising, meaning.round_trip, chain.whole_chain, meaning.fit),
    "correlation": _EVERY,
    "representation": (*_EVERY, meaning.rising, meaning.round_trip),
}


@attrs.frozen
class Check:
    """One check of one part. Calling it raises an AssertionError that says what to mend."""

    part: str
    name: str
    _run: Callable[[], None]
    _file: str | None = None  # the part's source
    _subject: Subject | None = None

    def __call__(self) -> None:
        try:
            with np.errstate(all="ignore"):
                self._run()
        except ConformanceError:
            raise
        except Exception as raised:
            error = (isinstance(raised, PluginError) and raised.__cause__) or raised  # what the core blamed on it
            if isinstance(error, PluginError):
                raise ConformanceError(str(error)) from error
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame for frame in frames if frame.filename == self._file] or frames
            where = f"{Path(own[-1].filename).name}, line {own[-1].lineno}, in {own[-1].name}()"
            if isinstance(error, MissingColumnError):  # its own words are for a user, who has a table to add to
                raise ConformanceError(
                    f"{where} reads {error.column}, which the trial rows lack. Declare a column of your own with "
                    f'inputs = ("{error.column}",) and its SI unit in units.'
                ) from error
            said = str(error).removesuffix(".")
            raise ConformanceError(f"{where} raised {type(error).__name__}: {said}.{_hint(error)}") from error

    def __str__(self) -> str:
        return f"{self.part}-{self.name}"


def _hint(error: BaseException) -> str:
    """The usual mend of an exception in a plugin's code, if it has one."""
    if isinstance(error, AttributeError) and error.name and isinstance(error.obj, FluidState | Component):
        members = [name for name in dir(error.obj) if not name.startswith("_")]
        longer = [name for name in members if name.endswith(f"_{error.name}")]
        return f" Use {' or '.join(longer)}." if longer else f" {suggest(error.name, members)}"
    return " Use NumPy's functions, which take arrays." * ("0-dimensional" in str(error) or "ambiguous" in str(error))


def checks(target: str | type[Component]) -> list[Check]:
    """Every check of an installed plugin or one of its parts, by name, or of a class that need not be installed."""
    if isinstance(target, str):
        return list(_checks(load(), target))
    return list(_checks(load(plugins=[target]), f"script:{target.name}"))


def _checks(lab: Lab, name: str) -> Iterator[Check]:
    catalog = assembler_of(lab).catalog
    plugins = [plugin.name for plugin in catalog.plugins]
    parts = [each for each in catalog if each.kind in BASES]
    if name in plugins:
        why = catalog.unavailable(name)
        yield Check(name, "loads", lambda: require(not why, why))
        parts = [each for each in parts if name in (each.plugin.name, each.plugin.own_name)]
    else:
        names = [*plugins, *(each.name for each in parts)]
        parts = [each for each in parts if each.answers_to(name)]
        if not parts:
            raise InputError(f'nothing installed is named "{name}". {suggest(name, names)} Is it installed with pip?')
    for part in parts:
        for form in declared(part.item).forms if part.kind == "model" else [part.item]:
            subject, file = Subject(form, catalog), getattr(sys.modules.get(form.__module__), "__file__", None)
            label = part.name if form is part.item else f"{part.name} ({form.__name__})"
            for check in _CHECKS[part.kind]:
                yield Check(label, check.__name__, partial(check, subject), file, subject)


def results(lab: Lab, name: str) -> Table:
    """Run the checks. Those of a part whose example fails are not tried."""
    found, hopeless, samples = [], set(), []
    for check in _checks(lab, name):
        row = {"part": check.part, "check": check.name, "result": "ok", "what to mend": ""}
        try:
            if check.part in hopeless:
                continue
            check()
            if check.name == "units" and check._subject:
                samples += [f"{check.part}: {text}" for text in sample(check._subject)]
        except ConformanceError as error:
            row |= {"result": "FAILED", "what to mend": str(error)}
            hopeless |= {check.part} if check.name == "example" else set()
        found.append(row)
    failures = sum(row["result"] != "ok" for row in found)
    samples += ["No check can tell whether these figures are right. Compare them with ones you know."] * bool(samples)
    notes = (*samples, f"{len(found) - failures} of {len(found)} checks pass.")
    return from_rows(found, notes=notes, failed=failures > 0)
