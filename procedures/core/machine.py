"""The state machine that every procedure is: it asks for a stage, takes observations, and decides.

Machines always maximise. Systems are numbered from 0 in the order given; a known standard is number k.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from procedures.core.finding import Finding, Kind, of_unknown_kind
from procedures.core.verdict import Gain, Verdict
from procedures.stats.first_stage import FirstStage
from procedures.stats.tally import Floats, Ints, SerialTally, Tally

MOST_PER_STAGE = 10**11
MOST_IN_FIRST_STAGE = 2 * 10**8  # It is the one stage that is held in memory whole.


class Refusal(ValueError):
    """Settings or data that a method cannot work with. The message gives the cause and the fix."""


@dataclass(frozen=True)
class Problem:
    """What a machine is told of the systems and of the call, beside its procedure's settings."""

    names: Sequence[str]
    crn: bool = False
    seed: int = 0
    batched: bool = False  # whether observations are the batch means of steady-state runs
    supply: Sequence[int] | None = None  # of recorded output: how many replications each system has
    parameters: Sequence[Mapping[str, Any]] | None = None
    limit: int | None = None  # on the replications in all
    metric: str | None = None  # the compared one, if it is named
    is_shortlist: bool = False  # whether the systems are a search's trials or finalists
    are_trials: bool = False  # whether they are its trials, about which nothing is promised
    is_negated: bool = False  # whether the machine is given the negatives of the compared metric
    # The names in the settings that turned out to be parameters.
    parameters_as_metrics: frozenset[str] = frozenset()
    zero_one_metrics: frozenset[str] = frozenset()  # those with a limit that turned out to be 0 or 1
    statistics: Mapping[str, Any] | None = None  # each `NamedStatistic`, by its name
    # The ratios that the settings name. A machine is given their denominators, in this order, after the side metrics.
    named_ratios: tuple[str, ...] = ()
    batches_per_run: int | None = None  # if a steady-state run has a bounded length
    incumbent: int | None = None  # the system that a search began from, which the leader is compared with

    @property
    def k(self) -> int:
        return len(self.names)

    def denominator_columns(self, columns_before: int) -> dict[str, int]:
        """By the ratio's name. Before them are the compared metric and the side metrics."""
        return {name: column for column, name in enumerate(self.named_ratios, columns_before)}


@dataclass(frozen=True)
class Stage:
    """Replications certain to be needed: system `systems[j]` up to a count of `stops[j]`, `size` in all.

    A stage `in_step` goes to `Machine.step`, any other to `Machine.observe`.
    """

    systems: Ints
    stops: Ints
    size: int
    in_step: bool

    def check_size(self) -> None:
        if self.size > MOST_PER_STAGE:
            raise Refusal(
                f"The next stage would take at least {self.size:.2g} replications, and the limit is "
                f"{MOST_PER_STAGE:.0e}. The count grows with (standard deviation / delta) squared: "
                "check that delta is in the units of the model's output, or raise it."
            )


@dataclass(frozen=True)
class Outlook:
    """Hints about the replications after the open stage. They affect the cost and never the answer.

    The scheduler goes by them where no copy of the machine has foreseen a stage: see `orchestrator/foresight.py`.

    System `systems[j]` will probably need about `likely[j]` more, and cannot need over `most[j]` more.
    """

    systems: Ints
    likely: Floats
    most: Floats


@dataclass(frozen=True, slots=True)
class Elimination:
    system: int
    by: int
    n: int


def check_first_stage(k: int, n0: int) -> None:
    if k * n0 > MOST_IN_FIRST_STAGE:
        raise Refusal(
            f"A first stage of {n0:,} replications of {k:,} systems is past the limit of "
            f"{MOST_IN_FIRST_STAGE:,} in all. Lower n0, or compare fewer systems."
        )


class Machine:
    """A procedure under way. It has no clock, file or thread, and is told nothing but observations.

    It always has one open `stage`, the replications that it is certain to need, until it sets that to None. A `Contest`
    gives it each system's values in replication order, through `observe` or `step`. When a stage is in, the machine's
    `decide` opens the next with `ask_for`, or ends with `select`. `verdict` may be read at any moment, and changes
    nothing.

    A stage may come in any number of pieces, and the pieces must not reach the last bit of any sum. That is what makes
    the answer the same on any workers.
    """

    stage: Stage | None  # None once it asks for no more
    refusal: str | None = None  # why the output lets it go no further; the user's settings are at fault
    is_hopeless = False  # whether it has stopped because no number of replications is likely to do
    claim: str | None = None  # what it has shown so far, if it can be stopped at any time
    margin: float | None = None

    def __init__(self, problem: Problem, n0: int, known_standard: bool = False) -> None:
        """Ask for a first stage of `n0` from every system, unless that is 0."""
        check_first_stage(problem.k, n0)
        self.problem = problem
        self.tally = SerialTally(problem.k) if problem.batched else Tally(problem.k)
        self.alive = np.ones(problem.k + known_standard, bool)
        self.eliminations: list[Elimination] = []
        self.selected: int | None = None
        self.tied: list[int] = []  # those that the selected system was preferred to without evidence
        self.intervals: Floats | None = None  # a (low, high) row for each system
        self.findings: list[Finding] = []
        self.first_stage: FirstStage | None = None
        self._first = np.empty((problem.k, n0)) if n0 else None
        self.ask_for(np.arange(problem.k), n0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The pickles of release 0.1.0 have `notes`."""
        vars(self).update(state)
        if "notes" in state:
            self.findings = of_unknown_kind(vars(self).pop("notes"))

    # What a procedure fills in.

    def begin(self, first_stage: Floats) -> None:
        """The first stage is in, a row for each system: ask for more, or select."""
        self.decide()

    def decide(self) -> None:
        """A later stage is in the tally: ask for more, or select."""
        raise NotImplementedError

    def step(self, block: Floats) -> Ints:
        """Take up to `depth` stages at once, a row for each system of the stage and a column for each stage.

        Decide as if they had come one at a time, and return how many of each row were used.
        """
        raise NotImplementedError

    @property
    def depth(self) -> int:
        """How many stages `step` takes at most."""
        return 1024

    def take_as_parameters(self, columns: set[int]) -> None:
        """These hold a parameter, which is exact: 0 is the compared metric, and the side metrics follow."""

    def do_without(self, system: int) -> bool:
        """The model has failed on this system's next replication. Return whether the machine can go on."""
        return False

    def outlook(self) -> Outlook:
        """By default, one more stage like the open one."""
        assert self.stage is not None
        systems = self.stage.systems
        likely = (self.stage.stops - self.tally.n[systems]).astype(float)
        return Outlook(systems, likely, np.full(len(systems), np.inf))

    def usable_counts(self) -> Ints | None:
        """The only counts at which a system's stage can end, in order; or None if it can end at any."""
        return None

    def likely_left(self) -> float:
        """About how many replications are left. In the first stage, only those of that stage."""
        if self.stage is None or self.in_first_stage:
            return self._owed
        return self._owed + float(self.outlook().likely.sum())

    def verdict(self, at_limit: bool) -> Verdict:
        """Where it stands. `at_limit` says that the time, replications or data allowed have run out."""
        selected = self.selected
        return Verdict(
            "stopped" if selected is None else "selected",
            survivors=np.flatnonzero(self.alive).tolist(),
            chosen=[] if selected is None else [selected],
            leader=self.leader(),
            findings=self.findings,
        )

    def gain_over(self, system: int) -> Gain | None:
        """How much better the leader is than that system, if it can say."""
        return None

    def obstacles(self) -> list[Finding]:
        """What has kept it from an answer, beside a want of time. A stopped run's verdict gets these."""
        return []

    def figures(self, sign: float) -> dict[str, Floats | Ints]:
        """What else it has for each system, by its field in a result. `sign` turns a mean into the user's."""
        return {}

    def leader(self) -> int | None:
        """The system in contention with the best mean so far."""
        if self.selected is not None:
            return self.selected
        seen = np.flatnonzero(self.alive[: self.problem.k] & (self.tally.n > 0))
        return int(seen[self.tally.mean(seen).argmax()]) if len(seen) else None

    # What a procedure calls.

    @property
    def in_first_stage(self) -> bool:
        return self._first is not None

    def ask_for(self, systems: Ints, stops: ArrayLike, in_step: bool = False) -> None:
        """Open a stage that brings `systems` up to `stops` observations, leaving out any already there."""
        # The cap keeps sums within 64 bits; a stage that reaches it is refused by check_size.
        targets = np.broadcast_to(np.minimum(stops, 10 * MOST_PER_STAGE), systems.shape).astype(np.int64)
        owed = targets - self.tally.n[systems]
        short = owed > 0
        self._owed = int(owed[short].sum())
        self.stage = Stage(systems[short], targets[short], self._owed, in_step)

    def no_further(self) -> Outlook:
        """The outlook when nothing past the open stage should be run yet."""
        assert self.stage is not None
        nothing = np.zeros(len(self.stage.systems))
        return Outlook(self.stage.systems, nothing, nothing)

    def settle(self) -> None:
        """Pass over stages that ask for nothing."""
        while self.stage is not None and self.stage.size == 0:
            self.decide()

    def remark(self, message: str, kind: Kind = "procedure", systems: Iterable[int] = ()) -> None:
        """Add a warning to every later verdict."""
        self.findings.append(Finding(kind, message, [self.problem.names[system] for system in systems]))

    def eliminate(self, system: int, by: int, n: int) -> None:
        self.alive[system] = False
        self.eliminations.append(Elimination(system, by, n))

    def select(self, system: int) -> None:
        self.alive[:] = False
        self.alive[system] = True
        self.selected = int(system)
        self.stage = None

    # What its driver calls.

    def observe(self, systems: Ints, counts: Ints, values: Floats, beside: Floats | None = None) -> None:
        """Take any part of the open stage: the next `counts[j]` values of `systems[j]`, end to end.

        `beside` has each value's area statistic, or a row of the procedure's side metrics, if it needs them.
        """
        if self._first is not None:
            self._first[self.places(systems, counts)] = values
        self.tally.add(systems, counts, values)
        self._owed -= len(values)
        if self._owed == 0 and self._first is not None:
            first, self._first = self._first, None
            self.first_stage = FirstStage.of(first, self.problem.crn)
            self.begin(first)
        elif self._owed == 0:
            self.decide()
        self.settle()

    def places(self, systems: Ints, counts: Ints) -> tuple[Ints, Ints]:
        """The system and the replication of each value passed to `observe`."""
        starts = self.tally.n[systems] - (counts.cumsum() - counts)
        return systems.repeat(counts), starts.repeat(counts) + np.arange(counts.sum())

    def use(self, systems: Ints, counts: Ints, block: Floats) -> Ints:
        """Tally the first `counts[j]` of each row of a block, for `step`."""
        self.tally.add(systems, counts, block[np.arange(block.shape[1]) < counts[:, None]])
        return counts
