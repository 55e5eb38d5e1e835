"""A comparison's `influence` and `worth`, from the replications that it has kept."""
