"""The proposer of `Best` and `Cheapest`."""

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


class OneAim(Proposer):
    """It searches twice, if the budget allows, and the favourites of both searches are finalists.

    The climber goes first, as it gets near a hilltop on few replications. The explorer then begins afresh. It needs a
    thousand or more, but sees other hills and rare losses. If those are not left, a second climber takes its place.
    With limits there is only the explorer.
    """

    def __init__(self, lattice: Lattice, aim: Aim, seed: int) -> None:
        self.lattice = lattice
        self._aim = aim
        known = lattice.some_allowed(seed)
        self._explorer = Explorer(lattice, aim, seed, known)
        self._climbers = [Climber(lattice, aim, [seed, number], known) for number in (1, 2)]
        has_limits = bool(aim.constraints) or aim.prices is not None
        self._first: Climber | Explorer = self._explorer if has_limits else self._climbers[0]
        self._latest = self._first  # which proposes now
        self._latest_rounds: deque[Ints] = deque(maxlen=2)  # the designs of those that are under way
        self._spent_before_latest = 0.0
        self._tried = Tried()
        self._rounds = 0
        self._most_rounds = MOST_ROUNDS if has_limits else 2 * MOST_ROUNDS
        self.most_trials = self._most_rounds * self._explorer.trials
        self._spent = 0  # replications

    def propose(self, budget: float, left: float) -> Round | None:
        if self._latest is self._climbers[0] and (second := self._second_search(left)) is not None:
            self._latest = second
            self._latest_rounds.clear()
            self._spent_before_latest = self._spent
        self._rounds += 1
        proposed = self._latest.propose(budget - self._spent_before_latest, left)
        if proposed is None or self._rounds > self._most_rounds:
            return None
        proposed = self._tried.checked(proposed, left)
        self._latest_rounds.append(proposed.designs)
        return proposed

    def _second_search(self, left: float) -> Climber | Explorer | None:
        """None if the first is to go on, or if too little is left for another."""
        climber = self._climbers[0]
        needed = self._explorer.least_trials * (1 if self._tried.is_noiseless else LEAST_COUNT)
        if not climber.is_satisfied:
            has_had_its_turn = self._spent >= needed or self._rounds >= MOST_ROUNDS
            return self._explorer if has_had_its_turn and left >= 2 * needed else None
        if left >= needed:
            return self._explorer
        return self._climbers[1] if left >= self._spent else None

    def tell(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self._spent += output[:, :, 0].size
        self._tried.add(designs, output)
        search = self._latest if self._is_of_latest(designs) else self._first
        if (trials := self._as_taken_by(search, designs, blocks, output)) is not None:
            search.tell(*trials)

    def _is_of_latest(self, designs: Ints) -> bool:
        """The first search has a round under way when the second begins. Stored rounds may be of either."""
        if self._latest is self._explorer and len(designs) > self._climbers[0].most_round_trials:
            return True
        return any((designs[:, None] == own).all(axis=2).any() for own in self._latest_rounds)

    def recall(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self._tried.add(designs, output)
        searches: list[Climber | Explorer] = [*self._climbers, self._explorer]
        for search in searches:
            if (trials := self._as_taken_by(search, designs, blocks, output)) is not None:
                search.recall(*trials)

    def _as_taken_by(
        self, search: Climber | Explorer, designs: Ints, blocks: Ints, output: Floats
    ) -> tuple[Ints, Ints, Floats] | None:
        """The explorer learns the noise within each trial, so a lone replication serves it only if there is none."""
        if self._tried.is_noiseless:
            blocks = blocks_of(len(designs), self._aim)
        if search is not self._explorer or output.shape[1] > 1:
            return designs, blocks, output
        return (designs, blocks, output.repeat(LEAST_COUNT, axis=1)) if self._tried.is_noiseless else None

    @property
    def is_settled(self) -> bool:
        return (self._explorer if self._latest is self._explorer else self._first).is_satisfied

    @property
    def _leading(self) -> Climber | Explorer:
        """The search whose favourite is the favourite."""
        return self._explorer if self._explorer.has_closed_in else self._first

    def favourite(self, sign: float) -> tuple[Ints, float] | None:
        leading = self._leading
        if np.isnan(leading.merit):
            return None
        is_a_cost = self._aim.prices is not None
        return leading.favourite, (-1 if is_a_cost else sign) * leading.merit

    def conclude(self, most: int) -> Ints:
        leading = self._leading
        others = [search for search in (self._first, self._latest) if not np.isnan(search.merit)]
        groups = [
            leading.favourite[None],
            self._best_tried(),
            *(search.favourite[None] for search in others),
            beside_explorer(leading) if isinstance(leading, Explorer) else beside_climber(leading),
        ]
        finalists = distinct(np.concatenate(groups))[:most]
        least = self._aim.answers + 1
        spare = np.concatenate([finalists, *groups, self._explorer.optima, self._explorer.known])
        return finalists if len(finalists) >= least else distinct(spare)[:least]

    def _best_tried(self) -> Ints:
        """By its own mean; or as fitted, where luck would pick one that a short confirming might then prefer."""
        designs = self._tried.best(self._aim, self.lattice)
        leading = self._leading
        if isinstance(leading, Climber) and leading.is_ruled_by_luck and self._tried.has_noise:
            return leading.ranked(leading.fitted)[:1]
        return designs[:1]
