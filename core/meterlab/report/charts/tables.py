"""A table's column against another: a sweep's curves, or a fit's finding."""

from collections.abc import Sequence

import numpy as np

from meterlab.logs.flags import is_doubt
from meterlab.numerics.arrays import Array
from meterlab.report.cells import cells_of
from meterlab.report.charts.chart import Chart, Mark, Panel, Series
from meterlab.report.words import caption
from meterlab.spec.component import Axis
from meterlab.spec.table import Table
from meterlab.units.conversion import System


def doubtful(table: Table, prefix: str = "") -> Array:
    """1 for the rows that a plot marks as flagged."""
    masks = table.flags.masks() if table.flags else {}
    rows = [mask for flag, mask in masks.items() if flag.name.startswith(prefix) and is_doubt(flag)]
    doubt: Array = np.max([np.zeros(table.rows), *rows], axis=0)
    return doubt


def table_chart(
    table: Table, x: str, y: str, cases: Sequence[str], system: System, *, title: str = "", joined: bool = True
) -> Chart:
    """A series for each case, and a cross on each flagged row."""
    keys = np.zeros(table.rows, dtype=np.intp)
    for name in cases:
        keys = np.unique(keys * table.rows + np.unique(table[name], return_inverse=True)[1], return_inverse=True)[1]
    firsts = np.sort(np.unique(keys, return_index=True)[1])
    varying = [name for name in cases if np.unique(table[name]).size > 1]
    described = cells_of(Table({name: table[name][firsts] for name in varying}, units=table.units), system, 4)
    series = []
    for index, first in enumerate(firsts):
        rows = keys == keys[first]
        mark: Mark = "points" if not joined else "line" if rows.sum() > 60 else "curve"
        name = ", ".join(column.texts[index] for column in described)
        series.append(Series(mark, table[x][rows], table[y][rows], index, index, name))
    if (doubt := (doubtful(table) > 0) & ~np.isnan(table[y])).any():
        series.insert(0, Series("cross", table[x][doubt], table[y][doubt], name="flagged"))
    panel = Panel(title, Axis(x, table.unit(x)), Axis(y, table.unit(y)), series)
    return Chart([panel], legend_title="\n".join(caption(name, table.unit(name), system) for name in varying))
