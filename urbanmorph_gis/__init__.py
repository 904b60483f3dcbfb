"""Measure and grow the form of towns."""

__version__ = "0.1.0"
