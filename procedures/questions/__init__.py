"""simselect's own four questions: Best, Compare, Cheapest and Pareto."""
