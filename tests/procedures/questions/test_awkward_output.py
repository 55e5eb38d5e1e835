"""Ordinary output on which an answer must be right or warned of, and must not cost far more than it needs to."""

import numpy as np
import pytest
from scipy import stats

from procedures.questions.guarantees.pareto import FrontBounds
from simselect import (
    Best,
    Cheapest,
    Compare,
    Pareto,
    Recorded,
    Selection,
    SteadyState,
    Vectorized,
    grid,
    select,
)
from tests.rates import FALSE_ALARM, assert_seldom_wrong_unwarned


def resampled(procedure, pools, seed):
    """Each row of `pools` is a system's whole population, so its mean is the truth."""
    rng = np.random.default_rng(seed)
    selection = Selection(procedure, [str(system) for system in range(len(pools))])
    while not selection.done:
        for request in selection.ask():
            values = rng.choice(pools[int(request.system)], request.stop - request.start)
            selection.tell(request.system, request.start, {"y": values})
    return selection.result()


def queue_waits(service_rate, days=4000, customers=200):
    """Of an M/M/1 queue that starts empty, by day and customer."""
    rng = np.random.default_rng(0)
    walk = (
        rng.exponential(1 / service_rate, (days, customers)) - rng.exponential(1, (days, customers))
    ).cumsum(axis=1)
    return walk - np.minimum.accumulate(np.minimum(walk, 0), axis=1)


def losses(chance, rng, size):
    return {"loss": rng.normal(100, 10, size) + 1000 * (rng.random(size) < chance)}


def test_a_catastrophe_in_cheaper_systems_counts_against_their_neighbour():
    question = Cheapest(cost=range(5), subject_to={"loss": {"at_most": 130, "tolerance": 5}})

    def run(seed):
        systems = grid(chance=[0.2, 0.1, 0.05, 0.02, 0])
        result = select(Vectorized(losses, block=1000), systems, question, seed=seed, workers=0)
        return result, result.selected in ("chance=0.02", "chance=0")

    assert_seldom_wrong_unwarned(run)


@pytest.mark.parametrize("side", ["at_most", "at_least"])
def test_a_limit_on_a_share_of_customers_is_kept(side):
    late = np.array([(queue_waits(rate) > 15).mean(axis=1) for rate in (1.3, 1.7)])
    most_late = late[0].mean() / 1.37
    shares, edge = (late, most_late) if side == "at_most" else (1 - late, 1 - most_late)
    question = Cheapest(cost=[1, 2], subject_to={"y": {side: edge, "tolerance": most_late / 2}})

    def run(seed):
        result = resampled(question, shares, seed)
        return result, result.selected != "0"

    assert_seldom_wrong_unwarned(run)


@pytest.mark.parametrize(
    "usual, other, limit", [(0, 0.005, {"at_most": 0.02}), (1, 0.995, {"at_least": 0.98})]
)
def test_one_slightly_worse_value_does_not_make_a_share_pass_sooner(usual, other, limit):
    question = Cheapest(cost=[1], subject_to={"y": {**limit, "tolerance": 0.01}})
    for first in (usual, other):
        assert select(Recorded({"a": {"y": [first] + [usual] * 19}}), None, question).selected is None


@pytest.mark.parametrize("n", [5, 10])
def test_a_few_replications_of_a_queue_are_warned_of(n):
    means = np.array([queue_waits(rate).mean(axis=1) for rate in (1.1, 1.15, 1.2, 1.3, 1.4)])

    def run(seed):
        result = resampled(Compare(replications=n), means, seed)
        return result, all(
            row.low <= mean <= row.high for row, mean in zip(result.estimates, means.mean(axis=1))
        )

    assert_seldom_wrong_unwarned(run)


@pytest.mark.parametrize(
    "procedure",
    [
        Best(delta=5),
        Cheapest(cost=[0, 1], subject_to={"loss": {"at_most": 120, "tolerance": 2}}),
        Compare(precision=20),
    ],
)
def test_recorded_output_is_judged_on_all_its_rows(procedure):
    rng = np.random.default_rng(0)
    bare = rng.normal(100, 5, 1000) + 1000 * (np.arange(1000) % 20 == 19) * (np.arange(1000) > 100)
    rows = {"bare": {"loss": bare}, "insured": {"loss": rng.normal(110, 5, 1000)}}
    result = select(Recorded(rows), None, procedure, goal="min")
    assert [system.n for system in result.systems] == [1000, 1000]
    assert result.selected == (None if isinstance(procedure, Compare) else "insured")
    assert result.estimates[0].low < bare.mean() < result.estimates[0].high


def test_recorded_rows_between_looks_count_in_the_margin():
    rng = np.random.default_rng(0)
    rows = {"a": np.append(rng.normal(95, 5, 95), [2000] * 4), "b": rng.normal(100, 5, 99)}
    result = select(Recorded(rows), None, Best(), goal="min")
    assert result.margin >= rows[result.leader].mean() - rows["b"].mean()
    assert result.leader == "b"


def drifting(level, rng):
    slow = 0.0
    while True:
        slow = 0.99 * slow + rng.normal(0, 0.1)
        yield {"quick": level + rng.normal(), "slow": slow}


SLOW_LIMIT = {"slow": {"at_most": 5, "tolerance": 1}}


@pytest.mark.parametrize(
    "procedure, options",
    [
        (Compare(replications=100), {}),
        (
            Cheapest(cost=[1, 2], subject_to={"quick": {"at_most": 5, "tolerance": 1}, **SLOW_LIMIT}, n0=100),
            {},
        ),
        (Best(delta=1, subject_to=SLOW_LIMIT, n0=100), {"goal": "max", "metric": "quick"}),
        (Pareto(objectives={name: {"goal": "max", "delta": 1} for name in ("quick", "slow")}, n0=100), {}),
    ],
)
def test_every_metric_that_an_answer_rests_on_is_tested_for_correlated_batches(procedure, options):
    model = SteadyState(drifting, batch=10, warmup=100)
    result = select(model, grid(level=[0, 1]), procedure, seed=1, workers=0, **options)
    assert any("'slow'" in warning and "correlated" in warning for warning in result.warnings)


def costs(model, systems, procedure, runs, **options):
    results = [select(model, systems, procedure, seed=seed, workers=0, **options) for seed in range(runs)]
    return np.array([result.replications for result in results])


def assert_mean_not_above(values, most):
    error = values.std(ddof=1) / np.sqrt(len(values))
    assert values.mean() - stats.norm.isf(FALSE_ALARM) * error <= most


def test_an_overloaded_design_does_not_set_the_cost_of_a_good_one():
    def overtime(chance, minutes, rng, size):
        return rng.exponential(minutes, size) * (rng.random(size) < chance)

    def cost(systems):
        question = Cheapest(
            cost=range(len(systems)), subject_to={"value": {"at_most": 0.1, "tolerance": 0.02}}
        )
        return costs(Vectorized(overtime, block=5000), systems, question, runs=40)

    good = {"chance": 0.02, "minutes": 1}
    beside_overloaded = cost([{"chance": 0.4, "minutes": 500}, good])
    assert_mean_not_above(beside_overloaded - 10 * cost([good]), 0)


def test_a_loose_precision_does_not_take_thousands_on_skewed_output():
    model = Vectorized(lambda rng, size: rng.lognormal(0, 2, size), block=1000)
    # Cochran's rule alone would ask for four million, as the skewness is 414.
    assert_mean_not_above(costs(model, {"a": {}}, Compare(precision=2 * np.exp(2)), runs=60), 1000)


def test_pareto_leaves_out_dearer_systems_that_gain_nothing():
    def wait(beds, rng, size):
        return {"wait": rng.gamma(16, 100 * 0.5**beds / 16, size)}

    question = Pareto(objectives={"beds": {"goal": "min"}, "wait": {"goal": "min", "delta": 0.3}})
    result = select(Vectorized(wait), grid(beds=range(6, 20)), question, crn=True, seed=1, workers=0)
    # The mean waits are 1.56, 0.78, 0.39, 0.2 and 0.1. From ten beds on, under half of delta is left to gain.
    assert result.chosen[:3] == ["beds=6", "beds=7", "beds=8"]
    assert len(set(result.chosen[3:]) - {"beds=9"}) <= 1


@pytest.mark.parametrize("third_ahead_of_first, kept", [(0.9, [0]), (1.1, [0, 1])])
def test_pareto_drops_a_matched_system_unless_it_alone_matches_another(third_ahead_of_first, kept):
    ahead = np.array([[0, 0.8, third_ahead_of_first], [0, 0, 0.2]])[:, :, None]
    may_match = np.array([[True, True, True], [False, True, True]])
    front = FrontBounds(np.arange(2), ahead, np.zeros_like(ahead, bool), may_match, ~may_match)
    assert front.needed(-np.arange(3.0)[:, None]).tolist() == kept
