"""Makes a result's rows: each system's estimate and difference on each metric, with intervals."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from procedures.classic.standard import STANDARD
from procedures.statistics.mean import MEAN
from procedures.statistics.statistic import (
    NO_DIFFERENCE,
    Change,
    Figure,
    IntervalTerms,
    Samples,
    Statistic,
    ends_of,
)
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
        for i, figure in figures.items():
            base = self.bases[i]
            change = NO_DIFFERENCE
            baseline = None
            if metric in self.known_base:
                change = Change(figure.value - self.known_base[metric], figure.reach)
                baseline = STANDARD
            elif base is not None:
                change = changes.get(i, NO_DIFFERENCE)
                baseline = self.names[base]
            exact = None if own is None else own[i]
            if exact is not None and base is None:
                figure = figure._replace(reach=Reach(exact, exact))
            elif exact is not None:
                change = change._replace(reach=Reach(exact, exact))
            if (ends := self.intervals.get((i, metric))) is not None and baseline is None:
                figure = figure._replace(ends=ends)
            elif ends is not None:
                change = change._replace(ends=ends)
            numbers = (*_numbers(figure), *_numbers(change))
            yield Estimate(
                self.names[i],
                metric or VALUE,
                figure.n,
                *numbers,
                baseline,
                change.is_unchanged,
                statistic.kind,
            )


def _numbers(figure: Figure | Change) -> tuple[float | None, float | None, float | None]:
    value, low, high = (x + 0.0 if math.isfinite(x) else None for x in (figure.value, *ends_of(figure)))
    return value, low, high
