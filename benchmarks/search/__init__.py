"""Searches of spaces with known answers."""
