"""Bounds that hold at every look on how far one system's quantile is ahead of another's.

docs/methods/statistics.md has the proof. The paired bound holds where the two separate ones do, so it is never larger.
"""

import numpy as np

from procedures.statistics.at_looks import LOWER, UPPER
from procedures.statistics.leads import Lead, Leads, Needs
from procedures.statistics.looks import Level
from procedures.statistics.quantile_samples import QuantileAtLooks, rank_width
from procedures.stats.order_statistics import quantile_of, without_rounding_error
from procedures.stats.sign_test import most_above
from procedures.stats.tally import Floats, Ints

PAIRED_SHARE = 0.7  # of alpha, for the sign tests
UPPER_SHARE = 0.6  # of the rest


class _Tested:
    """Every system's paired bound over one anchor, with the sizes of the two samples that it was found from."""

    def __init__(self, k: int) -> None:
        self.n = np.zeros(k, np.int64)
        self.anchor_n = np.zeros(k, np.int64)
        self.bound = np.full(k, np.inf)


class QuantileLeads(Leads):
    """The sign test is what turns common random numbers into savings, and it saves some without them."""

    samples: QuantileAtLooks

    def __init__(self, samples: QuantileAtLooks, needs: Needs) -> None:
        self.samples = samples
        self._crn = needs.crn
        separate = (1 - PAIRED_SHARE) * needs.alpha
        self._paired = Level(samples.looks, PAIRED_SHARE * needs.alpha / needs.pairs)
        self._upper = Level(samples.looks, UPPER_SHARE * separate / needs.uppers)
        self._lower = Level(samples.looks, (1 - UPPER_SHARE) * separate / needs.k)
        self._tested: dict[int, _Tested] = {}
        self._used: set[int] = set()

    def forget_unused(self) -> None:
        self._tested = {anchor: self._tested[anchor] for anchor in self._used}
        self._used = set()

    def means(self) -> tuple[Floats, Floats]:
        samples = self.samples
        if not self._crn:
            return samples.estimates, samples.errors
        base = int(np.where(samples.n == samples.n.max(), samples.estimates, -np.inf).argmax())
        values = samples.sample(base)
        sizes, places = np.unique(np.maximum(samples.n, 1), return_inverse=True)
        early = samples.direction * np.array([quantile_of(values[:n], samples.p) for n in sizes.tolist()])
        return samples.estimates + (samples.estimates[base] - early[places]), samples.errors

    def over(self, anchor: int, doubted: Ints | None = None) -> Lead:
        samples = self.samples
        k = len(samples.n)
        upper = samples.for_comparing(self._upper, np.arange(k), UPPER)
        lower = samples.for_comparing(self._lower, np.array([anchor]), LOWER)
        theirs = samples.bounds(self._upper, np.arange(k), UPPER)
        own = samples.bounds(self._lower, np.array([anchor]), LOWER).item()
        separate = samples.direction * (theirs - own)
        bound = np.minimum(separate, self._by_sign_tests(anchor, theirs, own, separate))
        bound = without_rounding_error(bound, np.abs(theirs) + abs(own))
        apart = samples.estimates - samples.estimates[anchor]
        means, _ = self.means()
        paired_mean = means - means[anchor]
        look = np.minimum(samples.look, samples.look[anchor])
        n = np.minimum(samples.n, samples.n[anchor])
        first_look = max(upper.first_look, lower.first_look)
        paired = rank_width(self._paired, look, n, bound - paired_mean, first_look)
        never = np.zeros(k, bool)
        return Lead(anchor, apart, upper, lower, paired_mean, paired, never, never, bound)

    def _by_sign_tests(self, anchor: int, theirs: Floats, own: float, separate: Floats) -> Floats:
        """`theirs` are the bounds on the systems' better side, and `own` is that on the anchor's worse side."""
        samples = self.samples
        tested = self._tested.setdefault(anchor, _Tested(len(samples.n)))
        self._used.add(anchor)
        common = np.minimum(samples.n, samples.n[anchor])
        chances = self._paired.by_look[np.minimum(samples.look, samples.look[anchor])]
        is_stale = (tested.n != samples.n) | (tested.anchor_n != samples.n[anchor])
        could_pass = common * np.log(0.5) <= np.log(chances)
        is_of_use = np.isfinite(separate) & (separate > 0)
        is_of_use[anchor] = False
        tested.bound[is_stale] = np.inf
        anchor_values = samples.sample(anchor)
        for system in np.flatnonzero(is_stale & could_pass & is_of_use).tolist():
            values = samples.sample(system)[: common[system]]
            beside = anchor_values[: common[system]]
            if samples.direction > 0:
                tested.bound[system] = most_above(values, beside, theirs[system], own, chances[system])
            else:
                tested.bound[system] = most_above(beside, values, own, theirs[system], chances[system])
        tested.n = samples.n.copy()
        tested.anchor_n[:] = samples.n[anchor]
        return tested.bound
