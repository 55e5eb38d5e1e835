"""Stands between an exploration and the explorer. What a run folder holds of the proposals comes first."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from orchestrator.search.trials import Design, Proposal
from procedures.search.explorer import Explorer, blocks_of
from procedures.search.finalists import finalists
from procedures.stats.tally import Floats, Ints
from simselect.designs.space import Space
from workers.errors import InputError


class StoredGuide:
    """It repeats stored proposals, and learns nothing."""

    def __init__(self, stored: list[Proposal]) -> None:
        self._stored = stored

    def tell(self, number: int, places: Ints, output: Floats) -> None:
        pass

    def propose(self, number: int) -> Proposal | None:
        return self._stored[number] if number < len(self._stored) else None


class LiveGuide:
    def __init__(
        self, explorer: Explorer, space: Space, stored: list[Proposal], sign: float, budget: float
    ) -> None:
        self.explorer = explorer
        self.affordable: Callable[[], float] = lambda: math.inf  # replications in all, by the clock
        self._space = space
        self._stored = stored
        self._sign = -1 if explorer.aim.prices is not None else sign
        self._budget = budget
        self._rounds: list[tuple[Ints, Ints]] = []  # each one's designs and blocks
        self._proposed = 0  # replications
        self._libraries = ThreadpoolController()

    def tell(self, number: int, places: Ints, output: Floats) -> None:
        designs, blocks = self._rounds[number]
        # More threads would round differently, and take a worker's CPU.
        with self._libraries.limit(limits=1):
            self.explorer.tell(designs[places], blocks[places], output)

    def propose(self, number: int) -> Proposal | None:
        budget = min(self._budget, self.affordable())
        proposal = self._own_proposal(budget)
        if number < len(self._stored):
            proposal = self._stored[number]
        if proposal is None or self._proposed + proposal.size > self._budget:
            return None
        self._proposed += proposal.size
        designs = np.array([self._space.places_of(design) for design in proposal.designs], np.int64)
        self._rounds.append((designs, np.array(proposal.blocks)))
        # The model gets the axes' own values, where JSON has made a list of a tuple.
        return replace(proposal, designs=list(map(self.explorer.lattice.parameters, designs.tolist())))

    def _own_proposal(self, budget: float) -> Proposal | None:
        explorer = self.explorer
        found = explorer.propose(budget, budget - self._proposed)
        if found is None:
            return None
        designs = [explorer.lattice.parameters(row) for row in found.designs.tolist()]
        return Proposal(
            designs, blocks_of(len(designs), explorer.aim).tolist(), found.count, self.favourite, self.merit
        )

    @property
    def favourite(self) -> Design | None:
        explorer = self.explorer
        return None if explorer.belief is None else explorer.lattice.parameters(explorer.favourite.tolist())

    @property
    def merit(self) -> float | None:
        return None if self.explorer.belief is None else float(f"{self._sign * self.explorer.merit:.10g}")

    def finalists(self, most: int) -> list[Design]:
        with self._libraries.limit(limits=1):
            rows = finalists(self.explorer, most)
        return [self.explorer.lattice.parameters(row) for row in rows.tolist()]


def refuse_other_space(stored: list[Proposal], space: Space, explorer: Explorer, folder: Path) -> None:
    for design in (design for proposal in stored for design in proposal.designs):
        places = space.places_of(design)
        if places is None or not explorer.lattice.allowed(np.array([places])).item():
            raise InputError(
                f"The run in {folder} searched another space: it tried {design}, which this one does not hold. Set "
                "the axes and where back, or use another folder."
            )
