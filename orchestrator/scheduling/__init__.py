"""Deciding which worker runs what, ahead of the procedure."""
