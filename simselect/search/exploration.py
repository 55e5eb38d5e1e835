"""One search's exploring, whoever runs its replications."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orchestrator.contest import refusals
from orchestrator.search.ending import Ending
from orchestrator.search.guide import Guide
from orchestrator.search.recalled import NOTHING_RECALLED, Recalled
from orchestrator.search.rounds import Failures, Rounds
from orchestrator.search.stand_ins import StandIns
from orchestrator.search.statistic_columns import columns_of_statistics
from orchestrator.search.trials import Design, Proposal, Trials
from procedures.core.procedure import Procedure
from simselect.data.names import name_of
from simselect.designs.space import Space
from simselect.search.asked import Asked
from simselect.search.budget import most_finalists
from simselect.search.failed import failed_designs, too_few_ran, without_failed
from simselect.search.small_spaces import census_of
from simselect.search.summary import Explored, Outline, distinct_designs, leaders_so_far
from workers.errors import InputError
from workers.messages import Repeats


class Exploration:
    """Holds a search's proposer. It makes the `Rounds` of trials, and names the finalists once those are done.

    `select` and `Selection` both explore through one, and so propose the same trials from the same output.
    """

    def __init__(
        self, asked: Asked, space: Space, affordable: Callable[[], float] = lambda: math.inf
    ) -> None:
        """`affordable` gives how many replications a clock allows."""
        procedure = asked.procedure
        budget = asked.budget()
        self._census = census_of(space, asked)
        with refusals():
            columns = (
                []
                if self._census
                else columns_of_statistics(procedure, asked.metric, asked.sign, asked.statistics)
            )
            self._proposer = self._census or procedure.proposer(space, asked.metric, asked.seed)
        self.lattice = self._proposer.lattice
        self._asked = asked
        self._space = space
        stand_ins = StandIns(columns, procedure.requirements, self.lattice) if columns else None
        # A limit on a parameter may rule out an initial design. It is then a finalist that needs no replications.
        to_try = [design for design in asked.initial if self.own_values(design) is not None]
        self.guide = Guide(
            self._proposer,
            space.places_of,
            asked.sign,
            budget,
            affordable,
            stand_ins,
            to_try,
            asked.skip_failures,
        )
        self.outline = Outline.of(space)

    def own_values(self, design: Design) -> Design | None:
        """A stored design with the axes' own values, as JSON makes a list of a tuple. None if it is not allowed."""
        places = self._space.places_of(design)
        if places is None or not self.lattice.allowed(np.array([places])).item():
            return None
        return self.lattice.parameters(places)

    def rounds(
        self,
        stored: list[Proposal],
        crn: bool,
        spare: set[str],
        failures: Failures,
        recalled: Recalled = NOTHING_RECALLED,
    ) -> Rounds:
        """It begins with the `stored` proposals and `failures`. `spare` are parameters that the model does not take."""
        asked = self._asked
        room = self._proposer.most_trials + len(asked.initial) + sum(len(one.designs) for one in stored)
        trials = Trials(room, name_of, self._space.constants, spare)
        problem = trials.problem(asked.seed, crn, asked.metric, asked.statistics)
        return Rounds(
            asked.procedure,
            problem,
            trials,
            stored,
            self.guide,
            failures if asked.skip_failures else None,
            recalled,
        )

    def so_far(self, rounds: Rounds | None, repeats: Repeats | None) -> Explored:
        """With the leading designs in place of finalists; or before there are `rounds`, with any designs."""
        count = self._asked.procedure.requirements.answers + 1
        leaders = [] if rounds is None else leaders_so_far(rounds, count)
        if len(leaders) < count:
            leaders = distinct_designs([*leaders, *self._some_designs(count)])[:count]
        if rounds is None:
            return Explored(self.outline, 0, [], [], leaders, initial=self._asked.initial)
        return replace(Explored.of(rounds, self.outline, leaders, repeats), initial=self._asked.initial)

    def _some_designs(self, count: int) -> list[Design]:
        if (listed := self._space.listed()) is not None:
            return listed[:count]
        return list(
            map(self.lattice.parameters, self.lattice.some_allowed(self._asked.seed)[:count].tolist())
        )

    def concluded(self, rounds: Rounds, replications_left: float, repeats: Repeats | None) -> Explored:
        """With as many finalists as the replications that are left could confirm. It raises if too few designs ran."""
        failed = failed_designs(rounds)
        finalists = self._finalists(without_failed(self._asked.initial, failed), replications_left)
        if failed and len(finalists) < self._least_finalists:
            raise too_few_ran(failed, len(finalists), self._asked.seed)
        _, merit = self.guide.favourite()
        outline = replace(
            self.outline,
            rounds=len(rounds.trials.proposals),
            surrounded=self._surrounded(finalists),
            merit=merit,
        )
        explored = Explored.of(rounds, outline, finalists, repeats)
        return replace(
            explored, ending=self._ending(replications_left, len(failed)), initial=self._asked.initial
        )

    def _ending(self, replications_left: float, failed: int) -> Ending:
        """A census that cannot confirm all its designs has picked among them on very little."""
        designs = len(self._census.allowed) - failed if self._census else 0
        first_stage = designs * self._asked.procedure.requirements.n0
        return Ending.REPLICATIONS if replications_left < first_stage else self.guide.ending

    @property
    def _least_finalists(self) -> int:
        procedure = self._asked.procedure
        return procedure.requirements.answers + (procedure.least_systems > 1)

    def _finalists(self, initial: list[Design], replications_left: float) -> list[Design]:
        procedure = self._asked.procedure
        n0 = procedure.requirements.n0
        if self._census is None:
            most = most_finalists(procedure, replications_left - n0 * len(initial))
            return distinct_designs([*self.guide.finalists(most, self._least_finalists), *initial])
        most = int(min(replications_left / n0, self._census.most_trials))
        found = self.guide.finalists(most, self._least_finalists)
        others = [design for design in found if design not in initial][: most - len(initial)]
        return distinct_designs([*(design for design in found if design in [*others, *initial]), *initial])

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
