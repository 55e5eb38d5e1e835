"""Bounds that hold at every look on how far one system's mean is ahead of another's.

docs/methods/best.md has the proof. Each widening only moves a bound outwards, so it leaves the proof true.
"""

import numpy as np

from procedures.statistics.at_looks import LOWER, UPPER
from procedures.statistics.leads import Lead, Leads, Needs
from procedures.statistics.looks import Level
from procedures.statistics.samples import MetricAtLooks
from procedures.statistics.widths import BettingWidth, StudentWidth, Width
from procedures.stats.shape import FAR_APART, FEW, PATIENCE_REPLICATIONS, Shape
from procedures.stats.steps import Steps
from procedures.stats.tally import Floats, Ints

UPPER_SHARE = 0.7  # of the separate bounds' alpha
# Of a system's own variance, in the sum of squares of a difference. Under strong CRN, two systems can keep close for
# dozens of replications and then part widely, as when the smaller of two stocks runs out.
EXTRA_TERMS = 1


class Pairs:
    """The differences of every system from one anchor, at the latest look that both have."""

    def __init__(self, samples: MetricAtLooks, anchor: int) -> None:
        k = len(samples.look)
        self._samples = samples
        self.anchor = anchor
        self.look = np.full(k, -1)
        self.n = np.zeros(k, np.int64)
        self.shape = Shape.blank(k)
        self.steps = Steps(k)

    def update(self) -> "Pairs":
        samples = self._samples
        common = np.minimum(samples.n, samples.n[self.anchor])
        stale = np.flatnonzero(common != self.n)
        self.n = common
        self.look = np.minimum(samples.look, samples.look[self.anchor])
        for part, found in samples.differences(self.anchor, stale, common[stale]):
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


class MeanLeads(Leads):
    """Each difference has a paired bound and one from the two systems' own bounds, and the smaller counts."""

    samples: MetricAtLooks

    def __init__(self, samples: MetricAtLooks, needs: Needs) -> None:
        self.samples = samples
        self.crn = needs.crn
        alpha = needs.alpha
        share = paired_share(needs.k, needs.crn)
        self._paired = Level(samples.looks, share * alpha / needs.pairs)
        self._upper = Level(samples.looks, (1 - share) * UPPER_SHARE * alpha / needs.uppers)
        self._lower = Level(samples.looks, (1 - share) * (1 - UPPER_SHARE) * alpha / needs.k)
        self._pairs: dict[int, Pairs] = {}
        self._used: set[int] = set()

    def forget_unused(self) -> None:
        self._pairs = {anchor: self._pairs[anchor] for anchor in self._used}
        self._used = set()

    def _paired_with(self, anchor: int) -> Pairs:
        if anchor not in self._pairs:
            self._pairs[anchor] = Pairs(self.samples, anchor)
        self._used.add(anchor)
        return self._pairs[anchor].update()

    def means(self) -> tuple[Floats, Floats]:
        samples = self.samples
        if not self.crn:
            return samples.shape.mean, np.sqrt(samples.shape.variance / np.maximum(samples.n, 1))
        base = int(np.where(samples.n == samples.n.max(), samples.shape.mean, -np.inf).argmax())
        pairs = self._paired_with(base)
        errors = np.sqrt(pairs.shape.variance / np.maximum(pairs.n, 1))
        return samples.shape.mean[base] + pairs.shape.mean, errors

    def over(self, anchor: int, doubted: Ints | None = None) -> Lead:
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

    def _paired_width(self, pairs: Pairs, larger_variance: Floats) -> Width:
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
