"""A text table, from the dialect of its first lines to a `Source`."""

from collections import Counter

from meterlab.errors import InputError
from meterlab.tables.formats.decoding import TextFile
from meterlab.tables.formats.delimited.dialects import Dialect, find_dialect
from meterlab.tables.formats.delimited.ending import find_endings
from meterlab.tables.formats.delimited.splitting import Splitter, named
from meterlab.tables.layout.cells import is_value
from meterlab.tables.layout.finding import HEAD_ROWS, named_columns, other_names
from meterlab.tables.limits import COLUMNS, refuse_width
from meterlab.tables.options import ReadOptions
from meterlab.tables.source import Chunk, Source


def _last_named(names: tuple[str, ...]) -> int:
    """The position of the last column that has a name. Without a header, all count as named."""
    return max((j for j, name in enumerate(names) if name), default=len(names) - 1)


def _shortest(names: tuple[str, ...], body: list[list[str]]) -> int:
    """The fewest cells of a whole row.

    Some programs leave off a row's trailing empty cells. That is believed only where it is plainly the file's habit,
    since a line that was cut short looks the same. Less proof is needed if the last columns hold only remarks.
    """
    full = _last_named(names) + 1
    for width in sorted({len(row) for row in body if len(row) < full}):
        short = [row for row in body if len(row) <= width]
        share, remarks = len(short) / len(body), not any(is_value(c) for row in body for c in row[width:full])
        gaps = any(not cell for row in short for cell in row[:-1])
        shifted = not any(map(is_value, (row[-1] for row in short)))
        if (remarks and share >= 0.2 and (not shifted or share >= 0.5)) or (
            len(short) > 1 and share >= (0.2 if gaps else 0.6)
        ):
            return width
    return full


def _splitter(dialect: Dialect) -> Splitter:
    names, body = dialect.layout.names, dialect.body
    refuse_width(len(names))
    usual = Counter(map(len, body)).most_common(1)[0][0] if body else 0
    long = [row for row in body if any(row[len(names) :])]
    if len(long) > len(body) / 2:
        raise InputError(
            f"the header on line {dialect.layout.header + 1} has {len(names)} cells, and most rows have more, such as "
            f'"{dialect.separator.join(long[0])[:60]}". Name every column, quote numbers that hold the separator, or '
            "point to the header with --header-row."
        )
    width = min(max(len(names), usual), COLUMNS)
    # An empty cell too many is harmless, unless it may be the last column's, pushed out by a stray separator.
    last = _last_named(names)
    always_filled = all(row[last] for row in body if last < len(row) <= width)
    return Splitter(
        separator=dialect.separator,
        skipped=dialect.layout.body,
        recut=dialect.recut,
        width=width,
        shortest=_shortest(names, body),
        longest=COLUMNS if always_filled else width,
    )


def _filled(names: tuple[str, ...], first: Chunk) -> list[bool]:
    """Which columns have cells of their own. If none has, all are kept."""
    filled, last = [], _last_named(names)
    for j, cells in enumerate(first.unbroken().get_columns()[: len(names)]):
        # A rare number beyond the named columns was pushed there by a stray separator.
        found = cells.drop_nulls()
        stray = j > last and len(found) <= len(cells) / 2 and all(map(is_value, found.head(50)))
        filled.append(len(found) > 0 and not stray)
    return filled if any(filled) else [True] * len(names)


def open_delimited(text: TextFile, options: ReadOptions) -> Source:
    """A table of text, with any of the usual separators."""
    header = None if options.header_row is None else options.header_row - 1
    dialect = find_dialect(text.head(HEAD_ROWS + (header or 0)), header)
    layout, splitter = dialect.layout, _splitter(dialect)
    filled = [True] * len(layout.names) if all(layout.names) else _filled(layout.names, next(splitter.chunks(text)))
    headers = named_columns(layout.names, filled)
    return Source(
        headers=tuple(headers.values()),
        chunks=lambda: named(splitter.chunks(text), headers),
        separator=dialect.separator if len(layout.names) > 1 else "",
        notes=layout.notes,
        endings=find_endings(text, dialect.separator, headers, dialect.recut),
        aliases=other_names(layout, headers),
    )
