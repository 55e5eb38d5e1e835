"""What `Best`, `Cheapest` and `Pareto` share: systems go from look to look in rounds, and are judged after each."""

from typing import ClassVar

import numpy as np

from procedures.bounds import Lead, Samples
from procedures.history import History
from procedures.limits import Feasibility
from procedures.looks import Looks
from procedures.machine import Machine, Outlook, Problem, check_first_stage
from procedures.procedure import Procedure
from procedures.tally import Bools, Floats, Ints
from procedures.wording import listing

MOST_HELD = 10**8  # values in memory, past the first stage
UNPLANNED = 0.25  # the chance that a system in doubt takes a step that is not in the plan
RULE_OF_THREE = 3  # An event as common as 3 / n shows in n replications with probability 95%.


class Question(Procedure):
    """One of simselect's own procedures. They answer for any sampling rule, so theirs may improve."""

    source: ClassVar[str] = "simselect's own; the proof is in its docs"
    fragile = False
    fixed_rule = False


class Rounds(Machine):
    spends_limit = False  # whether a round is cut down to what a limit on replications leaves

    def __init__(self, problem: Problem, n0: int, side_metrics: int, first: Ints | None = None) -> None:
        """Column 0 of the history is the compared metric, and the side metrics follow."""
        check_first_stage(problem.k, n0)
        super().__init__(problem, n0=0)
        self.looks, self.history = Looks(n0), History(problem.k, n0, 1 + side_metrics)
        self.samples: list[Samples] = []
        self.look = np.full(problem.k, -1)
        self.planned = np.zeros(problem.k, np.int64)  # the look that each system is likely to reach
        self.finished = False
        self._most = problem.k * n0 + MOST_HELD // (1 + side_metrics)
        self._advance(np.arange(problem.k) if first is None else first)

    def follow(self, column: int, sign: float) -> Samples:
        self.samples.append(Samples(self.history, column, sign, self.looks, self.problem.k))
        return self.samples[-1]

    def judge(self) -> Ints:
        """The systems that go to their next look, the most urgent first. None, if the answer is known."""
        raise NotImplementedError

    @property
    def in_first_stage(self) -> bool:
        return bool(self.look.max() < 0)

    def observe(self, systems: Ints, counts: Ints, values: Floats, beside: Floats | None = None) -> None:
        rows = values[:, None] if beside is None else np.column_stack([values, beside])
        self.history.put(systems, self.tally.n[systems], counts, rows)
        super().observe(systems, counts, values)

    def decide(self) -> None:
        self.look[self._advancing] += 1
        for samples in self.samples:
            samples.update(self._advancing, self.look[self._advancing])
        wanted = self.judge()
        self.finished = not len(wanted)
        if self.finished or self.refusal is not None:
            self.stage = None
        elif self.tally.n.sum() + self._owing(wanted).sum() > self._most:
            self.stage = None
            self.notes.append(
                f"It stopped at {self.tally.n.sum():,} replications, as it keeps them all in memory. Check that "
                "each delta and tolerance is in its metric's units, or make a replication the mean of several."
            )
        else:
            self._advance(self._affordable(self._recorded(wanted)))

    def _owing(self, systems: Ints) -> Ints:
        return self.looks.sizes[self.look[systems] + 1] - self.tally.n[systems]

    def _recorded(self, wanted: Ints) -> Ints:
        """Recorded output costs nothing, so before it is found wanting, all that there is gets used."""
        if self.problem.supply is None:
            return wanted
        there = self.looks.sizes[self.look + 1] <= np.asarray(self.problem.supply)
        spare = np.flatnonzero(there & self.may_be_needed())
        return wanted if there[wanted].all() or not len(spare) else spare

    def may_be_needed(self) -> Bools:
        return np.ones(self.problem.k, bool)

    def _affordable(self, wanted: Ints) -> Ints:
        if not self.spends_limit or self.problem.limit is None:
            return wanted
        left, owing = self.problem.limit - self.tally.n.sum(), self._owing(wanted)
        fitting = wanted[owing <= left][owing[owing <= left].cumsum() <= left]
        return fitting if len(fitting) else wanted

    def _advance(self, systems: Ints) -> None:
        self._advancing = np.sort(systems)
        sizes = self.looks.sizes[self.look[self._advancing] + 1]
        if self.problem.limit is None or self._owing(systems).sum() <= self.problem.limit:
            self.history.reserve(self._advancing, sizes)
        self.ask_for(self._advancing, sizes)

    def outlook(self) -> Outlook:
        return self.next_steps(np.flatnonzero(self.alive))

    def next_steps(self, in_doubt: Ints) -> Outlook:
        """Each system in doubt may take its next step, and probably will if the plan says so."""
        systems, sizes = np.union1d(in_doubt, self._advancing), self.looks.sizes
        look = self.look[systems] + np.isin(systems, self._advancing)
        likely = np.where(self.planned[systems] > look, 1, UNPLANNED) * (sizes[look + 1] - sizes[look])
        return Outlook(systems, likely, np.full(len(systems), np.inf))

    def likely_left(self) -> float:
        return self.left_until(self.planned)

    def left_until(self, planned: Ints) -> float:
        left = (self.looks.sizes[planned] - self.tally.n)[planned > self.look]
        return max(self._owed, float(np.maximum(left, 0).sum(dtype=float)))

    def names(self, systems: Ints | list[int]) -> str:
        return listing([self.problem.names[system] for system in systems])

    # Notes, where the answer rests on samples that never varied.

    def constant_output(self, systems: Ints, metric: str | None, samples: Samples) -> list[str]:
        if not len(constant := systems[samples.shape.range[systems] == 0]):
            return []
        n = int(self.looks.sizes[self.look[constant].min()])
        return [
            f"{'The output' if metric is None else repr(metric)} of {self.names(constant)} was constant. "
            f"{unseen_events(n)} If it should vary, check that the model does not ignore its seed."
        ]

    def constant_limits(self, feasibility: Feasibility, chosen: Ints | list[int]) -> list[str]:
        return [note for decided in feasibility.decided_by(chosen) for note in self.constant_output(*decided)]

    def constant_distance(self, lead: Lead, rivals: Bools, metric: str | None, samples: Samples) -> list[str]:
        steady, notes, on = rivals & lead.constant, [], "" if metric is None else f" on {metric!r}"
        tied = steady & (lead.paired_mean == 0)
        for systems, verb, why in (
            (tied, "is tied with", ": their output has been the same in every replication"),
            (steady & ~tied & (samples.shape.range > 0), "has kept a constant distance from", ""),
        ):
            if systems.any():
                n = int(self.looks.sizes[lead.paired.look[systems].min()])
                others = self.names(np.flatnonzero(systems))
                notes.append(f"{self.names([lead.anchor])} {verb} {others}{on}{why}. {unseen_events(n)}")
        return notes


def unseen_events(n: int) -> str:
    if n < 2 * RULE_OF_THREE:
        return f"Even a common event may not have shown in {n} replications."
    return f"An event rarer than about 1 in {n // RULE_OF_THREE:,} may not have shown in {n:,} replications."
