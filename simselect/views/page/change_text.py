"""What each scenario of a comparison changes, in words. The largest changes come first."""

from collections.abc import Iterator, Sequence

from procedures.core.wording import counted, listing
from simselect.records import Estimate
from simselect.views.differences import better_or_worse, direction, merit, share
from simselect.views.number_formats import percentage
from simselect.views.page.amounts import gap, mean_with_interval, what
from simselect.views.page.conditions import condition_of, policy_of
from simselect.views.subject import Subject

MOST_SCENARIOS_IF_ALL = 20
MOST_SCENARIOS = 5  # of a larger study
USUAL_METRICS = 3  # in a sentence
MOST_METRICS = 6  # in a sentence, if the changes are large
LARGE_CHANGE = 0.2  # of the baseline's mean


def change_sentences(subject: Subject) -> Iterator[str]:
    if not subject.estimates:
        return
    if subject.baseline_values:
        yield from _of_policies(subject)
    else:
        yield from _of_scenarios(subject)


def _main_metric(subject: Subject) -> str | None:
    """The one that was named, or the only one."""
    is_named = subject.record.metric is not None or len(subject.estimates) == 1
    return subject.metric if is_named else None


def clear_changes(subject: Subject) -> dict[str, list[Estimate]]:
    """By system, with its main metric and then its largest change first. The most changed or best system leads."""
    main = _main_metric(subject)
    rows = [row for by_system in subject.estimates.values() for row in by_system.values() if direction(row)]
    rows.sort(key=lambda row: (row.metric != main, -subject.size_of(row)))
    clear: dict[str, list[Estimate]] = {}
    for row in rows:
        clear.setdefault(row.system, []).append(row)
    if main is not None and (goal := subject.goal(main)):
        best_first = sorted(clear, key=lambda name: merit(subject.estimates[main][name], goal))
        return {name: clear[name] for name in best_first}
    return clear


def _of_scenarios(subject: Subject) -> Iterator[str]:
    clear = clear_changes(subject)
    is_small = len(subject.bases) <= MOST_SCENARIOS_IF_ALL
    told = list(clear) if is_small else list(clear)[:MOST_SCENARIOS]
    for name in told:
        yield f"With {name!r}, {_changes_of_one(subject, clear[name])}"
    if len(clear) > len(told):
        yield f"{_how_chosen(subject)} There are clear changes with {counted(len(clear) - len(told), 'more system')}."
    if unclear := [name for name in subject.bases if name not in clear]:
        names = listing(unclear, most=MOST_SCENARIOS_IF_ALL if is_small else MOST_SCENARIOS)
        yield f"With {names}, no change is clear. One may still be real."


def _how_chosen(subject: Subject) -> str:
    main = _main_metric(subject)
    if main is not None and subject.goal(main):
        return f"Those have the best {what(main)}."
    return "Those have the largest changes."


def _changes_of_one(subject: Subject, rows: Sequence[Estimate]) -> str:
    main = _main_metric(subject)
    if main is None:
        return _largest(subject, rows)
    if rows[0].metric != main:
        return f"no change in the {what(main)} is clear. But {_largest(subject, rows)}"
    words = f"the {what(main)} is {gap(rows[0])} than the baseline's {mean_with_interval(subject.base_row(rows[0]))}."
    if goal := subject.goal(main):
        words += f" That is {better_or_worse(rows[0], goal)}."
    return f"{words} Also, {_largest(subject, rows[1:])}" if rows[1:] else words


def _largest(subject: Subject, rows: Sequence[Estimate]) -> str:
    large = sum(subject.size_of(row) >= LARGE_CHANGE for row in rows)
    count = min(max(large, USUAL_METRICS), MOST_METRICS)
    words = "; ".join(f"the {what(row.metric)} is {_amount(subject, row)}" for row in rows[:count])
    rest = rows[count:]
    if not rest:
        return f"{words}."
    most = percentage(subject.size_of(rest[0])).removeprefix("+")
    return f"{words}. It clearly changes {counted(len(rest), 'more metric')}, by up to about {most}."


def _amount(subject: Subject, row: Estimate) -> str:
    """Such as '2.0 (1.5 to 2.5) lower, or -12%'."""
    found = share(row, subject.base_row(row))
    return gap(row) if found is None else f"{gap(row)}, or {percentage(found)}"


def _of_policies(subject: Subject) -> Iterator[str]:
    members: dict[str, list[str]] = {}
    for name in subject.bases:
        members.setdefault(policy_of(subject, subject.by_name[name]), []).append(name)
    clear = clear_changes(subject)
    ranks = {name: rank for rank, name in enumerate(clear)}
    policies = sorted(members, key=lambda one: min(ranks.get(name, len(ranks)) for name in members[one]))
    told = policies if len(policies) <= MOST_SCENARIOS_IF_ALL else policies[:MOST_SCENARIOS]
    for policy in told:
        rows = [row for name in members[policy] for row in clear.get(name, [])]
        yield f"With {policy}, {_changes_of_policy(subject, rows, len(members[policy]))}"
    if len(policies) > len(told):
        keys = " and ".join(subject.baseline_values)
        yield f"{_how_chosen(subject)} There are {counted(len(policies) - len(told), 'more value')} of {keys}."


def _changes_of_policy(subject: Subject, rows: Sequence[Estimate], conditions: int) -> str:
    """`rows` are its clear changes, in any condition."""
    if not rows:
        return "no change is clear in any condition. One may still be real."
    main = _main_metric(subject)
    by_metric: dict[str, list[Estimate]] = {}
    for row in sorted(rows, key=lambda row: (row.metric != main, -subject.size_of(row))):
        by_metric.setdefault(row.metric, []).append(row)
    told = list(by_metric)[:USUAL_METRICS]
    sentences = [_across_conditions(subject, by_metric[metric], conditions) for metric in told]
    if main is not None and main not in by_metric:
        sentences.insert(0, f"no change in the {what(main)} is clear.")
    if len(by_metric) > len(told):
        sentences.append(f"it clearly changes {counted(len(by_metric) - len(told), 'more metric')}, by less.")
    first, *others = sentences
    return " ".join([first, *(words[0].upper() + words[1:] for words in others)])


def _across_conditions(subject: Subject, rows: Sequence[Estimate], conditions: int) -> str:
    metric = rows[0].metric
    goal = subject.goal(metric)
    clauses = []
    for sign, word in ((-1, "lower"), (1, "higher")):
        if alike := [row for row in rows if direction(row) == sign]:
            judged = f"{word} ({better_or_worse(alike[0], goal)})" if goal else word
            clauses.append(f"{judged} in {len(alike):,}")
    largest = max(rows, key=lambda row: abs(row.difference or 0))
    where = condition_of(subject, subject.by_name[largest.system])
    at = f", at {where}" if where else ""
    return (
        f"the {what(metric)} is clearly {' and '.join(clauses)} of {counted(conditions, 'condition')}. "
        f"Its largest change is {_amount(subject, largest)}{at}."
    )
