"""A simulation whose true means are taken from a fixed sample of replications."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.random import Generator

from benchmarks.search.problem import Problem
from orchestrator.search.trials import Design
from procedures.stats.tally import Floats

SAMPLE_SEED = 7_304_118


@dataclass(frozen=True)
class Simulation:
    """A model in two parts, so that the fixed sample is drawn once and serves every design.

    `draw` makes the random inputs of one replication, and `run` is given those and a design's settings. The settings
    are an array in the order of the axes, where a category is its place in its list.
    """

    draw: Callable[[Generator], Any]
    run: Callable[[Any, Floats], float]
    axes: dict[str, Any]
    goal: Literal["min", "max"]
    delta: float
    sample_size: int  # enough that a near rival's gap to the best has a standard error of about delta / 5
    best_design: Design  # the best known on the fixed sample, from long runs of CMA-ES and then single steps
    where: Callable[..., bool] | None = None

    def problem(self) -> Problem:
        draw, run, axes = self.draw, self.run, self.axes  # The model must not reach the large sample.

        def model(rng: Generator, **design: Any) -> float:
            return run(draw(rng), _settings(axes, design))

        @functools.cache
        def true_mean(**design: Any) -> float:
            return float(self.outputs(design).mean())

        def best() -> float:
            return true_mean(**self.best_design)

        return Problem(model, axes, self.goal, self.delta, true_mean, best, self.where)

    def outputs(self, design: Design) -> Floats:
        settings = _settings(self.axes, design)
        return np.array([self.run(inputs, settings) for inputs in self._sample])

    @functools.cached_property
    def _sample(self) -> list[Any]:
        rng = np.random.default_rng(SAMPLE_SEED)
        return [self.draw(rng) for _ in range(self.sample_size)]


def _settings(axes: dict[str, Any], design: Design) -> Floats:
    values = [design[name] for name in axes]
    numbers = [
        axis.index(value) if isinstance(value, str) else value for axis, value in zip(axes.values(), values)
    ]
    return np.array(numbers, float)
