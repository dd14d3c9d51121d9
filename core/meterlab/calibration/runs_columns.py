"""The columns that runs may have, and the flows and signals that follow from them."""

from collections.abc import Collection, Iterator

import attrs
import numpy as np

from meterlab.calibration.runs import Models, rows_named
from meterlab.errors import InputError
from meterlab.metering.fluid import Fluid, fluid_columns
from meterlab.metering.point import NO_BASE
from meterlab.metering.readings import makers
from meterlab.numerics.arrays import Array, Mask
from meterlab.spec.declarations import input_units, unit_of
from meterlab.spec.glossary import FLOWS, MEASURED, RUN_UNITS, UNITS
from meterlab.spec.signal import signal_of
from meterlab.tables.given import Columns
from meterlab.tables.request import Request, Stages

CAUGHT = {"volume": "volume_flow", "mass": "mass_flow"}
REGISTERED = {f"indicated_{amount}": f"indicated_{flow}" for amount, flow in CAUGHT.items()}
VISCOSITIES = ("kinematic_viscosity", "dynamic_viscosity")
_BIAS, _STRAY = 0.002, 0.01  # by which columns that say the same may differ through rounding: in most runs, and in one
_UNSTEADY, _OFF_SETTING = 5e-4, 0.1  # the least by which a nominal flow strays from the measured one, and the most
_LONGEST_RUN = 86_400.0  # s


def own_columns(models: Models) -> dict[str, str]:
    """The signals, fit columns and inputs of some models, with SI units."""
    read = {name: unit_of(cls, name) for cls in models for name in (cls.signal, *cls.fit_columns)}
    return read | input_units(models)


def runs_request(models: Models, fluid: Fluid | None = None) -> Request:
    """The columns that runs may have. One that stands in for another is looked for only if that is absent."""
    signals, own = [signal_of(cls) for cls in models], own_columns(models) | fluid_columns(fluid)
    ratios = {ratio.column: ratio.telling for signal in signals for ratio in signal.ratios}
    checks = [name for name, telling in ratios.items() if telling]
    checks += dict.fromkeys(signal.over_viscosity for signal in signals if signal.over_viscosity)
    by_volume = {signal.name for signal in signals if signal.measures == "volume_flow"}
    weighing = any(signal.name not in by_volume for signal in signals)

    def no_flow(found: set[str]) -> bool:
        return found.isdisjoint((*FLOWS, *CAUGHT))

    def no_signal(found: set[str]) -> bool:
        return not any(signal.name in found for signal in signals)

    def no_reference(found: set[str]) -> bool:
        return no_flow(found) and (no_signal(found) or found.isdisjoint(ratios))

    def no_reading(found: set[str]) -> bool:
        unread = found.isdisjoint(signal.name for signal in signals if signal.reads_flow)
        return (unread or no_flow(found)) and found.isdisjoint(name for name in ratios if not ratios[name])

    def no_pulses(found: set[str]) -> bool:
        unread = any(signal.pulsed and signal.name not in found for signal in signals)
        return unread and (no_flow(found) or found.isdisjoint(name for name in ratios if ratios[name]))

    def timed(found: set[str]) -> bool:
        return "duration" not in found and not found.isdisjoint((*CAUGHT, *REGISTERED, *["pulses"] * no_pulses(found)))

    def unread(found: set[str]) -> bool:
        return found.isdisjoint((*REGISTERED.values(), *(name for name in ratios if not ratios[name])))

    stages: Stages = {
        ("mass_flow",): lambda found: weighing or "volume_flow" not in found,
        **{(name,): no_reading for name, telling in ratios.items() if not telling},
        **{(name,): no_reference for name in CAUGHT},
        **{(name,): unread for name, flow in REGISTERED.items() if any(flow == signal.name for signal in signals)},
        ("pulses",): no_pulses,
        ("duration",): timed,
        ("time",): timed,
    }
    spare: Stages = {
        **{(name,): lambda found: not found.isdisjoint(FLOWS) for name in CAUGHT},
        ("duration",): lambda found: not found.isdisjoint(CAUGHT),
    }
    stages, spare = ({names: test for names, test in each.items() if names[0] not in own} for each in (stages, spare))
    names = ("volume_flow", "base_volume_flow", *checks, *(name for stage in stages for name in stage))
    units = {name: {**UNITS, **RUN_UNITS, **FLOWS}[name] for name in names} | own
    dispensable = tuple(name for name in checks if name not in own)
    return Request(units=units, stages=stages, spare=spare, dispensable=dispensable)


def with_duration(columns: Columns, stamped: bool) -> tuple[Columns, list[str]]:
    """The columns with a plain "time" as each run's duration, unless it looks like a clock's; and any note."""
    time, rest = columns.get("time"), {name: values for name, values in columns.items() if name != "time"}
    if time is None or "duration" in columns or columns.keys().isdisjoint(("pulses", *CAUGHT, *REGISTERED)):
        return rest, []
    known = time[np.isfinite(time)]
    steps = np.diff(known)
    rising = steps.size > 0 and bool((steps > 0).all())
    even = rising and steps.size > 1 and np.ptp(steps) < 0.1 * steps.mean()
    if stamped or even or not known.size or known[0] <= 0 or known.max() > _LONGEST_RUN:
        return rest, []
    doubt = "The runs' time is taken as each one's duration. It rises as a clock would: if it is one, add a duration."
    return {**rest, "duration": time}, [doubt] * rising


def _gives_amount(columns: Collection[str]) -> bool:
    """Whether the meter's side of each run is an amount, and not a rate."""
    return any(name in columns for name in ("pulses", *REGISTERED))


def spare_amounts(columns: Collection[str], own: Collection[str]) -> list[str]:
    """The caught amounts, and any duration that only they need, where the runs give their flow as well."""
    counted = _gives_amount(columns)
    if not any(name in columns for name in FLOWS) or (counted and "duration" not in columns):
        return []
    return [name for name in (*CAUGHT, *["duration"] * (not counted)) if name in columns and name not in own]


def gives_viscosity(columns: Collection[str], models: Models) -> bool:
    """Whether the runs hold their own viscosity, as a signal and that signal over viscosity."""
    return not any(name in columns for name in VISCOSITIES) and any(
        signal.over_viscosity in columns and not {signal.name, "pulses", *FLOWS, *CAUGHT}.isdisjoint(columns)
        for signal in map(signal_of, models)
    )


@attrs.define
class Working:
    """The columns of some runs, to which flows and signals are added as they are worked out."""

    columns: dict[str, Array]
    models: Models
    spare: dict[str, Array]  # the columns that may stand in for others: none that a model claims as its own

    @classmethod
    def of(cls, columns: Columns, models: Models, fluid: Fluid | None) -> "Working":
        """Work out all that the columns imply."""
        own = own_columns(models) | fluid_columns(fluid)
        work = cls(dict(columns), models, {name: values for name, values in columns.items() if name not in own})
        if "base_volume_flow" in columns:
            if not (fluid and fluid.base and "base_density" in columns):
                raise InputError(NO_BASE)
            work.columns["mass_flow"] = columns["base_volume_flow"] * columns["base_density"]
        for caught, flow in CAUGHT.items():
            if caught in work.spare and "duration" in columns and work.columns.keys().isdisjoint(MEASURED):
                work.columns[flow] = columns[caught] / columns["duration"]
        for step in (work._flows, work._registered, work._signals, work._flows, work._viscosity):
            step()
        return work

    def _registered(self) -> None:
        """A totaliser's flow. With no stopwatch, a run lasted as long as its flow took to give the caught amount."""
        found, spare = self.columns, self.spare
        for caught, flow in CAUGHT.items():
            if caught in spare and flow in found and "duration" not in found:
                found["duration"] = spare["duration"] = spare[caught] / found[flow]
        for registered, flow in REGISTERED.items():
            if registered in spare and "duration" in found:
                found.setdefault(flow, spare[registered] / found["duration"])

    def _caught(self, checks: Columns) -> Iterator[tuple[str, str, Array]]:
        """Each amount that is only a check, its flow, and how many times that flow it gives."""
        duration = checks.get("duration", self.columns.get("duration"))
        for caught, flow in CAUGHT.items():
            if caught in checks and flow in self.columns and duration is not None:
                yield caught, flow, checks[caught] / duration / self.columns[flow]

    def measured_instead(self, checks: Columns, usable: Mask) -> str:
        """The caught amount that shows the flow to be only a setting, if one does.

        A flow that was corrected, as for a prover's temperature, stays in proportion to the amount. One that only
        differs through a rounded duration matters where the meter's signal was worked out from that duration too.
        """
        for caught, flow, times in self._caught(checks):
            known = usable & np.isfinite(times)
            repeated = np.unique(self.columns[flow][known]).size < known.sum()
            if known.sum() > usable.sum() / 2 and (repeated or _gives_amount(self.spare)):
                usual = np.median(times[known])
                if abs(usual - 1) < _OFF_SETTING and np.percentile(abs(times[known] - usual), 75) > _UNSTEADY:
                    return caught
        return ""

    def _flows(self) -> None:
        found = self.columns
        if "density" in found and "mass_flow" in found:
            found.setdefault("volume_flow", found["mass_flow"] / found["density"])
        elif "density" in found and "volume_flow" in found:
            found["mass_flow"] = found["volume_flow"] * found["density"]

    def _signals(self) -> None:
        found, spare = self.columns, self.spare
        for cls in self.models:
            signal, made = signal_of(cls), None
            ratio = next((each.convert(spare[each.column]) for each in signal.ratios if each.column in spare), None)
            if signal.name not in found:
                if makers(cls) and all(name in found for name in makers(cls)):
                    made = cls.signal_from(found)
                elif ratio is not None and signal.measures in found:
                    made = found[signal.measures] * ratio
                elif signal.pulsed and "pulses" in spare and "duration" in spare:
                    made = spare["pulses"] / spare["duration"]
                elif signal.over_viscosity in spare and "kinematic_viscosity" in found:
                    made = spare[signal.over_viscosity] * found["kinematic_viscosity"]
                found |= {} if made is None else {signal.name: made}
            if ratio is not None and signal.name in found and signal.measures not in found:
                found[signal.measures] = found[signal.name] / ratio

    def _viscosity(self) -> None:
        for signal in map(signal_of, self.models):
            if signal.over_viscosity in self.spare and signal.name in self.columns:
                viscosity = np.abs(self.columns[signal.name]) / self.spare[signal.over_viscosity]
                self.columns.setdefault("kinematic_viscosity", viscosity)

    def contradictions(self, checks: Columns, usable: Mask) -> Iterator[str]:
        """A sentence on each column of `checks` that says otherwise than those that are used."""
        found = self.columns
        for caught, flow, times in self._caught(checks):
            yield from _differing(f"{caught} over duration", flow, times, usable, 1)
        for signal in dict.fromkeys(map(signal_of, self.models)):
            if signal.name not in found or signal.measures not in found:
                continue
            size = found[signal.name]
            for ratio in signal.ratios:
                if ratio.column in checks:
                    times = ratio.convert(checks[ratio.column]) * found[signal.measures] / size
                    yield from _differing(ratio.column, f"{signal.name} over {signal.measures}", times, usable, 1)
            if signal.over_viscosity in checks and "kinematic_viscosity" in found:
                times = checks[signal.over_viscosity] * found["kinematic_viscosity"] / np.abs(size)
                yield from _differing(signal.over_viscosity, f"{signal.name} over viscosity", times, usable, 5)


def _differing(column: str, other: str, times: Array, usable: Mask, slack: float) -> Iterator[str]:
    known = usable & np.isfinite(times)
    usual = float(np.median(times[known])) if known.any() else 1.0
    if abs(usual - 1) > slack * _BIAS:
        yield f"{column} is {usual:.4g} times {other}, which is used instead. Check the units of all three."
    elif (stray := known & (np.abs(times - 1) > slack * _STRAY)).any():
        yield f"{column} differs from {other}, which is used instead, in {rows_named(stray)}. Check its digits."
