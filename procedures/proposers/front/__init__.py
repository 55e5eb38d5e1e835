"""The proposer of `Pareto`, which searches a space for a front."""
