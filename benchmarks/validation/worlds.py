"""Systems with known means on one or more metrics, and a procedure's run on them, round by round."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from orchestrator.contest import Contest
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from procedures.stats.tally import Floats
from simselect import Result, grid
from simselect.records import Cost
from simselect.run.contest_result import result_of

METRICS = "xyz"  # A goal, where there is one, is the largest x.
Output = Callable[[Floats, Floats], Floats]  # from the means and standard normal values


def normal(means: Floats, z: Floats) -> Floats:
    return means + z


def lognormal(means: Floats, z: Floats, log_sd: float = 1) -> Floats:
    """With a standard deviation of 1, and by default a skewness of 6.2."""
    mean = math.exp(log_sd**2 / 2)
    sd = mean * math.sqrt(math.expm1(log_sd**2))
    return means + (np.exp(log_sd * z) - mean) / sd


def mirrored(means: Floats, z: Floats) -> Floats:
    return -lognormal(-means, z)


def zero_one(means: Floats, z: Floats) -> Floats:
    return 1.0 * (scipy.special.ndtr(z) < means)


class World:
    """`means` has a row for each system. `correlation` is that of the normal values behind any two systems."""

    def __init__(
        self, means: ArrayLike, output: Output = normal, correlation: float = 0, sds: ArrayLike = 1
    ) -> None:
        self.means = np.array(means, float).reshape(len(np.asarray(means)), -1)
        self.output, self.correlation, self.sds = (
            output,
            correlation,
            np.zeros(len(self.means)) + np.array(sds),
        )

    def draw(self, system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Floats:
        size = n, self.means.shape[1]
        z = math.sqrt(1 - self.correlation) * own.standard_normal(size)
        if self.correlation:
            z += math.sqrt(self.correlation) * shared.standard_normal(size)
        return self.output(self.means[system], self.sds[system] * z)


class RareDifference(World):
    """Under CRN, all are the same but on a `share` of replications, when each gets a jump of its own."""

    def __init__(self, means: ArrayLike, share: float) -> None:
        super().__init__(means, correlation=1)
        self.share = share

    def draw(self, system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Floats:
        base, is_rare = shared.standard_normal((n, 1)), shared.random((n, 1)) < self.share
        return base + is_rare * self.means[system] / self.share * own.standard_exponential((n, 1))


class StockOuts(World):
    """500 units are split among three sites. The output is 1 if all meet their correlated, normal demand."""

    def __init__(self) -> None:
        sizes = range(140, 201, 20)
        splits = grid(a=sizes, b=sizes, c=sizes, where=lambda a, b, c: a + b + c == 500)
        self.stocks = np.array([list(split.values()) for split in splits])
        self.covariance = np.array([[2000, 1500, 500], [1500, 2000, 750], [500, 750, 2000]])
        demand = scipy.stats.multivariate_normal([100] * 3, self.covariance, seed=0)
        served = [demand.cdf(stock, lower_limit=np.zeros(3)) for stock in [*self.stocks, np.full(3, 1000)]]
        super().__init__(np.divide(served[:-1], served[-1]), correlation=1)

    def draw(self, system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Floats:
        demand = shared.multivariate_normal([100] * 3, self.covariance, 2 * n, method="cholesky")
        possible = demand[(demand >= 0).all(axis=1)][:n]
        return 1.0 * (possible <= self.stocks[system]).all(axis=1, keepdims=True)


class Draws:
    """One macroreplication of a world. Any procedure that runs on it sees the same output."""

    def __init__(self, world: World, seed: int, independent: bool = False) -> None:
        """With `independent`, the systems share no random numbers, whatever the world's correlation."""
        self.world, self.seed, self.crn = world, seed, world.correlation > 0 and not independent
        self._held = [np.empty((0, world.means.shape[1]))] * len(world.means)

    def values(self, system: int, start: int, stop: int) -> Floats:
        while (have := len(self._held[system])) < stop:
            keys = system + 1, 0 if self.crn else system + 1 + len(self._held)
            own, shared = (np.random.default_rng([self.seed, have, key]) for key in keys)
            self._held[system] = np.vstack(
                [self._held[system], self.world.draw(system, own, shared, have or 128)]
            )
        return self._held[system][start:stop]

    def contest(
        self,
        procedure: Procedure,
        limit: int | None = None,
        parameters: Sequence[dict[str, Any]] | None = None,
    ) -> Contest:
        names = [str(system) for system in range(len(self.world.means))]
        problem = Problem(names, self.crn, self.seed, parameters=parameters, limit=limit)
        return Contest(procedure, problem, *(("max", "x") if procedure.needs_goal else (None, None)))

    def rounds(self, contest: Contest) -> Iterator[Contest]:
        """A race is told far ahead, as it would ask for one replication at a time."""
        while not contest.done:
            is_race = contest.machine.stage is not None and contest.machine.stage.in_step
            segments = [
                (system, start, max(stop - start, is_race * (64 + start // 2)))
                for system, start, stop in contest.missing()
            ]
            rows = np.vstack([self.values(system, start, start + count) for system, start, count in segments])
            contest.tell(segments, dict(zip(METRICS, rows.T)))
            contest.advance()
            yield contest

    def finished(self, procedure: Procedure, **options: Any) -> Contest:
        *_, contest = self.rounds(self.contest(procedure, **options))
        return contest

    def result(self, procedure: Procedure, **options: Any) -> Result:
        contest = self.finished(procedure, **options)
        return result_of(contest, contest.verdict(), Cost())
