"""Output with rare events, outliers or few values: the answer is right, at a fair cost and with no false alarm."""

import math

import numpy as np
import pytest
from scipy import stats

from simselect import Best, Cheapest, Compare, Pareto, Result, Vectorized, grid, select
from tests.driving import counts, reported, told_as_asked
from tests.rates import assert_promise_kept, assert_seldom_wrong_unwarned


def ask(model, systems, procedure, seed, **options):
    return select(Vectorized(model, block=200), systems, procedure, seed=seed, workers=0, **options)


def newsvendor(stock, rng, size):
    demand = rng.poisson(40, size)
    holding = rng.uniform(0.15, 0.25, size)
    return 10 * np.minimum(demand, stock) + 60 * (demand - stock).clip(0) + holding * (stock - demand).clip(0)


def test_strong_crn_does_not_hide_a_shortage_on_one_day_in_twenty():
    demand = np.arange(200)

    def mean_cost(stock):
        cost = 10 * demand.clip(max=stock) + 60 * (demand - stock).clip(0) + 0.2 * (stock - demand).clip(0)
        return stats.poisson.pmf(demand, 40) @ cost

    costs = {f"stock={stock}": mean_cost(stock) for stock in (50, 55, 60)}

    def run(seed):
        result = ask(newsvendor, grid(stock=[50, 55, 60]), Best(delta=1), seed, goal="min", crn=True)
        return result, costs[result.selected] <= min(costs.values()) + 1

    assert_seldom_wrong_unwarned(run)


def fails(chance, rng, size):
    return 1.0 * (rng.random(size) < chance)


def test_zeros_alone_do_not_end_a_choice_between_two_very_rare_failures():
    def is_right(seed):
        result = ask(fails, grid(chance=[0.004, 0.001]), Best(delta=0.002), seed, goal="min")
        return result.selected == "chance=0.001"

    assert_promise_kept(is_right)


def with_breakdowns(design, rng, size):
    day = rng.normal(100, 5, size) + 100 * (rng.random(size) < 0.1)
    return day + 8 * design + rng.normal(0, 2, (3, size))[design]


@pytest.mark.parametrize("n0", [10, 90])
def test_the_winners_bounds_hold_when_one_day_in_ten_has_a_breakdown(n0):
    def holds(seed):
        result = ask(with_breakdowns, grid(design=range(3)), Best(delta=2, n0=n0), seed, goal="min", crn=True)
        (winner,) = (system for system in result.systems if system.name == result.selected)
        low, high = winner.bounds["value"]
        assert math.isfinite(high - low) == (winner.n >= 90)
        return low <= 110 + 8 * winner.parameters["design"] <= high

    assert_promise_kept(holds)


def test_infinite_bounds_come_back_from_json():
    result = told_as_asked(Best(delta=1), [np.arange(10) % 3, 50 + np.arange(10) % 4])
    assert result.systems[1].bounds == {"value": (-math.inf, math.inf)}
    assert Result.model_validate_json(result.model_dump_json()) == result


def test_one_outlier_among_many_systems_does_not_set_the_cost_of_all():
    rows = np.random.default_rng(0).normal(size=(300, 2000)) - 0.05 * np.arange(300)[:, None]
    plain = told_as_asked(Best(delta=0.5), rows)
    rows[-1, 3] += 100
    with_outlier = told_as_asked(Best(delta=0.5), rows)
    assert sum(counts(with_outlier)[:-1]) < 1.2 * plain.replications


def test_an_outlier_among_few_systems_is_feared_in_the_others():
    rows = np.random.default_rng(0).normal(size=(3, 2000)) - 5 * np.arange(3)[:, None]
    assert counts(told_as_asked(Best(delta=0.5), rows))[1] == 10
    rows[-1, 3] += 100
    assert counts(told_as_asked(Best(delta=0.5), rows))[1] >= 100


def turned_away(beds, unit, rng, size):
    patients = rng.poisson(10, (size, 30))
    return {"lost": unit * (patients - beds).clip(0).sum(axis=1) / patients.sum(axis=1)}


@pytest.mark.parametrize("seed", range(3))
def test_a_share_that_is_mostly_zero_costs_the_same_as_a_percentage(seed):
    def cost(unit):
        limit = {"lost": {"at_most": 0.001 * unit, "tolerance": 0.0003 * unit}}
        question = Cheapest(cost="beds", subject_to=limit)
        return counts(ask(turned_away, grid(beds=[14, 24], unit=[unit]), question, seed, crn=True))

    assert cost(1) == cost(100)


def failures(chance, rng, size, unit=1):
    return {"fails": unit * (rng.random(size) < chance), "cost": rng.normal(-chance, 0.01, size)}


@pytest.mark.parametrize("unit", [1, 100])
def test_a_winner_with_no_failures_is_not_warned_of_when_the_others_have_some(unit):
    systems = grid(chance=[0.3, 0.1, 0], unit=[unit])
    result = ask(failures, systems, Best(delta=0.05 * unit), seed=1, goal="min", metric="fails")
    assert (result.selected, result.warnings) == (f"chance=0, unit={unit}", [])


def test_the_seed_is_not_blamed_for_one_constant_system_when_the_others_vary():
    def waits(spare, rng, size):
        return (rng.exponential(1, size) - spare).clip(0)

    (warning,) = ask(waits, grid(spare=[0, 1, 99]), Best(delta=0.2), seed=1, goal="min").warnings
    assert "was constant" in warning and "seed" not in warning


SELDOM_FAILS = {"fails": {"at_most": 0.2, "tolerance": 0.05}}


def test_a_limit_on_zeros_and_ones_is_promised_without_normal_output(tmp_path):
    question = Cheapest(cost=[1, 2], subject_to=SELDOM_FAILS)
    result = ask(failures, grid(chance=[0.4, 0.05]), question, seed=1, run_dir=tmp_path / "run")
    assert result.guarantee.endswith("the replications are independent and each value of 'fails' is 0 or 1.")
    assert reported(tmp_path / "run").guarantee == result.guarantee


@pytest.mark.parametrize(("metric", "is_excepted"), [("cost", True), ("fails", False)])
def test_the_compared_metric_is_still_promised_only_for_normal_output(metric, is_excepted):
    question = Best(delta=0.1, subject_to=SELDOM_FAILS)
    guarantee = ask(failures, grid(chance=[0.4, 0.05]), question, seed=1, goal="min", metric=metric).guarantee
    assert "normally distributed" in guarantee
    assert ("except that each value of 'fails' is 0 or 1" in guarantee) == is_excepted


def test_pareto_keeps_a_dearer_design_that_is_spared_a_rare_loss():
    def cost(price, rng, size):
        loss = 0 if price else 20 * (rng.random(size) < 0.05)
        return {"cost": rng.normal(0.4 * (price == 0), 0.1, size) + loss}

    question = Pareto(objectives={"price": {"goal": "min"}, "cost": {"goal": "min", "delta": 1}})

    def run(seed):
        result = ask(cost, grid(price=[0, 1]), question, seed)
        return result, "price=1" in result.chosen

    assert_seldom_wrong_unwarned(run)


def test_a_fixed_price_beside_a_noisy_one_is_settled_as_soon_as_it_is_alone():
    noisy = np.random.default_rng(0).normal(100, 20, 5000)
    fixed = np.full(5000, 99.5)
    question = Compare(precision=2)
    assert counts(told_as_asked(question, [noisy, fixed]))[1] == counts(told_as_asked(question, [fixed]))[0]


@pytest.mark.parametrize(("blips", "outage"), [(0.2, 1 / 30), (0.03, 0.01)])
def test_small_losses_do_not_pass_a_share_that_has_rare_outages_in_silence(blips, outage):
    def lost(chance, rng, size):
        return {"lost": np.where(rng.random(size) < chance, 1, rng.poisson(blips, size) / 200)}

    question = Cheapest(
        cost=[1, 2], subject_to={"lost": {"at_most": 0.6 * outage, "tolerance": 0.2 * outage}}
    )

    def run(seed):
        result = ask(lost, grid(chance=[outage, 0]), question, seed)
        return result, result.selected == "chance=0"

    assert_seldom_wrong_unwarned(run)


def test_a_few_small_losses_do_not_pass_a_system_that_is_over_the_limit():
    def lost(chance, rng, size):
        return {"lost": (rng.random(size) < chance) * rng.exponential(0.5, size)}

    at_most = 0.03 * 0.5 / 1.1
    question = Cheapest(cost=[1, 2], subject_to={"lost": {"at_most": at_most, "tolerance": at_most / 2}})

    def is_right(seed):
        return ask(lost, grid(chance=[0.03, 0.0015]), question, seed).selected != "chance=0.03"

    assert_promise_kept(is_right)


def test_a_loss_in_one_of_many_systems_is_feared_in_the_leader_alone():
    rows = np.random.default_rng(0).normal(size=(100, 2000)) - 10 * (np.arange(100) > 0)[:, None]
    assert counts(told_as_asked(Best(delta=0.5), rows))[0] == 10
    rows[-1, 3] -= 100
    leader, *others = counts(told_as_asked(Best(delta=0.5), rows))
    assert leader >= 100 and np.median(others) == 10
