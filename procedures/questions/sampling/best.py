"""`Best`'s rule for choosing its leaders, and for sampling them and their rivals."""

import numpy as np

from procedures.questions.anytime.rounds import AnytimeMachine
from procedures.questions.guarantees.best import BestBounds
from procedures.questions.sampling.planning import STRIDE, plan
from procedures.statistics.widths import ANY_WIDTH
from procedures.stats.tally import Bools, Ints

LIKELY_ROOM = 0.5  # tolerances inside the limits: such a mean is likelier to meet them than to be out
CHALLENGERS = 3  # rivals with the best means that always move on, to unseat a false leader early
CHALLENGE_SHARE = (
    0.1  # The rival with the r-th best mean may go as far as this share of a round's budget, over r.
)


class BestSampling:
    """The rule, as things stand after one round."""

    def __init__(self, machine: AnytimeMachine, bounds: BestBounds) -> None:
        self._machine = machine
        self._bounds = bounds
        self._feasibility = feasibility = bounds.feasibility
        self.means, self._errors = bounds.leads.means()
        seem_inside = feasibility.room(np.arange(machine.problem.k)) >= LIKELY_ROOM
        likely = feasibility.meets | (bounds.possible & seem_inside)
        self._has_enough_likely = likely.sum() >= bounds.m
        # The best of those that seem to meet the limits, which is what is sampled for.
        self.hoped = bounds.shortlist(self.best_of(likely if self._has_enough_likely else bounds.possible))

    def best_of(self, among: Bools) -> Ints:
        """By the mean less one standard error, so that a lucky few replications do not lead."""
        candidates = np.flatnonzero(among)
        order = np.argsort((self._errors - self.means)[candidates], kind="stable")
        return candidates[order[: self._bounds.m]]

    def next_round(self, delta: float) -> Ints:
        """The systems that go on, the most urgent first. It also sets how far the machine plans to take them."""
        machine = self._machine
        margin = self.hoped.margin
        machine.aim(self.looks_for(delta or min(margin / 2, ANY_WIDTH)))
        target = max(delta, min(STRIDE * margin, ANY_WIDTH))
        machine.planned = self.looks_for(target) if target > delta else machine.destination.copy()
        challengers = self._challengers(target)
        machine.planned[challengers] = np.maximum(
            machine.planned[challengers], self._looks_deserved(challengers)
        )
        wanted = machine.planned > machine.look
        wanted[challengers[:CHALLENGERS]] = True
        if not self._has_enough_likely:
            wanted |= self._bounds.possible & ~self._feasibility.meets
        if not wanted.any():
            wanted = machine.least_sampled(machine.alive)
        return self._by_mean(np.flatnonzero(machine.pad_round(wanted, self.hoped.bounds)))

    def looks_for(self, target: float) -> Ints:
        """Each system's look at which the margin would be down to the target, if the means stay as they are."""
        look = self._machine.look
        feasibility = self._feasibility
        planned = look.copy()
        for lead in self.hoped.leads:
            rivals = np.flatnonzero(self.hoped.unsettled_over(lead, target))
            out_by = feasibility.looks_to_settle(rivals)[1] if feasibility.sides else None
            planned[lead.anchor], theirs = plan(lead, rivals, target, self._errors[lead.anchor], out_by)
            planned[rivals] = np.maximum(planned[rivals], theirs)
        doubtful = self.hoped.chosen[~feasibility.meets[self.hoped.chosen]]
        if len(doubtful):
            settled_by = np.minimum(*feasibility.looks_to_settle(doubtful))
            planned[doubtful] = np.maximum(planned[doubtful], np.maximum(settled_by, look[doubtful] + 1))
        return planned

    def _challengers(self, target: float) -> Ints:
        """The unsettled rivals that may be ahead of the last leader, and have no more replications than it."""
        look = self._machine.look
        last = self.hoped.chosen[-1]
        promising = (look <= look[last]) & (self.means > self.means[last] - self._errors[last])
        return self._by_mean(np.flatnonzero(self.hoped.unsettled(target) & promising))

    def _looks_deserved(self, challengers: Ints) -> Ints:
        machine = self._machine
        sizes = CHALLENGE_SHARE * machine.budget / (1 + np.arange(len(challengers)))
        looks = np.searchsorted(machine.looks.sizes, sizes, "right") - 1
        return np.minimum(looks, machine.planned[self.hoped.chosen[-1]])

    def _by_mean(self, systems: Ints) -> Ints:
        return systems[np.argsort(-self.means[systems], kind="stable")]
