"""Sentences that the captions of several pictures share. Each begins with a space, or is empty."""

import math
from collections.abc import Sequence

from procedures.core.wording import counted
from simselect.views.facts.subject import Subject, System
from simselect.views.words.amounts import mean_or_estimate

OPEN_END = " A dotted line runs off the picture where that end of an interval is not yet known."


def better(goal: str | None) -> str:
    if goal is None:
        return ""
    return " Lower is better." if goal == "min" else " Higher is better."


def seems_better(subject: Subject, systems: Sequence[System]) -> str:
    """For a picture in which the best value is not the answer's."""
    goal = subject.goal(subject.metric)
    marked = set(subject.marked)
    if goal is None or not marked:
        return ""
    rows = [
        subject.comparable(one, subject.metric) for one in systems if not subject.seems_to_miss_a_limit(one)
    ]
    sign = 1 if goal == "min" else -1
    means = {row.system: sign * row.mean for row in rows if row.mean is not None}
    of_answer = [mean for name, mean in means.items() if name in marked]
    ahead = [name for name, mean in means.items() if mean < min(of_answer, default=-math.inf)]
    if not ahead:
        return ""
    first = subject.by_name[min(ahead, key=means.__getitem__)]
    whom = "answer" if subject.has_answer else "leader"
    replications = counted(first.n, "replication")
    words = f" {first.name!r} looks better than the {whom} here, on {replications}"
    if len(ahead) > 1:
        words = (
            f" {len(ahead):,} systems look better than the {whom} here, but luck flatters the best-looking of many "
            f"{mean_or_estimate(subject, [subject.metric])}s. The first is {first.name!r}, on {replications}"
        )
    outcome = subject.outcome(first).words
    return f'{words}; its outcome is "{outcome}".' if outcome else f"{words}."
