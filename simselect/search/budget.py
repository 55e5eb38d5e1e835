"""How a search shares its replications and its time between exploring and confirming."""

import math

from procedures.core.procedure import Procedure
from workers.errors import InputError

EXPLORING_SHARE = 0.6  # of max_replications or max_seconds
EXPLORING_SHARE_WITH_LIMITS = 0.4  # The nearer a design is to a limit, the longer it takes to confirm.
SMALL_BUDGET = (
    1000  # replications. They could confirm little, so this much of any budget has a share of its own.
)
SMALL_SHARE = 0.95
LEAST_EXPLORED = 30  # replications
LEAST_STAGES = 2  # of n0, that each finalist must be able to have
FIRST_FINALISTS = (
    3  # that need only one stage: the favourites of two searches, and the best design that was tried
)


def exploring_share(procedure: Procedure) -> float:
    return EXPLORING_SHARE_WITH_LIMITS if procedure.requirements.side_metrics else EXPLORING_SHARE


def exploring_budget(
    procedure: Procedure, explore: int | None, max_replications: int | None, initial: int = 0
) -> float:
    """There are so many `initial` designs, which are finalists beside those that exploring finds."""
    if explore is not None and explore < LEAST_EXPLORED:
        raise InputError(
            f"explore = {explore}, but a search needs {LEAST_EXPLORED} replications at least. Raise it."
        )
    if max_replications is None:
        return explore or math.inf
    asked = procedure.requirements
    is_plain = not asked.side_metrics  # It has one objective, and no limit on a metric.
    stages = 1 if is_plain else LEAST_STAGES
    confirming = asked.n0 * (stages * (asked.answers + 1) + initial)
    if max_replications < LEAST_EXPLORED + confirming:
        raise InputError(
            f"max_replications = {max_replications:,}, but a search needs {LEAST_EXPLORED + confirming:,} at least, to "
            "explore and then to confirm. Raise it."
        )
    small = min(max_replications, SMALL_BUDGET) if is_plain else 0
    by_default = SMALL_SHARE * small + exploring_share(procedure) * (max_replications - small)
    return min(explore or max(by_default, LEAST_EXPLORED), max_replications - confirming)


def most_finalists(procedure: Procedure, replications_left: float) -> int:
    stages = replications_left / procedure.requirements.n0
    return int(min(max(stages / LEAST_STAGES, min(stages, FIRST_FINALISTS)), 10**6))
