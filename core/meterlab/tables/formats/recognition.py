"""Finds the format of a file, and opens it."""

from pathlib import Path

import attrs

from meterlab.errors import InputError
from meterlab.tables.formats.decoding import TextFile, find_encoding
from meterlab.tables.formats.delimited.opening import open_delimited
from meterlab.tables.formats.lvm.segments import open_lvm
from meterlab.tables.formats.parquet import open_parquet
from meterlab.tables.formats.tdms import open_tdms
from meterlab.tables.kinds import COMPRESSED, OLD_OFFICE, PDF, WORKBOOK, kind_in
from meterlab.tables.options import ReadOptions
from meterlab.tables.source import Source

_UNREAD = {
    OLD_OFFICE: "an old or password-protected Excel file. Save it as xlsx, without a password, or as CSV",
    COMPRESSED: "a compressed file. Unpack it first",
    PDF: "a PDF document. Export the table as CSV or xlsx",
}


def open_file(path: Path, options: ReadOptions) -> Source:
    """A file's first bytes tell its format, whatever its name."""
    if path.exists() and not path.is_file():
        raise InputError("this is a pipe or a device, which cannot be read twice. Save the table as a file.")
    with path.open("rb") as file:
        head = file.read(262_144)
    if (kind := kind_in(head)) == WORKBOOK:
        from meterlab.tables.formats.workbook.sheet import open_workbook

        return open_workbook(path, options)
    if head.startswith(b"PAR1") and (path.suffix.lower() == ".parquet" or b"\0" in head):
        return open_parquet(path)
    if head.startswith(b"TDSm"):
        return open_tdms(path, options)
    if kind in _UNREAD:
        raise InputError(f"this is {_UNREAD[kind]}.")
    if path.suffix.lower() == ".json":
        raise InputError("JSON tables are written but not read. Use CSV, xlsx or Parquet.")
    encoding, notes = find_encoding(head, options.encoding)
    text = TextFile(path, encoding)
    lvm = "".join(text.head(1)).startswith("LabVIEW Measurement")
    source = open_lvm(text) if lvm else open_delimited(text, options)
    return attrs.evolve(source, notes=notes + source.notes)
