"""What a procedure's settings ask of the model's output, of the systems' parameters and of the call."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Requirements:
    """The driver and the views go by this record, so that they need not know any one procedure's settings."""

    compares: bool  # whether it works on the run's `metric`, which the output must then have or be
    n0: int = 0  # the replications of its first stage, if it has that setting
    answers: int = 1  # how many systems it is asked to choose
    has_leader: bool = True  # whether one system leads, as none does on a front
    side_metrics: tuple[str, ...] = ()  # that the settings name. Its machine gets them with their own signs.
    parameters: tuple[str, ...] = ()  # that the settings name, which the model need not take
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # as declared, by metric
    reference: str | None = None  # the system that the others are measured from
    needs_limit: bool = False  # whether it may go on until it is stopped
    needs_areas: bool = False  # whether each observation must come with the area statistic of its batch
    # The side metrics that mean a parameter if the output has no metric so named; and whether the run's metric may.
    metrics_or_parameters: tuple[str, ...] = ()
    may_compare_a_parameter: bool = False
    # By metric, the value that each system is set against.
    known: Mapping[str, float] = field(default_factory=dict)
    reported: tuple[str, ...] | None = None  # the only metrics, statistics and curves that a result gives

    def reports(self, name: str) -> bool:
        return self.reported is None or name in self.reported

    @property
    def only_checked(self) -> list[str]:
        """The metrics that have a range, and are no side metrics."""
        return [name for name in self.ranges if name not in self.side_metrics]

    def may_be_parameters(self, metric: str | None) -> tuple[str, ...]:
        if metric and self.may_compare_a_parameter:
            return metric, *self.metrics_or_parameters
        return self.metrics_or_parameters

    def all_parameters(self, metric: str | None) -> tuple[str, ...]:
        """The names that are parameters, and those that may be."""
        return *self.parameters, *self.may_be_parameters(metric)
