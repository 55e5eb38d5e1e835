"""The climber: the part of a search that makes the most of its first few hundred replications."""
