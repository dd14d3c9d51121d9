"""A meter: a model, a fluid and a body."""

from collections.abc import Mapping
from functools import cached_property
from typing import Literal

import attrs
from numpy.typing import ArrayLike

from meterlab.catalog.calibration import Calibration, simulated_notes
from meterlab.numerics.arrays import Array
from meterlab.spec.component import Limit
from meterlab.spec.errors import InputError, MissingColumnError
from meterlab.spec.flags import Flags
from meterlab.spec.fluid import FluidState
from meterlab.spec.glossary import CONDITIONS, UNITS
from meterlab.spec.model import MeterModel
from meterlab.spec.representation import Representation, representation_of
from meterlab.spec.table import Table
from meterlab.work import budget, explain
from meterlab.work.body import Body
from meterlab.work.chain import predict_block, reduce_block
from meterlab.work.counts import COUNT_COLUMNS, Counter, is_counted
from meterlab.work.export import export_table
from meterlab.work.fluid import ATMOSPHERIC, PROPERTIES, Fluid, pressure_notes, whole_state
from meterlab.work.rows import Columns, Raised, evaluate, gather, unreadable
from meterlab.work.uncertainty import Stated, expanded, influences


@attrs.frozen(kw_only=True, eq=False)
class Meter:
    """Turns signal into flow and back. Columns are keyword arguments in SI: numbers or one-dimensional arrays."""

    model: MeterModel
    name: str = ""
    fluid: Fluid | None = None
    extrapolate: bool = False
    calibration: Calibration | None = None
    body: Body | None = None
    at: Mapping[str, float] = attrs.field(factory=dict)  # constants for absent columns
    range: tuple[Limit, ...] = ()  # stated by the user
    uncertainty: Mapping[str, Stated] = attrs.field(factory=dict)
    columns: Mapping[str, str] = attrs.field(factory=dict)  # its headers in a log
    plugin: str = ""
    notes: tuple[str, ...] = ()  # from the making of it, repeated with each result

    def __attrs_post_init__(self) -> None:
        if self.body and self.model.signal != "frequency":
            raise InputError(
                f"a body corrects frequency meters only, and this one gives {self.model.signal}. Remove it."
            )

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """The model's limits, the calibrated range, and any that the user stated."""
        if self.calibration is None:
            return (*self.model.limits, *self.range)
        own = (limit for limit in self.model.limits if limit.quantity != self.calibration.range.quantity)
        return (self.calibration.range, *own, *self.range)

    def flow(self, *, uncertainty: bool = False, terms: bool = False, **columns: ArrayLike) -> Table:
        """Volume and mass flow from the signal. `uncertainty` adds theirs (k = 2), and `terms` the model's outputs."""
        return reduce_rows(self, columns, Counter(), uncertainty=uncertainty, terms=terms)

    def predict(self, **columns: ArrayLike) -> Table:
        """The signal, with the model's outputs, from volume or mass flow."""
        gathered = gather(columns, ("volume_flow", "mass_flow", *CONDITIONS), self.at)
        if "volume_flow" in gathered and "mass_flow" in gathered:
            raise InputError("both volume_flow and mass_flow are given. Give one.")
        if "volume_flow" not in gathered and "mass_flow" not in gathered:
            raise InputError(f"mass_flow or {MissingColumnError('volume_flow')}")
        results, flags = evaluate(lambda part, raised: predict_block(self, part, raised), gathered, self.extrapolate)
        return _table(self, results, flags, gathered, ())

    def state(self, **columns: ArrayLike) -> FluidState:
        """The fluid in the meter."""
        return whole_state(self.fluid, gather(columns, CONDITIONS, self.at), self.extrapolate)[0]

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
        state = gather(conditions, CONDITIONS, {})
        if any(len(values) != 1 for values in state.values()):
            raise InputError("a table holds for one state of the fluid. Give one value of each condition.")
        return export_table(self, axes, points, state, flows, logarithmic=curve == "log-linear")

    def explain(self, **point: ArrayLike) -> Table:
        """Each intermediate value of one point, with its source and, for a correction, its effect on mass flow."""
        return explain.explain(self, _one_point(self, point))

    def budget(self, **point: ArrayLike) -> tuple[Table, Table]:
        """The uncertainty budget of one point, and a seeded Monte Carlo check of the linear method."""
        columns = _one_point(self, point)
        return budget.budget(self, columns), budget.monte_carlo(self, columns)


def in_fluid(meter: Meter, fluid: Fluid) -> Meter:
    """The meter in another fluid. A density or viscosity in its `at` describes its own, and is set aside."""
    return attrs.evolve(meter, fluid=fluid, at=without_properties(meter.at))


def without_properties(at: Mapping[str, float]) -> dict[str, float]:
    """Constants, less those that a fluid gives."""
    return {name: value for name, value in at.items() if name not in PROPERTIES}


def signal_columns(model: MeterModel | type[MeterModel]) -> dict[str, str]:
    """What `flow` reads, with SI units."""
    names = (model.signal, *CONDITIONS, *(COUNT_COLUMNS if model.signal == "frequency" else ("time",)))
    return {name: model.units.get(name) or UNITS.get(name, "") for name in names}


def reduce_rows(
    meter: Meter, columns: Mapping[str, ArrayLike], counter: Counter, *, uncertainty: bool, terms: bool
) -> Table:
    """`Meter.flow`, for a log whose counter goes on from batch to batch."""
    gathered = gather(columns, signal_columns(meter.model), meter.at)
    derived: dict[str, Array] = {}
    count_flags = None
    if is_counted(gathered):
        derived["frequency"], derived["duration"], count_flags = counter.frequency(gathered)
        gathered["frequency"] = derived["frequency"]
    elif meter.model.signal not in gathered:
        counted = " Pulse counts will also do: pulses or pulse_total, with time." * (meter.model.signal == "frequency")
        raise InputError(f"{MissingColumnError(meter.model.signal)}{counted}")
    gathered = {name: values for name, values in gathered.items() if name not in COUNT_COLUMNS}
    sources, notes = influences(meter, gathered) if uncertainty else ([], ())

    def block(part: Columns, raised: Raised) -> Columns:
        results = reduce_block(meter, part, raised, terms=terms)
        if count_flags is not None:  # they say why a frequency is blank
            raised.pop(unreadable("frequency"), None)
        return expanded(meter, sources, part, results, raised) if uncertainty else results

    results, flags = evaluate(block, gathered, meter.extrapolate)
    return _table(meter, derived | results, flags if count_flags is None else flags | count_flags, gathered, notes)


def _table(meter: Meter, results: dict[str, Array], flags: Flags, columns: Columns, notes: tuple[str, ...]) -> Table:
    if meter.body and "pressure" in meter.body.reference and "pressure" not in columns:
        notes = (ATMOSPHERIC, *notes)
    else:
        notes = (*pressure_notes(meter.fluid, columns), *notes)
    if meter.calibration:
        notes += simulated_notes(meter.calibration.runs)
    notes = tuple(dict.fromkeys((*meter.notes, *notes)))
    kept = {name: values for name, values in results.items() if name not in columns or name == meter.model.signal}
    axis = meter.model.axis
    return Table(kept, units={**meter.model.units, axis.name: axis.unit}, flags=flags, notes=notes)


def _one_point(meter: Meter, point: Mapping[str, ArrayLike]) -> Columns:
    columns = gather(point, (meter.model.signal, *CONDITIONS), meter.at)
    if meter.model.signal not in columns:
        raise MissingColumnError(meter.model.signal)
    if (rows := len(columns[meter.model.signal])) != 1:
        raise InputError(f"this works on one point, and there are {rows} rows. Give each value with --at.")
    return columns
