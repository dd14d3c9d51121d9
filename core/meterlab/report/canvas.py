"""The look that every plot shares, and the ways that one is written."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array
from meterlab.report.cells import number
from meterlab.spec.component import Axis
from meterlab.tables.files import check_outputs, whole_file
from meterlab.units.conversion import System, display

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers and dashes say it again in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_DASHES = ("-", "--", "-.", ":")
_FORMATS = (".png", ".svg", ".pdf")
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is a $
    "text.usetex": False,
    "font.size": 9,
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "meterlab",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and write figures inside this."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def panels(across: int, down: int = 1, height: float = 3.3) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page."""
    figure = Figure(figsize=(9, height * down), layout="constrained")
    return figure, list(figure.subplots(down, across, squeeze=False, sharex=down > 1).ravel())


def line(index: int, dashed: bool = True) -> dict[str, Any]:
    """The style of a series' line."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)] if dashed else "-"}


def dots(index: int, count: int, filled: bool = True) -> dict[str, Any]:
    """The style of a series' points."""
    style = {**line(index), "linestyle": "none", "marker": _MARKERS[index % len(_MARKERS)], "rasterized": count > 3000}
    return style if filled else {**style, "markerfacecolor": "none", "markersize": 6}


def shown(values: Array, axis: Axis, system: System) -> Array:
    """SI values in the user's units."""
    return display(axis.unit, system).from_si(values)


def plain_ticks(axis: PlotAxis, ratio: float) -> None:
    """Write a logarithmic axis's ticks as plain numbers."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if ratio < 150 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 4)))
    axis.set_minor_formatter(NullFormatter())


def legend(figure: Figure, handles: Sequence[Artist], names: Sequence[str], title: str | None = None) -> None:
    """A legend beside the panels, of at most twenty entries."""
    short = [name if len(name) <= 48 else f"{name[:47]}…" for name in names[:20]]
    box = figure.legend(handles[:20], ["x"] * len(short), loc="outside right upper", title=title, alignment="left")
    for text, name in zip(box.get_texts(), short, strict=True):  # matplotlib would drop a name that starts with _
        text.set_text(name)


def embedded(figure: Figure) -> str:
    """A figure as the source of an HTML image."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=150, metadata={"Date": None, "Creator": None, "Type": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def check_plot_path(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse a plot's file before any work is done."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the extension picks a plot's format. End the name in one of {', '.join(_FORMATS)}.")
    check_outputs(path, inputs=inputs)


def save(figure: Figure, path: Path) -> None:
    """Write a figure, whole or not at all."""
    with whole_file(path) as temporary, styled():
        figure.savefig(temporary, format=path.suffix.lower()[1:], dpi=150)
