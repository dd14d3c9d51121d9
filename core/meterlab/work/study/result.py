"""What a study found."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from meterlab.catalog.calibration import Source
from meterlab.numerics.arrays import Array
from meterlab.spec.breakaway import ROSHKO_UNIT
from meterlab.spec.component import Axis
from meterlab.spec.fluid import FluidState
from meterlab.spec.glossary import UNITS
from meterlab.spec.representation import Representation
from meterlab.spec.table import Table
from meterlab.work.meter import Meter
from meterlab.work.runs import RunSet


@attrs.frozen(kw_only=True)
class Plane:
    """The axes on which runs are drawn and compared.

    With no representation: K against f/ν, or against f with no viscosity, or any other signal against flow.
    """

    signal: Axis
    representation: Representation | None = None
    viscous: bool = False

    @property
    def axes(self) -> tuple[Axis, Axis]:
        """x and y."""
        if self.representation:
            return self.representation.x_axis, self.representation.y_axis
        if self.signal.name != "frequency":
            return Axis("volume_flow", UNITS["volume_flow"]), self.signal
        return Axis("roshko", ROSHKO_UNIT) if self.viscous else self.signal, Axis("k_factor", UNITS["k_factor"])

    def place(self, flow: Array, signal: Array, fluid: FluidState) -> tuple[Array, Array]:
        """x and y of each point."""
        if self.representation:
            return self.representation.to_axes(flow, signal, fluid)
        if self.signal.name != "frequency":
            return flow, signal
        return signal / fluid.kinematic_viscosity if self.viscous else signal, signal / flow


@attrs.frozen(kw_only=True, eq=False)
class Evidence:
    """What a report needs besides a study's results."""

    plane: Plane
    runs: RunSet | None = None
    cases: tuple[str, ...] = ()  # the columns of `curves` that tell one curve from another
    agreement_by: str | None = None  # the runs' label that tells one calibration from another
    paths: tuple[Path, ...] = ()  # the inputs, which no output may replace


@attrs.frozen(kw_only=True, eq=False)
class Study:
    """The verdict and its evidence. Errors are those of the flow inferred from the signal, in percent."""

    title: str
    verdict: tuple[str, ...]
    summary: Table  # a row for each candidate, best first
    recommended: str | None = None
    residuals: Table | None = None  # a row for each candidate and run
    curves: Table | None = None  # of a sweep
    agreement: Table | None = None
    break_away: Table | None = None
    meters: Mapping[str, Meter] = attrs.field(factory=dict)  # the candidates, fitted to all the runs
    failures: Mapping[str, str] = attrs.field(factory=dict)
    notes: tuple[str, ...] = ()
    sources: tuple[Source, ...] = ()
    versions: Mapping[str, str] = attrs.field(factory=dict)
    _evidence: Evidence = attrs.field(repr=False)


def evidence(study: Study) -> Evidence:
    """What a study's report draws from, for the core's own use."""
    return study._evidence


def with_evidence(study: Study, **changes: Any) -> Study:
    """The study, with some of that changed."""
    return attrs.evolve(study, evidence=attrs.evolve(study._evidence, **changes))
