"""A result in words that a modeller can read without knowing the papers."""

import heapq
from collections.abc import Sequence

from procedures.standard import STANDARD
from simselect.records import AnalyzedSystem, ResultRecord, SystemResult
from simselect.views.sheet import Sheet, Table, formatter
from simselect.wording import counted

MOST_ROWS = 20


def summary(result: ResultRecord) -> Sheet:
    shown = leaders(result, MOST_ROWS)
    caveat = " But read the warnings below." if result.warnings and result.guarantee else ""
    parts: list[str | Table] = [promise(result) + caveat, systems_table(result, shown)]
    if hidden := len(result.systems) - len(shown):
        parts.append(f"... and {hidden:,} more. The JSON form and `systems` have them all.")
    if shown[0].interval is not None:
        parts.append(
            "'vs best other' bounds each system's mean minus the best of the other means. All these "
            "intervals hold together with the probability above."
        )
    parts.append(method(result))
    return Sheet(headline(result), parts, result.warnings)


def headline(result: ResultRecord) -> str:
    if result.selected is None:
        state = "Still running" if result.status == "running" else "Stopped before a selection"
        return f"{state}: {counted(len(result.survivors), 'system')} in contention"
    if result.procedure.knows_standard and result.selected == STANDARD:
        return f"Selected: {STANDARD} (the known mean of {dict(result.procedure)['standard_mean']:g} is kept)"
    kept = result.selected == dict(result.procedure).get("standard")
    return f"Selected: {result.selected}{' (the standard is kept)' if kept else ''}"


def promise(result: ResultRecord) -> str:
    if result.selected is None:
        needs = sum(system.needs for system in result.systems)
        more = f" The procedure asks next for {counted(needs, 'more replication')}." if needs else ""
        return f"There is no guarantee until a system is selected.{more}"
    return result.guarantee or "This procedure spends a fixed budget, and gives no guarantee."


def method(result: ResultRecord) -> str:
    cost = result.cost
    what = "Mean" if result.metric is None else f"Mean {result.metric}"
    words = (
        f"{what}: {'smaller' if result.goal == 'min' else 'larger'} is better. {result.procedure!r} used "
        f"{counted(result.replications, 'replication')}"
        f"{', with common random numbers' if result.crn else ''}; seed {result.seed}."
    )
    if cost.model_seconds:
        where = f"on {counted(cost.workers, 'worker')}" if cost.workers else "without Ray"
        words += f" Simulated {cost.simulated:,} in {cost.wall_seconds:,.1f} s {where}."
    return words + (f" Reused {cost.reused:,} stored ones." if cost.reused else "")


def leaders(result: ResultRecord, count: int) -> list[SystemResult]:
    """The selected system, then those that were not eliminated, then the rest, each by their mean."""
    sign = 1 if result.goal == "min" else -1

    def rank(system: SystemResult) -> tuple[bool, bool, bool, float]:
        out = system.eliminated_at is not None
        return system.name != result.selected, out, system.mean is None, sign * (system.mean or 0)

    return heapq.nsmallest(count, result.systems, key=rank)


def systems_table(result: ResultRecord, systems: list[SystemResult]) -> Table:
    survivors = set(result.survivors)

    def outcome(system: SystemResult) -> str:
        if system.name == result.selected:
            return "selected"
        if system.eliminated_by is not None:
            return f"beaten by {system.eliminated_by}"
        if system.needs:
            return f"needs {system.needs:,} more"
        return "in contention" if system.name in survivors else ""

    columns = figures(systems) | {"outcome": [outcome(system) for system in systems]}
    return Table.of(columns, words=("system", "outcome"))


def figures(systems: Sequence[SystemResult | AnalyzedSystem]) -> dict[str, list[str]]:
    """The columns that a result and an analysis share."""
    mean, sd = formatter(system.mean for system in systems), formatter([max(s.sd or 0 for s in systems)])
    columns = {
        "system": [system.name for system in systems],
        "n": [f"{system.n:,}" for system in systems],
        "mean": [mean(system.mean) for system in systems],
        "sd": [sd(system.sd) for system in systems],
    }
    if systems[0].interval is not None:
        columns["vs best other"] = [" to ".join(map(mean, system.interval or ())) for system in systems]
    return columns
