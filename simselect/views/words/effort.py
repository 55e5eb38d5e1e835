"""What a run took, and what a smaller delta would take."""

from procedures.core.wording import counted, duration
from simselect.records import ResultRecord
from simselect.views.facts.ranking import Ranking
from simselect.views.sheet import Column, Part, TextTable


def forecast(subject: Ranking) -> list[Part]:
    result = subject.record
    may_go_on = subject.is_unfinished or subject.procedure.requirements.needs_limit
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
        if result.metric in result.statistics:
            what = repr(result.metric)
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
