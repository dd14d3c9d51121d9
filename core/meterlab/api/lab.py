"""The loaded registry and plugins: where Python users start."""

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import attrs

from meterlab.api.calibration import Calibration
from meterlab.api.compound import CompoundMeter
from meterlab.api.covers import covered
from meterlab.api.keywords import errors_in_python
from meterlab.api.meter import Meter, meter_of
from meterlab.api.runs import MeterRuns, meter_runs
from meterlab.api.study import Study, study_of
from meterlab.assembly.compound import signs_of
from meterlab.catalog.catalog import Catalog
from meterlab.catalog.discovery import installed_plugins, script_plugin
from meterlab.catalog.registry import read_registry
from meterlab.errors import located
from meterlab.metering.compound.parts import Part
from meterlab.metering.fluid import Fluid
from meterlab.spec.model import MeterModel
from meterlab.tables.columns.carried import as_written
from meterlab.tables.options import ReadOptions

if TYPE_CHECKING:  # this needs cattrs, which `import meterlab` does not load
    from meterlab.assembly.assembler import Assembler
    from meterlab.assembly.run_tables import RunTables

FilePath = str | PathLike[str]


def load(registry: FilePath | None = None, *, plugins: Iterable[object] = ()) -> "Lab":
    """Read a registry over the built-in one: the file named, or else ./registry.toml if there is one.

    `plugins` adds models, correlations and representations to this lab alone: classes, or modules with hooks.
    """
    from meterlab.assembly.assembler import Assembler

    layers = read_registry(None if registry is None else Path(registry))
    found = installed_plugins([name for name, entry in layers.plugins.items() if not entry.enabled])
    if own := list(plugins):
        found.append(script_plugin(own))
    return Lab(Assembler(layers, Catalog(tuple(found), layers.plugins)))


@attrs.frozen(repr=False)
class Lab:
    """Meters and fluids by name, fits and studies. Get one from `meterlab.load`."""

    _assembler: "Assembler"

    @property
    def meter_names(self) -> tuple[str, ...]:
        """The meters of the registry."""
        return (*self._assembler.registry.meters, *self._assembler.registry.compounds)

    @property
    def fluid_names(self) -> tuple[str, ...]:
        """The fluids of the registry."""
        return tuple(self._assembler.registry.fluids)

    def model_of(self, meter: str) -> type[MeterModel]:
        """A meter's model class, without building or fitting the meter."""
        found = self._assembler.find(meter)
        return self._assembler.model(found.entry, found.place).item

    def fluid(self, name: str) -> Fluid:
        """A fluid."""
        return self._assembler.fluid(name)

    def meter(self, name: FilePath, *, fluid: str | Fluid | None = None, extrapolate: bool | None = None) -> Meter:
        """A meter of the registry, fitted now if it has runs; a calibration file; or a K-factor, as "450 pulses/L".

        `fluid` and `extrapolate` displace the registry's. A meter made of others has only `flow` and `budget`.
        """
        name = os.fspath(name)
        if name in self._assembler.registry.compounds:
            signs = signs_of(self._assembler.registry, name).items()
            parts = [Part(self.meter(part, fluid=fluid, extrapolate=extrapolate), sign) for part, sign in signs]
            return cast(Meter, CompoundMeter(name=name, parts=tuple(parts)))
        found = self._assembler.find(name)
        meter = meter_of(self._assembler.meter(name, found.entry, found.place, self._fluid(fluid)))
        return meter if extrapolate is None else attrs.evolve(meter, extrapolate=extrapolate)

    def fit(
        self,
        meter: str,
        runs: Any = (),
        *,
        fluid: str | Fluid | None = None,
        at: Mapping[str, str] | None = None,
        columns: Mapping[str, str] | None = None,
        options: ReadOptions | None = None,
        leave_out: Sequence[int] = (),
    ) -> Calibration:
        """Fit the parameters that the registry leaves open, to files, a data frame, columns or the meter's own runs.

        `at` and `columns` are as on the command line: `{"temperature": "20 degC"}`, `{"frequency": "FT1 [Hz]"}`.
        `leave_out` names data rows that are not to be used, counted from 1 as the notes count them.
        """
        from meterlab.assembly.fit_job import fit_meter

        given = given_tables(self, runs, fluid, at, columns, options, leave_out)
        with errors_in_python():
            return covered(Calibration, fit_meter(self._assembler, meter, given)[0])

    def runs(
        self,
        meter: str | Meter,
        runs: Any = (),
        *,
        fluid: str | Fluid | None = None,
        at: Mapping[str, str] | None = None,
        columns: Mapping[str, str] | None = None,
        options: ReadOptions | None = None,
        leave_out: Sequence[int] = (),
    ) -> MeterRuns:
        """Runs, read as `fit` reads them, with the flow that the meter as it stands gives for each."""
        tried = self.meter(meter) if isinstance(meter, str) else meter
        return meter_runs(self._assembler, tried, given_tables(self, runs, fluid, at, columns, options, leave_out))

    def calibration(self, path: FilePath) -> Calibration:
        """A calibration file."""
        from meterlab.calibration.file import read_calibration

        return covered(Calibration, read_calibration(Path(path), self._assembler.catalog))

    def study(self, path: FilePath, *, executor: Executor | None = None) -> Study:
        """Run a study file. Its fits go to `executor`, if one is given."""
        from meterlab.study.run import run_study

        return study_of(run_study(self._assembler, Path(path), executor))

    def _fluid(self, fluid: str | Fluid | None) -> Fluid | None:
        return self.fluid(fluid) if isinstance(fluid, str) else fluid

    def __repr__(self) -> str:
        return f"<Lab of {', '.join(map(str, self._assembler.registry.files[1:])) or 'the built-in registry'}>"


def given_tables(
    lab: Lab,
    runs: object,
    fluid: str | Fluid | None,
    at: Mapping[str, Any] | None,
    columns: Mapping[str, str] | None,
    options: ReadOptions | None,
    leave_out: Sequence[int],
) -> "RunTables":
    """Runs from Python, with what the keywords say of them."""
    from meterlab.assembly.run_tables import RunTables, tables_in

    return RunTables(
        tables=tables_in(runs),
        fluid=lab._fluid(fluid),
        at=all_written(at or {}),
        columns=columns or {},
        options=options or ReadOptions(),
        leave_out=leave_out,
    )


def all_written(values: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords, with each value as a registry would write it."""
    found = {}
    for name, value in values.items():
        with located(name):
            found[name] = as_written(value)
    return found


def assembler_of(lab: Lab) -> "Assembler":
    """The registry and catalog behind a lab, for the core's own use."""
    return lab._assembler
