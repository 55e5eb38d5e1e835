"""A model that also returns its own run time is sound. A model whose answer does not repeat is not."""

import time

import numpy as np
import pytest

from simselect import Best, Compare, InputError, grid, select

TILLS = grid(tills=[1, 2])
BEST = {"procedure": Best(delta=0.1), "metric": "wait", "goal": "min"}
COMPARE = {"procedure": Compare(replications=30)}
NAMED = "gave different values of 'runtime', but 'wait' repeats"


def kiosk(tills, rng):
    wait = rng.exponential(1 / tills, 200).mean()
    return {"wait": wait, "runtime": time.perf_counter()}


def slower_kiosk(tills, rng):
    output = kiosk(tills, rng)
    return output | {"wait": 2 * output["wait"]}


def unseeded_kiosk(tills, rng):
    return {"wait": np.random.default_rng().exponential(1 / tills, 200).mean(), "takings": rng.normal()}


def run(model, question, workers=0, **options):
    result = select(model, TILLS, crn=True, seed=1, workers=workers, **question, **options)
    return [warning for warning in result.warnings if "skewed" not in warning]


def test_an_answer_that_does_not_rest_on_the_run_time_has_no_warning():
    assert run(kiosk, BEST) == []


def test_a_comparison_names_the_run_time_and_blames_no_seed(pool):
    for workers in (0, pool):
        (warning,) = run(kiosk, COMPARE, workers)
        assert NAMED in warning
        assert "common random numbers" not in warning


def test_an_answer_that_rests_on_a_metric_that_does_not_repeat_is_distrusted():
    warnings = run(unseeded_kiosk, BEST)
    assert any("The model does not repeat" in warning and "'wait'" in warning for warning in warnings)


def test_a_folder_goes_on_from_one_question_to_another_and_back(tmp_path):
    assert run(kiosk, BEST, run_dir=tmp_path / "run") == []
    for _ in range(2):
        (warning,) = run(kiosk, COMPARE, run_dir=tmp_path / "run")
        assert NAMED in warning
    assert run(kiosk, BEST, run_dir=tmp_path / "run") == []


@pytest.mark.parametrize("first", [BEST, COMPARE], ids=["best", "compare"])
@pytest.mark.parametrize("second", [BEST, COMPARE], ids=["best", "compare"])
def test_a_run_time_does_not_hide_a_real_change(first, second, tmp_path):
    run(kiosk, first, run_dir=tmp_path / "run")
    with pytest.raises(InputError, match="The model has changed.*for 'wait'"):
        run(slower_kiosk, second, run_dir=tmp_path / "run")


def test_a_run_time_does_not_hide_a_leak():
    fastest = [0]

    def leaking_kiosk(tills, rng):
        fastest[0] = max(fastest[0], tills)
        return kiosk(fastest[0], rng)

    warnings = run(leaking_kiosk, COMPARE)
    assert any("One system changes another's output" in one and "of 'wait'" in one for one in warnings)
