"""Makes a result's rows: each system's estimate and difference on each metric, with intervals."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from procedures.classic.standard import STANDARD
from procedures.statistics.mean import MEAN, with_bases
from procedures.statistics.statistic import (
    NO_DIFFERENCE,
    Change,
    Figure,
    IntervalTerms,
    Samples,
    Statistic,
    ends_of,
)
from procedures.stats.intervals import Mean, Reach, clopper_pearson, differences, present
from procedures.stats.spread import Spread, spreads
from procedures.stats.tally import Floats
from simselect.records.rows import Estimate
from workers.messages import VALUE

MOST_ESTIMATED = 200  # systems, unless the estimates are the answer
NO_SPREAD = Spread()


@dataclass(frozen=True)
class Estimator(IntervalTerms):
    """Gives a statistic's figures the systems' names, and puts a procedure's own intervals in their place."""

    known_base: Mapping[str, float] = field(default_factory=dict)  # by metric, a known value or standard

    def of(self, metric: str, samples: Samples, statistic: Statistic = MEAN) -> Iterator[Estimate]:
        """For these systems, which include their bases."""
        figures, changes = statistic.estimates(samples, self)
        of_values, of_differences = self._spreads(metric, samples) if statistic.kind == "mean" else ({}, {})
        own = self.half_widths.get(metric)
        for i, figure in figures.items():
            base = self.bases[i]
            change = NO_DIFFERENCE
            baseline = None
            if base is not None:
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
            if metric in self.known_base:
                if self.joint and statistic.kind == "mean" and own is None and ends is None:
                    figure = _widened_if_zero_one(figure, samples[i], self.alpha_of_a_figure)
                change = _from_known(figure, self.known_base[metric])
                baseline = STANDARD
            numbers = (*_numbers(figure), *_numbers(change))
            spread = of_values.get(i, NO_SPREAD)
            apart = of_differences.get(i, NO_SPREAD)
            yield Estimate(
                self.names[i],
                metric or VALUE,
                figure.n,
                *numbers,
                baseline,
                change.is_unchanged,
                statistic.kind,
                spread.sd,
                spread.p5,
                spread.median,
                spread.p95,
                apart.p5,
                apart.p95,
                apart.share_below_zero,
                apart.share_above_zero,
            )

    def _spreads(self, metric: str, samples: Samples) -> tuple[dict[int, Spread], dict[int, Spread]]:
        """By system: that of its own values, and that of its differences from its base if they are paired."""
        values = {i: sample for i, sample in samples.items() if not isinstance(sample, Mean)}
        tallied = {
            i: Spread(sd=math.sqrt(sample.variance))
            for i, sample in samples.items()
            if isinstance(sample, Mean) and sample.n > 1 and math.isfinite(sample.variance)
        }
        is_paired = self.paired and metric not in self.known_base
        bases = with_bases(values, self) if is_paired else {}
        apart = {i: differences(values[i], values[base]) for i, base in bases.items()}
        return tallied | spreads(values), spreads(apart)


def _from_known(figure: Figure, known: float) -> Change:
    """A known value has no error, so the difference has the figure's own interval, moved."""
    ends = None if figure.ends is None else (figure.ends[0] - known, figure.ends[1] - known)
    return Change(figure.value - known, figure.reach, ends=ends)


def _widened_if_zero_one(figure: Figure, sample: Floats | Mean, alpha: float) -> Figure:
    """Without this, a rare event that has not shown would clearly differ from any known chance of it."""
    if isinstance(sample, Mean) or figure.n < 2:
        return figure
    values = sample[present(sample)]
    if not np.isin(values, (0, 1)).all():
        return figure
    low, high = ends_of(figure)
    exact_low, exact_high = clopper_pearson(int(values.sum()), len(values), alpha)
    return figure._replace(ends=(min(low, exact_low), max(high, exact_high)))


def _numbers(figure: Figure | Change) -> tuple[float | None, float | None, float | None]:
    value, low, high = (x + 0.0 if math.isfinite(x) else None for x in (figure.value, *ends_of(figure)))
    return value, low, high
