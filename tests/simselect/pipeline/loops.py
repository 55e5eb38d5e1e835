"""The loop that a pipeline runs, and the call of `select` whose answer it must give."""

import pickle
from functools import partial

from simselect import Selection, replicate, select
from tests.driving import answer

OPTIONS = {"goal": "min", "seed": 5}


def one_round(selection, model, at_least=0, run_all=map):
    requests = selection.ask(at_least=at_least)
    outputs = list(run_all(partial(replicate, model), requests))
    for request, values in reversed(list(zip(requests, outputs))):
        selection.tell(request.system, request.start, values)


def finished(selection, model, at_least=0, run_all=map):
    while not selection.done:
        one_round(selection, model, at_least, run_all)
    return selection.result()


def looped(model, systems, procedure, at_least=0, run_all=map, **options):
    return finished(Selection(procedure, systems, **OPTIONS | options), model, at_least, run_all)


def selected(model, systems, procedure, **options):
    return select(model, systems, procedure, workers=0, **OPTIONS | options)


def assert_same_answer(model, systems, procedure, at_least=0, run_all=map, **options):
    result = looped(model, systems, procedure, at_least, run_all, **options)
    assert answer(result) == answer(selected(model, systems, procedure, **options))
    return result


def reopened(value):
    return pickle.loads(pickle.dumps(value))
