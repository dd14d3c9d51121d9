"""The parts of a page, and the HTML that they make. Everything that a user wrote is escaped."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import Any

import attrs
import jinja2

from meterlab.metering.calibrated.record import Source
from meterlab.report.cells import cells_of, reads_downwards
from meterlab.report.charts.chart import Chart
from meterlab.report.charts.drawing import Easel, keys
from meterlab.report.words import title, typeset
from meterlab.spec.table import Table, rows_of
from meterlab.units.conversion import System, display

_MOST_ROWS = 200
_UNBROKEN = re.compile(r" (?=%|= 2)|(?<=k =) |(?<=\d) (?=\w+/|cSt)")  # the spaces at which no line should break
_NARROW = 3  # columns, of a table that can stand beside another
_WIDE = 8  # columns, of a single row that is better read downwards


@attrs.frozen
class Section:
    """A heading, and the paragraphs, tables and figures under it."""

    title: str
    system: System
    blocks: list[dict[str, Any]] = attrs.field(factory=list)

    def text(self, *paragraphs: str, aside: bool = False) -> None:
        """Add paragraphs. An aside explains the table above it, in smaller type."""
        self.blocks.extend({"text": each, "aside": aside} for each in dict.fromkeys(paragraphs) if each)

    def table(self, table: Table, digits: int = 4, *, best: int | None = None) -> None:
        """Add a table, with its notes. One row reads downwards if it is text or long. The row `best` stands out."""
        head_table = rows_of(table, slice(_MOST_ROWS))
        columns = cells_of(head_table, self.system, digits, aligned=True)
        headings = [
            (title(name, table.unit(name)), typeset(display(table.unit(name), self.system).label)) for name in table
        ]
        shown = [(*heading, each) for heading, each in zip(headings, columns, strict=False) if any(each.texts)]
        if reads_downwards(table) and (len(shown) >= _WIDE or not any(column.numeric for column in columns)):
            facts = [(name, f"{column.texts[0]} {unit}".rstrip()) for name, unit, column in shown]
            self.blocks.append({"caption": table.title, "facts": facts})
        elif table.rows:
            block = {"caption": table.title, "columns": shown, "rows": head_table.rows, "best": best}
            self.blocks.append(block | {"narrow": len(shown) <= _NARROW})
        if table.rows > _MOST_ROWS:
            self.text(f"These are the first {_MOST_ROWS} of {table.rows:,} rows.", aside=True)
        self.text(*table.notes, aside=True)

    def chart(self, chart: Chart) -> None:
        """Add a figure. A lone panel takes half of the page, and stands beside a narrow table or another such."""
        self.blocks.append({"chart": chart, "beside": len(chart.panels) == 1})


def inputs(sources: Iterable[Source], versions: Mapping[str, str], system: System) -> Section:
    """What a result rests on."""
    section = Section("Files and software", system, [{"hashes": list(sources)}])
    section.text(f"Computed with {', '.join(f'{name} {version}' for name, version in versions.items())}.", aside=True)
    return section


def html(
    heading: str,
    summary: tuple[str, Sequence[str]],
    sections: Sequence[Section],
    sources: Iterable[Source],
    *,
    whole: bool = True,
) -> str:
    """A page that stands alone, or else a fragment for a notebook. `summary` is the box at its head."""
    easel = Easel(sections[0].system if sections else "si")
    return _template().render(
        heading=heading,
        summary=(summary[0], [_UNBROKEN.sub("\N{NO-BREAK SPACE}", line) for line in summary[1]]),
        sections=[section for section in sections if section.blocks],
        simulated=any(source.simulated for source in sources),
        whole=whole,
        image=easel.image,
        keys=keys,
    )


@functools.cache
def _template() -> jinja2.Template:
    text = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(text)
