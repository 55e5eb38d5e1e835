"""The inputs' shares and worth, against closed forms."""

import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import simselect
from benchmarks.validation.inputs import cases
from benchmarks.validation.inputs.tables import on_case, on_generated
from tests.driving import reported
from tests.rates import assert_promise_kept

NORMAL = scipy.stats.norm()
TWO = {"old": {"is_new": False}, "new": {"is_new": True}}
CONDITIONS = simselect.grid(is_new=[0, 1], season=["winter", "summer"])
RUNS = 12


def shares_of(result, system, metric="value"):
    return {row.input: row.share for row in result.influence if (row.system, row.metric) == (system, metric)}


def assert_within_sampling_error(estimates, truth):
    """The mean of the runs is within one run's standard deviation of the truth, which is over 3 standard errors.

    A figure is never below 0, so one whose truth is 0 cannot centre on it. It may be a hundredth off.
    """
    estimates = np.array(estimates)
    allowed = np.maximum(estimates.std(axis=0, ddof=1), 0.01 * (np.array(truth) == 0))
    assert (np.abs(estimates.mean(axis=0) - truth) <= allowed).all(), (estimates.mean(axis=0), truth)


def compare(model, uncertain, systems=TWO, replications=400, question=None, **options):
    question = question or simselect.Compare(baseline=next(iter(systems)), replications=replications)
    options = {"goal": "max", "crn": True, "seed": 1} | options
    return simselect.select(model, systems, question, workers=0, uncertain=uncertain, **options)


def gain(is_new, a, b, rng, season=None):
    return 10 * b + is_new * (0.5 + a) + rng.normal(0, 0.1)


INPUTS = {"a": NORMAL, "b": NORMAL}


def test_the_linear_cases_truth_is_the_published_one():
    assert list(cases.linear(0).worth.values()) == pytest.approx([0.198, 0.042, 0, 0.240], abs=5e-4)
    assert list(cases.ishigami(0).shares.values())[:3] == pytest.approx([0.3139, 0.4424, 0], abs=5e-5)


@pytest.mark.parametrize("sd", [0, 1, 3])
def test_shares_worth_picks_and_the_switch_are_right_with_and_without_noise(sd):
    case = cases.linear(sd)
    results = [case.run(seed, 2000) for seed in range(RUNS)]
    assert_within_sampling_error(
        [list(shares_of(one, "B").values()) for one in results], list(case.shares.values())
    )
    assert_within_sampling_error(
        [[row.value for row in one.worth] for one in results], list(case.worth.values())
    )
    assert_within_sampling_error([one.worth[-1].picks["B"] for one in results], NORMAL.cdf(0.5 / 1.25**0.5))
    switches = [one.worth[0].switches[0] for one in results]
    assert {(switch.system, switch.start) for switch in switches} == {("A", None)}
    assert np.mean([switch.end for switch in switches]) == pytest.approx(-0.5, abs=0.05 + 0.03 * sd)


@pytest.mark.parametrize("sd", [0, 3])
def test_ishigamis_shares_are_right(sd):
    case = cases.ishigami(sd)
    estimates = [list(shares_of(case.run(seed, 1280), "B").values()) for seed in range(RUNS)]
    assert_within_sampling_error(estimates, list(case.shares.values()))


def test_inputs_that_act_only_together_have_no_share_but_a_worth_together():
    results = [cases.product().run(seed, 2000) for seed in range(RUNS)]
    assert_within_sampling_error([list(shares_of(one, "B").values()) for one in results], [0, 0])
    assert all(one.worth[-1].low > 0.2 for one in results)
    assert np.mean([one.worth[-1].value for one in results]) == pytest.approx(1 / math.pi, rel=0.05)


def test_a_tables_column_has_the_share_and_the_worth_of_what_it_tells():
    case = cases.correlated_table(0.8)
    results = [case.run(seed, 2000) for seed in range(RUNS)]
    assert_within_sampling_error([shares_of(one, "B")["b"] for one in results], 0.64)
    assert_within_sampling_error(
        [[row.value for row in one.worth] for one in results], list(case.worth.values())
    )
    assert shares_of(results[0], "B")["a"] == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "runs",
    [
        on_case("Only noise", 100),
        on_case("Linear, noise of σ = 1", 500),
        on_case("One input, lognormal noise of σ = 1", 100),
        on_generated("exponential", 200),
    ],
    ids=lambda runs: runs.label[0],
)
def test_the_lower_bounds_hold(runs):
    outcomes = {}

    def outcome(number):
        return outcomes.get(number) or outcomes.setdefault(number, runs.outcome(number))

    assert_promise_kept(lambda number: outcome(number)["shares hold"])
    assert_promise_kept(lambda number: outcome(number)["worth holds"])
    assert_promise_kept(lambda number: not outcome(number)["false switch"])


def test_under_crn_a_share_is_of_the_difference_but_the_baselines_is_of_its_own_value():
    result = compare(gain, INPUTS)
    assert [(row.system, row.input, row.baseline) for row in result.influence] == [
        ("old", "a", None),
        ("old", "b", None),
        ("new", "a", "old"),
        ("new", "b", "old"),
    ]
    assert shares_of(result, "old") == pytest.approx({"a": 0, "b": 1}, abs=0.01)
    assert shares_of(result, "new") == pytest.approx({"a": 1, "b": 0}, abs=0.01)
    assert [row.input for row in result.worth] == ["a", "b", None]


def test_without_crn_shares_are_of_own_values_and_the_result_says_why_it_has_no_worth():
    result = compare(gain, INPUTS, crn=False)
    assert shares_of(result, "new") == pytest.approx({"a": 1 / 101, "b": 100 / 101}, abs=0.01)
    assert {row.baseline for row in result.influence} == {None}
    assert result.worth == []
    assert "`worth` is empty, as each system drew its own inputs" in str(result)


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"goal": None}, "no goal"),
        ({"metric": "bad", "statistics": {"bad": simselect.Quantile("value", 0.9)}}, "single replication"),
        (
            {"systems": CONDITIONS, "question": simselect.Compare(baseline={"is_new": 0}, replications=20)},
            "not choices",
        ),
    ],
)
def test_a_result_says_why_it_has_no_worth(options, why):
    result = compare(gain, INPUTS, **options)
    assert result.worth == []
    assert why in " ".join(result.reading)
    assert {row.metric for row in result.influence} == {"value"}
    assert "explains" in result.html()


def test_a_cost_has_the_worth_of_the_same_benefit():
    def cost(is_new, a, b, rng):
        return -gain(is_new, a, b, rng)

    assert compare(cost, INPUTS, goal="min").worth == compare(gain, INPUTS).worth


@pytest.mark.parametrize("unit", [1e-90, 1e-9, 1e9, 1e90])
def test_units_do_not_matter(unit):
    def scaled(is_new, a, b, rng):
        return unit * gain(is_new, a / unit - 5, b, rng)

    plain = compare(gain, INPUTS)
    result = compare(scaled, {"a": scipy.stats.norm(5 * unit, unit), "b": NORMAL})
    assert shares_of(result, "new") == pytest.approx(shares_of(plain, "new"), abs=1e-6)
    assert result.worth[0].value / unit == pytest.approx(plain.worth[0].value)
    assert result.worth[0].switches[0].end / unit - 5 == pytest.approx(-0.5, abs=0.1)


def test_rounding_errors_of_a_constant_difference_are_no_influence():
    result = compare(lambda is_new, a: 1e3 * math.exp(a) + 0.1 * is_new, {"a": NORMAL})
    assert shares_of(result, "new") == {"a": 0}
    assert [row.value for row in result.worth] == [0, 0]


def test_a_text_input_switches_at_its_values_and_a_count_at_a_count():
    def model(is_new, weather, staff):
        return is_new * ({"dry": 1.5, "wet": 1.5, "snow": -3}[weather] + 2 * (staff - 2.5))

    result = compare(
        model, {"weather": ["dry", "wet", "snow", "dry"], "staff": [1, 2, 3, 4]}, replications=2000
    )
    weather, staff, _ = result.worth
    assert [tuple(dict(one).values()) for one in weather.switches] == [("old", "snow", "snow")]
    assert [tuple(dict(one).values()) for one in staff.switches] == [("old", None, 2)]
    of_weather = 4.5**2 * 0.25 * 0.75
    assert shares_of(result, "new")["weather"] == pytest.approx(of_weather / (of_weather + 5), abs=0.04)


def test_where_a_metric_is_missing_the_share_is_that_among_the_rest():
    """Given a > b, the variance of E[a + b | a] is not that of a, though the two inputs were drawn apart."""
    uniform = scipy.stats.uniform()

    def model(a, b):
        return {"always": a, "sum": a + b if a > b else math.nan}

    question = simselect.Compare(replications=4000)
    result = compare(model, {"a": uniform, "b": uniform}, {"only": {}}, question=question, goal=None)
    assert shares_of(result, "only", "sum") == pytest.approx({"a": 0.75, "b": 0.75}, abs=0.04)
    assert result.worth == []


@pytest.mark.parametrize("replications", [2, 9, 10, 89])
def test_few_replications_give_no_bound_and_say_so(replications):
    result = compare(gain, INPUTS, replications=replications)
    assert {row.share_low for row in result.influence} == {row.low for row in result.worth} == {0}
    assert f"under {10 if replications < 10 else 90} replications" in " ".join(result.reading)
    assert result.html()


def test_only_the_metrics_that_are_asked_for_have_shares():
    def model(is_new, a):
        return {"x": a * is_new, "y": a, "z": -a}

    question = simselect.Compare(baseline="old", replications=20, metrics=["z", "x"])
    result = compare(model, {"a": NORMAL}, question=question, metric="x")
    assert list(dict.fromkeys(row.metric for row in result.influence)) == ["z", "x"]


def test_a_folder_json_and_a_pickle_keep_the_figures(tmp_path):
    result = compare(gain, INPUTS, run_dir=tmp_path / "run")
    copies = [
        reported(tmp_path / "run"),
        simselect.Result.model_validate(json.loads(result.model_dump_json())),
        pickle.loads(pickle.dumps(result)),
    ]
    assert result.worth[0].switches
    for copy in copies:
        assert (copy.influence, copy.worth, copy.reading) == (result.influence, result.worth, result.reading)
    assert list(pd.DataFrame(result.influence))[:5] == ["system", "metric", "input", "share", "share_low"]


def test_other_questions_have_none():
    result = compare(gain, INPUTS, question=simselect.Best(delta=1))
    assert (result.influence, result.worth) == ([], [])
    assert "Each replication drew a from norm" in str(result)


def outbreaks(is_new, a, outbreak):
    return is_new * (0.5 + a - 30 * outbreak)


def test_an_input_that_never_varied_draws_a_warning_under_any_question():
    inputs = {"a": NORMAL, "outbreak": scipy.stats.bernoulli(1e-9)}
    for question in (simselect.Compare(baseline="old", replications=200), simselect.Best(delta=1)):
        result = compare(outbreaks, inputs, question=question)
        assert any(
            "'outbreak' was 0 in all" in one.message for one in result.findings if one.kind == "few_events"
        )
        assert not any(row.share_low for row in result.influence)
    assert compare(outbreaks, {"a": NORMAL, "outbreak": [0]}).warnings == []


def test_the_bounds_hold_beside_a_rare_input_that_makes_most_of_the_variance():
    def holds(seed):
        result = compare(
            outbreaks, {"a": NORMAL, "outbreak": scipy.stats.bernoulli(0.01)}, replications=100, seed=seed
        )
        return result.influence[2].share_low <= 1 / (1 + 900 * 0.01 * 0.99)

    assert_promise_kept(holds)


def test_a_beaten_system_with_few_replications_does_not_hold_back_the_worth():
    def model(slope, shift, a):
        return slope * a + shift

    systems = {
        "A": {"slope": 0, "shift": 0},
        "B": {"slope": 1, "shift": 0.1},
        "C": {"slope": 0.01, "shift": -5},
    }
    result = compare(model, {"a": NORMAL}, systems, question=simselect.Compare(baseline="A", precision=0.1))
    assert result.systems[2].n < 90
    assert 0.2 < result.worth[0].low <= cases.worth_of_normal(0.1, 1)
    assert "leaves out 'C'" in " ".join(result.reading)


def test_a_product_is_fitted_for_each_of_many_systems():
    """Each gains ab times its own slope, so the best is the steepest or the flattest."""
    systems = simselect.grid(slope=np.linspace(0, 1, 40).tolist())
    result = compare(lambda slope, a, b: slope * a * b, INPUTS, systems, replications=2000)
    assert result.worth[-1].value == pytest.approx(1 / math.pi, abs=0.04)


def test_a_system_that_only_ever_ties_is_hardly_picked():
    result = compare(lambda is_new, a, b: -is_new * max(a + b - 1, 0), INPUTS, replications=1000)
    assert result.worth[-1].picks.get("new", 0) < 0.02


def test_a_switch_in_a_long_tailed_input_keeps_its_digits():
    result = compare(lambda is_new, a: is_new * math.log(a / 1e-4), {"a": scipy.stats.loguniform(1e-6, 1)})
    assert result.worth[0].switches[0].end == pytest.approx(1e-4, rel=0.3)


def test_a_threshold_is_one_switch():
    def model(is_new, a, rng):
        return is_new * (-0.2 + 2 * (a > 0) + rng.normal(0, 0.5))

    def is_one(seed):
        switches = compare(model, {"a": NORMAL}, replications=1000, seed=seed).worth[0].switches
        return [(switch.system, switch.start) for switch in switches] == [("old", None)]

    assert_promise_kept(is_one)


def test_a_metric_with_gaps_has_no_worth():
    result = compare(lambda is_new, a: {"y": a if a > 0 or not is_new else math.nan}, {"a": NORMAL})
    assert result.worth == []
    assert "gave no number for 'y'" in " ".join(result.reading)


def test_an_infinite_value_in_a_list_keeps_its_place():
    result = compare(
        lambda is_new, cap: is_new * (1 if cap < 12 else -1), {"cap": [5, 8, 9, 10, 15, math.inf]}
    )
    [switch] = result.worth[0].switches
    assert (switch.system, switch.start, switch.end) == ("old", 15, None)
    assert result.html()


def test_an_idle_column_of_a_small_table_gets_nothing_from_rows_that_repeat():
    def is_idle(seed):
        table = pd.DataFrame(np.random.default_rng(seed).normal(size=(200, 2)), columns=["a", "b"])
        result = compare(lambda is_new, a, b: is_new * a, table, replications=2000, seed=seed)
        assert shares_of(result, "new")["a"] > 0.99 and result.worth[0].low > 0
        return not (result.influence[3].share_low or result.worth[1].low or result.worth[1].switches)

    assert_promise_kept(is_idle)


def test_a_table_of_a_few_scenarios_is_exact_and_a_short_sample_says_that_it_has_no_bounds():
    def with_rows(count):
        table = pd.DataFrame({"a": np.linspace(-1, 1, count), "b": np.arange(count) % 2})
        return compare(lambda is_new, a, b: is_new * a, table)

    few, short = with_rows(6), with_rows(20)
    assert few.influence[2].share_low > 0.99 and few.reading == []
    assert short.influence[2].share > 0.99 and short.influence[2].share_low == 0
    assert "Give it more rows" in " ".join(short.reading)


def test_a_metric_that_is_mostly_missing_is_not_blamed_on_a_table():
    result = compare(
        lambda is_new, a: {"y": a * is_new, "rare": a if a > 1.7 else math.nan}, {"a": NORMAL}, metric="y"
    )
    assert 10 <= next(row.n for row in result.estimates if row.metric == "rare") < 30
    assert result.reading == []
