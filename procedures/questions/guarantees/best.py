"""`Best`'s guarantee: the leaders, how far any rival can be ahead of them, and when that is little enough to stop.

docs/methods/best.md has the proof for one leader, and docs/methods/constraints.md for several and for limits.
"""

from dataclasses import dataclass

import numpy as np

from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.limits import Limit, on_metrics
from procedures.questions.anytime.rounds import AnytimeMachine
from procedures.statistics.leads import Lead, Needs
from procedures.stats.tally import Bools, Floats, Ints

LIMITS_SHARE = 0.5  # of alpha, when there are limits


@dataclass(frozen=True)
class Shortlist:
    """Some systems, best first, and how far each of their rivals can be ahead of them."""

    chosen: Ints
    leads: list[Lead]  # over each chosen system
    rivals: Bools  # the other systems that are not out on a limit

    @property
    def bounds(self) -> Floats:
        """How far each system can be ahead of any chosen one."""
        return np.max([lead.bound for lead in self.leads], axis=0)

    @property
    def margin(self) -> float:
        return float(self.bounds[self.rivals].max(initial=0))

    def is_within(self, delta: float) -> bool:
        """The rule for stopping, once the chosen are shown to meet the limits."""
        return not self.unsettled(delta).any()

    def unsettled(self, delta: float) -> Bools:
        return np.any([self.unsettled_over(lead, delta) for lead in self.leads], axis=0)

    def unsettled_over(self, lead: Lead, delta: float) -> Bools:
        """The rivals that are not yet shown to be at most delta ahead of one chosen system."""
        return self.rivals & ((lead.bound > delta) | lead.is_waiting)


class BestBounds:
    """All the bounds that the proof needs, with alpha shared among them."""

    def __init__(self, machine: AnytimeMachine, limits: dict[str, Limit], alpha: float, m: int) -> None:
        problem = machine.problem
        alpha_for_limits = LIMITS_SHARE * alpha if on_metrics(limits) else 0
        self.m = m
        self.feasibility = Feasibility(limits, machine.follow, problem, alpha_for_limits, answers=m)
        k = self.feasibility.allowed_count
        others = k - 1 if on_metrics(limits) else k - m  # that each of the best m must be paired with
        needs = Needs(alpha - alpha_for_limits, k, uppers=m, pairs=m * max(others, 1), crn=problem.crn)
        self.leads = machine.follow_leads(problem.metric, 0, 1, needs)

    def update(self, systems: Ints) -> None:
        """These have reached a new look."""
        self.feasibility.update(systems)
        self.leads.forget_unused()

    @property
    def possible(self) -> Bools:
        """The systems that may yet be chosen."""
        return self.feasibility.meets | ~self.feasibility.out

    @property
    def is_infeasible(self) -> bool:
        return bool(self.possible.sum() < self.m)

    def shortlist(self, chosen: Ints) -> Shortlist:
        """The bounds hold for any choice. It is an answer only if all of it is shown to meet the limits."""
        rivals = ~self.feasibility.out
        rivals[chosen] = False
        return Shortlist(chosen, [self.leads.over(anchor) for anchor in chosen.tolist()], rivals)
