"""The warnings of a result: what the output itself says against the guarantee. Each says the one thing to do."""

from collections.abc import Iterator, Mapping

import numpy as np

from orchestrator.contest import Contest
from procedures.core.verdict import Verdict
from procedures.core.wording import listing, unseen_events
from procedures.stats.departures import aspherical, strong_autocorrelation, unequal_variances, variance_above
from procedures.stats.intervals import present
from procedures.stats.robustness import ENOUGH_EVENTS, Doubts
from procedures.stats.tally import Bools, Floats, Ints, SerialTally
from workers.messages import BARE, Repeats
from workers.unsteady import does_not_repeat

USE_BEST = "Use Best, which allows for that."


def warnings_of(
    contest: Contest, verdict: Verdict, repeats: Repeats | None, columns: Mapping[str, Mapping[int, Floats]]
) -> Iterator[str]:
    """`columns` are the leaders' values of each metric, if they were kept."""
    machine = contest.machine
    procedure = contest.procedure
    began = machine.tally.n[0] > 0 or (contest.used > 0 and not procedure.fixed_rule)
    if repeats is Repeats.ALWAYS and began:
        yield (
            "The model ignores its seed: every block holds the same values, so more replications add nothing "
            "and the guarantee does not hold. Take all randomness from rng or seed."
        )
    if repeats is Repeats.NO and began:
        yield does_not_repeat("one replication, run twice, gave different values")
    if procedure.fixed_rule:  # The others allow for their output's shape, and have notes of their own.
        yield from _against_a_fixed_rule(contest, verdict, columns.get(contest.metrics.compared or BARE, {}))
    yield from _correlated_batches(contest, columns)
    yield from verdict.notes


def kind_of_output(doubts: Doubts, rarely: str) -> str:
    """What output with few events is. `rarely` says it of the differences, which count under CRN."""
    if doubts.is_zero_one:
        return "0/1"
    if doubts.crn:
        return f"mostly one value, or {rarely}"
    return "mostly one value"


def range_of_sds(variances: Floats) -> str:
    sds = np.sqrt(variances)
    return f"the standard deviations run from {sds.min():.3g} to {sds.max():.3g}"


def _against_a_fixed_rule(contest: Contest, verdict: Verdict, samples: Mapping[int, Floats]) -> Iterator[str]:
    signed = {system: contest.sign * values for system, values in samples.items()}
    doubts = Doubts(signed, verdict.leader, contest.problem.crn)
    yield from _constant(contest, doubts)
    rests_on_normality = contest.procedure.promise and not contest.procedure.counts_wins
    if rests_on_normality and (warning := _in_lockstep(contest, doubts) or _not_normal(contest, doubts)):
        yield warning
    yield from _variances(contest, doubts)
    if contest.machine.selected is not None:
        yield from _ties(contest, contest.machine.selected, doubts)


def _correlated_batches(contest: Contest, columns: Mapping[str, Mapping[int, Floats]]) -> Iterator[str]:
    """In any metric that the answer rests on."""
    tally = contest.machine.tally
    if not isinstance(tally, SerialTally):
        return
    procedure = contest.procedure
    named = [contest.metrics.compared, *procedure.side_metrics]
    rests_on_all = procedure.reads_all_metrics and not procedure.compares and not procedure.side_metrics
    crn = contest.problem.crn
    lags = {}
    for metric, samples in columns.items():
        is_tallied = (
            metric == contest.metrics.compared
        )  # The tally has every system, and not only the leaders.
        if not is_tallied and (rests_on_all or metric in named):
            lags[metric] = strong_autocorrelation(*_lags(samples), crn)
    if contest.metrics.compared is not None or not columns:
        lags[contest.metrics.compared or BARE] = strong_autocorrelation(tally.n, tally.lag_one(), crn)
    if correlated := {metric: lag for metric, lag in lags.items() if lag}:
        of = f" of {listing(list(correlated))}" if len(columns) > 1 else ""
        yield (
            f"Successive batch means{of} are still correlated (about {max(correlated.values()):.2f}), so their "
            "variance is underestimated and the guarantee may not hold. Use a larger batch."
        )


def _lags(samples: Mapping[int, Floats]) -> tuple[Ints, Floats]:
    """Each system's count, and the correlation between one of its values and the next."""
    rows = [values[present(values)] for values in samples.values()]
    counts = np.array([len(row) for row in rows])
    systems = np.flatnonzero(counts)
    tally = SerialTally(len(rows))
    tally.add(systems, counts[systems], np.concatenate(rows))
    return tally.n, tally.lag_one()


def _constant(contest: Contest, doubts: Doubts) -> Iterator[str]:
    """Output that has varied since, or that is 0/1 and varies elsewhere, says nothing against the seed."""
    is_constant = contest.machine.tally.variance() == 0
    if doubts.anchor is not None and not is_constant[doubts.anchor] and is_constant.any():
        # The leader's varies, so only those count that could still be ahead of it.
        in_doubt = doubts.not_ruled_out(contest.procedure.difference_that_matters or 0)
        is_constant &= np.isin(np.arange(len(is_constant)), in_doubt)
    constant = _names(contest, is_constant)
    if constant and not doubts.is_zero_one:
        stake = "the guarantee does not hold" if contest.procedure.promise else "the choice cannot be trusted"
        yield (
            f"The output of {listing(constant)} was constant. Unless it really is deterministic, {stake}. If it has "
            "rare events, use Best; otherwise check that the model does not ignore its seed or set its own."
        )
    elif constant and not contest.procedure.promise:
        yield f"The output is 0/1, and that of {listing(constant)} has not varied, which hides its variance. {USE_BEST}"


def _in_lockstep(contest: Contest, doubts: Doubts) -> str | None:
    first = contest.machine.first_stage
    if first is None or (doubts.is_zero_one and contest.procedure.fragile):
        return None
    leader = int(first.means.argmax())
    steady = first.in_lockstep.copy()
    if not contest.procedure.fragile and leader in doubts.samples:  # It goes on learning the variances.
        since = Doubts(doubts.samples, leader, crn=True)
        for system in np.flatnonzero(steady).tolist():
            if system in since.samples and since.times_differed(system) >= ENOUGH_EVENTS:
                steady[system] = False
    if not steady.any():
        return None
    is_level = np.allclose(first.means[steady], first.means[leader], rtol=1e-12, atol=0)
    return (
        f"In the first {first.n0} replications, {listing(_names(contest, steady))} "
        f"{'never differed' if is_level else 'kept a constant distance'} from {contest.name(leader)!r}. "
        f"{unseen_events(first.n0)} If one could part them, the guarantee does not hold. {USE_BEST}"
    )


def _not_normal(contest: Contest, doubts: Doubts) -> str | None:
    procedure = contest.procedure
    first = contest.machine.first_stage
    if not doubts.samples:  # There are too many values to keep, so the first stage must do.
        if first is not None and first.skewness and procedure.fragile:
            return _skewed(contest, first.skewness, first.n0)
        return None
    if contest.machine.in_first_stage:
        return None
    n = first.n0 if first is not None and procedure.fragile else int(contest.machine.tally.n.max())
    few = doubts.with_few_events(n)
    any_in_lockstep = first is not None and first.in_lockstep.any()
    if doubts.is_zero_one and procedure.fragile and (few or any_in_lockstep):
        return (
            f"The output is 0/1, and {n:,} replications hold too few of each outcome to estimate its variance, so the "
            f"guarantee does not hold: KN can then be wrong in half of all runs. {USE_BEST}"
        )
    skewness = doubts.skewness(n) if procedure.fragile else None
    if not few and skewness is None:
        return None
    at_stake = _at_stake(contest, doubts)
    if not at_stake:
        return None
    if few.intersection(at_stake) or doubts.anchor in few:
        what = kind_of_output(doubts, rarely="differs only rarely")
        return f"The output is {what}, with too few exceptions for the guarantee to hold. {USE_BEST}"
    if skewness is not None:
        return _skewed(contest, skewness, n)
    return None


def _at_stake(contest: Contest, doubts: Doubts) -> list[int]:
    """The systems whose output could have affected the answer."""
    procedure = contest.procedure
    if contest.machine.intervals is not None or procedure.knows_standard:
        return list(doubts.samples)
    return doubts.not_ruled_out(procedure.difference_that_matters, procedure.standard_index(contest.problem))


def _skewed(contest: Contest, skewness: float, n: int) -> str:
    return (
        f"The output is too skewed (skewness {contest.sign * skewness:.1f}) for a variance from {n:,} replications, "
        f"and that could have affected the result: on lognormal output KN's 95% falls to 80% or less. {USE_BEST}"
    )


def _variances(contest: Contest, doubts: Doubts) -> Iterator[str]:
    tally = contest.machine.tally
    procedure = contest.procedure
    if tally.n.min() < 2:
        return
    variances = tally.variance()
    if procedure.pools_variance and unequal_variances(tally.n, variances):
        other = "Kim" if procedure.knows_standard else "Best"
        yield (
            f"{procedure.name} assumes a common variance, but {range_of_sds(variances)}, so the guarantee may not "
            f"hold. Use {other}, which allows any variances."
        )
    sds = procedure.known_sds(contest.problem)
    if sds is not None and (times := variance_above(tally.n, variances, np.square(sds))):
        yield (
            f"The output's standard deviation is up to {np.sqrt(times):.3g} times the sigma given, so the "
            "guarantee does not hold. Use Best, which estimates it."
        )
    if procedure.needs_sphericity(contest.problem) and len(doubts.samples) > 2:
        n = min(map(len, doubts.samples.values()))
        if times := aspherical(np.array([values[:n] for values in doubts.samples.values()])):
            yield (
                f"{procedure.name} assumes sphericity, but one pair's differences have {times:.2g} times the mean "
                f"variance, so the guarantee may not hold. {procedure.without_sphericity}, which does without it."
            )


def _ties(contest: Contest, selected: int, doubts: Doubts) -> Iterator[str]:
    name = contest.name(selected)
    level = np.zeros(len(contest.machine.alive), bool)  # by the procedure's own count
    level[contest.machine.tied] = True
    tied = _with_the_same_mean(contest, selected, level, doubts)
    level[selected] = False
    tied[selected] = False
    if names := _names(contest, tied):
        yield (
            f"{name!r} is tied with {listing(names)} so far: their means are the same over the replications that they "
            "have. That does not show them to be equal. If no rare event could part them, choose on other grounds."
        )
    if names := _names(contest, level & ~tied):
        count = "wins" if contest.procedure.counts_wins else "the procedure's own count"
        yield f"{name!r} came level with {listing(names)} on {count}, and was preferred by the rule for ties."


def _with_the_same_mean(contest: Contest, selected: int, level: Bools, doubts: Doubts) -> Bools:
    tied = np.zeros(len(level), bool)
    k = contest.problem.k
    if selected >= k:  # a known standard
        return tied
    tally = contest.machine.tally
    means = tally.mean()
    is_comparable = (tally.n == tally.n[selected]) | (tally.variance() == 0) | level[:k]
    tied[:k] = is_comparable & (means == means[selected])
    if doubts.crn and doubts.anchor == selected:
        for system in doubts.rivals:  # Copies of one system need not get equal counts.
            tied[system] |= _is_copy_of_anchor(doubts, system)
    dropped = [out.system for out in contest.machine.eliminations if not level[out.system]]
    tied[dropped] = False
    return tied


def _is_copy_of_anchor(doubts: Doubts, system: int) -> bool:
    apart = doubts.differences(system)
    if apart.unequal[0] != 0 or apart.mean[0] != 0:
        return False
    own = doubts.samples[system]
    return len(np.unique(own)) == len(own)  # Values that often recur can agree by chance.


def _names(contest: Contest, chosen: Bools) -> list[str]:
    return [contest.name(system) for system in np.flatnonzero(chosen).tolist()]
