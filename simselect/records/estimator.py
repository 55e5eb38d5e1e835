"""Makes a result's rows: each system's estimate and difference on each metric, with intervals."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from procedures.classic.standard import STANDARD
from procedures.statistics.mean import MEAN
from procedures.statistics.statistic import NO_DIFFERENCE, Change, IntervalTerms, Samples, Statistic
from procedures.stats.intervals import Reach
from simselect.records.rows import Estimate
from workers.messages import VALUE

MOST_ESTIMATED = 200  # systems, unless the estimates are the answer


@dataclass(frozen=True)
class Estimator(IntervalTerms):
    """Gives a statistic's figures the systems' names, and puts a procedure's own intervals in their place."""

    known_base: Mapping[str, float] = field(default_factory=dict)  # by metric, the mean of a known standard

    def of(self, metric: str, samples: Samples, statistic: Statistic = MEAN) -> Iterator[Estimate]:
        """For these systems, which include their bases."""
        figures, changes = statistic.estimates(samples, self)
        own = self.half_widths.get(metric)
        for i, (n, value, reach) in figures.items():
            base = self.bases[i]
            change = NO_DIFFERENCE
            baseline = None
            if metric in self.known_base:
                change = Change(value - self.known_base[metric], reach)
                baseline = STANDARD
            elif base is not None:
                change = changes.get(i, NO_DIFFERENCE)
                baseline = self.names[base]
            exact = None if own is None else own[i]
            if exact is not None and base is None:
                reach = Reach(exact, exact)
            elif exact is not None:
                change = change._replace(reach=Reach(exact, exact))
            numbers = (*_interval(value, reach), *_interval(change.value, change.reach))
            estimate = Estimate(self.names[i], metric or VALUE, n, *numbers, baseline, change.is_unchanged)
            yield _with_own_interval(estimate, self.intervals.get((i, metric)))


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
