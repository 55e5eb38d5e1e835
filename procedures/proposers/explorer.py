"""The explorer: a state machine that proposes rounds of trials, and is told their output.

A trial is a few replications of one design. A block of trials shares its random streams, and no other block has
those streams, so the search cannot fit itself to a few seeds.
"""

import math

import numpy as np

from procedures.core.lattice import Lattice
from procedures.core.percentage import absolute
from procedures.core.proposer import Round
from procedures.proposers.aim import Aim
from procedures.proposers.belief import Belief, moves
from procedures.proposers.box import CLOSING_IN, KEEPING_WIDE, Box
from procedures.proposers.responses import Summary, rare_squares
from procedures.stats.tally import Floats, Ints

LEAST_TRIALS = 24  # in a round, to which each axis adds one
LEAST_SPREAD_TRIALS = 8  # in a round, when a small budget is spread over enough rounds to close in
LEAST_LAST_TRIALS = 4  # in the round that ends the budget
LEAST_LAST_SHARE = 0.1  # of the round before. A smaller round would move the box, and teach nothing.
BLOCK_TRIALS = 7  # More would waste replications on the same few streams, and would seldom meet a rare event.
BLOCK_TRIALS_WITH_LIMITS = 3  # A mean's level takes more streams than its differences do.
MOST_MISFIT = 2.5  # Beyond this, a smaller box helps, and more replications do not.
FIRST_ROUNDS = 3  # that are spread over the whole space
LEAST_COUNT = 3  # replications in a trial, so that its median tells a cliff from a rare loss
MOST_COUNT = 2000
COUNT_GROWTH = 1.2  # in a round after one that gained little
STEEP_COUNT_GROWTH = 1.12  # on steep ground, where closing in gains more
LITTLE_GAIN = 0.85  # The expected shortfall is still this share of what it was two rounds before.
MOST_ROUNDS = 150
LEAST_ROUNDS = 14  # to which each axis adds one
# Each round draws two sets of surfaces from the Gaussian process. The first estimates how far the favourite is from the
# optimum, for the stopping rule. The second has its standard deviation widened, and its optima are the next trials.
POSTERIOR_DRAWS = 16  # in each set
EXPLORING_SD_FACTOR = 1.5
LIKELIEST_WORLDS = 4  # copies of the fitted surface, which is climbed from as many places
AT_OPTIMA = 0.3  # the share of a round's trials that are at or beside the optima of those
AT_OPTIMA_WITH_LIMITS = 0.6  # Those lie along a limit, and trials far from it say little about where it is.
NEAR_FAVOURITE = 0.6  # on steep ground, the share of the other trials that differ from it on a few axes only
MOVED_SHARE = 0.5  # of those, that are beside one
LIKELY_CATEGORIES = 0.5  # the share of the other trials that take the categories of a possible optimum
VARIED_AXES = 1  # on average, beside one
# Exploring ends when the finalists are expected to be so many deltas from the best. Once trials have grown from the
# first of these counts to the second, a small gain costs much, and it settles for more.
ENOUGH_SHORTFALLS = (0.5, 1.6)
DEAR_COUNTS = (20, 50)
RARE_CARE = 0.5  # times that, when rare events make the noise, as a few of them say little about its size
ENOUGH_DOUBT = 0.35  # tolerances, as the standard error of its mean on a limit
CALM_ROUNDS = 2  # for which both must hold
LEAST_STREAMS = 90  # for whole blocks, before it is satisfied. Fewer may miss a loss that comes once in 25.
COST_DELTA = 0.02  # of the spread of the costs, for `Cheapest` without a delta
ROOM = 1.0  # tolerances inside the limits, at which the favourite is sought
MOST_TRIES = 200  # batches of random designs, to find some that `where` allows


def _block_size(aim: Aim) -> int:
    return BLOCK_TRIALS_WITH_LIMITS if aim.constraints else BLOCK_TRIALS


def blocks_of(trials: int, aim: Aim) -> Ints:
    """For each trial of a round, its block there."""
    least = 2 if trials >= LEAST_SPREAD_TRIALS else 1  # A lone block would seldom meet a rare event.
    return np.arange(trials) % max(round(trials / _block_size(aim)), least)


class Explorer:
    """Seeks one best design with Gaussian processes, in a box that closes in on its favourite."""

    def __init__(self, lattice: Lattice, aim: Aim, seed: int, known: Ints) -> None:
        """`known` are some allowed designs from all over the space."""
        self.lattice = lattice
        self.aim = aim
        self.rng = np.random.default_rng([seed, len(lattice.axes)])
        self.box = Box.whole(lattice)
        self.belief: Belief | None = None
        self.favourite: Ints = known[0]
        self.merit = math.nan  # the favourite's, as fitted
        self.optima = known[:0]  # of the possible surfaces
        self.designs = known[:0]  # of every trial that it was told of
        self.summaries: list[list[Summary]] = [[] for _ in range(1 + len(aim.constraints))]
        self.trials = LEAST_TRIALS + len(lattice.axes)
        self.known = known
        self._proposed = 0  # rounds
        self._latest_size = 0  # replications
        self._told = 0
        self._rare_squares = 0.0
        self._replications = 0
        self._asked = 0  # replications, in all the rounds that it proposed
        self._count = float(LEAST_COUNT)
        self._shortfalls: list[float] = []  # expected of the favourite, after each fit
        self._calm = 0
        self._cost_spread = 0.0

    @property
    def least_rounds(self) -> int:
        return LEAST_ROUNDS + len(self.lattice.axes)

    @property
    def least_replications(self) -> int:
        return LEAST_STREAMS * _block_size(self.aim)

    @property
    def is_out_of_rounds(self) -> bool:
        return self._proposed >= MOST_ROUNDS

    @property
    def has_closed_in(self) -> bool:
        return self._told >= self.least_rounds

    @property
    def delta(self) -> float:
        if self.aim.delta is None:
            return COST_DELTA * self._cost_spread
        return absolute(self.aim.delta, self.merit)

    @property
    def is_satisfied(self) -> bool:
        """Whether it no longer expects to gain delta."""
        has_seen_enough = self._proposed >= self.least_rounds and self._asked >= self.least_replications
        return has_seen_enough and self._calm >= CALM_ROUNDS

    @property
    def is_ruled_by_luck(self) -> bool:
        """Whether the highest trial is likely to be one that was spared a rare loss."""
        return self.belief is not None and self.belief.is_ruled_by_rare_events

    def best_fitted(self) -> Ints:
        """The best of its trials, as a row of designs."""
        return self.optima if self.belief is None else self.belief.elite(ROOM)[:1]

    def tell(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        """A round's output, by trial, replication and column."""
        self._told += 1
        self.recall(designs, blocks, output)
        summaries = [Summary.joined(parts) for parts in self.summaries]
        least_variance = self._rare_squares / self._replications
        belief = Belief(self.aim, self.box, self.designs, summaries, least_variance, self.belief, self.rng)
        self.belief = belief
        self._weigh(belief)
        self._judge_progress(belief)
        if self._told >= FIRST_ROUNDS:
            pace = CLOSING_IN if belief.is_steep or self.aim.constraints else KEEPING_WIDE
            promising = self.optima if belief.misfit <= MOST_MISFIT else belief.elite(ROOM)
            self.box = self.box.around(self.favourite, promising, pace)

    def recall(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        """Keep some trials, for the next fit."""
        self._rare_squares += rare_squares(output[:, :, 0], blocks)
        self._replications += output[:, :, 0].size
        for block in np.unique(blocks).tolist():
            number = len(self.summaries[0])
            own = output[blocks == block]
            self.designs = np.concatenate([self.designs, designs[blocks == block]])
            self.summaries[0].append(Summary.of_block(number, own[:, :, 0]))
            for summaries, constraint in zip(self.summaries[1:], self.aim.constraints):
                values = constraint.sign * own[:, :, constraint.column]
                summaries.append(Summary.of_limit_block(number, values))

    def _weigh(self, belief: Belief) -> None:
        """Find the favourite, the other possible optima, and how far behind those it is likely to be."""
        inflation = np.array(
            [0] * LIKELIEST_WORLDS + [1] * POSTERIOR_DRAWS + [EXPLORING_SD_FACTOR] * POSTERIOR_DRAWS
        )
        worlds = belief.possible(self.rng, inflation, np.full(len(inflation), ROOM))
        optima = belief.optima(worlds, self.rng, np.concatenate([self.favourite[None], self.optima]))
        candidates = np.concatenate([optima, self._middle(optima), belief.elite(ROOM)])
        self.favourite = belief.safest(candidates, ROOM)
        optima[0] = self.favourite
        self.optima = optima[inflation > 1]
        merits = belief.merits(optima, worlds)
        self.merit = merits.item(0, 0)
        if self.aim.prices is not None:
            self._cost_spread = self._cost_spread or float(np.ptp(belief.costs(self.known)))
        reached = merits[0]
        if not self.aim.constraints:  # Confirming will try the favourite's neighbours too.
            neighbours = self.lattice.neighbours(self.favourite)
            reached = belief.merits(np.concatenate([optima[:1], neighbours]), worlds).max(axis=0)
        self._shortfalls.append(float(np.abs(np.diag(merits) - reached)[inflation == 1].mean()))

    def _judge_progress(self, belief: Belief) -> None:
        """Count the calm rounds, and lengthen the trials when it is their noise that holds the search back."""
        shortfall = self._shortfalls[-1]
        enough = np.interp(self._count, DEAR_COUNTS, ENOUGH_SHORTFALLS) * self.delta
        if belief.is_ruled_by_rare_events:
            enough *= RARE_CARE
        if shortfall <= enough and belief.doubt_in_limits(self.favourite) <= ENOUGH_DOUBT:
            self._calm += 1
            return
        self._calm = 0
        has_gained_little = len(self._shortfalls) > 2 and shortfall >= LITTLE_GAIN * self._shortfalls[-3]
        is_well_under_way = self._told > self.least_rounds / 2
        if has_gained_little and is_well_under_way and belief.misfit <= MOST_MISFIT:
            self._count *= STEEP_COUNT_GROWTH if belief.is_steep else COUNT_GROWTH

    def _middle(self, optima: Ints) -> Ints:
        """Their mean, if that is a design."""
        mean = np.rint(optima.mean(axis=0)).astype(np.int64)
        middle = self.lattice.snapped(np.where(self.lattice.is_ordered, mean, optima[0])[None])
        return middle[self.lattice.allowed(middle)]

    def propose(self, budget: float, left: float) -> Round | None:
        """None once it is done. `budget` is all that it may use, or infinite, and `left` is the rest of that."""
        self._proposed = min(self._proposed, self._told + 1)  # A round that it was never told does not count.
        is_open_ended = self.aim.delta is None and self.aim.prices is None
        if self.is_out_of_rounds or (self.is_satisfied and not is_open_ended):
            return None
        rounds_left = max(self.least_rounds + CALM_ROUNDS - self._proposed, 1)
        affordable_count = left / rounds_left / self.trials
        count = int(max(min(self._count, MOST_COUNT, affordable_count), LEAST_COUNT))
        spread_trials = max(budget / self.least_rounds / count, LEAST_SPREAD_TRIALS)
        trials = int(min(self.trials, spread_trials, left / count))
        if trials < LEAST_LAST_TRIALS or left < LEAST_LAST_SHARE * self._latest_size:
            return None
        self._latest_size = trials * count
        self._asked += trials * count
        self._proposed += 1
        return Round(self._designs(trials), blocks_of(trials, self.aim), count)

    def _designs(self, trials: int) -> Ints:
        if self._proposed <= FIRST_ROUNDS or self.belief is None:
            return self._anywhere_in_box(trials)
        share_at_optima = AT_OPTIMA_WITH_LIMITS if self.aim.constraints else AT_OPTIMA
        chosen = self._some_optima(round(share_at_optima * trials))
        chosen = self._partly(chosen, moves(self.box, chosen, self.optima, self.rng), MOVED_SHARE)
        spread = self._anywhere_in_box(trials - len(chosen))
        if self.belief.is_steep:  # A design that is bad on one axis hides the others.
            spread = self._partly(spread, self._favourite_varied_by(spread), NEAR_FAVOURITE)
        if not self.lattice.is_ordered.all():
            likely = np.where(self.lattice.is_ordered, spread, self._some_optima(len(spread)))
            spread = self._partly(spread, likely, LIKELY_CATEGORIES)
        return np.concatenate([chosen, spread])

    def _some_optima(self, count: int) -> Ints:
        return self.optima[self.rng.integers(len(self.optima), size=count)]

    def _partly(self, designs: Ints, others: Ints, share: float) -> Ints:
        """The designs, with a share of them replaced by the others, where those are allowed."""
        is_replaced = self.lattice.allowed(others) & (self.rng.random(len(designs)) < share)
        return np.where(is_replaced[:, None], others, designs)

    def _favourite_varied_by(self, designs: Ints) -> Ints:
        """Copies of the favourite, each with one design's places on a few axes."""
        count, axes = designs.shape
        is_varied = self.rng.random((count, axes)) < VARIED_AXES / axes
        is_varied[np.arange(count), self.rng.integers(axes, size=count)] = True
        return self.lattice.snapped(
            np.where(is_varied, designs, self.favourite), (self.box.low, self.box.high)
        )

    def _anywhere_in_box(self, count: int) -> Ints:
        found = self.known[:0]
        for _ in range(MOST_TRIES):
            designs = self.box.uniform(self.rng, 2 * count)
            found = np.concatenate([found, designs[self.lattice.allowed(designs)]])
            if len(found) >= count:
                return found[:count]
        spare = self.optima if len(self.optima) else self.known
        return np.concatenate([found, spare[self.rng.integers(len(spare), size=count - len(found))]])
