"""Array mathematics for the core and for plugins. Nothing here knows of units, files or meters."""

from meterlab.numerics.regression import Solution, least_squares, linear_least_squares
from meterlab.numerics.roots import solve_rising

__all__ = ["Solution", "least_squares", "linear_least_squares", "solve_rising"]
