"""What each scenario of a comparison changes, in words. The largest changes come first."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from procedures.core.wording import counted, listing
from simselect.records import Estimate
from simselect.views.facts.changes import Changes
from simselect.views.facts.conditions import condition_of, policy_of
from simselect.views.facts.differences import better_or_worse, direction, merit, share
from simselect.views.facts.intervals import is_statistic
from simselect.views.facts.spread import changes_range_widely
from simselect.views.number_formats import percentage
from simselect.views.words.amounts import gap, label_for, mean_with_interval, noun_for
from simselect.views.words.spread import single_changes

MOST_SCENARIOS_IF_ALL = 20
MOST_SCENARIOS = 4  # of a larger study
USUAL_METRICS = 3  # in a list
MOST_METRICS = 6  # in a list, if the changes are large and the scenarios few
FEW_SCENARIOS = 8
LARGE_CHANGE = 0.2  # of the baseline's mean


@dataclass(frozen=True)
class Bullets:
    """The page lists what one scenario or policy changes, with a point for each change."""

    name: str
    points: list[str]


def changes_in_words(subject: Changes) -> Iterator[Bullets | str]:
    """A list for each that changes something, and then sentences about the rest."""
    if not subject.estimates:
        return
    if subject.baseline_values:
        yield from _of_policies(subject)
    else:
        yield from _of_scenarios(subject)


def _main_metric(subject: Changes) -> str | None:
    if subject.named_metric is None:
        return None
    return subject.named_metric if subject.reported else subject.metric


def _in_order_of_interest(subject: Changes, rows: Iterable[Estimate]) -> list[Estimate]:
    """The main metric, the statistics that the user defined, and the other metrics. The largest changes lead."""
    main = _main_metric(subject)
    if subject.reported:
        largest_first = sorted(rows, key=lambda row: -subject.size_of(row))
        return sorted(largest_first, key=lambda row: (row.metric != main, subject.reported.index(row.metric)))
    return sorted(rows, key=lambda row: (row.metric != main, not is_statistic(row), -subject.size_of(row)))


def _clear_changes(subject: Changes) -> dict[str, list[Estimate]]:
    """By system, with its main metric and then its largest change first. The most changed or best system leads."""
    main = _main_metric(subject)
    rows = [row for by_system in subject.estimates.values() for row in by_system.values() if direction(row)]
    clear: dict[str, list[Estimate]] = {}
    for row in _in_order_of_interest(subject, rows):
        clear.setdefault(row.system, []).append(row)
    if main is not None and (goal := subject.goal(main)):
        best_first = sorted(clear, key=lambda name: merit(subject.estimates[main][name], goal))
        return {name: clear[name] for name in best_first}
    return clear


def _of_scenarios(subject: Changes) -> Iterator[Bullets | str]:
    clear = _clear_changes(subject)
    is_small = len(subject.bases) <= MOST_SCENARIOS_IF_ALL
    told = list(clear) if is_small else _leading(subject, clear)
    for name in told:
        yield Bullets(name, list(_changes_of_one(subject, clear[name])))
    if len(clear) > len(told):
        yield f"{_how_chosen(subject)} There are clear changes with {counted(len(clear) - len(told), 'more system')}."
    if unclear := [name for name in subject.bases if name not in clear]:
        names = listing(unclear, most=MOST_SCENARIOS_IF_ALL if is_small else MOST_SCENARIOS)
        yield f"With {names}, no change is clear. One may still be real."


def _leading(subject: Changes, clear: Mapping[str, list[Estimate]]) -> list[str]:
    """Without a goal, the largest rise and the largest fall of the first metric are both among them."""
    names = list(clear)
    if not subject.goal(subject.metric):
        ends = [row.system for row in subject.extremes(subject.metric, 2) if direction(row)]
        names = list(dict.fromkeys([*names[: MOST_SCENARIOS - len(ends)], *ends, *names]))
    return names[:MOST_SCENARIOS]


def _how_chosen(subject: Changes) -> str:
    main = _main_metric(subject)
    if main is not None and subject.goal(main):
        return f"Those have the best {noun_for(subject, main)}."
    if subject.reported:
        return f"Those have the largest changes, going first by {subject.metric!r}."
    return "Those have the largest changes."


def _changes_of_one(subject: Changes, rows: Sequence[Estimate]) -> Iterator[str]:
    main = _main_metric(subject)
    if rows[0].metric == main:
        baseline = mean_with_interval(subject.base_row(rows[0]))
        words = f"The {noun_for(subject, rows[0].metric)} is {gap(rows[0])} than the baseline's {baseline}."
        goal = subject.goal(rows[0].metric)
        yield f"{words} That is {better_or_worse(rows[0], goal)}." if goal else words
        if changes_range_widely(rows[0], subject.base_row(rows[0])):
            yield single_changes(rows[0])
        rows = rows[1:]
    elif main is not None:
        yield f"No change in the {noun_for(subject, main)} is clear."

    count = USUAL_METRICS
    if len(subject.bases) <= FEW_SCENARIOS:
        large = sum(subject.size_of(row) >= LARGE_CHANGE for row in rows)
        count = min(max(large, count, sum(map(is_statistic, rows))), MOST_METRICS)
    for row in rows[:count]:
        yield f"{label_for(subject, row.metric)}: {_amount(subject, row)}"
    if rest := rows[count:]:
        most = percentage(max(map(subject.size_of, rest))).removeprefix("+")
        yield f"{counted(len(rest), 'more clear change')}, of up to about {most}"


def _amount(subject: Changes, row: Estimate) -> str:
    """Such as '-12%, or 2.0 (1.5 to 2.5) lower'."""
    found = share(row, subject.base_row(row))
    return gap(row) if found is None else f"{percentage(found)}, or {gap(row)}"


def _of_policies(subject: Changes) -> Iterator[Bullets | str]:
    members: dict[str, list[str]] = {}
    for name in subject.bases:
        members.setdefault(policy_of(subject, subject.by_name[name]), []).append(name)
    clear = _clear_changes(subject)
    ranks = {name: rank for rank, name in enumerate(clear)}
    policies = sorted(members, key=lambda one: min(ranks.get(name, len(ranks)) for name in members[one]))
    told = policies if len(policies) <= MOST_SCENARIOS_IF_ALL else policies[:MOST_SCENARIOS]
    for policy in told:
        rows = [row for name in members[policy] for row in clear.get(name, [])]
        yield Bullets(policy, list(_changes_of_policy(subject, rows, len(members[policy]))))
    if len(policies) > len(told):
        keys = " and ".join(subject.baseline_values)
        yield f"{_how_chosen(subject)} There are {counted(len(policies) - len(told), 'more value')} of {keys}."


def _changes_of_policy(subject: Changes, rows: Sequence[Estimate], conditions: int) -> Iterator[str]:
    """`rows` are its clear changes, in any condition."""
    if not rows:
        yield "No change is clear in any condition. One may still be real."
        return
    main = _main_metric(subject)
    by_metric: dict[str, list[Estimate]] = {}
    for row in _in_order_of_interest(subject, rows):
        by_metric.setdefault(row.metric, []).append(row)
    if main is not None and main not in by_metric:
        yield f"No change in the {noun_for(subject, main)} is clear."
    for metric in list(by_metric)[:USUAL_METRICS]:
        yield _across_conditions(subject, by_metric[metric], conditions)
    if len(by_metric) > USUAL_METRICS:
        changes = (
            "Clear changes" if subject.record.statistics or subject.reported else "Smaller clear changes"
        )
        yield f"{changes} in {counted(len(by_metric) - USUAL_METRICS, 'more metric')}"


def _across_conditions(subject: Changes, rows: Sequence[Estimate], conditions: int) -> str:
    metric = rows[0].metric
    goal = subject.goal(metric)
    if conditions == 1:
        return f"{label_for(subject, metric)}: {_amount(subject, rows[0])}"
    clauses = []
    for sign, word in ((-1, "lower"), (1, "higher")):
        if alike := [row for row in rows if direction(row) == sign]:
            judged = f"{word} ({better_or_worse(alike[0], goal)})" if goal else word
            clauses.append(f"{judged} in {len(alike):,}")
    largest = max(rows, key=lambda row: abs(row.difference or 0))
    where = condition_of(subject, subject.by_name[largest.system])
    return (
        f"The {noun_for(subject, metric)} is clearly {' and '.join(clauses)} of {conditions:,} conditions. "
        f"It changes most at {where}: {_amount(subject, largest)}."
    )
