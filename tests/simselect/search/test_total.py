"""Searches among designs that meet a `Total`."""

import numpy as np
import pytest

from simselect import Best, InputError, Selection, Total, select, space
from simselect.study.study import Study
from tests.driving import answer, write
from tests.simselect.pipeline.loops import finished, one_round, reopened

NINE = list("abcdefghi")
SHARES = dict.fromkeys(NINE, range(101))
IDEAL = np.array([30, 22, 15, 12, 9, 7, 5, 0, 0])
BEST = Best(delta=0.5)
STUDY = """
goal = "min"
[model]
function = "shares_model.py:cost"
[procedure]
name = "best"
delta = 1
[grid]
a = { from = 0, to = 3 }
b = [1, 2]
where = { of = ["a", "b"], total = 3 }
"""


def mean_loss(shares):
    return float(((np.array([shares[name] for name in NINE]) - IDEAL) ** 2).sum()) / 25


def loss(rng, **shares):
    return mean_loss(shares) + rng.normal(0, 0.3)


def search(where, procedure=BEST, **options):
    return select(loss, space(where=where, **SHARES), procedure, goal="min", seed=1, workers=0, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("where", "least"),
    # Under a budget of 86, each of the seven shares that are not 0 gives up 2.
    [(Total(NINE, 100), 0), (Total(NINE, at_most=86), 7 * 2**2 / 25)],
)
def test_a_search_finds_the_best_nine_shares(where, least):
    result = search(where, crn=True)
    selected = next(system for system in result.systems if system.name == result.selected)
    assert mean_loss(selected.parameters) <= least + BEST.delta


def test_a_limit_on_a_share_holds_in_every_trial_though_few_designs_meet_it():
    procedure = Best(delta=50, subject_to={"a": {"at_least": 90}, "b": {"at_least": 1, "at_most": 2}})
    designs = search(Total(NINE, 100), procedure, explore=100).search.designs
    assert len(designs) > 10
    for design in designs:
        assert design["a"] >= 90 and design["b"] in (1, 2) and sum(design[name] for name in NINE) == 100


def test_a_limit_on_an_axis_outside_the_total_holds_too():
    designs = space(where=Total(NINE[1:], 70), **SHARES)
    procedure = Best(delta=50, subject_to={"a": {"at_most": 20}})
    requests = Selection(procedure, designs, goal="min", seed=1).ask()
    assert max(request.parameters["a"] for request in requests) <= 20
    assert {sum(request.parameters[name] for name in NINE[1:]) for request in requests} == {70}


@pytest.mark.parametrize(
    ("least", "words"), [(60, "both the Total and the limits"), (101, "allows no value")]
)
def test_limits_that_leave_no_design_are_refused(least, words):
    with pytest.raises(InputError, match=words):
        search(Total(NINE, 100), Best(delta=1, subject_to={name: {"at_least": least} for name in "ab"}))


def test_a_function_that_allows_too_few_is_pointed_to_total():
    with pytest.raises(InputError, match=r"too few to search among.*simselect\.Total"):
        search(lambda a, b, c, d, e, f, g, h, i: a + b + c + d + e + f + g + h + i == 100)


@pytest.mark.slow
def test_a_pickled_selection_and_a_continued_folder_give_the_same_answer(tmp_path):
    options = {"explore": 100, "crn": True}
    first = search(Total(NINE, 100), run_dir=tmp_path, **options)
    again = search(Total(NINE, 100), run_dir=tmp_path, **options)
    assert answer(again) == answer(first) and again.cost.simulated == 0

    selection = Selection(BEST, space(where=Total(NINE, 100), **SHARES), goal="min", seed=1, **options)
    one_round(selection, loss)
    assert finished(reopened(selection), loss).search.designs == first.search.designs


def test_a_study_gives_a_total_as_a_table(tmp_path):
    write(tmp_path, shares_model_py="def cost(a, b): return a")

    def names(text):
        inputs, _ = Study(text, (), tmp_path, "study.toml").load(tmp_path / "run", None)
        return inputs.systems.names

    assert names(STUDY) == names(STUDY.replace("[grid]", "[space]")) == ["a=1, b=2", "a=2, b=1"]
    priced = STUDY.replace('["a", "b"], total', "{ a = 2, b = 1 }, at_most")
    assert names(priced) == ["a=0, b=1", "a=0, b=2", "a=1, b=1"]
    with pytest.raises(InputError, match=r"grid\.where has of, totl"):
        names(STUDY.replace("total", "totl"))
    with pytest.raises(InputError, match=r"grid\.where: The Total's total = '3'"):
        names(STUDY.replace("total = 3", 'total = "3"'))
