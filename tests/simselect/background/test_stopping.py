"""A run that is stopped gives its result soon, leaves nothing behind, and can be continued."""

import asyncio
import sys
import threading
import time

import pytest

from simselect import KN, Best, Command, SteadyState, select, space
from tests.driving import answer, eventually, marked_processes, reported, script
from tests.models import NEAR, normal
from tests.simselect.background.runs import ENDLESS, TIED, Gate, begin, first_event, leaving_nothing, slow
from tests.simselect.search.problems import PLANE, bowl
from workers.stopping import GRACE_SECONDS

LONG_SECONDS = GRACE_SECONDS + 0.1  # It outlasts a chunk, and the time that is left for checks.


def stopped_at(gate, run, seconds=LONG_SECONDS):
    """The request comes in the middle of a long call of the model."""
    assert gate.reached.wait(60)
    run.stop()
    time.sleep(seconds)
    gate.opened.set()
    return run.result()


@pytest.mark.parametrize("call", [1, 2, 3, 60], ids=["first", "second", "first again", "later"])
def test_in_this_process_no_replication_begins_after_the_one_under_way(call, tmp_path):
    gate = Gate(call)
    with leaving_nothing():
        result = stopped_at(gate, begin(gate.before(normal), TIED, ENDLESS, run_dir=tmp_path))
    assert gate.calls == call
    assert result.status == "stopped" and not result.warnings
    assert result.cost.simulated == (call if call < 3 else call - 1)
    assert answer(reported(tmp_path)) == answer(result)


def test_a_stopped_run_has_its_margin_and_its_guarantee():
    with begin(slow, TIED, Best(), max_seconds=600) as run:
        first_event(run, lambda event: event.margin is not None)
    result = run.result()
    assert (result.status, result.selected) == ("stopped", None)
    assert (
        f"no system is better than {result.leader!r} by more than" in result.guarantee and result.margin > 0
    )


def test_a_run_that_is_stopped_at_once_has_a_result(tmp_path):
    with begin(slow, space(mean=range(200)), ENDLESS, run_dir=tmp_path) as run:
        pass
    assert run.result().status == "stopped" and not run.result().search.is_confirmed


def test_a_quick_model_is_still_checked_when_it_is_stopped(monkeypatch):
    monkeypatch.setattr("workers.stopping.GRACE_SECONDS", 60)  # On a busy machine nothing is quick.
    settings = {}

    gate = Gate(at_call=200)

    def model(rng, **given):
        gate.passing()
        settings.update(given)
        return rng.normal(1) + settings.get("extra", 0)

    run = begin(model, {"plain": {}, "extra": {"extra": 1e-5}}, ENDLESS)
    assert "leak" in [finding.kind for finding in stopped_at(gate, run, seconds=0).findings]


def slow_bowl(x, y, rng):
    time.sleep(0.004)
    return bowl(x, y, rng)


CASES = {
    None: (slow, NEAR, {"procedure": KN(delta=0.05), "goal": "max"}),
    "exploring": (slow_bowl, PLANE, {"procedure": Best(delta=0.5), "goal": "min", "explore": 600}),
    "confirming": (slow_bowl, PLANE, {"procedure": Best(delta=0.5, n0=400), "goal": "min", "explore": 100}),
}


@pytest.mark.parametrize("phase", CASES)
def test_a_stopped_runs_folder_resumes_to_the_undisturbed_answer(phase, any_workers, tmp_path):
    model, systems, options = CASES[phase]
    quick = normal if phase is None else bowl
    gate = threading.Event()
    events = []

    def on_event(event):
        events.append(event)
        if event.phase == phase:
            assert gate.wait(60)
            run.stop()

    run = begin(model, systems, workers=any_workers, run_dir=tmp_path, on_event=on_event, **options)
    gate.set()
    stopped = run.result()
    assert stopped.status == "stopped" and stopped.replications > 0 and events[-1].phase == phase
    assert answer(reported(tmp_path)) == answer(stopped)
    if phase == "exploring":
        assert not any(system.n for system in stopped.systems)
        assert str(stopped).startswith("Stopped while exploring")

    resumed = select(quick, systems, workers=0, run_dir=tmp_path, **options)
    assert resumed.cost.reused >= stopped.replications
    assert answer(resumed) == answer(select(quick, systems, workers=0, seed=1, **options))


def test_on_workers_it_does_not_wait_for_a_replication_that_never_ends(pool, tmp_path):
    def hangs(mean, rng, replication):
        if replication == 30:
            (tmp_path / "hanging").touch()
            time.sleep(3600)
        return rng.normal(mean)

    with begin(hangs, TIED, ENDLESS, workers=pool) as run:
        eventually((tmp_path / "hanging").exists)
    assert run.result().status == "stopped" and run.result().replications > 0


def test_the_replay_of_a_steady_state_run_is_cut_short(tmp_path):
    gate = Gate(at_call=0)

    def long_run(mean, rng):
        while True:
            gate.passing()
            yield rng.normal(mean)

    model = SteadyState(long_run, batch=1)
    first = begin(model, TIED, ENDLESS, run_dir=tmp_path, max_replications=400, verify=False).result()
    gate = Gate(at_call=5)
    again = stopped_at(gate, begin(model, TIED, ENDLESS, run_dir=tmp_path, verify=False))
    assert gate.calls == 5 and again.replications >= first.replications


def test_a_folder_whose_model_was_not_yet_verified_is_left_as_it_was(tmp_path):
    first = begin(run_dir=tmp_path).result()
    gate = Gate(at_call=1)
    stored = (tmp_path / "run.sqlite").read_bytes()
    again = stopped_at(gate, begin(gate.before(normal), run_dir=tmp_path))
    assert [finding.kind for finding in again.findings] == ["unverified"]
    assert again.replications == first.replications
    assert (tmp_path / "run.sqlite").read_bytes() == stored


def test_a_selection_that_the_model_makes_is_not_stopped_with_its_run():
    gate = Gate(at_call=1)
    inner = []

    def nested(mean, rng):
        gate.passing()
        inner.append(select(normal, NEAR, KN(delta=1), goal="max", seed=1, workers=0).status)
        inner.append(begin(procedure=KN(delta=1)).result().status)
        return rng.normal(mean)

    stopped_at(gate, begin(nested))
    assert inner == ["selected", "selected"]


@pytest.mark.parametrize("how", ["cancel", "timeout"])
def test_a_task_that_is_cancelled_stops_its_run_and_a_kept_program(how):
    serve = "import random, sys\nfor line in sys.stdin: print(random.Random(line).random(), flush=True)"
    program = Command([sys.executable, "-S", "-c", serve], request="{mean} {seed}")

    async def main():
        await anext(run.events())
        task = asyncio.ensure_future(run)
        await asyncio.sleep(0)
        if how == "cancel":
            task.cancel()
        with pytest.raises(asyncio.CancelledError if how == "cancel" else TimeoutError):
            await asyncio.wait_for(task, 0.01 if how == "timeout" else None)
        assert run.done

    with leaving_nothing():
        run = begin(program, TIED, ENDLESS)
        asyncio.run(main())
    assert run.result().status == "stopped"


PROGRAM = """
import threading, time
import psutil, simselect

def model(mean, rng):
    time.sleep(0.002)
    return rng.normal(mean)

def begin(procedure, **options):
    return simselect.start(model, {"a": {"mean": 0}, "b": {"mean": 0}}, procedure, goal="max", **options)
"""


@pytest.mark.slow
def test_a_run_with_a_ray_of_its_own_leaves_nothing_when_stopped_as_that_starts_or_at_the_exit(tmp_path):
    source = """
with begin(simselect.Best(delta=1e-4), workers=1) as run:
    while not psutil.Process().children():
        time.sleep(0.01)
    run.stop()
    assert run.result().status == "stopped"
assert threading.enumerate() == [threading.main_thread()], threading.enumerate()
assert not psutil.Process().children(recursive=True)

question = simselect.Best(delta=1e-4, alpha=1e-9)  # At 0.05, luck sometimes settles two equal systems.
runs = [begin(question, workers=workers, run_dir=str(workers)) for workers in (0, 1)]
for run in runs:
    next(run.events())
"""
    done = script(tmp_path, PROGRAM + source, env={"TEST_MARK": str(tmp_path)})
    assert not done.stderr
    eventually(lambda: not marked_processes(tmp_path))
    for folder in ("0", "1"):
        result = reported(tmp_path / folder)
        assert result.status == "stopped" and result.replications > 0 and result.cost.wall_seconds > 0


@pytest.mark.slow
def test_a_thread_that_outlives_the_main_one_gets_its_whole_run(tmp_path):
    source = """
def later():
    threading.main_thread().join()
    print(begin(simselect.KN(delta=1), workers=0).result().status)

simselect.KN
threading.Thread(target=later).start()
"""
    assert script(tmp_path, PROGRAM + source).stdout == "selected\n"


@pytest.mark.slow
def test_a_program_ends_though_it_leaves_its_pool_open_with_a_run_on_it(tmp_path):
    source = """
import contextlib
stack = contextlib.ExitStack()
run = begin(simselect.Best(delta=1e-4), workers=stack.enter_context(simselect.Pool(1)))
next(run.events())
"""
    script(tmp_path, PROGRAM + source, env={"TEST_MARK": str(tmp_path)}, timeout=100)
    eventually(lambda: not marked_processes(tmp_path))
