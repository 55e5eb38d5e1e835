"""A result in words that a modeller can read without knowing the papers."""

from collections.abc import Iterator, Sequence

from procedures.classic.standard import STANDARD
from procedures.core.wording import (
    ENOUGH_REPLICATIONS,
    USUAL_RARITY,
    counted,
    duration,
    listing,
    rounded_up,
    unseen_events,
)
from simselect.records import ResultRecord, SystemResult
from simselect.views.answers.search import (
    favourite_caution,
    favourite_headline,
    has_begun_confirming,
    names_only_a_favourite,
    search_account,
)
from simselect.views.facts.ranking import ResultSubject
from simselect.views.facts.tidy_names import with_tidy_names
from simselect.views.sheet import MOST_ROWS, Column, Part, Sheet, TextTable, rows_to_print
from simselect.views.tables.comparison_table import (
    ONLY_DESCRIBE,
    SEE_ALL,
    comparison_headline,
    comparison_parts,
)
from simselect.views.tables.systems_table import ZERO_END, differences, have_intervals, systems_table
from simselect.views.words.number_formats import cost_margin

MOST_NEAREST_SYSTEMS = 3  # that an infeasible result names


def summary(result: ResultRecord) -> Sheet:
    return result_sheet(ResultSubject(with_tidy_names(result)))


def result_sheet(subject: ResultSubject) -> Sheet:
    if subject.is_comparison:
        headline = _comparison_headline(subject)
        parts = _comparison_parts(subject)
    else:
        headline = _selection_headline(subject)
        parts = list(_selection_parts(subject))
    parts += forecast(subject)
    parts.append(method(subject.record))
    record = subject.record
    return Sheet(
        headline, _promise(subject), parts, record.warnings, _what_may_be_missed(subject), record.reading
    )


def _what_may_be_missed(subject: ResultSubject) -> str:
    fewest = subject.fewest_replications_in_answer
    is_few = 0 < fewest < ENOUGH_REPLICATIONS
    is_promised = subject.has_guarantee and not names_only_a_favourite(subject.record)
    if is_few and is_promised and not subject.rests_on_ranges_alone:
        return f"{unseen_events(fewest)} {_to_cover_usual_events(subject)}".strip()
    return ""


def _to_cover_usual_events(subject: ResultSubject) -> str:
    """A procedure of the papers may have no first stage to set."""
    setting = "replications" if subject.has_fixed_counts else "n0"
    if not subject.has_fixed_counts and subject.n0 is None:
        return ""
    return f"{setting} = {ENOUGH_REPLICATIONS} would cover 1 in {USUAL_RARITY}."


def _comparison_headline(subject: ResultSubject) -> str:
    if not subject.is_unfinished:
        return comparison_headline(subject)
    state = "Still running" if subject.record.status == "running" else "Stopped early"
    if not subject.record.estimates:
        return state
    return f"{state}. {comparison_headline(subject)} so far"


def _comparison_parts(subject: ResultSubject) -> list[Part]:
    needs = {system.name: system.outcome for system in subject.systems if system.outcome}
    parts = comparison_parts(subject, needs)
    if subject.has_metrics_without_precision:
        parts.append(ONLY_DESCRIBE)
    return parts


def _selection_headline(subject: ResultSubject) -> str:
    result = subject.record
    if result.status == "infeasible" and result.survivors:
        return f"Infeasible: too few {subject.noun}s meet the limits"
    if result.status == "infeasible":
        return f"Infeasible: no {subject.noun} was shown to meet the limits"
    if result.status == "done":
        return f"Chosen ({len(result.chosen):,} of {len(result.systems):,}): {listing(result.chosen)}"
    if result.selected is None:
        return _unfinished_headline(subject)
    if subject.known_standard_mean is not None and result.selected == STANDARD:
        return f"Selected: {STANDARD} (the known mean of {subject.known_standard_mean:g} is kept)"
    if result.selected == subject.reference:
        return f"Selected: {result.selected} (the standard is kept)"
    return f"Selected: {result.selected}"


def _unfinished_headline(subject: ResultSubject) -> str:
    result = subject.record
    if names_only_a_favourite(result):
        return favourite_headline(result)
    state = "Still running" if result.status == "running" else "Stopped before a selection"
    if result.margin is not None and subject.has_costs:
        return (
            f"{state}: {result.leader} leads, and another could be up to {cost_margin(result.margin)} cheaper"
        )
    if result.margin is not None:
        behind = rounded_up(result.margin)
        return f"{state}: the leader is {result.leader}, which may be up to {behind} behind the best"
    return f"{state}: {counted(len(result.survivors), 'system')} in contention"


def _selection_parts(subject: ResultSubject) -> Iterator[Part]:
    result = subject.record
    if result.search is not None:
        yield search_account(result, result.search)
        if not has_begun_confirming(result):
            return
    shown = subject.leaders(rows_to_print(len(subject.systems)))
    if result.status == "infeasible":
        yield nearest(subject)
    yield systems_table(subject, shown)
    if hidden := len(subject.systems) - len(shown):
        yield f"... and {hidden:,} more. The JSON form and `systems` have them all."
    if notes := " ".join(_notes(subject, shown)):
        yield notes


def _notes(subject: ResultSubject, shown: Sequence[SystemResult]) -> Iterator[str]:
    if have_intervals(shown):
        yield (
            "'vs best other' is each system's mean minus the best of the other means. All its intervals hold together "
            f"with the probability above. {ZERO_END}"
        )
    if any(system.eliminated_by is not None for system in subject.systems):
        aside = "" if subject.procedure.reference is None else " (the standard, that it is the best)"
        yield (
            f"'Dropped' rules out that a system leads all the others by delta{aside}. It may still be a little better "
            "than the one that it was dropped against."
        )
    column = differences(subject, shown)
    if any(column.cells) and subject.metric not in subject.exact_metrics:
        meaning = "the difference in mean"
        if subject.is_paired:
            meaning += " over the replications that both have"
        yield f"{column.heading!r} is {meaning}. Its {subject.level} interval only describes."
    if paired := subject.paired_means_in_words(subject.metric):
        yield paired
    measured = {metric for system in subject.systems[:MOST_ROWS] for metric in system.metrics}
    if others := measured - set(subject.side_metrics):
        yield f"Also measured: {listing(sorted(others))}. {SEE_ALL}"


def nearest(subject: ResultSubject) -> str:
    """Of an infeasible result: the systems that come nearest to the limits."""
    shown = subject.leaders(MOST_ROWS)
    clauses = []
    for system in shown:
        if gaps := " and ".join(_gaps(subject, system)):
            clauses.append(f"{system.name!r} {gaps}")
    if not any(system.n for system in shown):
        return "The limits on parameters leave too few systems, so none was simulated."
    words = f"Nearest, going by their means: {'; '.join(clauses[:MOST_NEAREST_SYSTEMS])}."
    if any(_is_inside_limits(subject, system) for system in shown):
        words += " A smaller tolerance may admit one."
    return words


def _gaps(subject: ResultSubject, system: SystemResult) -> Iterator[str]:
    for metric, gap in subject.shortfalls(system).items():
        if gap > 0:
            yield f"misses the limit on {metric} by {gap:.3g}"
        elif -gap < subject.limits[metric].slack:
            yield f"has only {abs(gap):.3g} to spare on {metric}"


def _is_inside_limits(subject: ResultSubject, system: SystemResult) -> bool:
    gaps = subject.shortfalls(system).values()
    return bool(gaps) and max(gaps) <= 0


def _promise(subject: ResultSubject) -> str:
    result = subject.record
    if result.search is not None and names_only_a_favourite(result):
        return f"{favourite_caution(result, result.search)} {result.guarantee or ''}".strip()
    sentences = [result.guarantee or _why_no_guarantee(subject)]
    if subject.has_costs and result.selected is not None and result.margin:
        sentences.append(f"So another {subject.noun} could be up to {cost_margin(result.margin)} cheaper.")
    if result.guarantee and result.warnings:
        sentences.append("But read the warnings below.")
    if subject.is_unfinished:
        sentences += _still_to_do(subject)
    return " ".join(sentences)


def _why_no_guarantee(subject: ResultSubject) -> str:
    if not subject.is_unfinished:
        return "This procedure spends a fixed budget, and gives no guarantee."
    if not subject.procedure.needs_goal:
        return "There is no guarantee until it has finished."
    if subject.procedure.fixed_rule:
        return "There is no guarantee until a system is selected."
    return "There is no guarantee until it has a leader."


def _still_to_do(subject: ResultSubject) -> Iterator[str]:
    needs = sum(system.needs for system in subject.systems)
    if not needs:
        return
    more = counted(needs, "more replication")
    seconds = subject.record.cost.seconds_to_go
    is_first_stage = all(system.n + system.needs == subject.n0 for system in subject.systems)
    if is_first_stage and not subject.has_fixed_counts:
        time = "" if seconds is None else f", or about {duration(seconds)}"
        yield f"The first stage (n0 = {subject.n0}) takes {more}{time}. A smaller n0 shortens it."
        return
    yield f"The procedure asks next for {more}."
    if seconds is not None and subject.has_costs:
        yield f"As a rough guess, finishing takes {duration(seconds)}, and it may take much longer."
    elif seconds is not None and not subject.procedure.needs_limit:
        yield f"Finishing is likely to take about {duration(seconds)}."


def forecast(subject: ResultSubject) -> list[Part]:
    result = subject.record
    may_go_on = subject.is_unfinished or subject.procedure.needs_limit
    if not result.forecast or not may_go_on:
        return []
    columns = [
        Column("delta", [f"{row.delta:g}" for row in result.forecast]),
        Column("replications in all", [_to_two_digits(row.replications) for row in result.forecast]),
    ]
    times = [result.cost.seconds_for(row.replications - result.replications) for row in result.forecast]
    if None not in times:
        columns.append(Column("further time", [duration(seconds or 0) for seconds in times]))
    lead = (
        "What it would take to show that the leader is within a smaller delta of the best, if the gaps seen so far "
        "are real. Where the leaders are in fact tied, each halving takes four times the replications."
    )
    return [lead, TextTable(columns)]


def _to_two_digits(count: int) -> str:
    rounded = float(f"{count:.2g}")
    return f"{rounded:,.0f}"


def method(result: ResultRecord) -> str:
    cost = result.cost
    sentences = []
    if result.goal is not None:
        what = "Mean" if result.metric is None else f"Mean {result.metric}"
        better = "smaller" if result.goal == "min" else "larger"
        sentences.append(f"{what}: {better} is better.")
    used = counted(result.replications, "replication")
    if result.crn:
        used += ", with common random numbers"
    sentences.append(f"{result.procedure!r} used {used}; seed {result.seed}.")
    if cost.model_seconds:
        where = f"on {counted(cost.workers, 'worker')}" if cost.workers else "without Ray"
        sentences.append(f"Simulated {cost.simulated:,} in {cost.wall_seconds:,.1f} s {where}.")
    if cost.reused:
        sentences.append(f"Reused {cost.reused:,} stored ones.")
    return " ".join(sentences)
