"""What kind of thing a file is, by its name and by its first bytes."""

import re
from pathlib import Path

_TEXT = "a table or other text"
_CALIBRATION = "a calibration file"
WORKBOOK, _RECORDS, _OBJECT = "a workbook or a zip archive", "a JSON table", "JSON data"
PDF, OLD_OFFICE, COMPRESSED = "a PDF document", "an old Office file", "a compressed file"
_SIGNATURES = {
    PDF: rb"%PDF-[0-9]",
    "a PNG image": rb"\x89PNG",
    "a JPEG image": rb"\xff\xd8\xff",
    WORKBOOK: rb"PK\x03\x04",
    OLD_OFFICE: rb"\xd0\xcf\x11\xe0",
    COMPRESSED: rb"\x1f\x8b",
    "a Parquet table": rb"PAR1[\x00-\x08\x0e-\x1f]",
    "a LabVIEW log": rb"TDSm|LabVIEW Measurement",
    "a web page": rb"(?i)\s*<(?:!doctype html|html)[\s>]",
    "an SVG drawing": rb"(?s)\s*(?:<\?xml.{0,400}?)?<(?:!DOCTYPE )?svg[\s>]",
    "an XML document": rb"\s*<\?xml\s",
    _RECORDS: rb"\s*\[\s*[\]{]",
    _CALIBRATION: rb'(?s)\s*\{(?=.*"format"\s*:)',
    _OBJECT: rb'\s*\{\s*(?:["}]|$)',
}
_HOLDS = {
    ".pdf": (PDF,),
    ".png": ("a PNG image",),
    ".xlsx": (WORKBOOK,),
    ".parquet": ("a Parquet table",),
    ".svg": ("an SVG drawing",),
    ".xml": ("an XML document",),
    ".json": (_RECORDS, _CALIBRATION, _OBJECT),
    **dict.fromkeys((".html", ".htm"), ("a web page",)),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".dat", ".log", ".toml", ".md", ".py"), (_TEXT,)),
}
# Extensions that promise something that meterlab never writes.
_FOREIGN = ".xls .xlsm .ods .doc .docx .odt .rtf .pptx .jpg .jpeg .gif .tif .tiff .zip .gz .lvm .tdms .yaml .yml .ini"


def kind_of(path: Path) -> str | None:
    """What a file holds, in words. None if it is absent or empty."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(1_000_000).removeprefix(b"\xef\xbb\xbf")
    return kind_in(head) if head.strip() else None


def kind_in(head: bytes) -> str:
    """What a file that starts with these bytes holds."""
    return next((kind for kind, start in _SIGNATURES.items() if re.match(start, head)), _TEXT)


def promised(suffix: str) -> tuple[str, ...] | None:
    """The kinds that an extension stands for, of those that are written. None if it means nothing in particular."""
    return () if suffix.lower() in _FOREIGN.split() else _HOLDS.get(suffix.lower())
