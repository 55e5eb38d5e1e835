"""What the output says against the papers' procedures, which rest on normal output. Each finding says what to do."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from procedures.classic.standard import STANDARD
from procedures.core.finding import Finding, Kind
from procedures.core.machine import Machine
from procedures.core.procedure import Procedure
from procedures.core.wording import listing, unseen_events
from procedures.diagnostics.words import kind_of_output, range_of_sds
from procedures.stats.departures import aspherical, unequal_variances, variance_above
from procedures.stats.robustness import ENOUGH_EVENTS, Doubts
from procedures.stats.tally import Bools, Floats

USE_BEST = "Use Best, which allows for that."


class FixedRuleDiagnosis:
    """Holds one machine's output against the assumptions of its procedure. It only reads the machine."""

    def __init__(
        self,
        procedure: Procedure,
        machine: Machine,
        samples: Mapping[int, Floats],
        sign: float,
        metric: str | None,
    ) -> None:
        """`samples` are the leaders' values of the compared `metric`, if they were kept. `sign` makes larger better."""
        self._procedure = procedure
        self._machine = machine
        self._problem = machine.problem
        self._sign = sign
        self._metric = metric
        signed = {system: sign * values for system, values in samples.items()}
        self._doubts = Doubts(signed, machine.leader(), machine.problem.crn)

    def findings(self) -> Iterator[Finding]:
        yield from self._constant()
        rests_on_normality = self._procedure.promise and not self._procedure.counts_wins
        if rests_on_normality and (finding := self._in_lockstep() or self._not_normal()):
            yield finding
        yield from self._variances()
        if self._machine.selected is not None:
            yield from self._ties(self._machine.selected)

    def _finding(self, kind: Kind, message: str, systems: Sequence[str] = ()) -> Finding:
        return Finding(kind, message, list(systems), self._metric)

    def _name(self, system: int) -> str:
        return self._problem.names[system] if system < self._problem.k else STANDARD

    def _names(self, chosen: Bools) -> list[str]:
        return list(map(self._name, np.flatnonzero(chosen).tolist()))

    def _constant(self) -> Iterator[Finding]:
        """Output that has varied since, or that is 0/1 and varies elsewhere, says nothing against the seed."""
        doubts = self._doubts
        procedure = self._procedure
        is_constant = self._machine.tally.variance() == 0
        if doubts.anchor is not None and not is_constant[doubts.anchor] and is_constant.any():
            # The leader's varies, so only those count that could still be ahead of it.
            in_doubt = doubts.not_ruled_out(procedure.difference_that_matters or 0)
            is_constant &= np.isin(np.arange(len(is_constant)), in_doubt)
        constant = self._names(is_constant)
        if constant and not doubts.is_zero_one:
            stake = "the guarantee does not hold" if procedure.promise else "the choice cannot be trusted"
            message = (
                f"The output of {listing(constant)} was constant. Unless it really is deterministic, {stake}. If it "
                "has rare events, use Best; otherwise check that the model does not ignore its seed or set its own."
            )
            yield self._finding("constant", message, constant)
        elif constant and not procedure.promise:
            message = f"The output is 0/1, and that of {listing(constant)} has not varied, which hides its variance."
            yield self._finding("constant", f"{message} {USE_BEST}", constant)

    def _in_lockstep(self) -> Finding | None:
        doubts = self._doubts
        first = self._machine.first_stage
        if first is None or (doubts.is_zero_one and self._procedure.fragile):
            return None
        leader = int(first.means.argmax())
        steady = first.in_lockstep.copy()
        if not self._procedure.fragile and leader in doubts.samples:  # It goes on learning the variances.
            since = Doubts(doubts.samples, leader, crn=True)
            for system in np.flatnonzero(steady).tolist():
                if system in since.samples and since.times_differed(system) >= ENOUGH_EVENTS:
                    steady[system] = False
        if not steady.any():
            return None
        is_level = np.allclose(first.means[steady], first.means[leader], rtol=1e-12, atol=0)
        names = self._names(steady)
        message = (
            f"In the first {first.n0} replications, {listing(names)} "
            f"{'never differed' if is_level else 'kept a constant distance'} from {self._name(leader)!r}. "
            f"{unseen_events(first.n0)} If one could part them, the guarantee does not hold. {USE_BEST}"
        )
        return self._finding("lockstep", message, [self._name(leader), *names])

    def _not_normal(self) -> Finding | None:
        doubts = self._doubts
        is_fragile = self._procedure.fragile
        first = self._machine.first_stage
        if not doubts.samples:  # There are too many values to keep, so the first stage must do.
            if first is not None and first.skewness and is_fragile:
                return self._skewed(first.skewness, first.n0)
            return None
        if self._machine.in_first_stage:
            return None
        n = first.n0 if first is not None and is_fragile else int(self._machine.tally.n.max())
        few = doubts.with_few_events(n)
        any_in_lockstep = first is not None and first.in_lockstep.any()
        names = list(map(self._name, sorted(few)))
        if doubts.is_zero_one and is_fragile and (few or any_in_lockstep):
            message = (
                f"The output is 0/1, and {n:,} replications hold too few of each outcome to estimate its variance, so "
                f"the guarantee does not hold: KN can then be wrong in half of all runs. {USE_BEST}"
            )
            return self._finding("few_events", message, names)
        skewness = doubts.skewness(n) if is_fragile else None
        if not few and skewness is None:
            return None
        at_stake = self._at_stake()
        if not at_stake:
            return None
        if few.intersection(at_stake) or doubts.anchor in few:
            what = kind_of_output(doubts, rarely="differs only rarely")
            message = f"The output is {what}, with too few exceptions for the guarantee to hold. {USE_BEST}"
            return self._finding("few_events", message, names)
        return None if skewness is None else self._skewed(skewness, n)

    def _at_stake(self) -> list[int]:
        """The systems whose output could have affected the answer."""
        procedure = self._procedure
        if self._machine.intervals is not None or procedure.knows_standard:
            return list(self._doubts.samples)
        standard = procedure.standard_index(self._problem)
        return self._doubts.not_ruled_out(procedure.difference_that_matters, standard)

    def _skewed(self, skewness: float, n: int) -> Finding:
        message = (
            f"The output is too skewed (skewness {self._sign * skewness:.1f}) for a variance from {n:,} replications, "
            f"and that could have affected the result: on lognormal output KN's 95% falls to 80% or less. {USE_BEST}"
        )
        return self._finding("skewed", message)

    def _variances(self) -> Iterator[Finding]:
        tally = self._machine.tally
        procedure = self._procedure
        if tally.n.min() < 2:
            return
        variances = tally.variance()
        if procedure.pools_variance and unequal_variances(tally.n, variances):
            other = "Kim" if procedure.knows_standard else "Best"
            message = (
                f"{procedure.name} assumes a common variance, but {range_of_sds(variances)}, so the guarantee may not "
                f"hold. Use {other}, which allows any variances."
            )
            yield self._finding("variances", message)
        sds = procedure.known_sds(self._problem)
        if sds is not None and (times := variance_above(tally.n, variances, np.square(sds))):
            message = (
                f"The output's standard deviation is up to {np.sqrt(times):.3g} times the sigma given, so the "
                "guarantee does not hold. Use Best, which estimates it."
            )
            yield self._finding("variances", message)
        samples = list(self._doubts.samples.values())
        if procedure.needs_sphericity(self._problem) and len(samples) > 2:
            n = min(map(len, samples))
            if times := aspherical(np.array([values[:n] for values in samples])):
                message = (
                    f"{procedure.name} assumes sphericity, but one pair's differences have {times:.2g} times the mean "
                    f"variance, so the guarantee may not hold. {procedure.without_sphericity}, which does without it."
                )
                yield self._finding("variances", message)

    def _ties(self, selected: int) -> Iterator[Finding]:
        name = self._name(selected)
        level = np.zeros(len(self._machine.alive), bool)  # by the procedure's own count
        level[self._machine.tied] = True
        tied = self._with_the_same_mean(selected, level)
        level[selected] = False
        tied[selected] = False
        if names := self._names(tied):
            message = (
                f"{name!r} is tied with {listing(names)} so far: their means are the same over the replications that "
                "they have. That does not show them to be equal. If no rare event could part them, choose on other "
                "grounds."
            )
            yield self._finding("tie", message, [name, *names])
        if names := self._names(level & ~tied):
            count = "wins" if self._procedure.counts_wins else "the procedure's own count"
            message = f"{name!r} came level with {listing(names)} on {count}, and was preferred by the rule for ties."
            yield self._finding("tie", message, [name, *names])

    def _with_the_same_mean(self, selected: int, level: Bools) -> Bools:
        doubts = self._doubts
        tied = np.zeros(len(level), bool)
        k = self._problem.k
        if selected >= k:  # a known standard
            return tied
        tally = self._machine.tally
        means = tally.mean()
        is_comparable = (tally.n == tally.n[selected]) | (tally.variance() == 0) | level[:k]
        tied[:k] = is_comparable & (means == means[selected])
        if doubts.crn and doubts.anchor == selected:
            for system in doubts.rivals:  # Copies of one system need not get equal counts.
                tied[system] |= _is_copy_of_anchor(doubts, system)
        dropped = [out.system for out in self._machine.eliminations if not level[out.system]]
        tied[dropped] = False
        return tied


def _is_copy_of_anchor(doubts: Doubts, system: int) -> bool:
    apart = doubts.differences(system)
    if apart.unequal[0] != 0 or apart.mean[0] != 0:
        return False
    own = doubts.samples[system]
    return len(np.unique(own)) == len(own)  # Values that often recur can agree by chance.
