"""A meter as it is installed: a model, a fluid and a body."""

from collections.abc import Mapping
from functools import cached_property

import attrs

from meterlab.metering.body import Body
from meterlab.metering.calibrated.record import CalibrationRecord, housing_of
from meterlab.metering.cavitation import Rating
from meterlab.metering.fluid import PROPERTIES, Fluid
from meterlab.spec.component import Limit
from meterlab.spec.declarations import check_declarations, input_units
from meterlab.spec.model import MeterModel
from meterlab.spec.signal import signal_of


@attrs.frozen
class Stated:
    """A standard uncertainty: in SI, or as a fraction of the value."""

    value: float
    relative: bool = False


@attrs.frozen(kw_only=True, eq=False)
class Installation:
    """All that turns a signal into flow, as plain data."""

    model: MeterModel
    name: str = ""
    fluid: Fluid | None = None
    extrapolate: bool = False
    calibration: CalibrationRecord | None = None
    body: Body | None = None
    at: Mapping[str, float] = attrs.field(factory=dict)  # constants for absent columns
    range: tuple[Limit, ...] = ()  # stated by the user
    uncertainty: Mapping[str, Stated] = attrs.field(factory=dict)
    columns: Mapping[str, str] = attrs.field(factory=dict)  # its headers in a log
    plugin: str = ""
    notes: tuple[str, ...] = ()  # from the making of it, repeated with each result
    _rated: Rating | None = None
    _cutoff: Mapping[str, float] = attrs.field(factory=dict)
    _forms: tuple[MeterModel, ...] = ()

    def __attrs_post_init__(self) -> None:
        check_declarations(self.model)
        if self.body:
            signal_of(self.model).require_pulses("a body corrects")

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """The model's limits, the calibrated range, and any that the user stated."""
        if self.calibration is None:
            return (*self.model.limits, *self.range)
        own = (limit for limit in self.model.limits if limit.quantity != self.calibration.range.quantity)
        return (self.calibration.range, *own, *self.range)


def installed(name: str, calibration: CalibrationRecord) -> Installation:
    """The meter that a fit has just made, in no fluid yet."""
    model, plugin = calibration.model, calibration.plugin.name
    return Installation(name=name, model=model, plugin=plugin, calibration=calibration, body=housing_of(calibration))


def models_of(meter: Installation) -> tuple[MeterModel, ...]:
    """Its model, and then the other forms of it, for readings that the first cannot take."""
    return meter.model, *meter._forms


def rating_of(meter: Installation) -> Rating | None:
    """Its rated pressure drop, which turns on the check for cavitation."""
    return meter._rated


def cutoffs_of(meter: Installation) -> Mapping[str, float]:
    """For the name of a signal or of its flow, the size below which a reading is no flow."""
    return meter._cutoff


def inputs_of(meter: Installation) -> dict[str, str]:
    """The further columns that its model and its fluid read, with their SI units."""
    return input_units((meter.model, *((meter.fluid.density, meter.fluid.viscosity) if meter.fluid else ())))


def in_fluid(meter: Installation, fluid: Fluid) -> Installation:
    """The meter in another fluid. A density or viscosity in its `at` describes its own, and is set aside."""
    return attrs.evolve(meter, fluid=fluid, at=without_properties(meter.at))


def without_properties(at: Mapping[str, float]) -> dict[str, float]:
    """Constants, less those that a fluid gives."""
    return {name: value for name, value in at.items() if name not in PROPERTIES}
