"""A log's flows against time."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from meterlab.logs.counters import GAP
from meterlab.numerics.arrays import Array, Mask
from meterlab.report.canvas import legend, line, panels, shown, styled
from meterlab.report.charts.tables import doubtful
from meterlab.report.words import caption
from meterlab.spec.component import Axis
from meterlab.spec.table import Table
from meterlab.units.conversion import System

_BUCKETS = 2000
_STEPS = {"days": 86400.0, "h": 3600.0, "min": 60.0}
Spans = Sequence[tuple[str, float, float]]  # a name, with the first and last time or row that it has
_NAMED = 40  # the names of more test points would run together


@attrs.define
class Trace:
    """The flows of a log, thinned as it goes by to each stretch's least and greatest, so that no spike is lost."""

    parts: dict[str, list[Array]] = attrs.field(factory=dict)  # rows of x, least, greatest, doubt and gap
    units: dict[str, str] = attrs.field(factory=dict)
    rows: int = 0
    timed: bool = False

    def add(self, table: Table, time: Array | None) -> None:
        """Take in a batch."""
        self.timed = time is not None
        x = self.rows + 1.0 + np.arange(table.rows) if time is None else time
        starts = np.arange(0, table.rows, max(1, table.rows // _BUCKETS))
        steps = np.abs(np.diff(x, append=x[-1:]))
        gaps = 1.0 * (steps > GAP * np.median(steps[steps > 0])) if (steps > 0).any() else steps
        self.rows += table.rows
        for name, values in table.columns.items():
            if name.rpartition(".")[2] in ("volume_flow", "mass_flow"):
                doubt = doubtful(table, "".join(name.rpartition(".")[:2]))
                ends = ((np.fmin, x), (np.fmin, values), (np.fmax, values), (np.fmax, doubt), (np.fmax, gaps))
                self.parts.setdefault(name, []).append(np.array([pick.reduceat(each, starts) for pick, each in ends]))
                self.units[name] = table.unit(name)

    @styled()
    def figure(
        self, title: str, system: System, points: Spans | None = None, began: tuple[str, float] | None = None
    ) -> Figure:
        """A panel for volume flow and one for mass flow, with flagged and blank rows marked, and any test points.

        `began` is the log's first time stamp, as it is written and in seconds.
        """
        kinds = list(dict.fromkeys(name.rpartition(".")[2] for name in self.parts))
        figure, boxes = panels(1, len(kinds), height=2.8)
        traces = {name: np.concatenate(parts, axis=1) for name, parts in self.parts.items()}
        across, zero, step = _clock(next(iter(traces.values()))[0], began) if self.timed else ("Row", 0.0, 1.0)
        marks: dict[str, Any] = {}
        for kind, axes in zip(kinds, boxes, strict=True):
            for index, name in enumerate(name for name in traces if name.rpartition(".")[2] == kind):
                x, least, most, doubt, gaps = traces[name]
                onward = np.where(gaps > 0, np.nan, most)  # no line crosses a gap
                ends = shown(np.column_stack([least, most, onward]), Axis(kind, self.units[name]), system)
                own = name.rpartition(".")[0] or ("net" if len(traces) > len(kinds) else "flow")
                marks |= _trace(axes, own, index, (x - zero) / step, ends, doubt > 0)
                axes.set(xlabel=across, ylabel=caption(kind, self.units[name], system))
            axes.label_outer()
            if points:
                spans = [(name, (first - zero) / step, (last - zero) / step) for name, first, last in points]
                marks["test point"] = _shade(axes, spans, named=axes is boxes[0])
        boxes[0].set_title(title)
        names = sorted(marks, key=lambda name: name in ("flagged", "blank", "test point"))
        legend(figure, [marks[name] for name in names], names)
        return figure


def _clock(time: Array, began: tuple[str, float] | None) -> tuple[str, float, float]:
    """The label of the axis of time, with the seconds at its zero and in its unit."""
    first, last = (float(pick.reduce(time, initial=np.nan)) for pick in (np.fmin, np.fmax))
    if began is None and not first > 1e8:  # seconds since 1970 would fill the labels
        return "Time, s", 0.0, 1.0
    since, zero = began or ("the first row", first)
    unit, step = next(((unit, step) for unit, step in _STEPS.items() if last - first > 5 * step), ("s", 1.0))
    return f"Time since {since}, {unit}", zero, step


def _trace(axes: Axes, name: str, index: int, x: Array, ends: Array, doubt: Mask) -> dict[str, Any]:
    """One flow's line through each stretch's least and greatest, and its marks, by their names in the legend."""
    style = {**line(index, dashed=False), "marker": "." if x.size < 200 else ""}
    marks, known = {name: axes.plot(np.repeat(x, 3), ends.ravel(), **style)[0]}, ~np.isnan(ends[:, 1])
    if (flagged := doubt & known).any():
        marks["flagged"] = axes.plot(x[flagged], ends[flagged, 1], "kx", rasterized=True)[0]
    if not known.all():
        at_foot: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "rasterized": True}
        marks["blank"] = axes.plot(x[~known], np.full((~known).sum(), 0.02), "|", color="#777777", **at_foot)[0]
    return marks


def _shade(axes: Axes, spans: Spans, *, named: bool) -> Any:
    """A band for each visit to a test point, with its name above the trace."""
    along = axes.get_xaxis_transform()
    if named and len(spans) <= _NAMED:
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.1 * (high - low))
        for name, first, last in spans:
            axes.text((first + last) / 2, 0.97, name[:20], transform=along, ha="center", va="top", parse_math=False)
    bars = [(first, last - first) for _, first, last in spans]
    shades = [(0.47, 0.47, 0.47, alpha) for alpha in (0.24, 0.1)]  # by turns, since one band may touch the next
    return axes.broken_barh(bars, (0, 1), transform=along, facecolors=shades, linewidth=0)
