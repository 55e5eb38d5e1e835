"""Uncertain inputs: parameters that are drawn afresh for every replication."""
