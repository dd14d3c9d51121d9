"""The errors and the curve of a verification, and the control chart of a history."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from meterlab import Array, Mask
from meterlab_lab.drift import YEAR, History
from meterlab_lab.labels import Units, noun, significant, title
from meterlab_lab.verification import Verification

# Okabe and Ito's colours, which colour-blind readers can tell apart. The markers say it again in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv"
_LIMIT: Any = {"color": "#555555", "linestyle": "--", "linewidth": 0.9}
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 8,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "svg.fonttype": "path",
    "svg.hashsalt": "meterlab",
}


def errors(stages: Mapping[str, Verification], units: Units, suffix: str, heading: str = "") -> bytes:
    """The error at each set point with its expanded uncertainty, between the limits of the tolerance."""
    with _figure(2.45) as figure:
        axes, last = figure.subplots(), list(stages.values())[-1]
        unit = last.unit("meter_flow")
        for index, (name, found, rows) in enumerate(_series(stages, units)):
            flow, bars = units.values(np.abs(found.flow[rows]), unit), np.nan_to_num(found.uncertainty[rows])
            axes.errorbar(flow, found.error[rows], bars, label=name, capsize=2, elinewidth=0.8, **_dots(index))
        axes.axhline(0, color="#999999", linewidth=0.7, zorder=1)
        flows = _sizes(stages)
        if last.tolerance:
            flow = np.geomspace(flows.min() / 1.03, flows.max() * 1.03, 100)
            axes.plot(units.values(flow, unit), last.tolerance.percent(flow), label="Tolerance", **_LIMIT)
            axes.plot(units.values(flow, unit), -last.tolerance.percent(flow), **_LIMIT)
        axes.set_title(heading)
        _finish(axes, units.heading(f"Reference {noun(last.measures)}", unit), "Error, %", flows)
        return _saved(figure, suffix)


def curve(stages: Mapping[str, Verification], units: Units, suffix: str) -> bytes:
    """The measured factor, or else the signal, beside the curve that the meter was using."""
    with _figure(2.45) as figure:
        axes, last = figure.subplots(), list(stages.values())[-1]
        column = last.plotted
        unit, of_flow = last.unit(column), last.unit("meter_flow")
        for index, (name, found, rows) in enumerate(_series(stages, units)):
            flow, values = units.values(np.abs(found.flow[rows]), of_flow), found.mean(column)[rows]
            axes.plot(flow, units.values(values, unit), label=name, **_dots(index))
            # The curve in use is the one that would have read these runs with the errors that were found.
            ratio = 1 + found.error[rows] / 100
            with np.errstate(all="ignore"):
                x, y = {"k_factor": (flow, values / ratio), "meter_factor": (flow, values * ratio)}.get(
                    column, (flow * ratio, values)
                )
            order = np.argsort(x)
            axes.plot(x[order], units.values(y[order], unit), color=_dots(index)["color"])
        across = units.heading(f"Reference {noun(last.measures)}", of_flow)
        _finish(axes, across, units.heading(title(column), unit), _sizes(stages))
        return _saved(figure, suffix)


def control(history: History, units: Units, suffix: str) -> bytes:
    """The shifts against time within limits of three standard deviations, and each one along the shared range."""
    with _figure(5.8) as figure:
        above, below = figure.subplots(2)
        shifts, odd, days = history.shifts, history.stray, date2num(history.dates)  # type: ignore[no-untyped-call]
        label = "Calibration, with its own\nuncertainty (k = 2)"
        above.errorbar(days, shifts.mean, 2 * history.spread, capsize=2, label=label, **_dots(0))
        if trend := history.trend(without=odd):
            ends = np.array([-0.04, 1.04]) * history.years[-1]
            at, line = days[0] + ends * YEAR, trend.at(ends)
            name = "Trend" if odd is None else "Trend of the others"
            above.plot(at, line, color=_COLOURS[0], label=f"{name},\n{trend.slope:+.2g} % a year")
            above.plot(at, line + 3 * trend.scatter, label="Control limits (3 σ)", **_LIMIT)
            above.plot(at, line - 3 * trend.scatter, **_LIMIT)
        else:
            above.set_xlim(days[0] - 3, days[0] + 3)
        if odd is not None:
            above.plot(days[odd], shifts.mean[odd], "o", ms=10, mfc="none", mec=_COLOURS[1], label="Off the trend")
        locator = AutoDateLocator(minticks=3)  # type: ignore[no-untyped-call]
        above.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        above.set_title("Mean shift from the first calibration" + " (simulated runs)" * history.simulated)
        _finish(above, "", "Shift in K, %")
        _along(below, history, units)
        return _saved(figure, suffix)


def _along(axes: Axes, history: History, units: Units) -> None:
    """Each calibration's shift against flow. The line breaks between fluids, and where flows were left out."""
    shifts, dates = history.shifts, history.dates
    steps = np.abs(np.diff(np.log(np.abs(shifts.flow))))
    gaps = 1 + np.flatnonzero((np.diff(shifts.series) != 0) | (steps > 0.05))
    flow = np.insert(units.values(shifts.flow, history.flow_unit), gaps, np.nan)
    colours = mpl.colormaps["viridis"](np.linspace(0.85, 0, len(dates)))
    for index, (date, values) in enumerate(zip(dates, shifts.values, strict=True)):
        label = date.isoformat() if (len(dates) - 1 - index) % (1 + len(dates) // 13) == 0 else ""
        marker = "o" if shifts.flow.size < 5 else ""
        axes.plot(flow, np.insert(values, gaps, np.nan), color=colours[index], marker=marker, label=label)
    axes.set_title("Shift along the range that the calibrations share")
    _finish(axes, units.heading("Flow", history.flow_unit), "Shift in K, %", shifts.flow)


def _sizes(stages: Mapping[str, Verification]) -> Array:
    return np.concatenate([np.abs(each.flow) for each in stages.values()])


def _series(stages: Mapping[str, Verification], units: Units) -> Iterator[tuple[str, Verification, Mask]]:
    """The set points of each stage, fluid and direction, with a name."""
    for name, found in stages.items():
        curves = 2 * found.series + (found.flow < 0)
        for number in np.unique(curves):
            rows, words = curves == number, [name, *["reverse"] * bool(number % 2)]
            for column in found.varied:
                unit = found.unit(column)
                value = significant(units.values(found.mean(column)[rows].mean(keepdims=True), unit), 3)[0]
                words.append(f"{value} {units.label(unit) or noun(column)}")
            yield ", ".join(words), found, rows


def _dots(index: int) -> dict[str, Any]:
    style = {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)], "linestyle": "none"}
    return {**style, "markerfacecolor": "none", "markeredgewidth": 0.9, "markersize": 4.5}


@contextmanager
def _figure(height: float) -> Iterator[Figure]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield Figure(figsize=(7, height), layout="constrained")


def _finish(axes: Axes, across: str, up: str, flows: Array | None = None) -> None:
    axes.set(xlabel=across, ylabel=up)
    if flows is not None and flows.max() > 10 * flows.min() > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if flows.max() < 300 * flows.min() else (1,)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    if count := len(axes.get_legend_handles_labels()[0]):
        if count <= 4 and not axes.get_title("left"):
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=count, borderaxespad=0, columnspacing=1.2)
        else:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + count // 15, labelspacing=0.3)


def _saved(figure: Figure, suffix: str) -> bytes:
    buffer = io.BytesIO()
    undated = {".svg": {"Date": None, "Creator": None, "Type": None}, ".pdf": {"CreationDate": None}}
    figure.savefig(buffer, format=suffix[1:], dpi=170, metadata=undated.get(suffix))
    return buffer.getvalue()
