"""The rounds that a run folder holds from before its space was last changed."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Recalled:
    """They keep their numbers, and so their streams. Plain values, as run folders hold it in JSON.

    Their trials are evidence that costs nothing, so they count against no budget.
    """

    rounds: int = 0
    trials: Sequence[int] = ()  # of those rounds, that were finished and still lie in the space


NOTHING_RECALLED = Recalled()
