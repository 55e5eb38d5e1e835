"""How many replications `Compare` takes to reach a precision. Each widening only raises a variance, or a size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from procedures.questions.guarantees.compare import Bets, SteinStages, betting_reaches
from procedures.stats.betting import best_stake, log_capital
from procedures.stats.shape import COCHRAN, FEW, PATIENCE_REPLICATIONS, ROUNDING, Shape, stretch
from procedures.stats.tally import Floats, Ints

PILOT_SHARE = 0.15  # of the projected total, that the first stage reaches
SECOND_SHARE = 0.6  # and the second
LEAST_SECOND = 20  # replications in the second stage, whose spread gives the variance
LEAST_PILOT_GROWTH = 1.5  # A pilot that would grow by a smaller factor ends.
MOST_GROWTH = 3  # the factor from one look to the next
UNSEEN_TERMS = 2  # that a tied sample's sum of squares gets
DIFFERENCE_TERMS = 1  # more, of the two systems' larger variance, for tied differences
WELL_INSIDE = 8  # times the size that the precision needs, beyond which Cochran's rule asks for no more
BETTING_SIZES = 1.03 ** np.arange(700)  # times the present size, that are tried with fixed stakes
LEAST_BETTING_GROWTH = 1.03  # the factor from one look to the next, so that there are few
LARGEST_TOTAL = 1e15


@dataclass(frozen=True)
class Projection:
    """For the metrics that have no range."""

    total: float  # the replications that would give every precision
    half_widths: Floats  # at the present size


@dataclass(frozen=True)
class Others:
    """What a sample borrows from all the samples, for each metric."""

    skewness: Floats
    step: Floats  # for a sample that has never varied


def project(
    own: Floats,
    base: Floats | None,
    shape: Shape,
    others: Others,
    stages: SteinStages,
    wanted: Floats,
    level: float,
) -> Projection:
    """`shape` is that of the values, or of their differences from the `base`'s. Each has a row for each metric."""
    n = own.shape[1]
    t = stages.t(level)
    variance = shape.variance if stages.variance is None else larger_variance(stages.variance, shape.variance)
    reach = np.minimum(wanted / np.sqrt(np.maximum(variance, 1e-300)), t / math.sqrt(n))
    skewness = np.maximum(np.abs(shape.skewness), others.skewness)
    variance = variance * np.square(stretch(reach, np.where(shape.tied, 0, skewness)))
    extra = _unseen(shape, own, base, others.step)
    error = np.maximum(wanted / t, 1e-150)
    with np.errstate(
        over="ignore"
    ):  # The least n at which (variance + extra / n) / n is within the squared error.
        half = variance / error / error / 2
        for_precision = half + np.sqrt(half * half + extra / error / error)
        for_skewness = COCHRAN * np.square(shape.skewness)
        well_inside = np.maximum(WELL_INSIDE * for_precision, PATIENCE_REPLICATIONS)
    least = np.where(shape.unequal < FEW, PATIENCE_REPLICATIONS, np.minimum(for_skewness, well_inside))
    half_widths = t * np.sqrt((variance + extra / n) / n)
    # Short of Cochran's rule, a narrower interval than was asked for is not to be believed.
    is_short = (shape.unequal >= FEW) & (n < for_skewness)
    half_widths = np.where(is_short, np.maximum(half_widths, wanted), half_widths)
    return Projection(float(np.maximum(for_precision, least).max(initial=0)), half_widths)


def larger_variance(steins: Floats, whole: Floats) -> Floats:
    """Stein's variance is from the second stage alone, which may have missed an event that the others showed."""
    return np.maximum(steins, whole)


def _unseen(shape: Shape, own: Floats, base: Floats | None, others_step: Floats) -> Floats:
    """What a tied sample's sum of squares gets, for the values that it may not have shown."""
    is_whole = (own == np.rint(own)).all(axis=1)
    spread = np.zeros(len(own))
    if base is not None:
        is_whole = is_whole & (base == np.rint(base)).all(axis=1)
        spread = np.maximum(own.var(axis=1), base.var(axis=1))
    # The unit shows only once some sample has varied. Until then, whole numbers are taken to step by 1.
    borrowed = np.where(others_step > 0, others_step, is_whole)
    step = np.where(shape.unequal == 0, borrowed, shape.range)
    return np.where(shape.tied, UNSEEN_TERMS * np.square(step) + DIFFERENCE_TERMS * spread, 0)


def pooled_skewness(skewnesses: Floats, sizes: Ints, n: int) -> Floats:
    """An unlucky sample hides its own skewness. Samples longer than n may depend on its mean, so they are left out."""
    return np.abs(skewnesses[sizes <= n].mean(axis=0))


def least_gap(samples: Iterable[Floats]) -> float:
    """Between two values of one sample, which is 1 for counts; or 0 if no sample has varied."""
    least = math.inf
    for values in samples:
        gaps = np.diff(np.sort(values))
        least = gaps[gaps > ROUNDING * np.abs(values).max()].min(initial=least)
    return least if math.isfinite(least) else 0


def total_for_betting(values: Floats, bets: Bets, wanted: float) -> float:
    """It is the present size only if the interval is within the precision on both sides."""
    n = len(values)
    if bets.half_width is None:
        return _total_for_fixed_stakes(values, bets, wanted)
    more = max(_more_for_side(rooms, stakes, wanted, bets.level / 2) for rooms, stakes in bets.sides(values))
    if more <= 0 and bets.reaches(values).max() <= wanted:
        return n
    return max(n + more, LEAST_BETTING_GROWTH * n)


def _more_for_side(rooms: Floats, stakes: Floats, wanted: float, chance: float) -> float:
    """About how many more values the capital needs, to rule out a mean that is `wanted` below the sample's."""
    mean = rooms.mean()
    edge = mean - wanted
    if edge <= 0:
        return 0
    lacking = math.log(1 / chance) - log_capital(rooms, stakes, edge)
    stake = best_stake(mean, rooms.var(), np.array(wanted))
    growth = log_capital(rooms, stake, edge) / len(rooms)
    return lacking / max(growth, 1 / LARGEST_TOTAL)


def _total_for_fixed_stakes(values: Floats, bets: Bets, wanted: float) -> float:
    sizes = np.ceil(len(values) * BETTING_SIZES)
    reaches = betting_reaches(values.mean(), values.var(ddof=1), sizes, bets.limits, bets.level)
    fits = reaches.max(axis=0) <= wanted
    return float(sizes[fits.argmax()]) if fits.any() else LARGEST_TOTAL


def towards(n: int, total: float) -> int:
    return math.ceil(min(total, MOST_GROWTH * n)) if total > n else n


def next_size(n: int, total: float, stages: SteinStages, squares: Floats) -> int:
    """It is n once the system has its precision. The pilot ends here."""
    if stages.df:
        return towards(n, total)
    if PILOT_SHARE * total > LEAST_PILOT_GROWTH * n:
        return math.ceil(min(PILOT_SHARE * total, MOST_GROWTH * n))
    stages.end_pilot(n, squares)
    return max(math.ceil(SECOND_SHARE * total), n + LEAST_SECOND)
