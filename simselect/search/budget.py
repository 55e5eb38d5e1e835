"""How a search shares its replications and its time between exploring and confirming."""

import math

from procedures.core.procedure import Procedure
from procedures.questions.anytime.limits import on_metrics
from workers.errors import InputError

EXPLORING_SHARE = 0.6  # of max_replications or max_seconds
EXPLORING_SHARE_WITH_LIMITS = 0.4  # The nearer a design is to a limit, the longer it takes to confirm.
# So few replications could confirm little, so this much of any budget has a share of its own.
SMALL_BUDGET = 1000
SMALL_SHARE = 0.95
# A front is long, and takes more finding than confirming. These were set on `benchmarks/search/fronts.py`.
FRONT_SHARE = 0.8
FRONT_SHARE_WITH_LIMITS = 0.5
LEAST_EXPLORED = 30  # replications
LEAST_STAGES = 2  # of n0, that each finalist must be able to have
PLAIN_STAGES = 4  # the same without limits, where one more neighbour adds little, and widens the margin
FIRST_FINALISTS = 3  # that need only one stage: two favourites, and the best design that was tried


def exploring_share(procedure: Procedure) -> float:
    if not procedure.requirements.has_leader:
        return FRONT_SHARE_WITH_LIMITS if on_metrics(vars(procedure)["subject_to"]) else FRONT_SHARE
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
    stages = min(replications_left / asked.n0, 10**6)
    if not asked.has_leader:  # A front needs many finalists.
        return int(stages)
    stages_each = LEAST_STAGES if asked.side_metrics else PLAIN_STAGES
    return int(max(stages / stages_each, min(stages, FIRST_FINALISTS)))
