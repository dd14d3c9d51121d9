"""One point of an example in everyday units, where its author can see a slip of units that no check can."""

from collections.abc import Iterator, Mapping

import numpy as np

from meterlab.numerics.arrays import Array
from meterlab.report.cells import quantity
from meterlab.report.describe import own_limits
from meterlab.spec.component import ColumnReader, declared
from meterlab.spec.declarations import unit_of
from meterlab.spec.model import MeterModel
from meterlab.testing.subject import Subject, as_columns, correlated


def sample(subject: Subject) -> Iterator[str]:
    """What a model or a correlation gives on its first trial row, and where it says that it holds."""
    part = subject.example
    if not isinstance(part, ColumnReader):
        return
    rows = as_columns(subject.probes[0].inputs)
    if isinstance(part, MeterModel):
        given = {declared(part).measures: rows["flow"]}
        given |= {name: rows[name] for name in ("temperature", "density", "kinematic_viscosity")}
        found = {part.signal: subject.run(subject.probes[0])["signal"]}
    else:
        given = {name: rows[name] for name in ("temperature", "pressure", "density") if name in rows}
        state, methods = correlated(subject), [probe.method for probe in subject.probes]
        names = ("density", "kinematic_viscosity", "dynamic_viscosity")
        found = {name: getattr(state, name) for name in names if name.endswith(tuple(methods))}
    given |= {name: rows[name] for name in declared(part).inputs if name in rows}

    def listed(columns: Mapping[str, Array]) -> str:
        firsts = {name: float(np.ravel(values)[0]) for name, values in columns.items()}
        return ", ".join(f"{name} {quantity(v, unit_of(part, name), 'metric', 5)}" for name, v in firsts.items())

    limits = own_limits(part, "metric")
    yield f"its example gives {listed(found)} at {listed(given)}." + f" Its range is {limits}." * bool(limits)
