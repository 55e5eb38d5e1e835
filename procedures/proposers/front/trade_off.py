"""What a search for a front is looking for, and how it measures a set of designs."""

from dataclasses import dataclass

import numpy as np

from procedures.proposers.aim import Constraint
from procedures.stats.tally import Bools, Floats, Ints

MARGIN = 0.1  # of a front's widest span in deltas, by which the corner lies behind it on each objective
END_SLOPE = 1e-3  # of a ray that runs along one objective


@dataclass(frozen=True)
class MetricGoal:
    """`sign` times the mean of a column of the output is to be large."""

    column: int
    sign: float
    delta: float


@dataclass(frozen=True)
class ParameterGoal:
    """`sign` times the value on an axis is to be large."""

    axis: int
    sign: float


@dataclass(frozen=True)
class TradeOff:
    """A design's *merits* are its signed metrics, in deltas, and then its signed parameters."""

    metrics: list[MetricGoal]
    parameters: list[ParameterGoal]
    constraints: list[Constraint]
    n0: int  # the replications that each finalist will have at least

    @property
    def columns(self) -> list[int]:
        """Of the output, that are needed."""
        return sorted({goal.column for goal in self.metrics} | {side.column for side in self.constraints})


def is_on_front(merits: Floats) -> Bools:
    """The rows that no other is at least as large as in every column; of equal rows, one."""
    left = np.argsort(-merits.sum(axis=1), kind="stable")
    found = np.zeros(len(merits), bool)
    while len(left):
        found[left[0]] = True
        left = left[(merits[left] > merits[left[0]]).any(axis=1)]
    return found


@dataclass(frozen=True)
class Frame:
    """The box around a front, in which designs are measured along rays from its worst corner.

    A design's *reach* on a ray is how far along the ray it dominates. The mean over all rays of a set's greatest
    reach, raised to the number of objectives, is in proportion to the set's hypervolume.
    """

    corner: Floats
    spans: Floats
    units: Floats  # the difference that matters on each objective

    @staticmethod
    def around(front: Floats, metric_count: int) -> "Frame":
        """A parameter has no delta, so its span is cut into as many steps as the widest metric's."""
        spans = np.ptp(front, axis=0)
        spans[:metric_count] = np.maximum(spans[:metric_count], 1)
        spans[spans == 0] = 1
        units = spans / spans[:metric_count].max()
        units[:metric_count] = 1
        margins = MARGIN * spans[:metric_count].max() * units
        return Frame(front.min(axis=0) - margins, spans + margins, units)

    def rays(self, rng: np.random.Generator, count: int, at_ends: float = 0) -> Floats:
        """A share `at_ends` of them run along one objective, and so lead past an end of the front."""
        directions = np.abs(rng.standard_normal((count, len(self.spans))))
        is_longest = directions == directions.max(axis=1, keepdims=True)
        directions = np.where(rng.random((count, 1)) < at_ends, is_longest + END_SLOPE, directions)
        return self.spans * directions / np.linalg.norm(directions, axis=1, keepdims=True)

    def reach(self, merits: Floats, rays: Floats) -> Floats:
        """Both have the objectives last, and the rest of their shapes are broadcast."""
        above = merits - self.corner
        return np.minimum.reduce([above[..., one] / rays[..., one] for one in range(len(self.spans))])

    def leads(self, merits: Floats, others: Floats) -> Floats:
        """By how many units each row is ahead of the one among `others` that comes nearest to matching it."""
        gaps = [(merits[:, [one]] - others[:, one]) / unit for one, unit in enumerate(self.units)]
        return np.asarray(np.maximum.reduce(gaps).min(axis=1))

    def lags(self, merits: Floats, front: Floats) -> Floats:
        """By what share of the spans each row is behind the front on every objective at once."""
        gaps = [(front[:, one] - merits[:, [one]]) / span for one, span in enumerate(self.spans)]
        return np.asarray(np.minimum.reduce(gaps).max(axis=1))


def spread_along(
    frame: Frame, merits: Floats, rays: Floats, prices: Floats, funds: float, spacing: float
) -> Ints:
    """Pick rows one at a time, by the hypervolume that each adds for its price, until the funds are used up.

    A row is passed over once a picked one matches it to within `spacing` units.
    """
    volumes = frame.reach(merits[:, None], rays).clip(min=0) ** len(frame.spans)
    covered = np.zeros(len(rays))
    is_left = prices <= funds
    picked = []
    while is_left.any():
        left = np.flatnonzero(is_left)
        gains = (volumes[left] - covered).clip(min=0).sum(axis=1)
        best = left[(gains / prices[left]).argmax()]
        picked.append(best)
        covered = np.maximum(covered, volumes[best])
        funds -= prices[best]
        is_left &= (prices <= funds) & (frame.leads(merits, merits[[best]]) > spacing)
    return np.array(picked, np.int64)
