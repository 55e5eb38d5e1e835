"""Whether output departs from the normal by enough to matter, and whether that could have affected a choice.

A warning needs both, or it would go on after its own advice was followed, and nobody would read it.
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from procedures.stats.constants import t_quantile
from procedures.stats.shape import COCHRAN, UNSEEN_TERMS, Shape, stretch
from procedures.stats.tally import Floats

MOST_READ = 5000  # of each system's values
ENOUGH_EVENTS = 10  # values that are not the usual one, for a variance to be believed
POOLED, ALONE = 3, 5  # standard errors of a normal sample's skewness, that are not taken for chance
LEVEL, TIED_LEVEL = 0.01, 0.05  # of the bound that rules a rival out; a tied sample's is widened already


def _shape(values: Floats, size: float | None = None) -> Shape:
    return Shape.of(values[None, :MOST_READ], None if size is None else np.array([size]))


class Doubts:
    """Larger is better. Under `crn`, the differences from the `anchor` count as well as the values."""

    def __init__(self, samples: Mapping[int, Floats], anchor: int | None, crn: bool) -> None:
        self.samples = {system: values for system, values in samples.items() if len(values) > 1}
        self.anchor, self.crn = anchor if anchor in self.samples else None, crn

    def differences(self, system: int, n: int = MOST_READ) -> Shape:
        assert self.anchor is not None
        n = min(n, len(self.samples[system]), len(self.samples[self.anchor]))
        own, other = self.samples[system][:n], self.samples[self.anchor][:n]
        return _shape(own - other, float(np.abs(own).max() + np.abs(other).max()))

    @property
    def rivals(self) -> list[int]:
        return [system for system in self.samples if system != self.anchor]

    @cached_property
    def _own(self) -> dict[int, Shape]:
        return {system: _shape(values) for system, values in self.samples.items()}

    @cached_property
    def _paired(self) -> dict[int, Shape]:
        return {
            system: self.differences(system) for system in self.rivals if self.crn and self.anchor is not None
        }

    def _n(self, system: int, paired: bool = False) -> int:
        systems = (system, self.anchor if paired and self.anchor is not None else system)
        return min(MOST_READ, *(len(self.samples[one]) for one in systems))

    @cached_property
    def is_zero_one(self) -> bool:
        values = self.samples.values()  # They are negated where smaller is better.
        return all(np.isin(one, (0, 1)).all() or np.isin(one, (0, -1)).all() for one in values) and any(
            one.min() < one.max() for one in values
        )

    def with_few_events(self, n: int = MOST_READ) -> set[int]:
        """Those whose first n values, or under CRN differences, were mostly one value, where others do occur."""
        shapes = self._paired or self._own
        others_occur = any(whole.tied[0] and whole.range[0] > 0 for whole in shapes.values())
        return {
            system
            for system, whole in shapes.items()
            if (self.differences(system, n) if self._paired else _shape(self.samples[system][:n])).unequal[0]
            < ENOUGH_EVENTS
            and (others_occur or whole.unequal[0])
        }

    def skewness(self, n: int) -> float | None:
        """That of the values, or else of the differences, if it is too strong for a variance from n of them."""
        for shapes, paired in ((self._own, False), (self._paired, True)):
            varied = [
                (self._n(i, paired), shape.skewness[0]) for i, shape in shapes.items() if shape.range[0] > 0
            ]
            if not varied:
                continue
            counts, each = np.transpose(varied)
            # Systems that share random numbers repeat each other's evidence.
            pooled, evidence = counts @ each / counts.sum(), counts.max() if self.crn else counts.sum()
            found = [pooled] * int(abs(pooled) > POOLED * _error(evidence))
            found += each[np.abs(each) > ALONE * _error(counts)].tolist()
            if found and COCHRAN * found[0] ** 2 > n:
                return float(found[0])
        return None

    def not_ruled_out(self, delta: float, standard: int | None = None) -> list[int]:
        """The rivals that wider bounds leave room to be delta ahead of the anchor; the standard, to be ahead at all."""
        if self.anchor is None:
            return self.rivals
        shapes = self._paired or self._own
        # An unlucky sample hides its variance and its events, so each borrows the usual ones.
        least = float(
            np.average([s.variance[0] for s in shapes.values()], weights=list(map(self._n, shapes)))
        )
        step = max((shape.range[0] for shape in shapes.values() if shape.tied[0]), default=0)

        def squared_width(shape: Shape, n: int, step: float) -> float:
            variance = max(shape.variance[0], 0 if self._paired else least) + shape.tied[
                0
            ] * UNSEEN_TERMS * step**2 / (n - 1)
            reach = np.array([t_quantile(n - 1, TIED_LEVEL if shape.tied[0] else LEVEL) / math.sqrt(n)])
            # A difference's bound is stretched only for a tail on its own side.
            skewness = np.maximum(shape.skewness, 0) if self._paired else np.abs(shape.skewness)
            return float(variance * np.square(reach * stretch(reach, skewness * ~shape.tied))[0])

        found, anchor = [], self._own[self.anchor]
        for system in self.rivals:
            if self._paired:
                apart = shapes[system]
                ahead, sd = apart.mean[0], math.sqrt(self._own[system].variance[0])
                # The fewer events have been seen, the less they say of how large the next can be.
                own_step = max(apart.range[0], sd / (1 + apart.unequal[0]))
                width = squared_width(apart, self._n(system, paired=True), own_step)
            else:
                ahead = shapes[system].mean[0] - anchor.mean[0]
                width = sum(squared_width(shapes[one], self._n(one), step) for one in (system, self.anchor))
            if ahead + math.sqrt(width) >= (0 if system == standard else delta):
                found.append(system)
        return found


def _error(n: Floats) -> Floats:
    """Of a normal sample's skewness."""
    return np.where(n < 5, np.inf, np.sqrt(6 * (n - 2) / ((n + 1) * (n + 3))))
