"""The curves that an input's effect is built from. They depend on the draws alone, and never on the output."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from procedures.inputs.folds import Folds
from procedures.inputs.levels import FEW_LEVELS, is_measured, is_ordered, levels_of
from procedures.stats.tally import Floats

# Each block of polynomials ends at one of these degrees, and is shrunk as one. So a smooth effect pays little for the
# high degrees that a rough one needs.
DEGREES = (2, 4, 8, 16, 32)
REPLICATIONS_PER_TERM = 8
MOST_TERMS = 500  # of all inputs together. The time grows with its square.
MOST_VALUES = 20_000_000  # in the matrix
LEAST_LENGTH = 1e-6  # of a new direction, relative to its column. Any shorter is rounding.


@dataclass(frozen=True)
class Terms:
    """`matrix` has a row for each replication. One input's columns are orthogonal, with mean 0 and mean square 1."""

    draws: Sequence[np.ndarray]
    folds: Folds
    matrix: Floats
    blocks: list[list[slice]]  # for each input, its columns, from the smoothest on

    @staticmethod
    def of(draws: Sequence[np.ndarray], tables: Sequence[Sequence[int]]) -> "Terms":
        n = len(draws[0])
        room = max(min(MOST_TERMS, MOST_VALUES // n) // len(draws), DEGREES[0])  # for each input
        folds = Folds.of(draws, tables)
        columns = [np.empty((n, 0))]
        blocks: list[list[slice]] = []
        end = 0
        for values, repeats in zip(draws, folds.repeats):
            blocks.append([])
            affordable = int(n / repeats) // REPLICATIONS_PER_TERM
            for block in _orthonormal(_candidates(values, affordable, room), n):
                columns.append(block)
                blocks[-1].append(slice(end, end + block.shape[1]))
                end += block.shape[1]
        return Terms(draws, folds, np.hstack(columns), blocks)

    def columns(self, which: int) -> slice:
        """All those of one input. There are none if its draws are all the same."""
        own = self.blocks[which]
        return slice(own[0].start, own[-1].stop) if own else slice(0, 0)


def _candidates(values: np.ndarray, affordable: int, room: int) -> Iterator[Floats]:
    """A number's own value comes first, as most effects are nearly straight, and no polynomial follows a long tail."""
    _, places, counts = levels_of(values)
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
