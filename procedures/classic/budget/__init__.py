"""Procedures that spend a fixed budget, and give no guarantee."""
