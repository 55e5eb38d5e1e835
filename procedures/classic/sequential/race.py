"""The fully sequential race that KN, Paulson and Kim share. They differ only in its boundary.

At stage r, a system is dropped if its sum trails that of any system that entered the stage by more than
max(0, a - lambda r). Every survivor then gets one more replication.
"""

import numpy as np

from procedures.classic.sequential.elimination import PAIRS_AT_ONCE, Field, screen
from procedures.core.machine import Machine, Outlook, Problem
from procedures.stats.tally import Floats, Ints, residuals

RIVALS_IN_OUTLOOK = 48
LEAST_STAGES_AT_ONCE = 64


class Race(Machine):
    def __init__(
        self,
        problem: Problem,
        n0: int,
        standard: int | None = None,
        standard_mean: float | None = None,
        head_start: float = 0.0,
    ) -> None:
        """`head_start` is added to each of the standard's observations, and it wins a tie."""
        super().__init__(problem, n0, known_standard=standard_mean is not None)
        self.standard = standard
        self.standard_mean = standard_mean
        self.head_start = head_start
        self.r = 0

    def boundary(self, i: Ints, l: Ints, variance: Floats) -> tuple[Floats | float, Floats | float]:
        """(a, lambda) for systems i and l, given the first-stage variance of their differences."""
        raise NotImplementedError

    def begin(self, first_stage: Floats) -> None:
        rows = self._with_known_standard(first_stage)
        n0 = rows.shape[1]
        scores = residuals(rows) / np.sqrt(max(n0 - 1, 1))
        self.field = Field(np.arange(len(rows)), scores, self.boundary)
        self.origin = rows[rows.sum(axis=1).argmax(), 0]  # Sums about this keep their last digits.
        self.sums = np.zeros(len(rows))
        self._run(self._running_sums(rows)[:, -1:], np.array([n0]))
        self._go_on()

    @property
    def depth(self) -> int:
        return max(LEAST_STAGES_AT_ONCE, PAIRS_AT_ONCE // len(self.sums) ** 2)

    def step(self, block: Floats) -> Ints:
        assert self.stage is not None
        stages = self.r + 1 + np.arange(block.shape[1])
        used = self._run(self._running_sums(self._with_known_standard(block)), stages)
        used = self.use(self.stage.systems, used[: len(block)], block)
        self._go_on()
        return used

    def _with_known_standard(self, rows: Floats) -> Floats:
        if self.standard_mean is None or not self.alive[-1]:
            return rows
        return np.vstack([rows, np.full(rows.shape[1], self.standard_mean)])

    def _running_sums(self, rows: Floats) -> Floats:
        steps = rows - self.origin
        if self.standard is not None:
            steps[self.field.systems == self.standard] += self.head_start
        steps[:, 0] += self.sums
        return steps.cumsum(axis=1)

    def _run(self, sums: Floats, stages: Ints) -> Ints:
        """Screen at each of `stages` until the race ends. Return how many of them each system was in."""
        falls, by = screen(self.field, sums, stages)
        end = self._end(sums, stages, falls)
        systems = self.field.systems
        fallen = np.flatnonzero(falls <= end)
        for i in fallen[falls[fallen].argsort(kind="stable")]:
            self.eliminate(int(systems[i]), int(systems[by[i]]), int(stages[falls[i]]))
        keep = np.flatnonzero(falls > end)
        self.field = self.field.only(keep)
        self.sums = sums[keep, end]
        self.r = int(stages[end])
        return np.minimum(falls, end) + 1

    def _end(self, sums: Floats, stages: Ints, falls: Ints) -> int:
        """The column where one system is left, or the rest are level with no allowance; else the last."""
        standing = falls[:, None] > np.arange(len(stages))
        highest = np.where(standing, sums, -np.inf).max(axis=0)
        lowest = np.where(standing, sums, np.inf).min(axis=0)
        self.over = True
        for column in np.flatnonzero(highest == lowest):
            rest = np.flatnonzero(standing[:, column])
            if len(rest) == 1 or self.field.only(rest).closed(stages[column]):
                return int(column)
        self.over = False
        return len(stages) - 1

    def _go_on(self) -> None:
        survivors = self.field.systems
        if not self.over:
            self.ask_for(survivors[survivors < self.problem.k], self.r + 1, in_step=True)
            return
        best = survivors[0]
        if self.standard is not None and self.alive[self.standard]:
            best = self.standard
        self.tied = survivors[survivors != best].tolist()
        self.select(int(best))

    def outlook(self) -> Outlook:
        if self.r == 0:
            return super().outlook()
        systems = self.field.systems
        rivals = np.argsort(-self.sums)[:RIVALS_IN_OUTLOOK]
        rivals = np.union1d(rivals, np.flatnonzero(systems == self.standard))
        most = self._most_stages_left(rivals)
        likely = np.clip(self._likely_stages_left(rivals), 1, most)
        simulated = systems < self.problem.k
        return Outlook(systems[simulated], likely[simulated], most[simulated])

    def _likely_stages_left(self, rivals: Ints) -> Floats:
        """The time for a pair to close its slack: by drifting on as it has so far, or by chance."""
        field = self.field
        variance = field.rough_variances(np.arange(len(self.sums)), rivals)
        a, lam = self.boundary(field.systems[:, None], field.systems[rivals], variance)
        gap = self.sums[rivals] - self.sums[:, None]
        slack = np.maximum(a - lam * self.r, 0) - gap
        by_drift = slack / np.maximum(lam + gap / self.r, lam / 2)
        by_chance = np.divide(slack**2, 2 * variance, out=np.full(gap.shape, np.inf), where=variance > 0)
        likely = np.where(gap == 0, np.inf, np.minimum(by_drift, by_chance)).min(axis=1)
        return np.minimum(likely, np.partition(likely, -2)[-2])  # The race ends with the runner-up.

    def _most_stages_left(self, rivals: Ints) -> Floats:
        field = self.field
        # No variance of differences exceeds this, by the triangle inequality.
        radius = np.sqrt(np.square(field.scores - field.scores.mean(axis=0)).sum(axis=1))
        widest = np.square(radius + radius.max())[:, None]
        a, lam = self.boundary(field.systems[:, None], field.systems[rivals], widest)
        closing = np.broadcast_to(a / lam, (len(self.sums), len(rivals))).max(axis=1)
        return np.maximum(np.ceil(closing) - self.r, 0)
