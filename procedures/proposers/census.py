"""The proposer for a space so small that every design can be a finalist."""

import numpy as np

from procedures.core.lattice import Lattice
from procedures.core.proposer import Proposer, Round
from procedures.stats.tally import Floats, Ints


class Census(Proposer):
    """It tries each design once, in one round, which shows those that fail. Then it names them all as finalists.

    They are in the order of their means. That matters only if the budget cannot confirm them all.
    """

    def __init__(self, lattice: Lattice, designs: Ints, count: int) -> None:
        """`designs` may include some that the lattice rules out. Each trial has `count` replications."""
        self.lattice = lattice
        self.most_trials = len(designs)
        self.allowed = designs[lattice.allowed(designs)]
        self._designs = designs
        self._count = count
        self._means: dict[tuple[int, ...], float] = {}
        self._has_proposed = False

    def propose(self, budget: float, left: float) -> Round | None:
        if self._has_proposed or left < 1:
            return None
        self._has_proposed = True
        designs = self.allowed if len(self.allowed) else self._designs[:1]
        untried = np.array([tuple(design) not in self._means for design in designs.tolist()])
        designs = designs[untried] if untried.any() else designs[:1]
        count = int(max(min(self._count, left / len(designs)), 1))
        designs = designs[: int(min(len(designs), left / count))]
        return Round(designs, np.zeros(len(designs), np.int64), count)

    def tell(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self._means.update(zip(map(tuple, designs.tolist()), output[:, :, 0].mean(axis=1).tolist()))

    def recall(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        self.tell(designs, blocks, output)

    @property
    def is_settled(self) -> bool:
        """More trials would find no other design."""
        return True

    def favourite(self, sign: float) -> None:
        """It has none, as confirming decides among all the designs."""

    def conclude(self, most: int) -> Ints:
        means = np.array([self._means.get(tuple(design), -np.inf) for design in self._designs.tolist()])
        return self._designs[np.argsort(-means, kind="stable")[:most]]
