"""Exploring a space of designs for a few finalists. Nothing is promised about it, so its rules may improve."""
