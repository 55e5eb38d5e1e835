"""Bounds that hold at every look on how far one system is ahead of another, on one metric.

docs/methods/best.md has the proof. Each widening only moves a bound outwards, so it leaves the proof true.
"""

from dataclasses import dataclass

import numpy as np

from procedures.statistics.looks import Level
from procedures.statistics.samples import LOWER, UPPER, MetricAtLooks
from procedures.statistics.widths import BettingWidth, StudentWidth, Width
from procedures.stats.shape import FAR_APART, FEW, PATIENCE_REPLICATIONS, Shape
from procedures.stats.steps import Steps
from procedures.stats.tally import Bools, Floats, Ints

UPPER_SHARE = 0.7  # of the separate bounds' alpha
# Of a system's own variance, in the sum of squares of a difference. Under strong CRN, two systems can keep close for
# dozens of replications and then part widely, as when the smaller of two stocks runs out.
EXTRA_TERMS = 1


@dataclass(frozen=True)
class Lead:
    """How far each system can be ahead of one, the anchor, and the two ways of bounding that."""

    anchor: int
    apart: Floats  # the differences of the means
    upper: Width
    lower: Width  # the anchor's
    paired_mean: Floats
    paired: Width
    is_waiting: Bools  # whether the two have too few replications to be settled, for what they have shown
    constant: Bools  # whether their distance is small and has never changed
    bound: Floats


class _Pairs:
    """The differences of every system from one anchor, at the latest look that both have."""

    def __init__(self, samples: MetricAtLooks, anchor: int) -> None:
        k = len(samples.look)
        self._samples = samples
        self._anchor = anchor
        self.look = np.full(k, -1)
        self.n = np.zeros(k, np.int64)
        self.shape = Shape.blank(k)
        self.steps = Steps(k)

    def update(self) -> "_Pairs":
        samples = self._samples
        common = np.minimum(samples.n, samples.n[self._anchor])
        stale = np.flatnonzero(common != self.n)
        self.n = common
        self.look = np.minimum(samples.look, samples.look[self._anchor])
        for part, rows in samples.history.slabs(samples.column, stale, common[stale]):
            own = samples.history.row(samples.column, self._anchor, rows.shape[1])
            size = np.abs(rows).max(axis=1) + np.abs(own).max()
            found = Shape.of(samples.sign * (rows - own), size)
            self.shape.store(part, found)
            self.steps.see(part, found)
        return self


def paired_share(k: int, crn: bool) -> float:
    """Of alpha. Pairing pays under CRN, and among few systems; separate bounds keep many systems cheap."""
    if crn:
        return 0.9 if k <= 100 else 0.5
    if k <= 6:
        return 0.95
    return 0.5 if k <= 20 else 0.1


def borrowed_variance(variances: Floats, anchor: int) -> Floats:
    """What each rival lacks of the anchor's variance.

    On right-skewed output an unlucky sample has a low mean and a low variance together, and the best system would
    never be looked at again.
    """
    return np.maximum(variances[anchor] - variances, 0)


def step_if_never_differed(larger_variance: Floats, samples: MetricAtLooks) -> Floats:
    """Such a pair has shown no step of its own, so the two systems' own output stands in."""
    return np.maximum(np.sqrt(larger_variance), samples.steps.largest_tied)


class Leads:
    """The bounds on differences among k systems. Every lower bound must hold, within `alpha`, and a proof says
    how many `uppers` and `pairs` must too."""

    def __init__(
        self, samples: MetricAtLooks, crn: bool, alpha: float, k: int, uppers: int, pairs: int
    ) -> None:
        self.samples = samples
        self.crn = crn
        share = paired_share(k, crn)
        self._paired = Level(samples.looks, share * alpha / pairs)
        self._upper = Level(samples.looks, (1 - share) * UPPER_SHARE * alpha / uppers)
        self._lower = Level(samples.looks, (1 - share) * (1 - UPPER_SHARE) * alpha / k)
        self._pairs: dict[int, _Pairs] = {}
        self._used: set[int] = set()

    def forget_unused(self) -> None:
        self._pairs = {anchor: self._pairs[anchor] for anchor in self._used}
        self._used = set()

    def _paired_with(self, anchor: int) -> _Pairs:
        if anchor not in self._pairs:
            self._pairs[anchor] = _Pairs(self.samples, anchor)
        self._used.add(anchor)
        return self._pairs[anchor].update()

    def means(self) -> tuple[Floats, Floats]:
        """The means and their standard errors, for ranking only.

        Under CRN they are measured from the most sampled system, which takes out the luck that all share.
        """
        samples = self.samples
        if not self.crn:
            return samples.shape.mean, np.sqrt(samples.shape.variance / np.maximum(samples.n, 1))
        base = int(np.where(samples.n == samples.n.max(), samples.shape.mean, -np.inf).argmax())
        pairs = self._paired_with(base)
        errors = np.sqrt(pairs.shape.variance / np.maximum(pairs.n, 1))
        return samples.shape.mean[base] + pairs.shape.mean, errors

    def over(self, anchor: int, doubted: Ints | None = None) -> Lead:
        """The `doubted` systems wait for more replications, whatever their bounds are."""
        samples = self.samples
        own = samples.shape
        pairs = self._paired_with(anchor)
        larger_variance = np.maximum(own.variance, own.variance[anchor])
        borrowed = borrowed_variance(own.variance, anchor)
        upper = samples.for_comparing(self._upper, np.arange(len(own.mean)), UPPER, borrowed)
        lower = samples.for_comparing(self._lower, np.array([anchor]), LOWER)
        paired = self._paired_width(pairs, larger_variance)
        is_near = np.abs(pairs.shape.mean) <= FAR_APART * np.sqrt(larger_variance)
        may_hide_events = is_near & (not samples.is_proven)
        in_lockstep = may_hide_events & (pairs.shape.unequal < FEW) & (pairs.n < PATIENCE_REPLICATIONS)
        apart = own.mean - own.mean[anchor]
        by_pairs = np.where(in_lockstep, np.inf, pairs.shape.mean + paired.now())
        bound = np.minimum(apart + upper.now() + lower.now(), by_pairs)
        constant = may_hide_events & (pairs.shape.unequal == 0)
        is_waiting = in_lockstep.copy()
        if doubted is not None and not samples.is_proven:
            is_waiting[doubted] |= pairs.n[doubted] < PATIENCE_REPLICATIONS
        return Lead(anchor, apart, upper, lower, pairs.shape.mean.copy(), paired, is_waiting, constant, bound)

    def _paired_width(self, pairs: _Pairs, larger_variance: Floats) -> Width:
        samples = self.samples
        shape = pairs.shape
        if samples.is_exact:
            return Width(self._paired, pairs.look, pairs.n)
        if samples.range is not None:
            low, high = samples.range
            room = np.maximum(high - low - shape.mean, 0)
            return BettingWidth(self._paired, pairs.look, pairs.n, room, shape.variance)
        own_step = np.where(shape.unequal == 0, step_if_never_differed(larger_variance, samples), 0)
        step = np.maximum(own_step, pairs.steps.step() or samples.assumed_step)
        # Under CRN a jump that all systems share cancels, so only the differences' own jumps count.
        jumps = [pairs.steps.jump(UPPER), pairs.steps.jump(LOWER)]
        if not self.crn:
            jumps += [samples.steps.jump(UPPER), samples.steps.jump(LOWER)]
        return StudentWidth(
            self._paired,
            pairs.look,
            pairs.n,
            variance=shape.variance,
            extra=EXTRA_TERMS * larger_variance + shape.unseen(shape.own_step_or(step)),
            jump=max(jumps),
        )
