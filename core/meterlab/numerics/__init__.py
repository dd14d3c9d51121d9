"""Array mathematics for the core and for plugins. Nothing here knows of units, files or meters."""

from meterlab.numerics.clusters import means, repeats
from meterlab.numerics.regression import Solution, least_squares, linear_least_squares
from meterlab.numerics.roots import solve_rising

__all__ = ["Solution", "least_squares", "linear_least_squares", "means", "repeats", "solve_rising"]
