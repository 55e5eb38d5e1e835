"""Curves whose values a test knows beforehand, and their figures by a literal, point by point version."""

import numpy as np
import pytest
from scipy import stats

from simselect import Curve

POINTS = 6
AT = [0, 0.5, 1, 2, 4, 8]


def walk(level, replication):
    """Systems share some of their noise. Every fifth replication or so has a gap."""
    shared = np.random.default_rng(replication).normal(size=POINTS)
    own = np.random.default_rng([replication, int(10 * level)]).exponential(1 + level, POINTS)
    values = (shared + own).cumsum()
    if (replication + int(level)) % 5 == 0:
        values[replication % POINTS] = np.nan
    return values


def walking(level, replication, rng):
    return {"cost": level + rng.normal(), "walk": Curve(walk(level, replication), at=AT)}


def walks(level, count):
    return np.array([walk(level, replication) for replication in range(count)])


def figures(values, base=None, paired=False, level=0.95):
    """Of one point, from each replication's value there."""
    seen = values[~np.isnan(values)]
    interval = stats.ttest_1samp(seen, 0).confidence_interval(level)
    found = {"n": len(seen), "mean": seen.mean(), "low": interval.low, "high": interval.high}
    found |= zip(("p5", "median", "p95"), np.percentile(seen, [5, 50, 95], method="inverted_cdf"))
    if base is None:
        return found | dict.fromkeys(("difference", "difference_low", "difference_high"))
    if paired:
        both = np.array([pair for pair in zip(values, base) if not np.isnan(pair).any()])
        seen, others = both.T
        interval = stats.ttest_rel(seen, others).confidence_interval(level)
    else:
        others = base[~np.isnan(base)]
        interval = stats.ttest_ind(seen, others, equal_var=False).confidence_interval(level)
    difference = seen.mean() - others.mean()
    return found | {
        "difference": difference,
        "difference_low": interval.low,
        "difference_high": interval.high,
    }


def points_of(result, system, metric="walk"):
    return [point for point in result.curves if (point.system, point.metric) == (system, metric)]


def assert_figures(points, rows, base=None, **how):
    assert len(points) == rows.shape[1]
    for place, point in enumerate(points):
        expected = figures(rows[:, place], None if base is None else base[:, place], **how)
        assert {field: point[field] for field in expected} == pytest.approx(expected)
