"""`Cheapest` has an answer whenever it is stopped."""

import numpy as np
import pytest
from scipy import stats

from simselect import Cheapest, ModelError, Recorded, Vectorized, grid, select
from tests.driving import answer

SELDOM_SHORT = {"short": {"at_most": 0.05, "tolerance": 0.01}}
CAPACITIES = grid(a=range(120, 221, 10), b=range(120, 221, 10))


def shortage(a, b, rng, size):
    return {"short": (rng.normal(100, 40, (size, 2)) > [a, b]).any(axis=1)}


def chance_short(a, b):
    return 1 - stats.norm.cdf([a, b], 100, 40).prod()


def capacities(delta=None, **options):
    question = Cheapest(cost={"a": 1, "b": 1}, subject_to=SELDOM_SHORT, delta=delta)
    return select(
        Vectorized(shortage, 50), CAPACITIES, question, **{"crn": True, "seed": 1, "workers": 0} | options
    )


def assert_true_to_its_margin(result):
    leader = next(system.parameters for system in result.systems if system.name == result.leader)
    least = min(sum(design.values()) for design in CAPACITIES if chance_short(**design) <= 0.04)
    assert chance_short(**leader) <= 0.05
    assert sum(leader.values()) - result.margin <= least


def test_stopped_it_has_a_leader_and_a_margin_in_cost():
    result = capacities(max_replications=5000)
    assert result.status == "stopped"
    assert_true_to_its_margin(result)
    assert f"could be up to {result.margin:g} cheaper" in str(result).splitlines()[0]
    assert "rough guess" in " ".join(str(result).split())
    assert f"could be up to {result.margin:g} cheaper" in result.html()


@pytest.mark.parametrize(("delta", "in_cost"), [(40, 40), ("10%", 0.1 * 440)])
def test_a_delta_ends_it_sooner(delta, in_cost):
    result = capacities(delta)
    whole = capacities()
    assert result.status == whole.status == "selected" and whole.margin == 0
    assert result.margin <= in_cost and result.replications < whole.replications
    assert_true_to_its_margin(result)


def test_scouting_does_not_depend_on_the_workers(pool):
    assert answer(capacities(40, workers=pool)) == answer(capacities(40))


@pytest.mark.parametrize("budget", [500, 2000, 5000])
def test_its_time_left_allows_for_the_dearer_systems(budget):
    part = capacities(max_replications=budget)
    forecast = part.cost.seconds_to_go / part.cost.seconds_for(1)
    really = capacities().replications - part.replications
    assert really / 5 < forecast < really * 5


def test_recorded_output_that_cannot_settle_a_close_call_still_gives_a_leader():
    rng = np.random.default_rng(0)
    rows = {
        str(staff): {"wait": rng.normal(mean, 1, 30)} for staff, mean in {1: 9, 2: 5, 3: 1, 4: 0.5}.items()
    }
    question = Cheapest(cost=[1, 2, 3, 4], subject_to={"wait": {"at_most": 5, "tolerance": 0.2}})
    result = select(Recorded(rows), None, question)
    assert (result.status, result.leader, result.margin) == ("stopped", "3", 1)


def outbreak(efficacy, rng):
    return {"ended": rng.random() < 1 / (1 + np.exp(-(efficacy - 0.42) / 0.01))}


def threshold(model=outbreak, **options):
    question = Cheapest(cost="efficacy", subject_to={"ended": {"at_least": 0.9, "tolerance": 0.05}})
    return select(
        model, grid(efficacy=np.linspace(0, 1, 101)), question, crn=True, seed=1, workers=0, **options
    )


def test_it_brackets_a_threshold_and_takes_hopeless_designs_for_no_ignored_seed():
    assert threshold(max_replications=300).leader is not None
    result = threshold()
    assert (
        result.selected == "efficacy=0.45" and not result.warnings
    )  # It ends 95.3% of them, and 0.44 ends 88%.


def test_a_failure_counts_only_on_a_system_that_the_answer_needs():
    def failing_above(edge):
        def model(efficacy, rng):
            assert efficacy <= edge
            return outbreak(efficacy, rng)

        return model

    assert threshold(failing_above(0.5)).selected == "efficacy=0.45"
    with pytest.raises(ModelError):
        threshold(failing_above(0.4))
