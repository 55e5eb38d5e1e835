import itertools
import math
import pickle
import subprocess
import sys
import time

import pytest

from simselect import Best, Command, InputError, ModelError, Pool, Selection, grid, replicate, space
from tests.driving import ROOT, answer, eventually
from tests.rates import assert_promise_kept
from tests.simselect.search.problems import (
    PLANE,
    bowl,
    chosen,
    depth,
    folder_format,
    interrupted_at,
    reported,
    search,
)


def diverges(x, y):
    """The bowl's lowest point is beyond this border. The best design that runs is x=10, y=23."""
    return x + y > 33


def raising(x, y, rng):
    if diverges(x, y):
        raise RuntimeError(f"diverged at {x}")
    return bowl(x, y, rng)


def at_times(x, y, rng):
    value = bowl(x, y, rng)
    return math.nan if x > 30 and rng.random() < 0.4 else value


def skipping(model=raising, designs=PLANE, **options):
    return search(model, designs, **{"skip_failures": True} | options)


def test_failing_designs_are_listed_counted_and_drawn(tmp_path):
    result = skipping(run_dir=tmp_path)
    failed = result.search.failed
    assert failed and all(diverges(one["x"], one["y"]) for one in failed)
    assert all(one["error"] == f"RuntimeError: diverged at {one['x']}" for one in failed)
    (finding,) = [finding for finding in result.findings if finding.kind == "failed_designs"]
    assert f"passed over {len(failed)} designs" in finding.message and len(finding.systems) == len(failed)
    assert "A red cross" in result.html()
    again = skipping(run_dir=tmp_path)
    assert answer(reported(tmp_path)) == answer(result) == answer(again) and again.cost.simulated == 0
    assert folder_format(tmp_path) == 3


def test_it_keeps_away_and_finds_the_best_design_on_the_border():
    result = skipping(explore=900)
    assert depth(**chosen(result)) <= depth(10, 23) + 0.5
    # Two thirds of the space fail, and so would as many of the designs that were tried blindly.
    assert len(result.search.failed) < result.search.tried


@pytest.mark.slow
def test_a_finalist_seldom_fails():
    def holds(seed):
        try:
            return skipping(seed=seed, explore=90).search.is_confirmed
        except ModelError:
            return False

    assert_promise_kept(holds)


def test_a_model_that_never_fails_gets_the_same_answer():
    assert answer(skipping(bowl)) == answer(search())


@pytest.mark.parametrize("failure", [math.nan, math.inf, None, {"depth": math.nan}])
def test_an_output_without_a_finite_number_is_a_failure(failure):
    def model(x, rng):
        return failure if x == 2 else {"depth": x + rng.normal(), "other": 1}

    result = skipping(model, space(x=[0, 2, 9]), metric="depth")
    assert [system.name for system in result.systems] == ["x=0", "x=9"]
    ((x, error),) = [one.values() for one in result.search.failed]
    assert x == 2 and "where a finite number" in error


def test_a_misspelt_metric_is_still_bad_input():
    with pytest.raises(InputError, match="Set it to one of them"):
        skipping(lambda x, y: {"depth": x, "other": y}, metric="dept")


def test_a_program_that_exits_with_an_error_is_passed_over():
    program = "import sys; x = int(sys.argv[1]); sys.exit('too deep') if x == 2 else print(x)"
    model = Command([sys.executable, "-S", "-c", program, "{x}"])
    result = skipping(model, space(x=[0, 2, 900]), procedure=Best(delta=5, n0=2), max_replications=45)
    (failed,) = result.search.failed
    assert failed["x"] == 2 and "status 1" in failed["error"] and failed["error"].endswith("too deep")


@pytest.mark.slow
def test_a_design_that_passes_the_timeout_is_passed_over():
    def model(x, rng):
        time.sleep(3600 * (x == 2))
        return x + rng.normal()

    with Pool(1, timeout=1, retries=0) as workers:
        result = skipping(model, space(x=[0, 2, 9]), workers=workers)
    assert result.selected == "x=0"
    assert result.search.failed == [{"x": 2, "error": "its worker was lost, as it passed the timeout."}]


@pytest.mark.parametrize("model", [raising, at_times])
def test_the_answer_is_the_same_on_a_pool(pool, model):
    assert answer(skipping(model, workers=pool)) == answer(skipping(model))


def test_the_answer_is_the_same_after_an_interrupt_and_no_failure_is_run_twice(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        skipping(interrupted_at(40, raising), run_dir=tmp_path)
    known = [(one["x"], one["y"]) for one in reported(tmp_path).search.failed]

    def model(x, y, rng):
        return 0 if (x, y) in known else raising(x, y, rng)

    assert known and answer(skipping(model, run_dir=tmp_path)) == answer(skipping())


STUCK = """
import itertools, sys, time
from tests.simselect.search.test_failures import raising, skipping

calls = itertools.count()

def model(x, y, rng):
    if next(calls) == 60:
        print("stuck", flush=True)
        time.sleep(3600)
    return raising(x, y, rng)

skipping(model, run_dir=sys.argv[1])
"""


@pytest.mark.slow
def test_the_answer_is_the_same_after_a_kill(tmp_path):
    command = [sys.executable, "-c", STUCK, tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "stuck\n"
            eventually(lambda: reported(tmp_path).search.failed)
        finally:
            run.kill()
    assert answer(skipping(run_dir=tmp_path)) == answer(skipping())


def test_a_failing_initial_design_is_reported_and_is_no_finalist():
    result = skipping(initial=[{"x": 40, "y": 40}, {"x": 1, "y": 1}])
    names = [system.name for system in result.systems]
    assert "x=40, y=40" not in names and "x=1, y=1" in names and result.search.gain is None
    assert any("initial designs, 'x=40, y=40' failed" in warning for warning in result.warnings)


def test_a_model_that_always_fails_ends_soon_and_can_be_mended(tmp_path):
    calls = itertools.count()
    with pytest.raises(ModelError, match=r"ZeroDivisionError(.|\n)*None ran"):
        skipping(lambda x, y: next(calls) / 0, explore=None, run_dir=tmp_path)
    assert next(calls) < 200
    assert reported(tmp_path).status == "stopped"
    assert not skipping(bowl, run_dir=tmp_path).search.failed


def test_one_design_that_runs_is_too_few_to_choose_from():
    with pytest.raises(ModelError, match="Only 1 design ran"):
        skipping(lambda x: 1 / x, space(x=[0, 1]))


def test_a_failure_while_confirming_is_an_error():
    def model(x, rng, replication):
        return math.nan if replication == 12 else rng.normal(0, 1 + x)

    with pytest.raises(ModelError, match="applies only to exploring"):
        skipping(model, space(x=[0, 1]))


def test_the_error_of_a_trial_names_a_remedy_that_continues_the_folder(tmp_path):
    with pytest.raises(ModelError) as raised:
        search(raising, run_dir=tmp_path)
    assert "skip_failures=True" in str(raised.value)
    assert answer(skipping(run_dir=tmp_path)) == answer(skipping())


def test_failed_trials_are_run_again_without_skip_failures(tmp_path):
    skipping(run_dir=tmp_path)
    mended = search(bowl, run_dir=tmp_path)
    assert not mended.search.failed and answer(reported(tmp_path)) == answer(mended)


def test_listed_systems_cannot_skip_failures():
    with pytest.raises(InputError, match="skip_failures is for a space"):
        skipping(designs=grid(x=[1, 2], y=[1]), explore=None)


def selection_of(designs=PLANE):
    return Selection(Best(delta=0.5), designs, goal="min", crn=True, seed=1, explore=150, skip_failures=True)


def test_a_selection_with_replicate_gives_the_answer_of_select():
    selection = selection_of()
    while not selection.done:
        for request in selection.ask():
            selection.tell(request.system, request.start, replicate(raising, request))
        selection = pickle.loads(pickle.dumps(selection))
    assert answer(selection.result()) == answer(skipping())


def test_a_selection_goes_by_the_first_value_that_is_not_finite_in_any_order():
    selection = selection_of(space(x=[0, 5, 9]))
    for request in selection.ask():
        values = [request.parameters["x"]] * request.stop
        if request.parameters["x"] == 5:
            values[3], values[7] = math.inf, math.nan
        for replication in reversed(range(request.stop)):
            selection.tell(request.system, replication, values[replication : replication + 1])
    found = selection.result().search
    assert found.replications == 10 + 4 + 10 and "it returned inf" in found.failed[0]["error"]
    with pytest.raises(InputError, match="not a finite number"):
        selection.tell("x=0", 0, [math.nan])


def test_a_selection_whose_every_trial_fails_says_so():
    selection = selection_of(space(x=[0, 1]))
    first, last = selection.ask()
    selection.tell(first.system, 0, [math.nan])
    with pytest.raises(ModelError, match="None ran"):
        selection.tell(last.system, 0, [math.nan])
    with pytest.raises(ModelError, match="None ran"):
        pickle.loads(pickle.dumps(selection)).ask()
