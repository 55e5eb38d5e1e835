"""Our own first choice: at every moment it has a leader, and a bound on how far behind the best that can be.

docs/methods/best.md has the proof, which holds for any sampling rule and any time of stopping.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from procedures.core.fields import N0, Alpha, Count
from procedures.core.lattice import Region
from procedures.core.machine import Machine, Problem, Refusal
from procedures.core.percentage import Amount
from procedures.core.proposer import Proposer
from procedures.core.requirements import Requirements
from procedures.proposers.aim import Aim
from procedures.proposers.one_aim import OneAim
from procedures.questions.anytime.limits import GivenLimits, Limits, on_metrics, on_parameters
from procedures.questions.best_machine import Contenders
from procedures.questions.question import Question
from procedures.questions.ranges import GivenRanges, Ranges
from procedures.questions.searched_limits import constraints_of, lattice_within

MOST_PAIRS = 10**7  # of a chosen system and another
MOST_SHORTLISTED = 15  # in a search
PARAMETER_DELTA = "1%"  # for exploring, when the metric is a parameter and needs no delta


class Best(Question):
    """Which system is best, or which m are, with or without limits on other metrics? It can be
    stopped at any time, and then says how far behind the best its leader can be.

    Args:
        delta: The smallest difference that matters, in the output's units or as a percentage such as "1%".
            Without it, give `select` a `max_seconds` or `max_replications`.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications that each system gets before it is first judged.
        m: How many systems to choose.
        subject_to: For each metric or parameter, a `Limit`, or a mapping with the same keys.
        ranges: For each metric that has one, the least and the greatest value that it can take in one
            replication, as in {"late": (0, 1)}. Its bounds then hold for any distribution. A lone pair is for the
            run's metric.

    Example:
        simselect.Best(delta=0.5)
        simselect.Best(delta="1%", m=3, subject_to={"late": {"at_most": 0.05, "tolerance": 0.01}})
    """

    name: Literal["best"] = "best"
    delta: Amount | None = None
    alpha: Alpha = 0.05
    n0: N0 = 10
    m: Count = 1
    subject_to: Limits | None = None
    ranges: Ranges | None = None

    promise = (
        "at every moment no system beats the leader by more than the margin, which ends at delta or less. With "
        "m, no system left out beats a chosen one by more. With limits, the chosen meet them, and the rivals "
        "are those that meet them with their tolerances to spare"
    )

    if TYPE_CHECKING:  # It takes more kinds of value than its fields hold.

        def __init__(
            self,
            *,
            delta: float | str | None = None,
            alpha: float = 0.05,
            n0: int = 10,
            m: int = 1,
            subject_to: GivenLimits | None = None,
            ranges: GivenRanges | None = None,
        ) -> None: ...

    def __repr_args__(self) -> list[tuple[str | None, object]]:
        return [(key, value) for key, value in super().__repr_args__() if (key, value) != ("m", 1)]

    @property
    def requirements(self) -> Requirements:
        limited = tuple(on_metrics(self.subject_to))
        return replace(
            super().requirements,
            answers=self.m,
            side_metrics=limited,
            parameters=tuple(on_parameters(self.subject_to)),
            needs_limit=self.delta is None,
            metrics_or_parameters=limited,
            may_compare_a_parameter=bool(self.subject_to),
        )

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if self.m >= problem.k:
            raise Refusal(
                f"m = {self.m}, but a shortlist must be shorter than the {problem.k} systems. Lower m."
            )
        if self.m * problem.k > MOST_PAIRS:
            raise Refusal(
                f"m = {self.m:,}, but among {problem.k:,} systems it can be {MOST_PAIRS // problem.k:,} at most."
            )

    def start(self, problem: Problem) -> Machine:
        return Contenders(
            problem,
            self.delta,
            self.alpha,
            self.n0,
            self.m,
            self.subject_to or {},
            self.column_ranges(problem),
        )

    def check_searchable(self) -> None:
        if self.m > MOST_SHORTLISTED:
            raise Refusal(
                f"m = {self.m}, but a search gives a shortlist of {MOST_SHORTLISTED} at most. Lower m."
            )

    def proposer(self, space: Region, metric: str | None, seed: int) -> Proposer:
        is_parameter = self.subject_to and metric in [axis.name for axis in space.axes]
        delta = self.delta or (PARAMETER_DELTA if is_parameter else None)
        aim = Aim(delta, constraints_of(self.subject_to), answers=self.m)
        return OneAim(lattice_within(space, self.subject_to), aim, seed)
