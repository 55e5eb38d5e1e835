"""Whatever is checked or counted in a run on a list is so while a search explores.

Each model is at fault only far from the optimum, where no finalist lies, so confirming alone could not find it.
"""

import logging
import math
import os
import sqlite3

import numpy as np
import pytest

from simselect import Best, Cheapest, InputError, ModelError, Vectorized, space
from tests.driving import answer, reported
from tests.simselect.search.problems import HIGH_ENOUGH, bowl, depth, search, with_height

MOSTLY_FAR = space(x=range(161), y=range(161))


def is_far(x, y):
    return depth(x, y) > 8


def kinds(result):
    """These searches are cut short on purpose."""
    return [finding.kind for finding in result.findings if finding.kind != "not_settled"]


def share(x, y, rng):
    return 7.0 if is_far(x, y) else min(bowl(x, y, rng) / 100 + 0.01, 1)


def test_a_value_outside_its_range_ends_the_search_at_the_same_place_on_any_workers(any_workers, tmp_path):
    procedure = Best(delta=0.05, ranges=(0, 1))
    with pytest.raises(ModelError, match="7.0, which is outside the range of 0 to 1") as first:
        search(share, procedure=procedure, workers=any_workers, run_dir=tmp_path)
    for options in ({}, {"run_dir": tmp_path}):
        with pytest.raises(ModelError) as again:
            search(share, procedure=procedure, **options)
        assert str(again.value) == str(first.value)
    result = reported(tmp_path)
    assert (result.status, result.guarantee) == ("stopped", None)
    assert [(one.kind, one.systems) for one in result.findings] == [("out_of_range", [first.value.system])]
    assert answer(search(share, procedure=Best(delta=1, ranges=(0, 7)), run_dir=tmp_path)) == answer(
        reported(tmp_path)
    )


def test_a_limited_metric_is_held_to_its_range():
    procedure = Cheapest(cost="y", subject_to=HIGH_ENOUGH, ranges={"height": (10, 50)})
    with pytest.raises(ModelError, match="for 'height', which is outside the range"):
        search(with_height, procedure=procedure, goal=None)


def test_a_folder_that_was_explored_past_such_a_value_is_reported_whole_with_a_warning(tmp_path):
    finished = search(share, procedure=Best(delta=1, ranges=(0, 7)), run_dir=tmp_path)
    with sqlite3.connect(tmp_path / "run.sqlite") as database:  # as release 0.3.0 would have left it
        database.execute("UPDATE calls SET settings = replace(settings, '[0.0, 7.0]', '[0.0, 1.0]')")
    database.close()
    result = reported(tmp_path)
    assert (result.search, result.selected) == (finished.search, finished.selected)
    assert "out_of_range" in kinds(result)
    with pytest.raises(ModelError, match="outside the range"):
        search(share, procedure=Best(delta=1, ranges=(0, 1)), run_dir=tmp_path)


def test_a_worker_that_is_lost_is_counted_and_told_of(pool, tmp_path):
    def crashes_once(x, y, rng):
        if is_far(x, y) and not os.path.exists(tmp_path / "crashed"):
            (tmp_path / "crashed").touch()
            os._exit(1)
        return bowl(x, y, rng)

    events = []
    result = search(crashes_once, workers=pool, on_event=events.append, verify=False)
    lost = [event.phase for event in events if event.kind == "worker_lost"]
    assert result.cost.retries == len(lost) >= 1 and set(lost) == {"exploring"}
    assert answer(result) == answer(search())


def test_a_leak_between_trials_is_found_and_kept_in_the_folder(tmp_path):
    widest = [0]

    def leaky(x, y, rng):
        widest[0] = max(widest[0], depth(x, y))
        return bowl(x, y, rng) + 1e-4 * widest[0]

    result = search(leaky, crn=False, run_dir=tmp_path)
    assert kinds(result) == ["leak"] and len(result.findings[0].systems) == 1
    assert reported(tmp_path).findings == result.findings


def test_a_model_that_does_not_repeat_is_found(tmp_path):
    def unsteady(x, y, rng):
        return bowl(x, y, rng) + is_far(x, y) * next(calls) / 7e3

    calls = iter(range(10**6))
    result = search(unsteady, MOSTLY_FAR, crn=False, run_dir=tmp_path)
    assert kinds(result) == ["does_not_repeat"] and "a design that the search tried" in result.warnings[0]
    assert (
        reported(tmp_path).findings
        == search(unsteady, MOSTLY_FAR, crn=False, run_dir=tmp_path).findings
        == result.findings
    )


def test_what_the_output_leaves_out_is_said():
    def with_trace(x, y, rng):
        return {"depth": bowl(x, y, rng)} | ({"trace": [1, 2, 3]} if is_far(x, y) else {})

    assert kinds(search(with_trace, crn=False, metric="depth")) == ["left_out"]


def test_an_edit_that_changes_only_a_few_stored_trials_is_refused(tmp_path):
    def edited(x, y, rng):
        return bowl(x, y, rng) + (depth(x, y) < 2)

    search(run_dir=tmp_path)
    with pytest.raises(InputError, match="The model has changed"):
        search(edited, run_dir=tmp_path, explore=300)


def test_only_a_finalist_that_ignores_its_seed_is_warned_of():
    def by_the_day(is_certain):
        def model(x, y, rng, replication):
            return math.sin(replication + x) / 10 + (depth(x, y) if is_certain(x, y) else bowl(x, y, rng))

        return model

    warnings = " ".join(search(by_the_day(is_far), crn=False).warnings)
    assert "changes with the replication's number alone" in warnings and "ignores its seed" not in warnings
    assert "ignores its seed" in " ".join(search(by_the_day(lambda x, y: True), crn=False).warnings)


def test_a_first_trial_without_chance_is_not_held_against_a_vectorized_model():
    def blocks(x, y, rng, size):
        return depth(x, y) + np.sin(np.arange(size)) / 10 + (0 if is_far(x, y) else rng.normal(0, 0.3, size))

    result = search(Vectorized(blocks, block=3), MOSTLY_FAR, crn=False)
    assert is_far(result.search.designs[0]["x"], result.search.designs[0]["y"]) and not kinds(result)


def test_a_sound_search_is_accused_of_nothing(pool, caplog):
    with caplog.at_level(logging.WARNING, "simselect"):
        results = [
            search(seed=seed, crn=False, workers=workers) for seed in range(2) for workers in (0, pool)
        ]
    assert not any(map(kinds, results)) and not caplog.records
