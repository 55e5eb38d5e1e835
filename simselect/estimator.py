"""Each system's mean and difference on each metric, with intervals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from procedures.stats.intervals import Mean, differences, welch_half_width
from procedures.stats.tally import Floats
from simselect.records import Estimate
from workers.messages import VALUE

MOST_ESTIMATED = 200  # systems, unless the estimates are the answer


@dataclass(frozen=True)
class Estimator:
    names: Sequence[str]
    base: int | None  # the system that differences are from
    paired: bool
    alpha: float
    joint: bool = False  # whether each metric's intervals share alpha
    known_base: Mapping[str, float] = field(default_factory=dict)  # by metric, the mean of a known standard
    half_widths: Mapping[str, Sequence[float | None]] = field(default_factory=dict)  # a procedure's own
    intervals: Mapping[tuple[int, str], tuple[float, float]] = field(
        default_factory=dict
    )  # the same, by system

    def of(self, metric: str, samples: Mapping[int, Floats] | Mapping[int, Mean]) -> Iterator[Estimate]:
        """For these systems, which include the base. Without their values there is no pairing."""
        k = len(self.names)
        for_means, for_pairs = (
            (self.alpha / k, self.alpha / max(k - 1, 1)) if self.joint else (self.alpha,) * 2
        )
        means = {i: sample if isinstance(sample, Mean) else Mean.of(sample) for i, sample in samples.items()}
        own = self.half_widths.get(metric)
        for i, mean in means.items():
            half, difference, spread = mean.half_width(for_means), math.nan, math.nan
            if metric in self.known_base:
                difference, spread = mean.value - self.known_base[metric], half
            elif self.base not in (None, i):
                difference, spread = self._difference(samples, means, i, for_pairs)
            if own is not None and (exact := own[i]) is not None:
                half, spread = (exact, spread) if self.base is None else (half, exact)
            figures = (*_interval(mean.value, half), *_interval(difference, spread))
            estimate = Estimate(self.names[i], metric or VALUE, mean.n, *figures)
            yield self._with_own_interval(estimate, self.intervals.get((i, metric)))

    def _with_own_interval(self, estimate: Estimate, interval: tuple[float, float] | None) -> Estimate:
        if interval is None:
            return estimate
        low, high = interval
        if self.base is None:
            return replace(estimate, low=low, high=high)
        return replace(estimate, difference_low=low, difference_high=high)

    def _difference(
        self, samples: Mapping[int, Floats] | Mapping[int, Mean], means: dict[int, Mean], i: int, alpha: float
    ) -> tuple[float, float]:
        assert self.base is not None
        if not self.paired:
            return means[i].value - means[self.base].value, welch_half_width(
                means[i], means[self.base], alpha
            )
        values, base = samples[i], samples[self.base]
        if isinstance(values, Mean) or isinstance(base, Mean):
            return math.nan, math.nan
        paired = Mean.of(differences(values, base))
        return paired.value, paired.half_width(alpha)


def _interval(centre: float, half: float) -> tuple[float | None, float | None, float | None]:
    value, low, high = (x + 0.0 if math.isfinite(x) else None for x in (centre, centre - half, centre + half))
    return value, low, high
