"""A compiled simulation, as a model and as its own long-run mean."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from procedures.stats.tally import Floats


class Simulation:
    def __init__(
        self, run: Callable[..., float], draw: Callable[[Generator], Floats], reference_replications: int
    ) -> None:
        """`run` takes a design's values as an array, and the random numbers that `draw` makes for one replication."""
        self._run = run
        self._draw = draw
        self._reference_replications = reference_replications

    def model(self, rng: Generator, **design: Any) -> float:
        return self._run(np.array(list(design.values()), float), self._draw(rng))

    def mean(self, **design: Any) -> float:
        """Over a fixed sample that no search sees."""
        values = np.array(list(design.values()), float)
        return float(np.mean([self._run(values, draws) for draws in self._reference]))

    @functools.cached_property
    def _reference(self) -> list[Floats]:
        rng = np.random.default_rng(2**40)
        return [self._draw(rng) for _ in range(self._reference_replications)]
