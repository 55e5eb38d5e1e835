"""Small moves on several axes at once, which reach an exact total that awkward prices put far from any one axis."""

import math

import numpy as np

from procedures.core.terms import Terms, common_step
from procedures.stats.tally import Floats, Ints

MOST_NUDGES = 20_000
MOST_STEPS = 12  # of a nudge, on one axis
CHOICES = 8  # of nudges for each row, as the smallest may lead off an axis
MOST_UNITS = 10**12  # in a step, so that the sums fit in 63 bits


class Nudges:
    """The smallest changes of ranks, sorted by what they add to the sum. The axes must have even steps."""

    def __init__(self, terms: list[Terms], unit: float) -> None:
        self._unit = unit
        steps = np.arange(-MOST_STEPS, MOST_STEPS + 1)
        nudges = np.zeros((1, 0), np.int64)
        sizes = np.zeros(1, np.int64)
        for one in terms:
            own = steps[np.abs(steps) < one.count]
            sizes = (sizes[:, None] + own**2).ravel()
            kept = np.argsort(sizes, kind="stable")[:MOST_NUDGES]
            sizes = sizes[kept]
            nudges = np.column_stack([nudges[kept // len(own)], own[kept % len(own)]])
        gains = nudges @ np.array([round(one.mean_gap / unit) for one in terms])
        order = np.argsort(gains, kind="stable")
        self._gains = gains[order]
        self._nudges = nudges[order]

    @staticmethod
    def of(terms: list[Terms]) -> "Nudges | None":
        """None if the axes have uneven steps, or the finest step is one that all the others are multiples of."""
        steps = [one.step() for one in terms]
        unit = common_step(steps)
        are_even = all(math.isclose(step, one.mean_gap) for step, one in zip(steps, terms))
        if not are_even or not unit or unit in steps or max(steps) > MOST_UNITS * unit:
            return None
        return Nudges(terms, float(unit))

    def adding(self, amounts: Floats) -> Ints:
        """By choice, amount and axis, the smallest first. Where there are too few, the rest add something else."""
        firsts = np.searchsorted(self._gains, np.rint(amounts / self._unit))
        return self._nudges[np.minimum(firsts + np.arange(CHOICES)[:, None], len(self._gains) - 1)]
