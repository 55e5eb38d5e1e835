"""What a result gives of a contest's metrics and statistics: all of them, or those in `Compare`'s `metrics`."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

from orchestrator.contest import Contest
from procedures.core.finding import Finding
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


def named_but_absent(contest: Contest, estimates: list[Estimate]) -> Iterator[Finding]:
    """The names in `known` and `metrics` that the output has, but never with a number."""
    asked = contest.procedure.requirements
    named = dict.fromkeys([*asked.known, *(asked.reported or ())])
    if not named or not contest.used:
        return
    present = {*(row.metric for row in estimates), *contest.intake.curves.names}
    for name in named:
        if name not in present:
            message = f"{name!r} has no number in any replication, so the result says nothing of it."
            yield Finding("missing_values", message, metric=name)


def sources_of(statistics: Mapping[str, NamedStatistic]) -> set[str]:
    return {source for statistic in statistics.values() for source in statistic.sources}


def in_reported_order(contest: Contest, estimates: list[Estimate]) -> list[Estimate]:
    """The statistics' rows come last, unless `metrics` puts them among the others."""
    reported = contest.procedure.requirements.reported
    if reported is None:
        return estimates
    return sorted(estimates, key=lambda row: reported.index(row.metric))
