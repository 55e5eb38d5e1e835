"""What a search is asked, beside its space."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from orchestrator.search.trials import Design
from procedures.core.procedure import Procedure
from procedures.statistics.named import NamedStatistic
from simselect.search.budget import exploring_budget
from workers.errors import InputError


@dataclass(frozen=True)
class Asked:
    procedure: Procedure
    goal: str | None
    metric: str | None
    statistics: Mapping[str, NamedStatistic]
    seed: int
    explore: int | None
    max_replications: int | None = None
    initial: list[Design] = field(default_factory=list)  # with the axes' own values
    skip_failures: bool = False

    @property
    def sign(self) -> int:
        return -1 if self.goal == "min" else 1

    def budget(self) -> float:
        """The most replications to explore with."""
        budget = exploring_budget(self.procedure, self.explore, self.max_replications, len(self.initial))
        if budget < len(self.initial):
            raise InputError(
                f"initial has {len(self.initial):,} designs, but exploring has only {int(budget):,} replications to "
                "try them with. Give fewer, or raise explore or max_replications."
            )
        return budget
