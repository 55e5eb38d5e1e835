"""Studies in which one system is best. The others are a hair over delta behind it, and a hair over the limit."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from benchmarks.generated.parts import Floats
from benchmarks.validation.statistics.studies import Columns, Study
from simselect import Quantile, Ratio

HAIR = 1.001  # deltas, by which the rivals are behind
P = 0.95
Z = float(scipy.special.ndtri(P))
STRONG_CRN = 0.9  # the correlation of the normal values behind two systems
STEP_HAIR = 0.01  # of probability, by which a count's distribution passes or misses p at a step
BUSY_CHANCE = 0.15

Output = Callable[[float, Floats], Columns]  # from a true value, and three rows of standard normal values


def _study(
    statistic: Quantile | Ratio,
    output: Output,
    best: float,
    delta: float,
    goal: str,
    k: int,
    correlation: float,
) -> Study:
    worse = 1 if goal == "min" else -1
    truth = np.full(k, best + worse * HAIR * delta)
    truth[0] = best

    def draw(system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Columns:
        z = math.sqrt(1 - correlation) * own.standard_normal((3, n))
        return output(truth[system], z + math.sqrt(correlation) * shared.standard_normal((3, n)))

    return Study(statistic, draw, truth, goal, delta, best + worse * (1 + HAIR) / 2 * delta, correlation > 0)


def lognormal(truth: float, z: Floats) -> Columns:
    return {"y": truth * np.exp(0.5 * (z[0] - Z))}


def _cauchy(truth: float, z: Floats) -> Columns:
    return {"y": truth + np.tan(np.pi * (scipy.special.ndtr(z[0]) - 0.5))}


def _mostly_zero(truth: float, z: Floats) -> Columns:
    """It is zero on 85% of days, and otherwise exponential."""
    chance = 0.15
    exponential = np.maximum(math.log(chance) - scipy.special.log_ndtr(-z[0]), 0)
    return {"y": truth * exponential / math.log(chance / (1 - P))}


def _counts(k: int, correlation: float, goal: str) -> Study:
    """Poisson counts whose 95th percentiles are 5 and 6. Each is within `STEP_HAIR` of being the other."""
    means = {5: scipy.special.pdtri(5, P + STEP_HAIR), 6: scipy.special.pdtri(5, P - STEP_HAIR)}

    def output(truth: float, z: Floats) -> Columns:
        steps = scipy.special.pdtr(np.arange(40), means[round(truth)])
        return {"y": 1.0 * np.searchsorted(steps, scipy.special.ndtr(z[0]))}

    study = _study(Quantile("y", P), output, 5 if goal == "min" else 6, 1 / HAIR, goal, k, correlation)
    return replace(study, truth=study.truth.round())


def _poisson(mean: float | Floats, z: Floats) -> Floats:
    return scipy.stats.poisson.ppf(scipy.special.ndtr(z), mean)


def _cost_per_visit(truth: float, z: Floats) -> Columns:
    """The means are 5 visits, and 5 times the truth."""
    visits = 1 + _poisson(4, z[0])
    return {
        "y": 5 * truth - 50 + 20 * scipy.special.gammaincinv(visits / 2, scipy.special.ndtr(z[1])),
        "x": visits,
    }


def _cost_per_effect(truth: float, z: Floats) -> Columns:
    """The effect's mean is a quarter of its standard deviation from zero."""
    return {"y": 0.05 * truth + 2000 * z[0], "x": 0.05 + 0.2 * z[1]}


def _two_lognormals(truth: float, z: Floats) -> Columns:
    return {"y": truth * np.exp(0.9 * z[0] + math.sqrt(1 - 0.9**2) * z[1]), "x": np.exp(z[0])}


def _late_customers(truth: float, z: Floats) -> Columns:
    """A busy day has three times the customers, and only then is anyone late."""
    is_busy = scipy.special.ndtr(z[0]) < BUSY_CHANCE
    customers = np.where(is_busy, 300, 100) + np.rint(10 * z[1])
    mean_customers = 100 + 200 * BUSY_CHANCE
    return {"y": is_busy * _poisson(truth * mean_customers / BUSY_CHANCE, z[2]), "x": customers}


def _rare_denominator(truth: float, z: Floats) -> Columns:
    """The minutes for each repair, with a repair on one day in three."""
    repairs = _poisson(0.4, z[0])
    minutes = scipy.special.gammaincinv(np.maximum(repairs, 1), scipy.special.ndtr(z[1]))
    return {"y": truth * minutes * (repairs > 0), "x": repairs}


RATIO = Ratio("y", per="x")
Maker = Callable[[int, float], Study]  # from k and the correlation

QUANTILES: dict[str, Maker] = {
    "Lognormal, least 95th percentile": functools.partial(
        _study, Quantile("y", P), lognormal, 100, 10, "min"
    ),
    "Lognormal, greatest 95th percentile": functools.partial(
        _study, Quantile("y", P), lognormal, 120, 20, "max"
    ),
    "Cauchy, greatest median": functools.partial(_study, Quantile("y", 0.5), _cauchy, 0, 0.4, "max"),
    "Mostly zero, least 95th percentile": functools.partial(
        _study, Quantile("y", P), _mostly_zero, 10, 4, "min"
    ),
    "Counts, least 95th percentile": functools.partial(_counts, goal="min"),
    "Counts, greatest 95th percentile": functools.partial(_counts, goal="max"),
}
RATIOS: dict[str, Maker] = {
    "Cost for each visit": functools.partial(_study, RATIO, _cost_per_visit, 50, 2, "min"),
    "Cost for an effect near zero": functools.partial(_study, RATIO, _cost_per_effect, 20_000, 15_000, "min"),
    "Two lognormals": functools.partial(_study, RATIO, _two_lognormals, 0.8, 0.15, "max"),
    "Late customers, on busy days only": functools.partial(_study, RATIO, _late_customers, 0.03, 0.02, "min"),
    "A denominator that is mostly zero": functools.partial(_study, RATIO, _rare_denominator, 30, 10, "min"),
}
