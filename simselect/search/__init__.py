"""Searching a space of designs: from `space` to a result."""
