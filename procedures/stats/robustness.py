"""Whether output departs from the normal by enough to matter, and whether that could have affected a choice.

A warning needs both, or it would go on after its own advice was followed, and nobody would read it.
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from procedures.stats.constants import t_quantile
from procedures.stats.departures import LEAST_FOR_SKEWNESS, POOLED_STANDARD_ERRORS, variance_of_skewness
from procedures.stats.shape import COCHRAN, Shape, stretch
from procedures.stats.tally import Floats

MOST_READ = 5000  # of each system's values
ENOUGH_EVENTS = 10  # values that are not the usual one, for a variance to be believed
LONE_STANDARD_ERRORS = 5  # beyond which one system's skewness is not taken for chance
LEVEL = 0.01  # of the bound that rules a rival out
TIED_LEVEL = 0.05  # of that bound for a tied sample, which is widened already


def replications_to_allow_for(skewness: float) -> float:
    """Cochran's rule."""
    return COCHRAN * skewness**2


def _shape(values: Floats, size: float | None = None) -> Shape:
    return Shape.of(values[None, :MOST_READ], None if size is None else np.array([size]))


class Doubts:
    """Larger is better. Under `crn`, the differences from the `anchor` count as well as the values."""

    def __init__(self, samples: Mapping[int, Floats], anchor: int | None, crn: bool) -> None:
        self.samples = {system: values for system, values in samples.items() if len(values) > 1}
        self.anchor = anchor if anchor in self.samples else None
        self.crn = crn

    def differences(self, system: int, n: int = MOST_READ) -> Shape:
        assert self.anchor is not None
        n = min(n, len(self.samples[system]), len(self.samples[self.anchor]))
        own = self.samples[system][:n]
        other = self.samples[self.anchor][:n]
        return _shape(own - other, float(np.abs(own).max() + np.abs(other).max()))

    def times_differed(self, system: int) -> float:
        """How often its difference from the anchor was not the usual one; infinite if none is usual."""
        return self.differences(system).unequal[0]

    @property
    def rivals(self) -> list[int]:
        return [system for system in self.samples if system != self.anchor]

    @cached_property
    def _own(self) -> dict[int, Shape]:
        return {system: _shape(values) for system, values in self.samples.items()}

    @cached_property
    def _paired(self) -> dict[int, Shape]:
        if not self.crn or self.anchor is None:
            return {}
        return {system: self.differences(system) for system in self.rivals}

    def _n(self, system: int, paired: bool = False) -> int:
        n = min(MOST_READ, len(self.samples[system]))
        if paired and self.anchor is not None:
            return min(n, len(self.samples[self.anchor]))
        return n

    @cached_property
    def is_zero_one(self) -> bool:
        samples = self.samples.values()  # They are negated where smaller is better.
        if not all(np.isin(one, (0, 1)).all() or np.isin(one, (0, -1)).all() for one in samples):
            return False
        return any(one.min() < one.max() for one in samples)

    def with_few_events(self, n: int = MOST_READ) -> set[int]:
        """Those whose first n values, or under CRN differences, were mostly one value, where others do occur."""
        shapes = self._paired or self._own
        others_occur = any(whole.tied[0] and whole.range[0] > 0 for whole in shapes.values())
        found = set()
        for system, whole in shapes.items():
            first = self.differences(system, n) if self._paired else _shape(self.samples[system][:n])
            if first.unequal[0] < ENOUGH_EVENTS and (others_occur or whole.unequal[0]):
                found.add(system)
        return found

    def skewness(self, n: int) -> float | None:
        """That of the values, or else of the differences, if it is too strong for a variance from n of them."""
        for shapes, paired in ((self._own, False), (self._paired, True)):
            found = self._skewness_beyond_chance(shapes, paired)
            if found is not None and replications_to_allow_for(found) > n:
                return found
        return None

    def _skewness_beyond_chance(self, shapes: dict[int, Shape], paired: bool) -> float | None:
        """The systems' mean skewness, or else the first system's that stands out alone."""
        varied = [
            (self._n(i, paired), shape.skewness[0]) for i, shape in shapes.items() if shape.range[0] > 0
        ]
        if not varied:
            return None
        counts, each = np.transpose(varied)
        pooled = counts @ each / counts.sum()
        # Systems that share random numbers repeat each other's evidence.
        evidence = counts.max() if self.crn else counts.sum()
        if abs(pooled) > POOLED_STANDARD_ERRORS * _standard_error_of_skewness(evidence):
            return float(pooled)
        alone = each[np.abs(each) > LONE_STANDARD_ERRORS * _standard_error_of_skewness(counts)]
        return float(alone[0]) if len(alone) else None

    def not_ruled_out(self, delta: float, standard: int | None = None) -> list[int]:
        """The rivals that wider bounds leave room to be delta ahead of the anchor; the standard, to be ahead at all."""
        if self.anchor is None:
            return self.rivals
        leads = self._greatest_paired_leads() if self._paired else self._greatest_leads(self.anchor)
        return [system for system, lead in leads.items() if lead >= (0 if system == standard else delta)]

    def _greatest_paired_leads(self) -> dict[int, float]:
        leads = {}
        for system, apart in self._paired.items():
            sd = math.sqrt(self._own[system].variance[0])
            # The fewer events have been seen, the less they say of how large the next can be.
            step = max(apart.range[0], sd / (1 + apart.unequal[0]))
            # A difference's bound is stretched only for a tail on its own side.
            widened = apart._replace(skewness=np.maximum(apart.skewness, 0))
            width = math.sqrt(_squared_width(widened, self._n(system, paired=True), step))
            leads[system] = apart.mean[0] + width
        return leads

    def _greatest_leads(self, anchor: int) -> dict[int, float]:
        shapes = self._own
        # An unlucky sample hides its variance and its events, so each borrows the usual ones.
        variances = [shape.variance[0] for shape in shapes.values()]
        usual = float(np.average(variances, weights=list(map(self._n, shapes))))
        step = max((shape.range[0] for shape in shapes.values() if shape.tied[0]), default=0)
        squared_widths = {}
        for system, shape in shapes.items():
            widened = shape._replace(
                variance=np.maximum(shape.variance, usual), skewness=np.abs(shape.skewness)
            )
            squared_widths[system] = _squared_width(widened, self._n(system), step)
        leads = {}
        for system in self.rivals:
            ahead = shapes[system].mean[0] - shapes[anchor].mean[0]
            leads[system] = ahead + math.sqrt(squared_widths[system] + squared_widths[anchor])
        return leads


def _squared_width(shape: Shape, n: int, step: float) -> float:
    """Of a t bound that is widened for skewness, or in a tied sample for unseen values that are `step` away."""
    variance = shape.variance[0] + shape.unseen(step)[0] / (n - 1)
    level = TIED_LEVEL if shape.tied[0] else LEVEL
    reach = np.array([t_quantile(n - 1, level) / math.sqrt(n)])
    skewness = np.where(shape.tied, 0, shape.skewness)
    return float(variance * np.square(reach * stretch(reach, skewness))[0])


def _standard_error_of_skewness(n: Floats) -> Floats:
    return np.where(n < LEAST_FOR_SKEWNESS, np.inf, np.sqrt(variance_of_skewness(n)))
