"""What a result says of the uncertain inputs."""

from dataclasses import dataclass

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
