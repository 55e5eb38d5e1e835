"""`Pareto`'s guarantee: the bounds that show a chosen set to stand for all.

docs/methods/constraints.md has the proof.
"""

from dataclasses import dataclass, replace

import numpy as np

from procedures.statistics.leads import Lead
from procedures.stats.tally import Bools, Floats, Ints


@dataclass(frozen=True)
class FrontBounds:
    """Arrays are indexed by chosen system, other system and metric. Amounts are in units of each metric's delta."""

    chosen: Ints
    ahead: Floats  # how far the other system can be ahead of the chosen one
    waiting: Bools  # whether that bound is not to be believed yet
    may_match: Bools  # whether the chosen system is no worse on any parameter
    may_beat: Bools  # whether the other system is no worse on any parameter

    @staticmethod
    def of(chosen: Ints, leads: list[list[Lead]], deltas: Floats, parameters: Floats) -> "FrontBounds":
        """`leads` are over each chosen system, on each metric. Larger `parameters` are better."""
        ahead = np.transpose([[lead.bound for lead in row] for row in leads], (0, 2, 1)) / deltas
        waiting = np.transpose([[lead.is_waiting for lead in row] for row in leads], (0, 2, 1))
        itself = chosen[:, None] == np.arange(len(parameters))
        ahead[itself] = 0
        waiting[itself] = False
        advantages = parameters[None] - parameters[chosen, None]
        may_match = np.asarray((advantages <= 0).all(axis=2))
        may_beat = (advantages >= 0).all(axis=2) & ~itself
        return FrontBounds(chosen, ahead, waiting, may_match, may_beat)

    def excusing(self, out: Bools) -> "FrontBounds":
        """Nothing is promised about a system that is out on a limit, so it counts as matched, and can beat none."""
        excused = out.copy()
        excused[self.chosen] = False
        return replace(
            self,
            ahead=np.where(excused[:, None], 0, self.ahead),
            waiting=self.waiting & ~excused[:, None],
            may_match=self.may_match | excused,
            may_beat=self.may_beat & ~excused,
        )

    def too_high(self, target: float) -> Bools:
        return (self.ahead > target) | self.waiting

    def shown_matches(self, target: float) -> Bools:
        """By chosen and other system: whether the first is shown to match the second."""
        return self.may_match & ~self.too_high(target).any(axis=2)

    def unmatched(self, target: float) -> Bools:
        """The systems that no chosen one is yet shown to match."""
        return ~np.asarray(self.shown_matches(target).any(axis=0))

    def possible_defeats(self, target: float) -> Bools:
        """By chosen and other system: whether the second may beat the first on every metric."""
        return self.may_beat & self.too_high(target).all(axis=2)

    def keeps_both_promises(self) -> bool:
        """The rule for stopping."""
        return not self.unmatched(1).any() and not self.possible_defeats(1).any()

    def needed(self, parameters: Floats) -> Ints:
        """The places in `chosen` that are left when each is dropped that a cheaper one is shown to match.

        One is dropped only if the rest still match every system, so both promises are kept.
        """
        matches = self.shown_matches(1)
        matched_times = matches.sum(axis=0)
        own = parameters[self.chosen]
        is_kept = np.ones(len(self.chosen), bool)
        for place in reversed(range(len(self.chosen))):  # The dearest go first.
            is_cheaper = (own > own[place]).any(axis=1)
            is_matched = (is_kept & is_cheaper & matches[:, self.chosen[place]]).any()
            if is_matched and (matched_times[matches[place]] > 1).all():
                is_kept[place] = False
                matched_times -= matches[place]
        return np.flatnonzero(is_kept)

    @property
    def matched_within(self) -> Floats:
        """By chosen and other system."""
        return np.where(self.may_match, self.ahead.max(axis=2), np.inf)

    @property
    def slack(self) -> float:
        """Both promises hold with this many times each delta."""
        beaten_by = np.where(self.may_beat, self.ahead.min(axis=2), 0)
        return max(self.matched_within.min(axis=0).max(), beaten_by.max())

    @property
    def matches(self) -> Ints:
        """For each system, a chosen one that stands for it."""
        return self.chosen[self.matched_within.argmin(axis=0)]
