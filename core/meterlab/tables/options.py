"""What a user can say about a file that does not speak for itself."""

import codecs

import attrs

from meterlab.errors import InputError, located
from meterlab.tables.clocks.zones import find_zone
from meterlab.units.conversion import parse_quantity


@attrs.frozen(kw_only=True)
class ReadOptions:
    """How to read a table. Whatever is None is found from the file."""

    sheet: str | None = None
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    date_order: str | None = None  # "dmy", "mdy" or "ymd"
    header_row: int | None = None  # counted from 1
    time_zone: str | None = None  # of stamps that have no offset, as "Europe/Berlin"
    hold: str | None = None  # how long a reading stands, as "10 s"

    def __attrs_post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'--decimal is "{self.decimal}". Write "." or ",".')
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f'--date-order is "{self.date_order}". Write dmy (day first), mdy (month first) or ymd.')
        if self.header_row is not None and self.header_row < 1:
            raise InputError(f"--header-row is {self.header_row}. Rows are counted from 1.")
        if self.time_zone is not None:
            find_zone(self.time_zone)
        if (hold := hold_seconds(self)) is not None and not hold > 0:
            raise InputError(f'--hold is "{self.hold}". Give a time above zero, as in --hold "10 s".')
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f'--encoding "{self.encoding}" is not a known encoding. Try utf-8, utf-16 or cp1252.'
                ) from None


def hold_seconds(options: ReadOptions) -> float | None:
    """How long a reading stands, in seconds."""
    with located("--hold"):
        return None if options.hold is None else parse_quantity(str(options.hold), "s")
