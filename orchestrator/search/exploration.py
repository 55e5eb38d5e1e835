"""Runs rounds of trials as one contest, with the next round under way while the last is thought about."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Protocol

import numpy as np

from orchestrator.contest import Contest, Plan
from orchestrator.metrics import Metrics, needed_by
from orchestrator.search.trials import Proposal, Trials
from procedures.core.machine import Problem, Stage
from procedures.core.procedure import Procedure
from procedures.fixed_counts import FixedCounts
from procedures.stats.tally import Floats, Ints

ROUNDS_UNDER_WAY = 2  # So a round is proposed from the output of all but the one before it.


class Guide(Protocol):
    def tell(self, number: int, places: Ints, output: Floats) -> None:
        """A round's output, by trial, replication and column. `places` are those trials' places in the round."""

    def propose(self, number: int) -> Proposal | None:
        """None when there are to be no more."""


class Exploration(Contest):
    def __init__(
        self,
        procedure: Procedure,
        problem: Problem,
        goal: str | None,
        metric: str | None,
        trials: Trials,
        guide: Guide,
    ) -> None:
        """`procedure` is the one that will confirm, and says which metrics are needed."""
        super().__init__(FixedCounts(counts=[1] * problem.k), problem, None, metric)
        self.target[:] = 0
        self.trials = trials
        self.on_proposal: Callable[[int, Proposal], None] = lambda number, proposal: None
        self.thinker: Executor | None = None  # a thread for the guide, so that it keeps no worker waiting
        self.sign = -1.0 if goal == "min" else 1.0
        self._guide = guide
        self._oldest = 0  # the first round that is not yet in
        self._thought: Future[Proposal | None] | None = None
        self._has_ended = False
        for _ in range(ROUNDS_UNDER_WAY):
            self._take_up(None if self._has_ended else guide.propose(len(trials.proposals)))
        self.needed = needed_by(procedure, metric, trials.parameters[:1])
        self.metrics = Metrics(problem.k, self.needed, False, len(procedure.side_metrics))
        self._note_stage()

    def _take_up(self, proposal: Proposal | None) -> None:
        if proposal is None or self._has_ended:
            self._has_ended = True
            return
        number = len(self.trials.proposals)
        self.trials.add(proposal)
        self.target[self.trials.of_round(number)] = proposal.count
        self.on_proposal(number, proposal)

    def _open_trials(self) -> Ints:
        return np.arange(self.trials.starts[self._oldest], self.trials.starts[-1])

    def _note_stage(self) -> None:
        trials = self._open_trials()
        is_done = not len(trials) and self._thought is None
        self._stage = None if is_done else Stage(trials, self.target[trials], 0, in_step=False)

    def advance(self) -> bool:
        moved = False
        while self._stage is not None:
            is_next_in = self._oldest < len(self.trials.proposals) and self._is_in(self._oldest)
            is_idle = is_next_in or not len(self._open_trials())
            if self._thought is not None and (self._thought.done() or is_idle):
                thought, self._thought = self._thought, None
                self._take_up(thought.result())
            elif is_next_in:
                self._think_about_oldest()
            else:
                break
            moved = True
            self._note_stage()
        return moved

    def _is_in(self, number: int) -> bool:
        trials = self.trials.of_round(number)
        return bool((self.ordering.have[trials] >= self.target[trials]).all())

    def _think_about_oldest(self) -> None:
        number = self._oldest
        following = len(self.trials.proposals)
        places, output = self._take_round()

        def think() -> Proposal | None:
            self._guide.tell(number, places, output)
            return None if self._has_ended else self._guide.propose(following)

        if self.thinker is None:
            self._take_up(think())
        else:
            self._thought = self.thinker.submit(think)

    def _take_round(self) -> tuple[Ints, Floats]:
        """The whole trials of the oldest round."""
        count = self.trials.proposals[self._oldest].count
        trials = np.array(self.trials.of_round(self._oldest))
        self._oldest += 1
        places = np.flatnonzero(self.ordering.have[trials] >= count)
        if not len(places):
            return places, np.zeros((0, count, 1))
        whole = trials[places]
        counts = np.full(len(whole), count)
        rows = self.ordering.take(whole, counts, self.metrics.width)
        self.used += len(rows)
        self.metrics.add(whole, counts, rows)
        self.machine.tally.add(whole, counts, rows[:, 0])
        output = rows[:, : 1 + self.metrics.for_machine].reshape(len(whole), count, -1).copy()
        output[:, :, 0] *= self.sign
        return places, output

    def propose_no_more(self) -> None:
        self._has_ended = True

    def cut_short(self) -> None:
        """Take what whole trials there are of the rounds under way."""
        self._has_ended = True
        if self._thought is not None:
            self._thought.result()
            self._thought = None
        while self._oldest < len(self.trials.proposals):
            number = self._oldest
            places, output = self._take_round()
            if len(places):
                self._guide.tell(number, places, output)
        self._note_stage()

    def plan(self) -> Plan:
        """All is certain to be needed. The older round goes first, as the next proposal waits for it."""
        trials = self._open_trials()
        need = self.target[trials]
        is_newer = trials >= self.trials.starts[self._oldest + 1]
        return Plan(trials, need, np.where(is_newer, need, 0.0), np.zeros(len(trials)), barrier=True, first=0)

    def do_without(self, system: int) -> bool:
        return False
