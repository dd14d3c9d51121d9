"""A whole table, from a data frame or a file, as the columns that a meter reads."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import attrs

from meterlab.api.keywords import errors_in_python, in_python
from meterlab.errors import InputError
from meterlab.spec.table import Table
from meterlab.tables.faults import with_faults
from meterlab.tables.given import rivals
from meterlab.tables.request import Feed, Request


def worked(
    table: object | None,
    wanted: Callable[[], Request],
    keywords: Mapping[str, Any],
    work: Callable[[Mapping[str, Any]], Table],
) -> Table:
    """The result of `work` on a table's columns and on keywords, with the reader's flags and a pandas index."""
    mapping, keywords = split_mapping(table, keywords)
    if table is None:
        return indexed(work(keywords), *keywords.values())
    from meterlab.tables.reading import TableReader

    request = wanted()
    reader = TableReader(table, si=request.units)
    with reading(reader.headers):
        feed = Feed.of(reader, request, {}, mapping)
        refuse_twice(feed, keywords)
        columns, faults, notes = feed.whole(reader, list(reader.batches(feed.binding)))
        result = work({**columns, **keywords})
        if not feed.binding.sources:
            raise InputError("no column of the table is used.")
    flags = with_faults(result.flags, faults, result.rows)
    return for_python(attrs.evolve(result, flags=flags, notes=(*notes, *result.notes)), table)


def split_mapping(table: object | None, keywords: Mapping[str, Any]) -> tuple[Mapping[str, str], dict[str, Any]]:
    """The keyword `columns`, and the others."""
    mapping = keywords.get("columns")
    if not isinstance(mapping, Mapping | None):
        raise InputError('`columns` maps quantities to headers. Write it as {"frequency": "FT101 [Hz]"}.')
    if of_logs := sorted(keywords.keys() & {"rollover", "totals", "options", "max_gap", "average"}):
        raise InputError(
            f"{of_logs[0]}= is a keyword of reduce_logs, which takes files and data frames alike. Write "
            f'meterlab.reduce_logs(meter, [log], "results", {of_logs[0]}=...).'
        )
    if mapping and table is None:
        raise InputError("`columns` maps the headers of a table, and none is given. Pass it first.")
    return mapping or {}, {name: values for name, values in keywords.items() if name != "columns"}


def refuse_twice(feed: Feed, keywords: Iterable[str]) -> None:
    """Refuse a quantity that both the table and a keyword give."""
    for name in keywords:
        for rival in feed.binding.sources.keys() & set(rivals(name)):
            header = feed.binding.sources[rival].header
            raise InputError(f'{rival} comes from the column "{header}" and from a keyword. Drop one of them.')


@contextmanager
def reading(headers: Sequence[str] = ()) -> Iterator[None]:
    """Word an error for Python. One that advises a mapping also lists the table's headers."""
    with errors_in_python(of_runs=False):
        try:
            yield
        except InputError as error:
            if not headers or "--column" not in str(error):
                raise
            raise InputError(f"{error} The table has: {', '.join(headers)}.") from None


def for_python(result: Table, *sources: object) -> Table:
    """The result of a table, with each note once and in Python's terms, and `indexed`."""
    notes = dict.fromkeys(in_python(note, of_runs=False) for note in result.notes)
    return indexed(attrs.evolve(result, notes=tuple(notes)), *sources)


def indexed(result: Table, *sources: object) -> Table:
    """The result with the index of the first pandas frame or column that has as many rows."""
    for source in sources:
        index: Any = getattr(source, "index", None)
        if hasattr(index, "nlevels") and len(index) == result.rows:
            return attrs.evolve(result, _index=index)
    return result
