"""What `Best`, `Cheapest` and `Pareto` share: systems go from look to look in rounds, and are judged after each."""

import numpy as np

from procedures.core.finding import Finding
from procedures.core.machine import Machine, Outlook, Problem, check_first_stage
from procedures.core.verdict import Bound
from procedures.core.wording import listing
from procedures.questions import obstacles
from procedures.questions.ranges import Range
from procedures.statistics.at_looks import AtLooks, Followed
from procedures.statistics.history import History
from procedures.statistics.leads import Leads, Needs
from procedures.statistics.looks import Looks
from procedures.statistics.mean import statistic_of
from procedures.stats.tally import Bools, Floats, Ints

MOST_HELD = 10**8  # values in memory, past the first stage
UNPLANNED = 0.1  # the chance that a system in doubt takes a step that is not in the plan
MOST_STEPS_FORESEEN = 100  # of one system, in a hint to the scheduler
# Workers wait at the end of each round, so rounds are few and large. These hold whatever the workers are.
ROUND_SHARE = 0.1  # of the likely total past the first stage, that a round may take in longer strides
MOST_GROWTH = 0.5  # but no more than this share of what has been used
FILL = 0.5  # the share of that budget up to which a round takes in systems that a later one would
LONGEST_STRIDE = 6  # looks
NO_SYSTEMS = np.arange(0)


class AnytimeMachine(Machine):
    """A machine that can be stopped at any time, as its bounds hold at every look.

    A look is one of a fixed ladder of sample sizes. Each round takes some systems to a later look, and then a
    subclass's `judge` says who goes on. The guarantee rests on the bounds alone, so its picks affect only the cost.

    A subclass calls `follow` or `follow_leads` for each metric, which give it that metric's bounds, and then
    `begin_with`. Column 0 of the history is the compared metric. The side metrics follow, and then the denominators of
    any ratios. It keeps `alive` true for the systems in doubt.
    """

    spends_limit = False  # whether a round is cut down to what a limit on replications leaves

    def __init__(self, problem: Problem, n0: int, ranges: list[Range | None]) -> None:
        """`ranges` has an entry for the compared metric, and then for each side metric."""
        k = problem.k
        check_first_stage(k, n0)
        super().__init__(problem, n0=0)
        self.looks = Looks(n0)
        width = len(ranges) + len(problem.named_ratios)
        self.history = History(k, n0, width)
        self.samples: list[AtLooks] = []
        self.look = np.full(k, -1)
        self.planned = np.zeros(k, np.int64)  # the look that each system may go to in this round
        self.destination = np.zeros(k, np.int64)  # and the one that it is likely to end at
        self.promised = np.zeros(k, np.int64)  # a look that it goes to whatever the budget is
        self.budget = 0.0  # replications, for a round's longer strides
        self.finished = False
        self._candidate_count = k  # of the systems that no parameter rules out
        self.advanced = NO_SYSTEMS  # those of the latest round
        self._ranges = ranges
        self._goal = self.look.copy()  # the look that each has been asked to reach
        self._most = k * n0 + MOST_HELD // width
        self._recorded = recorded_counts(problem, self._most)

    def begin_with(self, systems: Ints, candidates: Bools) -> None:
        """Recorded output costs nothing, so all of it is used at once, for every one of the `candidates`."""
        self._candidate_count = int(candidates.sum())
        self.planned[~candidates] = -1  # They never have a first look.
        if self._recorded is not None:
            systems = np.union1d(
                systems, np.flatnonzero(candidates & (self._recorded >= self.looks.sizes[0]))
            )
        self._advance(systems)
        self.settle()

    def follow(self, metric: str | None, column: int, sign: float) -> AtLooks:
        """Keep bounds on a column of the history, which holds this metric."""
        samples = statistic_of(self.problem, metric).at_looks(self._followed(metric, column, sign))
        self.samples.append(samples)
        return samples

    def follow_leads(self, metric: str | None, column: int, sign: float, needs: Needs) -> Leads:
        """The same, with bounds on the differences between systems."""
        leads = statistic_of(self.problem, metric).leads(self._followed(metric, column, sign), needs)
        self.samples.append(leads.samples)
        return leads

    def _followed(self, metric: str | None, column: int, sign: float) -> Followed:
        problem = self.problem
        denominator_column = problem.denominator_columns(len(self._ranges)).get(metric or "")
        is_negated = column == 0 and problem.is_negated
        limits = self._ranges[column]
        return Followed(
            self.history, column, sign, self.looks, problem.k, limits, is_negated, denominator_column
        )

    def take_as_parameters(self, columns: set[int]) -> None:
        self.history.parameter_columns = columns

    def judge(self) -> Ints:
        """The systems that go to their next look, the most urgent first. It is empty if the answer is known."""
        raise NotImplementedError

    def doubts(self) -> list[obstacles.Doubt]:
        """What is still open. It serves only to say why a percentile or a ratio holds the run up."""
        return []

    @property
    def in_first_stage(self) -> bool:
        return bool(self.look.max() < 0)

    def observe(self, systems: Ints, counts: Ints, values: Floats, beside: Floats | None = None) -> None:
        rows = values[:, None] if beside is None else np.column_stack([values, beside])
        self.history.put(systems, self.tally.n[systems], counts, rows)
        super().observe(systems, counts, values)

    def decide(self) -> None:
        self.look = self._goal.copy()
        for samples in self.samples:
            samples.update(self.advanced, self.look[self.advanced], self.tally.n[self.advanced])
        wanted = self.judge()
        self.finished = not len(wanted)
        if self.finished or self.refusal is not None:
            self.stage = None
        elif hopeless := self._hopeless(wanted):
            self.stage = None
            self.is_hopeless = True
            self.findings.append(hopeless)
        elif self.tally.n.sum() + self.owing(wanted).sum() > self._most:
            self.stage = None
            self.remark(
                f"It stopped at {self.tally.n.sum():,} replications, as it keeps them all in memory. Check that "
                "each delta and tolerance is in its metric's units, or make a replication the mean of several.",
                kind="cannot_go_on",
            )
        else:
            self._advance(self._affordable(wanted))

    def _doubts_on_statistics(self) -> list[obstacles.Doubt]:
        statistics = self.problem.statistics
        return [doubt for doubt in self.doubts() if doubt.name in statistics] if statistics else []

    def _hopeless(self, wanted: Ints) -> Finding | None:
        """For a system that has just been looked at, and would only be sampled on and on."""
        for name, samples, is_open, amount in self._doubts_on_statistics():
            for system in np.intersect1d(wanted[is_open[wanted]], self.advanced).tolist():
                if found := obstacles.hopeless(
                    self.problem, str(name), system, samples.sample(system), amount
                ):
                    return found
        return None

    def obstacles(self) -> list[Finding]:
        if self.margin is not None or self.is_hopeless:
            return []
        found = {}
        for name, samples, is_open, _ in self._doubts_on_statistics():
            systems = np.flatnonzero(is_open & self.alive & (self.look >= 0))
            wanted = samples.sizes_wanted(systems)
            if wanted.any():
                found[name] = obstacles.unbounded(self.problem, str(name), systems[wanted > 0], wanted.max())
        return list(found.values())

    def owing(self, systems: Ints) -> Ints:
        return self.looks.sizes[self.look[systems] + 1] - self.tally.n[systems]

    def _affordable(self, wanted: Ints) -> Ints:
        if not self.spends_limit or self.problem.limit is None:
            return wanted
        left = self.problem.limit - self.tally.n.sum()
        each_fits = wanted[self.owing(wanted) <= left]
        fitting = each_fits[self.owing(each_fits).cumsum() <= left]
        return fitting if len(fitting) else wanted

    def _advance(self, systems: Ints) -> None:
        self.advanced = systems = np.sort(systems)
        goal = self._strides(systems)
        sizes = self.looks.sizes[goal]
        if self._recorded is not None:
            sizes = np.maximum(sizes, self._recorded[systems])
            goal = self.looks.last_within(sizes)
        self._goal[systems] = goal
        if self.problem.limit is None or (sizes - self.tally.n[systems]).sum() <= self.problem.limit:
            self.history.reserve(systems, sizes)
        self.ask_for(systems, sizes)

    def withdraw(self, system: int) -> None:
        """Take a system out of the open round."""
        assert self.stage is not None
        is_kept = self.stage.systems != system
        self.advanced = self.advanced[self.advanced != system]
        self._goal[system] = self.look[system]
        self.ask_for(self.stage.systems[is_kept], self.stage.stops[is_kept])
        self.settle()

    def aim(self, destination: Ints) -> None:
        """Size the next round by how far there is to go."""
        self.destination = destination
        used = float(self.tally.n.sum())
        first_stage = self.looks.sizes[0] * (self.look >= 0).sum()
        later = used + self.left_until(destination) - first_stage
        self.budget = min(ROUND_SHARE * float(later), MOST_GROWTH * used)

    def pad_round(self, wanted: Bools, urgency: Floats) -> Bools:
        """Add systems to a small round, because workers idle at the end of every round.

        Systems that will need more replications later are added, the most urgent first, until the round uses half of
        its budget. This changes the cost, and not the guarantee.
        """
        spare = np.flatnonzero(~wanted & (self.destination > self.look))
        spare = spare[np.argsort(-urgency[spare], kind="stable")]
        room = FILL * self.budget - self.owing(np.flatnonzero(wanted)).sum()
        wanted[spare[self.owing(spare).cumsum() <= room]] = True
        return wanted

    def _strides(self, systems: Ints) -> Ints:
        """One look on; and in a small round, further towards the plan, the cheapest steps first."""
        sizes = self.looks.sizes
        n = self.tally.n[systems]
        goal = np.maximum(self.look[systems] + 1, self.promised[systems])
        if self.problem.supply is not None:
            return goal
        most = min(self._most, self.problem.limit or np.inf) if self.spends_limit else self._most
        budget = min(self.budget, most - self.tally.n.sum())
        furthest = np.minimum(self.planned[systems], self.look[systems] + LONGEST_STRIDE)
        while len(short := np.flatnonzero(goal < furthest)):
            short = short[goal[short] == goal[short].min()]
            further = (sizes[goal[short] + 1] - sizes[goal[short]]).sum()
            if (sizes[goal] - n).sum() + further > budget:
                break
            goal[short] += 1
        return goal

    def outlook(self) -> Outlook:
        return self.next_steps(np.flatnonzero(self.alive))

    def next_steps(self, in_doubt: Ints) -> Outlook:
        """Each system in doubt may take its next step. The further it has to go, the likelier that is."""
        systems = np.union1d(in_doubt[self._goal[in_doubt] >= 0], self.advanced)
        sizes = self.looks.sizes
        look = self._goal[systems]
        step = sizes[look + 1] - sizes[look]
        steps_left = (sizes[np.maximum(self.destination[systems], look)] - sizes[look]) / step
        likely = step * (UNPLANNED + np.sqrt(np.minimum(steps_left, MOST_STEPS_FORESEEN)))
        return Outlook(systems, likely, np.full(len(systems), np.inf))

    def usable_counts(self) -> Ints:
        return self.looks.sizes

    def likely_left(self) -> float:
        return self.left_until(self.destination)

    def left_until(self, planned: Ints) -> float:
        left = (self.looks.sizes[planned] - self.tally.n)[planned > self.look]
        return max(self._owed, float(np.maximum(left, 0).sum(dtype=float)))

    def names(self, systems: Ints | list[int]) -> str:
        return listing([self.problem.names[system] for system in systems])

    def survivors(self) -> list[int]:
        return np.flatnonzero(self.alive).tolist()

    def least_sampled(self, among: Bools) -> Bools:
        return among & (self.look == self.look[among].min())

    def bounds_on(self, systems: Ints, metrics: dict[str | None, AtLooks], alpha: float) -> list[Bound]:
        """Intervals for the answer's means or statistics, which allow for the stopping and the choosing."""
        found: list[Bound] = []
        for metric, samples in metrics.items():
            intervals = samples.intervals(systems, alpha / max(self._candidate_count, 1))
            for system, (low, high) in zip(systems.tolist(), intervals.tolist()):
                is_negated = metric is None and self.problem.is_negated
                found.append((system, metric, *((0.0 - high, 0.0 - low) if is_negated else (low, high))))
        return found


def recorded_counts(problem: Problem, most: float) -> Ints | None:
    """How many replications each system has, if the output is recorded and all of it may be used."""
    if problem.supply is None or sum(problem.supply) > min(most, problem.limit or np.inf):
        return None
    return np.asarray(problem.supply, np.int64)
