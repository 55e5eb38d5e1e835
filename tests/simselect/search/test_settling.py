import pickle

import pytest

from simselect import Best, Result, Selection, replicate
from simselect.api import _checked
from simselect.run.driver import Driver
from tests.driving import answer
from tests.simselect.search.problems import PLANE, bowl, reported, search


def unsettled(result):
    return [finding.message for finding in result.findings if finding.kind == "not_settled"]


@pytest.mark.parametrize("budget", [{"explore": 30}, {"explore": None, "max_replications": 100}])
def test_a_search_that_a_budget_cuts_short_says_so_everywhere(tmp_path, budget):
    result = search(run_dir=tmp_path, **budget)
    headline = str(result).splitlines()[0]
    assert result.search.is_settled is False
    assert "cut short" in headline and not headline.startswith("Selected")
    assert "cut short" in result.html()
    (warning,) = unsettled(result)
    assert "Raise max_replications" in warning
    assert answer(reported(tmp_path)) == answer(result) == answer(search(run_dir=tmp_path, **budget))


def test_a_larger_budget_lets_the_same_folder_settle(tmp_path):
    search(run_dir=tmp_path, explore=30)
    result = search(run_dir=tmp_path, explore=None)
    assert result.search.is_settled is True and not unsettled(result)
    assert str(result).startswith("Selected: ")
    assert reported(tmp_path).search.is_settled is True


def test_a_search_that_the_clock_cuts_short_names_max_seconds():
    calls = [0]

    def model(x, y, rng):
        calls[0] += 1
        return bowl(x, y, rng)

    settings = {"goal": "min", "crn": True, "seed": 1, "max_seconds": 200}
    inputs, choice, _ = _checked(model, PLANE, Best(delta=0.01), 0, None, True, None, **settings)
    with Driver(inputs, choice, None, clock=lambda: calls[0]) as driver:
        result = driver.run(None, progress=False)
    assert result.search.is_settled is False
    assert "Raise max_seconds" in unsettled(result)[0]


def test_without_a_delta_it_asks_for_one():
    result = search(procedure=Best(), max_replications=300)
    assert str(result).startswith("Not settled, as exploring had no delta")
    assert "Give a delta" in unsettled(result)[0]


def test_a_pickled_selection_remembers_that_it_was_cut_short():
    selection = Selection(Best(delta=0.5), PLANE, goal="min", crn=True, seed=1, explore=30)
    assert selection.result().search.is_settled is None
    while not selection.done:
        for request in selection.ask():
            selection.tell(request.system, request.start, replicate(bowl, request))
    assert answer(pickle.loads(pickle.dumps(selection)).result()) == answer(search(explore=30))


def test_an_older_result_does_not_say():
    fields = search(explore=30).model_dump(mode="json")
    del fields["search"]["is_settled"]
    older = Result.model_validate(fields)
    assert older.search.is_settled is None and "cut short" not in str(older).splitlines()[0]
