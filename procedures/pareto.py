"""The trade-off among several objectives: the systems that no other's means dominate, sampled until the
bounds show that they stand for all. docs/limits.md has the proof."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import model_validator

from procedures.bounds import Lead, Leads
from procedures.machine import Machine, Problem
from procedures.parameters import parameter
from procedures.planning import STRIDE, plan
from procedures.rounds import Question, Rounds
from procedures.settings import N0, Alpha, Delta, Entry, must
from procedures.tally import Bools, Floats, Ints
from procedures.verdict import Verdict
from procedures.wording import rounded_up

MOST_BOUNDS = 2 * 10**7  # of a system on the front, another, and a metric: about 4 GB
ON_THE_FRONT = "on the front so far"


class Objective(Entry):
    goal: Literal["min", "max"]
    delta: Delta | None = None  # None for a parameter

    @model_validator(mode="before")
    @classmethod
    def _a_table(cls, data: Any) -> Any:
        if not hasattr(data, "keys") and not isinstance(data, Objective):
            raise ValueError(
                f"{data!r} is not an objective. Write one such as {{'goal': 'min', 'delta': 0.5}}."
            )
        return data

    @property
    def sign(self) -> float:
        return 1.0 if self.goal == "max" else -1.0


def _a_trade_off(objectives: dict[str, Objective]) -> bool:
    return len(objectives) > 1 and any(objective.delta for objective in objectives.values())


class Pareto(Question):
    """What is the trade-off among two or more metrics, or between a parameter and a metric? It chooses the systems
    that are worth considering."""

    name: Literal["pareto"] = "pareto"
    objectives: Annotated[
        dict[str, Objective],
        must(
            _a_trade_off, "two or more, with a delta (the smallest difference that matters) for each metric"
        ),
    ]
    alpha: Alpha = 0.05
    n0: N0 = 10

    promise = (
        "every system is matched by a chosen one, to within delta on every metric and fully on every parameter; and "
        "no system beats a chosen one by more than delta on every metric while no worse on any parameter"
    )
    needs_goal = False
    most_systems = 10_000

    @property
    def side_metrics(self) -> tuple[str, ...]:
        return tuple(name for name, objective in self.objectives.items() if objective.delta)

    @property
    def known_parameters(self) -> tuple[str, ...]:
        return tuple(name for name, objective in self.objectives.items() if not objective.delta)

    def start(self, problem: Problem) -> Machine:
        return Front(self, problem)


class Front(Rounds):
    def __init__(self, settings: Pareto, problem: Problem) -> None:
        k, objectives = problem.k, settings.objectives
        hint = " If it is a metric, give it a delta: the smallest difference that matters."
        known = [
            objectives[key].sign * parameter(problem, key, "objectives", hint)
            for key in settings.known_parameters
        ]
        self.known = np.reshape(known, (len(known), k)).T
        super().__init__(problem, settings.n0, len(settings.side_metrics))
        self.settings, metrics = settings, [objectives[name] for name in settings.side_metrics]
        self.deltas = np.array([metric.delta for metric in metrics])
        self.leads = [
            Leads(
                self.follow(column, metric.sign),
                problem.crn,
                settings.alpha / len(metrics),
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
        amounts = " and ".join(
            f"{amount} on {metric}" for amount, metric in zip(shown, self.settings.side_metrics)
        )
        known = " and ".join(self.settings.known_parameters)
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
        first = next(iter(self.settings.objectives))
        along = self.known[:, 0] if first in self.settings.known_parameters else self.samples[0].shape.mean
        chosen = self.chosen[np.argsort(-along[self.chosen], kind="stable")]
        notes = []
        for place, (metric, samples) in enumerate(zip(self.settings.side_metrics, self.samples)):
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
