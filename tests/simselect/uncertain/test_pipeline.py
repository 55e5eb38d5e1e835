"""`Selection` and `replicate`, with uncertain inputs."""

import json
import pickle
import threading

import pandas as pd
import pytest
import scipy.stats
from scipy.stats import norm

import simselect
from simselect import Best, InputError, ModelError, Request, Selection, Vectorized, replicate
from tests.driving import answer
from tests.simselect.uncertain.literal import TWO, echo, literal_u, table_of

PLAIN = {
    "demand": norm(200, 10),
    "fit": pd.DataFrame({"price": [1, 2]}),
    "fee": scipy.stats.rv_histogram(([1, 2], [0, 1, 2])),
}


def loss(stock, demand, price, fee, rng):
    return price * abs(stock - demand) + fee + rng.normal()


def losses(stock, demand, price, fee, rng, size):
    return price * abs(stock - demand) + fee + rng.poisson(demand) / 10


def through_json(request):
    return Request(**json.loads(json.dumps(vars(request))))


def through_pickle(thing):
    return pickle.loads(pickle.dumps(thing))


def finished(selection, model, send):
    while not selection.done:
        for request in selection.ask():
            selection.tell(request.system, request.start, replicate(model, send(request)))
        selection = through_pickle(selection)
    return selection.result()


@pytest.mark.parametrize(
    ("model", "systems", "more"),
    [
        (loss, simselect.grid(stock=[190, 200, 205]), {}),
        (Vectorized(losses, block=25), simselect.grid(stock=[190, 200, 205]), {"crn": True}),
        (loss, simselect.space(stock=range(500)), {"crn": True, "explore": 100}),
    ],
)
def test_the_loop_gives_the_answer_and_the_draws_of_select(model, systems, more):
    options = {"goal": "min", "seed": 3, "uncertain": PLAIN, **more}
    selection = Selection(Best(delta=4), systems, **options)
    assert [one.input for one in selection.result().uncertain] == ["demand", "price", "fee"]
    assert b"scipy." not in pickle.dumps([selection, selection.ask()])
    result = finished(selection, model, through_json)
    expected = simselect.select(model, systems, Best(delta=4), workers=0, **options)
    assert answer(result) == answer(expected)
    assert table_of(result) == table_of(expected)


def test_a_trial_draws_on_its_own_stream():
    selection = Selection(
        Best(delta=1), simselect.space(stock=range(500)), goal="min", uncertain={"x": norm()}
    )
    request = selection.ask()[0]
    expected = norm.ppf(literal_u("0:\0explore:0:0", "x", request.stop))
    assert replicate(lambda stock, x: x, request) == pytest.approx(expected)


def test_a_distribution_that_cannot_be_imported_travels_with_the_selection_and_its_requests():
    class Doubled:
        def ppf(self, u):
            return 2 * u

    selection = Selection(simselect.Compare(replications=5), TWO, crn=True, uncertain={"x": Doubled()})
    table = table_of(through_pickle(finished(selection, echo, through_pickle)))
    assert table["seen"] == table["x"] == 2 * (2 * literal_u("0", "x", 5)).tolist()


def test_an_input_that_cannot_be_pickled_is_named():
    selection = Selection(Best(delta=1), TWO, goal="min", uncertain={"x": [threading.Lock()]})
    with pytest.raises(InputError, match="The uncertain input 'x' cannot be pickled"):
        pickle.dumps(selection)
    with pytest.raises(InputError, match="The uncertain input 'x' was lost in a pickle"):
        replicate(echo, through_pickle(selection.ask()[0]))


def test_replicate_checks_the_model_and_shows_the_draws_of_a_failure():
    request = Selection(Best(delta=1), TWO, goal="min", uncertain={"x": [0]}).ask()[0]
    with pytest.raises(InputError, match="uncertain has 'x', which the model"):
        replicate(lambda rng: 0, request)
    with pytest.raises(ModelError, match=r"That replication drew x = 0\."):
        replicate(lambda x: 1 / x, request)


def test_nothing_is_stored_of_uncertain_inputs_where_there_are_none():
    for systems in (simselect.grid(stock=[1, 2]), simselect.space(stock=range(500))):
        selection = Selection(Best(delta=1), systems, goal="min")
        assert b"uncertain" not in pickle.dumps([selection, selection.ask()])
