"""Warnings for an answer that rests on samples which never varied."""

import numpy as np

from procedures.core.machine import Problem
from procedures.core.wording import RANGE_WOULD_HELP, listing, unseen_events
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
    if not len(constant) or samples.is_proven or (others_vary and samples.is_binomial):
        return []
    n = int(samples.n[constant].min())
    subject = "The output" if metric is None else repr(metric)
    seed = "" if others_vary else " If it should vary, check that the model does not ignore its seed."
    return [
        f"{subject} of {_names(problem, constant)} was constant. {unseen_events(n)}{seed} {RANGE_WOULD_HELP}"
    ]


def constant_limits(problem: Problem, feasibility: Feasibility, chosen: Ints | list[int]) -> list[str]:
    notes = []
    for metric, samples in feasibility.metrics().items():
        has_exact_bounds = samples.values.are_zero_one and samples.is_binomial
        if not has_exact_bounds:
            notes += constant_output(problem, feasibility.decided_by(metric, chosen), metric, samples)
    return notes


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
