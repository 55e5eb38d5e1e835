"""The curves that an input's effect is built from. They depend on the draws alone, and never on the output."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from procedures.stats.intervals import present
from procedures.stats.tally import Floats, Ints

# Each block of polynomials ends at one of these degrees, and is shrunk as one. So a smooth effect pays little for the
# high degrees that a rough one needs.
DEGREES = (2, 4, 8, 16, 32)
FEW_LEVELS = 12  # An input with no more values than this gets a term for each.
REPLICATIONS_PER_TERM = 8
MOST_TERMS = 500  # of all inputs together. The time grows with its square.
MOST_VALUES = 20_000_000  # in the matrix
LEAST_LENGTH = 1e-6  # of a new direction, relative to its column. Any shorter is rounding.


@dataclass(frozen=True)
class Terms:
    """`matrix` has a row for each replication. One input's columns are orthogonal, with mean 0 and mean square 1."""

    draws: Sequence[np.ndarray]
    matrix: Floats
    blocks: list[list[slice]]  # for each input, its columns, from the smoothest on

    @staticmethod
    def of(draws: Sequence[np.ndarray]) -> "Terms":
        n = len(draws[0])
        room = max(min(MOST_TERMS, MOST_VALUES // n) // len(draws), DEGREES[0])  # for each input
        columns = [np.empty((n, 0))]
        blocks: list[list[slice]] = []
        end = 0
        for values in draws:
            blocks.append([])
            for block in _orthonormal(_candidates(values, room), n):
                columns.append(block)
                blocks[-1].append(slice(end, end + block.shape[1]))
                end += block.shape[1]
        return Terms(draws, np.hstack(columns), blocks)

    def columns(self, which: int) -> slice:
        """All those of one input. There are none if its draws are all the same."""
        own = self.blocks[which]
        return slice(own[0].start, own[-1].stop) if own else slice(0, 0)


def is_ordered(values: np.ndarray) -> bool:
    return values.dtype.kind in "biuf"


def is_measured(values: np.ndarray) -> bool:
    """Whether they are all finite numbers."""
    return is_ordered(values) and bool(present(values.astype(float)).all())


def unusual_count(values: np.ndarray) -> int:
    """How many are not the commonest value."""
    return len(values) - int(levels_of(values)[2].max(initial=0))


def levels_of(values: np.ndarray) -> tuple[np.ndarray, Ints, Ints]:
    """The distinct values in order, each replication's place among them, and their counts.

    Anything but numbers is told apart by its text.
    """
    comparable = values if is_ordered(values) else np.array([str(value) for value in values.tolist()])
    return np.unique(comparable, return_inverse=True, return_counts=True)


def _candidates(values: np.ndarray, room: int) -> Iterator[Floats]:
    """A number's own value comes first, as most effects are nearly straight, and no polynomial follows a long tail."""
    _, places, counts = levels_of(values)
    affordable = len(values) // REPLICATIONS_PER_TERM
    if is_measured(values):
        yield values.astype(float)[:, None] - float(values[0])
    if len(counts) <= min(FEW_LEVELS, room) or not is_ordered(values):
        commonest = np.argsort(-counts, kind="stable")[: min(max(affordable, FEW_LEVELS), room)]
        yield (places[:, None] == commonest).astype(float)
        return
    middle_ranks = (counts.cumsum() - counts / 2)[places]
    degrees = [degree for degree in DEGREES if degree <= min(max(affordable, DEGREES[0]), room)]
    polynomials = np.polynomial.legendre.legvander(2 * middle_ranks / len(values) - 1, degrees[-1])
    for lowest, highest in zip([0, *degrees], degrees):
        yield polynomials[:, lowest + 1 : highest + 1]


def _orthonormal(candidates: Iterator[Floats], n: int) -> Iterator[Floats]:
    """What each block adds to a constant and to the blocks before it."""
    earlier = np.ones((n, 1))
    for block in candidates:
        added = new_directions(block, earlier)
        if added.size:
            earlier = np.hstack([earlier, added])
            yield added


def new_directions(columns: Floats, earlier: Floats) -> Floats:
    """Orthogonal columns of mean square 1, which with the `earlier` such columns span the given ones."""
    n = len(columns)
    lengths = np.linalg.norm(columns, axis=0)
    scaled = columns[:, lengths > 0] / lengths[lengths > 0]
    if not scaled.size:
        return scaled
    remainder = scaled - earlier @ (earlier.T @ scaled) / n
    directions, sizes, _ = scipy.linalg.svd(remainder, full_matrices=False, lapack_driver="gesvd")
    return np.asarray(directions[:, sizes > LEAST_LENGTH] * math.sqrt(n))
