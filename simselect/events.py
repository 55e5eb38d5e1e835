"""What `on_event` is called with."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Progress:
    replications: int
    survivors: int
    leader: str | None
    kind: Literal["progress"] = "progress"


@dataclass(frozen=True)
class Eliminated:
    system: str
    by: str
    n: int
    kind: Literal["eliminated"] = "eliminated"


@dataclass(frozen=True)
class WorkerLost:
    reason: str
    kind: Literal["worker_lost"] = "worker_lost"


Event = Progress | Eliminated | WorkerLost
