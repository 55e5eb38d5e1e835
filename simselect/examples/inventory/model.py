"""An (s, S) inventory system, after Koenig and Law (1985)."""

import numpy as np


def cost(s: int, S: int, rng: np.random.Generator, periods: int = 30) -> float:
    """One replication: the cost per period when stock below s is ordered up to S."""
    level, total = S, 0.0
    for demand in rng.poisson(25, periods).tolist():
        if level < s:
            total += 32 + 3 * (S - level)  # an order, delivered at once
            level = S
        level -= demand
        total += level if level >= 0 else -5 * level  # holding, or backlog
    return total / periods


def allowed(s: int, S: int) -> bool:
    """An order must raise the stock."""
    return s < S
