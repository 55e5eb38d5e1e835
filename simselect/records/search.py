"""What a result says of a search."""

from dataclasses import dataclass
from typing import Any

from pydantic import (
    ConfigDict,
)

from procedures.core.fields import Lasting


@dataclass(frozen=True, slots=True)
class SearchStep:
    """The favourite after so many replications, and its mean, ratio or cost as it was then estimated."""

    replications: int
    favourite: str
    estimate: float


class Search(Lasting):
    """How a space was explored."""

    model_config = ConfigDict(frozen=True)

    size: int  # the product of the axes' lengths
    tried: int  # distinct designs
    replications: int  # spent on exploring
    neighbours_checked: bool  # whether every design one step from the answer was a finalist
    # For each that was tried: its parameters, `n`, each metric's mean and each statistic.
    designs: list[dict[str, Any]]
    axes: list[str]
    is_confirmed: bool  # whether the leader has the guarantee, and is not just the favourite
    steps: list[SearchStep]
    # False if a budget ended exploring while it still expected to gain. None until it has ended, and in older results.
    is_settled: bool | None = None
    initial: list[dict[str, Any]] = []  # the designs that it began from
    # How much better the leader is than the first of those, from the confirming alone; for `Cheapest`, the saving.
    # The bounds allow for the choosing and the stopping.
    gain: float | None = None
    gain_low: float | None = None
    gain_high: float | None = None
    # For each design that was passed over: its parameters, and its `error`.
    failed: list[dict[str, Any]] = []
    # Replications that a run folder held from before its space was changed. `designs` has them too, but they count
    # against no budget, and are not in `replications`.
    recalled: int = 0
