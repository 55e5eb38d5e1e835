"""What a result says of the uncertain inputs."""

from dataclasses import dataclass, field

from simselect.records.rows import _Row


@dataclass(frozen=True, slots=True)
class UncertainInput(_Row):
    """One parameter that was drawn afresh for every replication.

    Attributes:
        input: The parameter's name.
        drawn_from: What it was drawn from, in words, such as "gamma(100, scale=0.1)".
        drawn_with: The other inputs that came from the same row of a table.
    """

    input: str
    drawn_from: str
    drawn_with: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Influence(_Row):
    """How much of the variance in one system's replications one input explains alone.

    Attributes:
        system: The system's name.
        metric: The metric's name; "value" for a bare number.
        input: The uncertain input's name.
        share: The part of the variance that it explains, from 0 to 1. With 0, it may still act with other inputs.
        share_low: A lower bound on that part. Those on any one metric hold together.
        baseline: The system that the difference is from, if the variance is that of a difference. Otherwise None.
    """

    system: str
    metric: str
    input: str
    share: float
    share_low: float
    baseline: str | None = None


@dataclass(frozen=True, slots=True)
class Switch(_Row):
    """Some values of an input at which another system is better than the one with the best mean. It only describes.

    Attributes:
        system: The system that is better there.
        start: About the least such value. It is None if they go down to the least that was drawn.
        end: About the greatest, or None likewise. For an input that is not a number, both are one value, as text.
    """

    system: str
    start: int | float | str | None
    end: int | float | str | None


@dataclass(frozen=True, slots=True)
class Worth(_Row):
    """How much better one could choose among the systems by knowing an input first, in the run's metric.

    Attributes:
        input: The uncertain input's name, or None for all of them together.
        value: The gain over always taking the best system. It errs low.
        low: A lower bound on the gain. All of these bounds hold together.
        leader: The system with the best mean.
        switches: For one input, where the better choice is clearly another.
        picks: For each system, the share of the draws at which one would choose it. They only describe.
    """

    input: str | None
    value: float
    low: float
    leader: str
    switches: tuple[Switch, ...] = ()
    picks: dict[str, float] = field(default_factory=dict)
