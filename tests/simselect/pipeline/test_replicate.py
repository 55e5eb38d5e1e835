import dataclasses
import json
import math
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from simselect import (
    KN,
    Best,
    Cheapest,
    Command,
    Compare,
    DudewiczDalal,
    InputError,
    ModelError,
    Pareto,
    Request,
    Selection,
    SteadyState,
    Vectorized,
    grid,
    replicate,
)
from tests.driving import answer, script, write
from tests.simselect.pipeline.loops import (
    assert_same_answer,
    finished,
    looped,
    one_round,
    reopened,
    selected,
)

MEANS = grid(mean=[0, 0.5, 1.5])
SHARED = np.random.default_rng(0)


def normal(mean, rng):
    return rng.normal(mean)


def from_globals(mean):
    return random.gauss(mean, 1) + np.random.normal()


def seldom_from_globals(mean, rng):
    return rng.normal(mean) + (random.random() if rng.random() < 0.2 else 0)


def from_a_modules_generator(mean, rng):
    return mean + SHARED.normal()


class WithSetUp:
    def __init__(self, mean):
        self.mean = mean

    def __call__(self, seed):
        return random.Random(seed).gauss(self.mean, 1)


def blocks(mean, rng, size):
    return rng.normal(mean, 1, size)


def drifting(mean, rng):
    level = 0.0
    while True:
        level = 0.5 * level + rng.normal()
        yield mean + level


def drifting_with_metrics(mean, rng):
    for value in drifting(mean, rng):
        yield {"y": value, "area": value**2}


def with_gaps(mean, rng):
    output = {"y": rng.normal(mean), "sometimes_nan": rng.normal() if rng.random() < 0.7 else math.nan}
    return output | ({"seldom": rng.normal()} if rng.random() < 0.3 else {})


def first_request(systems=MEANS, procedure=None, **options):
    return Selection(procedure or KN(delta=1), systems, goal="min", **options).ask()[0]


MODELS = {
    "function": normal,
    "global generators": from_globals,
    "global generators now and then": seldom_from_globals,
    "a module's generator": from_a_modules_generator,
    "class": WithSetUp,
    "vectorized": Vectorized(blocks, block=7),
    "steady state": SteadyState(drifting, batch=8, warmup=3),
}


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("kind", MODELS)
def test_the_loop_gives_selects_answer_for_each_kind_of_model(kind, crn):
    assert_same_answer(MODELS[kind], MEANS, KN(delta=1), crn=crn)


@pytest.mark.parametrize("at_least", [1, 50, 400])
@pytest.mark.parametrize("procedure", [KN(delta=0.5), Best(delta=0.5)], ids=["KN", "Best"])
def test_the_answer_does_not_depend_on_at_least(procedure, at_least):
    assert_same_answer(normal, MEANS, procedure, at_least)


@pytest.mark.parametrize("at_least", [-1, 2.5, "9", True, None])
def test_at_least_must_be_a_count(at_least):
    with pytest.raises(InputError, match="at_least = "):
        Selection(KN(delta=1), MEANS, goal="min").ask(at_least=at_least)


def test_a_generator_among_the_parameters_follows_the_stream():
    systems = {str(mean): {"mean": mean, "own": np.random.default_rng(1)} for mean in (0, 1)}
    assert_same_answer(lambda mean, own: own.normal(mean), systems, KN(delta=1))


@pytest.mark.parametrize("procedure", [Best(delta=1), Compare(replications=12)], ids=["Best", "Compare"])
def test_metrics_that_are_absent_or_not_a_number_are_kept_as_select_keeps_them(procedure):
    assert_same_answer(with_gaps, MEANS, procedure, metric="y")


@pytest.mark.parametrize(
    ("function", "metric"), [(drifting, None), (drifting_with_metrics, "y")], ids=["bare", "mapping"]
)
def test_an_estimator_gets_its_area_statistics(function, metric):
    procedure = DudewiczDalal(delta=1, estimator="combined")
    assert_same_answer(SteadyState(function, batch=8), MEANS, procedure, metric=metric)


@pytest.mark.parametrize(
    ("model", "words"), [(normal, "must be a SteadyState"), (SteadyState(drifting, 1), "batch of 2 or more")]
)
def test_an_estimator_refuses_a_model_without_area_statistics(model, words):
    with pytest.raises(InputError, match=words):
        looped(model, MEANS, DudewiczDalal(delta=1, estimator="area"))


def test_a_pickled_selection_remembers_that_its_values_are_batch_means():
    model = SteadyState(drifting, batch=1)
    selection = Selection(KN(delta=1, n0=100), MEANS, goal="min", seed=5)
    finished(selection, model)
    result = reopened(selection).result()
    assert "correlated_batches" in [finding.kind for finding in result.findings]
    assert answer(result) == answer(selected(model, MEANS, KN(delta=1, n0=100)))


def wait(servers, rng):
    return {"wait": rng.normal(12 - servers, 1)}


PRICED = [{"servers": servers, "price": 10 * servers} for servers in range(1, 13)]
SHORT_WAIT = {"wait": {"at_most": 5.5, "tolerance": 0.5}}


@pytest.mark.parametrize(
    "procedure",
    [
        Cheapest(cost="price", subject_to=SHORT_WAIT),
        Pareto(objectives={"wait": {"goal": "min", "delta": 1}, "price": {"goal": "min"}}),
    ],
    ids=["Cheapest", "Pareto"],
)
def test_the_model_need_not_take_a_parameter_that_the_question_names(procedure):
    assert_same_answer(wait, PRICED, procedure, goal=None)


def test_cheapest_goes_on_without_a_dearer_system_on_which_the_model_fails():
    failed = []

    def fails_when_dear(servers, rng):
        if servers > 7:
            failed.append(servers)
            raise ValueError("no room")
        return {"wait": rng.normal(5.5 + 0.15 * (6 - servers) - 3 * (servers == 7), 2)}

    procedure = Cheapest(cost="price", subject_to={"wait": {"at_most": 5.5, "tolerance": 0.1}})
    expected = answer(selected(fails_when_dear, PRICED, procedure, goal=None))
    failed.clear()
    selection = Selection(procedure, PRICED, seed=5)
    while not selection.done:
        one_round(selection, fails_when_dear)
        selection = reopened(selection)
    assert failed
    assert answer(selection.result()) == expected


def test_the_model_is_called_once_for_each_replication():
    calls = []
    replicate(lambda mean, rng, replication: calls.append(replication) or 1.0, first_request())
    assert calls == list(range(10))


def test_a_request_that_is_cut_up_gives_the_same_values():
    request = first_request()
    halves = [dataclasses.replace(request, stop=4), dataclasses.replace(request, start=4)]
    values = [value for half in halves for value in replicate(seldom_from_globals, half)]
    assert values == replicate(seldom_from_globals, request)


def test_requests_and_values_can_travel_as_json():
    def through_json(run, requests):
        for request in requests:
            sent = Request(**json.loads(json.dumps(vars(request))))
            yield json.loads(json.dumps(run(sent)))

    model = SteadyState(drifting_with_metrics, batch=8)
    assert_same_answer(model, MEANS, KN(delta=1), run_all=through_json, metric="y")


@pytest.mark.parametrize("model", [from_globals, seldom_from_globals, from_a_modules_generator])
def test_the_callers_generators_are_left_as_they_were(model):
    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), SHARED.bit_generator.state

    before = states()
    replicate(model, first_request())
    assert states() == before


def test_threads_do_not_draw_from_each_others_streams():
    def yields_between_draws(mean, rng):
        first = random.gauss(mean, 1)
        time.sleep(1e-4)
        return first + SHARED.normal()

    with ThreadPoolExecutor(3) as executor:
        assert_same_answer(yields_between_draws, MEANS, Compare(replications=10), run_all=executor.map)


PROGRAM = """
    import random, sys

    def answer(seed, mean):
        print(random.Random(seed).gauss(float(mean) + len(mean), 1), flush=True)

    if sys.argv[1:]:
        answer(*sys.argv[1:])
    else:
        for line in sys.stdin:
            answer(*line.split())
"""


@pytest.mark.parametrize("is_kept", [False, True], ids=["launched", "kept"])
def test_a_program_gets_a_tables_cells_as_typed_and_is_ended(is_kept, tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, program_py=PROGRAM, designs_csv="name,mean\na,0.50\nb,1.250\n"))
    program = [sys.executable, "-S", "program.py"]
    model = Command(program, request="{seed} {mean}") if is_kept else Command([*program, "{seed}", "{mean}"])
    with ThreadPoolExecutor(2) as executor:
        result = looped(model, "designs.csv", Compare(replications=3), run_all=executor.map)
    assert not [child for child in psutil.Process().children() if is_the_program(child)]
    assert answer(result) == answer(selected(model, "designs.csv", Compare(replications=3)))


def is_the_program(child):
    try:
        return "program.py" in child.cmdline()
    except psutil.Error:
        return False


def test_a_program_gets_a_sum_of_money_as_a_number(tmp_path):
    write(tmp_path, program_py="import sys; print(float(sys.argv[1]))", designs_csv="name,fee\na,$5\nb,$7\n")
    model = Command([sys.executable, "-S", tmp_path / "program.py", "{fee}"])
    request = first_request(tmp_path / "designs.csv", Compare(replications=2))
    assert replicate(model, request) == [5, 5]


def fails_in_replication_12(mean, rng, replication):
    return math.nan if replication == 12 else rng.normal(10 * mean)


def test_a_failure_in_a_needed_replication_is_a_model_error():
    with pytest.raises(ModelError, match="returned nan") as caught:
        replicate(fails_in_replication_12, first_request(procedure=KN(delta=1, n0=20), seed=3))
    assert (caught.value.system, caught.value.replication, caught.value.seed) == ("mean=0", 12, 3)


@pytest.mark.parametrize("start", [0, 12])
def test_a_failure_in_a_replication_that_is_never_needed_does_no_harm(start):
    selection = Selection(KN(delta=2), MEANS, goal="min", seed=5)
    for request in selection.ask():
        ahead = dataclasses.replace(request, start=start, stop=30)
        selection.tell(ahead.system, start, replicate(fails_in_replication_12, ahead))
    result = finished(selection, fails_in_replication_12, at_least=100)
    assert answer(result) == answer(selected(fails_in_replication_12, MEANS, KN(delta=2)))


def test_a_failure_that_was_passed_over_is_raised_once_its_replication_is_needed():
    selection = Selection(KN(delta=0.01), MEANS, goal="min")
    for request in selection.ask():
        ahead = dataclasses.replace(request, stop=30)
        selection.tell(ahead.system, 0, replicate(fails_in_replication_12, ahead))
    with pytest.raises(ModelError, match="replication 12"):
        finished(selection, fails_in_replication_12)


@pytest.mark.slow
def test_spawned_processes_give_selects_answer_and_send_back_a_model_error(tmp_path):
    """The script's generator is keyed by its module's name, which multiprocessing changes in a worker."""
    source = """
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor
        from functools import partial

        import numpy as np

        import simselect

        OWN = np.random.default_rng(0)

        def model(servers):
            return OWN.exponential(1 / servers)

        if __name__ == "__main__":
            question = simselect.Compare(replications=5)
            systems = simselect.grid(servers=[1, 2])
            selection = simselect.Selection(question, systems, seed=2)
            failing = simselect.Selection(question, simselect.grid(servers=[0, 1]), seed=2).ask()[0]
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
                requests = selection.ask()
                for request, values in zip(requests, executor.map(partial(simselect.replicate, model), requests)):
                    selection.tell(request.system, request.start, values)
                error = executor.submit(simselect.replicate, model, failing).exception()
            assert selection.result().systems == simselect.select(model, systems, question, seed=2, workers=0).systems
            assert isinstance(error, simselect.ModelError) and "ZeroDivisionError" in str(error)
            print(error.system, error.replication, error.seed)
    """
    assert script(tmp_path, source).stdout.strip() == "servers=0 0 2"


@pytest.mark.parametrize(
    ("model", "request_", "words"),
    [
        (normal, first_request(["a", "b"]), "has only names"),
        (normal, Request("mean=0", 0, 5), "did not come from Selection.ask"),
        (first_request(), normal, "The model comes first"),
        (normal, first_request(grid(maen=[0, 1])), "Did you mean 'mean'"),
        (with_gaps, first_request(), "metric is not set"),
        (drifting, first_request(), "use SteadyState"),
    ],
)
def test_bad_input_is_refused_with_its_cause(model, request_, words):
    with pytest.raises(InputError, match=words):
        replicate(model, request_)
