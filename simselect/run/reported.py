"""What a result gives of a contest's metrics and statistics: all of them, or those in `Compare`'s `metrics`."""

from collections.abc import Mapping
from typing import TypeVar

from orchestrator.contest import Contest
from procedures.statistics.named import NamedStatistic
from simselect.records import Estimate
from workers.messages import VALUE

Value = TypeVar("Value")


def only_reported(contest: Contest, by_name: Mapping[str, Value]) -> dict[str, Value]:
    """In the order that was asked for, if one was."""
    reported = contest.procedure.requirements.reported
    if reported is None:
        return dict(by_name)
    keys = {key or VALUE: key for key in by_name}
    return {keys[name]: by_name[keys[name]] for name in reported if name in keys}


def reported_statistics(contest: Contest) -> dict[str, NamedStatistic]:
    return only_reported(contest, contest.problem.statistics or {})


def sources_of(statistics: Mapping[str, NamedStatistic]) -> set[str]:
    return {source for statistic in statistics.values() for source in statistic.sources}


def in_reported_order(contest: Contest, estimates: list[Estimate]) -> list[Estimate]:
    """The statistics' rows come last, unless `metrics` puts them among the others."""
    reported = contest.procedure.requirements.reported
    if reported is None:
        return estimates
    return sorted(estimates, key=lambda row: reported.index(row.metric))
