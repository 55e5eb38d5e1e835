"""Requests, and what becomes of their parameters in a pickle."""

import dataclasses
import enum
import pickle
import sys
import threading
import types

import pytest

from simselect import KN, Best, InputError, Request, Selection, grid, replicate
from tests.driving import ROOT, answer
from tests.simselect.pipeline.loops import finished, reopened, selected

# Request("a", 0, 10), as release 0.3.0 pickled it.
EARLIER_REQUEST = b"\x80\x02csimselect\nRequest\nq\x00)\x81q\x01]q\x02(X\x01\x00\x00\x00aq\x03K\x00K\neb."


class Rule(enum.Enum):
    FIFO = 0
    SJF = 1


def selection_with(**parameters):
    systems = {str(mean): {"mean": mean, **parameters} for mean in (0, 1)}
    return Selection(KN(delta=1), systems, goal="min", seed=5), systems


def normal(mean, rng, **others):
    return rng.normal(mean)


def test_a_request_holds_the_very_objects_that_were_given():
    table = [1, 2]
    selection, _ = selection_with(table=table)
    assert selection.ask()[0].parameters["table"] is table


def test_changing_a_requests_parameters_changes_no_later_request():
    selection, _ = selection_with()
    selection.ask()[0].parameters.clear()
    assert selection.ask()[0].parameters == {"mean": 0}


def test_a_request_is_compared_hashed_and_shown_by_its_replications_alone():
    request = Selection(KN(delta=1), grid(beds=[1, 2]), goal="min").ask()[0]
    assert {request} == {Request("beds=1", 0, 10)}
    assert repr(request) == "Request(system='beds=1', start=0, stop=10)"


def test_an_earlier_releases_request_opens_and_is_refused():
    request = pickle.loads(EARLIER_REQUEST)
    assert request == Request("a", 0, 10) == reopened(request)
    with pytest.raises(InputError, match="earlier release"):
        replicate(normal, request)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_the_requests_of_an_earlier_releases_selection_are_refused(release):
    kept = pickle.loads((ROOT / "tests/releases" / release / "procedures/kn.selections.pickle").read_bytes())
    with pytest.raises(InputError, match="earlier release"):
        replicate(normal, reopened(kept["selections"][0]).ask()[0])


def test_a_lambda_and_an_enums_member_come_through_pickles():
    def model(mean, rng, draw, rule):
        return mean + draw(rng) + (rule is Rule.SJF)

    selection, systems = selection_with(draw=lambda rng: rng.normal(), rule=Rule.SJF)
    result = finished(reopened(selection), model, run_all=lambda run, requests: map(run, reopened(requests)))
    assert answer(result) == answer(selected(model, systems, KN(delta=1)))


def test_a_parameter_that_cannot_be_pickled_stops_only_replicate_and_only_on_a_copy():
    selection, _ = selection_with(guard=threading.Lock())
    request = selection.ask()[0]
    for copy in (reopened(request), reopened(reopened(selection)).ask()[0]):
        assert copy == request
        with pytest.raises(InputError, match="'guard' was lost in a pickle.*cannot be pickled"):
            replicate(normal, copy)
    assert len(replicate(normal, request)) == 10


def test_a_selection_opens_where_a_parameters_class_is_missing_and_keeps_the_parameter(monkeypatch):
    module = types.ModuleType("wards")
    exec("class Ward: beds = 7", vars(module))
    monkeypatch.setitem(sys.modules, "wards", module)
    pickled = pickle.dumps(selection_with(ward=module.Ward())[0])
    with monkeypatch.context() as elsewhere:
        elsewhere.delitem(sys.modules, "wards")
        selection = pickle.loads(pickled)
        with pytest.raises(InputError, match="No module named 'wards'"):
            replicate(normal, selection.ask()[0])
        pickled = pickle.dumps(selection)
    assert pickle.loads(pickled).ask()[0].parameters["ward"].beds == 7


def test_a_request_is_still_three_values_as_a_tuple_or_a_dict():
    request = Selection(Best(delta=1), grid(beds=[20, 30]), goal="max").ask()[0]
    assert dataclasses.astuple(request) == ("beds=20", 0, 10)
    assert dataclasses.asdict(request) == {"system": "beds=20", "start": 0, "stop": 10}
    assert dataclasses.replace(request, stop=5).parameters == {"beds": 20}
