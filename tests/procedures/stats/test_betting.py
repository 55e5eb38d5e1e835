"""The closed form for a metric with a range, beside the product of bets that it stands for."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from procedures.stats.betting import STAKES, least_mean
from tests.rates import FALSE_ALARM

SAMPLES = {
    "even": lambda rng, n: rng.random(n),
    "mostly zero": lambda rng, n: (rng.random(n) < 0.3) * rng.beta(1, 4, n),
    "two peaks": lambda rng, n: rng.beta(0.2, 0.2, n),
    "rare catastrophe": lambda rng, n: np.where(rng.random(n) < 0.03, 0, 900 + 100 * rng.random(n)),
}


def literal_least_mean(values, chance):
    """The greatest mean against which some bettor's capital has reached its goal."""

    def excess(log_mean, stake):
        capital = np.log(1 - stake + stake * values / math.exp(log_mean)).sum()
        return capital - math.log(len(STAKES) / chance)

    ends = -300, math.log(values.max())
    roots = [optimize.brentq(excess, *ends, args=(stake,)) for stake in STAKES if excess(ends[0], stake) > 0]
    return math.exp(max(roots))


def closed_form(values, chance):
    return least_mean(values.mean(), np.square(values).mean(), np.array(len(values)), chance).item()


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("n", [20, 300, 3000])
@pytest.mark.parametrize("chance", [0.05, 1e-6])
def test_the_bound_never_claims_more_than_the_real_bets_show(kind, n, chance):
    values = SAMPLES[kind](np.random.default_rng(0), n)
    assert 0 <= closed_form(values, chance) <= literal_least_mean(values, chance) * (1 + 1e-9)


@pytest.mark.parametrize("zeros, others", [(0, 10), (5, 5), (990, 10), (10, 990)])
def test_the_bound_is_that_of_the_real_bets_for_zeros_and_one_other_value(zeros, others):
    values = np.repeat([0, 2.5], [zeros, others])
    assert closed_form(values, 0.01) == pytest.approx(literal_least_mean(values, 0.01))


def test_zeros_alone_show_nothing():
    assert closed_form(np.zeros(50), 0.05) == 0


@pytest.mark.parametrize("share", [0.02, 0.5, 0.98])
def test_the_bound_holds_at_every_size_at_once(share):
    runs, chance, n = 400, 0.2, np.arange(1, 501)
    means = (np.random.default_rng(0).random((runs, len(n))) < share).cumsum(axis=1) / n
    failed = (least_mean(means, means, n, chance) > share).any(axis=1).sum()
    assert stats.binom.sf(failed - 1, runs, chance) > FALSE_ALARM
