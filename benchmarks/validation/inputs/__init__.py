"""Uncertain inputs: how near their shares and worth come to the truth, and how often the lower bounds hold."""

from benchmarks.validation.inputs.tables import sections

__all__ = ["sections"]
