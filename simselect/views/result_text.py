"""A result in words that a modeller can read without knowing the papers."""

from collections.abc import Iterator

from procedures.classic.standard import STANDARD
from procedures.core.wording import confidence, counted, duration, listing, rounded_up
from procedures.questions.compare import Compare
from simselect.records import ResultRecord, SystemResult
from simselect.views.comparison_text import SEE_ALL, comparison
from simselect.views.sheet import MOST_ROWS, Sheet, TextTable
from simselect.views.systems_table import ZERO_END, base_of, leaders, limits_of, shortfalls, systems_table
from workers.messages import VALUE

NEAREST = 3  # systems that an infeasible result names


def summary(result: ResultRecord) -> Sheet:
    headline, parts = _comparison(result) if isinstance(result.procedure, Compare) else _selection(result)
    return Sheet(headline, [promise(result), *parts, *forecast(result), method(result)], result.warnings)


def is_unfinished(result: ResultRecord) -> bool:
    return result.status in ("stopped", "running")


def _comparison(result: ResultRecord) -> tuple[str, list[str | TextTable]]:
    needs = {system.name: system.outcome for system in result.systems if system.outcome}
    headline, parts = comparison(
        result.estimates, result.procedure.reference, result.goal, result.metric, needs, result.crn
    )
    named = result.procedure.side_metrics or (result.metric or VALUE,)
    if dict(result.procedure)["precision"] and any(
        estimate.metric not in named for estimate in result.estimates
    ):
        parts.append("The intervals on metrics that have no precision of their own only describe.")
    if is_unfinished(result):
        state = "Still running" if result.status == "running" else "Stopped early"
        headline = f"{state}. {headline} so far" if result.estimates else state
    return headline, parts


def _selection(result: ResultRecord) -> tuple[str, list[str | TextTable]]:
    shown = leaders(result, MOST_ROWS)
    table = systems_table(result, shown)
    parts: list[str | TextTable] = [nearest(result), table] if result.status == "infeasible" else [table]
    if hidden := len(result.systems) - len(shown):
        parts.append(f"... and {hidden:,} more. The JSON form and `systems` have them all.")
    if notes := " ".join(_notes(result, table)):
        parts.append(notes)
    return _headline(result), parts


def _notes(result: ResultRecord, table: TextTable) -> Iterator[str]:
    if "vs best other" in table.header:
        yield (
            "'vs best other' is each system's mean minus the best of the other means. All its intervals hold together "
            f"with the probability above. {ZERO_END}"
        )
    if any(system.eliminated_by is not None for system in result.systems):
        kept = " (the standard, that it is the best)" * (result.procedure.reference is not None)
        yield (
            f"'Dropped' rules out that a system leads all the others by delta{kept}. It may still be a little better "
            "than the one that it was dropped against."
        )
    if (heading := f"vs {base_of(result)}") in table.header:
        pairing = " over the replications that both have, so go by it and not by the means" * result.crn
        level = confidence(getattr(result.procedure, "alpha", 0.05))
        yield f"{heading!r} is the difference in mean{pairing}. Its {level} interval only describes."
    others = {metric for system in result.systems[:MOST_ROWS] for metric in system.metrics}
    if others := others - set(result.procedure.side_metrics):
        yield f"Also measured: {listing(sorted(others))}. {SEE_ALL}"


def _headline(result: ResultRecord) -> str:
    if result.status == "infeasible":
        return (
            "Infeasible: too few systems meet the limits"
            if result.survivors
            else "Infeasible: no system was shown to meet the limits"
        )
    if result.status == "done":
        return f"Chosen ({len(result.chosen):,} of {len(result.systems):,}): {listing(result.chosen)}"
    if result.selected is None:
        state = "Still running" if result.status == "running" else "Stopped before a selection"
        if result.margin is not None:
            return f"{state}: {result.leader} leads, with a margin of {rounded_up(result.margin)}"
        return f"{state}: {counted(len(result.survivors), 'system')} in contention"
    if result.procedure.knows_standard and result.selected == STANDARD:
        return f"Selected: {STANDARD} (the known mean of {dict(result.procedure)['standard_mean']:g} is kept)"
    kept = result.selected == result.procedure.reference
    return f"Selected: {result.selected}{' (the standard is kept)' if kept else ''}"


def nearest(result: ResultRecord) -> str:
    shown = leaders(result, MOST_ROWS)

    def gaps(system: SystemResult) -> Iterator[str]:
        for metric, gap in shortfalls(result, system).items():
            if gap > 0:
                yield f"misses the limit on {metric} by {gap:.3g}"
            elif -gap < limits_of(result)[metric].tolerance:
                yield f"has only {abs(gap):.3g} to spare on {metric}"

    near = [f"{system.name!r} {words}" for system in shown if (words := " and ".join(gaps(system)))]
    hint = " A smaller tolerance may admit one." * any(
        max(shortfalls(result, s).values(), default=1) <= 0 for s in shown
    )
    return f"Nearest, going by their means: {'; '.join(near[:NEAREST])}.{hint}"


def promise(result: ResultRecord) -> str:
    caveat = " But read the warnings below." if result.warnings and result.guarantee else ""
    if not is_unfinished(result):
        return (result.guarantee or "This procedure spends a fixed budget, and gives no guarantee.") + caveat
    until = "it has finished" if not result.procedure.needs_goal else "a system is selected"
    if not result.procedure.fixed_rule and result.procedure.needs_goal:
        until = "it has a leader"
    return (result.guarantee or f"There is no guarantee until {until}.") + caveat + _to_go(result)


def _to_go(result: ResultRecord) -> str:
    needs, n0 = sum(system.needs for system in result.systems), getattr(result.procedure, "n0", None)
    more, seconds = counted(needs, "more replication"), result.cost.seconds_to_go
    if not needs:
        return ""
    is_first = all(system.n + system.needs == n0 for system in result.systems)
    if is_first and not getattr(result.procedure, "replications", None):
        time = "" if seconds is None else f", or about {duration(seconds)}"
        return f" The first stage (n0 = {n0}) takes {more}{time}. A smaller n0 shortens it."
    time = (
        ""
        if seconds is None or result.procedure.needs_limit
        else f" Finishing is likely to take about {duration(seconds)}."
    )
    return f" The procedure asks next for {more}.{time}"


def forecast(result: ResultRecord) -> list[str | TextTable]:
    if not result.forecast or not (is_unfinished(result) or result.procedure.needs_limit):
        return []
    times = [result.cost.seconds_for(row.replications - result.replications) for row in result.forecast]
    columns = {
        "delta": [f"{row.delta:g}" for row in result.forecast],
        "replications in all": [f"{float(f'{row.replications:.2g}'):,.0f}" for row in result.forecast],
    }
    if None not in times:
        columns["further time"] = [duration(seconds or 0) for seconds in times]
    lead = (
        "What a smaller margin would take, if the gaps seen so far are real. Where the leaders are in fact tied, "
        "each halving takes four times the replications."
    )
    return [lead, TextTable.of(columns, words=())]


def method(result: ResultRecord) -> str:
    cost = result.cost
    what = "Mean" if result.metric is None else f"Mean {result.metric}"
    words = (
        ""
        if result.goal is None
        else f"{what}: {'smaller' if result.goal == 'min' else 'larger'} is better. "
    )
    words += (
        f"{result.procedure!r} used {counted(result.replications, 'replication')}"
        f"{', with common random numbers' if result.crn else ''}; seed {result.seed}."
    )
    if cost.model_seconds:
        where = f"on {counted(cost.workers, 'worker')}" if cost.workers else "without Ray"
        words += f" Simulated {cost.simulated:,} in {cost.wall_seconds:,.1f} s {where}."
    return words + (f" Reused {cost.reused:,} stored ones." if cost.reused else "")
