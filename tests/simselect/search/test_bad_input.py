import pytest

from simselect import KN, Best, Cheapest, Compare, InputError, Recorded, grid, space
from tests.simselect.search.problems import HIGH_ENOUGH, search


def never_run(rng, **design):
    raise AssertionError("Bad input must be refused before anything is simulated.")


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        ({}, "no axes"),
        ({"x": []}, "x is empty"),
        ({"x": range(5, 5)}, "x is empty"),
        ({"x": 3}, "must be a list"),
        ({"x": range(10**20)}, "larger step"),
        ({"x": [str(number) for number in range(201)]}, "limit is 200"),
        ({f"x{number}": range(3) for number in range(61)}, "limit is 60"),
        ({"x": range(9), "where": "x < 3"}, "must be a function"),
        ({"x": range(9), "where": lambda x, z: x < z}, "where takes 'z'"),
    ],
)
def test_bad_axes_are_refused(axes, words):
    with pytest.raises(InputError, match=words):
        space(**axes)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"designs": space(x=range(41), y=range(41), where=lambda x: x < 0)}, "allows none"),
        ({"designs": space(x=range(10**6), y=range(10**6), where=lambda x, y: x == y)}, "too few to search"),
        ({"explore": 5}, "needs 30 replications at least"),
        ({"max_replications": 40}, "to explore and then to confirm"),
        ({"designs": grid(x=[1, 2])}, "that is for a space"),
        ({"procedure": KN(delta=1)}, "with grid"),
        ({"procedure": Compare(replications=5)}, "with grid"),
        ({"procedure": Best(delta=1, m=16)}, "15 at most"),
        ({"procedure": Best()}, "might never end"),
        ({"procedure": Cheapest(cost=[1, 2], subject_to=HIGH_ENOUGH)}, "cost is a list"),
        ({"procedure": Cheapest(cost="z", subject_to=HIGH_ENOUGH)}, "'z'"),
        ({"goal": None}, "goal"),
        ({"model": Recorded({"a": [1, 2], "b": [3, 4]})}, "with grid"),
    ],
)
def test_a_search_that_cannot_work_is_refused_at_once(settings, words):
    with pytest.raises(InputError, match=words):
        search(**{"model": never_run} | settings)
