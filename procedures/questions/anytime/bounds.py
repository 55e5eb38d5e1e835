"""Bounds on one metric that hold at every look: on each mean, and on how far one system is ahead of another.

docs/best.md has the proof. Each widening only moves a bound outwards, so it leaves the proof true.
"""

from dataclasses import dataclass

import numpy as np

from procedures.questions.anytime.history import History
from procedures.questions.anytime.looks import Looks, Width
from procedures.stats.shape import FAR_APART, FEW, PATIENCE_REPLICATIONS, Shape, Steps
from procedures.stats.tally import Bools, Floats, Ints


class MetricAtLooks:
    """Each system's sample of one metric, at its latest look. Larger is better, once `sign` is applied."""

    def __init__(self, history: History, column: int, sign: float, looks: Looks, k: int) -> None:
        self.history, self.column, self.sign, self.looks = history, column, sign, looks
        self.look = np.full(k, -1)
        self.shape, self.steps = Shape.blank(k), Steps()
        self.whole = True  # whether all output has been whole numbers
        self._skewness, self._seen = 0.0, 0

    def update(self, systems: Ints, look: Ints) -> None:
        self.look[systems] = look
        for part, rows in self.history.slabs(self.column, systems, self.looks.sizes[look]):
            found = Shape.of(self.sign * rows)
            self.shape.store(part, found)
            self.steps.see(found)
            self.whole = self.whole and bool((rows == np.rint(rows)).all())
            self._skewness += float(found.skewness[~found.tied].sum())
            self._seen += int((~found.tied).sum())

    def width(self, reach: Floats, systems: Ints, least_variance: float = 0, side: float = 0) -> Width:
        """A `side` of 1 or -1 widens an upper or a lower bound for skewness towards that side."""
        shape, skewness = self.shape.at(systems), None
        if side:
            usual = side * self._skewness / max(self._seen, 1)  # An unlucky sample hides its own skewness.
            skewness = np.where(shape.tied, 0, np.maximum(side * shape.skewness, max(usual, 0)))
        variance, extra = (
            np.maximum(shape.variance, least_variance),
            shape.unseen(self.steps.step(self.whole)),
        )
        return Width(self.looks.sizes, reach, self.look[systems], variance, extra, skewness)


@dataclass(frozen=True)
class Lead:
    """How far each system can be ahead of one, the anchor, and the two ways of bounding that."""

    anchor: int
    apart: Floats  # the differences of the means
    upper: Width
    lower: Width  # the anchor's
    paired_mean: Floats
    paired: Width
    in_lockstep: Bools  # whether the two have kept too steady a distance, for too short a time, to be settled
    constant: Bools  # whether their distance is small and has never changed
    bound: Floats


class _Pairs:
    """The differences of every system from one anchor, at the latest look that both have."""

    def __init__(self, samples: MetricAtLooks, anchor: int) -> None:
        self._samples, self._anchor = samples, anchor
        self.look, self.shape = np.full(len(samples.look), -1), Shape.blank(len(samples.look))
        self.steps = Steps()

    def update(self) -> "_Pairs":
        samples, anchor = self._samples, self._anchor
        common = np.minimum(samples.look, samples.look[anchor])
        stale = np.flatnonzero(common != self.look)
        self.look = common
        for part, rows in samples.history.slabs(samples.column, stale, samples.looks.sizes[common[stale]]):
            own = samples.history.row(samples.column, anchor, rows.shape[1])
            found = Shape.of(samples.sign * (rows - own), np.abs(rows).max(axis=1) + np.abs(own).max())
            self.shape.store(part, found)
            self.steps.see(found)
        return self


def paired_share(k: int, crn: bool) -> float:
    """Of alpha. Pairing pays under CRN, and among few systems; separate bounds keep many systems cheap."""
    if crn:
        return 0.9 if k <= 100 else 0.5
    return 0.95 if k <= 6 else 0.5 if k <= 20 else 0.1


UPPER_SHARE = 0.7  # of the separate bounds' alpha


class Leads:
    """The bounds on differences. A proof says how many `uppers`, `lowers` and `pairs` must hold, within `alpha`."""

    def __init__(
        self, samples: MetricAtLooks, crn: bool, alpha: float, uppers: int, lowers: int, pairs: int
    ) -> None:
        self.samples, self.crn = samples, crn
        share, reach = paired_share(len(samples.look), crn), samples.looks.reach
        self._paired = reach(share * alpha / pairs)
        self._upper = reach((1 - share) * UPPER_SHARE * alpha / uppers)
        self._lower = reach((1 - share) * (1 - UPPER_SHARE) * alpha / lowers)
        self._pairs: dict[int, _Pairs] = {}
        self._used: set[int] = set()

    def forget_unused(self) -> None:
        self._pairs, self._used = {anchor: self._pairs[anchor] for anchor in self._used}, set()

    def _paired_with(self, anchor: int) -> _Pairs:
        if anchor not in self._pairs:
            self._pairs[anchor] = _Pairs(self.samples, anchor)
        self._used.add(anchor)
        return self._pairs[anchor].update()

    def means(self) -> tuple[Floats, Floats]:
        """The means and their standard errors, for ranking only.

        Under CRN they are measured from the most sampled system, which takes out the luck that all share.
        """
        samples, sizes = self.samples, self.samples.looks.sizes
        if not self.crn:
            return samples.shape.mean, np.sqrt(samples.shape.variance / sizes[samples.look])
        base = int(np.where(samples.look == samples.look.max(), samples.shape.mean, -np.inf).argmax())
        pairs = self._paired_with(base)
        return samples.shape.mean[base] + pairs.shape.mean, np.sqrt(pairs.shape.variance / sizes[pairs.look])

    def over(self, anchor: int) -> Lead:
        samples, pairs = self.samples, self._paired_with(anchor)
        sizes, own, everyone = samples.looks.sizes, samples.shape, np.arange(len(samples.look))
        # On right-skewed output an unlucky sample has a low mean and a low variance together, and the best
        # system would never be looked at again. So a rival borrows the anchor's variance if that is larger.
        larger = np.maximum(own.variance, own.variance[anchor])
        upper = samples.width(self._upper, everyone, own.variance[anchor])
        lower = samples.width(self._lower, np.array([anchor]))
        variance = pairs.shape.variance + (0 if self.crn else larger - own.variance)
        unvaried = np.where(pairs.shape.unequal == 0, np.sqrt(larger), 0)  # It has shown no step of its own.
        extra = larger + pairs.shape.unseen(np.maximum(pairs.steps.step(samples.whole), unvaried))
        paired = Width(sizes, self._paired, pairs.look, variance, extra)
        near = np.abs(pairs.shape.mean) <= FAR_APART * np.sqrt(larger)
        in_lockstep = (pairs.shape.unequal < FEW) & (sizes[pairs.look] < PATIENCE_REPLICATIONS) & near
        apart = own.mean - own.mean[anchor]
        by_pairs = np.where(in_lockstep, np.inf, pairs.shape.mean + paired.now())
        bound = np.minimum(apart + upper.now() + lower.now(), by_pairs)
        constant = (pairs.shape.unequal == 0) & near
        return Lead(
            anchor, apart, upper, lower, pairs.shape.mean.copy(), paired, in_lockstep, constant, bound
        )
