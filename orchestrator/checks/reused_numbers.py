"""Finds a search whose model picks its inputs by the replication's number.

Trials have the lowest numbers, and so does confirming. Higher numbers for the trials would not be safe: a
model that slices a table by the number, or filters it, gives a wrong value beyond the table's end, and no error.
"""

from orchestrator.checks.rerun import QUICK, Rerun
from orchestrator.findings import Findings, found
from workers.checking.probing import Replication
from workers.messages import Probe

# Replications that must agree to clear a model. Two days can give one value, as when both sell out.
MOST_RENUMBERED = 12
MOST_RENUMBERED_IF_SLOW = 3

FOLLOWS_NUMBER = (
    "The model's output changes with the replication's number alone. A search explores on the lowest, so if that "
    "number picks a day or a scenario, the finalists were tuned to the first few, and then confirmed on them again. A "
    "much better design may have been missed, and the guarantee may not hold. Pick the day at random, from rng or "
    "seed, as in history[rng.integers(len(history))]. If the number only goes into a seed, leave it out of that."
)


def reused_numbers(rerun: Rerun) -> Findings:
    """Run some of the finalists' replications on their own streams, but under another number."""
    problem = rerun.problem
    if not problem.is_shortlist or problem.are_trials or not rerun.model.is_told_number:
        return {}
    borrowed: dict[Replication, None] = {}
    is_changed = False
    for system, replication in _to_renumber(rerun):
        borrowed[system, rerun.model.other_number(replication)] = None
        rows = rerun.probe([(system, replication)], Probe.OTHER_NUMBER)
        if not rows or rows[0] is None:
            break
        if is_changed := not rerun.is_same((system, replication), rows[0]):
            break
    if borrowed:  # The model may save files by the number, so those replications write their own again.
        rerun.probe(list(borrowed))
    return found("seed number", FOLLOWS_NUMBER) if is_changed else {}


def _to_renumber(rerun: Rerun) -> list[Replication]:
    """The leader's, if it is watched. Only the first call borrows a number other than 0, so it is the last resort."""
    leader = rerun.phase.leader()
    system = leader if leader is not None and leader in rerun.witnesses else rerun.systems()[0]
    witness = rerun.witnesses[system]
    used = [j for j in witness.kept if j < rerun.phase.intake.counts[system]]
    later = [j for j in used if rerun.model.other_number(j) == 0]
    most = MOST_RENUMBERED if witness.seconds < QUICK else MOST_RENUMBERED_IF_SLOW
    return [(system, j) for j in (later or used)[:most]]
