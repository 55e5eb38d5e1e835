"""What `Best`, `Cheapest` and `Pareto` share: systems go from look to look in rounds, and are judged after each."""

import numpy as np

from procedures.core.machine import Machine, Outlook, Problem, check_first_stage
from procedures.core.wording import listing
from procedures.questions.anytime.bounds import MetricAtLooks
from procedures.questions.anytime.history import History
from procedures.questions.anytime.looks import Looks
from procedures.stats.tally import Bools, Floats, Ints

MOST_HELD = 10**8  # values in memory, past the first stage
UNPLANNED = 0.1  # the chance that a system in doubt takes a step that is not in the plan
# Workers wait at the end of each round, so rounds are few and large. These hold whatever the workers are.
ROUND_SHARE = 0.1  # of the likely total past the first stage, that a round may take in longer strides
MOST_GROWTH = 0.5  # but no more than this share of what has been used
FILL = 0.5  # the share of that budget up to which a round takes in systems that a later one would
LONGEST_STRIDE = 6  # looks
NO_SYSTEMS = np.arange(0)


class AnytimeMachine(Machine):
    spends_limit = False  # whether a round is cut down to what a limit on replications leaves

    def __init__(self, problem: Problem, n0: int, side_metrics: int, first: Ints | None = None) -> None:
        """Column 0 of the history is the compared metric, and the side metrics follow."""
        check_first_stage(problem.k, n0)
        super().__init__(problem, n0=0)
        self.looks, self.history = Looks(n0), History(problem.k, n0, 1 + side_metrics)
        self.samples: list[MetricAtLooks] = []
        self.look = np.full(problem.k, -1)
        self.planned = np.zeros(problem.k, np.int64)  # the look that each system may go to in this round
        self.destination = self.planned.copy()  # and the one that it is likely to end at
        self.budget = 0.0
        self.finished = False
        self._goal = self.look.copy()  # the look that each has been asked to reach
        self._most = problem.k * n0 + MOST_HELD // (1 + side_metrics)
        self._advance(np.arange(problem.k) if first is None else first)

    def follow(self, column: int, sign: float) -> MetricAtLooks:
        self.samples.append(MetricAtLooks(self.history, column, sign, self.looks, self.problem.k))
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
        self.look = self._goal.copy()
        for samples in self.samples:
            samples.update(self.advanced, self.look[self.advanced])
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
        self.advanced = np.sort(systems)
        self._goal[self.advanced] = self._strides(self.advanced)
        sizes = self.looks.sizes[self._goal[self.advanced]]
        if self.problem.limit is None or (sizes - self.tally.n[self.advanced]).sum() <= self.problem.limit:
            self.history.reserve(self.advanced, sizes)
        self.ask_for(self.advanced, sizes)

    def aim(self, destination: Ints) -> None:
        """Size the next round by how far there is to go."""
        self.destination, used = destination, float(self.tally.n.sum())
        later = used + self.left_until(destination) - self.looks.sizes[0] * (self.look >= 0).sum()
        self.budget = min(ROUND_SHARE * float(later), MOST_GROWTH * used)

    def filled(self, wanted: Bools, urgency: Floats) -> Bools:
        """A small round, with the most urgent of the other systems that have further to go."""
        spare = np.flatnonzero(~wanted & (self.destination > self.look))
        spare = spare[np.argsort(-urgency[spare], kind="stable")]
        room = FILL * self.budget - self._owing(np.flatnonzero(wanted)).sum()
        wanted[spare[self._owing(spare).cumsum() <= room]] = True
        return wanted

    def _strides(self, systems: Ints) -> Ints:
        """One look on; and in a small round, further towards the plan, the cheapest steps first."""
        sizes, n, goal = self.looks.sizes, self.tally.n[systems], self.look[systems] + 1
        if self.problem.supply is not None:
            return goal
        most = min(self._most, self.problem.limit or np.inf) if self.spends_limit else self._most
        budget = min(self.budget, most - self.tally.n.sum())
        furthest = np.minimum(self.planned[systems], self.look[systems] + LONGEST_STRIDE)
        while len(short := np.flatnonzero(goal < furthest)):
            short = short[goal[short] == goal[short].min()]
            if (sizes[goal] - n).sum() + (sizes[goal[short] + 1] - sizes[goal[short]]).sum() > budget:
                break
            goal[short] += 1
        return goal

    def outlook(self) -> Outlook:
        return self.next_steps(np.flatnonzero(self.alive))

    def next_steps(self, in_doubt: Ints) -> Outlook:
        """Each system in doubt may take its next step. The further it has to go, the likelier that is."""
        systems, sizes = np.union1d(in_doubt, self.advanced), self.looks.sizes
        look = self._goal[systems]
        step = sizes[look + 1] - sizes[look]
        steps_left = (sizes[np.maximum(self.destination[systems], look)] - sizes[look]) / step
        likely = step * (UNPLANNED + np.sqrt(np.minimum(steps_left, 100)))
        return Outlook(systems, likely, np.full(len(systems), np.inf))

    def likely_left(self) -> float:
        return self.left_until(self.destination)

    def left_until(self, planned: Ints) -> float:
        left = (self.looks.sizes[planned] - self.tally.n)[planned > self.look]
        return max(self._owed, float(np.maximum(left, 0).sum(dtype=float)))

    def names(self, systems: Ints | list[int]) -> str:
        return listing([self.problem.names[system] for system in systems])

    def survivors(self) -> list[int]:
        return np.flatnonzero(self.alive).tolist()

    def least_sampled(self, among: Bools) -> Bools:
        return among & (self.look == self.look[among].min())
