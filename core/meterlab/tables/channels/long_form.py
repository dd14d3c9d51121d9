"""Exports with a row for each tag and time, in which a tag stands for a header."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches
from functools import cached_property

import attrs
import numpy as np
import polars as pl

from meterlab.errors import InputError
from meterlab.numerics.arrays import Array
from meterlab.spec.glossary import UNITS
from meterlab.tables.clocks.moments import holds_stamps
from meterlab.tables.columns.headers import name_words, recognise
from meterlab.tables.layout.cells import is_value
from meterlab.tables.limits import refuse_width
from meterlab.tables.source import Chunk

_VALUES = {"value", "val", "v", "values", "state", "reading", "result", "payload"}
_VALUES |= {"wert", "messwert", "valeur", "valor", "valore", "waarde", "värde", "wartość", "значение"}
_TAGS = (
    {"tag", "tagname", "tagid", "tagindex", "tagpath", "entity", "nodeid", "itemid", "topic", "field", "messstelle"}
    | {"varname", "datasource"},
    {"variable", "signal", "channel", "sensor", "parameter", "metric", "measurement", "item", "series", "meter"},
    {"name", "point", "device", "key", "path", "node", "id", "source", "host"},
)
_TEXT = (pl.String, pl.Categorical, pl.Enum)
_SAMPLE_ROWS, _JUDGED_ROWS, _MOST_COLUMNS = 40, 1000, 30
_MOST_TAGS = 10_000  # a column with more holds remarks


def _rank(header: str) -> int:
    return next(
        (rank for rank, names in enumerate(_TAGS) if names & {*name_words(header), "".join(name_words(header))}), 3
    )


def _is_value_name(header: str) -> bool:
    said = name_words(header)
    return "".join(said) in ("floatvalue", "varvalue", "numericvalue") or (0 < len(said) < 3 and said[-1] in _VALUES)


def _all_numbers(cells: pl.Series) -> bool:
    return cells.dtype == pl.String and not cells.cast(pl.Float64, strict=False).null_count()


def _runs_on(cells: pl.Series) -> bool:
    """Whether a column may be a time in plain numbers, which several tags share or each starts anew."""
    times = cells.cast(pl.Float64, strict=False)
    return not times.null_count() and 5 * (times.diff() < 0).sum() < len(times) and times.n_unique() > 1


@attrs.frozen(slots=False)
class LongForm:
    """The columns of tags and of values. `sure` is whether their names show that this is such an export."""

    tag_header: str
    value_header: str
    sure: bool
    chunks: Callable[[], Iterator[Chunk]]

    @classmethod
    def find(
        cls, first: pl.DataFrame, chunks: Callable[[], Iterator[Chunk]], aside: Collection[str]
    ) -> "LongForm | None":
        """The long form that a table may have: one column of values, one of names, and times."""
        if not 3 <= first.width <= _MOST_COLUMNS or not first.height:
            return None
        sample = first.head(_SAMPLE_ROWS)
        if not any(map(_is_value_name, sample.columns)) and all(map(_all_numbers, sample)):
            return None  # no column could hold the tags
        timed = [h for h in sample.columns if recognise(h, {"time": "s"})[0] or holds_stamps(sample[h])]
        cells = {h: sample[h].drop_nulls().to_list() for h in sample.columns if h not in (*timed, *aside)}
        numeric = [h for h, own in cells.items() if 2 * sum(is_value(str(cell)) for cell in own) > len(own)]
        named = [h for h in cells if _is_value_name(h)]
        values = [h for h in named if h in numeric] or named or [h for h in numeric if _rank(h) > 1]
        values = [h for h in values if name_words(h) != ["id"]] or values
        if not (timed or named) and len(values) == 2 and _runs_on(sample[values[0]]):
            timed, values = values[:1], values[1:]
        tags = [
            h for h, own in cells.items() if own and h not in values and (h not in numeric or (named and _rank(h) < 2))
        ]
        tags = [h for h in tags if first[h].dtype.is_integer() or first[h].dtype in _TEXT]
        if not (timed or named) or len(values) != 1 or not tags:
            return None
        tag = min(tags, key=lambda h: (_rank(h) > 2, len(set(cells[h])) < 2, _rank(h)))
        others = [h for h in numeric if h not in (tag, *values) and recognise(h, UNITS)[0]]
        alone = _rank(tag) < 3 and bool(timed) and len(numeric) == 1 and first[tag].n_unique() < first.height
        return cls(tag, values[0], bool(named) and not others and (_rank(tag) < 1 + bool(timed) or alone), chunks)

    def _names(self, chunk: Chunk) -> pl.Series:
        return chunk.frame[self.tag_header].cast(pl.String)

    @cached_property
    def _counts(self) -> Counter[str]:
        """The rows of each tag, and under "" those with none. An export may give one tag after another."""
        found: Counter[str] = Counter()
        for chunk in self.chunks():
            names = self._names(chunk).fill_null("")
            found.update(
                dict(zip(names.unique(maintain_order=True).head(_MOST_TAGS), names.unique_counts(), strict=False))
            )
            if self.sure:
                refuse_width(len(found))
            elif len(found) >= _MOST_TAGS:
                return Counter()
        return found

    @property
    def tags(self) -> tuple[str, ...]:
        """Every tag in the file."""
        return tuple(tag for tag in self._counts if tag not in ("", self.tag_header))

    def rows_of(self, tag: str) -> Iterator[Chunk]:
        """One tag's rows. A chunk may be empty."""
        notes = tuple(self._garbled(tag))
        for chunk in self.chunks():
            yield attrs.evolve(chunk.only((self._names(chunk) == tag).fill_null(False).to_numpy()), notes=notes)

    def _garbled(self, tag: str) -> Iterator[str]:
        """A note on rows that may be this tag's: their own is missing, or occurs once and is nearly the same."""
        once = [name for name, count in self._counts.items() if name and count == 1 < self._counts[tag] - 1]
        lettering = re.sub("[0-9]", "0", tag)  # FT102 is a neighbour of FT101, and no misprint
        near = [name for name in get_close_matches(tag, once, 5, 0.75) if re.sub("[0-9]", "0", name) != lettering]
        if near:
            yield f'A row with the tag "{near[0]}" is not used. If that is a misprint of "{tag}", correct it.'
        if blank := self._counts[""]:
            yield f'"{self.tag_header}" is empty in {blank:,} of the rows. They are not used.'

    def refuse_mixture(self, name: str, unit: str, chunk: Chunk, seen: dict[str, None]) -> None:
        """Refuse to take the values of several tags as one quantity. `seen` gathers the tags so far."""
        names = chunk.unbroken()[self.tag_header].cast(pl.String).drop_nulls()
        seen |= dict.fromkeys(tag for tag in names.unique(maintain_order=True).head(6) if tag != self.tag_header)
        if len(seen) > 1:
            raise InputError(self.advice(name, unit, list(seen)))

    def advice(self, name: str, unit: str, tags: list[str]) -> str:
        """What to tell a user who takes the values of these tags as one quantity."""
        bracket = f" [{unit}]" if unit else ""
        return (
            f'"{self.value_header}" holds the readings of several tags, which "{self.tag_header}" names: '
            f'{", ".join(tags[:5])}. Name the one that is meant, as in --column "{name}={tags[0]}{bracket}".'
        )


def interleaved(frame: pl.DataFrame, times: Array, dated: bool, long: LongForm | None) -> tuple[str, list[str]] | None:
    """A column, with its names, which shows that a table's first rows come from several sources at once.

    Each name's rows then keep time. Either the table's do not, or the names take turns in a column of tags.
    """
    timed = np.isfinite(times := times[:_JUDGED_ROWS])
    times = times[timed]
    for column in frame[:, :_MOST_COLUMNS].head(_JUDGED_ROWS):
        if column.dtype not in _TEXT or not times.size or is_value(str(column[0])) or _is_value_name(column.name):
            continue
        names = column.cast(pl.String).fill_null("").to_numpy()[timed]
        kinds, counts = np.unique(names, return_counts=True)
        if len(kinds) < 2 or counts.min() < 2 or not all(_keeps_time(times[names == kind]) for kind in kinds):
            continue
        in_turns = (names[1:] != names[:-1]).mean() > 0.6
        overlap = max(times[names == kind].min() for kind in kinds) < min(times[names == kind].max() for kind in kinds)
        tags = _rank(column.name) < 3 or (long is not None and column.name == long.tag_header)
        if overlap and ((in_turns and tags) or ((in_turns or dated) and not _keeps_time(times))):
            return column.name, list(dict.fromkeys(names))
    return None


def _keeps_time(times: Array) -> bool:
    steps = np.diff(times)
    return bool((steps > 0).all() or (steps < 0).all())


def mixture_note(header: str, names: list[str]) -> str:
    """What to tell a user whose rows come from several sources."""
    return (
        f'The rows hold the readings of several tags, which "{header}" names: {", ".join(names[:5])}. They are read as '
        "one meter's. Keep only the rows of the one that is meant."
    )
