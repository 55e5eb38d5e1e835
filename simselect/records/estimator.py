"""Each system's mean and difference on each metric, with intervals."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from procedures.classic.standard import STANDARD
from procedures.stats.intervals import (
    UNKNOWN,
    Mean,
    Reach,
    are_the_same,
    differences,
    present,
    unseen_difference,
    welch_reach,
)
from procedures.stats.skew import Skew
from procedures.stats.tally import Floats
from simselect.records import Estimate
from workers.messages import VALUE

MOST_ESTIMATED = 200  # systems, unless the estimates are the answer


Samples = Mapping[int, Floats] | Mapping[int, Mean]


class Change(NamedTuple):
    """A system's difference from its base."""

    value: float
    reach: Reach
    is_unchanged: bool = False


NO_DIFFERENCE = Change(math.nan, UNKNOWN)


@dataclass(frozen=True)
class Estimator:
    names: Sequence[str]
    bases: Sequence[int | None]  # for each system, the one that its difference is from
    paired: bool
    alpha: float
    joint: bool = False  # whether each metric's intervals share alpha
    widens: bool = False  # whether they allow for skewness, and for differences that have not shown
    known_base: Mapping[str, float] = field(default_factory=dict)  # by metric, the mean of a known standard
    half_widths: Mapping[str, Sequence[float | None]] = field(default_factory=dict)  # a procedure's own
    intervals: Mapping[tuple[int, str], tuple[float, float]] = field(
        default_factory=dict
    )  # the same, by system

    @cached_property
    def difference_count(self) -> int:
        """On each metric."""
        return len(self.bases) - self.bases.count(None)

    def of(self, metric: str, samples: Samples) -> Iterator[Estimate]:
        """For these systems, which include their bases. Without their values there is no pairing."""
        values = {i: sample for i, sample in samples.items() if not isinstance(sample, Mean)}
        tallied = {i: sample for i, sample in samples.items() if isinstance(sample, Mean)}
        means = tallied | self._means(values)
        changes = self._paired_changes(values) if self.paired else self._unpaired_changes(means)
        own = self.half_widths.get(metric)
        for i, mean in means.items():
            base = self.bases[i]
            reach = mean.reach(self._share_of_alpha(len(self.names)))
            change = NO_DIFFERENCE
            baseline = None
            if metric in self.known_base:
                change = Change(mean.value - self.known_base[metric], reach)
                baseline = STANDARD
            elif base is not None:
                change = changes.get(i, NO_DIFFERENCE)
                baseline = self.names[base]
            exact = None if own is None else own[i]
            if exact is not None and base is None:
                reach = Reach(exact, exact)
            elif exact is not None:
                change = change._replace(reach=Reach(exact, exact))
            figures = (*_interval(mean.value, reach), *_interval(change.value, change.reach))
            estimate = Estimate(
                self.names[i], metric or VALUE, mean.n, *figures, baseline, change.is_unchanged
            )
            yield _with_own_interval(estimate, self.intervals.get((i, metric)))

    def _share_of_alpha(self, intervals: int) -> float:
        return self.alpha / max(intervals, 1) if self.joint else self.alpha

    def _means(self, samples: Mapping[int, Floats]) -> dict[int, Mean]:
        means = {i: Mean.of(values) for i, values in samples.items()}
        if not self.widens:
            return means
        skew = Skew([values[present(values)] for values in samples.values()], self.paired)
        return {
            i: mean._replace(skewness=one) for (i, mean), one in zip(means.items(), skew.allowed().tolist())
        }

    def _with_bases(self, systems: Collection[int]) -> dict[int, int]:
        return {i: base for i in systems if (base := self.bases[i]) is not None and base in systems}

    def _unpaired_changes(self, means: Mapping[int, Mean]) -> dict[int, Change]:
        alpha = self._share_of_alpha(self.difference_count)
        return {
            i: Change(means[i].value - means[base].value, welch_reach(means[i], means[base], alpha))
            for i, base in self._with_bases(means).items()
        }

    def _paired_changes(self, samples: Mapping[int, Floats]) -> dict[int, Change]:
        alpha = self._share_of_alpha(self.difference_count)
        bases = self._with_bases(samples)
        means = self._means({i: differences(samples[i], samples[base]) for i, base in bases.items()})
        changes = {}
        for i, mean in means.items():
            reach = mean.reach(alpha)
            is_unchanged = mean.n > 1 and are_the_same(samples[i], samples[bases[i]])
            if is_unchanged and self.widens:
                reach = unseen_difference(samples[i][: len(samples[bases[i]])], alpha)
            changes[i] = Change(mean.value, reach, is_unchanged)
        return changes


def _with_own_interval(estimate: Estimate, interval: tuple[float, float] | None) -> Estimate:
    if interval is None:
        return estimate
    low, high = interval
    if estimate.baseline is None:
        return replace(estimate, low=low, high=high)
    return replace(estimate, difference_low=low, difference_high=high)


def _interval(centre: float, reach: Reach) -> tuple[float | None, float | None, float | None]:
    figures = centre, centre - reach.below, centre + reach.above
    value, low, high = (x + 0.0 if math.isfinite(x) else None for x in figures)
    return value, low, high
