"""What the statistics share that a user names: they are computed from metrics, and may lack a bound."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from procedures.core.fields import Settings
from procedures.statistics.statistic import IntervalTerms, Statistic
from procedures.stats.tally import Floats


class NamedStatistic(Statistic):
    """A value of the setting `statistics`. Its name then stands wherever a metric's would.

    A sample is what `sample_of` makes of one system's metrics. Its last axis counts the replications.
    """

    least_replications: ClassVar[int] = 0  # before a run may stop on its interval

    metric: str

    @property
    def sources(self) -> tuple[str, ...]:
        """The metrics that it is computed from."""
        return (self.metric,)

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """As a study file has it. Run folders and results hold this."""

    @abstractmethod
    def words(self) -> str:
        """What it is, as in "the 95th percentile of 'cost'"."""

    @abstractmethod
    def sample_of(self, columns: Mapping[str, Floats]) -> Floats: ...

    @abstractmethod
    def value(self, sample: Floats) -> float:
        """Its estimate, or NaN if there is none."""

    @abstractmethod
    def replications_wanted(self, sample: Floats, terms: IntervalTerms) -> float:
        """About how many would give both ends to all the intervals that rest on this sample; infinite if unknown."""

    @abstractmethod
    def why_unbounded(self, wanted: float) -> str:
        """Whole sentences, for a sample that would need so many replications."""

    @abstractmethod
    def why_hopeless(self, sample: Floats, amount: float) -> str | None:
        """Whole sentences, if so large a sample has shown that its bounds may never come within this amount."""

    @abstractmethod
    def is_near_zero(self, sample: Floats) -> bool:
        """Whether its value is so small that a percentage of it may never be reached."""

    def unseen_reach(self, samples: list[Floats], chance: float) -> float:
        """How far events that have not shown could move its value in one sample, or its difference between two."""
        return 0


def checked_name(kind: str, setting: str, name: object) -> None:
    if not isinstance(name, str) or not name:
        raise Settings.misuse_error(
            f"{kind}'s {setting} = {name!r:.100}, but it must be the name of a metric, or 'value' for a bare number."
        )
