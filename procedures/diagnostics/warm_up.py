"""Whether steady-state runs of bounded length still drift after their warm-up.

In one long run that bias fades. With many runs it is in each, and more of them only narrow the intervals around it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import scipy

from procedures.core.finding import Finding, lone
from procedures.core.wording import listing
from procedures.stats.tally import Floats

FALSE_ALARM_CHANCE = 0.001  # for all the systems and metrics together
LEAST_BIAS = 0.5  # standard errors of a system's mean: less would hardly move an interval


def short_warm_up(
    samples: Mapping[str, Mapping[int, Floats]], batches_per_run: int, names: Sequence[str]
) -> Iterator[Finding]:
    """`samples` has each system's batch means, for each metric that the answer rests on."""
    tests = sum(map(len, samples.values()))
    drifting = [
        (metric, system)
        for metric, by_system in samples.items()
        for system, batches in by_system.items()
        if _drifts(batches, batches_per_run, FALSE_ALARM_CHANCE / tests)
    ]
    if not drifting:
        return
    metrics = list(dict.fromkeys(metric for metric, _ in drifting))
    systems = list(dict.fromkeys(names[system] for _, system in drifting))
    of_metrics = f" of {listing(metrics)}" if any(metrics) else ""
    message = (
        f"The warm-up is too short: in the runs of {listing(systems)}, the first batch{of_metrics} differs steadily "
        "from the last. Every run then has that bias, so the guarantee may not hold. Raise warmup."
    )
    yield Finding("short_warm_up", message, systems, lone(metrics))


def _drifts(batches: Floats, batches_per_run: int, chance: float) -> bool:
    """A sign test: in steady state, a run's first batch is as likely as its last to be the higher."""
    runs = batches[: len(batches) - len(batches) % batches_per_run].reshape(-1, batches_per_run)
    runs = runs[np.isfinite(runs).all(axis=1)]
    rises = int((runs[:, -1] > runs[:, 0]).sum())
    falls = int((runs[:, -1] < runs[:, 0]).sum())
    if 2 * scipy.special.bdtr(min(rises, falls), rises + falls, 0.5) > chance:
        return False
    bias = abs(np.mean(runs[:, -1] - runs[:, 0])) / batches_per_run  # if only the first batch is off
    error = runs.mean(axis=1).std(ddof=1) / math.sqrt(len(runs))
    return bool(bias > LEAST_BIAS * error)
