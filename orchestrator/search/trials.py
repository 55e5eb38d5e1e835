"""The trials of a search. To the scheduler and the workers each is one more system, with streams of its block's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

from workers.messages import Chunk, Job, LateSystem, Workers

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
        self._name_of = name_of
        self._constants = constants
        self._spare = spare

    def add(self, proposal: Proposal) -> None:
        number = len(self.proposals)
        for trial, (design, block) in enumerate(zip(proposal.designs, proposal.blocks), self.starts[-1]):
            parameters = {**design, **self._constants}
            self.names[trial] = self._name_of(design)
            self.parameters[trial] = parameters
            self.arguments[trial] = {
                key: value for key, value in parameters.items() if key not in self._spare
            }
            self.streams[trial] = f"\0explore:{number}:{block}"
        self.proposals.append(proposal)
        self.starts.append(self.starts[-1] + len(proposal.designs))

    def of_round(self, number: int) -> range:
        return range(self.starts[number], self.starts[number + 1])

    def in_job(self, job: Job) -> Job:
        return replace(job, names=self.names, parameters=self.arguments, streams=self.streams)

    def sent_with(self, workers: Workers) -> Workers:
        """The workers have the job as it was when it began, so each chunk takes its trials along."""
        return cast(Workers, _Briefed(workers, self))


class _Briefed:
    def __init__(self, workers: Workers, trials: Trials) -> None:
        vars(self).update(_workers=workers, _trials=trials)

    def send(self, worker: int, chunk: Chunk) -> None:
        trials = self._trials
        late = {
            trial: LateSystem(trials.names[trial], trials.arguments[trial], trials.streams[trial])
            for trial, _, _ in chunk.segments
        }
        self._workers.send(worker, replace(chunk, late_systems=late))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._workers, name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self._workers, name, value)
