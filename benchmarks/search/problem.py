"""A space with a known answer, and how an answer to it is judged."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from orchestrator.search.trials import Design
from simselect import Best, Cheapest, Quantile, Ratio, Result, select, space

SEEDS = range(20)  # The explorer is tuned on others.


@dataclass(frozen=True)
class Problem:
    model: Callable[..., Any]  # one replication
    axes: dict[str, Any]
    goal: Literal["min", "max"]
    delta: float
    true_mean: Callable[..., float]  # or the statistic that is compared; for `Cheapest`, the cost
    # Among the designs that meet any limits with their tolerances to spare. A function puts off slow work.
    best: float | Callable[[], float]
    where: Callable[..., bool] | None = None
    metric: str | None = None
    question: Best | Cheapest | None = None  # if it has limits
    meets_limits: Callable[..., bool] | None = None
    max_replications: int | None = None
    statistics: Mapping[str, Quantile | Ratio] | None = None

    @property
    def procedure(self) -> Best | Cheapest:
        return self.question or Best(delta=self.delta)

    def search(self, seed: int, initial: list[Design] | None = None) -> Result:
        return select(
            self.model,
            space(where=self.where, **self.axes),
            self.procedure,
            goal=self.goal if self.procedure.needs_goal else None,
            metric=self.metric,
            statistics=self.statistics,
            max_replications=self.max_replications,
            initial=initial,
            crn=True,
            seed=seed,
            workers=0,
            progress=False,
        )

    def shortfall(self, design: Design | None) -> float | None:
        """In deltas. None if there is no design, or if it breaks a limit."""
        if design is None or (self.meets_limits and not self.meets_limits(**design)):
            return None
        best = self.best() if callable(self.best) else self.best
        gap = float(self.true_mean(**design)) - best
        if self.goal == "max":
            gap = -gap
        return max(0, gap) / self.delta


def confirmed_design(result: Result) -> Design | None:
    if result.search is None or not result.search.is_confirmed:
        return None
    return next(dict(system.parameters) for system in result.systems if system.name == result.leader)


def good_runs(shortfalls: Iterable[float | None]) -> int:
    return sum(shortfall is not None and shortfall <= 1 for shortfall in shortfalls)
