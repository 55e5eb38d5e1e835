"""Finds randomness that does not come from the replication's stream, in a model that repeats."""

import math
from collections import Counter

import numpy as np

from orchestrator.checks.rerun import Rerun
from orchestrator.findings import Findings, found
from workers.messages import Probe
from workers.repeating import is_discrete

FALSE_ALARM_CHANCE = 1e-5  # that a sound model gives the same values on another seed

IGNORES_SEED = (
    "The model ignores its seed: with another one, it gave the same values. So a new seed gives no new evidence, and "
    "unless crn is on, the systems share random numbers that the guarantee takes to be independent. Take all "
    "randomness from rng or seed, and not from a fixed seed or the replication's number."
)
SHARED_BY_NUMBER = (
    "The program is given {replication} and no {seed}. If that number picks its random numbers, all the systems share "
    "them, but the guarantee takes them to be independent. Set crn to true, or pass {seed}."
)
SEARCH_BY_NUMBER = (
    "The program is given {replication} and no {seed}. So the finalists are confirmed on the random numbers that they "
    "were picked on, and the guarantee may not hold. Pass {seed}."
)
COPIES_GENERATOR = (
    "The model's output depends on a generator that never moves, so it draws from a copy of it, and gets the same "
    "draws in every replication. Unless that is a fixed scenario, the result cannot be trusted. Make the generator "
    "inside the model, from seed."
)
SET_UP_DRAWS = (
    "The model's set-up draws random numbers that bear on its output, and each system gets other ones. So the systems "
    "are compared in different scenarios, and the result cannot be trusted. Draw the scenario from a generator with a "
    "fixed seed, or use crn=True."
)


def unseeded(rerun: Rerun) -> Findings:
    model = rerun.model
    problem = rerun.problem
    are_independent = problem.k > 1 and not problem.crn
    if model.is_driven_by_number and problem.is_shortlist:
        return found("seed", SEARCH_BY_NUMBER)
    if model.is_driven_by_number:
        return found("seed", SHARED_BY_NUMBER) if are_independent else {}
    # Chance plays no part in some corners of many a space. That matters only if a finalist lies there.
    if model.may_vary_without_seed() and not problem.are_trials and _ignores_seed(rerun):
        return found("seed", IGNORES_SEED)
    if rerun.has_unused_generators and _is_changed_by(Probe.UNUSED_RESEEDED, rerun):
        return found("template", COPIES_GENERATOR)
    if model.sets_up and are_independent and _is_changed_by(Probe.OTHER_SET_UP, rerun):
        return found("set-up", SET_UP_DRAWS)
    return {}


def _is_changed_by(probe: Probe, rerun: Rerun) -> bool:
    wanted = rerun.replications(rerun.systems()[0])
    rows = rerun.probe(wanted, probe)
    return any(row is not None and not rerun.is_same(at, row) for at, row in zip(wanted, rows))


def _ignores_seed(rerun: Rerun) -> bool:
    """Run replications on another seed, until so many have given their old values that chance cannot explain it.

    The rarest values go first, so a sound model is cleared by about one replication.
    """
    for system in sorted(rerun.witnesses):
        chances = _chances_of_recurring(rerun, system)
        if math.prod(chances.values()) > FALSE_ALARM_CHANCE:
            continue
        chance = 1.0
        for j in sorted(chances, key=chances.__getitem__):
            rows = rerun.probe([(system, j)], Probe.OTHER_SEED)
            if not rows or not rerun.is_same((system, j), rows[0]):
                if not rerun.model.one_run:  # The model may save files by the replication's number.
                    rerun.probe([(system, j)])
                return False
            chance *= chances[j]
            if chance <= FALSE_ALARM_CHANCE:
                return True
    return False


def _chances_of_recurring(rerun: Rerun, system: int) -> dict[int, float]:
    """For each replication that was used, about how likely another is to give the same values."""
    used = [j for j in rerun.witnesses[system].kept if j < rerun.phase.intake.counts[system]]
    rows = {j: np.array(list(rerun.first_row((system, j)).values())) for j in used}
    counts = Counter(row.tobytes() for row in rows.values())
    chances = {j: counts[row.tobytes()] / len(rows) for j, row in rows.items()}
    least = 3
    if rerun.model.is_batched and not rerun.model.one_run:  # Runs that ignore their seed are all the same.
        rows = {j: row for j, row in rows.items() if j < rerun.model.grain}
        least = 2
    uncertain = rerun.model.uncertain
    if uncertain is not None and any(source.is_discrete for source in uncertain.sources):
        return chances  # Another seed may pick the same item, which may be all that the output depends on.
    # Values that are all different, and no counts, never come twice.
    if len({row.tobytes() for row in rows.values()}) == len(rows) >= least:
        chances |= {j: 0 for j, row in rows.items() if not all(map(is_discrete, row.tolist()))}
    return chances
