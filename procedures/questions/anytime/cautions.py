"""Warnings for an answer that rests on samples which never varied, or seldom did."""

import numpy as np

from procedures.core.finding import Finding, Kind
from procedures.core.machine import Problem
from procedures.core.wording import RANGE_WOULD_HELP, RULE_OF_THREE, listing, unseen_events
from procedures.questions.anytime.feasibility import Feasibility
from procedures.statistics.at_looks import AtLooks
from procedures.statistics.leads import Lead
from procedures.statistics.samples import MetricAtLooks
from procedures.stats.tally import Bools, Ints


def _names(problem: Problem, systems: Ints | list[int]) -> list[str]:
    return [problem.names[system] for system in systems]


def constant_output(problem: Problem, systems: Ints, metric: str | None, samples: AtLooks) -> list[Finding]:
    """A sample of one outcome is no surprise where others show that there are just two."""
    if not isinstance(samples, MetricAtLooks):
        return []
    constant = systems[samples.shape.range[systems] == 0]
    others_vary = samples.steps.step() > 0
    if not len(constant) or samples.is_proven or (others_vary and samples.values.are_two):
        return []
    n = int(samples.n[constant].min())
    subject = "The output" if metric is None else repr(metric)
    seed = "" if others_vary else " If it should vary, check that the model does not ignore its seed."
    names = _names(problem, constant)
    advice = f" {RANGE_WOULD_HELP}" if samples.takes_range else ""
    message = f"{subject} of {listing(names)} was constant. {unseen_events(n)}{seed}{advice}"
    return [Finding("constant", message, names, metric or problem.metric)]


def on_limits(problem: Problem, feasibility: Feasibility, chosen: Ints | list[int]) -> list[Finding]:
    found = []
    for metric, samples in feasibility.metrics().items():
        if not isinstance(samples, MetricAtLooks) or samples.is_proven or samples.is_binomial:
            continue
        constant = constant_output(problem, feasibility.decided_by(metric, chosen), metric, samples)
        found += constant or _steady_share(problem, feasibility, metric, np.array(chosen, np.int64))
    return found


def _steady_share(problem: Problem, feasibility: Feasibility, metric: str, chosen: Ints) -> list[Finding]:
    """The bounds go by the values that have shown, whatever their unit. But a share could jump by as much as 1."""
    for side in feasibility.sides:
        samples = side.samples
        if (
            side.metric != metric
            or not isinstance(samples, MetricAtLooks)
            or not samples.values.could_be_shares
        ):
            continue
        n = samples.n[chosen]
        at_risk = samples.shape.has_few_events[chosen] & (side.room(chosen) < RULE_OF_THREE / n)
        if at_risk.any():
            unseen = unseen_events(int(n[at_risk].min()))
            names = _names(problem, chosen[at_risk])
            advice = "set ranges, which allows for any event" if samples.takes_range else "raise n0"
            message = (
                f"{metric!r} of {listing(names)} has seldom varied. {unseen} "
                f"If it is a share, so rare an event could break the limit: {advice}."
            )
            return [Finding("few_events", message, names, metric)]
    return []


def constant_distance(
    problem: Problem, lead: Lead, rivals: Bools, metric: str | None, samples: AtLooks
) -> list[Finding]:
    if not isinstance(samples, MetricAtLooks):
        return []

    def finding(kind: Kind, systems: Bools, verb: str, why: str = "") -> list[Finding]:
        if not systems.any():
            return []
        n = int(lead.paired.n[systems].min())
        others = _names(problem, np.flatnonzero(systems))
        on = "" if metric is None else f" on {metric!r}"
        anchor = problem.names[lead.anchor]
        message = f"{anchor!r} {verb} {listing(others)}{on}{why}. {unseen_events(n)}"
        return [Finding(kind, message, [anchor, *others], metric or problem.metric)]

    steady = rivals & lead.constant
    tied = steady & (lead.paired_mean == 0)
    apart = steady & ~tied & (samples.shape.range > 0)
    return [
        *finding("tie", tied, "is tied with", ": their output has been the same in every replication"),
        *finding("lockstep", apart, "has kept a constant distance from"),
    ]
