"""A meter's error at each set point of some runs, with its uncertainty and the decision on it."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from meterlab import Array, Flag, Flags, InputError, MeterRuns, Table
from meterlab.numerics import means
from meterlab_lab.amounts import Amount, named
from meterlab_lab.conformity import DECISIONS, NOT_JUDGED, PASSING, Rule, decide
from meterlab_lab.coverage import effective_freedom, student

NO_SIGNAL = Flag("no_signal", "the meter gave no signal while there was flow")
REFERENCE, REPEATS = "Reference flow", "Repeatability of the mean"
FACTORS = ("k_factor", "meter_factor")
_INPUT_GAP = 0.1  # of its greatest size, by which a further input must differ to part two set points


@attrs.frozen(eq=False, kw_only=True)
class Verification:
    """One value for each set point. Errors and uncertainties are in percent of the reference flow."""

    runs: MeterRuns
    labels: NDArray[np.intp]  # each run's set point
    error: Array
    repeatability: Array  # the standard deviation of one run
    budget: Mapping[str, Array]  # standard uncertainties, by source
    freedom: Array
    flags: Flags
    tolerance: Amount | None
    rule: Rule

    @classmethod
    def of(cls, runs: MeterRuns, stated: Mapping[str, Amount], tolerance: Amount | None, rule: Rule) -> "Verification":
        """The runs, gathered into set points. `stated` holds the uncertainties that they cannot show."""
        table, model = runs.table, runs.meter.model
        labels = _set_points(runs)
        counts, flow = np.bincount(labels), means(table[model.measures], labels)
        errors = 100 * (table["meter_flow"] / table[model.measures] - 1)
        error = means(errors, labels)
        squares = np.bincount(labels, (errors - error[labels]) ** 2)
        silent = table["meter_flow"] == 0
        repeated = (counts > 1) & np.isfinite(error)
        scatter = np.where(repeated, np.sqrt(squares / np.maximum(counts - 1, 1)), np.nan)
        # A set point that was run once borrows the scatter of the others.
        lending = repeated & (means(silent, labels) == 0)
        spare = float(np.sum(counts[lending] - 1))
        pooled = np.sqrt(squares[lending].sum() / spare) if spare else 0.0
        of_mean = np.where(repeated, scatter, pooled) / np.sqrt(counts)
        budget = {name: each.percent(flow) for name, each in stated.items()} | {REPEATS: of_mean}
        raised = {flag: rows & ~silent for flag, rows in (table.flags.masks() if table.flags else {}).items()}
        raised[NO_SIGNAL] = silent
        return cls(
            runs=runs,
            labels=labels,
            error=error,
            repeatability=scatter,
            budget=budget,
            freedom=effective_freedom(_combined(budget), of_mean, np.where(repeated, counts - 1, spare)),
            flags=Flags.of(flow.size, {flag: means(rows, labels) > 0 for flag, rows in raised.items()}),
            tolerance=tolerance,
            rule=rule,
        )

    def unit(self, column: str) -> str:
        """The SI unit of a column of the runs."""
        return self.runs.table.unit(column)

    def mean(self, column: str) -> Array:
        """A column of the runs, at each set point."""
        return means(self.runs.table[column], self.labels)

    @property
    def measures(self) -> str:
        """The kind of flow that is compared."""
        return self.runs.meter.model.measures

    @property
    def plotted(self) -> str:
        """The column that stands for the meter's curve: its factor, or else its signal."""
        return self.factor or self.runs.meter.model.signal

    @property
    def flow(self) -> Array:
        """The reference flow."""
        return self.mean(self.measures)

    @property
    def counts(self) -> NDArray[np.intp]:
        """The number of runs."""
        return np.bincount(self.labels)

    @property
    def factor(self) -> str | None:
        """The column that holds the meter's factor, if its signal has one."""
        return next((name for name in FACTORS if name in self.runs.table), None)

    @property
    def varied(self) -> list[str]:
        """The conditions, beside flow, in which the set points differ."""
        table = self.runs.table
        names = ["kinematic_viscosity"] if self.runs.seen.viscosity_groups().any() else []
        return names + [name for name in self.runs.meter.model.inputs if name in table and _levels(table[name]).any()]

    @property
    def series(self) -> NDArray[np.intp]:
        """A number for each curve: the set points of one fluid."""
        return np.rint(means(_fluids(self.runs).astype(np.float64), self.labels)).astype(np.intp)

    @property
    def combined(self) -> Array:
        """The standard uncertainty of the error. It is unknown without that of the reference."""
        return np.where(np.isfinite(self.error) & (REFERENCE in self.budget), _combined(self.budget), np.nan)

    @property
    def coverage(self) -> Array:
        """The coverage factor for 95 %."""
        return student(self.freedom)

    @property
    def uncertainty(self) -> Array:
        """The expanded uncertainty of the error."""
        return self.coverage * self.combined

    @property
    def decisions(self) -> NDArray[Any] | None:
        """The decision on each set point, if there is a tolerance. A meter that gave no signal fails by any rule."""
        if self.tolerance is None:
            return None
        found = decide(self.error, self.uncertainty, self.tolerance.percent(self.flow), self.rule)
        return np.where(self.flags.masks().get(NO_SIGNAL, False), "fail", found)

    @property
    def verdict(self) -> str:
        """The decisions, counted."""
        made = [] if self.decisions is None else self.decisions.tolist()
        return ", ".join(f"{made.count(each)} {each}" for each in DECISIONS if each in made)

    @property
    def passed(self) -> bool:
        """Whether no set point stands against the meter."""
        return self.decisions is None or bool(np.isin(self.decisions, PASSING).all())

    def table(self) -> Table:
        """A row for each set point."""
        table = self.runs.table
        shown = (self.measures, *self.varied, self.plotted)
        columns = {
            "set_point": 1 + np.arange(self.error.size),
            "runs": self.counts,
            **{name: self.mean(name) for name in shown},
            "error": np.round(self.error, 10),
            "error_uncertainty": self.uncertainty,
            "repeatability": np.round(self.repeatability, 10),
        }
        if self.tolerance and self.decisions is not None:
            columns |= {"tolerance": self.tolerance.percent(self.flow), "decision": self.decisions}
        return Table(
            columns,
            units={**table.units, **dict.fromkeys(("error", "repeatability", "tolerance"), "%")},
            flags=self.flags,
            title=f"{self.runs.meter.name} as it stands" + (f": {self.verdict}" if self.tolerance else ""),
            notes=(*table.notes, *self.cautions(), *self._advice()),
            failed=not self.passed,
        )

    def cautions(self) -> Iterator[str]:
        """What limits the meaning of the results, for whoever reads them."""
        if self.runs.fitted:
            yield "The meter's curve was fitted to these same runs, so the errors are no independent check of it."
        if NO_SIGNAL in self.flags.legend:
            yield "A fit leaves out a run with flow and no signal, but here it counts, with an error of −100 %."
        if (single := self.counts == 1).all():
            yield "No set point was repeated, so the uncertainty leaves out the scatter of the runs."
        elif single.any():
            yield "A set point that was run once is taken to scatter as the repeated ones do."

    def _advice(self) -> Iterator[str]:
        if REFERENCE not in self.budget:
            yield 'error_uncertainty is blank. To get it, give --reference-uncertainty, such as "0.05 % (k=2)".'
        if self.tolerance is None or self.decisions is None:
            return
        if NOT_JUDGED in self.decisions:
            yield "A set point is not judged if the meter gives no flow for one of its runs, so it has not passed."
        share = self.uncertainty / self.tolerance.percent(self.flow)
        if self.rule != "simple" and (count := np.count_nonzero(share > 1)):
            yield f"At {count} of {share.size} set points the uncertainty exceeds the tolerance, so no error can pass."
        elif self.rule == "simple" and (count := np.count_nonzero((share > 1 / 3 + 1e-9) & (self.decisions == "pass"))):
            yield (
                f"{count} of {share.size} set points pass with an uncertainty of over a third of the tolerance, which "
                "the simple rule ignores. --rule guard-band allows for it."
            )


def verification(runs: MeterRuns, tolerance: str | None, reference: str | None, rule: Rule) -> Verification:
    """The verification that the command's options ask for."""
    if rule != "simple" and None in (tolerance, reference):
        raise InputError(
            f'--rule {rule} needs both --tolerance and --reference-uncertainty, such as "0.25 %" and "0.05 % (k=2)".'
        )
    unit = runs.table.unit("meter_flow")
    with named("--tolerance"):
        allowed = None if tolerance is None else Amount.tolerance(tolerance, unit)
    with named("--reference-uncertainty"):
        stated = {} if reference is None else {REFERENCE: Amount.uncertainty(reference, unit)}
    return Verification.of(runs, stated, allowed, rule)


def _combined(budget: Mapping[str, Array]) -> Array:
    combined: Array = np.linalg.norm(list(budget.values()), axis=0)
    return combined


def _levels(values: Array) -> NDArray[np.intp]:
    """Label the settings of a further input."""
    ordered = np.sort(values)
    starts = ordered[1:][np.diff(ordered) > _INPUT_GAP * np.abs(ordered).max()]
    return np.searchsorted(starts, values, side="right")


def _fluids(runs: MeterRuns) -> NDArray[np.intp]:
    """A number for each run's fluid: its nominal viscosity, with the setting of each further input."""
    levels = [_levels(runs.table[name]) for name in runs.meter.model.inputs if name in runs.table]
    fluids: NDArray[np.intp] = np.unique([*levels, runs.seen.viscosity_groups()], axis=1, return_inverse=True)[1]
    return fluids.ravel()


def _set_points(runs: MeterRuns) -> NDArray[np.intp]:
    """Each run's set point. Those of the runs are parted further wherever a further input differs."""
    return np.unique([_fluids(runs), runs.table["set_point"].astype(np.intp)], axis=1, return_inverse=True)[1].ravel()
