"""Finding the data among a table's first rows, and then the header above it."""

from collections.abc import Mapping, Sequence

import attrs

from meterlab.errors import InputError
from meterlab.tables.layout.cells import (
    JUDGED_COLUMNS,
    Shape,
    find_data,
    headings,
    is_heading,
    is_known,
    is_measure,
    is_value,
)
from meterlab.tables.layout.head import Layout, Row, laid_out
from meterlab.tables.source import unique

HEAD_ROWS = 250  # how far down the header is looked for
_FOLLOWERS = 20  # rows that a header is judged by
_NAME_ROWS = 6  # the most rows of names and units


def _score(layout: Layout, followers: Sequence[Shape]) -> float:
    """How much a row looks like a header: names over columns of values, and names that are known."""
    score = 0.0
    for j, name in enumerate(layout.names[:JUDGED_COLUMNS]):
        if name and not is_value(name):
            values, texts = sum(j in row.values for row in followers), sum(j in row.texts for row in followers)
            score += 0.01 + is_heading(name) + 0.1 * is_known(name) + values / max(values + texts, 1)
    used = sorted(row.width for row in followers)
    too_narrow = used and used[len(used) // 2] > len(layout.names)
    return score / 4 if too_narrow else score


def _after_settings(rows: Sequence[Row], shapes: Sequence[Shape], data: Shape, start: int) -> int:
    """The index of the first row that may be the header: a table of settings further up has names of its own."""
    filled = [i for i in range(start) if shapes[i].width]
    named = [k for k, i in enumerate(filled) if len(shapes[i].texts & data.values) >= 0.8 * len(data.values)]
    if not named:
        return 0
    top = named[-1]
    while top and not shapes[filled[top - 1]].values:
        top -= 1
    known = max(headings(rows[i]) for i in filled[top:])
    for i in filled[:top]:
        earlier_table = 0 in shapes[i].values and len(shapes[i].values) > len(shapes[i].texts)
        if earlier_table or (
            shapes[i].width == data.width and not shapes[i].values and headings(rows[i]) >= max(known, 1)
        ):
            return 0
    return filled[top]


def _best_header(
    rows: Sequence[Row], shapes: Sequence[Shape], filled: Sequence[int]
) -> tuple[Layout | None, float, int]:
    """The likeliest header among these rows, its score, and how many rows of data lie above it."""
    best, record, data_since, above = None, 0.0, 0, 0
    for at, i in enumerate(filled):
        values, texts = len(shapes[i].values), len(shapes[i].texts)
        if values >= texts or (values and data_since) or (best and 0 <= best.units <= i < best.body):
            data_since += values > 1 or (values == 1 and not texts)
        elif not (best and list(rows[i]) == list(rows[best.header])):
            layout = laid_out(rows, i)
            followers = [shapes[k] for k in filled[at + 1 : at + _FOLLOWERS + _NAME_ROWS] if k >= layout.body]
            score = _score(layout, followers[:_FOLLOWERS]) / (1 + values) - 0.001 * max(layout.units - i - 1, 0)
            # Once data has begun, only a plainly better header shows that it was a preamble.
            footer = best and data_since and headings(best.names) > 1 and not headings(layout.names)
            if best is None or (score > record + (1.5 if data_since else 0) and not footer):
                best, record, above, data_since = layout, score, data_since, 0
        if data_since > _FOLLOWERS:
            break
    return best, record, above


def _is_no_header(best: Layout, score: float, above: int, shape: Shape, data: Shape) -> bool:
    """Whether the likeliest header is after all a row of data, a remark among them, or a title."""
    if data.fits(shape):
        return True
    if headings(best.names):
        return bool(above) and score < 1
    title = len(best.names) == 1 < len(data.values)
    return title or above > 2 or (above > 0 and score < 1)


def _without_names(rows: Sequence[Row], shapes: Sequence[Shape], data: Shape, start: int) -> Layout:
    """The layout of data that has no row of plain names above it. Channels may still be named by their numbers."""
    body = start
    for i in reversed([i for i in range(start) if shapes[i].width]):
        if not data.admits(shapes[i]):
            if shapes[i].width == data.width and headings(rows[i]):
                return laid_out(rows, i)
            break
        body = i
    widths = sorted(len(row) for row, shape in zip(rows[body:], shapes[body:], strict=True) if data.fits(shape))
    return Layout(("",) * widths[len(widths) // 2], -1, body)


def find_layout(rows: Sequence[Row], header: int | None = None) -> Layout:
    """The layout of a table whose first rows, with their cells trimmed, are given. `header` is an index."""
    if header is not None:
        if header >= len(rows) or not any(rows[header]):
            raise InputError(f"--header-row is {header + 1}, and that row is empty. Give the row of column names.")
        return laid_out(rows, header)
    shapes = [Shape.of(row) for row in rows]
    found = find_data(shapes)
    start = next((i for i, row in enumerate(rows) if any(row)), None)
    if not found and start is not None and all(map(is_measure, rows[start])):  # cells such as "40 Hz", and no header
        return Layout(("",) * len(rows[start]), -1, start)
    first = _after_settings(rows, shapes, *found) if found else 0
    best, score, above = _best_header(rows, shapes, [i for i in range(first, len(rows)) if shapes[i].width])
    if found and (best is None or _is_no_header(best, score, above, shapes[best.header], found[0])):
        return _without_names(rows, shapes, *found)
    if best is None:
        raise InputError("the table is empty. It needs a row of column names and rows of numbers.")
    top = best.header
    while top > max(best.header - _NAME_ROWS, 0) and shapes[top - 1].texts and not shapes[top - 1].values:
        top -= 1
    note = f"Row {best.header + 1} was taken as the header, and the numbers above it left out. --header-row overrides."
    return attrs.evolve(best, notes=(note,) if above else (), above=(*rows[top : best.header], *best.above))


def named_columns(names: Sequence[str], filled: Sequence[bool]) -> dict[int, str]:
    """The headers of the columns worth keeping, by position. One with cells and no name is named for its position."""
    pairs = enumerate(zip(names, filled, strict=True))
    kept = {j: name or f"column_{j + 1}" for j, (name, has_cells) in pairs if name or has_cells}
    return dict(zip(kept, unique(list(kept.values())), strict=True))


def other_names(layout: Layout, headers: Mapping[int, str]) -> dict[str, str]:
    """The headers by the other names that a user may call them: column_3, or a tag in a row above the header.

    A name that stands over several columns is left out.
    """
    found = {f"column_{j + 1}": [header] for j, header in headers.items()}
    for row in layout.above:
        for j, cell in enumerate(row if sum(map(bool, row)) > 1 or not row[0] else ()):
            if cell and j in headers:
                found.setdefault(cell, []).append(headers[j])
    twins = {header for header in headers.values() if f"{header} #2" in headers.values()}
    return {name: own[0] + " #1" * (own[0] in twins) for name, own in found.items() if len(own) == 1}
