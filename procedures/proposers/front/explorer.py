"""The proposer of `Pareto`. Its numbers were set on `benchmarks/search/front_problems.py`."""

import math

import numpy as np

from procedures.core.lattice import Lattice
from procedures.core.proposer import Proposer, Round
from procedures.proposers.front.belief import FrontBelief, TrialMeans
from procedures.proposers.front.climbs import Climbs
from procedures.proposers.front.jumps import Jumps, scattered
from procedures.proposers.front.so_far import FrontSoFar
from procedures.proposers.front.trade_off import TradeOff, spread_along
from procedures.stats.tally import Floats, Ints

TRIALS = 48  # in a round. There are twice as many if each has one replication.
LEAST_TRIALS = 8  # in a round, on a small budget
BLOCK_TRIALS = 8  # that share their random streams
LEAST_COUNT = 2  # replications in a trial, so that it shows its noise
SLIGHT_NOISE = 0.5  # deltas or tolerances, as a standard deviation, up to which a trial has one replication
COUNT_GROWTH = 1.25  # in a round after which the front is still in doubt
MOST_COUNT = 2000
FIRST_ROUNDS = 3  # that are spread over the whole space
PLANNED_ROUNDS = 25  # over which a budget is spread
MOST_ROUNDS = 150
MOST_KEPT = 600  # trials. Those furthest from the front are dropped, so that the surfaces close in on it.
AGAIN = 0.1  # the share of a round's trials that repeat the most doubtful designs on the front
ODD_AGAIN = 0.15  # the share that repeat designs with unusual output, on a wholly rough front
JUMPS = (0.1, 0.85)  # the share of the other trials that jump: on a smooth front, and on a rough one
SPARE_JUMPS = 3  # for each ray, to replace designs that are not allowed or not new
AT_ENDS = 0.1  # the share of the rays that try to lengthen the front
PATIENCE = 8  # full rounds in which the front must not have grown by delta, to which each axis adds one
ENOUGH_DOUBT = 0.5  # deltas or tolerances, as the standard error of a usual design on the front
USUAL_FINALISTS = 20  # among which confirming is taken to share as many replications as exploring has
LEAST_FINALISTS = 2
MOST_FINALISTS = 100
SPACING = 0.25  # deltas, that a finalist must gain on some objective over each earlier one
RAYS = 2000  # on which the finalists' hypervolume is measured


class FrontExplorer(Proposer):
    """Pushes a front outwards along random rays, and names finalists that are spread along it.

    Each trial takes a ray, starts from the design that reaches furthest on it, and climbs a possible surface. The
    worse the surfaces fit, the more of the trials jump instead. It is settled, and ends, when the front is clear and
    the designs of some rounds ago still match it to within delta.

    Trials get longer while their noise hides whether the front has grown. While the noise is slight, a trial has one
    replication and a new design. A few designs on the front are still repeated, so noise that shows late is found.
    """

    most_trials = MOST_ROUNDS * TRIALS * LEAST_COUNT

    def __init__(self, lattice: Lattice, trade_off: TradeOff, seed: int) -> None:
        self.lattice = lattice
        self._trade_off = trade_off
        self._rng = np.random.default_rng([seed, len(lattice.axes)])
        self._known = lattice.some_allowed(seed)
        self._trials: list[TrialMeans] = []
        self._seen: set[tuple[int, ...]] = set()  # the designs that were proposed or told
        self._blocks = 0  # so far. They are numbered in the order in which they were told.
        self._own_blocks: list[int] = []  # for each trial that was not recalled, the first block of its round
        self._front: FrontSoFar | None = None
        self._is_stale = False  # whether there are trials that the front has not seen
        self._has_seen_repeats = False  # whether any trial has been able to show noise
        self._is_settled = False
        self._count = float(LEAST_COUNT)
        self._proposed = 0  # rounds
        self._budget = math.inf

    @property
    def is_settled(self) -> bool:
        return self._is_settled

    @property
    def is_out_of_rounds(self) -> bool:
        """Whether it has proposed the most rounds that it may, and has not settled."""
        return self._proposed >= MOST_ROUNDS and not self._is_settled

    @property
    def _is_quiet(self) -> bool:
        """Whether the noise is known to be slight."""
        return self._front is not None and self._has_seen_repeats and self._front.noise <= SLIGHT_NOISE

    def favourite(self, sign: float) -> None:
        """No one design on a front is better than the others."""

    def recall(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self._seen.update(map(tuple, designs.tolist()))
        for block in np.unique(blocks).tolist():
            is_in = blocks == block
            self._trials.append(TrialMeans.of_block(self._blocks, designs[is_in], output[is_in]))
            self._blocks += 1
            self._is_stale = True

    def tell(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self._own_blocks += [self._blocks] * len(designs)
        self.recall(designs, blocks, output)
        if self._is_stale:
            self._judge_progress(self._refit())

    def _refit(self) -> FrontSoFar:
        trials = TrialMeans.joined(self._trials).with_repeats()
        self._has_seen_repeats |= bool(trials.shows_noise.any())
        earlier = None if self._front is None else self._front.belief
        belief = FrontBelief(self.lattice, trials, self._trade_off.columns, earlier, self._rng)
        confirming = 2 * self._trade_off.n0 + self._budget / USUAL_FINALISTS
        front = self._front = FrontSoFar(self.lattice, self._trade_off, belief, confirming)
        ranks = front.ranks()[belief.owners]
        self._trials = [trials.at(ranks <= np.sort(ranks)[:MOST_KEPT][-1])]
        self._is_stale = False
        return front

    def _judge_progress(self, front: FrontSoFar) -> None:
        """The round that was under way when it settled does not unsettle it, as no more could follow."""
        patience = (PATIENCE + len(self.lattice.axes)) * TRIALS
        if self._is_settled or len(self._own_blocks) <= patience:
            return
        if np.median(front.doubts[front.members]) > ENOUGH_DOUBT:
            self._count = min(COUNT_GROWTH * self._count, MOST_COUNT)
            return
        is_old = front.belief.first_blocks < self._own_blocks[-patience]
        self._is_settled = front.lead_over(is_old) <= 1

    def propose(self, budget: float, left: float) -> Round | None:
        self._budget = budget
        if self._is_settled or self._proposed >= MOST_ROUNDS:
            return None
        each_round = budget / PLANNED_ROUNDS
        count = 1 if self._is_quiet else int(max(min(self._count, each_round / TRIALS), LEAST_COUNT))
        most = TRIALS * LEAST_COUNT if self._is_quiet else TRIALS
        trials = int(min(most, max(each_round / count, LEAST_TRIALS), left / count))
        if trials < LEAST_TRIALS / 2:
            return None
        self._proposed += 1
        designs = self._designs(trials)
        self._seen.update(map(tuple, designs.tolist()))
        blocks = np.arange(len(designs)) % max(round(len(designs) / BLOCK_TRIALS), 1)
        return Round(designs, blocks, count) if len(designs) else None

    def _designs(self, count: int) -> Ints:
        front = self._front
        if front is None or self._proposed <= FIRST_ROUNDS:
            again = self._known[:0]
            onward = self._anywhere(count)
        else:
            rays = front.frame.rays(self._rng, count, AT_ENDS)
            again = self._allowed(np.concatenate([self._to_repeat(front, rays), self._oddest(front, count)]))
            onward = self._allowed(self._onward(front, rays[len(again) :]))
        candidates = np.concatenate([onward, self._anywhere(count)])
        if self._is_quiet:
            candidates = self._unseen(candidates)
            self._is_settled = not len(candidates)  # Every design within reach has been tried.
        return np.concatenate([again, candidates])[:count]

    def _to_repeat(self, front: FrontSoFar, rays: Floats) -> Ints:
        """The most doubtful designs that lead on a ray. One that was repeated with no noise is left alone."""
        leading = np.unique(front.best_on(rays))
        leading = leading[(front.doubts[leading] > 0) | (front.belief.counts[leading] == 1)]
        order = np.argsort(-front.doubts[leading], kind="stable")
        return front.belief.designs[leading[order[: round(AGAIN * len(rays))]]]

    def _oddest(self, front: FrontSoFar, trials: int) -> Ints:
        """On a cliff's edge, replications fall on either side. The mean may then fill a gap that no single one does."""
        eligible = front.eligible[front.doubts[front.eligible] > 0]
        if not len(eligible):
            return self._known[:0]
        oddities = front.isolation(eligible) / np.sqrt(front.belief.counts[eligible])
        order = np.argsort(-oddities, kind="stable")
        return front.belief.designs[
            eligible[order[: round(ODD_AGAIN * front.roughness * front.breadth * trials)]]
        ]

    def _onward(self, front: FrontSoFar, rays: Floats) -> Ints:
        """The ends of the climbs, and then those of more jumps than the round has room for."""
        jumps = int(np.interp(front.roughness * front.breadth, (0, 1), JUMPS) * len(rays))
        climbed = Climbs(self.lattice, front, rays[jumps:], self._rng).ends()
        jumped = Jumps(self.lattice, front, np.tile(rays, (SPARE_JUMPS, 1)), self._rng).ends()
        return np.concatenate([climbed, jumped])

    def _unseen(self, designs: Ints) -> Ints:
        distinct = dict.fromkeys(map(tuple, designs.tolist()))
        unseen = [design for design in distinct if design not in self._seen]
        return np.array(unseen, np.int64).reshape(-1, len(self.lattice.axes))

    def _anywhere(self, count: int) -> Ints:
        """If `where` allows few of the designs that are drawn, those that were found at the start fill up."""
        drawn = scattered(self.lattice, self._rng, count)
        return self._allowed(np.concatenate([drawn, self._rng.permutation(self._known)[:count]]))[:count]

    def _allowed(self, designs: Ints) -> Ints:
        return designs[self.lattice.allowed(designs)]

    def conclude(self, most: int) -> Ints:
        """The finalist that adds most to the front is first."""
        front = self._refit() if self._is_stale else self._front
        if front is None:
            return self._allowed(self._known)[:LEAST_FINALISTS]
        designs = front.belief.designs
        finalists = designs[self._spread(front, max(most, LEAST_FINALISTS))]
        if len(finalists) >= LEAST_FINALISTS:
            return finalists
        nearest = designs[np.lexsort([front.ranks(), front.shortfalls])]
        spare = self._allowed(np.concatenate([finalists, nearest, self._known]))
        _, firsts = np.unique(spare, axis=0, return_index=True)
        return spare[np.sort(firsts)[:LEAST_FINALISTS]]

    def _spread(self, front: FrontSoFar, most: int) -> Ints:
        """A design near a limit takes the replications of several finalists, so then there are fewer."""
        places = min(most, MOST_FINALISTS)
        replications_each = most * self._trade_off.n0 / places
        prices = np.maximum(front.replications_to_confirm() / replications_each, 1)
        among = np.flatnonzero(self.lattice.allowed(front.belief.designs) & (prices <= places))
        rays = front.frame.rays(self._rng, RAYS)
        return among[spread_along(front.frame, front.merits[among], rays, prices[among], places, SPACING)]
