"""`Pareto` over a space, together with the other settings of a search."""

import pytest

from simselect import ModelError, Total, space
from tests.simselect.search.test_fronts import BOTH, chosen, ridge, search, worst_gap


def kinds(result):
    return {finding.kind for finding in result.findings}


def test_initial_designs_are_tried_first_and_are_finalists():
    initial = [{"x": 20, "y": 30}, {"x": 20, "y": 0}]
    result = search(initial=initial, max_replications=400)
    finalists = [system.parameters for system in result.systems]
    assert all(design in finalists for design in initial) and initial[1] not in chosen(result)
    assert result.search.gain is None and result.replications <= 400
    assert "The trade-off between cost and gain" in result.html()


def test_designs_that_fail_are_passed_over():
    def model(x, y, rng):
        if y > 33:
            raise ValueError("too high")
        return ridge(x, y, rng)

    with pytest.raises(ModelError, match="too high"):
        search(model=model, explore=300)
    result = search(model=model, skip_failures=True, explore=800)
    assert result.status == "done" and result.search.failed and worst_gap(result, y=30) <= 4


def test_every_trial_keeps_to_a_total():
    tried = set()

    def model(x, y, rest, rng):
        tried.add(x + y + rest)
        return ridge(x, y, rng)

    designs = space(x=range(41), y=range(41), rest=range(71), where=Total(["x", "y", "rest"], 70))
    result = search(model=model, designs=designs, explore=800)
    assert tried == {70} and result.status == "done" and worst_gap(result, y=30) <= 4


def test_a_folder_continues_with_a_wider_axis_and_the_front_lengthens(tmp_path):
    search(designs=space(x=range(21), y=range(41)), explore=400, run_dir=tmp_path)
    result = search(explore=1200, run_dir=tmp_path)
    assert result.status == "done" and worst_gap(result, y=30) <= 4


def test_the_headline_says_when_exploring_has_not_settled():
    cut_short = search(explore=100)
    assert cut_short.search.is_settled is False and "not_settled" in kinds(cut_short)
    assert "settled" in str(cut_short).splitlines()[0]
    whole = search({name: objective | {"delta": 4} for name, objective in BOTH.items()})
    assert whole.search.is_settled and "not_settled" not in kinds(whole)
    assert "settled" not in str(whole).splitlines()[0]
