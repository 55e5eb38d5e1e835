"""The climber: small rounds of short trials, drawn from a cloud that moves up a fitted surface."""

import math

import numpy as np

from procedures.core.lattice import Lattice
from procedures.core.percentage import absolute
from procedures.core.proposer import Round
from procedures.proposers.aim import Aim
from procedures.proposers.climbing.cloud import Cloud
from procedures.proposers.climbing.kernels import Points
from procedures.proposers.climbing.process import Process
from procedures.stats.tally import Floats, Ints

LEAST_TRIALS = 3  # in a round
MOST_TRIALS = 10  # to which each axis adds one
PLANNED_ROUNDS = 45  # over which a small budget is spread
GROWTH = 0.08  # of the replications so far, which a round takes at least
BLOCK_TRIALS = 6
WIDENING = 1.5  # of the cloud, for trials, as slopes show better from further apart
MOST_FITTED = 250  # trials
CANDIDATES = 300  # that are drawn from the cloud, and ranked in each world
WORLDS = 32  # draws from the posterior
ELITE_SHARE = 0.15  # of the candidates, to which the cloud moves
AXES_FOR_A_MOVE = 20  # Among many axes a move gains little on each, so a round makes one more for so many.
ENOUGH_SHORTFALL = 0.5  # deltas
CLEAR_NOISE = 3  # deltas, as a standard deviation. Ten replications can then show a difference of about one.
CALM_ROUNDS = 4  # for which the expected shortfall must be no more


class Climber:
    """Each round moves the cloud to the designs that are among the best in many possible worlds.

    So the cloud shrinks quickly while the output is clear, and no further than the noise allows. It finds one hilltop,
    and knows nothing of limits.
    """

    def __init__(self, lattice: Lattice, aim: Aim, seed: int, known: Ints) -> None:
        """`known` are some allowed designs from all over the space."""
        self.favourite: Ints = known[0]
        self.merit = math.nan  # the favourite's, as fitted
        self.spent = 0  # the replications that it has been told
        self.most_round_trials = MOST_TRIALS + len(lattice.axes)
        self.lattice = lattice
        self.aim = aim
        self._rng = np.random.default_rng([seed, len(lattice.axes), 1])
        self._known = known
        self.cloud = Cloud.over(lattice, known, WIDENING)
        self._process: Process | None = None
        self._fitted_in = self.cloud  # which gives the process its points
        self._designs = known[:0]  # of every trial, as are the next three
        self._means = np.zeros(0)
        self._blocks = np.zeros(0, np.int64)
        self._counts = np.zeros(0, np.int64)
        self.fitted = known[:0]  # the designs of the trials in the latest fit
        self.starts = known[:0]  # designs that the user thinks good
        self._calm = 0

    @property
    def is_satisfied(self) -> bool:
        """Whether it no longer expects to gain delta on this hill."""
        return self._calm >= CALM_ROUNDS

    @property
    def is_ruled_by_luck(self) -> bool:
        """Whether the highest trial is likely to be a lucky one, which a few more replications would not show up."""
        if self._process is None:
            return False
        return self._process.noise > CLEAR_NOISE * absolute(self.aim.delta or 0.0, self.merit)

    def propose(self, budget: float, left: float) -> Round | None:
        """None if too little is left. `budget` is all that it may use, or infinite."""
        first_size = min(budget / PLANNED_ROUNDS, self.most_round_trials)
        size = min(max(first_size, GROWTH * self.spent, LEAST_TRIALS), left)
        count = max(round(size / self.most_round_trials), 1)
        trials = int(min(size / count, self.most_round_trials))
        if trials < LEAST_TRIALS:
            return None
        blocks = np.arange(trials) % max(round(trials / BLOCK_TRIALS), 1)
        return Round(self._drawn(trials, WIDENING), blocks, count)

    def _drawn(self, count: int, widening: float = 1) -> Ints:
        """Where the cloud has next to no allowed designs, others make up the number."""
        designs = self.cloud.draw(self._rng, count, widening)
        if len(designs) == count:
            return designs
        spare = np.concatenate([self._known, self._designs])
        is_allowed = self.lattice.allowed(spare)
        spare = spare[is_allowed] if is_allowed.any() else spare
        return np.concatenate([designs, self._rng.choice(spare, count - len(designs))])

    def recall(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        """Keep some trials, for the next fit."""
        self._designs = np.concatenate([self._designs, designs])
        self._means = np.append(self._means, output[:, :, 0].mean(axis=1))
        self._blocks = np.append(self._blocks, blocks + self._blocks.max(initial=-1) + 1)
        self._counts = np.append(self._counts, np.full(len(designs), output.shape[1]))

    def tell(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        """A round's output, by trial, replication and column."""
        self.recall(designs, blocks, output)
        if not self.spent:
            self._heed_starts(designs[blocks == blocks[0]], output[blocks == blocks[0], :, 0])
        self.spent += output[:, :, 0].size
        if len(self._designs) > len(self.lattice.axes):
            process = self._fit()
            for _ in range(1 + len(self.lattice.axes) // AXES_FOR_A_MOVE):
                shortfall = self._move(process)
            self._judge_progress(shortfall)

    def _heed_starts(self, designs: Ints, output: Floats) -> None:
        """A start that beats the random designs of its block is worth looking around. A poor one would only mislead."""
        best = designs[output.mean(axis=1).argmax()]
        if (best == self.starts).all(axis=1).any():
            self.cloud = self.cloud.around(best)

    def _points(self, designs: Ints) -> Points:
        return Points(self._fitted_in.standardised(designs, WIDENING), designs[:, ~self.lattice.is_ordered])

    def _fit(self) -> Process:
        self._fitted_in = self.cloud
        points = self._points(self._designs)
        fitted = np.argsort(points.remoteness / self._counts, kind="stable")[:MOST_FITTED]
        self.fitted = self._designs[fitted]
        trials = self._means[fitted], self._blocks[fitted], self._counts[fitted]
        self._process = Process(points.at(fitted), *trials, self._process)
        return self._process

    def _move(self, process: Process) -> float:
        """Return how far the cloud is expected to be behind the best of its designs."""
        candidates = self._drawn(CANDIDATES)
        distinct, places = np.unique(candidates, axis=0, return_inverse=True)
        worlds = process.possible_means(self._points(distinct), self._rng, WORLDS)[places.ravel()]
        votes = (worlds >= np.quantile(worlds, 1 - ELITE_SHARE, axis=0)).sum(axis=1)
        weights = votes / votes.sum()
        self.cloud = self.cloud.towards(candidates, weights)
        self.favourite = np.concatenate([self.cloud.middle(), candidates[[votes.argmax()]]])[0]
        self.merit = process.means(self._points(self.favourite[None])).item()
        return float((worlds.max(axis=0) - weights @ worlds).mean())

    def _judge_progress(self, shortfall: float) -> None:
        delta = self.aim.delta
        is_calm = delta is not None and shortfall <= ENOUGH_SHORTFALL * absolute(delta, self.merit)
        self._calm = self._calm + 1 if is_calm else 0

    def best_fitted(self) -> Ints:
        """The best of its trials, as a row of designs."""
        return self.ranked(self.fitted)[:1]

    def ranked(self, designs: Ints) -> Ints:
        """The best first, as fitted."""
        if self._process is None or not len(designs):
            return designs
        return designs[np.argsort(-self._process.means(self._points(designs)), kind="stable")]
