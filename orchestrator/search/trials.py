"""The trials of a search. To the scheduler and the workers each is one more system, with streams of its block's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from procedures.core.machine import Problem
from workers.models.streams import shifted

FIRST_NUMBERS = 10  # of replications, which confirming has a model run in any case
LEAST_UNSHIFTED = 3  # replications in a trial

Design = dict[str, Any]  # a value for each axis


@dataclass(frozen=True)
class Proposal:
    """A round of trials, in plain values, as run folders hold it in JSON."""

    designs: list[Design]
    blocks: list[int]  # of each trial. The trials of a block share their random streams.
    count: int  # replications of each trial
    favourite: Design | None  # when it was proposed
    merit: float | None  # the favourite's mean or cost, as fitted

    @property
    def size(self) -> int:
        return len(self.designs) * self.count


class Trials:
    """The lists have room for all the trials that there may be, and are filled in as rounds are proposed."""

    def __init__(
        self, room: int, name_of: Callable[[Design], str], constants: Mapping[str, Any], spare: set[str]
    ) -> None:
        """`spare` are the parameters that the model does not take."""
        self.proposals: list[Proposal] = []
        self.starts = [0]  # the number of each round's first trial, and of the next round's
        self.names = [""] * room
        self.parameters: list[Mapping[str, Any]] = [{}] * room
        self.arguments: list[Mapping[str, Any]] = [{}] * room
        self.streams = [""] * room
        self.name_of = name_of
        self._constants = constants
        self._spare = spare

    def add(self, proposal: Proposal) -> None:
        number = len(self.proposals)
        for trial, (design, block) in enumerate(zip(proposal.designs, proposal.blocks), self.starts[-1]):
            parameters = {**design, **self._constants}
            self.names[trial] = self.name_of(design)
            self.parameters[trial] = parameters
            self.arguments[trial] = {
                key: value for key, value in parameters.items() if key not in self._spare
            }
            self.streams[trial] = _stream(number, block, proposal.count)
        self.proposals.append(proposal)
        self.starts.append(self.starts[-1] + len(proposal.designs))

    def of_round(self, number: int) -> range:
        return range(self.starts[number], self.starts[number + 1])

    def problem(self, seed: int, crn: bool, metric: str | None, statistics: Mapping[str, Any]) -> Problem:
        return Problem(
            self.names,
            crn,
            seed,
            parameters=self.parameters,
            metric=metric,
            is_shortlist=True,
            are_trials=True,
            statistics=statistics,
        )


def _stream(number: int, block: int, count: int) -> str:
    """Short trials take turns at the first numbers, or a model that looks up a day by number would see only one."""
    name = f"\0explore:{number}:{block}"
    if count >= LEAST_UNSHIFTED:
        return name
    return shifted(name, (number + block) * count % FIRST_NUMBERS)
