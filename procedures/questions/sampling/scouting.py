"""`Cheapest`'s search for a leader among the dearer systems, while it goes up the costs from the bottom.

It is a bisection on cost. One scout at a time is followed until it meets the limits, or looks hopeless.
"""

import numpy as np

from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.rounds import NO_SYSTEMS, AnytimeMachine
from procedures.questions.guarantees.cheapest import CostLadder
from procedures.questions.sampling.trend import Trend
from procedures.statistics.mean import statistic_of
from procedures.stats.tally import Ints

FIRST_STAGES_BEFORE = 6  # of n0 replications, that the climb has to itself: a short run needs no scout
# The replications for scouting, for each that the climb has had.
SHARE_WITHOUT_LEADER = 3.0
SHARE_WITH_DELTA = 1.0  # Then a cheaper leader ends the run sooner.
SHARE_TO_THE_END = 0.04  # Then it matters only if the run is stopped.
SHARE_AMONG_FINALISTS = 8.0
FIRST_AIM = 0.75  # of the way up the costs, while there is no leader. With one, the aim is half way.
BAND = 0.1  # the share of the candidates, those nearest in cost to the aim, from which a scout is picked
MOST_GUESSED = 3000  # systems, whose room is guessed from their parameters
USUAL_ROOM = 5  # tolerances, beyond which more counts for less in that guess
FIRST_JUDGED_LOOK = 7  # Under CRN, bad luck in fewer replications would make every scout look hopeless.
LONGEST_STRIDE = 3  # looks


class Scouting:
    def __init__(
        self, machine: AnytimeMachine, feasibility: Feasibility, ladder: CostLadder, has_delta: bool
    ) -> None:
        self.scout: int | None = None
        self.shunned = np.zeros(machine.problem.k, bool)  # The model has failed on these.
        self._machine = machine
        self._feasibility = feasibility
        self._ladder = ladder
        self._has_delta = has_delta
        self._trend = Trend(machine.problem.parameters, np.flatnonzero(~feasibility.out))
        self._given_up = np.zeros(machine.problem.k, bool)
        self._too_cheap = -np.inf  # the cost of the latest scout that was given up
        self._credit = 0.0  # replications
        self._climbed = 0

    def round_with(self, climbing: Ints) -> Ints:
        """The next round: the scout if it has credit, and the `climbing` systems unless it has more yet."""
        machine = self._machine
        if not len(climbing) or machine.problem.supply is not None or not self._feasibility.sides:
            return climbing
        self._review()
        scouts = self._send_on() if self._credit > 0 else NO_SYSTEMS
        climbed = int(machine.owing(self._earning_credit(climbing)).sum())
        if len(scouts) and self._credit > 0:
            return scouts
        self._climbed += climbed
        if self._climbed > FIRST_STAGES_BEFORE * machine.looks.sizes[0] or machine.problem.is_shortlist:
            self._credit = min(self._credit, 0) + self._share() * climbed
        return np.concatenate([climbing, scouts])

    def _earning_credit(self, climbing: Ints) -> Ints:
        """Under a limit on a percentile even the easiest scout takes hundreds of replications. So none is sent while
        the climb is at a system that seems to meet the limits."""
        problem = self._machine.problem
        kinds = {statistic_of(problem, side.metric).kind for side in self._feasibility.sides}
        if "quantile" not in kinds or problem.is_shortlist:
            return climbing
        return climbing[(self._feasibility.room(climbing) < 0) | (self._machine.look[climbing] < 0)]

    def _share(self) -> float:
        if self._machine.problem.is_shortlist:
            return SHARE_AMONG_FINALISTS
        if self._ladder.leader is None:
            return SHARE_WITHOUT_LEADER
        return SHARE_WITH_DELTA if self._has_delta else SHARE_TO_THE_END

    def _review(self) -> None:
        """Let the scout go if it has been settled, overtaken, or looks hopeless or too close a call for now."""
        scout = self.scout
        if scout is None:
            return
        machine = self._machine
        if self.shunned[scout] or scout not in self._ladder.above_level():
            self.scout = None
            return
        meets_by, out_by = self._feasibility.looks_to_settle(np.array([scout]))
        is_hopeless = meets_by > out_by or machine.looks.sizes[meets_by] > self._patience()
        if self._feasibility.out[scout] or (is_hopeless and machine.look[scout] >= FIRST_JUDGED_LOOK):
            self._given_up[scout] = True
            self._too_cheap = self._ladder.costs[scout]
            self.scout = None

    def _patience(self) -> float:
        """The most replications that a scout may need."""
        return max(float(self._machine.tally.n.sum()), self._machine.looks.sizes[2 * FIRST_JUDGED_LOOK])

    def _send_on(self) -> Ints:
        machine = self._machine
        if self.scout is None:
            self.scout = self._pick()
        if self.scout is None:
            return NO_SYSTEMS
        scout = np.array([self.scout])
        look = int(machine.look[self.scout])
        if look >= 0:
            meets_by, _ = self._feasibility.looks_to_settle(scout)
            affordable = int(machine.looks.last_within(machine.tally.n[scout] + int(self._credit)).item())
            look = max(min(look + LONGEST_STRIDE, affordable, meets_by.item()) - 1, look)
        machine.planned[scout] = 0
        machine.promised[scout] = look + 1
        self._credit -= machine.looks.sizes[look + 1] - machine.tally.n[self.scout]
        return scout

    def _pick(self) -> int | None:
        """Of the systems at about the cost that is aimed for, the likeliest to meet the limits."""
        ladder = self._ladder
        open_ones = ladder.above_level()
        open_ones = open_ones[~self._feasibility.out[open_ones] & ~self.shunned[open_ones]]
        candidates = open_ones[~self._given_up[open_ones] & (ladder.costs[open_ones] >= self._too_cheap)]
        if not len(candidates):  # Start again, with the patience that there is by now.
            self._given_up[:] = False
            self._too_cheap = -np.inf
            candidates = open_ones
        if not len(candidates):
            return None
        costs = ladder.costs[candidates]
        aim = costs[0] + (FIRST_AIM if ladder.leader is None else 0.5) * (costs[-1] - costs[0])
        distances = np.abs(costs - aim)
        band = candidates[distances <= np.quantile(distances, BAND, method="lower")]
        band = band[:: -(-len(band) // MOST_GUESSED)]
        seen = np.flatnonzero(self._machine.look >= 0)
        room = np.arcsinh(self._feasibility.room(seen).clip(-1e6, 1e6) / USUAL_ROOM)
        guesses = self._trend.guess(seen, room, np.sqrt(self._machine.tally.n[seen]), band)
        return int(band[guesses.argmax()])
