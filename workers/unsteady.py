"""Metrics that give another value when a replication is run again, as a model's own run time does.

The kind of such a finding holds the metrics' names. So a later call on the run folder can leave those metrics out of
its checks, and can tell whether its own answer rests on them.
"""

import json
from collections.abc import Collection, Mapping

from workers.messages import BARE

MOST_NAMED = 5
_KIND = "unsteady "


def unsteady_finding(differing: list[str], same: list[str], is_decisive: bool) -> dict[str, str]:
    """`is_decisive` says that the procedure's decisions rest on one of those that differ."""
    if differing == [BARE]:
        return {}
    others = f", but {_listed(same)} {'repeats' if len(same) == 1 else 'repeat'}" if same else ""
    fact = f"one replication, run twice, gave different values of {_listed(differing)}{others}"
    if is_decisive or not same:
        warning = does_not_repeat(fact)
    else:
        warning = (
            f"Not every metric can be reproduced: {fact}. That is to be expected of a run time. For any other metric, "
            "take all randomness from rng or seed, and keep nothing between replications."
        )
    return {_KIND + json.dumps(sorted(differing)): warning}


def does_not_repeat(fact: str) -> str:
    return (
        f"The model does not repeat: {fact}. Take all randomness from rng or seed, and keep nothing between "
        "replications. Until then the result cannot be reproduced, common random numbers do not work, and the "
        "guarantee holds only if the replications are still independent."
    )


def unsteady_in(findings: Mapping[str, str]) -> set[str]:
    return {metric for kind in findings for metric in _metrics_of(kind)}


def bearing_on(metrics: Collection[str | None], findings: Mapping[str, str]) -> dict[str, str]:
    """The findings, but for those that are only about other metrics."""
    others = {kind for kind in findings if _metrics_of(kind) and _metrics_of(kind).isdisjoint(metrics)}
    return {kind: warning for kind, warning in findings.items() if kind not in others}


def of_metrics(metrics: list[str]) -> str:
    """To follow the word "value". A model that returns one number has no name for it."""
    return "" if metrics in ([], [BARE]) else f" of {_listed(metrics)}"


def _metrics_of(kind: str) -> set[str]:
    return set(json.loads(kind.removeprefix(_KIND))) if kind.startswith(_KIND) else set()


def _listed(metrics: list[str]) -> str:
    more = f" and {len(metrics) - MOST_NAMED:,} more" if len(metrics) > MOST_NAMED else ""
    return ", ".join(map(repr, sorted(metrics)[:MOST_NAMED])) + more
