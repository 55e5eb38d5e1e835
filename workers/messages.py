"""What passes between the driver and its workers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, IntEnum
from typing import Any, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from workers.traces import Trace

BARE = ""  # the column of a model that returns a number rather than a mapping
VALUE = "value"  # its name in tables, and in a procedure's settings
AREA = "\0area:"  # before a metric's name: the column of its batches' area statistics, which no user's can be

Segment = tuple[int, int, int]  # system, first replication, count
Columns = dict[str, NDArray[np.float64]]


class Repeats(IntEnum):
    """What the repeat test found. Run folders store the numbers."""

    NO = 0
    YES = 1
    ALWAYS = 2  # a vectorized model, whose every block is the same

    @staticmethod
    def merged(known: "Repeats | None", found: "Repeats | None") -> "Repeats | None":
        """A fault, once found, stands."""
        return found if known in (None, Repeats.YES) and found is not None else known


class Probe(Enum):
    SAME_SEED = 0
    OTHER_SEED = 1
    UNUSED_RESEEDED = 2  # with other seeds in the generators that never move; nothing is run if it has none
    OTHER_SET_UP = 3  # after a set-up on another stream; nothing is run if set-ups draw no random numbers
    OTHER_NUMBER = 4  # on its own stream, but told that its number is that of `other_number`


@dataclass(frozen=True)
class Needed:
    """The metrics that must be finite numbers in a replication for it to be used."""

    metric: str | None = None  # the compared one; None for the only one that there is
    compares: bool = True  # whether there is a compared one, even if `metric` is None
    others: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()  # those of them that the output may lack, as the systems have them
    # Each statistic's name, and the metrics that it is of. The output must have those, and none of the names.
    statistics: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def sources(self) -> tuple[str, ...]:
        """The metrics that the statistics are of. They may have gaps, unless they are needed too."""
        return tuple(source for _, sources in self.statistics for source in sources)


@dataclass(frozen=True)
class Job:
    """All that an observation depends on, beside its system and replication number."""

    model: Any
    names: Sequence[str]
    parameters: Sequence[Mapping[str, Any]]
    seed: int
    crn: bool
    needed: Needed
    streams: Sequence[str] | None = None  # a name for each system's streams, in place of its own or CRN's
    retries: int = 3  # of a replication whose kept program has died

    def briefed(self, chunk: "Chunk") -> "Chunk":
        """A worker has a search's job as it was when it began, so each chunk takes its trials along."""
        if self.streams is None:
            return chunk
        trials = [trial for trial, _, _ in chunk.segments]
        late = {i: LateSystem(self.names[i], self.parameters[i], self.streams[i]) for i in trials}
        return replace(chunk, late_systems=late)

    def add(self, late_systems: Mapping[int, "LateSystem"]) -> None:
        """Only for a job whose sequences are lists, with room for them."""
        for system, late in late_systems.items():
            for column, value in zip((self.names, self.parameters, self.streams), late):
                cast(list[Any], column)[system] = value


class LateSystem(NamedTuple):
    """One that was not known when its job began."""

    name: str
    parameters: Mapping[str, Any]
    stream: str


@dataclass(frozen=True)
class Chunk:
    """Replications for one worker. It starts none after `seconds`, and hands the rest back."""

    id: int
    segments: list[Segment]
    seconds: float
    steps: int = 1  # how many timeouts it may take to reach its first result: set-ups and replays count
    probe: Probe | None = None  # if its replications are run again as a check, and are no observations
    tested: int = 0  # the system whose first replication gets the repeat test
    tests_slow_model: bool = True  # False leaves a slow model's repeat test to the closing checks
    seconds_left: float = math.inf  # of the call's max_seconds
    late_systems: Mapping[int, LateSystem] | None = None


@dataclass(frozen=True)
class Failure:
    system: int
    replication: int
    message: str
    bad_input: bool = False  # the `metric` setting is at fault, not the model
    # In a few words, which are the same on any worker and in any chunk. None if the fault may be another system's.
    cause: str | None = None


@dataclass
class Report:
    """The finished part of a chunk: the values of its segments, end to end, in a column for each metric."""

    chunk: int
    worker: int = 0
    segments: list[Segment] = field(default_factory=list)
    columns: Columns = field(default_factory=dict)
    curves: list[Trace] = field(default_factory=list)
    own_draws: Columns = field(default_factory=dict)  # of the inputs that a run folder could not draw again
    model_seconds: list[float] = field(default_factory=list)  # for each segment
    setups: list[tuple[float, float]] = field(default_factory=list)  # (seconds into the chunk, duration)
    other_setups: int = 0  # that are not timed: those of checks, and the starts of runs of bounded length
    failures: list[Failure] = field(default_factory=list)
    elapsed: float = 0.0
    arrived: float = 0.0  # on the driver's `perf_counter`
    repeats: Repeats | None = None  # if this chunk ran the repeat test
    printed: str = ""
    logged: list[dict[str, Any]] = field(default_factory=list)  # the attributes of log records
    restarts: int = 0  # of kept programs
    has_unused_generators: bool = False  # which the model reaches, and has not been seen to move
    findings: dict[str, str] = field(default_factory=dict)  # warnings about the model, by their keys
    left_out: dict[str, str] = field(default_factory=dict)  # what the outputs held that is no metric

    @property
    def size(self) -> int:
        return sum(count for _, _, count in self.segments)


@dataclass(frozen=True)
class Joined:
    """A worker is the job's to use. One that was lent may join again, and still has its set-ups and runs."""

    worker: int


@dataclass(frozen=True)
class Lost:
    """A worker is gone, with the chunks that it had.

    One that is lent has reported every chunk that it began. It may never have joined, and is lost again if it dies.
    """

    worker: int
    reason: str | None  # None if it was let go on purpose
    blamed: bool  # whether it was running one of this job's chunks
    is_lent: bool = False  # whether it has only gone to another job. It then still runs this job's probes.


@dataclass(frozen=True)
class Dropped:
    """A worker is past a cancelled chunk, and will not report it. It may have run it all the same."""

    worker: int
    chunk: int


News = Report | Joined | Lost | Dropped


class Demand(NamedTuple):
    """The workers that a job has work for, beside those that it holds."""

    any_worker: bool
    workers: frozenset[int] = frozenset()  # lent ones, where no other would do

    def includes(self, worker: int) -> bool:
        return self.any_worker or worker in self.workers


class Workers(Protocol):
    """The workers as one job sees them."""

    size: int  # how many are expected to join, or to be heard of as lent
    remote: bool
    resident: int
    retries: int
    wanted: int  # how many the job could use now; its loop keeps this up to date

    @property
    def held(self) -> int:
        """How many are this job's now, with those that have yet to join."""

    def ask_for(self, demand: Demand) -> None:
        """Say what the job could use of other jobs' workers. Its loop does so at every turn."""

    def send(self, worker: int, chunk: Chunk) -> None:
        """A probe reaches even a lent worker. Any other chunk may be kept back, and then a `Lost` follows."""

    def cancel(self, worker: int, chunk: int) -> None:
        """Ask to drop a queued chunk. The worker may still run it. Once past it, `Dropped` or its `Report` comes."""

    def is_soon_free(self, worker: int) -> bool:
        """Whether the job that holds a lent worker runs short chunks."""

    def dismiss(self, worker: int) -> None:
        """Replace a worker that is busy with work that nobody needs."""

    def wait(self, seconds: float) -> list[News]: ...


class RemoteWorkers(Workers, Protocol):
    """Those in other processes."""

    def put_back(self, news: list[News]) -> None:
        """The next `wait` gives these again."""
