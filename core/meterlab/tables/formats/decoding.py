"""A text file of any encoding and line ending, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import attrs

from meterlab.errors import InputError
from meterlab.tables.files import marked_encoding
from meterlab.tables.limits import LINE_BYTES

BLOCK_BYTES = 3_500_000
# A byte that is not UTF-8, in a file that otherwise is, is most likely Western European.
_STRAYS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_PADDING = b"\0\x1a\xff"  # what a power cut leaves on a card or in flash memory, and the end-of-file mark of DOS
_ZEROS = re.compile(rb"\0{16,}")
_PEEK_BYTES = 65_536  # read at once from the start or the end of a file
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "gb18030", "cp949", "cp950"]


def find_encoding(head: bytes, stated: str | None) -> tuple[str, tuple[str, ...]]:
    """The encoding of a file that starts with `head`, and a note if that is a guess."""
    head = head.rstrip(_PADDING)
    if b"\0" in head[-2:]:  # UTF-16, whose last zero byte went with the padding
        head += b"\0"
    marked = marked_encoding(head)
    if marked or stated:
        return codecs.lookup(marked or stated or "").name, ()
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", _ZEROS.sub(b"", head[:4000])[:200])) > 8:
        raise InputError("this is not a text table. Save it as CSV or xlsx, or name its encoding with --encoding.")
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * text.count("\ufffd") <= beyond_ascii:  # at least half of them are sound UTF-8
        return "utf-8", ()
    encoding = _code_page(head)
    if encoding == "cp1252" and not re.search(rb"[^\x00-\x7f\xa0\xb0\xb2\xb3\xb5\xb7]", head):
        return encoding, ()  # only signs such as ° and ³
    return encoding, (f"The file is not UTF-8, and was read as {encoding}. If its text looks wrong, use --encoding.",)


def _code_page(head: bytes) -> str:
    """The likeliest encoding of text that is not UTF-8. The byte for the sign in °C tells those of DOS and the Mac."""
    for degrees, encoding in ((rb"\xf8", "cp850"), (rb"\xa1", "mac_roman")):
        if re.search(rb"(?<![A-Za-z\x80-\xff])" + degrees + rb"[CF]\b", head):
            return encoding
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", head):
        return "cp1252"  # no whole words outside ASCII; a detector only does harm on so little
    from charset_normalizer import from_bytes

    foreign = b"\n".join([line for line in head.splitlines() if not line.isascii()][:200])
    best = from_bytes(foreign, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


@attrs.frozen
class TextFile:
    """A text file and its encoding."""

    path: Path
    encoding: str

    def head(self, count: int) -> list[str]:
        """The first lines."""
        lines: list[str] = []
        for data, _ in self.blocks(_PEEK_BYTES):
            lines += data.decode().split("\n")[:-1]
            if len(lines) >= count:
                break
        return lines[:count]

    def unended(self) -> tuple[list[str], bool]:
        """The last lines, if the very last has no line break, and whether padding follows it."""
        end = self._length()
        with self.path.open("rb") as file:
            mark = file.read(self._width) if self.encoding in ("utf-16", "utf-32") and end > _PEEK_BYTES else b""
            start = file.seek(max(end - _PEEK_BYTES, 0))
            text = (mark + file.read(end - start)).decode(self.encoding, "replace")
            padded = len(after := file.read(4)) == 4 and b"\x1a" not in after
        if text.endswith("\n"):
            return [], padded
        lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))[bool(start) :]
        return (lines if lines and lines[-1].strip() else []), padded

    def blocks(self, size: int | None = None) -> Iterator[tuple[bytes, float]]:
        """Blocks of about `size` bytes that each end in a line feed, with the share of the file that has been read."""
        total, size = self._length(), size or BLOCK_BYTES
        decoder = None if self.encoding.startswith("utf-8") else codecs.getincrementaldecoder(self.encoding)("replace")
        rest, given = b"", 0
        with self.path.open("rb") as file:
            if file.read(3) != codecs.BOM_UTF8:
                file.seek(0)
            while True:
                data = file.read(max(min(size, total - file.tell()), 0))
                last = file.tell() >= total or not data
                if decoder:
                    try:
                        data = decoder.decode(data, last).replace("\ufeff", "").encode("utf-8", "replace")
                    except UnicodeError:
                        raise InputError(
                            f"this is not {self.encoding} text. Name its encoding with --encoding."
                        ) from None
                data = _with_line_feeds(rest + data, last)
                if b"\0" in data:  # one is left, since the line that it is in may have lost its start
                    data = re.sub(rb"\0\0+", b"\0", data)
                if (start := _long_line(data)) is not None:  # lines are counted only for this message
                    before = sum(block.count(b"\n") for block, _ in islice(self.blocks(size), given))
                    line = before + data.count(b"\n", 0, start) + 1
                    raise InputError(
                        f"line {line} is longer than {LINE_BYTES:,} bytes, the limit. Check that this is a table, "
                        "with one row to a line."
                    )
                end = data.rfind(b"\n") + 1
                rest = data[end:]
                if end:
                    given += 1
                    yield _valid(data[:end]), min(file.tell() / max(total, 1), 1.0)
                if last:
                    return

    @property
    def _width(self) -> int:
        """The bytes of a line feed."""
        return {"utf-16": 2, "utf-32": 4}.get(self.encoding[:6], 1)

    def _length(self) -> int:
        """The bytes that come before any padding."""
        end = size = self.path.stat().st_size
        with self.path.open("rb") as file:
            while end:
                start = file.seek(max(end - _PEEK_BYTES, 0))
                end = start + len(file.read(end - start).rstrip(_PADDING))
                if end > start:
                    break
            if size - end < 4 and file.seek(end) and file.read(1) == b"\xff":
                return size  # a letter of some code page
        return min(end + -end % self._width, size)  # the zero bytes of the last character are no padding


def _with_line_feeds(data: bytes, last: bool) -> bytes:
    if last:
        data += b"" if data.endswith(b"\n") else b"\n"
    if b"\r" not in data:
        return data
    held = b"\r" if data.endswith(b"\r") else b""  # its line feed may be in the next block
    return data.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n") + held


def _long_line(data: bytes) -> int | None:
    """Where the first line that is over the limit starts."""
    start = 0
    while len(data) - start > LINE_BYTES:
        end = data.rfind(b"\n", start, start + LINE_BYTES + 1)
        if end < 0:
            return start
        start = end + 1
    return None


def _valid(data: bytes) -> bytes:
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            return data.decode(errors="surrogateescape").translate(_STRAYS).encode()
    return data
