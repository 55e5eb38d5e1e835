"""The proposer of `Best` and `Cheapest`."""

from procedures.core.lattice import Lattice
from procedures.core.proposer import Proposer, Round
from procedures.proposers.aim import Aim
from procedures.proposers.explorer import MOST_ROUNDS, Explorer
from procedures.proposers.finalists import finalists
from procedures.stats.tally import Floats, Ints


class OneAim(Proposer):
    """Explores for the best or the cheapest design, and picks the finalists from what the explorer has learnt."""

    def __init__(self, lattice: Lattice, aim: Aim, seed: int) -> None:
        self.lattice = lattice
        self._explorer = Explorer(lattice, aim, seed, lattice.some_allowed(seed))
        self.most_trials = MOST_ROUNDS * self._explorer.trials

    def propose(self, budget: float, left: float) -> Round | None:
        return self._explorer.propose(budget, left)

    def tell(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self._explorer.tell(designs, blocks, output)

    def recall(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self._explorer.recall(designs, blocks, output)

    @property
    def is_settled(self) -> bool:
        return self._explorer.is_satisfied

    def favourite(self, sign: float) -> tuple[Ints, float] | None:
        explorer = self._explorer
        if explorer.belief is None:
            return None
        is_a_cost = explorer.aim.prices is not None
        return explorer.favourite, (-1 if is_a_cost else sign) * explorer.merit

    def conclude(self, most: int) -> Ints:
        return finalists(self._explorer, most)
