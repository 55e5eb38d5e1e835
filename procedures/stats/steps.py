"""How far off a value that a sample has not shown may be, judging by all the samples so far."""

import numpy as np

from procedures.stats.shape import Shape
from procedures.stats.tally import Floats, Ints

# Of the systems seen, that must have jumped for a jump to be feared in all. Among hundreds of skewed samples one
# always has an outlier, and heeding it cost five times the replications.
LEAST_JUMPING_SHARE = 0.05


class Steps:
    """It is shown each sample of one metric, or of its differences, at every look."""

    def __init__(self, k: int) -> None:
        self.largest_tied = 0.0  # the largest range of a tied sample
        self._least_untied = np.inf
        self._seen = _Systems(k)
        self._jumped = {1: _Systems(k), -1: _Systems(k)}
        self._largest_jump = {1: 0.0, -1: 0.0}

    def see(self, systems: Ints, shape: Shape) -> None:
        self.largest_tied = max(self.largest_tied, shape.range[shape.tied].max(initial=0))
        self._least_untied = min(self._least_untied, shape.range[~shape.tied].min(initial=np.inf))
        self._seen.add(systems)
        self._see_jumps(1, systems, shape.rise)
        self._see_jumps(-1, systems, shape.fall)

    def _see_jumps(self, side: int, systems: Ints, sizes: Floats) -> None:
        self._largest_jump[side] = max(self._largest_jump[side], sizes.max(initial=0))
        self._jumped[side].add(systems[sizes > 0])

    def jump(self, side: int) -> float:
        """The largest in any sample, or 0: upwards for a side of 1, and downwards for -1."""
        is_common = self._jumped[side].count >= LEAST_JUMPING_SHARE * self._seen.count
        return self._largest_jump[side] if is_common else 0

    def step(self) -> float:
        """For a tied sample. It is 0 until some sample has varied."""
        # Among untied samples the least range is taken, or one overloaded design would set the cost of all.
        return max(self.largest_tied, self._least_untied if np.isfinite(self._least_untied) else 0)


class _Systems:
    """A set of systems, which is counted without a pass over all k."""

    def __init__(self, k: int) -> None:
        self.count = 0
        self._is_in = np.zeros(k, bool)

    def add(self, systems: Ints) -> None:
        self.count += int((~self._is_in[systems]).sum())
        self._is_in[systems] = True
