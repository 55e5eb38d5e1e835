"""Repeats a procedure on synthetic systems, with a seed that follows from the case's label."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from procedures.core.procedure import Procedure
from simselect.evaluation import Experiment, repeat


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


def measure(
    label: object,
    procedure: Procedure,
    means: ArrayLike,
    sds: ArrayLike,
    count: int,
    workers: Any,
    **options: Any,
) -> Measured:
    centres = np.array(means, dtype=float)
    experiment = Experiment(
        procedure, centres, np.zeros(len(centres)) + np.array(sds, dtype=float), **options
    )
    return repeated(label, experiment, count, workers)


def repeated(label: object, experiment: Any, count: int, workers: Any) -> Measured:
    """`experiment` is a model that returns its `replications`, and whatever else is to be averaged."""
    outcome = repeat(experiment, count, zlib.crc32(str(label).encode()), workers)
    return Measured(count, outcome.mean, outcome.sd / math.sqrt(count), outcome.metrics)
