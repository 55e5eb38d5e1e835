"""A run's observations and estimates, for other programs to read."""
