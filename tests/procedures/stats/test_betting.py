"""The bounds for a metric with a range, beside the products of bets that they stand for."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from procedures.stats.betting import STAKES, least_mean, least_mean_by_stakes, predictable_stakes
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


def literal_plug_in(values, span, chance, least_size, gap=math.inf):
    """The bound with `Compare`'s stakes, as docs/methods/ranges.md gives it."""
    total = span / 2
    squares = span**2 / 4
    bets = []
    for t, value in enumerate(values.tolist(), 1):
        mean = total / t
        variance = squares / t
        width = min(gap, math.sqrt(2 * variance * math.log(1 / chance) / least_size))
        bets.append((min(width / (width + variance / mean), 0.95), value))
        total += value
        squares += (value - mean) ** 2
    low, high = 0, float(values.mean())
    for _ in range(50):
        middle = (low + high) / 2
        if math.prod(1 - stake + stake * value / middle for stake, value in bets) >= 1 / chance:
            low = middle
        else:
            high = middle
    return low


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


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("n", [20, 300])
@pytest.mark.parametrize("share", [0.02, math.inf])
def test_predictable_stakes_give_the_literal_bound(kind, n, share):
    values = SAMPLES[kind](np.random.default_rng(0), n)
    span = 1000 if kind == "rare catastrophe" else 1
    stakes = predictable_stakes(values, span, share * span, n, 0.01)
    expected = literal_plug_in(values, span, 0.01, n, share * span)
    assert least_mean_by_stakes(values, stakes, 0.01) == pytest.approx(expected, abs=1e-9)


def test_a_stake_does_not_depend_on_its_own_value_or_on_later_ones():
    values = np.random.default_rng(0).random(50)
    changed = np.append(values[:20], np.zeros(99))
    ours, theirs = (predictable_stakes(each, 1, 0.05, 10, 0.01)[:21] for each in (values, changed))
    assert ours.tolist() == theirs.tolist()


def test_zeros_alone_show_nothing():
    assert closed_form(np.zeros(50), 0.05) == 0
    assert least_mean_by_stakes(np.zeros(50), np.full(50, 0.5), 0.05) == 0


@pytest.mark.parametrize("share", [0.02, 0.5, 0.98])
def test_the_bound_holds_at_every_size_at_once(share):
    runs, chance, n = 400, 0.2, np.arange(1, 501)
    means = (np.random.default_rng(0).random((runs, len(n))) < share).cumsum(axis=1) / n
    failed = (least_mean(means, means, n, chance) > share).any(axis=1).sum()
    assert stats.binom.sf(failed - 1, runs, chance) > FALSE_ALARM
