"""Reads tables as people save them, and output that already exists."""
