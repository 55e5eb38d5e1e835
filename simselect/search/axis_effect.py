"""What the designs that were tried say of one axis's effect on one metric. No guarantee rests on it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from procedures.questions.parameters import is_number
from procedures.stats.tally import Floats

NEAREST_FOR_EACH_TERM = 15  # designs that are fitted
LEAST_FOR_EACH_TERM = 3
SURE_ERRORS = 3.5  # standard errors, beyond which a slope is no accident
BOUND_ERRORS = 2  # standard errors, in the bound on a slope

Record = Mapping[str, Any]  # one of `search.designs`


@dataclass(frozen=True)
class Effect:
    """The change in a metric across the values of an axis that were tried near the answer, and its standard error."""

    change: float = 0.0
    error: float = math.inf

    @property
    def is_shown(self) -> bool:
        return abs(self.change) > SURE_ERRORS * self.error

    def is_below(self, amount: float) -> bool:
        return abs(self.change) + BOUND_ERRORS * self.error <= amount


def effect_of(axis: str, metric: str, answer: Record, records: Sequence[Record]) -> Effect:
    """From a fit with a slope on that axis, and a parabola on each of the others.

    It takes the designs that have the answer's categories, and are nearest to it on the other axes.
    """
    numeric = [name for name, value in answer.items() if is_number(value)]
    categories = {name: value for name, value in answer.items() if name not in numeric}
    alike = [
        record
        for record in records
        if all(is_number(record.get(name)) for name in [metric, *numeric])
        and all(record[name] == value for name, value in categories.items())
    ]
    terms = 2 * len(numeric)
    if len(alike) < LEAST_FOR_EACH_TERM * terms:
        return Effect()
    offsets = np.array([[record[name] - answer[name] for name in numeric] for record in alike], float)
    others = np.delete(offsets, numeric.index(axis), axis=1)
    others /= np.maximum(others.std(axis=0), np.finfo(float).tiny)
    nearest = np.argsort(np.square(others).sum(axis=1), kind="stable")[: NEAREST_FOR_EACH_TERM * terms]
    values = np.array([record[metric] for record in alike], float)
    return _fitted(offsets[nearest, numeric.index(axis)], others[nearest], values[nearest])


def _fitted(along: Floats, others: Floats, values: Floats) -> Effect:
    """The slope is that of what the other terms leave of the values, on what they leave of the axis."""
    terms = np.column_stack([np.ones(len(values)), others, np.square(others)])
    both = np.column_stack([along / (np.ptp(along) or 1), values - values.mean()])
    weights, _, rank, _ = np.linalg.lstsq(terms, both, rcond=None)
    own, unexplained = (both - terms @ weights).T
    spread = float(own @ own)
    if spread < np.finfo(float).eps:
        return Effect()
    slope = float(own @ unexplained) / spread
    variance = np.square(unexplained - slope * own).sum() / (len(values) - rank - 1)
    rounding = np.finfo(float).eps ** 0.5 * np.ptp(values)
    return Effect(slope, max(math.sqrt(variance / spread), rounding))
