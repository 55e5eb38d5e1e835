"""The fields of a `Result`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    PrivateAttr,
    SerializeAsAny,
    model_validator,
)

from procedures.classic.standard import STANDARD
from procedures.core.fields import Lasting
from procedures.core.finding import Finding
from procedures.core.procedure import Procedure
from procedures.registry import from_settings
from procedures.statistics.setting import Statistics
from simselect.records.cost import Cost
from simselect.records.curve_point import CurvePoint
from simselect.records.earlier_releases import add_baselines, add_standings, complete, with_findings
from simselect.records.inputs import Influence, UncertainInput, Worth
from simselect.records.rows import Estimate, Forecast, SystemResult
from simselect.records.search import Search
from workers.messages import Columns
from workers.models.uncertain.sources import Drawn


@dataclass(frozen=True)
class Kept:
    """What a result holds beside its fields. It is equal to its JSON form, which lacks these."""

    columns: Columns | None = field(default=None, compare=False)  # each metric's values, system after system
    margins: Sequence[tuple[int, float]] = field(default=(), compare=False)  # with the replications by then
    # From a system's name and a count: each uncertain input's values, in that many of its first replications.
    draws: Callable[[str, int], Drawn] | None = field(default=None, compare=False)


class ResultRecord(Lasting):
    """`Result` describes the fields. A new one needs a default, as earlier releases' JSON and pickles lack it."""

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
    findings: list[Finding] = []
    statistics: Statistics = {}
    curves: list[CurvePoint] = []
    uncertain: list[UncertainInput] = []
    influence: list[Influence] = []
    worth: list[Worth] = []

    _kept: Kept = PrivateAttr(Kept())

    @model_validator(mode="before")
    @classmethod
    def _from_first_release(cls, data: Any) -> Any:
        data = with_findings(data)
        if isinstance(data, dict) and "chosen" not in data and data.get("selected") is not None:
            return data | {"chosen": [data["selected"]], "leader": data["selected"]}
        return data

    @model_validator(mode="after")
    def _from_second_release(self) -> Self:
        add_standings(self.systems)
        standard = STANDARD if self.procedure.knows_standard else None
        add_baselines(self.estimates, self.procedure.requirements.reference or standard or self.leader)
        return self

    def __setstate__(self, state: dict[Any, Any]) -> None:
        stored = state["__dict__"]
        complete(stored["systems"])
        complete(stored.get("estimates", []))
        super().__setstate__(state | {"__dict__": self._from_first_release(stored)})  # type: ignore[operator]
        self._from_second_release()  # type: ignore[operator]
