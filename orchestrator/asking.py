"""What a pipeline that runs the replications itself is asked for. With no scheduler, this looks ahead for it."""

import itertools

import numpy as np

from orchestrator.contest import Contest
from orchestrator.phase import Plan
from orchestrator.scheduling.guessing import MOST_STAGES
from procedures.stats.tally import Floats, Ints

Span = tuple[int, int, int]  # a system, its first replication, and one past its last

LEAST_LIKELY = 0.01  # replications: a system that could need more gets some, once the others can need no more
HALVINGS = 60  # of the range in which a share is sought


def wanted(contest: Contest, at_least: int) -> list[Span]:
    """What the open stage lacks; and then what will most likely be needed next, up to `at_least` replications in all.

    First come the stages that a copy of the machine foresees, and then what the machine's outlook makes likely.
    """
    needed = list(contest.missing())
    if contest.done or _size(needed) >= at_least:
        return needed
    plan = contest.plan()
    stops = np.zeros(contest.problem.k, np.int64)  # how far each system is asked to go
    stops[plan.systems] = plan.need
    for stage in itertools.islice(contest.foresee(), MOST_STAGES):
        further = np.zeros(len(stops))
        further[stage.systems] = np.maximum(stage.stops - stops[stage.systems], 0)
        stops = _extended(contest, stops, further, further, at_least)
        if _size(_spans(contest, stops)) >= at_least:
            return _spans(contest, stops)
    return _spans(contest, _extended(contest, stops, *_outlook_past(stops, plan), at_least))


def _outlook_past(stops: Ints, plan: Plan) -> tuple[Floats, Floats]:
    """How many more replications each system is likely to need, and how many it could."""
    likely = np.zeros(len(stops))
    likely[plan.systems] = np.maximum(plan.likely, LEAST_LIKELY)
    most = np.zeros(len(stops))
    most[plan.systems] = np.maximum(plan.need + plan.most - stops[plan.systems], 0)
    return likely, np.floor(most)


def _extended(contest: Contest, stops: Ints, weights: Floats, most: Floats, at_least: int) -> Ints:
    """The stops, moved on by `most` at most, until `at_least` replications below them have not been told."""
    # What has been told ahead of its turn takes up no room, so it may take several steps.
    while (lacking := at_least - _size(_spans(contest, stops))) > 0 and most.any():
        step = _shared_out(lacking, weights, most)
        stops = stops + step
        most = most - step
    return stops


def _shared_out(count: int, weights: Floats, most: Floats) -> Ints:
    """Whole numbers in proportion to the weights, each within its `most`, that add up to `count` if they can."""
    if most.sum() <= count:
        return most.astype(np.int64)
    low = 0.0
    high = count / weights[most > 0].min()
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        if np.minimum(middle * weights, most).sum() <= count:
            low = middle
        else:
            high = middle
    exact = np.minimum(low * weights, most)
    shares = exact.astype(np.int64)
    largest_remainders = np.argsort(shares - exact, kind="stable")
    has_room = largest_remainders[(shares < most)[largest_remainders]]
    shares[has_room[: count - shares.sum()]] += 1
    return shares


def _spans(contest: Contest, stops: Ints) -> list[Span]:
    """What has not been told, below the stops."""
    ordering = contest.intake.ordering
    systems = np.flatnonzero(stops > ordering.have).tolist()
    return [(system, *gap) for system in systems for gap in ordering.missing(system, stops.item(system))]


def _size(spans: list[Span]) -> int:
    return sum(stop - start for _, start, stop in spans)
