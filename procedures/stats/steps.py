"""How far off a value that a sample has not shown may be, judging by all the samples so far."""

import numpy as np

from procedures.stats.shape import Shape
from procedures.stats.tally import Ints

# Of the systems seen, that must have shown a rise for it to be feared in all. Among hundreds of skewed samples one
# always has an outlier, and heeding it in every rival cost five times the replications.
LEAST_RISING_SHARE = 0.05
# The few events that have shown may all be small ones. With 3, a system just over a limit passed in 5% of runs.
STEP_DOUBT = 10


class Steps:
    """It is shown each sample of one metric, or of its differences, at every look."""

    def __init__(self, k: int) -> None:
        self.largest_tied = 0.0  # the largest range of a tied sample
        self._least_untied = np.inf
        self._most_events = 1.0  # in one sample; infinite once a sample is untied
        self._largest_rise = 0.0
        self._largest_fall = 0.0
        self._seen = _Systems(k)
        self._risen = _Systems(k)

    def see(self, systems: Ints, shape: Shape) -> None:
        self.largest_tied = max(self.largest_tied, shape.range[shape.tied].max(initial=0))
        self._least_untied = min(self._least_untied, shape.range[~shape.tied].min(initial=np.inf))
        self._most_events = max(self._most_events, shape.unequal.max(initial=0))
        self._largest_rise = max(self._largest_rise, shape.rise.max(initial=0))
        self._largest_fall = max(self._largest_fall, shape.fall.max(initial=0))
        self._seen.add(systems)
        self._risen.add(systems[shape.rise > 0])

    def jump(self, side: int) -> float:
        """The largest in any sample, or 0: upwards for a side of 1, and downwards for -1.

        A fall is always heeded. It could unseat only the leader, so ruling it out costs little.
        """
        if side < 0:
            return self._largest_fall
        is_common = self._risen.count >= LEAST_RISING_SHARE * self._seen.count
        return self._largest_rise if is_common else 0

    def step(self) -> float:
        """For a tied sample. It is 0 until some sample has varied."""
        # Among untied samples the least range is taken, or one overloaded design would set the cost of all.
        return max(self.largest_tied, self._least_untied if np.isfinite(self._least_untied) else 0)

    def doubted_step(self) -> float:
        """The step, made larger the fewer events it rests on."""
        return self.step() * (1 + STEP_DOUBT / self._most_events)


class _Systems:
    """A set of systems, which is counted without a pass over all k."""

    def __init__(self, k: int) -> None:
        self.count = 0
        self._is_in = np.zeros(k, bool)

    def add(self, systems: Ints) -> None:
        self.count += int((~self._is_in[systems]).sum())
        self._is_in[systems] = True
