"""What the core knows of each kind of signal. Nothing else in the core asks for a signal by its name."""

from collections.abc import Callable, Mapping
from types import MappingProxyType

import attrs

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array
from meterlab.spec.component import Axis, declared
from meterlab.spec.glossary import RUN_UNITS, UNITS
from meterlab.spec.model import MeterModel


@attrs.frozen
class Ratio:
    """A column of runs that gives signal over flow, so that either of those may be left out."""

    column: str
    convert: Callable[[Array], Array]
    telling: bool = True  # whether runs that have it are plainly those of such a meter


@attrs.frozen
class Signal:
    """A meter's signal, and the flow that it stands for. A plugin's own signal has only a name and an SI unit."""

    name: str
    unit: str
    measures: str = "volume_flow"
    bidirectional: bool = False
    zero_at_rest: bool = False  # a plugin's own signal may have an offset
    power: float = 1.0  # of the flow, to which the signal is nearly proportional
    factor: Axis | None = None  # the ratio of signal and flow, where the trade has a name for it
    reads_flow: bool = False  # it is the meter's own reading of the flow, and its factor is flow over signal
    counts: tuple[str, ...] = ()  # the columns of a log that may stand in for it, with time
    ratios: tuple[Ratio, ...] = ()
    over_viscosity: str = ""  # the column of runs that holds it over their kinematic viscosity

    @property
    def is_head(self) -> bool:
        """Whether it goes as density times speed squared, as a pressure drop does."""
        return self.power == 2

    @property
    def is_proportional(self) -> bool:
        """Whether it is the flow times a factor that changes little, as a frequency or a read-out is."""
        return self.zero_at_rest and self.power == 1

    @property
    def pulsed(self) -> bool:
        """Whether it is a rate of pulses."""
        return bool(self.counts)

    @property
    def pulses_per_volume(self) -> bool:
        """Whether each pulse stands for a volume, so that bodies, representations and break-away apply."""
        return self.pulsed and self.measures == "volume_flow"

    @property
    def drawn(self) -> str:
        """The column that a plot of the meter's curve shows."""
        return self.factor.name if self.factor else self.name

    def factor_at(self, flow: Array, signal: Array) -> Array:
        """The values of `factor`."""
        return flow / signal if self.reads_flow else signal / flow

    def require_pulses(self, what: str) -> None:
        """Refuse something that only a meter of pulses per volume can have."""
        if not self.pulses_per_volume:
            instead = "measures mass" if self.pulsed else f"gives {self.name}"
            raise InputError(
                f"{what} frequency meters{' of volume' * self.pulsed} only, and this one {instead}. Remove it."
            )


def _same(values: Array) -> Array:
    return values


def _inverse(values: Array) -> Array:
    return 1 / values


def _from_error(percent: Array) -> Array:
    return 1 + percent / 100


def _pulses(measures: str, column: str, unit: str) -> Signal:
    return Signal(
        "frequency",
        UNITS["frequency"],
        measures,
        zero_at_rest=True,
        factor=Axis("k_factor", unit),
        counts=("pulses", "pulse_total", "duration"),
        ratios=(Ratio(column, _same),),
        over_viscosity="roshko",
    )


def _reading(measures: str) -> Signal:
    return Signal(
        f"indicated_{measures}",
        UNITS[measures],
        measures,
        zero_at_rest=True,
        factor=Axis("meter_factor"),
        reads_flow=True,
        ratios=(Ratio("meter_factor", _inverse, telling=False), Ratio("error", _from_error, telling=False)),
    )


_KNOWN: Mapping[tuple[str, str], Signal] = MappingProxyType(
    {
        (signal.name, signal.measures): signal
        for signal in (
            _pulses("volume_flow", "k_factor", UNITS["k_factor"]),
            _pulses("mass_flow", "mass_k_factor", RUN_UNITS["mass_k_factor"]),
            _reading("volume_flow"),
            _reading("mass_flow"),
            Signal("pressure_drop", UNITS["pressure_drop"], "volume_flow", zero_at_rest=True, power=2.0),
            Signal("pressure_drop", UNITS["pressure_drop"], "mass_flow", zero_at_rest=True, power=2.0),
        )
    }
)


def signal_of(model: MeterModel | type[MeterModel]) -> Signal:
    """A model's signal."""
    name, measures = model.signal, declared(model).measures
    known = _KNOWN.get((name, measures)) or Signal(name, UNITS.get(name, ""), measures, zero_at_rest=name in UNITS)
    return attrs.evolve(known, unit=model.units.get(name) or known.unit, bidirectional=declared(model).bidirectional)
