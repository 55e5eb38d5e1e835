"""Procedures that eliminate systems as the replications come in."""
