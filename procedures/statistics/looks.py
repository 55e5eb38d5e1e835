"""The sample sizes at which a system is looked at, and the share of a bound's error that each look may spend."""

import numpy as np
import scipy

from procedures.stats.tally import Floats, Ints

STEPS = (1, 1.5, 2, 3, 4, 5, 7)  # times n0, in each power of ten
DECADES = 10
DECAY = 0.9  # of the weight, from one look to the next


class Looks:
    """They depend on n0 alone, so that the same bounds hold whatever delta is tried.

    Recorded output is looked at once, at its end. That look stands in for the last of these that the output reaches.
    """

    def __init__(self, n0: int) -> None:
        multiples = np.outer(10.0 ** np.arange(DECADES), STEPS)
        self.sizes: Ints = np.unique(np.ceil(n0 * multiples).astype(np.int64))
        self.weights = (1 - DECAY) * DECAY ** np.arange(len(self.sizes))  # They sum to less than 1.

    def last_within(self, counts: Ints) -> Ints:
        """-1 for a count below n0."""
        return np.searchsorted(self.sizes, counts, "right") - 1


class Level:
    """The chance that one bound fails, at any look."""

    def __init__(self, looks: Looks, chance: float) -> None:
        self.looks = looks
        self.sizes = looks.sizes
        self.chance = chance
        self.by_look = chance * looks.weights
        self._reach = _reach(looks.sizes, self.by_look)
        self._parts: dict[float, Level] = {}

    def part(self, share: float) -> "Level":
        """For one of several bounds that share this level."""
        if share not in self._parts:
            self._parts[share] = Level(self.looks, share * self.chance)
        return self._parts[share]

    def reach(self, look: Ints, n: Ints) -> Floats:
        """How many standard deviations from the mean of n values a t bound lies."""
        reach = self._reach[look]
        is_between = n != self.sizes[look]
        if is_between.any():
            reach[is_between] = _reach(n[is_between], self.by_look[look][is_between])
        return reach


def _reach(n: Ints, chance: Floats) -> Floats:
    return -scipy.special.stdtrit(n - 1, chance) / np.sqrt(n)
