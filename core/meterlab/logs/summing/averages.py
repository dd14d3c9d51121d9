"""One row for each test point of a log: each value of a column, or each steady stretch."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from meterlab.errors import InputError
from meterlab.logs.flags import is_fault
from meterlab.logs.summing.shares import Shares
from meterlab.logs.summing.steady import error_of_mean, steady_stretches
from meterlab.logs.summing.totals import TOTALS
from meterlab.metering.uncertainty.expansion import Components
from meterlab.metering.uncertainty.influences import COUNT, COVERAGE
from meterlab.numerics.arrays import Array, Labels
from meterlab.spec.flags import Flag, Flags
from meterlab.spec.table import Table

if TYPE_CHECKING:
    import polars as pl

STEADY = "steady"
_BINS = 100_000  # beyond so many, neighbours are merged
_LEAST_ROWS = 10  # of a steady stretch
# What is summed in each bin: a meter's prefix, a column, and which of its sums. That is "sum", "weight" or "squares",
# or ("error", source) for a source of uncertainty, or in the column "flags" a Flag, whose rows are counted.
Key = tuple[str, str, Any]


@attrs.frozen(kw_only=True)
class Averaging:
    """How test points are told apart."""

    by: str  # a header, or STEADY
    band: float = 0.005  # relative, within which a steady flow stays
    shortest: float = 10.0  # s

    def __attrs_post_init__(self) -> None:
        if not 0 < self.band < 1:
            raise InputError('--steady-band must lie between 0 and 100 %. Write it as "0.5 %".')
        if not self.shortest > 0:
            raise InputError("--steady-time must be above zero.")

    @classmethod
    def of(cls, by: str | None, band: float | None, shortest: float | None) -> "Averaging | None":
        """What the options ask for."""
        given = {name: value for name, value in (("band", band), ("shortest", shortest)) if value is not None}
        if given and by != STEADY:
            raise InputError("--steady-band and --steady-time say what counts as steady. Add --average steady.")
        return None if by is None else cls(by=by, **given)


@attrs.frozen(eq=False)
class Reading:
    """One meter's block of results, with what was read for it."""

    table: Table
    read: Table
    components: Components
    shares: Shares | None
    measures: str


@attrs.define
class Averages:
    """Keeps sums over short runs of rows, the bins, from which the points are made at the end.

    A bin has the rows of one label within one stride of rows. The stride doubles as the log grows, to bound the memory.
    """

    how: Averaging
    labels: dict[str, int] = attrs.field(factory=dict)  # in the order of their first rows
    spans: list[tuple[str, float, float]] = attrs.field(factory=list)  # each visit's point, first time or row, and last
    stamps: "pl.Series | None" = None  # the log's time stamp for each bin's first row, and at the end for each point's
    _sums: dict[Key, Array] = attrs.field(factory=dict)
    _places: Labels = attrs.field(factory=lambda: np.zeros((2, 0), dtype=np.intp))  # each bin's first row and label
    _ends: Array = attrs.field(factory=lambda: np.zeros((2, 0)))  # its first time, and its last negated
    _stride: int = 1
    _rows: int = 0
    _units: dict[tuple[str, str], str] = attrs.field(factory=dict)
    _measures: dict[str, str] = attrs.field(factory=dict)
    _timed: bool = False

    def add(
        self,
        readings: Mapping[str, Reading],
        time: Array | None,
        stamps: "pl.Series | None",
        labels: Sequence[str],
        index: Labels,
    ) -> None:
        """Take in a block. Each row has an index into the labels; the empty label is no point's."""
        codes = np.array([self.labels.setdefault(each, len(self.labels)) if each else -1 for each in labels], np.intp)
        rows, self._timed = self._rows + np.arange(index.size), time is not None
        self._rows += index.size
        sums = {key: values for prefix, each in readings.items() for key, values in self._summed(prefix, each)}
        sums["", "rows", "sum"] = np.ones(index.size)
        places = np.concatenate([self._places, [rows, codes[index]]], axis=1)
        at = rows + 1.0 if time is None else time
        ends = np.concatenate([self._ends, [at, -at]], axis=1)
        while self._rows > _BINS * self._stride:
            self._stride *= 2
        bins = places[0] // self._stride * (len(self.labels) + 1) + places[1] + 1
        _, first, into = np.unique(bins, return_index=True, return_inverse=True)
        old, self._places, self._ends = self._places.shape[1], places[:, first], np.full((2, first.size), np.nan)
        if stamps is not None:
            self.stamps = (stamps if self.stamps is None else self.stamps.append(stamps)).gather(first)
        for kept, values in zip(self._ends, ends, strict=True):
            np.fmin.at(kept, into, values)
        self._sums = {
            key: np.zeros(first.size)
            + sum(
                np.bincount(to, part[key], first.size)
                for to, part in ((into[:old], self._sums), (into[old:], sums))
                if key in part
            )
            for key in self._sums | sums
        }

    def _summed(self, prefix: str, reading: Reading) -> Iterator[tuple[Key, Array]]:
        table, shares = reading.table, reading.shares
        weights = np.ones(table.rows) if shares is None else shares.weights
        self._measures[prefix] = reading.measures
        if shares is not None:
            yield (prefix, "duration", "sum"), weights
            yield (prefix, "gaps", "sum"), shares.gaps
            # A lone reading between two gaps stands for no time, but is still its point's mean.
            weights = weights if shares.counts else weights + 1e-12
        for name, values in (reading.read.columns | table.columns).items():
            if values.dtype.kind == "f" and not name.endswith("_uncertainty"):
                own, known = np.where(np.isfinite(values), weights, 0.0), np.where(np.isfinite(values), values, 0.0)
                self._units[prefix, name] = (table if name in table else reading.read).unit(name)
                yield (prefix, name, "weight"), own
                yield (prefix, name, "sum"), own * known
                if name == reading.measures:
                    yield (prefix, name, "squares"), own * known**2
                for source, changes in reading.components.get(name, {}).items():
                    yield (prefix, name, ("error", source)), own * np.nan_to_num(changes)
        for flag, rows in (table.flags.masks() if table.flags else {}).items():
            if is_fault(flag):
                yield (prefix, "flags", attrs.evolve(flag, name=prefix + flag.name)), rows.astype(np.float64)

    def _steady_points(self) -> Labels:
        """The point of each bin, or -1. With several meters, the first one's flow decides."""
        prefix, measures = next(iter(self._measures.items()))
        values = _mean(self._sums, prefix, measures)
        seconds = self._sums.get((prefix, "duration", "sum"), np.zeros(0))
        usual = np.median(seconds[seconds > 0]) if seconds.any() else np.inf
        least = max(int(np.ceil(self.how.shortest / usual)), _LEAST_ROWS // self._stride, 4)
        broken = self._sums.get((prefix, "gaps", "sum"), np.zeros(values.size)) > 0
        points = np.full(values.size, -1)
        for number, part in enumerate(steady_stretches(values, broken, least, self.how.band)):
            points[part], self.labels[str(number + 1)] = number, number
        return points

    def _visits(self, points: Labels) -> list[tuple[str, float, float]]:
        """Each unbroken run of a point's rows."""
        order, names = np.argsort(self._places[0]), list(self.labels)
        starts = np.flatnonzero(np.diff(points[order], prepend=-2))
        first, last = np.fmin.reduceat(self._ends[:, order], starts, axis=1).tolist()
        runs = zip(points[order][starts].tolist(), first, last, strict=True)
        return [(names[point], start, -end) for point, start, end in runs if point >= 0]

    def table(self, *, steady: bool, zero: float) -> Table:
        """The points, once every block has been taken, with times from `zero`. Their names are then in `labels`."""
        points = self._steady_points() if steady else self._places[1]
        order = np.argsort(points, kind="stable")
        bins = np.split(order, np.searchsorted(points[order], np.arange(len(self.labels))))[1:]
        sums: dict[Key, Any] = {
            key: np.bincount(points + 1, values, len(bins) + 1)[1:] for key, values in self._sums.items()
        }
        first, last = (np.array([np.fmin.reduce(ends[each]) for each in bins]) for ends in self._ends)
        self.spans = self._visits(points)
        if self.stamps is not None:
            self.stamps = self.stamps.gather([int(each[0]) for each in bins])
        start, end = np.round([first - zero, -last - zero], 6) if zero else (first, -last)
        columns: dict[str, Any] = {"start": start, "end": end} if self._timed else {}
        if (length := (next(iter(self._measures)), "duration", "sum")) in sums:
            columns["duration"] = sums[length]
        columns["rows"], units = sums["", "rows", "sum"].astype(np.int64), {"start": "s", "end": "s"}
        for (prefix, name), unit in self._units.items():
            columns[prefix + name], units[prefix + name] = _mean(sums, prefix, name), unit
            if name in TOTALS and (uncertainty := self._uncertainty(sums, bins, prefix, name)) is not None:
                columns[f"{prefix}{name}_uncertainty"] = uncertainty
        for prefix, name in self._measures.items():
            mean, series = columns[prefix + name], _mean(self._sums, prefix, name)
            percent = np.where(mean != 0, abs(mean), np.nan) / 100
            deviation = np.sqrt(np.maximum(_mean(sums, prefix, name, "squares") - mean**2, 0))
            columns[f"{prefix}unsteadiness"] = np.round(deviation / percent, 5)
            columns[f"{prefix}drift"] = np.round(np.array([_drift(series[each]) for each in bins]) / percent, 5)
            units |= dict.fromkeys((f"{prefix}unsteadiness", f"{prefix}drift"), "%")
        raised = {key[2]: counts > 0 for key, counts in sums.items() if isinstance(key[2], Flag)}
        return Table(columns, units=units, flags=Flags.of(len(bins), raised), title="Test points")

    def _uncertainty(self, sums: Mapping[Key, Array], bins: Sequence[Labels], prefix: str, name: str) -> Array | None:
        """The expanded uncertainty of each point's mean flow: the meter's own errors, and the error of the mean."""
        kinds = [key[2] for key in sums if key[:2] == (prefix, name) and isinstance(key[2], tuple)]
        if not kinds:
            return None
        series, rows = _mean(self._sums, prefix, name), sums["", "rows", "sum"]
        scatter = np.array([error_of_mean(own[~np.isnan(own)]) for own in (series[each] for each in bins)])
        # A point has one count's error, however long it is.
        errors = [_mean(sums, prefix, name, kind) / (rows if kind[1].endswith(COUNT) else 1) for kind in kinds]
        expanded: Array = COVERAGE * np.sqrt(scatter**2 + sum(each**2 for each in errors))
        return expanded


def _mean(sums: Mapping[Key, Array], prefix: str, name: str, kind: Any = "sum") -> Array:
    """One of a column's sums over its weight, for each bin or each point. It is NaN where every row is blank."""
    weights = sums[prefix, name, "weight"]
    return sums[prefix, name, kind] / np.where(weights > 0, weights, np.nan)


def _drift(values: Array) -> float:
    """The change from first value to last along the best straight line."""
    known = ~np.isnan(values)
    return float(np.polyfit(np.linspace(0, 1, values.size)[known], values[known], 1)[0]) if known.sum() > 1 else np.nan
