"""Times that are written as a count since some moment, told apart by their size."""

import numpy as np
import polars as pl

from meterlab.numerics.arrays import Array
from meterlab.tables.clocks.dates import SERIAL_ZERO, floats
from meterlab.tables.clocks.stamps import SECOND, Epoch

SERIAL = Epoch("a spreadsheet's serial days", "d", 86_400, SERIAL_ZERO / SECOND, local=True)
_EPOCHS = (
    Epoch("seconds since 1970", "s", 1),
    Epoch("milliseconds since 1970", "ms", 1e-3),
    Epoch("microseconds since 1970", "us", 1e-6),
    Epoch("nanoseconds since 1970", "ns", 1e-9),
    Epoch("seconds since 1904, as LabVIEW counts", "s", 1, -2_082_844_800),
    SERIAL,
)
# Under the header Time_ms, which is not in milliseconds.
WINCC = Epoch("millionths of a day, as WinCC counts", "d", 0.0864, SERIAL.zero, local=True)
_PLAUSIBLE = (946_684_800, 2_524_608_000)  # the years 2000 to 2050, within which no two of the epochs overlap


def counts(column: pl.Series) -> Array:
    """A column as numbers, with either decimal mark."""
    values = floats(column)
    if column.dtype == pl.String and np.isnan(values).sum() > column.null_count():
        return floats(column.str.replace(",", ".", literal=True))
    return values


def find_epoch(values: Array, among: tuple[Epoch, ...] = _EPOCHS) -> Epoch | None:
    """The epoch that puts nearly all of these counts in our own time."""
    for epoch in among:
        low, high = ((limit - epoch.zero) / epoch.tick for limit in _PLAUSIBLE)
        if values.size and np.mean((values >= low) & (values < high)) > 2 / 3:
            return epoch
    return None


def plainly_days(values: Array) -> bool:
    """Whether numbers near 45,000 are days, since their long fractions all come to whole seconds."""
    seconds, short = values * 86_400, values * 1e4
    return bool((np.abs(seconds - np.rint(seconds)) < 0.05).all() and (np.abs(short - np.rint(short)) > 1e-3).sum() > 1)


def since_1970(column: pl.Series, epoch: Epoch) -> Array:
    """Counts as whole microseconds since 1970. A count of zero is a clock that was not yet set."""
    grain = 10.0 if epoch.tick > 1 else 1.0  # a float64 holds a serial day to about a microsecond
    values = counts(column)
    with np.errstate(over="ignore", invalid="ignore"):
        moments = np.rint(values * (epoch.tick * SECOND / grain)) * grain + epoch.zero * SECOND
        return np.where((values > 0) & (moments < 9e15), moments, np.nan)
