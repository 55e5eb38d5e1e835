import shutil

import numpy as np
import pytest

from simselect import Best, ModelError, grid, select, space
from tests.driving import answer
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

CORNER = space(x=range(20, 41), y=range(41))  # The bowl's lowest point is outside it.
CHANGES = {
    "wider": (space(x=range(61), y=range(41)), lambda x, y: True),
    "narrower": (space(x=range(25), y=range(10, 41)), lambda x, y: x < 25 and y >= 10),
    "finer": (space(x=np.linspace(0, 40, 81), y=range(41)), lambda x, y: True),
    "coarser": (space(x=range(0, 41, 2), y=range(41)), lambda x, y: x % 2 == 0),
    "where": (space(x=range(41), y=range(41), where=lambda x, y: x < y), lambda x, y: x < y),
}


def counts(result):
    return {(design["x"], design["y"]): design["n"] for design in result.search.designs}


@pytest.mark.parametrize("change", CHANGES)
def test_every_trial_that_still_lies_in_the_space_is_reused(tmp_path, change):
    designs, holds = CHANGES[change]
    first = search(run_dir=tmp_path, explore=90)
    kept = {design: n for design, n in counts(first).items() if holds(*design)}
    second = search(designs=designs, run_dir=tmp_path, explore=90)
    assert second.search.recalled == sum(kept.values()) <= second.cost.reused
    assert second.cost.simulated <= second.replications
    assert all(counts(second)[design] >= n for design, n in kept.items())
    assert all(holds(*design) for design in counts(second))
    assert sum(counts(second).values()) == second.search.recalled + second.search.replications
    again = search(designs=designs, run_dir=tmp_path, explore=90)
    assert answer(reported(tmp_path)) == answer(second) == answer(again) and again.cost.simulated == 0
    assert folder_format(tmp_path) == 3


def test_a_settled_search_looks_afresh_over_a_wider_space_and_can_go_back(tmp_path):
    def searched(designs):
        result = search(designs=designs, run_dir=tmp_path, explore=None, max_replications=4000)
        assert result.replications <= 4000 and result.search.is_settled
        return result

    first = searched(CORNER)
    wider = searched(PLANE)
    back = searched(CORNER)
    assert depth(**chosen(wider)) <= 0.5 and "It also reused" in " ".join(str(wider).split())
    assert chosen(first)["x"] == chosen(back)["x"] == 20
    assert back.search.recalled > first.search.replications
    assert answer(reported(tmp_path)) == answer(back)


def test_a_looser_where_is_noticed(tmp_path):
    search(designs=space(x=range(101), y=range(101), where=lambda x: x >= 20), run_dir=tmp_path)
    looser = search(designs=space(x=range(101), y=range(101), where=lambda x: x >= 5), run_dir=tmp_path)
    assert looser.search.recalled and min(x for x, _ in counts(looser)) < 20


def test_a_space_that_shares_no_design_with_the_last_is_searched(tmp_path):
    search(designs=CORNER, run_dir=tmp_path, explore=60)
    other = search(designs=space(x=range(20), y=range(41)), run_dir=tmp_path, explore=60)
    assert other.search.recalled == 0 and answer(reported(tmp_path)) == answer(other)


def test_the_answer_is_the_same_after_an_interrupt_and_on_a_pool(tmp_path, pool):
    search(designs=CORNER, run_dir=tmp_path / "whole")
    for name in ("interrupted", "pool"):
        shutil.copytree(tmp_path / "whole", tmp_path / name)
    whole = answer(search(run_dir=tmp_path / "whole"))
    with pytest.raises(KeyboardInterrupt):
        search(interrupted_at(90), run_dir=tmp_path / "interrupted")
    assert reported(tmp_path / "interrupted").search.recalled == whole["search"]["recalled"]
    assert answer(search(run_dir=tmp_path / "interrupted")) == whole
    assert answer(search(run_dir=tmp_path / "pool", workers=pool)) == whole


def diverging(x, y, rng):
    if x + y > 45:
        raise RuntimeError("diverged")
    return bowl(x, y, rng)


def test_a_search_that_a_failure_ended_goes_on_with_a_where(tmp_path):
    with pytest.raises(ModelError, match="forbid them with where"):
        search(diverging, run_dir=tmp_path)
    allowed = space(x=range(41), y=range(41), where=lambda x, y: x + y <= 45)
    result = search(diverging, allowed, run_dir=tmp_path)
    assert result.search.is_confirmed and answer(reported(tmp_path)) == answer(result)


def test_failures_and_initial_designs_are_not_tried_again_in_a_wider_space(tmp_path):
    options = {"run_dir": tmp_path, "skip_failures": True, "initial": {"x": 21, "y": 0}}
    first = search(diverging, CORNER, **options)
    wider = search(diverging, **options)
    assert first.search.failed and wider.search.failed[: len(first.search.failed)] == first.search.failed
    assert counts(wider)[21, 0] == counts(first)[21, 0]
    assert answer(reported(tmp_path)) == answer(wider)


def test_a_call_on_listed_systems_in_between_loses_nothing(tmp_path):
    search(designs=CORNER, run_dir=tmp_path, explore=60)
    wider = search(run_dir=tmp_path, explore=60)
    select(bowl, grid(x=[1, 30], y=[1]), Best(delta=5), goal="min", crn=True, workers=0, run_dir=tmp_path)
    again = search(run_dir=tmp_path, explore=60)
    assert answer(again) == answer(wider) and again.cost.simulated == 0
