"""Procedures that select the system that is most likely to win a replication."""
