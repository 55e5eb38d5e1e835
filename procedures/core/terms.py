"""What one axis can add to a total."""

import copy
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from procedures.stats.tally import Floats, Ints

MOST_DENOMINATOR = 10**6  # of a step that several axes have in common
MOST_GAPS = 50  # between an axis's terms, from which that step is worked out


class Terms:
    """An axis's values times its price, in ascending order. A term's rank is its number in that order.

    Only the ranks from `first` to `last` are in use. A range is never listed, as it may be very long.
    """

    def __init__(self, values: Sequence[Any], price: float) -> None:
        self.first = 0
        self.last = len(values) - 1
        self._end = self.last
        self._listed: Floats | None = None
        if isinstance(values, range):
            self._is_reversed = price * values.step < 0
            self._values = values[::-1] if self._is_reversed else values
            self._price = float(price)
            self.are_whole = self._price.is_integer()
        else:
            terms = price * np.array(values, float)
            self._places = np.argsort(terms, kind="stable")
            self._ranks = np.argsort(self._places)
            self._listed = terms[self._places]
            self.are_whole = bool((terms == np.rint(terms)).all())

    def at(self, ranks: Any) -> Floats:
        if self._listed is not None:
            return np.asarray(self._listed[ranks])
        return self._price * (self._values.start + self._values.step * np.asarray(ranks, float))

    def ranks_of(self, places: Ints) -> Ints:
        if self._listed is not None:
            return self._ranks[places]
        return self._end - places if self._is_reversed else places

    def places_of(self, ranks: Ints) -> Ints:
        return self.ranks_of(ranks) if self._listed is None else self._places[ranks]

    @property
    def count(self) -> int:
        return self.last - self.first + 1

    @property
    def least(self) -> float:
        return float(self.at(self.first))

    @property
    def most(self) -> float:
        return float(self.at(self.last))

    @property
    def mean_gap(self) -> float:
        return (self.most - self.least) / max(self.count - 1, 1)

    def in_use(self) -> Floats:
        return self.at(np.arange(self.first, self.last + 1))

    def is_like(self, other: "Terms") -> bool:
        if (self.first, self.last, self.least, self.most) != (
            other.first,
            other.last,
            other.least,
            other.most,
        ):
            return False
        are_ranges = self._listed is None and other._listed is None
        return are_ranges or np.array_equal(self.in_use(), other.in_use())

    def between(self, first: int, last: int) -> "Terms":
        """With no ranks in use but these. There may be none left."""
        narrowed = copy.copy(self)
        narrowed.first = max(self.first, int(first))
        narrowed.last = min(self.last, int(last))
        return narrowed

    def last_up_to(self, amounts: Any) -> Ints:
        """The last rank whose term is at most each amount. It is `first - 1` if there is none."""
        if self._listed is None:
            ranks = np.floor(self._position(amounts))
        else:
            ranks = np.searchsorted(self._listed, amounts, "right") - 1
        return np.asarray(np.minimum(np.maximum(ranks, self.first - 1), self.last), np.int64)

    def first_from(self, amounts: Any) -> Ints:
        """The first rank whose term is at least each amount. It is `last + 1` if there is none."""
        listed = self._listed
        ranks = np.ceil(self._position(amounts)) if listed is None else np.searchsorted(listed, amounts)
        return np.asarray(np.minimum(np.maximum(ranks, self.first), self.last + 1), np.int64)

    def rounded(self, amounts: Floats, dithers: Floats) -> Ints:
        """The rank below or above each amount. With dithers that are uniform from 0 to 1, it is right on average."""
        ranks = np.floor(self._position(amounts) + dithers)
        return np.asarray(np.minimum(np.maximum(ranks, self.first), self.last), np.int64)

    def _position(self, amounts: Any) -> Floats:
        """As a rank with a fraction."""
        if self._listed is None:
            return np.asarray((amounts / self._price - self._values.start) / self._values.step)
        above = np.searchsorted(self._listed, amounts).clip(min(1, self._end), self._end)
        gaps = self._listed[above] - self._listed[above - 1]
        return np.asarray(above - (self._listed[above] - amounts) / np.where(gaps > 0, gaps, np.inf))

    def step(self) -> Fraction:
        """The gaps between the terms seem to be multiples of this. `error_from` says how nearly they are."""
        some = self.at(np.arange(self.first, min(self.first + MOST_GAPS, self.last) + 1))
        gaps = np.unique(np.diff(some)).tolist()
        return common_step(Fraction(gap).limit_denominator(MOST_DENOMINATOR) for gap in gaps)

    def error_from(self, step: float) -> float:
        """The most that a term lies off the multiples of a step, counted from the least term."""
        if self._listed is None:
            gap = abs(self._price * self._values.step)
            return abs(math.remainder(gap, step)) * (self.count - 1)
        return float(off_multiples(self.in_use() - self.least, step).max())


def common_step(steps: Iterable[Fraction]) -> Fraction:
    """Their greatest common divisor."""
    steps = list(steps)
    denominator = math.lcm(*(step.denominator for step in steps))
    return Fraction(math.gcd(*(int(step * denominator) for step in steps)), denominator)


def off_multiples(amounts: Floats, step: float) -> Floats:
    return np.asarray(np.abs(amounts - step * np.rint(amounts / step)))
