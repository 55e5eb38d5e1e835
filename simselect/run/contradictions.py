"""Whether a result's promise is broken by better estimates of the means."""

from collections.abc import Iterator, Mapping

import numpy as np

from procedures.stats.tally import Bools, Floats
from simselect.result import Result
from simselect.views.facts.ranking import ResultSubject
from workers.messages import VALUE

Means = Mapping[str, Floats]  # by metric, for each system; NaN where it has no replications


def contradicted(result: Result, means: Means, has_more: Bools) -> list[str]:
    """The systems that are to blame. Only those can be whose means `has_more` replications than the result."""
    subject = ResultSubject(result)
    names = [system.name for system in result.systems]
    places = {name: place for place, name in enumerate(names)}
    chosen = [places[name] for name in subject.marked if name in places]
    if subject.is_comparison:
        found = set(_outside_intervals(subject, means, places))
    elif subject.objectives:
        found = set(_unmatched(subject, means, chosen)) if chosen else set()
    else:
        found = set(_breaking_limits(subject, means, chosen)) | set(_beating(subject, means, chosen))
    return [names[system] for system in sorted(found) if has_more[system]]


def _outside_intervals(subject: ResultSubject, means: Means, places: dict[str, int]) -> Iterator[int]:
    """By more than the interval's own width, as 5% of sound intervals miss by a little."""
    for row in subject.record.estimates:
        if row.metric not in means or (subject.has_baseline and row.baseline is None):
            continue
        mean = means[row.metric]
        systems = [places[row.system]]
        value, low, high = mean[systems[0]], row.low, row.high
        if row.baseline is not None:
            systems.append(places[row.baseline])
            value, low, high = value - mean[systems[1]], row.difference_low, row.difference_high
        if low is not None and high is not None and max(low - value, value - high) > (high - low) / 2:
            yield from systems


def _breaking_limits(subject: ResultSubject, means: Means, chosen: list[int]) -> Iterator[int]:
    for name, limit in subject.limits.items():
        values = _limited(subject, means, name)
        yield from (system for system in chosen if limit.shortfall(values[system]) > 0)


def _limited(subject: ResultSubject, means: Means, name: str) -> Floats:
    """What a limit is on, for each system: a metric's mean, or a parameter."""
    if name in means:
        return means[name]
    return np.array([system.parameters.get(name, np.nan) for system in subject.record.systems], float)


def _beating(subject: ResultSubject, means: Means, chosen: list[int]) -> Iterator[int]:
    """A better or cheaper system that meets any limits with room to spare; and the chosen one that it beats."""
    result = subject.record
    is_roomy = np.array([system.n > 0 for system in result.systems])
    for name, limit in subject.limits.items():
        values = _limited(subject, means, name)
        for sign, edge in limit.sides():
            is_roomy &= sign * (values - edge) >= limit.slack
    if result.status == "infeasible":
        yield from np.flatnonzero(is_roomy).tolist() if is_roomy.sum() >= subject.shortlist_length else ()
        return
    merit, allowed = _merit(subject, means)
    if not chosen or merit is None:
        return
    is_roomy[chosen] = False
    worst = min(chosen, key=lambda system: merit[system])
    if len(ahead := np.flatnonzero(is_roomy & (merit > merit[worst] + allowed))):
        yield from [worst, *ahead.tolist()]


def _merit(subject: ResultSubject, means: Means) -> tuple[Floats | None, float]:
    """Larger is better; and how far ahead of the answer another system may be."""
    result = subject.record
    if subject.has_costs:
        return -np.array(list(subject.costs.values())), result.margin or 0
    delta = result.procedure.difference_that_matters
    allowed = max(result.margin or 0, delta if isinstance(delta, float) else 0)
    metric = subject.metric if result.metric else VALUE
    if metric not in means or (result.margin is None and not allowed):
        return None, 0
    return means[metric] if result.goal == "max" else -means[metric], allowed


def _unmatched(subject: ResultSubject, means: Means, chosen: list[int]) -> Iterator[int]:
    systems = subject.record.systems
    is_matched = np.ones((len(chosen), len(systems)), bool)
    for name, objective in subject.objectives.items():
        values = means[name] if objective.delta else np.array([system.parameters[name] for system in systems])
        merit = objective.sign * values
        is_matched &= merit - merit[chosen, None] <= (objective.delta or 0)
    if len(unmatched := np.flatnonzero(~is_matched.any(axis=0))):
        yield from [*chosen, *unmatched.tolist()]
