"""Repeats a procedure on synthetic systems, with a seed that follows from the case's label."""

import inspect
import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from procedures.core.procedure import Procedure
from simselect.evaluation import Experiment, repeat
from workers.models.streams import Stream, replication_digest, small_seed, system_key


@dataclass(frozen=True)
class Measured:
    count: int
    total: float
    total_se: float
    rates: dict[str, float]

    def shown_total(self) -> str:
        return f"{self.total:,.0f} ± {self.total_se:,.{int(self.total_se < 3)}f}"

    def shown_rate(self, name: str) -> str:
        if name not in self.rates:
            return ""
        rate = self.rates[name]
        return f"{rate:.3f} ± {math.sqrt(rate * (1 - rate) / self.count):.3f}"

    def below(self, name: str, nominal: float) -> float:
        """How many standard errors the rate is below nominal."""
        return (nominal - self.rates[name]) / math.sqrt(nominal * (1 - nominal) / self.count)


@dataclass(frozen=True)
class Runs:
    """A case's macroreplications. The tables measure a fixed number, and the tests take them one at a time."""

    label: object
    experiment: Any  # a model that returns its `replications`, and whatever else is to be averaged

    @property
    def seed(self) -> int:
        return zlib.crc32(str(self.label).encode())

    def measure(self, count: int, workers: Any) -> Measured:
        outcome = repeat(self.experiment, count, self.seed, workers)
        return Measured(count, outcome.mean, outcome.sd / math.sqrt(count), outcome.metrics)

    def outcome(self, number: int) -> dict[str, float]:
        """Run one of the macroreplications that `measure` averages, in this process."""
        key = system_key(self.seed, "experiment")
        offered = {"seed": small_seed(key, number), "rng": Stream().at(replication_digest(key, number))}
        return self.experiment(
            **{name: offered[name] for name in inspect.signature(self.experiment).parameters}
        )


def synthetic(label: object, procedure: Procedure, means: ArrayLike, sds: ArrayLike, **options: Any) -> Runs:
    centres = np.array(means, dtype=float)
    spreads = np.zeros(len(centres)) + np.array(sds, dtype=float)
    return Runs(label, Experiment(procedure, centres, spreads, **options))


def measure(
    label: object,
    procedure: Procedure,
    means: ArrayLike,
    sds: ArrayLike,
    count: int,
    workers: Any,
    **options: Any,
) -> Measured:
    return synthetic(label, procedure, means, sds, **options).measure(count, workers)


def repeated(label: object, experiment: Any, count: int, workers: Any) -> Measured:
    return Runs(label, experiment).measure(count, workers)
