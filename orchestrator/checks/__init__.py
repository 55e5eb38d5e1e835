"""Checks that run a few replications again, to see that each depends on its seed and on nothing else."""
