"""What a user configures: a procedure's settings, its guarantee, and the problems that it accepts."""

import math
from decimal import Decimal
from typing import TYPE_CHECKING, Any, ClassVar, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from procedures.core.fields import Settings
from procedures.core.machine import Machine, Problem, Refusal

MOST_SYSTEMS = 5_000_000
MOST_PAIRWISE = 100_000  # for procedures that compare every pair of systems

BEST_IF_AHEAD = "the best system is selected whenever its mean is at least {delta} better than every other"
WITHIN_DELTA = "the selected system's mean is within {delta} of the best"
NORMAL = "each system's output is normally distributed"
INDEPENDENT = f"{NORMAL} and the systems are simulated independently"
# What the proofs about differences need: `conditions` words it for the problem at hand.
JOINTLY_NORMAL = "the systems' outputs are jointly normal"


class Procedure(Settings):
    """A subclass's docstring says when to use it; `simselect procedures` shows that and the class's facts."""

    name: str = Field(repr=False)

    source: ClassVar[str]
    promise: ClassVar[str | None]  # what holds with probability 1 - alpha; settings go in braces
    assumes: ClassVar[str] = JOINTLY_NORMAL
    allows_crn: ClassVar[bool] = True
    pools_variance: ClassVar[bool] = False
    fragile: ClassVar[bool] = True  # whether a skewed first stage, or its differences, can void the guarantee
    most_alpha: ClassVar[float] = 1.0
    most_systems: ClassVar[int] = MOST_SYSTEMS
    least_systems: ClassVar[int] = 2
    needs_goal: ClassVar[bool] = True
    reads_all_metrics: ClassVar[bool] = False  # whether its answer is made of every observation
    fixed_rule: ClassVar[bool] = True  # If not, its sampling rule may change, and its verdicts are stored.

    if not TYPE_CHECKING:  # Type checkers should go on seeing each procedure's own settings.

        def __new__(cls, *positional: object, **settings: object) -> Self:
            if positional:
                first = next(key for key in cls.model_fields if key != "name")
                raise Refusal(
                    f"{cls.__name__} takes its settings by name: {cls.__name__}({first}={positional[0]!r})."
                )
            return super().__new__(cls)

    @model_validator(mode="before")
    @classmethod
    def _advise_on_delta(cls, data: Any) -> Any:
        is_required = "delta" in cls.model_fields and cls.model_fields["delta"].is_required()
        if (
            is_required
            and isinstance(data, dict)
            and "delta" not in data
            and set(data) <= set(cls.model_fields)
        ):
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

    def mirrored(self) -> Self:
        """The settings for the same problem with every observation negated."""
        return self

    @property
    def knows_standard(self) -> bool:
        """Whether a standard with a known mean competes beside the simulated systems."""
        return False

    @property
    def needs_areas(self) -> bool:
        """Whether each observation must come with the area statistic of its batch."""
        return False

    @property
    def compares(self) -> bool:
        """Whether it works on the run's `metric`, which the output must then have or be."""
        return self.needs_goal

    @property
    def side_metrics(self) -> tuple[str, ...]:
        """The metrics that its settings name. Its machine gets them side by side, with their own signs."""
        return ()

    @property
    def known_parameters(self) -> tuple[str, ...]:
        """The parameters that its settings name, which the model need not take."""
        return ()

    @property
    def reference(self) -> str | None:
        """The system that its settings name as the one to measure the others from."""
        return getattr(self, "standard", None)

    @property
    def needs_limit(self) -> bool:
        """Whether it may go on until it is stopped."""
        return False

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
        settings = dict(self)
        confidence = (100 * (1 - Decimal(repr(settings["alpha"])))).normalize()
        shown = {key: f"{value:.12g}" for key, value in settings.items() if isinstance(value, float)}
        batches = (
            "; in steady state this is approximate, as batch means are only nearly normal and independent"
        )
        return (
            f"With probability at least {confidence:f}%, {claim or self.promise.format(**shown)}, provided that "
            f"{self.conditions(problem)}{batches if problem.batched or self.needs_areas else ''}."
        )

    def check(self, problem: Problem) -> None:
        """Refuse a problem that the guarantee does not cover."""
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
        check_alpha(alpha := getattr(self, "alpha", 0), max(k, 2))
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
