"""Stands between the rounds of a search and its proposer."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from orchestrator.search.ending import Ending
from orchestrator.search.failing_region import FailingRegion
from orchestrator.search.initial_trials import with_initial
from orchestrator.search.stand_ins import StandIns
from orchestrator.search.trials import Design, Proposal
from procedures.core.proposer import Proposer, Round
from procedures.stats.tally import Bools, Floats, Ints

# The limit is the whole process's, so two searches must not set it at once.
_limiting_threads = threading.Lock()


class RoundOutput(NamedTuple):
    number: int  # of the round
    places: Ints  # in the round, of the trials that are whole
    values: Floats  # by trial, replication and column
    failed: Ints  # the places of the trials that were passed over


class Guide:
    """Turns the proposer's rows of places into designs and back, and keeps it within the budget.

    A stored proposal comes before the proposer's own, which a later release may have changed. The proposer is asked
    all the same, so that it goes through the states of a search that was never stopped.
    """

    def __init__(
        self,
        proposer: Proposer,
        places_of: Callable[[Design], list[int] | None],
        sign: float,
        budget: float,
        affordable: Callable[[], float],
        stand_ins: StandIns | None = None,
        initial: Sequence[Design] = (),
        skips_failures: bool = False,
    ) -> None:
        """`budget` is the most replications to propose, and `affordable` gives how many the clock seems to allow.

        `stand_ins` are needed if the objective or a limit is a statistic. The `initial` designs are tried first.
        """
        self._proposer = proposer
        self._places_of = places_of
        self._sign = sign
        self._budget = budget
        self._affordable = affordable
        self._stand_ins = stand_ins
        self._untried = list(initial)
        if initial:
            proposer.begin_from(np.array(list(map(places_of, initial)), np.int64))
        self._failing = FailingRegion(proposer.lattice) if skips_failures else None
        if self._failing is not None:
            proposer.lattice.is_avoided = self._failing.is_likely_to_fail
        self._rounds: list[tuple[Ints, Ints]] = []  # each one's designs and blocks
        self._recalled_rounds = 0  # of those
        self._proposed = 0  # replications
        self._ending = Ending.SECONDS  # Only the clock ends the rounds while it still proposes.
        self._libraries = ThreadpoolController()

    @contextlib.contextmanager
    def _on_one_thread(self) -> Iterator[None]:
        """More threads would round differently, and take a worker's CPU."""
        with _limiting_threads, self._libraries.limit(limits=1):
            yield

    def add_recalled(self, proposal: Proposal) -> Proposal:
        """A round from before the space changed. Its designs that are still on the axes get the axes' own values."""
        lattice = self._proposer.lattice
        found = list(map(self._places_of, proposal.designs))
        rows = np.array([places or [-1] * len(lattice.axes) for places in found], np.int64)
        self._rounds.append((rows, np.array(proposal.blocks)))
        self._recalled_rounds += 1
        designs = [
            lattice.parameters(places) if places else old for places, old in zip(found, proposal.designs)
        ]
        return replace(proposal, designs=designs)

    def tell(self, output: RoundOutput) -> None:
        designs, blocks = self._rounds[output.number]
        is_recalled = output.number < self._recalled_rounds
        if is_recalled:
            self._note_tried(self._designs(designs[np.concatenate([output.places, output.failed])]))
        if self._failing is not None:
            self._failing.learn(designs[output.places], designs[output.failed])
        if not len(output.places):
            return
        designs = designs[output.places]
        values = output.values if self._stand_ins is None else self._stand_ins.of(designs, output.values)
        if values is None:
            return
        signed = values.copy()
        signed[:, :, 0] *= self._sign
        with self._on_one_thread():
            give = self._proposer.recall if is_recalled else self._proposer.tell
            give(designs, blocks[output.places], signed)

    def _note_tried(self, designs: list[Design]) -> None:
        self._untried = [design for design in self._untried if design not in designs]

    def propose(self, stored: Proposal | None) -> Proposal | None:
        """None when there are to be no more."""
        if self._failing is not None and self._failing.is_everywhere:
            return None
        own = self._own_proposal()
        proposal = stored or own
        if proposal is None or self._proposed + proposal.size > self._budget:
            self._ending = self._why_no_more()
            return None
        self._proposed += proposal.size
        designs = np.array(list(map(self._places_of, proposal.designs)), np.int64)
        self._rounds.append((designs, np.array(proposal.blocks)))
        # The model gets the axes' own values, where JSON has made a list of a tuple.
        proposal = replace(proposal, designs=self._designs(designs))
        self._note_tried(proposal.designs)
        return proposal

    def _why_no_more(self) -> Ending:
        if self._proposer.is_settled:
            return Ending.SETTLED
        if self._proposer.is_out_of_rounds:
            return Ending.ROUNDS
        return Ending.SECONDS if self._affordable() < self._budget else Ending.REPLICATIONS

    @property
    def ending(self) -> Ending:
        """A proposer that stopped by choice has settled, whatever it made of the round that was still under way."""
        return Ending.SETTLED if self._proposer.is_settled else self._ending

    def _own_proposal(self) -> Proposal | None:
        budget = min(self._budget, self._affordable())
        proposed = self._proposer.propose(budget, budget - self._proposed)
        if proposed is not None and self._failing is not None:
            proposed = _without(self._failing.has_failed(proposed.designs), proposed)
        if self._untried:
            initial = np.array(list(map(self._places_of, self._untried)), np.int64)
            proposed = with_initial(initial, proposed, self._budget - self._proposed)
        if proposed is None:
            return None
        return Proposal(
            self._designs(proposed.designs), proposed.blocks.tolist(), proposed.count, *self.favourite()
        )

    def favourite(self) -> tuple[Design | None, float | None]:
        """With its estimate. There is none until the proposer has been told a round."""
        if (favourite := self._proposer.favourite(self._sign)) is None:
            return None, None
        places, estimate = favourite
        return self._proposer.lattice.parameters(places.tolist()), float(f"{estimate:.10g}")

    def finalists(self, most: int, least: int = 1) -> list[Design]:
        """There are fewer than the `least` only if so few designs ran. The lattice avoids nothing afterwards."""
        lattice = self._proposer.lattice
        if self._failing is not None:
            lattice.is_avoided = self._failing.may_fail
        with self._on_one_thread():
            finalists = self._proposer.conclude(most)
        lattice.is_avoided = None
        if self._stand_ins is not None:
            finalists = self._stand_ins.confirmable(finalists)
        return self._designs(finalists if self._failing is None else self._failing.runnable(finalists, least))

    def _designs(self, rows: Ints) -> list[Design]:
        return list(map(self._proposer.lattice.parameters, rows.tolist()))


def _without(is_dropped: Bools, proposed: Round) -> Round:
    """It stays whole if no trial would be left."""
    if is_dropped.all():
        return proposed
    return Round(proposed.designs[~is_dropped], proposed.blocks[~is_dropped], proposed.count)
