"""The uncertainty of a total. Errors that all rows share add up, and the others add in squares."""

import collections
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from meterlab.metering.uncertainty.influences import COUNT, COVERAGE, is_independent
from meterlab.numerics.arrays import Array


@attrs.define
class Errors:
    """The standard errors of one total of one meter, so far."""

    shared: dict[str, float] = attrs.field(factory=lambda: collections.defaultdict(float))  # by their source
    variance: float = 0.0  # of the errors that each row has for itself
    count_variance: float = 0.0  # of counting whole pulses, if each row had that error for itself too
    counts: int = 0  # the rows that have it

    def add(self, components: Mapping[str, Array], weights: Array) -> None:
        """Take in each source's effect on each row's flow."""
        for source, changes in components.items():
            effects = np.nan_to_num(changes * weights)
            if source.endswith(COUNT):
                self.counts += int(np.count_nonzero(effects))
                self.count_variance += float(np.square(effects).sum())
            elif is_independent(source):
                self.variance += float(np.square(effects).sum())
            else:
                self.shared[source] += float(effects.sum())

    def absorb(self, other: "Errors", weight: float) -> None:
        """Take in the errors of readings that were summed with a weight of 1 for each row."""
        self.variance += weight**2 * other.variance
        for source, effect in other.shared.items():
            self.shared[source] += weight * effect


def with_uncertainties(
    totals: Mapping[str, float], meters: Sequence[tuple[Mapping[str, Errors], int]]
) -> dict[str, float]:
    """The totals, each followed by its expanded uncertainty if it has one.

    Each meter that is summed gives the errors of its totals, and its number of unbroken stretches of counting.
    """
    row = {}
    for name, value in totals.items():
        row[name] = value
        if terms := [(errors[name], stretches) for errors, stretches in meters if name in errors]:
            row[f"{name}_uncertainty"] = _expanded(terms)
    return row


def _expanded(terms: Sequence[tuple[Errors, int]]) -> float:
    """A pulse that one interval misses falls in the next, so each unbroken stretch has only one count's error."""
    whole = Errors()
    for errors, stretches in terms:
        whole.absorb(errors, 1.0)
        whole.variance += errors.count_variance * min(stretches / max(errors.counts, 1), 1)
    return COVERAGE * math.sqrt(sum(effect**2 for effect in whole.shared.values()) + whole.variance)
