"""A quantile across replications. docs/methods/statistics.md has the proofs, which need no normal output."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, cast

import numpy as np

from procedures.core.fields import Settings
from procedures.statistics.at_looks import LOWER, UPPER, Followed
from procedures.statistics.leads import Needs
from procedures.statistics.mean import with_bases
from procedures.statistics.named import NamedStatistic, checked_name
from procedures.statistics.quantile_leads import PAIRED_SHARE, QuantileLeads
from procedures.statistics.quantile_samples import QuantileAtLooks, quantile_is_near_zero
from procedures.statistics.statistic import NO_DIFFERENCE, Change, Ends, Figure, IntervalTerms, Samples
from procedures.stats.intervals import UNKNOWN, are_the_same
from procedures.stats.order_statistics import bound_of, least_size, quantile_of, without_rounding_error
from procedures.stats.sign_test import most_above
from procedures.stats.tally import Floats

FURTHEST = 1e-6  # from 0 and 1. A bound further out would take more replications than a run can hold.
# Once so many values lie in its tail, a quantile whose bounds still lie on both sides of a gap is given up. By
# then a 95th percentile has been told from a step in the distribution that is as near as 0.949 or 0.951.
HOPELESS_TAIL = 50_000
HOPELESS_CHANCE = 1e-4  # of those bounds


@dataclass(frozen=True)
class Quantile(NamedStatistic):
    """A percentile of a metric across replications, for `statistics`. Its guarantee holds for any distribution.

    It is the least x for which P(X <= x) >= p, whichever the goal is.

    Args:
        metric: The metric's name; "value" for a model that returns a bare number.
        p: Between 0 and 1: 0.95 for the 95th percentile, and 0.5 for the median.

    Example:
        def day(stock, rng):
            return {"cost": stock + 5 * max(rng.poisson(40) - stock, 0)}

        statistics = {"bad_day": simselect.Quantile("cost", 0.95)}
        question = simselect.Compare(baseline="stock=40", replications=400)
        print(simselect.select(day, simselect.grid(stock=[40, 50]), question, statistics=statistics, workers=0))
    """

    metric: str
    p: float

    kind = "quantile"

    def __post_init__(self) -> None:
        checked_name("Quantile", "metric", self.metric)
        p: object = self.p
        is_number = isinstance(p, Real | Decimal) and not isinstance(p, bool)
        if not is_number or not FURTHEST <= float(self.p) <= 1 - FURTHEST:
            raise Settings.misuse_error(
                f"Quantile's p = {p!r:.100}, but it must be between 0 and 1, and at least {FURTHEST:g} from both: "
                "0.95 is the 95th percentile."
            )
        object.__setattr__(self, "p", float(self.p))

    def stored(self) -> dict[str, Any]:
        return {"quantile": self.p, "of": self.metric}

    @property
    def percent(self) -> str:
        """As "95" or "97.5"."""
        return f"{100 * self.p:.10g}"

    def words(self) -> str:
        if self.p == 0.5:
            return f"the median of {self.metric!r}"
        percent = self.percent
        is_regular = "." in percent or percent[-2:-1] == "1"
        suffix = "th" if is_regular else {"1": "st", "2": "nd", "3": "rd"}.get(percent[-1], "th")
        return f"the {percent}{suffix} percentile of {self.metric!r}"

    def at_looks(self, followed: Followed) -> QuantileAtLooks:
        return QuantileAtLooks(followed, self.p)

    def leads(self, followed: Followed, needs: Needs) -> QuantileLeads:
        return QuantileLeads(self.at_looks(followed), needs)

    def sample_of(self, columns: Mapping[str, Floats]) -> Floats:
        return columns[self.metric]

    def value(self, sample: Floats) -> float:
        values = _counted(sample)
        return quantile_of(values, self.p) if len(values) else math.nan

    def estimates(
        self, samples: Samples, terms: IntervalTerms
    ) -> tuple[dict[int, Figure], dict[int, Change]]:
        samples = cast(Mapping[int, Floats], samples)
        figures = {}
        for i, sample in samples.items():
            values = _counted(sample)
            ends = self._ends(values, terms.alpha_of_a_figure / 2)
            figures[i] = Figure(len(values), self.value(values), UNKNOWN, ends)
        changes = {
            i: self._change(samples[i], samples[base], terms)
            for i, base in with_bases(samples, terms).items()
        }
        return figures, changes

    def _ends(self, values: Floats, chance: float) -> Ends:
        """Each is wrong with this chance at most."""
        return bound_of(values, self.p, LOWER, chance), bound_of(values, self.p, UPPER, chance)

    def _change(self, own: Floats, base: Floats, terms: IntervalTerms) -> Change:
        is_paired = terms.paired and not np.isnan(own).any() and not np.isnan(base).any()
        common = min(len(own), len(base)) if is_paired else None
        own = _counted(own[:common])
        base = _counted(base[:common])
        if not len(own) or not len(base):
            return NO_DIFFERENCE
        chance = terms.chance_of_a_separate_end
        # The sign test takes a share of the level, so it waits for a sample that keeps its bounds without that share.
        is_tested = is_paired and len(own) >= self._least_size((1 - PAIRED_SHARE) * chance)
        if is_tested:
            chance *= 1 - PAIRED_SHARE
        own_low, own_high = self._ends(own, chance)
        base_low, base_high = self._ends(base, chance)
        low = own_low - base_high
        high = own_high - base_low
        if is_tested:
            chance_of_a_test = PAIRED_SHARE * terms.alpha_of_a_change / 2
            low = -most_above(base, own, base_high, own_low, chance_of_a_test)
            high = most_above(own, base, own_high, base_low, chance_of_a_test)
        is_unchanged = is_paired and len(own) > 1 and are_the_same(own, base)
        return Change(self.value(own) - self.value(base), UNKNOWN, is_unchanged, (low, high))

    def _least_size(self, chance: float) -> int:
        return max(least_size(self.p, side, chance) for side in (LOWER, UPPER))

    def replications_wanted(self, sample: Floats, terms: IntervalTerms) -> float:
        chance = terms.alpha_of_a_figure / 2
        if terms.difference_count:
            chance = min(chance, terms.chance_of_a_separate_end)
        return self._least_size(chance)

    def why_unbounded(self, wanted: float) -> str:
        return f"That is {self.words()}, whose bounds take at least {wanted:,.0f} replications of a system."

    def why_hopeless(self, sample: Floats, amount: float) -> str | None:
        if len(sample) * min(self.p, 1 - self.p) < HOPELESS_TAIL:
            return None
        low, high = self._ends(sample, HOPELESS_CHANCE)
        between = np.unique(sample[(low <= sample) & (sample <= high)])
        gaps = without_rounding_error(np.diff(between), abs(low) + abs(high))
        if gaps.max(initial=0) <= max(amount, (high - low) / 2):
            return None
        below, above = between[gaps.argmax() :][:2]
        return (
            f"That is {self.words()}, which is either about {below:.6g} or about {above:.6g}: no value lies between "
            f"them, and almost exactly {self.percent}% lie at or below the first. Take a slightly different "
            "percentile, or a delta, tolerance or precision that is as wide as that gap."
        )

    def is_near_zero(self, sample: Floats) -> bool:
        return quantile_is_near_zero(sample, self.p)


def _counted(sample: Floats) -> Floats:
    """An infinite value has a rank like any other, so only the missing ones are left out."""
    return sample[~np.isnan(sample)]
