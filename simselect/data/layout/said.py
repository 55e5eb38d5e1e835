"""What the user has said of a table."""

from dataclasses import dataclass

from workers.reducing import Reduce


@dataclass(frozen=True)
class Said:
    by: tuple[str, ...] = ()
    replication: str | None = None
    metrics: tuple[str, ...] = ()
    reduce: Reduce | None = None
