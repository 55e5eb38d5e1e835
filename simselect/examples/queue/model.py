"""A single-server queue with Poisson arrivals, run without end."""

from collections.abc import Iterator

import numpy as np


def waits(arrival_rate: float, mean_service: float, phases: int, rng: np.random.Generator) -> Iterator[float]:
    """Each customer's wait, by Lindley's recursion. One phase makes it M/M/1; more make service steadier."""
    arrivals, services = rng.spawn(2)
    wait = 0.0
    while True:
        gaps = arrivals.exponential(1 / arrival_rate, 1000)
        for step in (services.gamma(phases, mean_service / phases, 1000) - gaps).tolist():
            yield wait
            wait = max(wait + step, 0.0)
