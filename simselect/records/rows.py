"""The rows of a result: one for each system, for each estimate and for each forecast."""

import math
from collections.abc import KeysView
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from pydantic import (
    field_validator,
)


# Not a pydantic model, as there can be a million: those would take a gigabyte more.
@dataclass(frozen=True, slots=True)
class SystemResult:
    """One system's figures, in the model's own units and sign.

    Attributes:
        name: The system's name.
        parameters: Its parameters.
        n: The replications of it that were used.
        mean: The mean of the compared metric; or its value, if that is a statistic.
        sd: The standard deviation of one replication. None for a statistic.
        metrics: The mean of every other metric, and the value of every other statistic.
        eliminated_at: The replications that it had when it was dropped.
        eliminated_by: The system that it was dropped against.
        interval: For its mean minus the best of the others, from the procedures that give one.
        needs: The further replications that the procedure asks for.
        outcome: Where it stands and why, from `Best`, `Cheapest`, `Pareto` and `Compare`.
        wins: The replications that it won, from `BG` and `BEM`.
        weighted_mean: The mean that `DudewiczDalal` ranks by.
        variance_estimate: `DudewiczDalal`'s variance of one observation, from the first stage.
        standing: The outcome as one of a few fixed words, for programs.
        against: The system that the outcome names.
        bounds: For a system in the answer of `Best`, `Cheapest` or `Pareto`: an interval for the mean of each metric
            that the answer rests on. Unlike those in `estimates`, it allows for the stopping and the choosing.
            From under 90 replications its ends are infinite, unless the metric has a range or is 0 or 1.

    Example:
        output = simselect.Recorded({"old": [5.1, 4.8, 5.3], "new": [4.2, 4.4, 3.9]})
        result = simselect.select(output, None, simselect.Compare(baseline="old", replications=3))
        for system in result.systems:
            print(system.name, system.n, system.mean)
    """

    name: str
    parameters: dict[str, Any]
    n: int
    mean: float | None
    sd: float | None
    metrics: dict[str, float | None]
    eliminated_at: int | None
    eliminated_by: str | None
    interval: tuple[float, float] | None
    needs: int
    outcome: str = ""
    wins: int | None = None
    weighted_mean: float | None = None
    variance_estimate: float | None = None
    standing: str = ""
    against: str | None = None
    bounds: dict[str, tuple[float, float]] | None = None

    @field_validator("bounds", mode="before")
    @classmethod
    def _with_infinite_ends(cls, bounds: Any) -> Any:
        """JSON has null for those."""
        if not isinstance(bounds, dict):
            return bounds
        return {
            metric: (-math.inf if low is None else low, math.inf if high is None else high)
            for metric, (low, high) in bounds.items()
        }


class _Row:
    """Its fields can be read as a mapping's are, too. With an `__iter__`, pandas would make rows of the keys."""

    __slots__ = ()
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __getitem__(self, field: str) -> Any:
        return getattr(self, field)

    def keys(self) -> KeysView[str]:
        return self.__dataclass_fields__.keys()

    def __contains__(self, field: object) -> bool:
        return field in self.__dataclass_fields__


@dataclass(frozen=True, slots=True)
class Estimate(_Row):
    """One system's mean of one metric, and its difference from the baseline, the standard or the leader.

    Attributes:
        system: The system's name.
        metric: The metric's name; "value" for a bare number.
        n: The replications that gave this metric.
        mean: Their mean.
        low: The lower end of the mean's interval.
        high: Its upper end.
        difference: This mean minus the other system's.
        difference_low: The lower end of the difference's interval.
        difference_high: Its upper end.
        baseline: The name of the system that the difference is from. None for that system itself.
        is_unchanged: Whether the two systems gave the same value in every replication that both have, under CRN.
        statistic: "mean"; or "quantile" or "ratio", whose value is then in `mean`. An end not yet known is None.
        sd: The standard deviation of single replications. This field and the next seven only describe. They are None
            for a statistic, and where the replications were too many to keep.
        p5: The 5th percentile of single replications, as NumPy's `inverted_cdf` has it.
        median: Their median.
        p95: Their 95th percentile.
        difference_p5: Under CRN, the 5th percentile of this system's value minus the other's in the same replication.
        difference_p95: The 95th percentile of those differences.
        share_below_baseline: Under CRN, the share of replications in which it is strictly below the other system.
        share_above_baseline: The share in which it is strictly above.

    Example:
        output = simselect.Recorded({"old": [5.1, 4.8, 5.3], "new": [4.2, 4.4, 3.9]})
        result = simselect.select(output, None, simselect.Compare(baseline="old", replications=3))
        for estimate in result.estimates:
            print(estimate.mean, estimate["difference"], dict(estimate))
    """

    system: str
    metric: str
    n: int
    mean: float | None
    low: float | None
    high: float | None
    difference: float | None
    difference_low: float | None
    difference_high: float | None
    baseline: str | None = None
    is_unchanged: bool = False
    statistic: Literal["mean", "quantile", "ratio"] = "mean"
    sd: float | None = None
    p5: float | None = None
    median: float | None = None
    p95: float | None = None
    difference_p5: float | None = None
    difference_p95: float | None = None
    share_below_baseline: float | None = None
    share_above_baseline: float | None = None


@dataclass(frozen=True, slots=True)
class Forecast(_Row):
    """About how many replications, in all, would bring the margin down to `delta`."""

    delta: float
    replications: int
