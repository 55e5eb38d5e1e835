"""Metrics that give another value when a replication is run again, as a model's own run time does.

The key of such a finding holds the metrics' names. So a later call on the run folder can leave those metrics out of
its checks, and can tell whether its own answer rests on them.
"""

import json
from collections.abc import Collection, Iterable

from workers.messages import BARE

MOST_NAMED = 5
_KEY = "unsteady "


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
    return {_KEY + json.dumps(sorted(differing)): warning}


def does_not_repeat(fact: str) -> str:
    return (
        f"The model does not repeat: {fact}. Take all randomness from rng or seed, and keep nothing between "
        "replications. Until then the result cannot be reproduced, common random numbers do not work, and the "
        "guarantee holds only if the replications are still independent."
    )


def unsteady_in(keys: Iterable[str]) -> set[str]:
    return {metric for key in keys if key.startswith(_KEY) for metric in json.loads(key.removeprefix(_KEY))}


def bears_on(metrics: Collection[str | None], key: str) -> bool:
    """False for a finding that is only about other metrics."""
    unsteady = unsteady_in([key])
    return not unsteady or not unsteady.isdisjoint(metrics)


def of_metrics(metrics: list[str]) -> str:
    """To follow the word "value". A model that returns one number has no name for it."""
    return "" if metrics in ([], [BARE]) else f" of {_listed(metrics)}"


def _listed(metrics: list[str]) -> str:
    more = f" and {len(metrics) - MOST_NAMED:,} more" if len(metrics) > MOST_NAMED else ""
    return ", ".join(map(repr, sorted(metrics)[:MOST_NAMED])) + more
