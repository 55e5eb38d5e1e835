"""`Best`'s machine: who leads and by what margin, whom to sample next, and what that shows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from procedures.core.machine import Problem
from procedures.core.verdict import Status, Verdict
from procedures.core.wording import rounded_up
from procedures.questions.anytime.bounds import Lead, Leads
from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.limits import Limit, in_words
from procedures.questions.anytime.planning import STRIDE, plan
from procedures.questions.anytime.rounds import AnytimeMachine
from procedures.questions.percentage import absolute, near_zero
from procedures.stats.tally import Bools, Floats, Ints

LIMITS_SHARE = 0.5  # of alpha, when there are limits
LIKELY_ROOM = 0.5  # tolerances inside the limits: such a mean is likelier to meet them than to be out
CHALLENGERS = 3  # rivals with the best means that always move on, to unseat a false leader early
CHALLENGE = 0.1  # The rival with the r-th best mean may go as far as this share of a round's budget, over r.
FORECASTS = 4


@dataclass(frozen=True)
class _Shortlist:
    """Some systems, best first, and how far each of the rest can be ahead of them."""

    chosen: Ints
    leads: list[Lead]
    rivals: Bools

    @property
    def bounds(self) -> Floats:
        return np.max([lead.bound for lead in self.leads], axis=0)

    @property
    def margin(self) -> float:
        return float(self.bounds[self.rivals].max(initial=0))

    def open(self, lead: Lead, target: float) -> Bools:
        return self.rivals & ((lead.bound > target) | lead.in_lockstep)

    def unsettled(self, target: float) -> Bools:
        return np.any([self.open(lead, target) for lead in self.leads], axis=0)


class Contenders(AnytimeMachine):
    def __init__(
        self,
        problem: Problem,
        delta: float | str | None,
        alpha: float,
        n0: int,
        m: int,
        limits: dict[str, Limit],
    ) -> None:
        super().__init__(problem, n0, len(limits))
        self.wanted, self.m, self.limits, self.spends_limit = delta, m, limits, delta is None
        k, for_limits = problem.k, LIMITS_SHARE * alpha if limits else 0
        self.feasibility = Feasibility(limits, self.follow, k, for_limits, answers=m)
        pairs = m * (k - 1 if limits else k - m)
        self.leads = Leads(self.follow(0, 1), problem.crn, alpha - for_limits, m, k, pairs)
        self.shown: _Shortlist | None = None  # the best of those that are shown to meet the limits
        self.hoped: _Shortlist | None = None  # the best of those that seem to, which is what is sampled for
        self.margins: list[tuple[int, float]] = []
        self.delta = 0.0  # in the output's units

    # What the guarantee rests on.

    def judge(self) -> Ints:
        feasibility = self.feasibility
        feasibility.update(self._advancing)
        self.leads.forget_unused()
        self.shown = self.hoped = self.margin = self.claim = None
        self.alive = possible = feasibility.meets | ~feasibility.out
        if possible.sum() < self.m:
            return np.arange(0)
        self.means, self.errors = self.leads.means()
        likely = feasibility.meets | (possible & (feasibility.room(np.arange(self.problem.k)) >= LIKELY_ROOM))
        self.hoped = self._shortlist(likely if likely.sum() >= self.m else possible)
        if feasibility.meets.sum() >= self.m:
            is_same = feasibility.meets[self.hoped.chosen].all()
            self.shown = self.hoped if is_same else self._shortlist(feasibility.meets)
            self.margin, self.claim = (
                self.shown.margin,
                self._claim(self.shown, rounded_up(self.shown.margin)),
            )
            self.margins.append((int(self.tally.n.sum()), self.shown.margin))
        front = self.shown or self.hoped
        leader = int(front.chosen[0])
        self.delta = absolute(self.wanted or 0.0, self.leads.samples.shape.mean.item(leader))
        self.alive = front.unsettled(self.delta)
        is_settled = self.shown is not None and not self.alive.any()
        self.alive[front.chosen] = True
        if is_settled:
            return np.arange(0)
        self._check_percentage(leader)
        return self._next(self.hoped, possible & ~feasibility.meets & (likely.sum() < self.m))

    def _shortlist(self, among: Bools) -> _Shortlist:
        candidates = np.flatnonzero(among)
        chosen = candidates[np.argsort((self.errors - self.means)[candidates], kind="stable")[: self.m]]
        rivals = ~self.feasibility.out
        rivals[chosen] = False
        return _Shortlist(chosen, [self.leads.over(anchor) for anchor in chosen.tolist()], rivals)

    def _check_percentage(self, leader: int) -> None:
        if isinstance(self.wanted, str) and near_zero(self.history.row(0, leader, self.tally.n[leader])):
            self.refusal = (
                f"delta = {self.wanted!r} is a percentage of the leader's mean, but that of {self.names([leader])} "
                "is near zero, so the run might never end. Give delta as a number in the output's own units."
            )

    # Whom to sample, which affects only the cost.

    def _next(self, hoped: _Shortlist, anyway: Bools) -> Ints:
        self.aim(self._plan(hoped, self.delta or hoped.margin / 2))
        target = max(self.delta, STRIDE * hoped.margin)
        self.planned = self._plan(hoped, target) if target > self.delta else self.destination.copy()
        challengers = self._challengers(hoped, target)
        sizes = CHALLENGE * self.budget / (1 + np.arange(len(challengers)))
        deserved = np.searchsorted(self.looks.sizes, sizes, "right") - 1
        deserved = np.minimum(deserved, self.planned[hoped.chosen[-1]])
        self.planned[challengers] = np.maximum(self.planned[challengers], deserved)
        wanted = anyway | (self.planned > self.look)
        wanted[challengers[:CHALLENGERS]] = True
        if not wanted.any():
            wanted = self.alive & (self.look == self.look[self.alive].min())
        return self._by_mean(np.flatnonzero(self.filled(wanted, hoped.bounds)))

    def _by_mean(self, systems: Ints) -> Ints:
        return systems[np.argsort(-self.means[systems], kind="stable")]

    def _plan(self, shortlist: _Shortlist, target: float) -> Ints:
        planned, feasibility = self.look.copy(), self.feasibility
        for lead in shortlist.leads:
            rivals = np.flatnonzero(shortlist.open(lead, target))
            out_by = feasibility.looks_to_settle(rivals)[1] if self.limits else None
            planned[lead.anchor], theirs = plan(lead, rivals, target, self.errors[lead.anchor], out_by)
            planned[rivals] = np.maximum(planned[rivals], theirs)
        if len(doubtful := shortlist.chosen[~feasibility.meets[shortlist.chosen]]):
            settled_by = np.minimum(*feasibility.looks_to_settle(doubtful))
            planned[doubtful] = np.maximum(planned[doubtful], np.maximum(settled_by, self.look[doubtful] + 1))
        return planned

    def _challengers(self, shortlist: _Shortlist, target: float) -> Ints:
        last = shortlist.chosen[-1]
        promising = (self.look <= self.look[last]) & (self.means > self.means[last] - self.errors[last])
        return self._by_mean(np.flatnonzero(shortlist.unsettled(target) & promising))

    def left_for(self, delta: float) -> float:
        """About how many more replications would bring the margin down to `delta`."""
        return self._owed if self.hoped is None else self.left_until(self._plan(self.hoped, delta))

    def likely_left(self) -> float:
        return self.left_for(self.delta) if self.delta else self._owed

    # What it says.

    def leader(self) -> int | None:
        return None if self.shown is None else int(self.shown.chosen[0])

    def verdict(self, at_limit: bool) -> Verdict:
        shown, survivors = self.shown, np.flatnonzero(self.alive).tolist()
        if shown is None:
            outcomes = ["in contention"] * self.problem.k
            if not self.finished:
                self.feasibility.explain(outcomes)
                return Verdict("stopped", survivors, outcomes=outcomes, notes=self.notes)
            outcomes = [
                "meets the limits" if meets else "not settled" for meets in self.feasibility.meets.tolist()
            ]
            self.feasibility.explain(outcomes)
            few = "no system meets" if self.m == 1 else f"fewer than {self.m} systems meet"
            claim = f"{few} the limits ({in_words(self.limits)}) with their tolerances to spare"
            return Verdict(
                "infeasible",
                survivors,
                claim=claim,
                outcomes=outcomes,
                notes=self.constant_limits(self.feasibility, []),
            )
        status: Status = "stopped"
        if self.finished or (at_limit and self.wanted is None):
            status = "selected" if self.m == 1 else "done"
        margin = rounded_up(shown.margin)
        if shown.margin <= self.delta < float(margin):
            margin = f"{self.delta:.12g}"
        return Verdict(
            status,
            survivors,
            chosen=[] if status == "stopped" else shown.chosen.tolist(),
            leader=self.leader(),
            margin=shown.margin,
            claim=self._claim(shown, margin),
            forecast=list(self._forecast(shown.margin)),
            margins=list(self.margins),
            outcomes=self._outcomes(shown, status),
            notes=[*self.notes, *self._cautions(shown)],
        )

    def _claim(self, shown: _Shortlist, margin: str) -> str:
        names, by = self.names(shown.chosen), f" by more than {margin}" if shown.margin else ""
        if not self.limits:
            return (
                f"no system is better than {names}{by}"
                if self.m == 1
                else f"no system left out is better than any of {names}{by}"
            )
        meet, other, them = (
            ("meets", "system", "it") if self.m == 1 else ("meet", "other system", "any of them")
        )
        return (
            f"{names} {meet} the limits ({in_words(self.limits)}), and no {other} that meets them with their "
            f"tolerances to spare is better than {them}{by}"
        )

    def _forecast(self, margin: float) -> Iterator[tuple[float, int]]:
        if not 0 < margin < math.inf:
            return
        power = math.floor(math.log10(margin))
        rounds = [float(f"{digit}e{power - down}") for down in range(3) for digit in (5, 2, 1)]
        for delta in [delta for delta in rounds if delta < margin][:FORECASTS]:
            if (left := self.left_for(delta)) < self.looks.sizes[-1] / 2:
                yield delta, int(self.tally.n.sum() + left)

    def _outcomes(self, shown: _Shortlist, status: Status) -> list[str]:
        last, bounds = self.problem.names[shown.chosen[-1]], shown.bounds
        words = [
            "in contention",
            f"behind {last}",
            f"at most {rounded_up(min(self.delta, shown.margin))} better than {last}",
        ]
        words += [f"seems behind {last}", "meets the limits, with too little room"]
        within, is_ahead = shown.rivals & (bounds <= self.delta), self.means >= self.means[shown.chosen[-1]]
        kinds = np.select([self.alive, bounds <= 0, within & is_ahead, within], range(4), 4)
        outcomes = [words[kind] for kind in kinds.tolist()]
        self.feasibility.explain(outcomes)
        for system in shown.chosen.tolist():
            outcomes[system] = {"selected": "selected", "done": "chosen"}.get(status, "leading")
        return outcomes

    def _cautions(self, shown: _Shortlist) -> Iterator[str]:
        yield from self.constant_output(shown.chosen, None, self.leads.samples)
        yield from self.constant_limits(self.feasibility, shown.chosen)
        notes = (
            self.constant_distance(lead, shown.rivals, None, self.leads.samples) for lead in shown.leads[::-1]
        )
        yield from next(filter(None, notes), [])
