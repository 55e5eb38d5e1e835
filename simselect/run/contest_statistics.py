"""Each system's value of a contest's percentiles and ratios."""

import numpy as np

from orchestrator.contest import Contest
from procedures.stats.tally import Floats
from simselect.records.statistic_rows import sample_by_system
from workers.messages import Columns


def values_of_statistics(contest: Contest, kept: Columns | None) -> dict[str, Floats]:
    """By name, from the observations that it has `kept`. A system that has no value gets NaN."""
    statistics = contest.problem.statistics
    if not statistics or kept is None:
        return {}
    n = contest.machine.tally.n
    by_system = {
        metric: dict(enumerate(np.split(values, n.cumsum()[:-1]))) for metric, values in kept.items()
    }
    counts = dict(enumerate(n.tolist()))
    return {
        name: np.array(
            [statistic.value(sample) for sample in sample_by_system(statistic, by_system, counts).values()]
        )
        for name, statistic in statistics.items()
    }
