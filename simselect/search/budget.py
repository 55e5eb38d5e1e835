"""How a search shares its replications and its time between exploring and confirming."""

import math

from procedures.core.procedure import Procedure
from procedures.questions.anytime.limits import on_metrics
from workers.errors import InputError

EXPLORING_SHARE = 0.6  # of max_replications or max_seconds
EXPLORING_SHARE_WITH_LIMITS = 0.4  # The nearer a design is to a limit, the longer it takes to confirm.
# A front is long, and takes more finding than confirming. These were set on `benchmarks/search/fronts.py`.
FRONT_SHARE = 0.8
FRONT_SHARE_WITH_LIMITS = 0.5
LEAST_EXPLORED = 30  # replications
LEAST_STAGES = 2  # of n0, that each finalist must be able to have


def exploring_share(procedure: Procedure) -> float:
    if not procedure.requirements.has_leader:
        return FRONT_SHARE_WITH_LIMITS if on_metrics(vars(procedure)["subject_to"]) else FRONT_SHARE
    return EXPLORING_SHARE_WITH_LIMITS if procedure.requirements.side_metrics else EXPLORING_SHARE


def exploring_budget(procedure: Procedure, explore: int | None, max_replications: int | None) -> float:
    if explore is not None and explore < LEAST_EXPLORED:
        raise InputError(
            f"explore = {explore}, but a search needs {LEAST_EXPLORED} replications at least. Raise it."
        )
    if max_replications is None:
        return explore or math.inf
    asked = procedure.requirements
    confirming = LEAST_STAGES * asked.n0 * (asked.answers + 1)
    if max_replications < LEAST_EXPLORED + confirming:
        raise InputError(
            f"max_replications = {max_replications:,}, but a search needs {LEAST_EXPLORED + confirming:,} at least, to "
            "explore and then to confirm. Raise it."
        )
    by_default = max(exploring_share(procedure) * max_replications, LEAST_EXPLORED)
    return min(explore or by_default, max_replications - confirming)


def confirming_in_time(procedure: Procedure, explored_in_time: float) -> float:
    """The replications that confirming can count on, if the time for exploring holds so many.

    Only a front is held to this. Its finalists are many, and it has no answer until each has had a first stage.
    """
    if procedure.requirements.has_leader:
        return math.inf
    share = exploring_share(procedure)
    return explored_in_time * (1 - share) / share / LEAST_STAGES


def most_finalists(procedure: Procedure, replications_left: float) -> int:
    asked = procedure.requirements
    stages = LEAST_STAGES if asked.has_leader else 1  # A front needs many finalists.
    return int(min(replications_left / (stages * asked.n0), 10**6))
