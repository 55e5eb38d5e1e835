"""`Best`'s machine: after each round it asks the guarantee whether to stop, and the sampling rule whom to run."""

import math
from collections.abc import Iterator

import numpy as np

from procedures.core.finding import Finding
from procedures.core.machine import Problem
from procedures.core.percentage import absolute
from procedures.core.verdict import Gain, Outcomes, Standing, Status, Verdict
from procedures.core.wording import rounded_up
from procedures.questions.anytime import cautions
from procedures.questions.anytime.limits import Limit, in_words
from procedures.questions.anytime.rounds import NO_SYSTEMS, AnytimeMachine
from procedures.questions.guarantees.best import BestBounds, Shortlist
from procedures.questions.guarantees.gain import gain_of
from procedures.questions.obstacles import Doubt
from procedures.questions.ranges import Range
from procedures.questions.sampling.best import BestSampling
from procedures.statistics.at_looks import AtLooks
from procedures.statistics.mean import statistic_of
from procedures.stats.tally import Ints

FORECASTS = 4  # smaller margins whose cost is given


class Contenders(AnytimeMachine):
    """Its `bounds` carry the guarantee, and its `sampling` only decides the cost."""

    def __init__(
        self,
        problem: Problem,
        delta: float | str | None,
        alpha: float,
        n0: int,
        m: int,
        limits: dict[str, Limit],
        ranges: list[Range | None],
    ) -> None:
        super().__init__(problem, n0, ranges)
        self.alpha = alpha
        self.wanted = delta
        self.delta = 0.0  # in the output's units
        self.limits = limits
        self.spends_limit = delta is None
        self.bounds = BestBounds(self, limits, alpha, m)
        self.sampling: BestSampling | None = None
        self.shown: Shortlist | None = None  # the best of those that are shown to meet the limits
        self.margins: list[tuple[int, float]] = []
        self.alive = self.bounds.possible
        self.begin_with(NO_SYSTEMS if self.bounds.is_infeasible else np.flatnonzero(self.alive), self.alive)

    def judge(self) -> Ints:
        self.bounds.update(self.advanced)
        self.sampling = self.shown = self.margin = self.claim = None
        if self.bounds.is_infeasible:
            self.alive = self.bounds.possible
            return NO_SYSTEMS
        self.sampling = BestSampling(self, self.bounds)
        self._show_best(self.sampling)
        front = self.shown or self.sampling.hoped
        leader = int(front.chosen[0])
        self.delta = absolute(self.wanted or 0.0, self.bounds.leads.samples.estimates.item(leader))
        self.alive = front.unsettled(self.delta)
        self.alive[front.chosen] = True
        if self.shown is not None and self.shown.is_within(self.delta):
            return NO_SYSTEMS
        self._check_percentage(leader)
        return self.sampling.next_round(self.delta)

    def _show_best(self, sampling: BestSampling) -> None:
        """There is an answer once enough systems are shown to meet the limits, and their rivals have bounds."""
        meets = self.bounds.feasibility.meets
        if meets.sum() < self.bounds.m:
            return
        if meets[sampling.hoped.chosen].all():
            self.shown = sampling.hoped
        else:
            self.shown = self.bounds.shortlist(sampling.best_of(meets))
        if math.isinf(self.shown.margin):  # A percentile or a ratio has no bound yet.
            self.shown = None
            return
        self.margin = self.shown.margin
        self.claim = self._claim(self.shown, rounded_up(self.margin))
        self.margins.append((int(self.tally.n.sum()), self.margin))

    def _check_percentage(self, leader: int) -> None:
        if isinstance(self.wanted, str) and self.bounds.leads.samples.is_near_zero(leader):
            kind = statistic_of(self.problem, self.problem.metric).kind
            self.refusal = (
                f"delta = {self.wanted!r} is a percentage of the leader's {kind}, but that of {self.names([leader])} "
                "is near zero, so the run might never end. Give delta as a number in the output's own units."
            )

    def doubts(self) -> list[Doubt]:
        doubts = self.bounds.feasibility.doubts()
        if self.sampling is not None and self.sampling.hoped.unsettled(self.delta).any():
            # Without a delta, any margin is an answer.
            amount = math.inf if self.wanted is None else self.delta
            doubts.append(Doubt(self.problem.metric, self.bounds.leads.samples, self.alive, amount))
        return doubts

    def left_for(self, delta: float) -> float:
        """About how many more replications would bring the margin down to `delta`."""
        return self._owed if self.sampling is None else self.left_until(self.sampling.looks_for(delta))

    def likely_left(self) -> float:
        return self.left_for(self.delta) if self.delta else self._owed

    def leader(self) -> int | None:
        return None if self.shown is None else int(self.shown.chosen[0])

    def gain_over(self, system: int) -> Gain | None:
        leader = self.leader()
        return (
            None if leader is None else gain_of(leader, system, self.bounds.leads, self.problem, self.alpha)
        )

    def verdict(self, at_limit: bool) -> Verdict:
        shown = self.shown
        if shown is None:
            return self._infeasible() if self.finished else self._without_leader()
        status: Status = "stopped"
        if self.finished or (at_limit and self.wanted is None):
            status = "selected" if self.bounds.m == 1 else "done"
        margin = rounded_up(shown.margin)
        if shown.margin <= self.delta < float(margin):
            margin = f"{self.delta:.12g}"
        metrics: dict[str | None, AtLooks] = {None: self.bounds.leads.samples}
        metrics.update(self.bounds.feasibility.metrics().items())
        return Verdict(
            status,
            self.survivors(),
            chosen=[] if status == "stopped" else shown.chosen.tolist(),
            leader=self.leader(),
            margin=shown.margin,
            claim=self._claim(shown, margin),
            forecast=list(self._forecast(shown.margin)),
            margins=list(self.margins),
            bounds=self.bounds_on(shown.chosen, metrics, self.alpha),
            standings=self._outcomes(shown, status).rows,
            zero_one=self.bounds.feasibility.zero_one(),
            findings=[*self.findings, *self._cautions(shown)],
        )

    def _without_leader(self) -> Verdict:
        outcomes = Outcomes(self.problem.k, Standing.IN_CONTENTION)
        self.bounds.feasibility.explain(outcomes)
        return Verdict("stopped", self.survivors(), standings=outcomes.rows, findings=self.findings)

    def _infeasible(self) -> Verdict:
        feasibility = self.bounds.feasibility
        outcomes = Outcomes(self.problem.k, Standing.NOT_SETTLED)
        outcomes.set(feasibility.meets, Standing.MEETS)
        feasibility.explain(outcomes)
        m = self.bounds.m
        few = "no system meets" if m == 1 else f"fewer than {m} systems meet"
        return Verdict(
            "infeasible",
            self.survivors(),
            claim=f"{few} the limits ({in_words(self.limits)}) with their tolerances to spare",
            standings=outcomes.rows,
            zero_one=feasibility.zero_one(),
            findings=cautions.on_limits(self.problem, feasibility, []),
        )

    def _claim(self, shown: Shortlist, margin: str) -> str:
        names = self.names(shown.chosen)
        by = f" by more than {margin}" if shown.margin else ""
        is_one = self.bounds.m == 1
        if not self.limits and is_one:
            return f"no system is better than {names}{by}"
        if not self.limits:
            return f"no system left out is better than any of {names}{by}"
        limits = f"the limits ({in_words(self.limits)})"
        roomy = "that meets them with their tolerances to spare"
        if is_one:
            return f"{names} meets {limits}, and no system {roomy} is better than it{by}"
        return f"{names} meet {limits}, and no other system {roomy} is better than any of them{by}"

    def _forecast(self, margin: float) -> Iterator[tuple[float, int]]:
        if not 0 < margin < math.inf:
            return
        power = math.floor(math.log10(margin))
        round_numbers = [float(f"{digit}e{power - down}") for down in range(3) for digit in (5, 2, 1)]
        smaller = [delta for delta in round_numbers if delta < margin]
        for delta in smaller[:FORECASTS]:
            if (left := self.left_for(delta)) < self.looks.sizes[-1] / 2:
                yield delta, int(self.tally.n.sum() + left)

    def _outcomes(self, shown: Shortlist, status: Status) -> Outcomes:
        """Each line overrules those before it."""
        assert self.sampling is not None
        last = int(shown.chosen[-1])
        bounds = shown.bounds
        is_within = shown.rivals & (bounds <= self.delta)
        seems_ahead = self.sampling.means >= self.sampling.means[last]
        is_tied = shown.rivals & shown.leads[-1].constant & (shown.leads[-1].paired_mean == 0)
        outcomes = Outcomes(self.problem.k, Standing.MEETS_NARROWLY)
        outcomes.set(is_within, Standing.SEEMS_BEHIND, last)
        outcomes.set(is_within & seems_ahead, Standing.WITHIN_DELTA, last, min(self.delta, shown.margin))
        outcomes.set(bounds <= 0, Standing.BEHIND, last)
        outcomes.set(is_tied, Standing.TIED, last)
        outcomes.set(self.alive, Standing.IN_CONTENTION)
        self.bounds.feasibility.explain(outcomes)
        ends = {"selected": Standing.SELECTED, "done": Standing.CHOSEN}
        outcomes.set(shown.chosen, ends.get(status, Standing.LEADING))
        return outcomes

    def _cautions(self, shown: Shortlist) -> Iterator[Finding]:
        samples = self.bounds.leads.samples
        yield from cautions.constant_output(self.problem, shown.chosen, None, samples)
        yield from cautions.on_limits(self.problem, self.bounds.feasibility, shown.chosen)
        for lead in reversed(shown.leads):
            if found := cautions.constant_distance(self.problem, lead, shown.rivals, None, samples):
                yield from found
                return
