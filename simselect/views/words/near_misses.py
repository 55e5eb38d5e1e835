"""What an infeasible result says of the systems that come nearest to its limits."""

from collections.abc import Iterator

from simselect.records import SystemResult
from simselect.views.facts.ranking import Ranking
from simselect.views.sheet import MOST_ROWS
from simselect.views.words.amounts import mean_or_estimate

MOST_NEAREST_SYSTEMS = 3


def nearest(subject: Ranking) -> str:
    shown = subject.ranked(MOST_ROWS)
    clauses = []
    for system in shown:
        if gaps := " and ".join(_gaps(subject, system)):
            clauses.append(f"{system.name!r} {gaps}")
    if not any(system.n for system in shown):
        return "The limits on parameters leave too few systems, so none was simulated."
    figure = mean_or_estimate(subject, subject.limits)
    words = f"Nearest, going by their {figure}s: {'; '.join(clauses[:MOST_NEAREST_SYSTEMS])}."
    if any(_is_inside_limits(subject, system) for system in shown):
        words += " A smaller tolerance may admit one."
    return words


def _gaps(subject: Ranking, system: SystemResult) -> Iterator[str]:
    for metric, gap in subject.shortfalls(system).items():
        if gap > 0:
            yield f"misses the limit on {metric} by {gap:.3g}"
        elif -gap < subject.limits[metric].slack:
            yield f"has only {abs(gap):.3g} to spare on {metric}"
    for metric in subject.limits_without_a_value(system):
        yield f"has no value of {metric}"


def _is_inside_limits(subject: Ranking, system: SystemResult) -> bool:
    gaps = subject.shortfalls(system).values()
    return bool(gaps) and max(gaps) <= 0 and not subject.limits_without_a_value(system)
