"""The meter that users hold."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import attrs
from numpy.typing import ArrayLike

from meterlab.api.calibration import Calibration
from meterlab.api.covers import covered
from meterlab.api.frames import worked
from meterlab.api.notebooks import showable
from meterlab.errors import InputError, refuse_stand_in
from meterlab.logs.batches import flow_request, predict_request
from meterlab.logs.counters import Counter, reduce_counted
from meterlab.metering.budget import net_budget
from meterlab.metering.compound.parts import Part
from meterlab.metering.explanation import explain
from meterlab.metering.export import export_table
from meterlab.metering.installation import Installation
from meterlab.metering.readings import condition_columns
from meterlab.metering.results import one_point, predict_signal, state_of
from meterlab.spec.fluid import FluidState
from meterlab.spec.representation import Representation, representation_of
from meterlab.spec.table import Table
from meterlab.tables.given import gather
from meterlab.units.conversion import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Meter(Installation):
    """Turns signal into flow and back.

    Columns are keyword arguments: numbers or one-dimensional arrays in SI, or quantities that carry their unit.
    `flow` and `predict` also take a data frame, a mapping or a path, with units in its headers; `columns=` then maps
    those that do not speak for themselves, as `{"frequency": "FT101 [Hz]"}`.
    """

    calibration: Calibration | None = None

    def __attrs_post_init__(self) -> None:
        refuse_stand_in("model", self.model, "Give a model with its parameters, or use meterlab.load().meter(NAME).")
        refuse_stand_in("fluid", self.fluid, "Get one from meterlab.load().fluid(NAME).")
        refuse_stand_in("calibration", self.calibration, "Get the file's meter from meterlab.load().meter(PATH).")
        super().__attrs_post_init__()

    def flow(self, table: Any = None, /, *, uncertainty: bool = False, terms: bool = False, **columns: Any) -> Table:
        """Volume and mass flow from the signal. `uncertainty` adds theirs (k = 2), and `terms` the model's outputs."""

        def work(given: Mapping[str, ArrayLike]) -> Table:
            return reduce_counted(self, given, Counter(), uncertainty=uncertainty, terms=terms)

        return worked(table, lambda: flow_request(self), columns, work)

    def predict(self, table: Any = None, /, **columns: Any) -> Table:
        """The signal, with the model's outputs, from volume or mass flow."""
        return worked(table, lambda: predict_request(self), columns, lambda given: predict_signal(self, given))

    def plot(self, *, units: System = "metric") -> "Figure":
        """The meter's curve, with the set points and the uncertainty of its calibration if it has one."""
        from meterlab.report.figures import meter_figure

        return showable(meter_figure(self, units))

    def __repr__(self) -> str:
        fitted = f", fitted to {self.calibration.residuals.runs} runs" if self.calibration else ""
        fluid = f", in {self.fluid.name}" if self.fluid else ""
        return f"<Meter {self.name or 'with no name'}: {self.model.name}{fitted}{fluid}>"

    def _repr_html_(self) -> str:
        from meterlab.report.fragments import meter_html

        return meter_html(self, "metric")

    def state(self, **columns: ArrayLike) -> FluidState:
        """The fluid in the meter."""
        return state_of(self, columns)

    def export(
        self,
        representation: Representation | None = None,
        *,
        points: int = 10,
        flows: tuple[float, float] | None = None,
        curve: Literal["linear", "log-linear"] = "linear",
        **conditions: ArrayLike,
    ) -> Table:
        """A short table for a flow computer: by default on the model's own axes, over the calibrated range."""
        axes = representation or representation_of(self.model)
        if axes is None:
            raise InputError(f'"{self.model.name}" has no axes of its own here. Name a representation.')
        state = gather(conditions, condition_columns(self), {})
        if any(len(values) != 1 for values in state.values()):
            raise InputError("a table holds for one state of the fluid. Give one value of each condition.")
        return export_table(self, axes, points, state, flows, logarithmic=curve == "log-linear")

    def explain(self, **point: ArrayLike) -> Table:
        """Each intermediate value of one point, with its source and, for a correction, its effect on mass flow."""
        return explain(*one_point(self, point))

    def budget(self, **point: ArrayLike) -> tuple[Table, Table]:
        """The uncertainty budget of one point, and a seeded Monte Carlo check of the linear method."""
        return net_budget(self.name, [Part(self, named=False)], [point])


def meter_of(installation: Installation) -> Meter:
    """An installed meter, for a user."""
    record = installation.calibration
    return covered(Meter, installation, calibration=record and covered(Calibration, record))
