"""Bounds on how far one system's ratio is ahead of another's. The paired one is approximate: see
docs/methods/statistics.md."""

from dataclasses import dataclass

import numpy as np

from procedures.statistics.mean_leads import MeanLeads, Pairs
from procedures.statistics.ratio_samples import RatioAtLooks
from procedures.statistics.widths import StudentWidth, Width
from procedures.stats.fieller import STEADY_SHARE
from procedures.stats.tally import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class LinearisedWidth(StudentWidth):
    """A t bound on differences of pseudo-values. It waits until both denominators are known well."""

    variation: Floats  # the larger of the two denominators'

    def _width(self, look: Ints, n: Ints) -> Floats:
        is_steady = self.level.reach(look, n) * np.sqrt(self.variation) < STEADY_SHARE
        return np.where(is_steady, super()._width(look, n), np.inf)


class RatioLeads(MeanLeads):
    samples: RatioAtLooks

    def _paired_width(self, pairs: Pairs, larger_variance: Floats) -> Width:
        student = super()._paired_width(pairs, larger_variance)
        variation = self.samples.variation
        return LinearisedWidth(**vars(student), variation=np.maximum(variation, variation[pairs.anchor]))
