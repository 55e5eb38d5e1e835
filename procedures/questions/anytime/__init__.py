"""Confidence bounds that hold at every look, and the machine that samples in rounds between looks."""
