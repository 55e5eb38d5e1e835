"""The answer's "by how much", in plain words."""

from collections.abc import Iterator

from procedures.pareto import Pareto
from simselect.records import Estimate, ResultRecord
from simselect.views.comparison_text import direction
from simselect.views.page.subject import Subject, System
from simselect.views.result_text import nearest
from simselect.views.sheet import interval_formatter
from workers.messages import VALUE

MOST_SAID = 4  # changes, or metrics


def amounts(subject: Subject) -> list[str]:
    record = subject.record
    if subject.is_comparison:
        return list(_ranges(subject) if subject.base is None else _changes(subject))
    if isinstance(record, ResultRecord) and record.status == "infeasible":
        return [nearest(record)]
    if isinstance(record, ResultRecord) and isinstance(record.procedure, Pareto):
        return list(_trade_off(subject, record.procedure))
    return list(_lead(subject)) if subject.marked else []


def what(metric: str) -> str:
    return "mean" if metric == VALUE else f"mean {metric}"


def _with_interval(centre: float | None, low: float | None, high: float | None) -> str:
    if low is None or high is None or low == high:
        return f"{centre:.4g}"
    low, high = sorted((low, high))
    number = interval_formatter([(low, high)], digits=2)
    return f"{number(centre)} ({number(low)} to {number(high)})"


def _mean(row: Estimate) -> str:
    return _with_interval(row.mean, row.low, row.high)


def _gap(row: Estimate) -> str:
    """Such as '2.0 (1.5 to 2.5) lower'."""
    sign = -1 if (row.difference or 0) < 0 else 1
    figures = (
        None if x is None else sign * x for x in (row.difference, row.difference_low, row.difference_high)
    )
    return f"{_with_interval(*figures)} {'lower' if sign < 0 else 'higher'}"


def _lead(subject: Subject) -> Iterator[str]:
    first = next((one for one in subject.shown if one.name == subject.marked[0]), None)
    if first is not None:
        yield " ".join(_standing(subject, first))
    if subject.costs and first is not None:
        yield from _cheaper(subject, first)
    elif first is not None and first.name != subject.base and subject.base is not None:
        if (row := subject.estimate(first, subject.metric)).difference is not None:
            yield f"That is {_gap(row)} than the standard's."
    elif (rival := _rival(subject)) is not None:
        row, rest = subject.estimate(rival, subject.metric), "next best"
        if len(subject.marked) > 1 or subject.limits:
            rest = "best of the rest" + " that seem to meet the limits" * bool(subject.limits)
        if row.difference is not None:
            unclear = "" if direction(row) else ", which is too close to tell them apart"
            yield f"For the {rest}, {rival.name!r}, it is {_gap(row)}{unclear}."
        elif row.mean is not None:
            yield f"For the {rest}, {rival.name!r}, it is {_mean(row)}."


def _standing(subject: Subject, system: System) -> Iterator[str]:
    if subject.costs:
        yield f"{system.name!r} costs {subject.costs[system.name]:,.12g}."
    metrics = dict.fromkeys([*[subject.metric] * (not subject.costs), *subject.limits])
    for place, metric in enumerate(metrics, bool(subject.costs)):
        if (row := subject.estimate(system, metric)).mean is not None:
            limit = f", and must be {subject.limits[metric].words()}" if metric in subject.limits else ""
            whose = f"Its {what(metric)}" if place else f"The {what(metric)} of {system.name!r}"
            yield f"{whose} is {_mean(row)}{limit}."


def _shortfall(subject: Subject, system: System) -> tuple[float, str]:
    """The largest, in tolerances, and its metric."""
    means = {metric: subject.estimate(system, metric).mean for metric in subject.limits}
    found = [
        (subject.limits[metric].shortfall(mean) / subject.limits[metric].tolerance, metric)
        for metric, mean in means.items()
        if mean is not None
    ]
    return max(found, default=(0.0, ""))


def _rival(subject: Subject) -> System | None:
    sign = 1 if subject.record.goal == "min" else -1
    rest = [
        one for one in subject.shown if one.name not in subject.marked and _shortfall(subject, one)[0] <= 0
    ]
    rows = [(subject.estimate(one, subject.metric), one) for one in rest]
    merits = [
        (row.difference is None, sign * (row.difference or row.mean or 0), one) for row, one in rows if row.n
    ]
    return min(merits, key=lambda merit: merit[:2])[2] if merits else None


def _cheaper(subject: Subject, chosen: System) -> Iterator[str]:
    costs, systems = subject.costs, list[System](subject.record.systems)
    if not (cheaper := [one for one in systems if costs[one.name] < costs[chosen.name] and one.n]):
        yield "No system costs less."
        return
    near = min(cheaper, key=lambda one: _shortfall(subject, one))
    metric, saving = _shortfall(subject, near)[1], costs[chosen.name] - costs[near.name]
    yield (
        f"Of the cheaper systems, {near.name!r} comes nearest. It would save {saving:,.12g}, but its {what(metric)} "
        f"is {_mean(subject.estimate(near, metric))}."
    )


def _trade_off(subject: Subject, procedure: Pareto) -> Iterator[str]:
    by_name = {one.name: one for one in list[System](subject.record.systems)}
    for name in dict.fromkeys(subject.marked[:1] + subject.marked[-1:]):
        figures = [f"{key} is {by_name[name].parameters[key]}" for key in procedure.known_parameters]
        rows = [subject.estimate(by_name[name], metric) for metric in procedure.side_metrics]
        figures += [f"the {what(row.metric)} is {_mean(row)}" for row in rows]
        where = "At one end" if name == subject.marked[0] else "At the other"
        yield f"{where if len(subject.marked) > 1 else 'One stands for all'}, {name!r}: {', and '.join(figures)}."


def _changes(subject: Subject) -> Iterator[str]:
    """The largest clear ones: on the metric that was named, or else one on each metric."""
    is_one = subject.record.metric is not None or len(subject.estimates) == 1
    said: list[Estimate] = []
    for metric in [subject.metric] * bool(subject.estimates) if is_one else subject.estimates:
        clear = [row for row in subject.estimates[metric].values() if direction(row)]
        said += sorted(clear, key=lambda row: -abs(row.difference or 0))[: MOST_SAID if is_one else 1]
    for row in said[:MOST_SAID]:
        base, goal = subject.estimates[row.metric][str(subject.base)].mean, subject.goal(row.metric)
        verdict = (
            ""
            if goal is None
            else f" That is {'better' if (direction(row) > 0) == (goal == 'max') else 'worse'}."
        )
        yield f"With {row.system!r}, the {what(row.metric)} is {_gap(row)} than the baseline's {base:.4g}.{verdict}"
    if len(said) > MOST_SAID:
        yield f"{len(said) - MOST_SAID:,} more of the metrics change clearly too."
    if subject.estimates and not said:
        yield f"No change{f' in the {what(subject.metric)}' * is_one} is clear. One may still be real."


def _ranges(subject: Subject) -> Iterator[str]:
    for metric, rows in list(subject.estimates.items())[:MOST_SAID]:
        known = sorted((row for row in rows.values() if row.mean is not None), key=lambda row: row.mean or 0)
        if len(known) > 1:
            ends = (f"{_mean(row)} with {row.system!r}" for row in (known[0], known[-1]))
            yield f"The {what(metric)} runs from {' to '.join(ends)}."
        elif known:
            yield f"The {what(metric)} is {_mean(known[0])}."
