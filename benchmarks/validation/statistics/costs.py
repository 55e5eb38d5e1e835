"""The test problems on which our replications are set beside those of a prototype of the same methods."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.validation.measuring import Runs
from benchmarks.validation.statistics.hardest import QUANTILES, RATIOS, P, lognormal
from benchmarks.validation.statistics.studies import BEST, NAME, Columns, Study, answer, trial
from simselect import Cheapest, Quantile

K = 5
LIMIT = 110
TOLERANCE = 10


class Cost(NamedTuple):
    title: str
    experiment: Callable[[int], dict[str, float]]
    prototype: int  # replications in all

    def runs(self) -> Runs:
        return Runs(self.title, self.experiment)


def _best(study: Study) -> Callable[[int], dict[str, float]]:
    return lambda seed: trial(study, BEST, seed)


def _under_the_limit(percentile: float) -> Callable[[int], dict[str, float]]:
    """All the systems have this percentile, so the cheapest is the answer."""

    def draw(system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Columns:
        return lognormal(percentile, own.standard_normal((1, n)))

    study = Study(Quantile("y", P), draw, np.full(K, percentile), "min", TOLERANCE, LIMIT)
    question = Cheapest(cost=list(range(K)), subject_to={NAME: {"at_most": LIMIT, "tolerance": TOLERANCE}})

    def experiment(seed: int) -> dict[str, float]:
        result = answer(study, question, seed)
        return {"replications": result.replications, "kept": result.selected == result.systems[0].name}

    return experiment


_PERCENTILE = QUANTILES["Lognormal, least 95th percentile"]
_VISITS = RATIOS["Cost for each visit"]
COSTS = [
    Cost("Least 95th percentile, independent", _best(_PERCENTILE(K, 0)), 7706),
    Cost("Least 95th percentile, correlation 0.9", _best(_PERCENTILE(K, 0.9)), 4900),
    Cost("Least 95th percentile, correlation 0.99", _best(_PERCENTILE(K, 0.99)), 3533),
    Cost("A percentile of 80, under a limit of 110", _under_the_limit(80), 366),
    Cost("A percentile of 100, under a limit of 110", _under_the_limit(100), 2620),
    Cost("Least cost for each visit, independent", _best(_VISITS(K, 0)), 4354),
    Cost("Least cost for each visit, CRN", _best(_VISITS(K, 1)), 439),
]
