"""Where the spread of single replications is worth showing."""

from collections.abc import Iterable

from procedures.core.float_noise import NOISE_SHARE
from simselect.records import Estimate
from simselect.views.facts.differences import is_unchanged
from simselect.views.facts.subject import Subject

LEAST_REPLICATIONS = 20  # With fewer, not even one replication is expected beyond the 95th percentile.
FAR_WIDER = (
    3  # times the width of the mean's interval. For normal output that takes about 15 to 30 replications.
)


def metrics_behind(subject: Subject, names: Iterable[str]) -> list[str]:
    """A percentile gives way to its metric. A ratio of totals is left out, as no single replication has one."""
    found = []
    for name in names:
        statistic = subject.record.statistics.get(name)
        if statistic is None:
            found.append(name)
        elif statistic.kind == "quantile":
            found.append(statistic.metric)
    return list(dict.fromkeys(found))


def has_spread(row: Estimate) -> bool:
    return row.n >= LEAST_REPLICATIONS and row.p5 is not None


def has_spread_of_changes(row: Estimate, base: Estimate) -> bool:
    is_enough = min(row.n, base.n) >= LEAST_REPLICATIONS
    return is_enough and row.difference_p5 is not None and not is_unchanged(row)


def values_range_widely(row: Estimate) -> bool:
    """Whether a reader who took the mean's interval for the range of single replications would be misled."""
    return has_spread(row) and _width(row.p5, row.p95) > FAR_WIDER * _width(row.low, row.high)


def changes_range_widely(row: Estimate, base: Estimate) -> bool:
    """The same, for the differences from the baseline."""
    spread = _width(row.difference_p5, row.difference_p95)
    interval = _width(row.difference_low, row.difference_high)
    varies = spread > NOISE_SHARE * abs(row.mean or 0)
    return has_spread_of_changes(row, base) and varies and spread > FAR_WIDER * interval


def _width(low: float | None, high: float | None) -> float:
    return 0.0 if low is None or high is None else high - low
