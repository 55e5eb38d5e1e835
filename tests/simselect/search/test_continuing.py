import contextlib
import functools
import sqlite3
import subprocess
import sys

import pytest

from simselect import Best, InputError, grid, select, space
from tests.driving import ROOT, answer, eventually
from tests.simselect.search.problems import bowl, interrupted_at, reported, search

PHASES = ["exploring", "confirming"]

STUCK = """
import itertools, sys, time
from tests.simselect.search.problems import bowl, search

calls = itertools.count()

def model(x, y, rng):
    if next(calls) == int(sys.argv[2]):
        print("stuck", flush=True)
        time.sleep(3600)
    return bowl(x, y, rng)

search(model, run_dir=sys.argv[1])
"""


@functools.cache
def undisturbed():
    return answer(search())


@functools.cache
def call_in(phase):
    """The number of a call of the model that comes early in that phase."""
    explored = search().search.replications
    return {"exploring": explored * 2 // 3, "confirming": explored + 20}[phase]


def test_only_a_folder_with_a_search_is_closed_to_older_releases(tmp_path):
    search(run_dir=tmp_path / "searched")
    select(bowl, grid(x=[1, 30], y=[1]), Best(delta=5), goal="min", workers=0, run_dir=tmp_path / "listed")
    for folder, version in (("searched", 2), ("listed", 1)):
        with contextlib.closing(sqlite3.connect(tmp_path / folder / "run.sqlite")) as database:
            assert database.execute("PRAGMA user_version").fetchone() == (version,)


def test_the_answer_is_the_same_on_a_pool(pool):
    assert answer(search(workers=pool)) == undisturbed()


def test_a_finished_search_is_reported_and_repeated_without_simulating(tmp_path):
    assert answer(search(run_dir=tmp_path)) == undisturbed() == answer(reported(tmp_path))
    again = search(run_dir=tmp_path)
    assert answer(again) == undisturbed() and again.cost.simulated == 0


@pytest.mark.parametrize("phase", PHASES)
def test_the_answer_is_the_same_after_an_interrupt(tmp_path, phase):
    with pytest.raises(KeyboardInterrupt):
        search(interrupted_at(call_in(phase)), run_dir=tmp_path)
    stopped = reported(tmp_path)
    assert stopped.leader and not stopped.search.is_confirmed and stopped.guarantee is None
    assert str(stopped).startswith(
        f"Stopped while {phase}: the favourite is {stopped.leader}, and is not confirmed"
    )
    assert "Where the search looked" in stopped.html()
    resumed = search(run_dir=tmp_path)
    assert answer(resumed) == undisturbed() and resumed.cost.reused


@pytest.mark.slow
@pytest.mark.parametrize("phase", PHASES)
def test_the_answer_is_the_same_after_a_kill(tmp_path, phase):
    def has_saved_the_phase():
        so_far = reported(tmp_path)
        return so_far.replications and str(so_far).startswith(f"Still running while {phase}")

    command = [sys.executable, "-c", STUCK, tmp_path, str(call_in(phase))]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as run:
        try:
            assert run.stdout.readline() == "stuck\n"
            eventually(has_saved_the_phase)
        finally:
            run.kill()
    resumed = search(run_dir=tmp_path)
    assert answer(resumed) == undisturbed() and resumed.cost.reused


def test_a_continued_search_gives_the_model_the_axes_own_values(tmp_path):
    def model(x, y, shift, rng):
        return bowl(x, y, rng) + {(6, 14): 0, (14, 22): 5}[shift]

    designs = space(x=range(41), y=range(41), shift=[(6, 14), (14, 22)])
    with pytest.raises(KeyboardInterrupt):
        search(interrupted_at(50, model), designs, run_dir=tmp_path)
    assert answer(search(model, designs, run_dir=tmp_path)) == answer(search(model, designs))


def test_a_search_goes_on_to_a_smaller_delta_with_a_larger_budget(tmp_path):
    first = search(run_dir=tmp_path)
    second = search(procedure=Best(delta=0.2), explore=300, run_dir=tmp_path)
    assert second.cost.reused >= first.search.replications < second.search.replications
    assert answer(reported(tmp_path)) == answer(second)


@pytest.mark.parametrize("is_finished", [False, True])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model": lambda x, y, rng: bowl(x, y, rng) + 1}, "model has changed"),
        (
            {"model": lambda x, y, rng: bowl(x, y, rng) + 1, "designs": space(x=range(60), y=range(41))},
            "model has changed",
        ),
        (
            {"model": lambda x, z, rng: bowl(x, z, rng), "designs": space(x=range(41), z=range(41))},
            "another space",
        ),
        ({"designs": space(y=range(41), x=range(41))}, "another space"),
        ({"seed": 2}, "seed"),
    ],
)
def test_a_changed_model_or_other_axes_are_refused_and_harm_nothing(tmp_path, change, words, is_finished):
    if is_finished:
        search(run_dir=tmp_path, explore=30)
    else:
        with pytest.raises(KeyboardInterrupt):
            search(interrupted_at(20), run_dir=tmp_path, explore=30)
    with pytest.raises(InputError, match=words):
        search(run_dir=tmp_path, explore=30, **change)
    assert answer(search(run_dir=tmp_path, explore=30)) == answer(search(explore=30))
