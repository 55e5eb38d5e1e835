"""What `uncertain` refuses, before any replication."""

import math
import re
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from scipy.stats import norm

import simselect
from simselect import Best, Command, InputError, Selection
from tests.simselect.uncertain.literal import Ramp, compared


def never(x=0, rate=0, beds=0, rng=None):
    raise AssertionError("The model was run.")


def refused(words):
    return pytest.raises(InputError, match=re.escape(words))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (norm, "not frozen. Give it its parameters: norm(loc=..., scale=...)"),
        (scipy.stats.poisson, "poisson(mu=..., loc=...)"),
        (Ramp(a=0, b=1), "not frozen"),
        (norm(0, -1), "norm(0, -1), has parameters that SciPy does not allow"),
        (scipy.stats.gamma(math.nan), "SciPy does not allow"),
        (norm("low", 1), "cannot give a quantile"),
        (norm([1, 2], 1), "has an array among its parameters"),
        (norm(np.arange(16), 1), "has an array among its parameters"),
        (scipy.stats.multivariate_normal([0, 0]), "give a table"),
        (scipy.stats.dirichlet([1, 2]), "give a table"),
        (5, "is the one value 5"),
        (np.array(2.5), "is the one value 2.5"),
        ([], "has no values"),
        (pd.Series([1, None]), "Value 2 of the uncertain input 'x' is missing"),
        (pd.Series([1, None], dtype="Int64"), "Value 2 of the uncertain input 'x' is missing"),
        (range(10**30), "Give scipy.stats.randint"),
        ({1, 2}, "a list of equally likely values"),
        (math.sqrt, "a frozen SciPy distribution"),
        (None, "a frozen SciPy distribution"),
        ("norm(0, 1)", "there is no file norm(0, 1)"),
        ({"low": 1, "high": 2}, "names no distribution"),
        ({"distribution": "gama", "a": 1}, "Did you mean 'gamma'?"),
        ({"distribution": "Normal"}, "Did you mean 'norm'?"),
        ({"distribution": "describe"}, "has no distribution of one variable by that name"),
        ({"distribution": "multivariate_normal"}, "has no distribution of one variable by that name"),
        ({"distribution": "rv_continuous"}, "has no distribution of one variable by that name"),
        ({"distribution": "gamma", "scale": 1}, "lacks a: SciPy's gamma takes a, loc, scale"),
        ({"distribution": "gamma", "a": 1, "scal": 1}, "Did you mean 'scale'?"),
        ({"distribution": "norm", "mean": 1}, "has 'mean', but SciPy's norm takes loc, scale"),
        ({"distribution": "poisson", "mu": "3"}, "has mu = '3', but that must be a number"),
        (pd.DataFrame({"x": [1, None]}), "row 2, column 'x': the cell is empty"),
        (pd.DataFrame({"x": []}), "has no draws"),
        (pd.DataFrame([[1, 2]]), "columns without names"),
        (pd.DataFrame([[1, 2]], columns=["x", "x"]), "two columns"),
    ],
)
def test_what_cannot_be_drawn_from_is_refused(given, words):
    with refused(words):
        compared(never, {"x": given})


@pytest.mark.parametrize(
    ("uncertain", "words"),
    [
        (norm(), "must be a mapping of parameters"),
        ([1, 2], "must be a mapping of parameters"),
        ({3: [1]}, "has the key 3"),
        ({"seed": [1]}, "simselect supplies that itself"),
        ({"rat": [1]}, "which the model never does not take. It takes: x, rate, beds. Did you mean 'rate'?"),
        ({"beds": [1]}, "'beds' is uncertain, and a parameter of system 'beds=1' too"),
        ({"x": [1], "fit": pd.DataFrame({"x": [1]})}, "has 'x' twice"),
    ],
)
def test_a_name_that_cannot_be_drawn_is_refused(uncertain, words):
    with refused(words):
        compared(never, uncertain, systems=simselect.grid(beds=[1, 2]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,rate\n1,2\n,4\n5,6\n", "row 3, column 1 ('x'): the cell is empty"),
        ("x,rate\n1,2\n3,4\n5,\n", "row 4, column 2 ('rate'): the cell is empty"),
        ("x,rate\n1,2\n3,NA\n5,6\n", "row 3, column 2 ('rate'): 'NA' is not a number"),
        ("1.5,2\n3,4\n", "needs a header"),
    ],
)
def test_a_fault_in_a_file_is_named_by_its_place(tmp_path, text, words):
    (tmp_path / "draws.csv").write_text(text)
    with refused(words):
        compared(never, tmp_path / "draws.csv")


def test_an_axis_of_a_space_cannot_be_uncertain():
    wide = simselect.space(beds=range(10**4))
    options = {"goal": "min", "uncertain": {"beds": [1]}}
    with refused("'beds' is uncertain, and a parameter"):
        simselect.select(never, wide, Best(delta=1), workers=0, **options)
    for systems in (wide, simselect.grid(beds=[1, 2])):
        with refused("'beds' is uncertain, and a parameter"):
            Selection(Best(delta=1), systems, **options)


class SetUpWithIt:
    def __init__(self, x=0):
        raise AssertionError("The model was set up.")

    def __call__(self, rng):
        return 0


def long_run(x):
    yield x


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (SetUpWithIt, "it gets the draws in __call__"),
        (simselect.SteadyState(long_run, batch=10), "a SteadyState model cannot take draws"),
        (simselect.Recorded({"a": [1, 2], "b": [2, 3]}), "Recorded output cannot take draws"),
        (
            Command([sys.executable, "{X}"]),
            "Put {x} in one of its arguments, or remove it. Is {X} a slip for it?",
        ),
        (Command([sys.executable, "{x}"], request="{seed}"), "Move {x} to the request"),
        (Command([sys.executable, "{x:d}"]), "x = 2.5 cannot be written as {x:d}"),
    ],
)
def test_a_model_that_cannot_take_the_draws_is_refused(model, words):
    with refused(words):
        compared(model, {"x": [*range(50), 2.5]})


def test_size_is_reserved_only_in_a_vectorized_model():
    with refused("simselect supplies that itself"):
        compared(simselect.Vectorized(lambda size: np.ones(size)), {"size": [1]})
    assert compared(lambda size: size, {"size": [3]}).estimates[0].mean == 3
