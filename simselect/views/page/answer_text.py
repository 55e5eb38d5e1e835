"""The answer's "by how much", in plain words."""

from collections.abc import Iterator

from procedures.core.wording import counted, listing
from procedures.questions.pareto import Pareto
from simselect.records import Estimate, ResultRecord
from simselect.views.comparison_text import direction
from simselect.views.result_text import nearest
from simselect.views.sheet import interval_formatter
from simselect.views.subject import Subject, System
from simselect.views.systems_table import merit
from workers.messages import VALUE

MOST_SAID, MOST_EACH = 4, 3  # sentences of one kind, and metrics in one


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
    if first is None:  # a known standard
        if (rival := _rival(subject)) and (
            row := subject.estimate(rival, subject.metric)
        ).difference is not None:
            yield f"The {what(row.metric)} of the best alternative, {rival.name!r}, is {_gap(row)} than the standard's."
        return
    yield " ".join(_standing(subject, first))
    if (wins := getattr(first, "wins", None)) is not None:
        most = max(getattr(one, "wins", 0) for one in subject.record.systems if one.name != first.name)
        yield f"It won {counted(wins, 'replication')}, and no other won more than {most:,}. Wins decide here."
    elif subject.costs:
        yield from _cheaper(subject, first)
    elif subject.base not in (None, first.name):
        if (row := subject.estimate(first, subject.metric)).difference is not None:
            yield f"That is {_gap(row)} than the standard's."
    elif (rival := _rival(subject)) is not None:
        yield _against(subject, subject.estimate(rival, subject.metric))


def _against(subject: Subject, row: Estimate) -> str:
    rest = "next best" if len(subject.marked) == 1 else "best of those left out"
    rest += " that seems to meet the limits" * bool(subject.limits)
    amount = _mean(row) if row.difference is None else _gap(row) if row.difference else "the same"
    unclear = ", which is too close to tell them apart" if row.difference and not direction(row) else ""
    return f"For the {rest}, {row.system!r}, it is {amount}{unclear}."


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
    marked = set(subject.marked)
    rest = [
        one for one in subject.shown if one.n and one.name not in marked and _shortfall(subject, one)[0] <= 0
    ]
    return min(
        rest, key=lambda one: merit(subject.estimate(one, subject.metric), subject.record.goal), default=None
    )


def _cheaper(subject: Subject, chosen: System) -> Iterator[str]:
    costs, systems = subject.costs, list[System](subject.record.systems)
    if not (cheaper := [one for one in systems if costs[one.name] < costs[chosen.name] and one.n]):
        yield "No system costs less."
        return
    near = min(cheaper, key=lambda one: _shortfall(subject, one))
    (gap, metric), saving = _shortfall(subject, near), costs[chosen.name] - costs[near.name]
    close = f" That is too near the limit to count, at a tolerance of {subject.limits[metric].tolerance:g}."
    yield (
        f"Of the cheaper systems, {near.name!r} comes nearest. It would save {saving:,.12g}, but its {what(metric)} "
        f"is {_mean(subject.estimate(near, metric))}.{close * (gap <= 0)}"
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
    """A sentence for each of the systems that change most: on the metric that was named, or else on any."""
    is_one = subject.record.metric is not None or len(subject.estimates) == 1
    clear: dict[str, list[Estimate]] = {}
    for metric in list(subject.estimates)[: 1 if is_one else None]:
        for row in sorted(subject.estimates[metric].values(), key=lambda row: -abs(row.difference or 0)):
            if direction(row):
                clear.setdefault(row.system, []).append(row)
    for name, rows in list(clear.items())[:MOST_SAID]:
        words = ", and ".join(f"the {what(row.metric)} is {_gap(row)}" for row in rows[:MOST_EACH])
        if is_one:
            words += f" than the baseline's {_mean(subject.estimates[subject.metric][str(subject.base)])}"
        if goal := subject.goal(rows[0].metric):
            words += f". That is {'better' if (direction(rows[0]) > 0) == (goal == 'max') else 'worse'}"
        if len(rows) > MOST_EACH:
            words += f". It clearly changes {counted(len(rows) - MOST_EACH, 'more metric')}"
        yield f"With {name!r}, {words}."
    on = f" in the {what(subject.metric)}" * is_one
    if len(clear) > MOST_SAID:
        yield f"There are clear changes{on} with {counted(len(clear) - MOST_SAID, 'more system')}."
    unclear = [
        one.name for one in subject.record.systems if one.name != subject.base and one.name not in clear
    ]
    if subject.estimates and unclear:
        yield f"With {listing(unclear)}, no change{on} is clear. One may still be real."


def _ranges(subject: Subject) -> Iterator[str]:
    for metric, rows in list(subject.estimates.items())[:MOST_SAID]:
        known = sorted((row for row in rows.values() if row.mean is not None), key=lambda row: row.mean or 0)
        if len(known) > 1:
            ends = (f"{_mean(row)} with {row.system!r}" for row in (known[0], known[-1]))
            yield f"The {what(metric)} runs from {' to '.join(ends)}."
        elif known:
            yield f"The {what(metric)} is {_mean(known[0])}."
