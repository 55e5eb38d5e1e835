"""`Total`, as `grid` and `space` list it and refuse it."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from simselect import InputError, Total, grid, space

NINE = list("abcdefghi")
AXES = [
    range(6),
    range(9, -4, -3),
    [5, 0, 20, 1, 2, 1],
    [0.1, 0.25, 0.7, -0.3],
    [True, False],
    [4],
    range(2, 9, 2),
]
PRICES = [1, 1, 2, -1, 0.1, 3.17, -2.5]


def exact(number):
    return Fraction(str(float(number)))


@pytest.mark.parametrize("key", ["total", "at_most"])
def test_a_grid_has_the_combinations_that_exact_fractions_allow_in_the_order_of_the_product(key):
    rng = np.random.default_rng(1)
    for _ in range(150):
        axes = {name: AXES[rng.integers(len(AXES))] for name in "abcd"}
        prices = {
            name: PRICES[rng.integers(len(PRICES))] for name in rng.permutation(list(axes))[rng.integers(4) :]
        }
        every = [dict(zip(axes, row)) for row in itertools.product(*axes.values())]
        sums = [sum(exact(price) * exact(row[name]) for name, price in prices.items()) for row in every]
        amount = sums[rng.integers(len(sums))] + int(rng.integers(-1, 2))
        expected = [
            row for row, own in zip(every, sums) if own == amount or (key == "at_most" and own < amount)
        ]
        where = Total(prices, **{key: float(amount)})
        if expected:
            assert grid(where=where, **axes) == expected
        else:
            with pytest.raises(InputError, match="allows none"):
                grid(where=where, **axes)


@pytest.mark.parametrize("parts", [3, 6, 7, 10])
def test_shares_from_linspace_add_up_to_one(parts):
    axes = dict.fromkeys("abc", np.linspace(0, 1, parts + 1))
    where = Total(list(axes), 1)
    assert (
        len(grid(where=where, **axes)) == len(space(where=where, **axes).listed()) == math.comb(parts + 2, 2)
    )


def test_sums_agree_to_12_digits_and_whole_numbers_agree_exactly():
    assert grid(a=[0.5], b=[0.5 + 1e-13, 0.5 + 1e-10], where=Total(["a", "b"], 1)) == [
        {"a": 0.5, "b": 0.5 + 1e-13}
    ]
    assert grid(a=range(10**14), b=[1], where=Total(["a", "b"], 10**13)) == [{"a": 10**13 - 1, "b": 1}]
    assert len(grid(a=np.arange(-1, 1.05, 0.1), b=np.linspace(-1, 1, 21), where=Total(["a", "b"], 0))) == 21


def test_a_small_set_in_a_huge_product_is_listed():
    axes = dict.fromkeys(NINE, range(10**9))
    assert len(grid(where=Total(NINE, 5), **axes)) == math.comb(5 + 8, 8)
    assert len(space(where=Total(NINE, 2), rule=["fifo", "sjf"], **axes).listed()) == 2 * math.comb(2 + 8, 8)
    assert len(space(where=Total(NINE, at_most=2), **axes).listed()) == math.comb(2 + 9, 9)
    assert space(where=Total(NINE, 3), **axes).listed() is None


@pytest.mark.parametrize("make", [grid, space])
@pytest.mark.parametrize(
    ("where", "axis", "words"),
    [
        (Total(NINE, 1000), range(101), "between 0 and 900"),
        (Total(NINE, at_most=8), range(1, 101), "between 9 and 900"),
        (Total(NINE, 10**9 + 1), range(0, 10**9, 2), "steps miss 1000000001"),
        (Total(NINE, 0.995), np.linspace(0, 1, 101), "steps miss 0.995"),
        (Total(NINE, 29), [0, 6, 10, 15], "steps miss 29"),
        (Total(NINE, 100), np.geomspace(1, 50, 2000)[1:], "so irregular"),
        (Total(["a", "bb"], 1), range(3), "names 'bb'.*Did you mean 'b'"),
        (Total(NINE, 1), [1, "2"], "holds '2'"),
        (Total(NINE, 1), [1, math.inf], "holds inf"),
    ],
)
def test_a_total_that_the_axes_cannot_meet_is_refused_with_the_reason(make, where, axis, words):
    with pytest.raises(InputError, match=words):
        make(where=where, **dict.fromkeys(NINE, axis))


@pytest.mark.parametrize(
    ("of", "amounts", "words"),
    [
        (["a"], {}, "either total or at_most"),
        (["a"], {"total": 1, "at_most": 2}, "not both"),
        ("ab", {"total": 1}, "list of parameters' names"),
        ([], {"total": 1}, "list of parameters' names"),
        (["a", "a"], {"total": 1}, "'a' 2 times"),
        (["a"], {"total": "1"}, "total = '1'"),
        (["a"], {"at_most": math.nan}, "at_most = nan"),
        ({"a": None}, {"total": 1}, "price of 'a' = None"),
        ({"a": 0}, {"total": 1}, "all 0"),
    ],
)
def test_a_total_that_makes_no_sense_is_refused(of, amounts, words):
    with pytest.raises(InputError, match=words):
        Total(of, **amounts)


def test_a_grid_with_too_many_designs_is_sent_to_space():
    with pytest.raises(InputError, match="search them with space"):
        grid(where=Total(["a", "b"], 10), a=range(11), b=range(11), c=range(10**9))
