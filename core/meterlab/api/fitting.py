"""From a table of runs to a study or a meter, with no registry."""

import datetime
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import attrs

from meterlab.api.keywords import errors_in_python, in_python
from meterlab.api.lab import Lab, all_written, assembler_of, given_tables, load
from meterlab.api.meter import Meter, meter_of
from meterlab.api.study import Study, study_of
from meterlab.catalog.entries import MeterEntry
from meterlab.errors import InputError, Place
from meterlab.metering.fluid import Fluid
from meterlab.metering.installation import installed
from meterlab.tables.options import ReadOptions


def compare(
    runs: Any,
    *,
    lab: Lab | None = None,
    fluid: str | Fluid | None = None,
    at: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    leave_out: Sequence[int] = (),
    executor: Executor | None = None,
    **parameters: Any,
) -> Study:
    """Rank every installed candidate that the runs support, as `meterlab study RUNS` does.

    `runs` is a path, a data frame or a mapping, with units in its headers, or a list of those. Further keywords
    are parameters for each model that has them, as `bore="25 mm"`. `lab` supplies fluids and plugins.
    """
    from meterlab.study.offered import comparison

    lab = lab or load()
    tables = given_tables(lab, runs, fluid, at, columns, options, leave_out)
    with errors_in_python():
        study = comparison.compare(assembler_of(lab), tables, all_written(parameters), executor).study
    return study_of(attrs.evolve(study, notes=tuple(map(in_python, study.notes))))


def fit(
    runs: Any,
    model: str | None = None,
    *,
    lab: Lab | None = None,
    fluid: str | Fluid | None = None,
    at: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
    leave_out: Sequence[int] = (),
    reference_uncertainty: str | None = None,
    date: str | datetime.date | None = None,
    **parameters: Any,
) -> Meter:
    """A meter fitted to runs, as `meterlab fit RUNS` makes it: the model or candidate named, or else the best.

    The arguments are those of `compare`. `reference_uncertainty` is that of the rig's flow, as "0.05 % (k=2)".
    The meter keeps `fluid`, and `meter.calibration.save` writes its file.
    """
    from meterlab.assembly.statements import with_statements
    from meterlab.calibration.file import with_provenance
    from meterlab.study.offered.comparison import fit_table

    if not isinstance(model, str | None):
        cls = model if isinstance(model, type) else type(model)
        raise InputError(
            f'model must be a name, as in meterlab.fit(runs, "{getattr(cls, "name", "NAME")}"). For a class that is '
            f"not installed, add lab=meterlab.load(plugins=[{cls.__name__}])."
        )
    lab = lab or load()
    tables = given_tables(lab, runs, fluid, at, columns, options, leave_out)
    with errors_in_python():
        made = fit_table(assembler_of(lab), tables, all_written(parameters), model)
        record = with_provenance(made.calibration, date, reference_uncertainty)
    notes = tuple(map(in_python, (*record.notes, *made.caveats)))
    bare = attrs.evolve(installed(made.name, record), fluid=tables.fluid, notes=notes)
    return meter_of(with_statements(bare, MeterEntry(model=made.model), Place(Path(made.name)), {}))
