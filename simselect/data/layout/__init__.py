"""From cells to systems and their replications."""
