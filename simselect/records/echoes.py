"""Finds the metrics that only repeat a parameter, as when a model returns its settings beside its output."""

import math
from collections.abc import Iterable, Sequence

from procedures.core.float_noise import DRIFT_SHARE
from procedures.core.procedure import Procedure
from procedures.questions.parameters import is_number
from simselect.records.rows import Estimate, SystemResult


def echoed_metrics(
    procedure: Procedure, metric: str | None, systems: Sequence[SystemResult], estimates: Sequence[Estimate]
) -> list[str]:
    """Those that have a parameter's name, and its value in every replication of every system.

    A metric that the call names is never one of them, and nor is any if there would be nothing else to report. It
    goes by a result's own rows, so it gives the same for a result that was stored.
    """
    sampled = [system for system in systems if system.n]
    if not sampled:
        return []
    asked = procedure.requirements
    named = {metric, *asked.side_metrics, *asked.parameters, *asked.ranges, *asked.known}
    named.update(asked.reported or ())
    metrics = dict.fromkeys(row.metric for row in estimates)
    suspects = [name for name in metrics if name in sampled[0].parameters and name not in named]
    echoed = [
        name
        for name in suspects
        if all(_has_it_as_mean(system, name) for system in sampled)
        and _never_varies(name, sampled, estimates)
    ]
    return echoed if len(echoed) < len(metrics) else []


def _has_it_as_mean(system: SystemResult, name: str) -> bool:
    mean = system.metrics.get(name)
    value = system.parameters.get(name)
    if mean is None or value is None or not is_number(value):
        return False
    # The mean comes from a running sum, whose error grows with the count.
    return math.isclose(mean, value, rel_tol=max(DRIFT_SHARE, system.n * math.ulp(1)))


def _never_varies(name: str, sampled: Iterable[SystemResult], estimates: Iterable[Estimate]) -> bool:
    counts = {system.name: system.n for system in sampled}
    rows = (row for row in estimates if row.metric == name and row.system in counts)
    return all(
        row.n == counts[row.system] and _spread(row) <= DRIFT_SHARE * abs(row.mean or 0) for row in rows
    )


def _spread(row: Estimate) -> float:
    """Up to release 0.3.0 an estimate had no `sd`, and only its interval shows whether it varied."""
    if row.sd is not None:
        return row.sd
    return 0.0 if row.low is None or row.high is None else row.high - row.low
