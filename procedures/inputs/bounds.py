"""A lower bound on a mean, from terms that may be far from normal.

It is Student's bound with two allowances: for a skewness that the terms show or may hide, and for one further term
that is worse than any seen. The bound is approximate, and the part `inputs` of the validation measures it.
"""

import math

import numpy as np

from procedures.core.wording import ENOUGH_REPLICATIONS
from procedures.stats.constants import t_quantile
from procedures.stats.shape import SKEWNESS_DOUBT, stretch
from procedures.stats.tally import Floats

# The further term is the worst that would be expected among this many times the replications. With the worst seen in
# its place, lognormal noise (sigma 1.5) made 32% of the bounds on a share wrong at 100 replications.
LARGER_SAMPLE = 3
LEAST_ROWS = 30  # of a table
MOST_GROWTH = 5  # of the worst term. A few like events look like a very long tail, and are none.


def lower_bounds(terms: Floats, unseen: Floats, level: float, repeats: float) -> Floats:
    """For each column's mean, with that column's `unseen` term. Each is too high with a chance of about `level`.

    Every `repeats` terms count as one.
    """
    if len(terms) < max(ENOUGH_REPLICATIONS, LEAST_ROWS * repeats):
        return np.full(terms.shape[1], -math.inf)
    padded = np.vstack([terms, *[unseen] * round(repeats)])
    n = len(padded) / repeats
    mean = padded.mean(axis=0)
    centred = padded - mean
    sd = np.sqrt(np.square(centred).mean(axis=0) * n / (n - 1))
    scores = centred / np.where(sd > 0, sd, 1)
    skewness = (scores * np.square(scores)).mean(axis=0)
    feared = np.maximum(SKEWNESS_DOUBT * math.sqrt(6 / n) - skewness, 0)
    reach = t_quantile(n - 1, level) / math.sqrt(n)
    return np.asarray(mean - sd * reach * stretch(np.array(reach), feared))


def worse_than_seen(terms: Floats) -> Floats:
    """For each column, its lowest term, made as much lower as its tail suggests by Hill's (1975) estimate."""
    count = math.isqrt(len(terms))
    lowest = np.partition(terms, count, axis=0)[: count + 1]
    log_losses = np.log(np.maximum(-lowest, np.finfo(float).tiny))
    tail_index = log_losses[:count].mean(axis=0) - log_losses[count]
    log_growth = np.minimum(tail_index * math.log(LARGER_SAMPLE), math.log(MOST_GROWTH))
    return np.asarray(np.minimum(lowest.min(axis=0), 0) * np.exp(log_growth))
