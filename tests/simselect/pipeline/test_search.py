"""A `Selection` that searches a space."""

import pickle
import threading

import pytest

from procedures.proposers import explorer
from simselect import KN, Best, Cheapest, InputError, ModelError, Selection, grid, replicate, space
from tests.driving import answer
from tests.simselect.pipeline.loops import assert_same_answer, finished, one_round, reopened, selected
from tests.simselect.search.problems import HIGH_ENOUGH, PLANE, bowl, with_height

BEST = Best(delta=0.5)


def new_search(designs=PLANE, procedure=BEST):
    return Selection(procedure, designs, goal="min", seed=5, explore=100)


def is_exploring(selection):
    return not selection.done and selection.ask()[0].system.startswith("trial ")


def explored(selection):
    while is_exploring(selection):
        one_round(selection, bowl)
    return selection


@pytest.mark.parametrize("crn", [False, True])
def test_a_search_gives_selects_answer(crn):
    result = assert_same_answer(bowl, PLANE, BEST, at_least=100, crn=crn, explore=100)
    assert result.search.is_confirmed


def test_a_search_for_the_cheapest_gives_selects_answer_with_a_cost_that_the_model_does_not_take():
    designs = space(x=range(21), y=range(41), staff=range(1, 4))
    procedure = Cheapest(cost={"y": 1, "staff": 2}, subject_to=HIGH_ENOUGH)
    assert_same_answer(with_height, designs, procedure, goal=None, explore=100)


def test_a_small_space_is_listed_as_select_lists_it():
    result = assert_same_answer(bowl, space(x=[10, 12], y=[20, 25]), BEST)
    assert result.search is None


def test_trials_have_names_of_their_own_and_a_late_one_changes_nothing():
    selection = new_search(space(x=range(11), y=range(11)))
    trials = []
    while is_exploring(selection):
        request = selection.ask()[0]
        trials.append(request)
        selection.tell(request.system, request.start, replicate(bowl, request))
    names = {request.system for request in trials}
    assert len(names) == len(trials) > selection.result().search.tried
    assert names.isdisjoint(system.name for system in selection.result().systems)

    untouched = reopened(selection)
    for late in (selection, reopened(selection)):
        for request in trials:
            late.tell(request.system, 0, [-1000.0] * 20)
        assert answer(finished(late, bowl)) == answer(finished(untouched, bowl))


def test_a_design_cannot_be_told_by_its_own_name_while_it_explores():
    selection = new_search()
    design = selection.ask()[0].system.partition(": ")[2]
    with pytest.raises(InputError, match="no trial has that name"):
        selection.tell(design, 0, [1.0])


def test_a_search_has_a_result_and_can_be_pickled_at_any_point():
    most = 50
    designs = space(x=range(41), y=range(41), where=lambda x, y: x + y <= most)
    selection = new_search(designs)
    while not selection.done:
        standing = selection.result()
        assert standing.status == "stopped" and standing.search.size == 41 * 41
        requests = selection.ask()
        selection = reopened(selection)
        assert answer(selection.result()) == answer(standing)
        assert selection.ask() == requests
        for request in requests[:11]:  # which ends within a round
            selection.tell(request.system, request.start, replicate(bowl, request))
    assert answer(reopened(selection).result()) == answer(selected(bowl, designs, BEST, explore=100))


def test_another_explorer_goes_on_from_the_pickled_trials_and_keeps_the_pickled_finalists(monkeypatch):
    under_way = new_search()
    one_round(under_way, bowl)
    confirming = explored(new_search())
    pickles = pickle.dumps((under_way, confirming))
    monkeypatch.setattr(explorer, "LEAST_SPREAD_TRIALS", 5)
    assert new_search().ask() != reopened(under_way).ask() == under_way.ask()

    later_under_way, later_confirming = pickle.loads(pickles)
    assert finished(later_under_way, bowl).search.is_confirmed
    assert answer(finished(later_confirming, bowl)) == answer(finished(confirming, bowl))


def test_a_where_that_cannot_be_pickled_is_named_and_matters_only_while_it_explores():
    guard = threading.Lock()
    selection = new_search(space(x=range(41), y=range(41), where=lambda x: not guard.locked()))
    with pytest.raises(InputError, match="where cannot be pickled"):
        pickle.dumps(selection)
    assert reopened(explored(selection)).ask() == selection.ask()


def test_a_value_outside_its_range_ends_the_search():
    selection = new_search(procedure=Best(delta=0.5, ranges=(0, 1)))
    with pytest.raises(ModelError, match="outside the range"):
        finished(selection, bowl)
    for ended in (selection, reopened(selection)):
        assert "out_of_range" in [finding.kind for finding in ended.result().findings]
        with pytest.raises(ModelError, match="outside the range"):
            ended.ask()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"explore": 5}, "needs 30 replications at least"),
        ({"names": grid(x=[1, 2]), "explore": 50}, "that is for a space"),
        ({"procedure": KN(delta=1)}, "with grid"),
        ({"procedure": "best"}, "must be one such as"),
        ({"procedure": Cheapest(cost="z", subject_to=HIGH_ENOUGH)}, "'z'"),
        ({"goal": None}, "goal is missing"),
    ],
)
def test_a_search_that_cannot_work_is_refused_at_once(settings, words):
    with pytest.raises(InputError, match=words):
        Selection(**{"procedure": BEST, "names": PLANE, "goal": "min"} | settings)
