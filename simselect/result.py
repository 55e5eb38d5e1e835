"""What a selection returns."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, SerializeAsAny

from procedures.procedure import Procedure
from procedures.table import from_settings
from simselect.summary import summary


# Not a pydantic model, as there can be a million: those would take a gigabyte more.
@dataclass(frozen=True, slots=True)
class SystemResult:
    """One system's figures, in the model's own units and sign."""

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


class Cost(BaseModel):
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


class Result(BaseModel):
    """The outcome of a selection. It prints as a table, and `model_dump_json()` gives every field."""

    model_config = ConfigDict(frozen=True)

    status: Literal["selected", "stopped", "running"]
    selected: str | None
    survivors: list[str]
    guarantee: str | None
    procedure: Annotated[SerializeAsAny[Procedure], BeforeValidator(from_settings)]
    goal: Literal["min", "max"]
    metric: str | None
    crn: bool
    seed: int
    replications: int
    systems: list[SystemResult]
    warnings: list[str]
    cost: Cost

    def __str__(self) -> str:
        return summary(self).text()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return summary(self).html()
