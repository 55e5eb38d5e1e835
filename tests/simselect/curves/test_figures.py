"""`result.curves` has the right figures, from just the replications that were used, however they were run."""

import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from simselect import (
    KN,
    Best,
    Compare,
    Curve,
    InputError,
    ModelError,
    Result,
    Selection,
    Vectorized,
    grid,
    replicate,
    select,
    space,
)
from tests.driving import answer, counts, script
from tests.simselect.curves.literal import AT, assert_figures, points_of, walk, walking, walks

LEVELS = grid(level=[0, 0.5, 3])


@pytest.mark.parametrize("crn", [True, False])
def test_the_figures_are_students_paired_or_welchs_for_each_point_alone(crn):
    question = Compare(baseline="level=0.5", replications=40, alpha=0.1)
    result = select(walking, LEVELS, question, crn=crn, seed=1, workers=0)
    base = walks(0.5, 40)
    assert_figures(points_of(result, "level=0.5"), base, level=0.9)
    for level in (0, 3):
        assert_figures(points_of(result, f"level={level}"), walks(level, 40), base, paired=crn, level=0.9)
    assert [point.at for point in result.curves] == AT * 3


@pytest.mark.parametrize("procedure", [Best(delta=0.2), KN(delta=0.2)], ids=repr)
def test_a_selection_measures_from_its_leader_on_the_replications_that_it_used(procedure, pool):
    def model(level, replication, rng):
        return walking(level, replication, np.random.default_rng([rng.integers(2**32), int(10 * level)]))

    result = select(model, LEVELS, procedure, goal="min", crn=True, seed=1, workers=pool)
    n = counts(result)
    assert result.selected == "level=0" and n[2] < n[0]
    assert_figures(points_of(result, "level=3"), walks(3, n[2]), walks(0, n[0]), paired=True)
    assert {(one.system, one.baseline) for one in result.curves} == {
        (one.system, one.baseline) for one in result.estimates
    }
    assert answer(result) == answer(select(model, LEVELS, procedure, goal="min", crn=True, seed=1, workers=0))


def test_long_curves_give_the_same_bits_on_any_workers(pool):
    def model(x, rng):
        return Curve(rng.lognormal(x, 2, 5000))

    question = Compare(baseline="x=1", replications=300)
    here, there = (select(model, grid(x=[1, 2]), question, seed=1, workers=workers) for workers in (0, pool))
    assert here.curves == there.curves


def test_a_constant_has_exactly_its_value_and_one_replication_has_no_interval():
    def model(x, replication):
        return Curve([0.1, 7 if replication == 0 else None])

    result = select(model, grid(x=[1, 2]), Compare(baseline="x=1", replications=30), workers=0)
    constant, lone = result.curves[2:]
    assert (constant.low, constant.high, constant.difference_low, constant.difference_high) == (
        0.1,
        0.1,
        0,
        0,
    )
    assert (lone.n, lone.mean, lone.median, lone.low, lone.difference_high) == (1, 7, 7, None, None)


def test_the_records_suit_pandas_and_survive_json_and_pickle():
    def model():
        return {
            "dates": Curve([1, None], pd.date_range("2030", periods=2)),
            "text": Curve([1], ["5"]),
            "whole": Curve([1]),
        }

    result = select(model, {"a": {}}, Compare(replications=3), workers=0)
    frame = pd.DataFrame(result.curves)
    assert (
        " ".join(frame)
        == "system metric at n mean low high p5 median p95 difference difference_low difference_high baseline"
    )
    for copy in (Result.model_validate_json(result.model_dump_json()), pickle.loads(pickle.dumps(result))):
        assert copy.curves == result.curves
        assert [repr(point.at) for point in copy.curves] == ["'2030-01-01'", "'2030-01-02'", "'5'", "0"]
    assert Result.model_validate(result.model_dump(exclude={"curves"})).curves == []


def test_a_search_has_only_its_finalists_confirming_replications():
    def model(x, rng):
        cost = (x - 3) ** 2 + rng.normal()
        return {"cost": cost, "twice": Curve([2 * cost])}

    result = select(model, space(x=(0.0, 10.0)), Best(delta=1), goal="min", seed=1, explore=200, workers=0)
    assert [(one.system, one.n) for one in result.curves] == [(one.name, one.n) for one in result.systems]
    assert [one.mean for one in result.curves] == pytest.approx([2 * one.mean for one in result.systems])


def test_a_pipeline_that_carries_json_and_pickles_its_selection_gives_selects_figures():
    def model(level, replication, rng):
        by_day = Curve(rng.random(2), pd.date_range("2030", periods=2)) if replication % 3 else None
        return walking(level, replication, rng) | {"by day": by_day}

    options = {"goal": "min", "metric": "cost", "seed": 1}
    selection = Selection(Best(delta=0.3), LEVELS, **options)
    while not selection.done:
        for request in reversed(selection.ask(at_least=50)):
            selection.tell(request.system, request.start, json.loads(json.dumps(replicate(model, request))))
        selection = pickle.loads(pickle.dumps(selection))
    expected = select(model, LEVELS, Best(delta=0.3), workers=0, **options)
    assert len(expected.curves) == 3 * 8
    assert selection.result().curves == expected.curves


@pytest.mark.parametrize(
    "told",
    [
        lambda rows: {"walk": [Curve(row) for row in rows]},
        lambda rows: {"cost": np.ones(len(rows)), "walk": Curve(rows)},
        lambda rows: pd.DataFrame([{"cost": 1.0, "walk": Curve(row)} for row in rows]),
    ],
)
def test_tell_takes_curves_from_ones_own_loop_in_any_order_and_the_first_counts(told):
    selection = Selection(Compare(replications=12), ["a"])
    rows = walks(1, 20)
    selection.tell("a", 8, told(rows[8:]))
    selection.tell("a", 9, told(rows[9:11] + 100))
    selection.tell("a", 0, told(rows[:9]))
    assert_figures(points_of(selection.result(), "a"), rows[:12])


def test_tell_refuses_curves_that_do_not_match_the_numbers():
    with pytest.raises(InputError, match="system 'a', from replication 0, the curve 'walk' is a list of 1"):
        Selection(Compare(replications=2), ["a"]).tell("a", 0, {"cost": [1, 2], "walk": [Curve([1])]})


def test_another_at_matters_only_in_a_replication_that_is_used():
    curves = [Curve(walk(1, replication)) for replication in range(5)] + [Curve([1])]
    selection = Selection(Compare(replications=5), ["a"])
    selection.tell("a", 5, curves[5:])
    selection.tell("a", 0, curves[:5])
    assert_figures(points_of(selection.result(), "a", "value"), walks(1, 5))
    with pytest.raises(ModelError, match="replication 5, .*where replication 0 has 6"):
        Selection(Compare(replications=6), ["a"]).tell("a", 0, curves)


def numbered(replication, size):
    """Each of 10,000 points has its replication's number."""
    return Curve(np.arange(replication, replication + size)[:, None] + np.zeros(10_000))


@pytest.mark.slow
def test_past_the_cap_percentiles_are_from_the_first_replications_and_memory_stops_growing():
    tracemalloc.start()
    try:
        result = select(Vectorized(numbered, block=50), {"a": {}}, Compare(replications=2500), workers=0)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 2500 * 10_000 * 8 / 2
    last = result.curves[-1]
    assert (last.n, last.mean) == (2500, pytest.approx(np.arange(2500).mean()))
    assert last.p95 == np.percentile(np.arange(500), 95, method="inverted_cdf")
    assert "from each system's first 500 replications" in " ".join(str(result).split())


@pytest.mark.slow
def test_past_the_cap_on_records_the_baseline_and_the_first_systems_are_kept():
    question = Compare(baseline="x=44", replications=2)
    result = select(lambda x: Curve(np.full(10_000, x)), grid(x=range(45)), question, workers=0)
    assert list(dict.fromkeys(point.system for point in result.curves)) == [
        f"x={x}" for x in (*range(39), 44)
    ]
    assert "only 40 of the 45 systems" in result.reading[0]


@pytest.mark.slow
def test_a_run_whose_curves_cannot_be_written_to_disk_still_has_its_answer(tmp_path):
    pytest.importorskip("resource")
    source = """
        import resource, numpy, simselect
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

        def model(rng):
            return {"cost": rng.random(), "queue": simselect.Curve(numpy.zeros(10_000))}

        result = simselect.select(model, {"a": {}}, simselect.Compare(replications=600), workers=0)
        print(result.status, result.estimates[0].n, result.curves, result.warnings)
    """
    assert script(tmp_path, source).stdout.startswith("done 600 [] ['The curves are left out")
