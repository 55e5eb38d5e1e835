"""`Cheapest`'s rule for sampling the systems at one cost, and its hints about dearer ones."""

import numpy as np

from procedures.core.machine import Outlook
from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.rounds import AnytimeMachine
from procedures.questions.guarantees.cheapest import CostLadder
from procedures.stats.tally import Floats, Ints

LEAST_AHEAD = 32  # dearer systems that workers may start on
MOST_AHEAD = 4096
BELIEVED_SHARE = 0.2  # of the replications that would settle a system


def next_round(machine: AnytimeMachine, feasibility: Feasibility, undecided: Ints) -> Ints:
    meets_by, out_by = feasibility.looks_to_settle(undecided)
    machine.planned[undecided] = np.minimum(np.minimum(meets_by, out_by), meets_by.min())
    machine.aim(machine.planned)
    # One that meets the limits ends the search, so those likely to go first.
    hopeful = meets_by <= out_by
    return undecided[hopeful] if hopeful.any() else undecided


def outlook(machine: AnytimeMachine, ladder: CostLadder) -> Outlook:
    """Dearer systems get their first stage, the nearest in cost first."""
    level = ladder.level()
    here = machine.next_steps(level[machine.alive[level]])
    dearer = ladder.above_level()
    dearer = dearer[machine.look[dearer] < 0]
    dearer = dearer[~np.isin(dearer, here.systems)]
    ahead = dearer[: np.clip(ladder.passed, LEAST_AHEAD, MOST_AHEAD)]
    first_stage = np.full(len(ahead), float(machine.looks.sizes[0]))
    nearness = LEAST_AHEAD / (LEAST_AHEAD + np.arange(len(ahead)))
    return Outlook(
        np.append(here.systems, ahead),
        np.append(here.likely, first_stage * nearness),
        np.append(here.most, first_stage),
    )


def likely_left(machine: AnytimeMachine, feasibility: Feasibility, ladder: CostLadder, delta: float) -> float:
    """The replications that would settle every system that is cheaper than the likely answer, less delta.

    A system that has not been looked at is taken to need as many as those of about its cost that have.
    """
    systems = np.concatenate([ladder.level(), ladder.above_level()])
    is_seen = machine.look[systems] >= 0
    if not is_seen.any() or not feasibility.sides:
        return float(machine.looks.sizes[0] * len(ladder.level()))
    seen = systems[is_seen]
    n = machine.tally.n[seen]
    meets_by, out_by = feasibility.looks_to_settle(seen)
    totals = np.where(
        feasibility.out[seen], n, np.maximum(machine.looks.sizes[np.minimum(meets_by, out_by)], n)
    )
    costs = ladder.costs[systems]
    # A mean from a first few replications says too little to end the search on.
    is_likely = (meets_by <= out_by) & (n >= BELIEVED_SHARE * totals)
    end = costs[is_seen][is_likely].min(initial=np.inf)
    needs = np.interp(costs, *_by_cost(costs[is_seen], totals))
    needs[is_seen] = totals - n
    return float(needs[costs <= max(end - delta, ladder.floor)].sum())


def _by_cost(costs: Floats, totals: Ints) -> tuple[Floats, Floats]:
    levels, places = np.unique(costs, return_inverse=True)
    return levels, np.bincount(places, totals) / np.bincount(places)
