"""Sizes past which input is refused at once. Each is well above real use."""

from meterlab.errors import InputError

LINE_BYTES = 1_000_000  # one line of a text table
COLUMNS = 5_000
SWEEP_POINTS = 1_000_000
WORKBOOK_BYTES = 500_000_000  # an xlsx file, unpacked
CONFIGURATION_BYTES = 10_000_000  # a registry, study or calibration file
NESTING = 32  # tables and lists within one another, in such a file
CONFIGURATION_PARTS = 500_000  # its tables, lists and parts of keys


def refuse_width(columns: int) -> None:
    """Refuse a table with more columns than the limit."""
    if columns > COLUMNS:
        raise InputError(
            f"the table has {columns:,} columns, and the limit is {COLUMNS:,}. Keep those that are needed."
        )
