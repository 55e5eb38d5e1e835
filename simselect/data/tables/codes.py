"""Rows in groups, as an array with a number from 0 for each row's group."""

import numpy as np

from procedures.stats.tally import Ints

DENSE = 4  # Numbers below this many times the count of rows are tallied, which is quicker than sorting them.


def renumbered(numbers: Ints) -> Ints:
    """From 0 and without gaps, in the same order. None may be negative."""
    if numbers.max() >= DENSE * len(numbers):
        return np.unique(numbers, return_inverse=True)[1]
    occurs = np.bincount(numbers) > 0
    if occurs.all():
        return numbers
    return (np.cumsum(occurs) - 1)[numbers]


def combined(*codes: Ints) -> Ints:
    """A number for each combination that occurs."""
    key = renumbered(codes[0])
    for part in codes[1:]:
        key = renumbered(key * (part.max() + 1) + part)
    return key


def count_of(*codes: Ints) -> int:
    """How many combinations occur."""
    return int(combined(*codes).max()) + 1


def are_distinct(*codes: Ints) -> bool:
    return count_of(*codes) == len(codes[0])


def first_places(codes: Ints) -> Ints:
    """The first row of each group."""
    firsts = np.full(codes.max() + 1, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return firsts


def occurrences(codes: Ints) -> Ints:
    """How many earlier rows are of the same group."""
    sizes = np.bincount(codes)
    starts = sizes.cumsum() - sizes
    found = np.empty_like(codes)
    found[np.argsort(codes, kind="stable")] = np.arange(len(codes)) - starts.repeat(sizes)
    return found


def regrouped(order: Ints, codes: Ints) -> Ints:
    """The rows' places group by group, and otherwise in the given order."""
    return order[np.argsort(codes[order], kind="stable")]


def is_even(codes: Ints, least: int) -> bool:
    """Whether the groups are of one size, and that is `least` or more."""
    sizes = np.bincount(renumbered(codes))
    return bool(sizes.min() == sizes.max() >= least)


def in_blocks(codes: Ints) -> bool:
    """Whether the rows of each group are next to each other."""
    return 1 + np.count_nonzero(np.diff(codes)) == count_of(codes)


def in_groups(codes: Ints, stages: int = 1) -> bool:
    """Whether a few values each come three times or more, in a block for each stage or in a cycle."""
    sizes = np.bincount(renumbered(codes))
    if len(sizes) < 2 or sizes.min() < 3:
        return False
    blocks = 1 + np.count_nonzero(np.diff(codes))
    is_cycle = (codes[len(sizes) :] == codes[: -len(sizes)]).all()
    return bool(blocks <= stages * len(sizes) or is_cycle)
