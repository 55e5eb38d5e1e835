"""`Cheapest`'s rule for sampling the systems at one cost, and its hints about dearer ones."""

import numpy as np

from procedures.core.machine import Glimpse, Outlook
from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.rounds import AnytimeMachine
from procedures.questions.guarantees.cheapest import CostLadder
from procedures.stats.tally import Ints

LEAST_AHEAD = 32  # dearer systems that workers may start on
MOST_AHEAD = 4096
LIKELY_END = 0.8  # the chance that the search stops at a system that seems sure to meet the limits


def next_round(machine: AnytimeMachine, feasibility: Feasibility, undecided: Ints) -> Ints:
    meets_by, out_by = feasibility.looks_to_settle(undecided)
    machine.planned[undecided] = np.minimum(np.minimum(meets_by, out_by), meets_by.min())
    machine.aim(machine.planned)
    # One that meets the limits ends the search, so those likely to go first.
    hopeful = meets_by <= out_by
    return undecided[hopeful] if hopeful.any() else undecided


def outlook(
    machine: AnytimeMachine, feasibility: Feasibility, ladder: CostLadder, glimpse: Glimpse
) -> Outlook:
    """Dearer systems get their first stage, and more where what is in hand shows that they are close calls."""
    level = ladder.level()
    here = machine.next_steps(level[machine.alive[level]])
    dearer = ladder.order[ladder.passed + len(level) :]
    ahead = dearer[: np.clip(ladder.passed, LEAST_AHEAD, MOST_AHEAD)]
    first_stage = float(machine.looks.sizes[0])
    sizes = np.full(len(ahead), first_stage)
    chances_to_meet = np.zeros(len(ahead))
    for place, system in enumerate(ahead[:LEAST_AHEAD].tolist()):
        if feasibility.sides and (rows := glimpse(system)) is not None and len(rows) > 2:
            sizes[place], chances_to_meet[place] = feasibility.guess(rows)
    sizes = sizes.clip(min=first_stage)
    nearness = LEAST_AHEAD / (LEAST_AHEAD + np.arange(len(ahead)))
    chances_to_reach = np.append(1, np.cumprod(1 - LIKELY_END * chances_to_meet))[:-1] * nearness
    return Outlook(
        np.append(here.systems, ahead),
        np.append(here.likely, sizes * chances_to_reach),
        np.append(here.most, sizes),
    )
