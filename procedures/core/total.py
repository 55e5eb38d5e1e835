"""Parameters that must add up to a total, or stay within one.

The axes are taken one at a time, the coarsest first. After each, `Remainders` says whether the later axes can make up
what is left. So designs can be listed, and rows moved to the total, without a walk through the axes' product.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from procedures.core.machine import Refusal
from procedures.core.nudges import Nudges
from procedures.core.terms import Terms, common_step, off_multiples
from procedures.stats.tally import Bools, Floats, Ints

ROUNDING = 5e-12  # of a number: the most that rounding it to 12 digits can change it
WHOLE_TOLERANCE = 0.25  # Sums of whole numbers are exact, so two that differ never agree.
LARGEST_EXACT = 2.0**53
MOST_SUMS = 200_000  # that are formed to list what some axes can add up to
ROWS_AT_ONCE = 4096  # while listing. Times the longest axis, it must fit in 63 bits.
MOST_TRIED = 2_000_000  # partial designs, to find a few whole ones: about a fifth of a second
MOST_SAMPLES = 200


class TooIrregular(Exception):
    """So few of the partial designs lead to the total that listing was given up."""


@dataclass(frozen=True)
class TotalRule:
    """A `where` that can be reasoned about. It is called with a design, as any other is."""

    prices: Mapping[str, float]
    amount: float
    is_exact: bool
    tolerance: float = 0.0

    def __call__(self, design: Mapping[str, Any]) -> bool:
        return bool(self.is_met_by(sum(price * float(design[name]) for name, price in self.prices.items())))

    def is_met_by(self, sums: Any) -> Any:
        excess = sums - self.amount
        return (abs(excess) if self.is_exact else excess) <= self.tolerance


def tolerance_for(terms: Sequence[Terms], amount: float) -> float:
    """What rounding to 12 digits can do to a sum near the amount. Terms that cancel each other add to that."""
    gains = sum(max(one.most, 0) for one in terms)
    losses = sum(max(-one.least, 0) for one in terms)
    size = abs(amount) + 2 * min(gains, losses)
    are_exact = size < LARGEST_EXACT and all(one.are_whole for one in terms)
    return min(ROUNDING * size, WHOLE_TOLERANCE) if are_exact else ROUNDING * size


@dataclass(frozen=True)
class Remainders:
    """What some axes can make up. It never rules out a sum that they have, and is exact if it has `sums`."""

    least: float
    most: float
    slack: float
    step: float = 0.0  # if not 0, every sum is a multiple of this above the least
    sums: Floats | None = None  # ascending, and ending in infinity

    def include(self, amounts: Floats) -> Bools:
        if self.sums is not None:
            above = np.searchsorted(self.sums, amounts - self.slack)
            return np.asarray(self.sums[above] <= amounts + self.slack)
        are_within = (amounts >= self.least - self.slack) & (amounts <= self.most + self.slack)
        if not self.step:
            return are_within
        return are_within & (off_multiples(amounts - self.least, self.step) <= self.slack)


class Summed:
    """The axes that a `TotalRule` adds up, the coarsest first, each narrowed to the terms that can take part.

    A row of `ranks` has an entry for each of those axes. A row of places has one for every axis of the space.
    """

    def __init__(
        self,
        rule: TotalRule,
        axes: Mapping[str, Sequence[Any]],
        within: Mapping[str, list[int]] | None = None,
    ) -> None:
        """`within` limits some axes to lie between two places. It refuses a total that no design meets."""
        self.rule = rule
        self._lengths = [len(values) for values in axes.values()]
        terms = {name: Terms(axes[name], price) for name, price in rule.prices.items()}
        for name, places in (within or {}).items():
            ends = terms[name].ranks_of(np.array(places))
            terms[name] = terms[name].between(ends.min(), ends.max())
        terms = self._narrowed(terms)
        names = sorted((name for name in axes if name in terms), key=lambda name: -terms[name].mean_gap)
        self.columns: Ints = np.array([list(axes).index(name) for name in names])
        self.terms = [terms[name] for name in names]
        self.firsts: Ints = np.array([one.first for one in self.terms])
        self.lasts: Ints = np.array([one.last for one in self.terms])
        self.samples = self._first_few()

    def _narrowed(self, terms: dict[str, Terms]) -> dict[str, Terms]:
        rule = self.rule
        least = sum(one.least for one in terms.values())
        most = sum(one.most for one in terms.values())
        if not rule.is_met_by(min(max(rule.amount, least), most)):
            raise Refusal(f"its parameters can only add up to between {least:.12g} and {most:.12g}")
        narrowed = {}
        for name, one in terms.items():
            others = [other for other in terms.values() if other is not one]
            largest = rule.amount - sum(other.least for other in others) + rule.tolerance
            smallest = rule.amount - sum(other.most for other in others) - rule.tolerance
            first = one.first_from(smallest).item() if rule.is_exact else one.first
            narrowed[name] = one.between(first, one.last_up_to(largest).item())
            if narrowed[name].count < 1:
                raise Refusal(f"the axes' steps miss {rule.amount:.12g}")
        return narrowed

    @cached_property
    def remainders(self) -> list[Remainders]:
        """For each axis, what the axes after it can make up."""
        tolerance = self.rule.tolerance
        if not self.rule.is_exact:
            leasts = [one.least for one in self.terms]
            return [Remainders(sum(leasts[after + 1 :]), math.inf, tolerance) for after in range(len(leasts))]
        steps = [one.step() for one in self.terms]
        found = [Remainders(0, 0, tolerance, sums=np.array([0, np.inf]))]
        for start in range(len(self.terms) - 1, 0, -1):
            later = self.terms[start:]
            step = float(common_step(steps[start:]))
            sums = self._sums_from(start, found[-1].sums)
            error = sum(one.error_from(step) for one in later) if step and sums is None else 0.0
            least = sum(one.least for one in later)
            most = sum(one.most for one in later)
            if error > len(later) * tolerance:
                step = error = 0.0
            found.append(Remainders(least, most, tolerance + error, step, sums))
        return found[::-1]

    def _sums_from(self, start: int, later: Floats | None) -> Floats | None:
        """Of the axes from `start` on, leaving out those that the earlier axes cannot complete. None if too many."""
        if later is None or len(later) * self.terms[start].count > MOST_SUMS:
            return None
        rule = self.rule
        sums = np.unique(later[:-1, None] + self.terms[start].in_use())
        least = rule.amount - sum(one.most for one in self.terms[:start]) - rule.tolerance
        most = rule.amount - sum(one.least for one in self.terms[:start]) + rule.tolerance
        sums = sums[(sums >= least) & (sums <= most)]
        noise = rule.tolerance / (10 * len(self.terms))
        return np.append(sums[np.diff(sums, prepend=-np.inf) > noise], np.inf)

    def ranks_of(self, designs: Ints) -> Ints:
        return np.stack([one.ranks_of(designs[:, at]) for one, at in zip(self.terms, self.columns)], axis=1)

    def placed(self, ranks: Ints, designs: Ints) -> Ints:
        """The designs, with these ranks on the axes that are added up."""
        designs = designs.copy()
        for one, at, column in zip(self.terms, self.columns, ranks.T):
            designs[:, at] = one.places_of(column)
        return designs

    def terms_at(self, ranks: Ints) -> Floats:
        return np.stack([one.at(column) for one, column in zip(self.terms, ranks.T)], axis=1)

    def terms_between(self, low: Ints, high: Ints) -> tuple[Floats, Floats]:
        """The least and the most that each axis adds, between two rows of places."""
        ranks = np.sort(self.ranks_of(np.stack([low, high])), axis=0)
        least, most = self.terms_at(ranks.clip(self.firsts, self.lasts))
        return least, most

    def are_met(self, ranks: Ints) -> Bools:
        are_in_use = ((ranks >= self.firsts) & (ranks <= self.lasts)).all(axis=1)
        return np.asarray(are_in_use & self.rule.is_met_by(self.terms_at(ranks).sum(axis=1)))

    @cached_property
    def alike(self) -> list[Ints]:
        """The groups of axes that have the same terms."""
        firsts = np.array([[one.is_like(other) for other in self.terms].index(True) for one in self.terms])
        return [np.flatnonzero(firsts == first) for first in np.flatnonzero(np.bincount(firsts) > 1)]

    @cached_property
    def nudges(self) -> Nudges | None:
        return Nudges.of(self.terms) if self.rule.is_exact else None

    def _first_few(self) -> Ints:
        """The first few rows of ranks that meet the total. It refuses a total for which it finds none."""
        found = [np.zeros((0, len(self.terms)), np.int64)]
        reason = f"the axes' steps miss {self.rule.amount:.12g}"
        try:
            for ranks in self._all_ranks(MOST_TRIED):
                found.append(ranks)
                if sum(map(len, found)) >= MOST_SAMPLES:
                    break
        except TooIrregular:
            reason = f"the axes' steps are so irregular that none was found in {MOST_TRIED:,} tries"
        if not any(map(len, found)):
            raise Refusal(reason)
        return np.concatenate(found)[:MOST_SAMPLES]

    def listed(self, most: int, most_tried: float = MOST_TRIED) -> Ints | None:
        """Every design that meets the total, in the order of the axes' product. None if there are over `most`."""
        lengths = [1 if at in self.columns else length for at, length in enumerate(self._lengths)]
        others = math.prod(lengths)
        found = [np.zeros((0, len(self.terms)), np.int64)]
        count = 0
        for ranks in self._all_ranks(most_tried):
            found.append(ranks)
            count += len(ranks) * others
            if count > most:
                return None
        ranks = np.concatenate(found)
        numbers = np.arange(count) % others
        strides = [math.prod(lengths[at + 1 :]) for at in range(len(lengths))]
        designs = self.placed(ranks.repeat(others, axis=0), numbers[:, None] // strides % lengths)
        return designs[np.lexsort(designs.T[::-1])]

    def _all_ranks(self, most_tried: float) -> Iterator[Ints]:
        """In batches. It raises TooIrregular once it has tried so many rows that led nowhere."""
        wasted = 0

        def completed(ranks: Ints, left: Floats) -> Iterator[Ints]:
            nonlocal wasted
            depth = ranks.shape[1]
            if depth == len(self.terms):
                yield ranks[self.are_met(ranks)]
                return
            one = self.terms[depth]
            after = self.remainders[depth]
            firsts = one.first_from(left - after.most - after.slack)
            counts = (one.last_up_to(left - after.least + after.slack) - firsts + 1).clip(min=0)
            wasted += int((counts == 0).sum())
            for rows, offsets in _pairs(counts):
                own = firsts[rows] + offsets
                rest = left[rows] - one.at(own)
                is_possible = after.include(rest)
                wasted += int((~is_possible).sum())
                if wasted > most_tried:
                    raise TooIrregular
                if is_possible.any():
                    longer = np.column_stack([ranks[rows[is_possible]], own[is_possible]])
                    yield from completed(longer, rest[is_possible])

        if self._is_on_a_step():
            yield from completed(np.zeros((1, 0), np.int64), np.array([float(self.rule.amount)]))

    def _is_on_a_step(self) -> bool:
        """False for an odd total of even terms, and the like, however long the axes are."""
        step = float(common_step(one.step() for one in self.terms))
        if not self.rule.is_exact or not step:
            return True
        slack = self.rule.tolerance + sum(one.error_from(step) for one in self.terms)
        return abs(math.remainder(self.rule.amount - sum(one.least for one in self.terms), step)) <= slack


def _pairs(counts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Each row's number, with each offset below its count, in batches."""
    ends = np.cumsum(counts)
    for start in range(0, int(ends[-1]), ROWS_AT_ONCE):
        numbers = np.arange(start, min(start + ROWS_AT_ONCE, ends[-1]))
        rows = np.searchsorted(ends, numbers, "right")
        yield rows, numbers - (ends - counts)[rows]
