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
from procedures.statistics.at_looks import AtLooks
from procedures.statistics.leads import Lead, Needs
from procedures.stats.tally import Bools, Floats, Ints

MOST_BOUNDS = 2 * 10**7  # of a system on the front, another, and a metric: about 4 GB


class Front(AnytimeMachine):
    """Samples until every system is shown to be matched by one on the front.

    `front` holds the bounds over the systems on the front so far, and is None until there are some. A run that is
    stopped chooses nothing, unless it is among a search's finalists: a search often ends on its budget, so there the
    front so far is chosen, and the claim says how well it stands for the other finalists.
    """

    def __init__(
        self,
        problem: Problem,
        objectives: dict[str, Objective],
        ranges: list[Range | None],
        alpha: float,
        n0: int,
    ) -> None:
        self.objectives = objectives
        self.metrics = [name for name in objectives if objectives[name].delta]
        self.parameters = [name for name in objectives if not objectives[name].delta]
        self.known = self._signed_parameters(problem)
        super().__init__(problem, n0, ranges)
        self.alpha = alpha
        self.deltas = np.array([objectives[name].delta for name in self.metrics])
        self.front: FrontBounds | None = None
        self._over_chosen: list[list[Lead]] = []  # by chosen system and metric
        # By system and metric: whether a bound that is still too wide rests on that sample.
        self._is_open = np.ones((problem.k, len(self.metrics)), bool)
        if problem.is_shortlist:
            self.spends_limit = True
        self._begin()

    def _begin(self) -> None:
        self._follow_objectives(self.alpha, self.problem.k)
        self.begin_with(np.arange(self.problem.k), self.alive)

    def _follow_objectives(self, alpha: float, k: int) -> None:
        """All the bounds on differences among `k` systems hold together, except with the chance `alpha`."""
        pairs = max(k * (k - 1), 1)
        needs = Needs(alpha / len(self.metrics), k, uppers=k, pairs=pairs, crn=self.problem.crn)
        self.leads = [
            self.follow_leads(name, column, self.objectives[name].sign, needs)
            for column, name in enumerate(self.metrics, 1)
        ]

    def _signed_parameters(self, problem: Problem) -> Floats:
        """By system and parameter, so that larger is better."""
        hint = " If it is a metric, give it a delta: the smallest difference that matters."
        columns = [
            self.objectives[key].sign * parameter(problem, key, "objectives", hint) for key in self.parameters
        ]
        return np.reshape(columns, (len(columns), problem.k)).T

    def judge(self) -> Ints:
        return self._compare(np.ones(self.problem.k, bool), *self._means())

    def _means(self) -> tuple[Floats, Floats]:
        """With their standard errors, by system and metric. It is called once in a round."""
        for leads in self.leads:
            leads.forget_unused()
        means, errors = np.transpose([leads.means() for leads in self.leads], (1, 2, 0))
        return means, errors

    def _worth_choosing(self, among: Bools, means: Floats, least_gain: float = LEAST_GAIN) -> Ints:
        systems = np.flatnonzero(among)
        return systems[worth_choosing(self.known[systems], means[systems] / self.deltas, least_gain)]

    def _bound_front(self, among: Bools, means: Floats) -> FrontBounds | None:
        """Choose the front so far from some systems, and say what its bounds show. None if it is too large."""
        chosen = self._worth_choosing(among, means)
        if len(chosen) * self.problem.k * len(self.leads) > MOST_BOUNDS:
            self.refusal = (
                f"{len(chosen):,} of the {self.problem.k:,} systems are on the front, which is too many to compare "
                "with all the others in memory. Use a coarser grid."
            )
            return None
        gainers = NO_SYSTEMS  # Recorded rows are not held up for more.
        if self.problem.supply is None:
            gainers = self._worth_choosing(among, means, NEGLIGIBLE_GAIN)
        self._over_chosen = [self._leads_over(anchor, gainers, means) for anchor in chosen.tolist()]
        self.front = self._bounds_over(chosen)
        self.claim = self._claim(max(self.front.slack, 1), "one on the front so far")
        return self.front

    def _bounds_over(self, chosen: Ints) -> FrontBounds:
        return FrontBounds.of(chosen, self._over_chosen, self.deltas, self.known)

    def _compare(self, among: Bools, means: Floats, errors: Floats) -> Ints:
        """The systems that go on, until a front that is chosen from `among` keeps both promises."""
        front = self._bound_front(among, means)
        if front is None:
            return np.arange(self.problem.k)
        chosen = front.chosen
        sampling = FrontSampling(front, self._over_chosen, means, errors, self.deltas)
        self.alive[:] = sampling.open_bounds.any(axis=(0, 2))
        self._is_open[:] = sampling.open_bounds.any(axis=0)
        self._is_open[chosen] |= sampling.open_bounds.any(axis=1)
        if not front.keeps_both_promises():
            self.alive[chosen] = True
            return sampling.next_round(self)
        needed = front.needed(self.known)
        self._over_chosen = [self._over_chosen[place] for place in needed.tolist()]
        self.front = self._bounds_over(chosen[needed])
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

    def _claim(self, slack: float, one: str) -> str | None:
        if not np.isfinite(slack):
            return None
        rivals, those = self._rivals_in_words()
        amounts = []
        for delta, metric in zip(self.deltas.tolist(), self.metrics):
            amount = f"{delta:.12g}" if slack == 1 else rounded_up(slack * delta)
            amounts.append(f"{amount} on {metric}")
        matched = f"every {rivals} is matched by {one} to within {' and '.join(amounts)}"
        unbeaten = f"no {those} beats {one} by more than that"
        if len(self.metrics) > 1:
            unbeaten += " on every metric"
        if known := " and ".join(self.parameters):
            matched += f", and fully on {known}"
            unbeaten += f" while no worse on {known}"
        return f"{matched}; and {unbeaten}"

    def _rivals_in_words(self) -> tuple[str, str]:
        """The systems that the claim is about, when it first names them and when it names them again."""
        return "system", "system"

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
        chosen = self._along_first_objective(front.chosen)
        if not self.finished:
            return Verdict(
                "stopped",
                self.survivors(),
                chosen.tolist() if self.problem.is_shortlist else [],
                claim=self.claim,
                standings=standings,
                findings=self.findings,
            )
        return Verdict(
            "done",
            self.survivors(),
            chosen.tolist(),
            claim=self._claim(1, "a chosen one"),
            standings=standings,
            bounds=self.bounds_on(chosen, self._followed_metrics(), self.alpha),
            findings=list(self._cautions(front, chosen)),
        )

    def _followed_metrics(self) -> dict[str | None, AtLooks]:
        return dict(zip(self.metrics, self.samples))

    def _matches(self, front: FrontBounds) -> Ints:
        """For each system, a chosen one that stands for it, or -1 if it needs none."""
        return front.matches

    def _outcomes(self, front: FrontBounds) -> Outcomes:
        outcomes = Outcomes(self.problem.k, Standing.IN_DOUBT)
        matches = self._matches(front)
        for match in front.chosen.tolist():
            outcomes.set(~self.alive & (matches == match), Standing.MATCHED, match)
        outcomes.set(front.chosen, Standing.CHOSEN if self.finished else Standing.ON_THE_FRONT)
        return outcomes

    def _along_first_objective(self, systems: Ints) -> Ints:
        is_parameter = next(iter(self.objectives)) in self.parameters
        merit = self.known[:, 0] if is_parameter else self.leads[0].means()[0]
        return systems[np.argsort(-merit[systems], kind="stable")]

    def _cautions(self, front: FrontBounds, chosen: Ints) -> Iterator[Finding]:
        matches = self._matches(front)
        for place, (metric, samples) in enumerate(zip(self.metrics, self.samples)):
            yield from cautions.constant_output(self.problem, chosen, metric, samples)
            for lead in (leads[place] for leads in self._over_chosen):
                matched = matches == lead.anchor
                matched[lead.anchor] = False
                if found := cautions.constant_distance(self.problem, lead, matched, metric, samples):
                    yield from found
                    break
