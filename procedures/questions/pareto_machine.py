"""`Pareto`'s machine."""

import numpy as np

from procedures.core.machine import Problem
from procedures.core.verdict import Verdict
from procedures.core.wording import rounded_up
from procedures.questions.anytime.bounds import Lead, Leads
from procedures.questions.anytime.planning import STRIDE, plan
from procedures.questions.anytime.rounds import AnytimeMachine
from procedures.questions.objective import Objective
from procedures.questions.parameters import parameter
from procedures.stats.tally import Bools, Floats, Ints

MOST_BOUNDS = 2 * 10**7  # of a system on the front, another, and a metric: about 4 GB
ON_THE_FRONT = "on the front so far"


class Front(AnytimeMachine):
    def __init__(self, problem: Problem, objectives: dict[str, Objective], alpha: float, n0: int) -> None:
        k = problem.k
        self.objectives = objectives
        self.metrics = [name for name in objectives if objectives[name].delta]
        self.parameters = [name for name in objectives if not objectives[name].delta]
        hint = " If it is a metric, give it a delta: the smallest difference that matters."
        known = [
            objectives[key].sign * parameter(problem, key, "objectives", hint) for key in self.parameters
        ]
        self.known = np.reshape(known, (len(known), k)).T
        super().__init__(problem, n0, len(self.metrics))
        metrics = [objectives[name] for name in self.metrics]
        self.deltas = np.array([metric.delta for metric in metrics])
        self.leads = [
            Leads(
                self.follow(column, metric.sign),
                problem.crn,
                alpha / len(metrics),
                k,
                k,
                k * (k - 1),
            )
            for column, metric in enumerate(metrics, 1)
        ]
        self.chosen: Ints = np.arange(0)
        self.matches = np.zeros(k, np.int64)  # for each system, a chosen one that stands for it
        self.slack = np.inf  # both promises hold with this many times each delta

    def judge(self) -> Ints:
        for leads in self.leads:
            leads.forget_unused()
        means, self.errors = np.transpose([leads.means() for leads in self.leads], (1, 2, 0))
        chosen = self.chosen = undominated(np.column_stack([self.known, means]))
        if len(chosen) * self.problem.k * len(self.leads) > MOST_BOUNDS:
            self.refusal = (
                f"{len(chosen):,} of the {self.problem.k:,} systems are on the front, which is too many to compare "
                "with all the others in memory. Use a coarser grid."
            )
            return np.arange(self.problem.k)
        found = [[leads.over(anchor) for leads in self.leads] for anchor in chosen.tolist()]
        # These are indexed by chosen system, other system and metric, and are in units of each delta.
        ahead = np.transpose([[lead.bound for lead in row] for row in found], (0, 2, 1)) / self.deltas
        waiting = np.transpose([[lead.in_lockstep for lead in row] for row in found], (0, 2, 1))
        gaps = (means[None] - means[chosen, None]) / self.deltas
        known_gaps = self.known[None] - self.known[chosen, None]
        itself = chosen[:, None] == np.arange(self.problem.k)
        may_match, may_beat = (known_gaps <= 0).all(axis=2), (known_gaps >= 0).all(axis=2) & ~itself
        ahead[itself], waiting[itself] = 0, False

        matched_within = np.where(may_match, ahead.max(axis=2), np.inf)
        beaten_by = np.where(may_beat, ahead.min(axis=2), 0)
        self.slack = max(matched_within.min(axis=0).max(), beaten_by.max())
        self.matches = chosen[matched_within.argmin(axis=0)]
        self.claim = self._claim(max(self.slack, 1), "one on the front so far")

        def doubts(target: float) -> Bools:
            """The bounds to bring down: for a match, those of the likeliest one; against a defeat, the likeliest."""
            too_high = (ahead > target) | waiting
            unmatched = ~(may_match & ~too_high.any(axis=2)).any(axis=0)
            likeliest = np.where(may_match, gaps.max(axis=2), np.inf).argmin(axis=0)
            for_match = (np.arange(len(chosen))[:, None] == likeliest) & unmatched
            weakest = gaps.argmin(axis=2)[:, :, None] == np.arange(len(self.deltas))
            return too_high & for_match[:, :, None] | weakest & (may_beat & too_high.all(axis=2))[:, :, None]

        open_bounds = doubts(1)
        self._found = found
        self.alive[:] = open_bounds.any(axis=(0, 2))
        in_doubt = self.alive.copy()
        in_doubt[chosen] |= open_bounds.any(axis=(1, 2))
        self.alive[chosen] = True
        if not in_doubt.any():
            return chosen[:0]
        target = max(1, STRIDE * self.slack)
        self.aim(self._plan(open_bounds, 1))
        self.planned = self._plan(doubts(target), target) if target > 1 else self.destination.copy()
        wanted = self.filled(self.planned > self.look, matched_within.min(axis=0))
        return np.flatnonzero(wanted if wanted.any() else in_doubt & (self.look == self.look[in_doubt].min()))

    def _plan(self, doubts: Bools, target: float) -> Ints:
        planned = self.look.copy()
        for place, metric in np.argwhere(doubts.any(axis=1)).tolist():
            lead: Lead = self._found[place][metric]
            rivals = np.flatnonzero(doubts[place, :, metric])
            own, theirs = plan(lead, rivals, target * self.deltas[metric], self.errors[lead.anchor, metric])
            planned[lead.anchor] = max(planned[lead.anchor], own)
            planned[rivals] = np.maximum(planned[rivals], theirs)
        return planned

    def _claim(self, slack: float, one: str) -> str:
        shown = (
            f"{delta:.12g}" if slack == 1 else rounded_up(slack * delta) for delta in self.deltas.tolist()
        )
        amounts = " and ".join(f"{amount} on {metric}" for amount, metric in zip(shown, self.metrics))
        known = " and ".join(self.parameters)
        return (
            f"every system is matched by {one} to within {amounts}{known and f', and fully on {known}'}; and "
            f"no system beats {one} by more than that{' on every metric' * (len(self.deltas) > 1)}"
            f"{known and f' while no worse on {known}'}"
        )

    def leader(self) -> int | None:
        return None

    def verdict(self, at_limit: bool) -> Verdict:
        survivors, names = np.flatnonzero(self.alive).tolist(), self.problem.names
        if self.in_first_stage or self.refusal is not None:
            return Verdict("stopped", survivors)
        outcomes = [
            "in doubt" if alive else f"matched by {names[match]}"
            for alive, match in zip(self.alive.tolist(), self.matches.tolist())
        ]
        for system in self.chosen.tolist():
            outcomes[system] = "chosen" if self.finished else ON_THE_FRONT
        if not self.finished:
            return Verdict("stopped", survivors, claim=self.claim, outcomes=outcomes, notes=self.notes)
        first = next(iter(self.objectives))
        along = self.known[:, 0] if first in self.parameters else self.samples[0].shape.mean
        chosen = self.chosen[np.argsort(-along[self.chosen], kind="stable")]
        notes = []
        for place, (metric, samples) in enumerate(zip(self.metrics, self.samples)):
            notes += self.constant_output(chosen, metric, samples)
            for lead in (leads[place] for leads in self._found):
                matched = (self.matches == lead.anchor) & (np.arange(self.problem.k) != lead.anchor)
                if steady := self.constant_distance(lead, matched, metric, samples):
                    notes += steady
                    break
        return Verdict(
            "done",
            survivors,
            chosen.tolist(),
            claim=self._claim(1, "a chosen one"),
            outcomes=outcomes,
            notes=notes,
        )


def undominated(points: Floats) -> Ints:
    """The rows that no other is at least as large as in every column; of equal rows, the first."""
    left, front = np.lexsort(-points.T[::-1]), []
    while len(left):
        front.append(left[0])
        left = left[(points[left] > points[left[0]]).any(axis=1)]
    return np.array(front)
