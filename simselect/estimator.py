"""Each system's mean and difference on each metric, with intervals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from procedures.classic.standard import STANDARD
from procedures.stats.intervals import Mean, differences, welch_half_width
from procedures.stats.tally import Floats
from simselect.records import Estimate
from workers.messages import VALUE

MOST_ESTIMATED = 200  # systems, unless the estimates are the answer


Samples = Mapping[int, Floats] | Mapping[int, Mean]


@dataclass(frozen=True)
class Estimator:
    names: Sequence[str]
    bases: Sequence[int | None]  # for each system, the one that its difference is from
    paired: bool
    alpha: float
    joint: bool = False  # whether each metric's intervals share alpha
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
        for_means = self._share_of_alpha(len(self.names))
        means = {i: sample if isinstance(sample, Mean) else Mean.of(sample) for i, sample in samples.items()}
        own = self.half_widths.get(metric)
        for i, mean in means.items():
            base = self.bases[i]
            half = mean.half_width(for_means)
            difference = spread = math.nan
            baseline = None
            if metric in self.known_base:
                difference = mean.value - self.known_base[metric]
                spread = half
                baseline = STANDARD
            elif base is not None:
                difference, spread = self._difference(samples, means, i, base)
                baseline = self.names[base]
            exact = None if own is None else own[i]
            if exact is not None and base is None:
                half = exact
            elif exact is not None:
                spread = exact
            figures = (*_interval(mean.value, half), *_interval(difference, spread))
            estimate = Estimate(self.names[i], metric or VALUE, mean.n, *figures, baseline)
            yield _with_own_interval(estimate, self.intervals.get((i, metric)))

    def _share_of_alpha(self, intervals: int) -> float:
        return self.alpha / intervals if self.joint else self.alpha

    def _difference(self, samples: Samples, means: dict[int, Mean], i: int, base: int) -> tuple[float, float]:
        alpha = self._share_of_alpha(self.difference_count)
        if not self.paired:
            return means[i].value - means[base].value, welch_half_width(means[i], means[base], alpha)
        values = samples[i]
        base_values = samples[base]
        if isinstance(values, Mean) or isinstance(base_values, Mean):
            return math.nan, math.nan
        paired = Mean.of(differences(values, base_values))
        return paired.value, paired.half_width(alpha)


def _with_own_interval(estimate: Estimate, interval: tuple[float, float] | None) -> Estimate:
    if interval is None:
        return estimate
    low, high = interval
    if estimate.baseline is None:
        return replace(estimate, low=low, high=high)
    return replace(estimate, difference_low=low, difference_high=high)


def _interval(centre: float, half: float) -> tuple[float | None, float | None, float | None]:
    value, low, high = (x + 0.0 if math.isfinite(x) else None for x in (centre, centre - half, centre + half))
    return value, low, high
