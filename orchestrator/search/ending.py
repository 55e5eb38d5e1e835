"""Why exploring ended."""

from enum import StrEnum, auto


class Ending(StrEnum):
    """Run folders and pickles hold these words."""

    SETTLED = auto()  # It no longer expected to gain.
    REPLICATIONS = auto()  # Its budget was spent.
    SECONDS = auto()
    ROUNDS = auto()  # The proposer had made the most rounds that it makes.
