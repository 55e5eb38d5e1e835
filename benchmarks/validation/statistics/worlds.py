"""The generated worlds, as studies of a percentile and of a ratio."""

import functools
import math

import numpy as np
import scipy

from benchmarks.generated.parts import Floats
from benchmarks.generated.world import HAIR, World, generated
from benchmarks.validation.statistics.studies import Columns, Study
from simselect import Quantile, Ratio

PERCENTILES = 0.5, 0.9, 0.95, 0.1, 0.75
STRATA = 200_000  # of the usual output, from which a true percentile is computed
EVENT_STRATA = 400
FIXED_COUNTS = 30, 100, 300, 1000
# Delta is at least this many of a percentile's standard errors from one replication, so that a run can end.
LEAST_DELTA = 0.1
SLOPE_SPAN = 0.02  # of probability, on either side of p, from which that standard error is found


def _normal_strata(count: int, share: float = 1) -> Floats:
    """The middles of equal strata of the highest `share` of the normal distribution."""
    return -scipy.special.ndtri(share * (np.arange(count) + 0.5) / count)


class _Distribution:
    """Of one system's output as the user sees it: the usual output and an event, which are independent."""

    def __init__(self, world: World, system: int) -> None:
        usual = world.usual.output(world.usual_means[system], world.sds[system] * _normal_strata(STRATA))
        self._usual = np.sort(world.as_seen(world.direction * usual))
        self._shifts = np.zeros(1)
        self._chances = np.ones(1)
        if world.events is not None and (chance := world.events.chances[system]):
            z = np.append(_normal_strata(EVENT_STRATA, chance), -40)  # The last has no event.
            self._shifts = world.unit * world.goal_sign * world.events.output(system, z)
            self._chances = np.append(np.full(EVENT_STRATA, chance / EVENT_STRATA), 1 - chance)

    def quantile(self, p: float) -> float:
        low = self._usual[0] + self._shifts.min() - 1
        high = self._usual[-1] + self._shifts.max()
        for _ in range(80):
            middle = (low + high) / 2
            below = np.searchsorted(self._usual, middle - self._shifts, "right") @ self._chances / STRATA
            low, high = (low, middle) if below >= p else (middle, high)
        return float(high)


def _value(
    world: World, system: int, own: np.random.Generator, shared: np.random.Generator, n: int
) -> Floats:
    return world.as_seen(world.merit(system, own.standard_normal((2, n)), shared.standard_normal((2, n))))


@functools.lru_cache(maxsize=8)
def of_a_quantile(number: int, for_a_limit: bool) -> Study:
    """Delta is a hair under the gap from the best to some rival, if any gap is wide enough for a run to end."""
    world = generated(number, for_a_limit)
    p = PERCENTILES[number % len(PERCENTILES)]
    truth = np.array([_Distribution(world, system).quantile(p) for system in range(world.k)])
    merits = world.goal_sign * truth
    best = _Distribution(world, int(merits.argmax()))
    slope = (best.quantile(p + SLOPE_SPAN) - best.quantile(p - SLOPE_SPAN)) / (2 * SLOPE_SPAN)
    least_gap = max(LEAST_DELTA * slope * math.sqrt(p * (1 - p)), world.unit * world.gap / 2)
    gaps = merits.max() - merits
    gap = float(gaps[gaps >= least_gap].min()) if (gaps >= least_gap).any() else least_gap
    delta = gap / HAIR
    edge = world.goal_sign * (merits.max() - (gap + delta) / 2)

    def draw(system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Columns:
        return {"y": _value(world, system, own, shared, n)}

    count = FIXED_COUNTS[number % len(FIXED_COUNTS)]
    return Study(Quantile("y", p), draw, truth, world.goal, delta, float(edge), world.crn, count)


def _denominators(number: int, rng: np.random.Generator, n: int) -> Floats:
    match number % 5:
        case 0:
            return (1 + rng.poisson(4, n)).astype(float)
        case 1:
            return rng.poisson(np.where(rng.random(n) < 0.15, 300, 100)).astype(float)
        case 2:
            return rng.lognormal(0, 0.7, n)
        case 3:
            return rng.poisson(1.5, n).astype(float)
    return rng.normal(100, 5, n)


@functools.lru_cache(maxsize=8)
def of_a_ratio(number: int, for_a_limit: bool) -> Study:
    """The world's output is weighted by a denominator that is independent of it, so the ratio is the world's mean."""
    world = generated(number, for_a_limit)

    def draw(system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Columns:
        values = _value(world, system, own, shared, n)
        weights = _denominators(number, shared, n)
        return {"y": weights * values, "x": weights}

    edge = float(world.as_seen(world.merits[0] - (world.gap + world.delta) / 2))
    return Study(
        Ratio("y", per="x"),
        draw,
        world.as_seen(world.merits),
        world.goal,
        world.unit * world.delta,
        edge,
        world.crn,
        FIXED_COUNTS[number // 2 % len(FIXED_COUNTS)],
        precision_deltas=2 * world.gap / world.delta,
    )
