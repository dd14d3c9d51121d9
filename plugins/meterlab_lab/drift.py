"""A meter's history: its calibrations by date, their drift, and the allowance that covers it."""

import datetime
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from meterlab import Array, Calibration, Flag, Flags, InputError, Table
from meterlab_lab.amounts import Amount, named
from meterlab_lab.shifts import Shifts
from meterlab_lab.trend import Trend, stray

OFF_TREND = Flag(
    "off_trend", "the calibration does not follow the line through the others: look for a repair or damage"
)
YEAR = 365.25  # days
_ANOTHER_METER = 5.0  # percent
_FLOW_UNITS = {"volume_flow": "m^3/s", "mass_flow": "kg/s"}


@attrs.frozen(eq=False, kw_only=True)
class History:
    """Calibrations in order of date. Shifts and uncertainties are in percent."""

    calibrations: Sequence[tuple[Path, Calibration]]
    dates: Sequence[datetime.date]
    shifts: Shifts
    reference: Array  # the standard uncertainty of each calibration's reference flow; NaN where it is not stated

    @classmethod
    def of(cls, calibrations: Sequence[tuple[Path, Calibration]], reference: str | None) -> "History":
        """Compare calibrations, given in any order. `reference` takes the place of what each of them states."""
        _check(calibrations)
        days = sorted(((each.date, index) for index, (_, each) in enumerate(calibrations) if each.date))
        ordered = [calibrations[index] for _, index in days]
        shifts = Shifts.of(ordered)
        with named("--reference-uncertainty"):
            unit = _FLOW_UNITS[ordered[0][1].model.measures]
            texts = [each.reference_uncertainty if reference is None else reference for _, each in ordered]
            stated = [np.nan if t is None else Amount.uncertainty(t, unit).percent(shifts.flow).mean() for t in texts]
        return cls(calibrations=ordered, dates=[date for date, _ in days], shifts=shifts, reference=np.array(stated))

    @property
    def flow_unit(self) -> str:
        """The SI unit of the flows."""
        return _FLOW_UNITS[self.calibrations[0][1].model.measures]

    @property
    def years(self) -> Array:
        """The time since the first calibration."""
        return np.array([(date - self.dates[0]).days / YEAR for date in self.dates])

    @property
    def spread(self) -> Array:
        """The standard uncertainty of each calibration."""
        return np.hypot(self.shifts.spread, np.nan_to_num(self.reference))

    @property
    def complete(self) -> bool:
        """Whether the uncertainty of every calibration includes that of its reference."""
        return bool(np.isfinite(self.reference).all())

    @property
    def simulated(self) -> bool:
        """Whether any calibration rests on simulated runs."""
        return any(source.simulated for _, each in self.calibrations for source in each.runs)

    @property
    def stray(self) -> int | None:
        """The calibration that is out of control, if one is."""
        return stray(self.years, self.shifts.mean, self.spread, self.complete)

    def trend(self, without: int | None = None) -> Trend | None:
        """The line through the shifts. Calibrations of one day have none."""
        kept = np.arange(len(self.dates)) != without
        if not self.years[-1]:
            return None
        return Trend.through(self.years[kept], self.shifts.mean[kept], self.spread[kept], self.complete)

    def allowance(self, trend: Trend, years: float) -> float:
        """The standard uncertainty that uncorrected drift adds to a reading at any time within so many years.

        Each flow has a slope of its own, so a curve that tilts counts though its mean stays put.
        """
        rate = np.mean((trend.weights @ self.shifts.values) ** 2) + (trend.slope_uncertainty / 2) ** 2
        return float(np.sqrt(rate * years**2 / 3 + 2 * trend.wander**2))

    def tables(self, years: float | None) -> list[Table]:
        """A row for each calibration, and then the drift."""
        if years is not None and not 0 < years <= 50:
            raise InputError(f"--years is {years:g}. Give the time between calibrations, above 0 and up to 50.")
        rows = np.arange(len(self.dates))
        each = Table(
            {
                "date": [date.isoformat() for date in self.dates],
                "file": [str(path) for path, _ in self.calibrations],
                "shift": np.round(self.shifts.mean, 10),
                "shift_uncertainty": np.where(
                    rows > 0, np.round(2 * np.hypot(self.spread, self.spread[0]), 10), np.nan
                ),
                "largest_shift": np.round(self.shifts.largest, 10),
            },
            units={"shift": "%", "largest_shift": "%"},
            flags=Flags.of(rows.size, {OFF_TREND: rows == self.stray}),
            title="Shift in K from the first calibration",
            notes=tuple(dict.fromkeys(self._notes())),
        )
        return [each, self._drift(years)]

    def _drift(self, years: float | None) -> Table:
        flow = self.shifts.flow
        facts: dict[str, float | str] = {"lowest_shared_flow": flow.min(), "highest_shared_flow": flow.max()}
        units = dict.fromkeys(facts, self.flow_unit)
        if (trend := self.trend()) is None:
            return Table(facts, units=units, notes=("The calibrations are all of one day, so they show no drift.",))
        years = years or max(round(float(np.median(np.diff(np.unique(self.years)))) * 12), 1) / 12
        allowance = self.allowance(trend, years)
        facts |= {
            "drift_a_year": trend.slope,
            "drift_uncertainty": trend.slope_uncertainty,
            "significant": "yes" if abs(trend.slope) > trend.slope_uncertainty else "no",
            "years_between_calibrations": round(years, 3),
            "drift_allowance": allowance,
        }
        units |= dict.fromkeys(("drift_a_year", "drift_uncertainty", "drift_allowance"), "%")
        return Table(facts, units=units, title="Drift", notes=tuple(self._advice(allowance)))

    def _advice(self, allowance: float) -> Iterator[str]:
        if len(self.dates) == 2:
            yield "Two calibrations cannot tell a steady drift from a jump, so the drift is only a guide."
        if (odd := self.stray) is not None:
            yield f"The drift includes {self.calibrations[odd][0]}. After a repair, start the history afresh."
        if lacking := [str(self.calibrations[index][0]) for index in np.flatnonzero(np.isnan(self.reference)).tolist()]:
            yield (
                f"These uncertainties leave out that of the reference flow in {', '.join(lacking)}. Give it, as "
                '--reference-uncertainty "0.05 % (k=2)", and you also get the figure to state in the registry.'
            )
        else:
            both = np.hypot(allowance, self.reference[-1])
            yield (
                f'In the meter\'s `uncertainty` table, state calibration = "{both:.2g} %": '
                "the reference and the drift allowance together, as a standard uncertainty."
            )

    def _notes(self) -> Iterator[str]:
        first, seen = self.calibrations[0], dict[frozenset[str], Path]()
        if not any(each.set_points() for _, each in self.calibrations):
            yield "No file says what fluid its runs were in, so they are compared in one of 1 cSt and 1000 kg/m³."
        if self.simulated:
            yield "These calibrations rest on simulated runs, not measured ones."
        for (path, each), shift in zip(self.calibrations, self.shifts.mean, strict=True):
            if (twin := seen.setdefault(frozenset(source.sha256 for source in each.runs), path)) != path:
                yield f"{path} was fitted to the same runs as {twin}, so it is no further evidence."
            if each.set_points() is None:
                yield (
                    "A file of format 1 does not keep its set points, so its uncertainty rests on the scatter of its "
                    "runs alone. Fit them again for a fuller one."
                )
            if abs(shift) > _ANOTHER_METER:
                yield f"{path} differs by {shift:.3g} %. Check that it is of the same meter and output."
            ours, theirs = each.body or {}, first[1].body or {}
            if ours.keys() != theirs.keys() or not all(np.isclose(ours[name], theirs[name]) for name in ours):
                yield (
                    f"{path} and {first[0]} were fitted with different `body` conditions, and the shift includes the "
                    "effect of that. To take it out, fit both with the same body."
                )


def dated(calibrations: Sequence[tuple[Path, Calibration]], stated: Sequence[str]) -> list[tuple[Path, Calibration]]:
    """The calibrations, with the days that are stated as "FILE=YYYY-MM-DD" in place of their own."""
    days = {path.resolve(): each.date for path, each in calibrations}
    for text in stated:
        file, _, day = text.rpartition("=")
        try:
            if (path := Path(file.strip()).resolve()) not in days:
                raise ValueError
            days[path] = datetime.date.fromisoformat(day.strip())
        except ValueError:
            raise InputError(
                f'--date: "{text}" must name one of the files and its day, as "{calibrations[0][0]}=2019-06-01".'
            ) from None
    return [(path, attrs.evolve(each, date=days[path.resolve()])) for path, each in calibrations]


def _check(calibrations: Sequence[tuple[Path, Calibration]]) -> None:
    if len(calibrations) < 2:
        raise InputError("a history needs two calibrations or more. Name each file, as in 2025.json 2026.json.")
    if undated := [path for path, each in calibrations if each.date is None]:
        options = " ".join(f'--date "{path}=YYYY-MM-DD"' for path in undated)
        raise InputError(f"{', '.join(map(str, undated))}: there is no date. State the day of the runs: {options}.")
    (first, earliest), seen = calibrations[0], set()
    for path, each in calibrations:
        if path.resolve() in seen:
            raise InputError(f"{path}: this file is named twice. Name it once.")
        seen.add(path.resolve())
        ours, theirs = (f"{model.measures} from {model.signal}" for model in (each.model, earliest.model))
        if ours != theirs:
            raise InputError(f"{path} gives {ours}, and {first} gives {theirs}. Name calibrations of one meter.")
