import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import binom

from procedures.classic.multinomial import sizes as multinomial_constants
from procedures.classic.multinomial.sizes import bem_size, bg_decided, bg_truncation

REFERENCE = [  # k, θ, α, BEM's n, BG's n_T
    (2, 2, 0.10, 15, 15),
    (2, 1.4, 0.05, 97, 151),
    (3, 3, 0.25, 5, 5),
    (3, 2, 0.10, 29, 34),
    (3, 2, 0.05, 42, 52),
    (3, 1.6, 0.05, 93, 125),
    (4, 2, 0.05, 61, 74),
    (5, 3, 0.05, 29, 34),
]
SMALL = [  # In the first three the PCS can be exactly 1 − α.
    (2, 3, 0.25),
    (2, 4, 0.104),
    (3, 2, 0.5),
    (2, 1.8, 0.25),
    (3, 4, 0.1),
    (3, 1000, 1e-9),
    (4, 3, 0.3),
    (6, 5, 0.3),
    (9, 12, 0.25),
]


def literal_pcs(k: int, theta: Fraction, n: int, threshold: Fraction | None = None) -> Fraction:
    """The PCS in exact fractions, system 0 being the best: BEM's, or given Z's threshold, BG's."""
    pcs, states = Fraction(0), {(0,) * k: Fraction(1)}
    for stage in range(1, n + 1):
        following: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
        for (wins, chance), i in itertools.product(states.items(), range(k)):
            after = (*wins[:i], wins[i] + 1, *wins[i + 1 :])
            following[after] += chance * (theta if i == 0 else 1) / (theta + k - 1)
        states = {}
        for wins, chance in following.items():
            *others, lead = sorted(wins)
            stops = stage == n
            if threshold is not None:
                z = sum(theta ** (w - lead) for w in others)
                stops = stops or z <= threshold or lead - others[-1] >= n - stage
            if not stops:
                states[wins] = chance
            elif wins[0] == lead:
                pcs += chance / wins.count(lead)
    return pcs


@pytest.mark.parametrize(("k", "theta", "alpha", "n", "truncation"), REFERENCE)
def test_constants_match_the_reference_values(
    k: int, theta: float, alpha: float, n: int, truncation: int
) -> None:
    assert bem_size(k, theta, alpha) == (n, True)
    assert bg_truncation(k, theta, alpha) == truncation


@pytest.mark.parametrize(("k", "theta", "alpha"), SMALL)
def test_bem_size_is_the_least_that_reaches_the_target(k: int, theta: float, alpha: float) -> None:
    n, exact = bem_size(k, theta, alpha)
    ratio, risk = Fraction(str(theta)), Fraction(str(alpha))
    assert exact
    assert literal_pcs(k, ratio, n - 1) < 1 - risk <= literal_pcs(k, ratio, n)


@pytest.mark.parametrize(("k", "theta", "alpha"), SMALL)
def test_bg_truncation_is_the_least_that_reaches_the_target(k: int, theta: float, alpha: float) -> None:
    n = bg_truncation(k, theta, alpha)
    assert n is not None
    ratio, risk = Fraction(str(theta)), Fraction(str(alpha))
    threshold = risk / (1 - risk)
    assert literal_pcs(k, ratio, n - 1, threshold) < 1 - risk <= literal_pcs(k, ratio, n, threshold)


@pytest.mark.parametrize(("theta", "alpha"), [(1.05, 0.05), (1.5, 1e-9), (1.0001, 0.499)])
def test_bem_size_for_two_systems_is_that_of_a_binomial_majority(theta: float, alpha: float) -> None:
    odd = np.arange(1, 10_000, 2)  # An even n does no better than the odd one before it.
    errors = binom.cdf(odd // 2, odd, theta / (theta + 1))
    assert bem_size(2, theta, alpha) == (odd[errors <= alpha][0], True)


def test_a_million_systems_need_one_replication_if_the_best_wins_it_often_enough() -> None:
    k, theta = 10**6, 1e6  # The best wins with probability just over ½; a second adds nothing.
    assert bem_size(k, theta, 0.5) == (1, True)
    assert bg_truncation(k, theta, 0.5) == 1
    assert bem_size(k, theta, 0.499) == (3, True)
    assert bg_truncation(k, theta, 0.499) == 3


@pytest.mark.parametrize("k", [2, 3, 1000])
def test_a_target_that_guessing_meets_takes_one_replication(k: int) -> None:
    assert bem_size(k, 1.0001, 1 - 1 / k) == (1, True)
    assert bg_truncation(k, 1.0001, 1 - 1 / k) == 1


@pytest.mark.parametrize(("k", "theta", "alpha", "n", "_"), REFERENCE)
def test_the_bem_fallback_is_at_least_the_exact_size(
    monkeypatch: pytest.MonkeyPatch, k: int, theta: float, alpha: float, n: int, _: int
) -> None:
    monkeypatch.setattr(multinomial_constants, "_BEM_WORK", 1)
    safe, exact = bem_size.__wrapped__(k, theta, alpha)
    assert not exact
    assert n <= safe <= 3 * n


@pytest.mark.parametrize(("k", "theta", "alpha"), [(2, 1.001, 0.05), (10**6, 1e6, 1e-9)])
def test_bem_out_of_reach_gives_the_proved_bound_and_says_so(k: int, theta: float, alpha: float) -> None:
    n, exact = bem_size(k, theta, alpha)
    rho = (2 * math.sqrt(theta) + k - 2) / (theta + k - 1)
    assert not exact
    assert (k - 1) * rho**n / 2 <= alpha < (k - 1) * rho ** (n - 1) / 2


@pytest.mark.parametrize(("theta", "alpha"), [(3, 0.1), (2, 0.2), (1.5, 4 / 13)])
def test_bg_is_not_truncated_when_every_stop_is_on_the_threshold(theta: float, alpha: float) -> None:
    assert bg_truncation(2, theta, alpha) is None


@pytest.mark.parametrize("k", [2, 10**6])
def test_bg_out_of_reach_is_not_truncated(k: int) -> None:
    assert bg_truncation(k, 1.01, 0.05) is None


@pytest.mark.parametrize(("theta", "alpha"), [(3, 0.1), (2, 0.2), (3, 0.25), (1.5, 0.4)])
@pytest.mark.parametrize("k", [2, 4])
def test_bg_decides_as_exact_arithmetic_does(k: int, theta: float, alpha: float) -> None:
    counts = list(itertools.product(range(5), repeat=k))
    decided = bg_decided(counts, theta, alpha)
    ratio, risk = Fraction(str(theta)), Fraction(str(alpha))
    z = [sum(ratio ** (w - max(wins)) for w in wins) - 1 for wins in counts]
    assert decided.tolist() == [value <= risk / (1 - risk) for value in z]


def test_bg_does_not_decide_just_above_the_threshold() -> None:
    assert bg_decided([2, 0], 3, 0.1)
    assert not bg_decided([2, 0], 3, 0.1 - 1e-10)


def test_bg_decides_alike_for_any_order_shape_or_integer_type() -> None:
    rng = np.random.default_rng(1)
    wins = rng.integers(0, 30, size=(6, 5, 20))
    decided = bg_decided(wins, 2, 0.5)
    assert decided.any() and not decided.all()
    assert decided.tolist() == [[bg_decided(row, 2, 0.5) for row in block] for block in wins]
    for same in rng.permuted(wins, axis=-1), np.asfortranarray(wins), wins.astype(np.uint8):
        assert np.array_equal(bg_decided(same, 2, 0.5), decided)
