import tracemalloc

import numpy as np
import pytest

from simselect import KN, Best, InputError, Recorded, Selection, Vectorized, grid, select
from tests.driving import counts, names_of, normal_data, told_as_asked, told_shuffled
from tests.models import NEAR, normal
from tests.procedures import literal


def run(procedure, model=normal, systems=NEAR, **options):
    return select(model, systems, procedure, **{"goal": "max", "seed": 1, "workers": 0} | options)


@pytest.mark.parametrize(("k", "crn", "n0"), [(2, False, 10), (5, True, 3), (8, False, 7), (22, False, 10)])
def test_the_margin_is_the_literal_one_after_every_round_and_it_stops_at_the_first_within_delta(k, crn, n0):
    data = normal_data(k, k, spread=0.2, correlation=0.7 * crn)
    selection, margins = Selection(Best(delta=0.3, n0=n0), names_of(data), goal="max", crn=crn), []
    while not selection.done:
        for request in selection.ask():
            selection.tell(
                request.system, request.start, data[int(request.system), request.start : request.stop]
            )
        result = selection.result()
        margins.append(literal.margin(data, counts(result), [int(result.leader)], crn, n0=n0))
        assert result.margin == pytest.approx(margins[-1])
    assert margins[-1] <= 0.3 < min(margins[:-1]) and result.selected == result.leader


@pytest.mark.parametrize("seed", range(4))
def test_a_shortlists_margin_is_the_literal_one(seed):
    data = normal_data(seed, 9, spread=0.2, correlation=0.5)
    result = told_shuffled(Best(delta=0.3, m=3), data, seed, crn=True)
    assert (result.status, result.selected, len(result.chosen)) == ("done", None, 3)
    assert result.margin == pytest.approx(
        literal.margin(data, counts(result), list(map(int, result.chosen)), True)
    )
    assert result.margin <= 0.3


def test_a_percentage_is_of_the_size_of_the_leaders_mean():
    data = normal_data(1, spread=0.1) - 30
    result = told_as_asked(Best(delta="1%"), data)
    assert 0.2 < result.margin <= 0.01 * abs(result.systems[int(result.selected)].mean)


def test_a_percentage_of_a_mean_near_zero_is_refused():
    with pytest.raises(InputError, match="near zero.*as a number"):
        run(Best(delta="1%"), systems={"a": {"mean": 0}, "b": {"mean": 0}})


def test_without_a_delta_it_needs_a_limit_and_selects_there():
    with pytest.raises(InputError, match="delta.*max_seconds"):
        run(Best())
    result = run(Best(), max_replications=300)
    assert result.status == "selected" and 250 < result.replications <= 300
    assert all(
        row.delta < result.margin and row.replications > result.replications for row in result.forecast
    )
    assert "What it would take to show that the leader is within" in str(result)
    assert run(Best(), systems=grid(mean=[0, 9]), max_seconds=60).margin == 0


def test_lowering_delta_after_a_look_reuses_the_folder(tmp_path):
    first = run(Best(delta=0.05), max_replications=200, run_dir=tmp_path)
    assert (
        first.status == "stopped"
        and f"no system is better than {first.leader!r} by more than" in first.guarantee
    )
    assert first.cost.seconds_to_go > 0
    second = run(Best(delta=0.2), run_dir=tmp_path)
    assert second.cost.reused >= first.replications and counts(second) == counts(run(Best(delta=0.2)))


def test_the_end_of_recorded_output_leaves_a_margin():
    data = normal_data(2, n=30, spread=0.1)
    result = run(Best(delta=0.01), Recorded(dict(zip(names_of(data), data))), None)
    assert result.status == "stopped" and counts(result) == [30] * 5
    assert result.margin == pytest.approx(literal.margin(data, [30] * 5, [int(result.leader)], False))


def test_an_interrupt_carries_the_sentence():
    def model(mean, rng, replication):
        if replication == 60:
            raise KeyboardInterrupt
        return rng.normal(mean)

    with pytest.raises(KeyboardInterrupt, match="So far: With probability at least 95%, no system is better"):
        run(Best(delta=0.01), model)


def test_a_stop_in_the_first_stage_says_what_that_takes():
    text = str(run(Best(delta=1), max_replications=5))
    assert "The first stage (n0 = 10) takes 40 more replications" in text and "smaller n0" in text


def test_a_missing_delta_gets_advice():
    with pytest.raises(ValueError, match="smallest difference that matters.*use Best"):
        KN()


def test_deterministic_output_ends_at_once_and_says_what_could_be_missed():
    result = run(Best(delta=0.01), lambda mean: mean)
    assert (result.selected, result.replications) == ("mean=0.5", 40)
    assert "An event rarer than about 1 in 3" in result.warnings[0]


def test_systems_that_have_not_yet_differed_are_not_settled_before_a_hundred():
    row = normal_data(3, 1)[0]
    assert counts(told_as_asked(Best(delta=1), [row, row + 0.5], crn=True)) == [100, 100]


@pytest.mark.slow
def test_memory_is_linear_in_the_systems():
    def peak(k):
        tracemalloc.start()
        run(
            Best(delta=1),
            Vectorized(lambda mean, rng, size: rng.normal(mean, 1, size), 10),
            grid(mean=np.arange(k) / 9),
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak(4000) < 5 * peak(1000)
