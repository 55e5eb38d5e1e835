"""Procedures that fix their sample sizes in advance, or after a first stage."""
