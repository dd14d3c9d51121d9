"""Why the reader did not believe a cell, as flags on the rows."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from meterlab.numerics.arrays import Mask
from meterlab.spec.flags import Flag, Flags


@attrs.frozen(eq=False)
class Fault:
    """A flag on some rows of one quantity. If its effect is "blank", those cells have been made NaN."""

    flag: Flag
    rows: Mask
    quantity: str = ""


@attrs.frozen
class Ending:
    """What is wrong with the end of a file. Its flag goes on the last row, in one column or in all."""

    flag: Flag
    header: str | None = None


def stacked_faults(parts: Sequence[Sequence[Fault]], sizes: Sequence[int]) -> list[Fault]:
    """The faults of consecutive parts of a table, which have so many rows each, as faults of the whole."""
    ends = np.cumsum(sizes)
    return [
        attrs.evolve(fault, rows=np.pad(fault.rows, (end - size, ends[-1] - end)))
        for faults, size, end in zip(parts, sizes, ends, strict=True)
        for fault in faults
    ]


def with_faults(flags: Flags | None, faults: Iterable[Fault], rows: int) -> Flags | None:
    """A result's flags with the reader's. A cell whose cause is known is not also called unreadable."""
    if not (faults := list(faults)):
        return flags
    raised = flags.masks() if flags else {}
    for fault in faults:
        raised[fault.flag] = raised.get(fault.flag, False) | fault.rows
        for flag in raised:
            if fault.flag.effect == "blank" and flag.name == f"unreadable_{fault.quantity}":
                raised[flag] = raised[flag] & ~fault.rows
    return Flags.of(rows, raised)
