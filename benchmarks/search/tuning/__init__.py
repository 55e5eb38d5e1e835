"""The simulations on which the explorer for small budgets was tuned."""
