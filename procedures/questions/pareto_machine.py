"""`Pareto`'s machine: it samples the front until the bounds show that the front stands for all."""

from collections.abc import Iterator

import numpy as np

from procedures.core.finding import Finding
from procedures.core.machine import Problem
from procedures.core.verdict import Outcomes, Standing, Verdict
from procedures.core.wording import rounded_up
from procedures.questions.anytime import cautions
from procedures.questions.anytime.rounds import NO_SYSTEMS, AnytimeMachine
from procedures.questions.guarantees.pareto import FrontBounds
from procedures.questions.objective import Objective
from procedures.questions.obstacles import Doubt
from procedures.questions.parameters import parameter
from procedures.questions.ranges import Range
from procedures.questions.sampling.pareto import LEAST_GAIN, NEGLIGIBLE_GAIN, FrontSampling, worth_choosing
from procedures.statistics.leads import Lead, Needs
from procedures.stats.tally import Floats, Ints

MOST_BOUNDS = 2 * 10**7  # of a system on the front, another, and a metric: about 4 GB


class Front(AnytimeMachine):
    """Samples until every system is shown to be matched by one on the front."""

    def __init__(
        self,
        problem: Problem,
        objectives: dict[str, Objective],
        ranges: list[Range | None],
        alpha: float,
        n0: int,
    ) -> None:
        k = problem.k
        self.objectives = objectives
        self.metrics = [name for name in objectives if objectives[name].delta]
        self.parameters = [name for name in objectives if not objectives[name].delta]
        self.known = self._signed_parameters(problem)
        super().__init__(problem, n0, ranges)
        self.alpha = alpha
        self.deltas = np.array([objectives[name].delta for name in self.metrics])
        needs = Needs(alpha / len(self.metrics), k, uppers=k, pairs=k * (k - 1), crn=problem.crn)
        self.leads = [
            self.follow_leads(name, column, objectives[name].sign, needs)
            for column, name in enumerate(self.metrics, 1)
        ]
        self.front: FrontBounds | None = None
        self._over_chosen: list[list[Lead]] = []  # by chosen system and metric
        # By system and metric: whether a bound that is still too wide rests on that sample.
        self._is_open = np.ones((k, len(self.metrics)), bool)
        self.begin_with(np.arange(k), self.alive)

    def _signed_parameters(self, problem: Problem) -> Floats:
        """By system and parameter, so that larger is better."""
        hint = " If it is a metric, give it a delta: the smallest difference that matters."
        columns = [
            self.objectives[key].sign * parameter(problem, key, "objectives", hint) for key in self.parameters
        ]
        return np.reshape(columns, (len(columns), problem.k)).T

    def judge(self) -> Ints:
        for leads in self.leads:
            leads.forget_unused()
        means, errors = np.transpose([leads.means() for leads in self.leads], (1, 2, 0))
        chosen = worth_choosing(self.known, means / self.deltas, LEAST_GAIN)
        if len(chosen) * self.problem.k * len(self.leads) > MOST_BOUNDS:
            self.refusal = (
                f"{len(chosen):,} of the {self.problem.k:,} systems are on the front, which is too many to compare "
                "with all the others in memory. Use a coarser grid."
            )
            return np.arange(self.problem.k)
        gainers = NO_SYSTEMS  # Recorded rows are not held up for more.
        if self.problem.supply is None:
            gainers = worth_choosing(self.known, means / self.deltas, NEGLIGIBLE_GAIN)
        self._over_chosen = [self._leads_over(anchor, gainers, means) for anchor in chosen.tolist()]
        self.front = FrontBounds.of(chosen, self._over_chosen, self.deltas, self.known)
        slack = max(self.front.slack, 1)
        self.claim = self._claim(slack, "one on the front so far") if np.isfinite(slack) else None
        sampling = FrontSampling(self.front, self._over_chosen, means, errors, self.deltas)
        self.alive[:] = sampling.open_bounds.any(axis=(0, 2))
        self._is_open[:] = sampling.open_bounds.any(axis=0)
        self._is_open[chosen] |= sampling.open_bounds.any(axis=1)
        if not self.front.keeps_both_promises():
            self.alive[chosen] = True
            return sampling.next_round(self)
        needed = self.front.needed(self.known)
        self._over_chosen = [self._over_chosen[place] for place in needed.tolist()]
        self.front = FrontBounds.of(chosen[needed], self._over_chosen, self.deltas, self.known)
        self.alive[self.front.chosen] = True
        return NO_SYSTEMS

    def _leads_over(self, anchor: int, gainers: Ints, means: Floats) -> list[Lead]:
        """A dearer system that seems a little better may be so because it is spared an event that has not shown."""
        is_dearer = (self.known[gainers] < self.known[anchor]).any(axis=1)
        found = []
        for place, leads in enumerate(self.leads):
            seems_better = means[gainers, place] > means[anchor, place]
            found.append(leads.over(anchor, doubted=gainers[is_dearer & seems_better]))
        return found

    def _claim(self, slack: float, one: str) -> str:
        amounts = []
        for delta, metric in zip(self.deltas.tolist(), self.metrics):
            amount = f"{delta:.12g}" if slack == 1 else rounded_up(slack * delta)
            amounts.append(f"{amount} on {metric}")
        matched = f"every system is matched by {one} to within {' and '.join(amounts)}"
        unbeaten = f"no system beats {one} by more than that"
        if len(self.metrics) > 1:
            unbeaten += " on every metric"
        if known := " and ".join(self.parameters):
            matched += f", and fully on {known}"
            unbeaten += f" while no worse on {known}"
        return f"{matched}; and {unbeaten}"

    def doubts(self) -> list[Doubt]:
        return [
            Doubt(metric, samples, self._is_open[:, place], self.deltas.item(place))
            for place, (metric, samples) in enumerate(zip(self.metrics, self.samples))
        ]

    def leader(self) -> int | None:
        return None

    def verdict(self, at_limit: bool) -> Verdict:
        front = self.front
        if front is None or self.refusal is not None:
            return Verdict("stopped", self.survivors())
        standings = self._outcomes(front).rows
        if not self.finished:
            return Verdict(
                "stopped", self.survivors(), claim=self.claim, standings=standings, findings=self.findings
            )
        chosen = self._along_first_objective(front.chosen)
        return Verdict(
            "done",
            self.survivors(),
            chosen.tolist(),
            claim=self._claim(1, "a chosen one"),
            standings=standings,
            bounds=self.bounds_on(chosen, dict(zip(self.metrics, self.samples)), self.alpha),
            findings=list(self._cautions(front, chosen)),
        )

    def _outcomes(self, front: FrontBounds) -> Outcomes:
        outcomes = Outcomes(self.problem.k, Standing.IN_DOUBT)
        matches = front.matches
        for match in front.chosen.tolist():
            outcomes.set(~self.alive & (matches == match), Standing.MATCHED, match)
        outcomes.set(front.chosen, Standing.CHOSEN if self.finished else Standing.ON_THE_FRONT)
        return outcomes

    def _along_first_objective(self, systems: Ints) -> Ints:
        is_parameter = next(iter(self.objectives)) in self.parameters
        merit = self.known[:, 0] if is_parameter else self.leads[0].means()[0]
        return systems[np.argsort(-merit[systems], kind="stable")]

    def _cautions(self, front: FrontBounds, chosen: Ints) -> Iterator[Finding]:
        matches = front.matches
        for place, (metric, samples) in enumerate(zip(self.metrics, self.samples)):
            yield from cautions.constant_output(self.problem, chosen, metric, samples)
            for lead in (leads[place] for leads in self._over_chosen):
                matched = matches == lead.anchor
                matched[lead.anchor] = False
                if found := cautions.constant_distance(self.problem, lead, matched, metric, samples):
                    yield from found
                    break
