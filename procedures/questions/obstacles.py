"""Warnings that say why a percentile or a ratio has kept a run from its answer."""

from typing import NamedTuple

from procedures.core.finding import Finding
from procedures.core.machine import Problem
from procedures.core.wording import listing
from procedures.statistics.at_looks import AtLooks
from procedures.statistics.named import NamedStatistic
from procedures.stats.tally import Bools, Floats, Ints


class Doubt(NamedTuple):
    """A metric or a statistic on which some systems are not yet settled."""

    name: str | None
    samples: AtLooks
    systems: Bools
    amount: float  # the delta or the tolerance


def _statistic(problem: Problem, name: str) -> NamedStatistic:
    return (problem.statistics or {})[name]


def unbounded(problem: Problem, name: str, systems: Ints, wanted: float) -> Finding:
    """These systems lack a bound, and the neediest would have it with `wanted` replications."""
    names = [problem.names[system] for system in systems.tolist()]
    why = _statistic(problem, name).why_unbounded(wanted)
    return Finding("unbounded", f"{name!r} lacks a bound so far in {listing(names)}. {why}", names, name)


def hopeless(problem: Problem, name: str, system: int, sample: Floats, amount: float) -> Finding | None:
    """If more replications of this system are unlikely ever to settle it to within `amount`."""
    why = _statistic(problem, name).why_hopeless(sample, amount)
    if why is None:
        return None
    own = problem.names[system]
    return Finding(
        "cannot_go_on", f"It stopped, as {name!r} cannot be settled for {own!r}. {why}", [own], name
    )
