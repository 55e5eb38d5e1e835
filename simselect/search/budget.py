"""How a search shares its replications and its time between exploring and confirming."""

import math

from procedures.core.procedure import Procedure
from workers.errors import InputError

EXPLORING_SHARE = 0.6  # of max_replications or max_seconds
EXPLORING_SHARE_WITH_LIMITS = 0.4  # The nearer a design is to a limit, the longer it takes to confirm.
LEAST_EXPLORED = 30  # replications
LEAST_STAGES = 2  # of n0, that each finalist must be able to have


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
    confirming = LEAST_STAGES * asked.n0 * (asked.answers + 1) + asked.n0 * initial
    if max_replications < LEAST_EXPLORED + confirming:
        raise InputError(
            f"max_replications = {max_replications:,}, but a search needs {LEAST_EXPLORED + confirming:,} at least, to "
            "explore and then to confirm. Raise it."
        )
    by_default = max(exploring_share(procedure) * max_replications, LEAST_EXPLORED)
    return min(explore or by_default, max_replications - confirming)


def most_finalists(procedure: Procedure, replications_left: float) -> int:
    return int(min(replications_left / (LEAST_STAGES * procedure.requirements.n0), 10**6))
