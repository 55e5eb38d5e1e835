"""One search's exploring, whoever runs its replications."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from orchestrator.contest import refusals
from orchestrator.search.guide import Guide
from orchestrator.search.rounds import Rounds
from orchestrator.search.stand_ins import StandIns
from orchestrator.search.statistic_columns import columns_of_statistics
from orchestrator.search.trials import Design, Proposal, Trials
from procedures.core.procedure import Procedure
from procedures.statistics.named import NamedStatistic
from simselect.data.names import name_of
from simselect.designs.space import Space
from simselect.search.budget import most_finalists
from simselect.search.summary import Explored, Outline
from workers.errors import InputError
from workers.messages import Repeats


class Exploration:
    """Holds a search's proposer. It makes the `Rounds` of trials, and names the finalists once those are done.

    `select` and `Selection` both explore through one, and so propose the same trials from the same output.
    """

    def __init__(
        self,
        procedure: Procedure,
        space: Space,
        goal: str | None,
        metric: str | None,
        statistics: Mapping[str, NamedStatistic],
        seed: int,
        budget: float,
        affordable: Callable[[], float] = lambda: math.inf,
    ) -> None:
        """`budget` is the most replications to explore with, and `affordable` gives how many a clock allows."""
        sign = -1 if goal == "min" else 1
        with refusals():
            columns = columns_of_statistics(procedure, metric, sign, statistics)
            self._proposer = procedure.proposer(space, metric, seed)
        self.lattice = self._proposer.lattice
        stand_ins = StandIns(columns, procedure.requirements, self.lattice) if columns else None
        self.guide = Guide(self._proposer, space.places_of, sign, budget, affordable, stand_ins)
        self.outline = Outline.of(space)
        self._procedure = procedure
        self._space = space
        self._metric = metric
        self._statistics = statistics
        self._seed = seed

    def rounds(self, stored: list[Proposal], crn: bool, spare: set[str]) -> Rounds:
        """It begins with the `stored` proposals. `spare` are the parameters that the model does not take."""
        room = self._proposer.most_trials + sum(len(proposal.designs) for proposal in stored)
        trials = Trials(room, name_of, self._space.constants, spare)
        problem = trials.problem(self._seed, crn, self._metric, self._statistics)
        return Rounds(self._procedure, problem, trials, stored, self.guide)

    def concluded(self, rounds: Rounds, replications_left: float, repeats: Repeats | None) -> Explored:
        """With as many finalists as the replications that are left could confirm."""
        finalists = self.guide.finalists(most_finalists(self._procedure, replications_left))
        _, merit = self.guide.favourite()
        outline = replace(
            self.outline,
            rounds=len(rounds.trials.proposals),
            surrounded=self._surrounded(finalists),
            merit=merit,
        )
        return replace(Explored.of(rounds, outline, finalists, repeats), ending=self.guide.ending)

    def _surrounded(self, finalists: list[Design]) -> list[str]:
        lattice = self.lattice
        names = set(map(name_of, finalists))
        found = []
        for design in finalists:
            neighbours = lattice.neighbours(np.array(self._space.places_of(design))).tolist()
            if all(name_of(lattice.parameters(neighbour)) in names for neighbour in neighbours):
                found.append(name_of(design))
        return found


def check_named_parameters(space: Space, procedure: Procedure) -> None:
    """A cost or a limit needs a number in every design."""
    for axis in space.axes:
        is_numeric = axis.is_ordered or all(isinstance(value, bool) for value in axis.values)
        if axis.name in procedure.requirements.parameters and not is_numeric:
            raise InputError(f"{procedure.name} names {axis.name!r}, but that axis is not one of numbers.")
