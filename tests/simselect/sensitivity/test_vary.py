"""`vary` gives a base, and systems that each change one parameter."""

import numpy as np
import pytest

from simselect import Best, InputError, select, vary


def values(usual, change):
    """With their types."""
    return repr([given["x"] for given in vary({"x": usual}, x=change).values()][1:])


def test_each_system_changes_one_parameter_and_is_named_for_it():
    base = {"arrivals": 10, "service": 4, "beds": 20}
    systems = vary(base, arrivals=[8, 12], service="20%")
    assert list(systems.items()) == [
        ("base", base),
        ("arrivals=8", base | {"arrivals": 8}),
        ("arrivals=12", base | {"arrivals": 12}),
        ("service=3", base | {"service": 3}),
        ("service=5", base | {"service": 5}),
    ]
    assert systems["base"] is not base


@pytest.mark.parametrize(
    ("usual", "change", "expected"),
    [
        (4.0, "20%", [3.2, 4.8]),
        (0.1, " 10 % ", [0.09, 0.11]),
        (1 / 3, "50%", [0.166666666667, 0.5]),
        (10, "25%", [7, 13]),
        (5, "10%", [4, 6]),
        (-10, "20%", [-12, -8]),
        (-2.0, "+50%", [-1.0]),
        (10**20 + 1, "100%", [0, 2 * 10**20 + 2]),
        (np.int8(100), "50%", [50, 150]),
        (np.float32(0.1), "20%", [0.08, 0.12]),
        (10, ["-50%", "+200%", 11], [5, 30, 11]),
        (10, ["10%", "12%"], [9, 11]),
        (10, [8, 8.0, 10.0, np.int64(8), 12], [8, 12]),
        (0.3, np.arange(1, 5) * 0.1, [0.1, 0.2, 0.4]),
        (0.1 + 0.2, [0.3, 1], [1]),
        (True, [True, False], [False]),
        ("fifo", ["fifo", "lifo", "lifo", None], ["lifo", None]),
        ("5%", ["10%"], ["10%"]),
        ((1, 2), [[1, 2], [2, 1]], [[2, 1]]),
    ],
)
def test_the_values_are_tidy_and_each_comes_once(usual, change, expected):
    assert values(usual, change) == repr(expected)


@pytest.mark.parametrize(
    ("usual", "change", "words"),
    [
        (2, "20%", r"rounding leaves it unchanged.*\[1, 3\].*2\.0"),
        (0.0, "20%", "0.0 cannot change by a percentage"),
        (True, "20%", "True cannot change by a percentage"),
        ("fifo", "20%", "'fifo' cannot change by a percentage"),
        (np.inf, "20%", "cannot change by a percentage"),
        (10, "150%", "past 0"),
        (-10, "+150%", "past 0"),
        (10, "0%", "other than 0"),
        (10, ["2,5%"], "other than 0"),
        (10, 0.2, r"list of values, as in \[0.2\], or a percentage"),
        (10, np.array(3), r"as in \[3\]"),
        ("fifo", "lifo", r"as in \['lifo'\]"),
        (10, [], "is empty"),
        (10, [10.0], "no value but the base's"),
        (10, [8, "8"], "both be named 'x=8'"),
        ([1, 2], [3, 4], r"write \[\[3, 4\]\]"),
        (10, [object()], "Name the systems yourself"),
    ],
)
def test_a_change_that_cannot_be_meant_is_refused(usual, change, words):
    with pytest.raises(InputError, match=words):
        values(usual, change)


def test_a_bad_base_or_name_is_refused():
    with pytest.raises(
        InputError, match="'arivals', which has no value in the base.*Did you mean 'arrivals'"
    ):
        vary({"arrivals": 10}, arivals=[8])
    with pytest.raises(InputError, match="must be a mapping"):
        vary([10], arrivals=[8])
    with pytest.raises(InputError, match="nothing to change"):
        vary({"arrivals": 10})


def test_any_question_takes_the_systems_and_the_base_may_hold_any_object():
    def model(base, prices, rng):
        return base * prices.sum() + rng.normal()

    systems = vary({"base": 2, "prices": np.ones(5)}, base=[1, 3])
    assert select(model, systems, Best(delta=1), goal="max", seed=1, workers=0).selected == "base=3"
