"""The fields of a `Result` and of an `Analysis`. The views read these, and those two print by the views."""

import math
from collections.abc import KeysView, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    PrivateAttr,
    SerializeAsAny,
    field_validator,
    model_validator,
)

from procedures.classic.standard import STANDARD
from procedures.core.fields import Lasting
from procedures.core.procedure import Procedure
from procedures.registry import from_settings
from simselect.records.earlier_releases import standing_in
from workers.messages import Columns


# Not a pydantic model, as there can be a million: those would take a gigabyte more.
@dataclass(frozen=True, slots=True)
class SystemResult:
    """One system's figures, in the model's own units and sign.

    Attributes:
        name: The system's name.
        parameters: Its parameters.
        n: The replications of it that were used.
        mean: The mean of the compared metric.
        sd: The standard deviation of one replication.
        metrics: The mean of every metric.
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


@dataclass(frozen=True, slots=True)
class Forecast(_Row):
    """About how many replications, in all, would bring the margin down to `delta`."""

    delta: float
    replications: int


@dataclass(frozen=True)
class Kept:
    """What a result holds beside its fields. It is equal to its JSON form, which lacks these."""

    columns: Columns | None = field(default=None, compare=False)  # each metric's values, system after system
    margins: Sequence[tuple[int, float]] = field(default=(), compare=False)  # with the replications by then


def _complete(records: list[Any]) -> None:
    """Records from the pickle of an earlier release get the defaults of the fields that they lack."""
    if not records:
        return
    lacking = [one for one in fields(records[0]) if not hasattr(records[0], one.name)]
    for one in lacking:
        for record in records:
            default = one.default if one.default_factory is MISSING else one.default_factory()
            object.__setattr__(record, one.name, default)


def _add_standings(systems: list[SystemResult]) -> None:
    for system in systems:
        if system.outcome and not system.standing:
            standing, against = standing_in(system.outcome)
            object.__setattr__(system, "standing", standing)
            object.__setattr__(system, "against", against)


def _add_baselines(estimates: list[Estimate], baseline: str | None) -> None:
    """Up to release 0.2.0, all the differences were from one system, and did not name it."""
    for estimate in estimates:
        if estimate.baseline is None and estimate.difference is not None:
            object.__setattr__(estimate, "baseline", baseline)


class Cost(Lasting):
    """How one call went. It is the only part of a result that depends on the workers."""

    model_config = ConfigDict(frozen=True, protected_namespaces=())

    simulated: int = 0
    reused: int = 0
    setups: int = 0
    retries: int = 0
    workers: int = 0
    startup_seconds: float = 0.0
    wall_seconds: float = 0.0
    model_seconds: float = 0.0
    efficiency: float = 0.0
    run_dir: str | None = None
    seconds_to_go: float | None = None

    def after(self, earlier: "Cost") -> "Cost":
        """With that of an earlier phase of the same call."""
        summed = (
            "simulated",
            "reused",
            "setups",
            "retries",
            "startup_seconds",
            "wall_seconds",
            "model_seconds",
        )
        changes = {name: getattr(self, name) + getattr(earlier, name) for name in summed}
        seconds = [
            cost.wall_seconds - cost.startup_seconds if cost.simulated else 0 for cost in (self, earlier)
        ]
        useful = self.efficiency * seconds[0] + earlier.efficiency * seconds[1]
        changes["efficiency"] = useful / sum(seconds) if sum(seconds) else 0.0
        changes["workers"] = max(self.workers, earlier.workers)
        return self.model_copy(update=changes)

    def seconds_for(self, replications: float | None) -> float | None:
        """At this call's pace."""
        if replications is None or not self.simulated or not self.model_seconds:
            return None
        return replications * (self.wall_seconds - self.startup_seconds) / self.simulated


@dataclass(frozen=True, slots=True)
class SearchStep:
    """The favourite after so many replications, and its mean or cost as it was then estimated."""

    replications: int
    favourite: str
    estimate: float


class Search(Lasting):
    """How a space was explored."""

    model_config = ConfigDict(frozen=True)

    size: int  # the product of the axes' lengths
    tried: int  # distinct designs
    replications: int  # spent on exploring
    neighbours_checked: bool  # whether every design one step from the answer was a finalist
    designs: list[dict[str, Any]]  # for each that was tried: its parameters, `n`, and each metric's mean
    axes: list[str]
    is_confirmed: bool  # whether the leader has the guarantee, and is not just the favourite
    steps: list[SearchStep]


class ResultRecord(Lasting):
    model_config = ConfigDict(frozen=True)

    status: Literal["selected", "done", "infeasible", "stopped", "running"]
    selected: str | None
    survivors: list[str]
    guarantee: str | None
    procedure: Annotated[SerializeAsAny[Procedure], BeforeValidator(from_settings)]
    goal: Literal["min", "max"] | None
    metric: str | None
    crn: bool
    seed: int
    replications: int
    systems: list[SystemResult]
    warnings: list[str]
    cost: Cost
    chosen: list[str] = []
    leader: str | None = None
    margin: float | None = None
    forecast: list[Forecast] = []
    estimates: list[Estimate] = []
    search: Search | None = None
    reading: list[str] = []

    _kept: Kept = PrivateAttr(Kept())

    @model_validator(mode="before")
    @classmethod
    def _from_first_release(cls, data: Any) -> Any:
        if isinstance(data, dict) and "chosen" not in data and data.get("selected") is not None:
            return data | {"chosen": [data["selected"]], "leader": data["selected"]}
        return data

    @model_validator(mode="after")
    def _from_second_release(self) -> Self:
        _add_standings(self.systems)
        standard = STANDARD if self.procedure.knows_standard else None
        _add_baselines(self.estimates, self.procedure.reference or standard or self.leader)
        return self

    def __setstate__(self, state: dict[Any, Any]) -> None:
        stored = state["__dict__"]
        _complete(stored["systems"])
        _complete(stored.get("estimates", []))
        super().__setstate__(state | {"__dict__": self._from_first_release(stored)})  # type: ignore[operator]
        self._from_second_release()  # type: ignore[operator]


@dataclass(frozen=True, slots=True)
class AnalyzedSystem:
    name: str
    n: int
    mean: float | None  # None from `compare`, of several metrics
    sd: float | None
    interval: tuple[float, float] | None  # for its mean minus the best of the others; from `mcb` only
    parameters: dict[str, Any] = field(default_factory=dict)  # from `by`


@dataclass(frozen=True, slots=True)
class Pair:
    a: str
    b: str
    difference: float  # a - b
    interval: tuple[float, float]


class AnalysisRecord(Lasting):
    model_config = ConfigDict(frozen=True)

    method: str
    goal: Literal["min", "max"] | None
    alpha: float
    systems: list[AnalyzedSystem]
    pairs: list[Pair]
    subset: list[str]
    warnings: list[str]
    estimates: list[Estimate] = []
    baseline: str | dict[str, Any] | None = None
    metric: str | None = None
    paired: bool = False  # whether the differences among the estimates are
    reading: list[str] = []

    @model_validator(mode="after")
    def _from_second_release(self) -> Self:
        if isinstance(self.baseline, str):
            _add_baselines(self.estimates, self.baseline)
        return self

    def __setstate__(self, state: dict[Any, Any]) -> None:
        stored = state["__dict__"]
        _complete(stored["systems"])
        _complete(stored.get("estimates", []))
        super().__setstate__(state)
        self._from_second_release()  # type: ignore[operator]
