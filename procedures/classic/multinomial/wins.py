"""What BG and BEM share: count the replications that each system wins, and select the one with most."""

import numpy as np

from procedures.core.fields import Alpha, Theta
from procedures.core.machine import Machine, Outlook, Problem
from procedures.core.procedure import Procedure
from procedures.stats.tally import Bools, Floats, Ints


class Multinomial(Procedure):
    theta: Theta
    alpha: Alpha = 0.05

    promise = (
        "the system most likely to win a replication (which need not have the best mean) is selected "
        "whenever it is at least {theta} times as likely to win as any other, where a tied replication counts as "
        "a win for one of those tied, drawn at random"
    )
    assumes = "the replications are independent of each other"
    fragile = False
    counts_wins = True


MANY_TIES = 0.2  # of the replications
VALUES_AT_ONCE = 2**18


class WinCount(Machine):
    ties = 0  # replications; the pickles of release 0.1.0 had not counted them

    def __init__(self, problem: Problem, least: int, most: int | None) -> None:
        """Sampling takes from `least` to `most` stages."""
        super().__init__(problem, n0=0)
        self.wins = np.zeros(problem.k, np.int64)
        self.m = 0
        self.least = least
        self.most = most
        self.ask_for(np.arange(problem.k), least, in_step=True)

    def stops(self, wins: Ints, m: Ints) -> Bools:
        """Whether to stop after m[j] stages with wins[j]."""
        raise NotImplementedError

    @property
    def depth(self) -> int:
        return max(1, VALUES_AT_ONCE // self.problem.k)

    def step(self, block: Floats) -> Ints:
        k, count = block.shape
        m = self.m + 1 + np.arange(count)
        best = block == block.max(axis=0)
        winners = best.argmax(axis=0)
        for j in np.flatnonzero(best.sum(axis=0) > 1):
            winners[j] = self._draw(best[:, j], int(m[j]))
        wins = self.wins + (winners[:, None] == np.arange(k)).cumsum(axis=0)
        stops = self.stops(wins, m)
        end = int(stops.argmax()) if stops.any() else count - 1
        self.wins = wins[end]
        self.m = int(m[end])
        self.ties += int((best[:, : end + 1].sum(axis=0) > 1).sum())
        used = self.use(np.arange(k), np.full(k, end + 1), block)
        if stops[end]:
            self._select_most_wins()
        else:
            self.ask_for(np.arange(k), max(self.m + 1, self.least), in_step=True)
        return used

    def _select_most_wins(self) -> None:
        most_wins = self.wins == self.wins.max()
        selected = self._draw(most_wins, 0)
        self.tied = [i for i in np.flatnonzero(most_wins).tolist() if i != selected]
        self.select(selected)
        if self.ties > MANY_TIES * self.m:
            self.remark(
                f"In {self.ties:,} of the {self.m:,} replications the best value was tied, and the win was drawn "
                "at random. That brings the chances of winning close together, where nothing is promised. To "
                "compare how often something happens, use Best on its 0/1 output.",
                kind="tie",
            )

    def _draw(self, tied: Bools, stage: int) -> int:
        """The guarantee assumes that ties are broken at random: taking the first would favour it."""
        candidates = np.flatnonzero(tied)
        draw = np.random.SeedSequence(self.problem.seed, spawn_key=(stage,)).generate_state(1, np.uint64)
        return int(candidates[int(draw[0]) % len(candidates)])

    def figures(self, sign: float) -> dict[str, Floats | Ints]:
        return {"wins": self.wins}

    def leader(self) -> int | None:
        if self.m and self.selected is None:
            return int(self.wins.argmax())
        return self.selected

    def outlook(self) -> Outlook:
        k = self.problem.k
        most = np.inf if self.most is None else self.most - max(self.m + 1, self.least)
        return Outlook(np.arange(k), np.full(k, min(most, 2 + self.m / 4)), np.full(k, float(most)))
