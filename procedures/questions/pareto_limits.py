"""`Pareto`'s machine when there are limits. docs/methods/constraints.md has the proof."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from procedures.core.finding import Finding
from procedures.core.machine import Problem
from procedures.core.verdict import Outcomes, Standing, Verdict
from procedures.questions.anytime import cautions
from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.limits import Limit, in_words, on_metrics, ruled_out_by_parameters
from procedures.questions.anytime.rounds import NO_SYSTEMS
from procedures.questions.guarantees.best import LIMITS_SHARE
from procedures.questions.guarantees.pareto import FrontBounds
from procedures.questions.objective import Objective
from procedures.questions.obstacles import Doubt
from procedures.questions.pareto_machine import Front
from procedures.questions.ranges import Range
from procedures.questions.sampling.best import LIKELY_ROOM
from procedures.questions.sampling.pareto import seem_matched
from procedures.statistics.at_looks import AtLooks
from procedures.stats.tally import Bools, Floats, Ints


class LimitedFront(Front):
    """Its front holds only systems that are shown to meet the limits, and must stand for all that are not out.

    A round does one of two things. While a system that may belong on the front is neither shown to meet the limits nor
    out, the round samples such systems. Otherwise it compares, as `Front` does. So a system that is matched need never
    be settled against the limits.
    """

    def __init__(
        self,
        problem: Problem,
        objectives: dict[str, Objective],
        ranges: list[Range | None],
        alpha: float,
        n0: int,
        limits: dict[str, Limit],
    ) -> None:
        self.limits = limits
        self._hoped = NO_SYSTEMS  # the front among the systems that seem to meet the limits
        super().__init__(problem, objectives, ranges, alpha, n0)

    def _begin(self) -> None:
        """Any system may be needed on the front, so none that has room to spare may be out wrongly."""
        problem = self.problem
        is_allowed = np.ones(problem.k, bool)
        for misses in ruled_out_by_parameters(self.limits, problem).values():
            is_allowed &= ~misses
        k = max(int(is_allowed.sum()), 1)
        alpha_for_limits = LIMITS_SHARE * self.alpha if on_metrics(self.limits) else 0
        self._follow_objectives(self.alpha - alpha_for_limits, k)
        self.feasibility = Feasibility(
            self.limits, self._follow_limited, problem, alpha_for_limits, answers=k
        )
        self.alive = is_allowed
        self.begin_with(np.flatnonzero(is_allowed), is_allowed)

    def _follow_limited(self, metric: str | None, _: int, sign: float) -> AtLooks:
        """The objectives' metrics have the first columns, and a limit on one of them shares its column."""
        names = list(dict.fromkeys([*self.metrics, *on_metrics(self.limits)]))
        return self.follow(metric, 1 + names.index(str(metric)), sign)

    @property
    def _possible(self) -> Bools:
        """The systems that may yet be chosen."""
        return self.feasibility.meets | ~self.feasibility.out

    def judge(self) -> Ints:
        feasibility = self.feasibility
        feasibility.update(self.advanced)
        self.front = self.claim = None
        self.alive = self._possible
        if not self.alive.any():
            return NO_SYSTEMS
        means, errors = self._means()
        self._hoped = self._likely_front(means)
        unsettled = self._to_settle(means)
        if not len(unsettled):
            return self._compare(feasibility.meets, means, errors)
        self._is_open[:] = False
        if feasibility.meets.any() and (front := self._bound_front(feasibility.meets, means)):
            self.alive = front.unmatched(1) | front.possible_defeats(1).any(axis=0)
            self.alive[front.chosen] = self.alive[unsettled] = True
        return self._towards_settling(unsettled)

    def _likely_front(self, means: Floats) -> Ints:
        seem_inside = self.feasibility.room(np.arange(self.problem.k)) >= LIKELY_ROOM
        likely = self.feasibility.meets | (self._possible & seem_inside)
        return self._worth_choosing(likely, means) if likely.any() else NO_SYSTEMS

    def _to_settle(self, means: Floats) -> Ints:
        """Those of the likely front that are not shown to meet the limits, and any others that would extend it."""
        matters = ~seem_matched(self.known, means / self.deltas, self._hoped)
        matters[self._hoped] = True
        return np.flatnonzero(self._possible & ~self.feasibility.meets & matters)

    def _towards_settling(self, systems: Ints) -> Ints:
        """Plan a round for these systems. Those that would soonest be shown to meet the limits are the most urgent."""
        meets_by, out_by = self.feasibility.looks_to_settle(systems)
        destination = self.look.copy()
        destination[systems] = np.maximum(np.minimum(meets_by, out_by), self.look[systems] + 1)
        self.aim(destination)
        self.planned = destination.copy()
        systems = systems[np.argsort(meets_by, kind="stable")]
        if not self.spends_limit or self.problem.limit is None:
            return systems
        # A few systems that are shown to meet the limits are worth more than many that are half way there.
        needs = self.looks.sizes[destination[systems]] - self.tally.n[systems]
        fitting = int((needs.cumsum(dtype=float) <= self.problem.limit - self.tally.n.sum()).sum())
        return systems[: max(fitting, 1)]

    def _bounds_over(self, chosen: Ints) -> FrontBounds:
        return super()._bounds_over(chosen).excusing(self.feasibility.out)

    def _claim(self, slack: float, one: str) -> str:
        """The limits are met even while the front cannot be shown to stand for the others."""
        every_one = "every " + one.removeprefix("a ")
        meets = f"{every_one} meets the limits ({in_words(self.limits)})"
        stands = super()._claim(slack, one)
        return meets if stands is None else f"{meets}; {stands}"

    def _rivals_in_words(self) -> tuple[str, str]:
        to_spare = " with their tolerances to spare" if on_metrics(self.limits) else ""
        return f"system that meets them{to_spare}", "such system"

    def doubts(self) -> list[Doubt]:
        return [*self.feasibility.doubts(), *super().doubts()]

    def verdict(self, at_limit: bool) -> Verdict:
        feasibility = self.feasibility
        if self.front is not None or self.refusal is not None:
            # Only the bounds for a limit are exact on 0/1 output, and not those that compare two systems.
            zero_one = [metric for metric in feasibility.zero_one() if metric not in self.metrics]
            return replace(super().verdict(at_limit), zero_one=zero_one)
        outcomes = Outcomes(self.problem.k, Standing.IN_DOUBT)
        feasibility.explain(outcomes)
        if not self.finished:
            # With nothing better to give, a search names its likely front, and claims nothing.
            chosen = self._hoped.tolist() if self.problem.is_shortlist else []
            return Verdict(
                "stopped", self.survivors(), chosen, standings=outcomes.rows, findings=self.findings
            )
        return Verdict(
            "infeasible",
            self.survivors(),
            claim=f"no system meets the limits ({in_words(self.limits)}) with their tolerances to spare",
            standings=outcomes.rows,
            zero_one=feasibility.zero_one(),
            findings=cautions.on_limits(self.problem, feasibility, []),
        )

    def _followed_metrics(self) -> dict[str | None, AtLooks]:
        metrics = super()._followed_metrics()
        for name, samples in self.feasibility.metrics().items():
            metrics.setdefault(name, samples)
        return metrics

    def _matches(self, front: FrontBounds) -> Ints:
        return np.where(self.feasibility.out, -1, front.matches)

    def _outcomes(self, front: FrontBounds) -> Outcomes:
        feasibility = self.feasibility
        outcomes = super()._outcomes(front)
        is_narrow = feasibility.meets & feasibility.out
        is_narrow[front.chosen] = False
        outcomes.set(is_narrow, Standing.MEETS_NARROWLY)
        feasibility.explain(outcomes)
        return outcomes

    def _cautions(self, front: FrontBounds, chosen: Ints) -> Iterator[Finding]:
        """A metric that is an objective and has a limit is warned of once."""
        found = list(super()._cautions(front, chosen))
        said = {(finding.kind, finding.metric) for finding in found}
        on_limits = cautions.on_limits(self.problem, self.feasibility, chosen)
        yield from found
        yield from (finding for finding in on_limits if (finding.kind, finding.metric) not in said)
