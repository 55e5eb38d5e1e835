"""The fields of an `Analysis`."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

from pydantic import (
    ConfigDict,
    model_validator,
)

from procedures.core.fields import Lasting
from procedures.core.finding import Finding
from procedures.statistics.setting import Statistics
from simselect.records.earlier_releases import add_baselines, complete, with_findings
from simselect.records.rows import Estimate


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
    """`Analysis` describes the fields. A new one needs a default, as earlier releases' JSON and pickles lack it."""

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
    findings: list[Finding] = []
    statistics: Statistics = {}

    @model_validator(mode="before")
    @classmethod
    def _from_third_release(cls, data: Any) -> Any:
        return with_findings(data)

    @model_validator(mode="after")
    def _from_second_release(self) -> Self:
        if isinstance(self.baseline, str):
            add_baselines(self.estimates, self.baseline)
        return self

    def __setstate__(self, state: dict[Any, Any]) -> None:
        stored = state["__dict__"]
        complete(stored["systems"])
        complete(stored.get("estimates", []))
        super().__setstate__(state | {"__dict__": with_findings(stored)})
        self._from_second_release()  # type: ignore[operator]
