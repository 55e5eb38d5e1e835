"""Warnings for an answer that rests on samples which never varied, or seldom did."""

import numpy as np

from procedures.core.machine import Problem
from procedures.core.wording import RANGE_WOULD_HELP, RULE_OF_THREE, listing, unseen_events
from procedures.questions.anytime.bounds import Lead
from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.samples import MetricAtLooks
from procedures.stats.tally import Bools, Ints


def _names(problem: Problem, systems: Ints | list[int]) -> str:
    return listing([problem.names[system] for system in systems])


def constant_output(problem: Problem, systems: Ints, metric: str | None, samples: MetricAtLooks) -> list[str]:
    """A sample of one outcome is no surprise where others show that there are just two."""
    constant = systems[samples.shape.range[systems] == 0]
    others_vary = samples.steps.step() > 0
    if not len(constant) or samples.is_proven or (others_vary and samples.values.are_two):
        return []
    n = int(samples.n[constant].min())
    subject = "The output" if metric is None else repr(metric)
    seed = "" if others_vary else " If it should vary, check that the model does not ignore its seed."
    return [
        f"{subject} of {_names(problem, constant)} was constant. {unseen_events(n)}{seed} {RANGE_WOULD_HELP}"
    ]


def on_limits(problem: Problem, feasibility: Feasibility, chosen: Ints | list[int]) -> list[str]:
    notes = []
    for metric, samples in feasibility.metrics().items():
        if samples.is_proven or samples.is_binomial:
            continue
        constant = constant_output(problem, feasibility.decided_by(metric, chosen), metric, samples)
        notes += constant or _steady_share(problem, feasibility, metric, np.array(chosen, np.int64))
    return notes


def _steady_share(problem: Problem, feasibility: Feasibility, metric: str, chosen: Ints) -> list[str]:
    """The bounds go by the values that have shown, whatever their unit. But a share could jump by as much as 1."""
    for side in feasibility.sides:
        samples = side.samples
        if side.metric != metric or not samples.values.could_be_shares:
            continue
        n = samples.n[chosen]
        at_risk = samples.shape.has_few_events[chosen] & (side.room(chosen) < RULE_OF_THREE / n)
        if at_risk.any():
            unseen = unseen_events(int(n[at_risk].min()))
            return [
                f"{metric!r} of {_names(problem, chosen[at_risk])} has seldom varied. {unseen} "
                "If it is a share, so rare an event could break the limit: set ranges, which allows for any event."
            ]
    return []


def constant_distance(
    problem: Problem, lead: Lead, rivals: Bools, metric: str | None, samples: MetricAtLooks
) -> list[str]:
    def note(systems: Bools, verb: str, why: str = "") -> list[str]:
        if not systems.any():
            return []
        n = int(lead.paired.n[systems].min())
        others = _names(problem, np.flatnonzero(systems))
        on = "" if metric is None else f" on {metric!r}"
        return [f"{_names(problem, [lead.anchor])} {verb} {others}{on}{why}. {unseen_events(n)}"]

    steady = rivals & lead.constant
    tied = steady & (lead.paired_mean == 0)
    apart = steady & ~tied & (samples.shape.range > 0)
    return [
        *note(tied, "is tied with", ": their output has been the same in every replication"),
        *note(apart, "has kept a constant distance from"),
    ]
