"""Percentiles and ratios."""

from benchmarks.validation.statistics.tables import sections

__all__ = ["sections"]
