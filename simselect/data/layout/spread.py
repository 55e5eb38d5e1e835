"""The patterns that a column's values can make among the rows of each system."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from procedures.stats.tally import Ints
from simselect.data.cells.numerals import is_number, number_in, without_unit
from simselect.data.tables.codes import in_groups
from simselect.data.tables.column import Column

LONG_BLOCKS = 12  # rows in all, over which output would not fall into blocks by chance


@dataclass(frozen=True)
class Spread:
    column: Column
    systems: Ints
    order: Ints  # the rows' places, system by system, in the order of their runs

    @staticmethod
    def of_all(column: Column) -> "Spread":
        """Over the whole table, as if it were one system's."""
        return Spread(column, np.zeros_like(column.codes), np.arange(len(column.codes)))

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.systems)

    @cached_property
    def sequence(self) -> Ints:
        return self.column.codes[self.order]

    @cached_property
    def _varied(self) -> list[Ints]:
        """The sequence of each system in which it varies."""
        ends = self.sizes.cumsum()
        starts = ends - self.sizes
        varies = np.minimum.reduceat(self.sequence, starts) < np.maximum.reduceat(self.sequence, starts)
        return [self.sequence[start:end] for start, end in zip(starts[varies], ends[varies])]

    @property
    def varies(self) -> bool:
        return bool(self._varied)

    @cached_property
    def tally(self) -> Ints:
        """How often each system has each value; one row of zeros if there are too few rows for all to occur."""
        kinds = self.column.kinds
        cells = len(self.sizes) * kinds
        if cells > len(self.order):
            return np.zeros((1, kinds), np.int64)
        return np.bincount(self.systems * kinds + self.column.codes, minlength=cells).reshape(-1, kinds)

    @property
    def least(self) -> int:
        """How often the rarest value comes in the system that has it least."""
        return int(self.tally.min())

    @property
    def is_even(self) -> bool:
        """Whether each system has all the values equally often."""
        return self.least > 0 and not np.ptp(self.tally, axis=1).any()

    @property
    def is_nearly_even(self) -> bool:
        return self.least >= max(2, self.tally.max() / 2)

    @cached_property
    def is_alike(self) -> bool:
        """Whether all the systems have the same sequence."""
        if np.ptp(self.sizes):
            return False
        by_system = self.sequence.reshape(len(self.sizes), -1)
        return bool((by_system == by_system[0]).all())

    @property
    def is_cycle(self) -> bool:
        """Whether all the systems go through the values as one of several nested loops does."""
        if not self.is_alike or not self.is_even:
            return False
        own = self.sequence[: self.sizes[0]]
        stay = int((own != own[0]).argmax())
        turn = own[::stay][: self.column.kinds].repeat(stay)
        return np.array_equal(own, np.resize(turn, len(own)))

    @property
    def is_in_blocks(self) -> bool:
        is_long = sum(map(len, self._varied)) >= LONG_BLOCKS
        return (is_long or self.is_alike) and all(map(in_groups, self._varied))

    @property
    def is_merged(self) -> bool:
        """Whether its cells are empty below each value, as cells that were merged in a spreadsheet are."""
        is_filled = np.array([bool(level) for level in self.column.levels])[self.column.codes]
        starts = np.flatnonzero(is_filled)
        if len(starts) < 2 or starts[0] != 0:
            return False
        lengths = np.diff(starts, append=len(is_filled))
        return bool(lengths.min() == lengths.max() > 1)

    @cached_property
    def numbers(self) -> list[float]:
        """The number that each code stands for; none unless all are numbers."""
        levels = [without_unit(level)[0] for level in self.column.levels]
        return list(map(number_in, levels)) if all(map(is_number, levels)) else []

    @property
    def is_sorted(self) -> bool:
        """Whether its numbers only rise in every system, or only fall."""
        if not self.numbers:
            return False
        steps = np.diff(np.array(self.numbers)[self.sequence])
        within = steps[np.diff(self.systems[self.order]) == 0]
        return bool((within >= 0).all() or (within <= 0).all())

    @property
    def lacks_zero(self) -> bool:
        """Output that takes few values mostly counts something, and is sometimes 0."""
        return bool(self.numbers) and 0 not in self.numbers and all(map(math.isfinite, self.numbers))

    @property
    def looks_chosen(self) -> bool:
        """Whether its numbers go in equal steps or ratios, or are round, as those that a person picks do."""
        if not self.numbers or not all(map(math.isfinite, self.numbers)):
            return False
        numbers = np.sort(self.numbers)
        steps = np.diff(numbers)
        if np.allclose(steps, steps[0]):
            return True
        if numbers[0] > 0 and np.allclose(steps / numbers[:-1], steps[0] / numbers[0]):
            return True
        digits = [Decimal(repr(number)).normalize().as_tuple().digits for number in self.numbers]
        return all(len(own) == 1 or (len(own) == 2 and own[-1] == 5) for own in digits)

    @cached_property
    def is_spaced(self) -> bool:
        """Whether its numbers are such as 4, 8, 12. Output with few values has neighbours, such as 4 and 5."""
        if not self.lacks_zero:
            return False
        exact = sorted(Decimal(repr(number)).normalize() for number in self.numbers)
        last_digit = min(0, *(int(number.as_tuple().exponent) for number in exact))
        return all(higher - lower > Decimal(10) ** last_digit for lower, higher in zip(exact, exact[1:]))

    @property
    def chance_of_even(self) -> float:
        """At most, for independent draws. Systems that are alike may share their draws, and so count once."""
        kinds = self.column.kinds
        sizes = self.sizes[:1] if self.is_alike else self.sizes
        logs = (
            math.lgamma(size + 1) - kinds * math.lgamma(size / kinds + 1) - size * math.log(kinds)
            for size in sizes.tolist()
        )
        return math.exp(sum(logs))
