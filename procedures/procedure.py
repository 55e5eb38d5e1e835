"""What a user configures: a procedure's settings, its guarantee, and the problems that it accepts."""

import math
from decimal import Decimal
from typing import TYPE_CHECKING, ClassVar, Self

from numpy.typing import ArrayLike
from pydantic import Field

from procedures.machine import Machine, Problem, Refusal
from procedures.settings import Settings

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

    if not TYPE_CHECKING:  # Type checkers should go on seeing each procedure's own settings.

        def __new__(cls, *positional: object, **settings: object) -> Self:
            if positional:
                first = next(key for key, field in cls.model_fields.items() if field.is_required())
                raise Refusal(
                    f"{cls.__name__} takes its settings by name: {cls.__name__}({first}={positional[0]!r})."
                )
            return super().__new__(cls)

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

    def conditions(self, problem: Problem) -> str:
        return self.assumes if problem.crn else self.assumes.replace(JOINTLY_NORMAL, INDEPENDENT)

    def known_sds(self, problem: Problem) -> ArrayLike | None:
        """The standard deviations that the user has vouched for."""
        return None

    def guarantee(self, problem: Problem) -> str | None:
        if self.promise is None:
            return None
        settings = dict(self)
        confidence = (100 * (1 - Decimal(repr(settings["alpha"])))).normalize()
        shown = {key: f"{value:.12g}" for key, value in settings.items() if isinstance(value, float)}
        batches = (
            "; in steady state this is approximate, as batch means are only nearly normal and independent"
        )
        return (
            f"With probability at least {confidence:f}%, {self.promise.format(**shown)}, provided that "
            f"{self.conditions(problem)}{batches if problem.batched or self.needs_areas else ''}."
        )

    def check(self, problem: Problem) -> None:
        """Refuse a problem that the guarantee does not cover."""
        k = problem.k + self.knows_standard
        if k < 2:
            raise Refusal(f"systems has {problem.k}, but {self.name} needs at least 2 to compare. Add more.")
        if problem.k > self.most_systems:
            raise Refusal(
                f"systems has {problem.k:,}, but {self.name} takes at most {self.most_systems:,}. "
                f"envelope takes {MOST_SYSTEMS:,}, as it does not compare every pair."
            )
        check_alpha(alpha := getattr(self, "alpha", 0), k)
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


def error_per_rival(alpha: float, rivals: int, crn: bool) -> float:
    """The papers' beta: Bonferroni's split under common random numbers, else the product rule."""
    return alpha / rivals if crn else -math.expm1(math.log1p(-alpha) / rivals)
