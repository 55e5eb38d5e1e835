"""What sums up a metric's replications: its estimate, its intervals, and its bounds at every look."""
