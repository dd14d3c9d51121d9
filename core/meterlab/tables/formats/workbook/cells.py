"""The cells of a sheet's XML, in the one spelling that a quick search can rely on."""

import re
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

import attrs

BLOCK = 4_000_000
_ODD = re.compile(rb"<(?:c[\t\r\n>]|\w+:c\b)|>\s+<[vf]")


def column_number(letters: bytes) -> int:
    """Such as 2 for B."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters[:4].upper())))


def cell_name(row: int, column: int) -> str:
    """Such as B7. Both numbers count from 1."""
    letters = ""
    while column > 0:
        column, place = divmod(column - 1, 26)
        letters = chr(ord("A") + place) + letters
    return f"{letters}{row}"


def cell_blocks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """The sheet in blocks of whole cells, spelt as Excel spells them."""
    done, rest = 0, b""
    with archive.open(part) as file:
        while block := file.read(BLOCK):
            data, end, rest = (rest + block).rpartition(b"</c>")
            data += end
            if done and not data and len(rest) < BLOCK:
                continue
            if not data or data.count(b"<c ") != data.count(b'<c r="') or _is_odd(data):
                yield from _respelt(archive, part, done)
                return
            done += data.count(b"<c ")
            yield data


def _respelt(archive: zipfile.ZipFile, part: str, skipped: int) -> Iterator[bytes]:
    """The same through an XML parser, for a sheet with prefixes, indents or cells that do not name their place."""
    cells = _Respeller(skipped)
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = cells.start, cells.end
    parser.CharacterDataHandler, parser.buffer_text = cells.text, True
    with archive.open(part) as file:
        while block := file.read(BLOCK):
            parser.Parse(block)
            yield "".join(cells.done).encode()
            cells.done.clear()


def _is_odd(data: bytes) -> bool:
    return b"<c>" in data or (b"\n" in data[200:] and bool(_ODD.search(data)))


@attrs.define
class _Respeller:
    """Writes each cell that has content again, with its place, its style and its type."""

    skipped: int
    done: list[str] = attrs.field(factory=list)
    row: int = 0
    column: int = 0
    kind: str = ""
    style: int = 0
    inside: str = ""
    parts: dict[str, list[str]] = attrs.field(factory=dict)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.inside = tag = tag.rpartition(":")[2]
        if tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "c":
            self.column, self.kind, self.parts = self.column + 1, attributes.get("t", "n"), {}
            self.style = int(attributes.get("s") or 0)
            if place := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "").upper()):
                self.column, self.row = column_number(place[1].encode()), int(place[2])
        elif tag in ("f", "v", "t"):
            self.parts.setdefault(tag, [])

    def text(self, text: str) -> None:
        if self.inside in ("v", "t"):
            self.parts[self.inside].append(text.replace("<", " "))

    def end(self, tag: str) -> None:
        self.inside = ""
        if tag.rpartition(":")[2] == "c":
            self.skipped -= 1
            if self.skipped < 0 and self.parts:
                value, inline = ("".join(self.parts.get(each, ())) for each in "vt")
                content = f"<is>{inline}</is>" if inline else f"{'<f/>' * ('f' in self.parts)}<v>{value.strip()}</v>"
                name = cell_name(self.row, self.column)
                self.done.append(f'<c r="{name}" s="{self.style}" t="{self.kind}">{content}</c>')
