"""`Pareto`'s rule for choosing a front, and for which of its bounds to bring down."""

import numpy as np

from procedures.questions.anytime.rounds import AnytimeMachine
from procedures.questions.guarantees.pareto import FrontBounds
from procedures.questions.sampling.planning import STRIDE, plan
from procedures.statistics.leads import Lead
from procedures.statistics.widths import ANY_WIDTH
from procedures.stats.tally import Bools, Floats, Ints

LEAST_GAIN = 0.5  # deltas, that a system must seem to gain over a cheaper one to be chosen too
NEGLIGIBLE_GAIN = 0.1  # deltas. A system that seems to gain more is not left out on a few replications.


def worth_choosing(parameters: Floats, means: Floats, least_gain: float) -> Ints:
    """The front, cheapest first, without those that gain too little for what they cost. Means are in deltas."""
    front = undominated(np.column_stack([parameters, means]))
    kept: list[int] = []
    for system in front.tolist():
        saved = parameters[kept] - parameters[system]
        is_cheaper = (saved >= 0).all(axis=1) & (saved > 0).any(axis=1)
        is_as_good = (means[system] - means[kept] <= least_gain).all(axis=1)
        if not (is_cheaper & is_as_good).any():
            kept.append(system)
    return np.array(kept)


def seem_matched(parameters: Floats, means: Floats, chosen: Ints) -> Bools:
    """The systems that seem to gain too little over a chosen one that is no dearer. Means are in deltas."""
    is_matched = np.zeros(len(means), bool)
    for system in chosen.tolist():
        is_no_cheaper = (parameters <= parameters[system]).all(axis=1)
        is_matched |= is_no_cheaper & (means - means[system] <= LEAST_GAIN).all(axis=1)
    return is_matched


def undominated(points: Floats) -> Ints:
    """The rows that no other is at least as large as in every column; of equal rows, the first."""
    left = np.lexsort(-points.T[::-1])
    front = []
    while len(left):
        front.append(left[0])
        left = left[(points[left] > points[left[0]]).any(axis=1)]
    return np.array(front)


class FrontSampling:
    """The rule, as things stand after one round. `means` and `errors` are by system and metric."""

    def __init__(
        self, front: FrontBounds, leads: list[list[Lead]], means: Floats, errors: Floats, deltas: Floats
    ) -> None:
        self._front = front
        self._leads = leads
        self._errors = errors
        self._deltas = deltas
        self._gaps = (means[None] - means[front.chosen, None]) / deltas  # what the bounds tend to
        self.open_bounds = self._to_tighten(1)

    def next_round(self, machine: AnytimeMachine) -> Ints:
        target = max(1, min(STRIDE * self._front.slack, ANY_WIDTH))
        machine.aim(self._looks_for(machine.look, self.open_bounds, 1))
        if target > 1:
            machine.planned = self._looks_for(machine.look, self._to_tighten(target), target)
        else:
            machine.planned = machine.destination.copy()
        wanted = machine.pad_round(machine.planned > machine.look, self._front.matched_within.min(axis=0))
        if not wanted.any():
            in_doubt = np.asarray(self.open_bounds.any(axis=(0, 2)))
            in_doubt[self._front.chosen] |= self.open_bounds.any(axis=(1, 2))
            wanted = machine.least_sampled(in_doubt)
        return np.flatnonzero(wanted)

    def _to_tighten(self, target: float) -> Bools:
        return self._to_show_a_match(target) | self._to_rule_out_a_defeat(target)

    def _to_show_a_match(self, target: float) -> Bools:
        """For each unmatched system, its bounds over the chosen system that is likeliest to match it."""
        front = self._front
        likeliest = np.where(front.may_match, self._gaps.max(axis=2), np.inf).argmin(axis=0)
        pairs = (np.arange(len(front.chosen))[:, None] == likeliest) & front.unmatched(target)
        return front.too_high(target) & pairs[:, :, None]

    def _to_rule_out_a_defeat(self, target: float) -> Bools:
        """For each possible defeat, the bound on the metric on which it is least likely."""
        weakest = self._gaps.argmin(axis=2)[:, :, None] == np.arange(len(self._deltas))
        return weakest & self._front.possible_defeats(target)[:, :, None]

    def _looks_for(self, look: Ints, bounds: Bools, target: float) -> Ints:
        planned = look.copy()
        for place, metric in np.argwhere(bounds.any(axis=1)).tolist():
            lead = self._leads[place][metric]
            rivals = np.flatnonzero(bounds[place, :, metric])
            own, theirs = plan(lead, rivals, target * self._deltas[metric], self._errors[lead.anchor, metric])
            planned[lead.anchor] = max(planned[lead.anchor], own)
            planned[rivals] = np.maximum(planned[rivals], theirs)
        return planned
