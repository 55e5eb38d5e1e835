"""CMA-ES on a problem without limits, from the cmaes package. It confirms nothing.

It works in the unit cube, where each place on an axis has an equal share of the side. Categories are taken in the
order in which they are listed.
"""

import math

import numpy as np
from cmaes import CMA

from benchmarks.search.problem import Problem
from orchestrator.search.trials import Design
from procedures.stats.tally import Floats
from simselect import space
from simselect.designs.space import Space

STEP = 0.25  # of the cube's side
MOST_DRAWS = 10_000  # to find one design that `where` allows


def answer(problem: Problem, replications: int, seed: int) -> Design | None:
    """The mean of the last quarter of the centres. None if not even one generation could be run."""
    designs = space(where=problem.where, **problem.axes)
    dimensions = len(designs.axes)
    rng = np.random.default_rng(seed)
    cube = np.tile([0.0, 1.0], (dimensions, 1))
    strategy = CMA(rng.random(dimensions), STEP, bounds=cube, seed=int(rng.integers(2**32)))
    population = strategy.population_size
    count = max(1, replications // (population * (20 + 5 * dimensions)))
    tried: list[Floats] = []
    centres: list[Floats] = []
    for _ in range(replications // (population * count)):
        points = _generation(strategy, designs)
        if points is None:
            break
        streams = rng.integers(2**63, size=count).tolist()
        strategy.tell([(point, _loss(problem, _design_at(point, designs), streams)) for point in points])
        tried += points
        centres.append(strategy.mean.copy())
    if not centres:
        return None
    final = np.mean(centres[-math.ceil(len(centres) / 4) :], axis=0)
    if not _is_allowed(final, designs):
        final = min(tried, key=lambda point: math.dist(point, final))
    return _design_at(final, designs)


def _generation(strategy: CMA, designs: Space) -> list[Floats] | None:
    """A forbidden point is drawn again, at no cost. None if the allowed designs are out of reach."""
    points = []
    for _ in range(strategy.population_size):
        draws = (strategy.ask() for _ in range(MOST_DRAWS))
        point = next((draw for draw in draws if _is_allowed(draw, designs)), None)
        if point is None:
            return None
        points.append(point)
    return points


def _is_allowed(point: Floats, designs: Space) -> bool:
    return designs.allows is None or bool(designs.allows(_design_at(point, designs)))


def _design_at(point: Floats, designs: Space) -> Design:
    design = {}
    for axis, share in zip(designs.axes, point):
        place = min(int(share * len(axis.values)), len(axis.values) - 1)
        design[axis.name] = axis.values[place]
    return design


def _loss(problem: Problem, design: Design, streams: list[int]) -> float:
    """Each replication has a stream of its own, which the whole generation shares."""
    outputs = [problem.model(rng=np.random.default_rng(stream), **design) for stream in streams]
    if problem.metric is not None:
        outputs = [output[problem.metric] for output in outputs]
    mean = float(np.mean(outputs))
    return mean if problem.goal == "min" else -mean
