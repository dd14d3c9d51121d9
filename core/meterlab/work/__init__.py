"""Meters, fluids, fitting, studies and uncertainty."""
