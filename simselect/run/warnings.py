"""The warnings of a result: what the output itself says against the guarantee."""

from collections.abc import Iterator

import numpy as np

from orchestrator.contest import Contest
from procedures.assumptions import strong_autocorrelation, unequal_variances, variance_above
from procedures.tally import Bools, SerialTally
from procedures.verdict import Verdict
from procedures.wording import listing
from workers.messages import Repeats


def warnings_of(contest: Contest, verdict: Verdict, repeats: Repeats | None) -> Iterator[str]:
    machine, first = contest.machine, contest.machine.first_stage
    began = machine.tally.n[0] > 0 or (contest.used > 0 and not contest.procedure.fixed_rule)
    if repeats is Repeats.ALWAYS and began:
        yield (
            "The model ignores its seed: every block holds the same values, so more replications add nothing "
            "and the guarantee does not hold. Take all randomness from rng or seed."
        )
    if repeats is Repeats.NO and began:
        yield (
            "The model does not repeat: one replication, run twice, gave different values. Take all "
            "randomness from rng or seed, and keep nothing between replications. Until then the result cannot "
            "be reproduced, common random numbers do not work, and the guarantee holds only if the "
            "replications are still independent."
        )
    variances = machine.tally.variance() if first is None else first.variances
    if contest.procedure.fixed_rule and (constant := _names(contest, variances == 0)):
        when = "" if first is None else f" in the first {first.n0} replications"
        advice = "" if first is None else ", or raise n0 if it has rare events"
        stake = "the guarantee does not hold" if contest.procedure.promise else "the choice cannot be trusted"
        yield (
            f"The output of {listing(constant)} was constant{when}. Unless it really is deterministic, {stake}: "
            f"check that the model does not ignore its seed or set its own{advice}."
        )
    yield from _broken_assumptions(contest)
    if machine.selected is not None and contest.procedure.fixed_rule:
        yield from _ties(contest, machine.selected)
    yield from verdict.notes


def _broken_assumptions(contest: Contest) -> Iterator[str]:
    first, tally, procedure = contest.machine.first_stage, contest.machine.tally, contest.procedure
    if (
        first is not None
        and procedure.pools_variance
        and unequal_variances(np.full(len(tally.n), first.n0), first.variances)
    ):
        yield (
            f"{procedure.name} assumes a common variance, but the first stage's standard deviations run from "
            f"{np.sqrt(first.variances.min()):.3g} to {np.sqrt(first.variances.max()):.3g}, so the guarantee "
            f"may not hold. {'kim' if procedure.knows_standard else 'kn'} allows any variances."
        )
    if first is not None and first.skewness is not None and procedure.fragile:
        yield (
            f"The first stage is strongly skewed (skewness {contest.sign * first.skewness:.1f}), and the "
            "guarantee is for normal "
            "output: on lognormal output KN's 95% falls to 80% or less. Envelope has held up on such output. Or "
            "make each replication an average of more."
        )
    if first is not None and procedure.fragile and (level := _names(contest, first.in_lockstep)):
        yield (
            f"In the first {first.n0} replications, {listing(level)} kept a constant distance from the leader. If "
            "a rare event can change that distance, the guarantee does not hold: raise n0, or use Envelope."
        )
    if (sds := procedure.known_sds(contest.problem)) is not None and (
        times := variance_above(tally.n, tally.variance(), np.square(sds))
    ):
        yield (
            f"The output's standard deviation is up to {np.sqrt(times):.3g} times the sigma given, so the "
            "guarantee does not hold. Check sigma's units, or use kn, which estimates it."
        )
    if isinstance(tally, SerialTally) and (
        lag := strong_autocorrelation(tally.n, tally.lag_one(), contest.problem.crn)
    ):
        yield (
            f"Successive batch means are still correlated (about {lag:.2f}), so their variance is "
            "underestimated and the guarantee may not hold. Use a larger batch, or a longer warmup."
        )


def _ties(contest: Contest, selected: int) -> Iterator[str]:
    machine, first, n = contest.machine, contest.machine.first_stage, contest.machine.tally.n
    tied = np.zeros(len(machine.alive), bool)
    tied[machine.tied] = True
    if selected < contest.problem.k:
        means = machine.tally.mean()
        same = (means == means[selected]) & (n == n[selected])
        if first is not None and contest.problem.crn:  # Copies of one system need not get equal counts.
            copies = (first.means == first.means[selected]) & (first.variances == first.variances[selected])
            same |= copies & (n != n[selected]) & (first.variances > 0)
        if first is not None:
            same |= (means == means[selected]) & (first.variances == 0)
        same[[out.system for out in machine.eliminations if out.system < len(same)]] = False
        tied[: len(same)] |= same
    tied[selected] = False
    if names := _names(contest, tied):
        yield (
            f"{contest.name(selected)!r} is tied with {listing(names)}: the output does not tell them apart, "
            "so choose between them on other grounds."
        )


def _names(contest: Contest, chosen: Bools) -> list[str]:
    return [contest.name(system) for system in np.flatnonzero(chosen).tolist()]
