"""The fields of a `Result` and of an `Analysis`. The views read these, and those two print by the views."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, SerializeAsAny

from procedures.procedure import Procedure
from procedures.table import from_settings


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


class ResultRecord(BaseModel):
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


@dataclass(frozen=True, slots=True)
class AnalyzedSystem:
    name: str
    n: int
    mean: float
    sd: float
    interval: tuple[float, float] | None  # for its mean minus the best of the others; from `mcb` only


@dataclass(frozen=True, slots=True)
class Pair:
    a: str
    b: str
    difference: float  # a - b
    interval: tuple[float, float]


class AnalysisRecord(BaseModel):
    model_config = ConfigDict(frozen=True)

    method: str
    goal: Literal["min", "max"]
    alpha: float
    systems: list[AnalyzedSystem]
    pairs: list[Pair]
    subset: list[str]
    warnings: list[str]
