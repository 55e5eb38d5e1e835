"""What a user configures: a procedure's settings, its guarantee, and the problems that it accepts."""

import math
from decimal import Decimal
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from procedures.core.fields import Settings
from procedures.core.float_noise import place_of
from procedures.core.lattice import Region
from procedures.core.machine import Machine, Problem, Refusal
from procedures.core.proposer import Proposer
from procedures.core.requirements import Requirements

MOST_SYSTEMS = 5_000_000
MOST_PAIRWISE = 100_000  # for procedures that compare every pair of systems

BEST_IF_AHEAD = "the best system is selected whenever its mean is at least {delta} better than every other"
WITHIN_DELTA = "the selected system's mean is within {delta} of the best"
NORMAL = "each system's output is normally distributed"
INDEPENDENT = f"{NORMAL} and the systems are simulated independently"
# What the proofs about differences need: `conditions` words it for the problem at hand.
JOINTLY_NORMAL = "the systems' outputs are jointly normal"
IN_STEADY_STATE = (
    "; in steady state this is approximate, as batch means are only nearly normal and independent"
)


class Procedure(Settings):
    """The base of `Best`, `KN` and the rest, for use in type annotations.

    A subclass's docstring says when to use it. `simselect procedures` shows that, up to its list of arguments.

    Example:
        def cost_of(procedure: simselect.Procedure) -> float:
            return simselect.evaluate(procedure, [0, 1], 1, goal="max", macroreplications=10).replications

        print(cost_of(simselect.KN(delta=1)))
    """

    name: str = Field(repr=False)

    source: ClassVar[str]
    promise: ClassVar[str | None]  # what holds with probability 1 - alpha; settings go in braces
    assumes: ClassVar[str] = JOINTLY_NORMAL
    allows_crn: ClassVar[bool] = True
    pools_variance: ClassVar[bool] = False
    fragile: ClassVar[bool] = True  # whether a skewed first stage, or its differences, can void the guarantee
    counts_wins: ClassVar[bool] = False  # whether it goes by who wins each replication, and not by means
    without_sphericity: ClassVar[str] = "Use ClarkYang"  # what to do when its output lacks sphericity
    most_alpha: ClassVar[float] = 1.0
    most_systems: ClassVar[int] = MOST_SYSTEMS
    least_systems: ClassVar[int] = 2
    needs_goal: ClassVar[bool] = True
    reads_all_metrics: ClassVar[bool] = False  # whether its answer is made of every observation
    takes_statistics: ClassVar[bool] = False
    fixed_rule: ClassVar[bool] = True  # If not, its sampling rule may change, and its verdicts are stored.

    @model_validator(mode="before")
    @classmethod
    def _advise_on_delta(cls, data: Any) -> Any:
        delta = cls.model_fields.get("delta")
        if delta is None or not delta.is_required() or not isinstance(data, dict):
            return data
        is_misspelt = not set(data) <= set(cls.model_fields)
        if "delta" not in data and not is_misspelt:
            raise ValueError(
                "delta is missing. Give the smallest difference that matters, in the output's own units: if half a "
                "minute's wait would not change your decision, 0.5. Halving it costs about four times the "
                "replications. If you cannot say, use Best: it takes a percentage, or a time limit instead, and "
                "then shows what each delta would cost."
            )
        return data

    def __repr_args__(self) -> list[tuple[str | None, object]]:
        return [(key, value) for key, value in self if key != "name" and value is not None]

    def start(self, problem: Problem) -> Machine:
        raise NotImplementedError

    @property
    def requirements(self) -> Requirements:
        return Requirements(compares=self.needs_goal, n0=vars(self).get("n0") or 0)

    def check_searchable(self) -> None:
        """Refuse a space, even one so small that it is listed, unless `proposer` could search it."""
        raise Refusal(
            f"{self.name} cannot search a space: only Best, Cheapest and Pareto can. List the designs with grid."
        )

    def proposer(self, space: Region, metric: str | None, seed: int) -> Proposer:
        raise NotImplementedError

    def mirrored(self) -> Self:
        """The settings for the same problem with every observation negated."""
        return self

    @property
    def chance_of_error(self) -> float | None:
        """Its `alpha`, if it has that setting."""
        return vars(self).get("alpha")

    @property
    def difference_that_matters(self) -> Any:
        """Its `delta`, if it has that setting. Only the questions' can be a percentage."""
        return vars(self).get("delta")

    @property
    def known_mean(self) -> float | None:
        """The mean of a standard that competes beside the simulated systems, and is not simulated."""
        return None

    @property
    def knows_standard(self) -> bool:
        return self.known_mean is not None

    def standard_index(self, problem: Problem) -> int | None:
        """The system to keep unless another beats it. A known standard comes after the simulated systems."""
        return None

    def column_ranges(self, problem: Problem) -> list[tuple[float, float] | None]:
        """Those of the compared metric, as a machine gets it, and then of each side metric."""
        return []

    def rests_on_ranges_alone(self, problem: Problem) -> bool:
        return False

    def bases(self, problem: Problem) -> list[int | None]:
        """For each system, the one that its settings measure it from, if any."""
        reference = self.requirements.reference
        base = None if reference is None else place_of(reference, problem.names)
        return [None if system == base else base for system in range(problem.k)]

    def reads_in_order(self, problem: Problem) -> bool:
        """Whether its answer from all of some recorded rows would change with their order."""
        return True

    def check_batch(self, batch: int) -> None:
        """Refuse a model whose observations are means of too few values. `batch` is 0 outside steady state."""

    def needs_sphericity(self, problem: Problem) -> bool:
        return False

    def conditions(self, problem: Problem) -> str:
        return self.assumes if problem.crn else self.assumes.replace(JOINTLY_NORMAL, INDEPENDENT)

    def known_sds(self, problem: Problem) -> ArrayLike | None:
        """The standard deviations that the user has vouched for."""
        return None

    def guarantee(self, problem: Problem, claim: str | None = None) -> str | None:
        if self.promise is None:
            return None
        confidence = (100 * (1 - Decimal(repr(self.chance_of_error)))).normalize()
        if not claim:
            shown = {key: f"{value:.12g}" for key, value in self if isinstance(value, float)}
            claim = self.promise.format(**shown)
        conditions = self.conditions(problem)
        if problem.batched or self.requirements.needs_areas:
            conditions += IN_STEADY_STATE
        return f"With probability at least {confidence:f}%, {claim}, provided that {conditions}."

    def check(self, problem: Problem) -> None:
        """Refuse a problem that the guarantee does not cover."""
        if problem.statistics and not self.takes_statistics:
            raise Refusal(
                f"statistics is given, but {self.name}'s guarantee is about means. Use Best, Compare, Cheapest or "
                "Pareto, which take a percentile or a ratio."
            )
        k = problem.k + self.knows_standard
        if k < self.least_systems:
            raise Refusal(
                f"systems has {problem.k}, but {self.name} needs at least {self.least_systems} to compare. Add more."
            )
        if problem.k > self.most_systems:
            raise Refusal(
                f"systems has {problem.k:,}, but {self.name} takes at most {self.most_systems:,}. "
                f"best and envelope take {MOST_SYSTEMS:,}, as they do not compare every pair."
            )
        alpha = self.chance_of_error
        if alpha is None:
            return
        check_alpha(alpha, max(k, 2))
        if alpha > self.most_alpha:
            raise Refusal(
                f"alpha = {alpha!r}, but {self.name}'s guarantee holds up to {self.most_alpha} only. Lower it."
            )


def check_alpha(alpha: float, k: int) -> None:
    if alpha >= 1 - 1 / k or math.isclose(alpha, 1 - 1 / k):
        raise Refusal(
            f"alpha = {alpha!r}, but with {k} systems it must be below 1 - 1/{k} = {1 - 1 / k:.4g}, which "
            "guessing achieves. alpha is the chance of error: use 0.05 for 95% confidence."
        )
