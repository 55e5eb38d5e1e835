"""Runs a search's rounds of trials, with the next round under way while the last is thought about."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orchestrator.aside import Aside
from orchestrator.intake import Intake
from orchestrator.metrics import named_ratios, needed_by
from orchestrator.phase import Foreseen, Headway, Plan
from orchestrator.search.guide import Guide, RoundOutput
from orchestrator.search.recalled import NOTHING_RECALLED, Recalled
from orchestrator.search.trials import Proposal, Trials
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from procedures.stats.tally import Bools, Ints, Tally
from workers.messages import Columns, Segment

ROUNDS_UNDER_WAY = 2  # So a round is proposed from the output of all but the one before it.


class TrialFailure(NamedTuple):
    replication: int  # the trial's first that failed
    cause: str


Failures = dict[int, TrialFailure]  # by trial


class Rounds:
    """The phase in which a search explores. To the loop, the checks and the workers, each trial is one more system.

    When the oldest round is in, its output goes to the guide, which proposes another. So what is proposed depends on
    the output alone, however many workers there are. It is done when the guide has no more to propose and all rounds
    are in, or when a value is outside its range. Without a guide it repeats the `stored` proposals, for a report.

    If it skips failures, a trial ends at its first replication that fails, and none of its output is used. Which one
    that is does not depend on the order of arrival, as the trial waits for all those before it.

    The `recalled` rounds come first, and the guide proposes nothing until it has been told them all.
    """

    def __init__(
        self,
        procedure: Procedure,
        problem: Problem,
        trials: Trials,
        stored: list[Proposal],
        guide: Guide | None,
        failures: Failures | None = None,
        recalled: Recalled = NOTHING_RECALLED,
    ) -> None:
        """`procedure` is the one that will confirm, and says which metrics are needed.

        `failures` are those that are stored. It is None unless failures are to be skipped.
        """
        self.recalled = recalled
        self.failures = failures
        self.passed_over: Failures = {}  # those of the rounds that are in
        self.on_failure: Callable[[int, TrialFailure], None] = lambda trial, failure: None
        self.trials = trials
        self.target = np.zeros(problem.k, np.int64)
        self.tally = Tally(problem.k)  # of the compared metric, or of the one that a compared statistic is of
        self.on_proposal: Callable[[int, Proposal], None] = lambda number, proposal: None
        self._stored = stored
        self._guide = guide
        self._oldest = 0  # the first round that is not yet in
        self._thinks_aside = False
        self._thought: Aside[Proposal | None] | None = None  # that the next proposal will come from
        self._has_ended = False  # whether there are to be no more proposals
        self._add_recalled()
        if not recalled.rounds:
            self._begin()
        problem = replace(problem, named_ratios=named_ratios(procedure, problem.metric, problem.statistics))
        needed = needed_by(procedure, problem.metric, problem.statistics, trials.parameters[:1])
        self.intake = Intake(procedure, problem, needed, most_kept=math.inf if problem.statistics else 0)

    def _add_recalled(self) -> None:
        wanted = set(self.recalled.trials)
        for number, proposal in enumerate(self._stored[: self.recalled.rounds]):
            self.trials.add(proposal if self._guide is None else self._guide.add_recalled(proposal))
            self._open(number, wanted.intersection(self.trials.of_round(number)))

    def _begin(self) -> None:
        for number in range(ROUNDS_UNDER_WAY):
            self._take_up(self._proposal(self.recalled.rounds + number))

    @property
    def first_own_trial(self) -> int:
        """The first that is not of a recalled round."""
        return self.trials.starts[self.recalled.rounds]

    @property
    def left_out(self) -> list[int]:
        """The trials of the recalled rounds that it has no use for."""
        return sorted(set(range(self.first_own_trial)).difference(self.recalled.trials))

    def _proposal(self, number: int) -> Proposal | None:
        if self._has_ended:
            return None
        stored = self._stored[number] if number < len(self._stored) else None
        guide = self._guide
        return stored if guide is None else guide.propose(stored)

    def _take_up(self, proposal: Proposal | None) -> None:
        if proposal is None or self._has_ended:
            self._has_ended = True
            return
        number = len(self.trials.proposals)
        self.trials.add(proposal)
        self._open(number, self.trials.of_round(number))
        self.on_proposal(number, proposal)

    def _open(self, number: int, trials: Iterable[int]) -> None:
        """Ask for these trials of a round."""
        for trial in trials:
            failure = (self.failures or {}).get(trial)
            self.target[trial] = (
                self.trials.proposals[number].count if failure is None else failure.replication
            )

    @property
    def _has_open_rounds(self) -> bool:
        return self._oldest < len(self.trials.proposals)

    @property
    def _is_at_fault(self) -> bool:
        """A report goes on past a value outside its range, as release 0.3.0 went on exploring."""
        return self.intake.fault is not None and self._guide is not None

    @property
    def done(self) -> bool:
        return self._is_at_fault or (not self._has_open_rounds and self._thought is None)

    def tell(self, segments: list[Segment], columns: Columns) -> None:
        if segments and not self.done:
            self.intake.put(segments, columns)

    def advance(self) -> bool:
        has_moved = False
        while not self.done:
            is_next_in = self._has_open_rounds and self._is_in(self._oldest)
            is_idle = is_next_in or not self._has_open_rounds
            if self._thought is not None and (self._thought.is_done or is_idle):
                self._take_up(self._thought.result())
                self._thought = None
            elif is_next_in and self._oldest < self.recalled.rounds:
                self._recall_oldest()
            elif is_next_in:
                self._think_about_oldest()
            else:
                break
            has_moved = True
        return has_moved

    def _is_in(self, number: int) -> bool:
        trials = self.trials.of_round(number)
        return bool((self.intake.ordering.have[trials] >= self.target[trials]).all())

    def _recall_oldest(self) -> None:
        self._tell_the_guide(self._take_oldest())
        if self._oldest == self.recalled.rounds and not self._is_at_fault:
            self._begin()

    def _think_about_oldest(self) -> None:
        following = len(self.trials.proposals)
        taken = self._take_oldest()

        def think() -> Proposal | None:
            self._tell_the_guide(taken)
            return self._proposal(following)

        if self._is_at_fault:
            return
        if self._thinks_aside:
            self._thought = Aside(think, "simselect-explorer")
        else:
            self._take_up(think())

    def _take_oldest(self) -> RoundOutput:
        """Use the whole trials of the oldest round, and pass over those that have failed."""
        number = self._oldest
        self._oldest += 1
        count = self.trials.proposals[number].count
        trials = np.array(self.trials.of_round(number))
        known = self.failures or {}
        failures = {trial: known[trial] for trial in trials.tolist() if trial in known}
        self.passed_over |= failures
        failed = np.flatnonzero(np.isin(trials, list(failures)))
        is_whole = (self.intake.ordering.have[trials] >= count) & (self.target[trials] == count)
        places = np.flatnonzero(is_whole)
        if not len(places):
            return RoundOutput(number, places, np.zeros((0, count, 1)), failed)
        whole = trials[places]
        counts = np.full(len(whole), count)
        rows = self.intake.take(whole, counts)
        self.intake.use(whole, counts, rows)
        self.tally.add(whole, counts, rows[:, 0])
        values = rows[:, : 1 + self.intake.metrics.for_machine].reshape(len(whole), count, -1)
        return RoundOutput(number, places, values, failed)

    def _tell_the_guide(self, taken: RoundOutput) -> None:
        if (guide := self._guide) is not None:
            guide.tell(taken)

    def plan(self) -> Plan:
        """All is certain to be needed. The older round goes first, as the next proposal waits for it."""
        trials = np.arange(self.trials.starts[self._oldest], self.trials.starts[-1])
        need = self.target[trials]
        is_newer = trials >= self.trials.starts[self._oldest + 1]
        return Plan(trials, need, np.where(is_newer, need, 0.0), np.zeros(len(trials)), barrier=True, first=0)

    def foresee(self) -> Iterator[Foreseen]:
        """The round after the open one is under way already."""
        return iter(())

    def progress(self) -> Headway:
        """Its survivors are the designs that it has tried, and its leader is the favourite."""
        favourite = self.trials.proposals[-1].favourite
        tried = len({self.trials.names[trial] for trial in np.flatnonzero(self.target).tolist()})
        return Headway(tried, None if favourite is None else self.trials.name_of(favourite))

    def do_without(self, system: int, cause: str | None = None) -> bool:
        if self.failures is None or cause is None:
            return False
        self.fail(system, TrialFailure(self.intake.ordering.have.item(system), cause))
        self.advance()
        return True

    def fail(self, trial: int, failure: TrialFailure) -> None:
        """It changes nothing if that replication has a value already, or is not needed."""
        assert self.failures is not None
        if self.intake.ordering.have[trial] <= failure.replication < self.target[trial]:
            self.failures[trial] = failure
            self.target[trial] = failure.replication
            self.on_failure(trial, failure)

    def spending(self) -> Ints:
        """For each trial, the replications that count against the budget. One that failed counts up to its failure."""
        spending = self.intake.counts.copy()
        for trial, failure in self.passed_over.items():
            spending[trial] = failure.replication + 1
        spending[: self.first_own_trial] = 0
        return spending

    @property
    def spent(self) -> int:
        return int(self.spending().sum())

    @property
    def recalled_replications(self) -> int:
        return int(self.intake.counts[: self.first_own_trial].sum())

    def leader(self) -> None:
        return None

    def in_and_out(self) -> tuple[Bools, Bools]:
        return self.target > 0, np.zeros(len(self.target), bool)

    @contextlib.contextmanager
    def at_work(self, is_remote: bool) -> Iterator[None]:
        self._thinks_aside = is_remote
        try:
            yield
        finally:
            self._thinks_aside = False
            if self._thought is not None:
                self._thought.join()

    def wind_down(self, is_abandoned: bool) -> None:
        self._has_ended = True
        if is_abandoned:
            self._guide = None

    def take_the_rest(self) -> None:
        """Use what whole trials there are of the rounds that are still open."""
        self._has_ended = True
        thought, self._thought = self._thought, None
        if thought is not None:
            thought.result()
        while self._has_open_rounds:
            self._tell_the_guide(self._take_oldest())
