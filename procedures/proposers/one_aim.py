"""The proposer of `Best` and `Cheapest`."""

import math
from collections import deque

import numpy as np

from procedures.core.lattice import Lattice
from procedures.core.proposer import Proposer, Round
from procedures.proposers.aim import Aim
from procedures.proposers.climbing.climber import Climber
from procedures.proposers.explorer import LEAST_COUNT, MOST_ROUNDS, Explorer, blocks_of
from procedures.proposers.finalists import beside_climber, beside_explorer, distinct
from procedures.proposers.tried import Tried
from procedures.stats.tally import Floats, Ints

SPARE_SHARE = 0.75  # of the budget, that must be left when the search settles, for a last climb
LAST_CLIMB = 0.5  # of what has been spent by then
LEAST_SECOND_LOOK = 100  # replications, that are worth more to the explorer than to a satisfied climber


class OneAim(Proposer):
    """It searches twice, if the budget allows, and the favourites of both searches are finalists.

    The climber goes first, as it gets near a hilltop on few replications. The explorer then begins afresh. It needs
    more, but sees other hills and rare losses, so only it can say that the search has settled. If most of a budget
    is then left, the climber has a last turn. With limits there is only the explorer.
    """

    def __init__(self, lattice: Lattice, aim: Aim, seed: int) -> None:
        self.lattice = lattice
        self._aim = aim
        known = lattice.some_allowed(seed)
        self._climber = Climber(lattice, aim, seed, known)
        self._explorer = Explorer(lattice, aim, seed, known)
        self._has_climber = not aim.constraints and aim.prices is None
        self._is_climbing = self._has_climber
        self._explorers_rounds: deque[Ints] = deque(maxlen=2)  # the designs of those that are under way
        self._tried = Tried()
        self._has_settled = False  # The round that is then under way cannot undo it.
        self._left_after_last_climb = 0.0  # replications, once that has begun
        self._rounds = 0
        self._most_rounds = MOST_ROUNDS * (2 if self._has_climber else 1)
        self.most_trials = self._most_rounds * self._explorer.trials

    def begin_from(self, designs: Ints) -> None:
        self._climber.starts = designs

    def propose(self, budget: float, left: float) -> Round | None:
        self._has_settled = False
        self._take_turns(budget, left)
        if self.is_out_of_rounds or left <= self._left_after_last_climb:
            return None
        if self._is_climbing:
            proposed = self._climber.propose(budget, left)
        else:
            proposed = self._explorer.propose(self._explorers_plan(budget), left)
        if proposed is None:
            self._has_settled = self.is_settled
            return None
        self._rounds += 1
        proposed = self._tried.checked(proposed, left)
        if not self._is_climbing:
            self._explorers_rounds.append(proposed.designs)
        return proposed

    def _take_turns(self, budget: float, left: float) -> None:
        if self._left_after_last_climb > 0:
            return
        if self._is_climbing:
            self._is_climbing = not self._is_explorers_turn(left)
        elif self._is_worth_a_last_climb(budget, left):
            self._is_climbing = True
            self._left_after_last_climb = left - LAST_CLIMB * (budget - left)

    def _is_worth_a_last_climb(self, budget: float, left: float) -> bool:
        """Both searches can settle about delta from the top. A user who allows far more gets a closer answer."""
        if not self._has_climber or self._tried.is_noiseless or self._explorer.is_ruled_by_luck:
            return False
        return self._explorer.is_satisfied and math.isfinite(budget) and left >= SPARE_SHARE * budget

    def _is_explorers_turn(self, left: float) -> bool:
        """The climber keeps what is left if the explorer could do little with it."""
        if self._climber.is_satisfied:
            return left >= LEAST_SECOND_LOOK
        count = 1 if self._tried.is_noiseless else LEAST_COUNT
        in_full = self._explorer.least_rounds * self._explorer.trials * count
        has_had_its_turn = self._climber.spent >= in_full or self._rounds >= MOST_ROUNDS
        return has_had_its_turn and left >= 2 * in_full

    def _explorers_plan(self, budget: float) -> float:
        """On a clear model it can settle soon, and leave enough for confirming. It takes the rest if it must."""
        rest = budget - self._climber.spent
        if not self._climber.is_satisfied:
            return rest
        return min(max(rest / 2, self._explorer.least_replications), rest)

    def tell(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self._tried.add(designs, output)
        blocks = self._shared(blocks)
        if not self._is_explorers(designs):
            self._climber.tell(designs, blocks, output)
        elif (repeated := self._repeated(output)) is not None:
            self._explorer.tell(designs, blocks, repeated)

    def recall(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self._tried.add(designs, output)
        blocks = self._shared(blocks)
        self._climber.recall(designs, blocks, output)
        if (repeated := self._repeated(output)) is not None:
            self._explorer.recall(designs, blocks, repeated)

    def _is_explorers(self, designs: Ints) -> bool:
        """The climber has a round under way when the explorer begins, and stored rounds may be of either."""
        if self._is_climbing:
            return False
        if not self._has_climber or len(designs) > self._climber.most_round_trials:
            return True
        return any((designs[:, None] == own).all(axis=2).any() for own in self._explorers_rounds)

    def _shared(self, blocks: Ints) -> Ints:
        """Without noise, trials can be compared as if they had shared their streams."""
        return blocks_of(len(blocks), self._aim) if self._tried.is_noiseless else blocks

    def _repeated(self, output: Floats) -> Floats | None:
        """The explorer learns the noise within each trial, so a lone replication serves it only if there is none."""
        if output.shape[1] > 1:
            return output
        return output.repeat(LEAST_COUNT, axis=1) if self._tried.is_noiseless else None

    @property
    def is_settled(self) -> bool:
        return self._has_settled or self._explorer.is_satisfied

    @property
    def is_out_of_rounds(self) -> bool:
        return self._rounds >= self._most_rounds or self._explorer.is_out_of_rounds

    @property
    def _leading(self) -> Climber | Explorer:
        """The search whose favourite is the favourite."""
        explorer = self._explorer
        if self.is_settled or not self._has_climber:
            return explorer
        if explorer.is_ruled_by_luck and self._climber.is_satisfied:
            return explorer
        return explorer if explorer.has_closed_in and not self._climber.is_satisfied else self._climber

    def favourite(self, sign: float) -> tuple[Ints, float] | None:
        leading = self._leading
        if np.isnan(leading.merit):
            return None
        is_a_cost = self._aim.prices is not None
        return leading.favourite, (-1 if is_a_cost else sign) * leading.merit

    def conclude(self, most: int) -> Ints:
        leading = self._leading
        groups = [leading.favourite[None], self._best_tried(), *self._other_favourite()]
        groups.append(beside_explorer(leading) if isinstance(leading, Explorer) else beside_climber(leading))
        wanted = distinct(np.concatenate(groups))
        least = self._aim.answers + 1
        if len(wanted) >= least:
            return wanted[: max(most, least)]
        return distinct(np.concatenate([wanted, self._explorer.optima, self._explorer.known]))[:least]

    def _best_tried(self) -> Ints:
        """By its own mean; or as fitted, where luck would pick one that a short confirming might then prefer."""
        if self._leading.is_ruled_by_luck and self._tried.has_noise:
            return self._leading.best_fitted()
        return self._tried.best(self._aim, self.lattice)[:1]

    def _other_favourite(self) -> list[Ints]:
        """The climber makes light of a rare loss, and so would a short confirming."""
        other = self._climber if self._leading is self._explorer else self._explorer
        is_misled = other is self._climber and self._explorer.is_ruled_by_luck
        return [] if is_misled or np.isnan(other.merit) else [other.favourite[None]]
