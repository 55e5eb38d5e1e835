"""Declared ranges, 0/1 output and limits on parameters: the bounds, the sentences and the errors."""

import pickle

import numpy as np
import pytest
from scipy import stats

from benchmarks.validation import compare
from procedures.statistics.looks import Level, Looks
from procedures.statistics.widths import BettingWidth, BinomialWidth, Width
from simselect import (
    Best,
    Cheapest,
    Compare,
    InputError,
    ModelError,
    Pareto,
    Recorded,
    Result,
    Selection,
    grid,
    select,
)
from tests.driving import reported
from tests.procedures.stats.test_betting import closed_form, literal_plug_in
from tests.rates import assert_promise_kept

HAIR = 1e-6
SELDOM_LATE = {"late": {"at_most": 0.25, "tolerance": 0.05}}


def shop(x, rng):
    return {"profit": x + rng.normal(), "late": float(rng.random() < 0.1 * x * x)}


def ask(procedure, model=shop, **options):
    return select(model, grid(x=[1, 2, 3]), procedure, seed=1, workers=0, **options)


@pytest.mark.parametrize("goal", ["max", "min"])
@pytest.mark.parametrize("lengths", [(400, 400), (2000, 37), (37, 2000)])
def test_the_margin_with_a_range_lies_where_the_docs_put_it(goal, lengths):
    rng = np.random.default_rng(0)
    rows = {name: 2 + 3 * rng.beta(1, 3, n) for name, n in zip("ab", lengths)}
    result = select(Recorded(rows), None, Best(ranges=(2, 5)), goal=goal)
    merits = {name: values - 2 if goal == "max" else 5 - values for name, values in rows.items()}
    leader = merits.pop(result.leader)
    (rival,) = merits.values()
    n = min(lengths)
    paired = 3 - closed_form(3 - (rival[:n] - leader[:n]), 0.95 * 0.05)
    separate = 3 - closed_form(3 - rival, 0.7 * 0.05 * 0.05) - closed_form(leader, 0.3 * 0.05 * 0.05 / 2)
    assert result.margin == pytest.approx(min(paired, separate))


def meets(values, side, edge, **settings):
    question = Cheapest(cost=[1], subject_to={"y": {side: edge, "tolerance": 1e-4}}, **settings)
    return select(Recorded({"a": {"y": values}}), None, question).selected == "a"


def test_a_limit_with_a_range_is_met_just_past_the_betting_bound():
    values = 2 + 3 * np.random.default_rng(0).beta(1, 3, 120)
    upper = 5 - closed_form(5 - values, 0.025)
    lower = 2 + closed_form(values - 2, 0.025)
    assert meets(values, "at_most", upper + HAIR, ranges=(2, 5))
    assert not meets(values, "at_most", upper - HAIR, ranges=(2, 5))
    assert meets(values, "at_least", lower - HAIR, ranges=(2, 5))
    assert not meets(values, "at_least", lower + HAIR, ranges=(2, 5))


@pytest.mark.parametrize("ones", [1, 7, 44])
def test_a_limit_on_zeros_and_ones_is_met_just_past_clopper_and_pearsons_bound(ones):
    values = np.arange(45) < ones
    level = 0.025 * 0.1 * 0.9**4  # 45 rows reach the fifth look, of 40.
    exact = stats.binomtest(ones, 45).proportion_ci(1 - 2 * level)
    assert meets(values, "at_most", exact.high + HAIR)
    assert not meets(values, "at_most", exact.high - HAIR)
    assert meets(values, "at_least", exact.low - HAIR)
    assert not meets(values, "at_least", exact.low + HAIR)


@pytest.mark.parametrize("goal", ["max", "min"])
def test_the_winners_bounds_on_zeros_and_ones_are_exact_for_either_goal(goal):
    rows = {"low": np.arange(100) < 3, "high": np.arange(100) < 90}
    result = select(Recorded(rows), None, Best(delta=0.1), goal=goal)
    winner = next(system for system in result.systems if system.name == result.selected)
    level = 0.05 / 4 * 0.1 * 0.9**7
    exact = stats.binomtest(int(rows[winner.name].sum()), 100).proportion_ci(1 - 2 * level)
    assert winner.bounds["value"] == pytest.approx(tuple(exact))


@pytest.mark.parametrize("limit", [0.01, 0.3])
def test_zeros_and_ones_just_over_a_limit_keep_their_allowance_among_a_thousand_systems(limit):
    allowance = 0.025 / 1000
    level = Level(Looks(10), allowance)
    chances, before, passed = np.ones(1), 0, 0.0  # of each count of ones, among runs that have not passed
    for look, n in enumerate(level.sizes[:20].tolist()):
        chances = np.convolve(chances, stats.binom.pmf(np.arange(n - before + 1), n - before, limit))
        shares = np.arange(n + 1) / n
        width = BinomialWidth(level, np.full(n + 1, look), np.full(n + 1, n), shares)
        passes = shares + width.now() <= limit
        passed += chances[passes].sum()
        chances[passes] = 0
        before = n
    assert 0 < passed <= allowance


def test_compare_gives_each_side_of_a_difference_its_share_of_alpha():
    rng = np.random.default_rng(0)
    rows = {name: 2 + 3 * rng.random(60) for name in "abc"}
    question = Compare(baseline="a", replications=60, ranges=(2, 5))
    row = select(Recorded(rows), None, question, goal="min").estimates[2]
    gaps = rows["c"] - rows["a"]
    assert row.difference_low == pytest.approx(literal_plug_in(3 + gaps, 6, 0.05 / 4, 60) - 3)
    assert row.difference_high == pytest.approx(3 - literal_plug_in(3 - gaps, 6, 0.05 / 4, 60))


@pytest.mark.parametrize("seed", range(3))
def test_compare_stops_with_the_literal_interval_within_its_precision(seed):
    question = Compare(precision=0.05, ranges=(0, 1))
    result = select(lambda rng: rng.beta(0.2, 0.8), {"only": {}}, question, seed=seed, workers=0)
    values = np.asarray(result.observations()["value"])
    low = literal_plug_in(values, 1, 0.025, 10, 0.05)
    high = 1 - literal_plug_in(1 - values, 1, 0.025, 10, 0.05)
    (row,) = result.estimates
    assert (row.low, row.high) == pytest.approx((low, high))
    assert values.mean() - 0.05 <= low < high <= values.mean() + 0.05


def test_a_percentage_with_a_range_takes_the_fixed_stakes():
    question = Compare(precision="20%", ranges=(0, 1))
    result = select(lambda rng: rng.random(), {"only": {}}, question, seed=1, workers=0)
    values = np.asarray(result.observations()["value"])
    assert result.estimates[0].low == pytest.approx(closed_form(values, 0.025))
    assert result.estimates[0].low >= 0.8 * values.mean()


@pytest.mark.parametrize("title", [title for title in compare.CASES if "0/1" in title])
def test_compares_intervals_with_a_range_hold_together(title):
    runs = compare.on_case(title, 200, ranges={"x": (0, 1)})
    assert_promise_kept(lambda number: runs.outcome(number)["covered"])


@pytest.mark.parametrize("n0", [2, 10])
@pytest.mark.parametrize("chance", [0.05, 1e-6])
def test_the_closed_form_gives_the_looks_that_the_search_gives(n0, chance):
    rng = np.random.default_rng(0)
    count = 4000
    level = Level(Looks(n0), chance)
    look = rng.integers(0, 15, count)
    n = rng.integers(level.sizes[look], level.sizes[look + 1])
    mean = rng.random(count) * (rng.random(count) < 0.9)
    variance = mean * (1 - mean) * rng.choice([0, 0.01, 1], count)
    width = BettingWidth(level, look, n, mean, variance)
    rooms = 10 ** rng.uniform(-5, 0.2, (3, count)) * rng.choice([-1, 0, 1], (3, count), p=[0.05, 0.05, 0.9])
    assert np.array_equal(width.look_for(rooms), Width.look_for(width, rooms))


def test_recorded_output_shorter_than_n0_gives_no_guarantee():
    result = select(Recorded({"a": np.linspace(0, 1, 99), "b": [0.5] * 5}), None, Best(delta=1), goal="max")
    assert (result.status, result.guarantee) == ("stopped", None)


@pytest.mark.parametrize(
    "procedure, metric, is_proven",
    [
        (Best(delta=0.2, ranges=(0, 1)), "late", True),
        (Best(delta=1, subject_to=SELDOM_LATE, ranges={"late": (0, 1)}), "profit", False),
        (Best(delta=1, subject_to=SELDOM_LATE, ranges=(-9, 12)), "profit", True),
        (Best(subject_to=SELDOM_LATE, ranges={"late": (0, 1)}), "x", True),
        (Cheapest(cost="x", subject_to=SELDOM_LATE, ranges=(0, 1)), None, True),
        (Cheapest(cost="x", subject_to=SELDOM_LATE, ranges={"profit": (-9, 12)}), None, True),
        (
            Pareto(objectives={"x": {"goal": "max"}, "late": {"goal": "min", "delta": 0.2}}, ranges=(0, 1)),
            None,
            True,
        ),
        (Compare(replications=20, ranges={"late": (0, 1)}), None, True),
        (Compare(precision={"late": 0.2, "profit": 0.5}, ranges={"late": (0, 1)}), None, False),
    ],
)
def test_normal_output_is_mentioned_unless_every_metric_has_exact_bounds(
    procedure, metric, is_proven, tmp_path
):
    result = ask(procedure, goal="max" if metric else None, metric=metric, run_dir=tmp_path / "run")
    assert ("normal" not in result.guarantee) == is_proven
    assert pickle.loads(pickle.dumps(result)) == result
    assert Result.model_validate_json(result.model_dump_json()).procedure == procedure
    again = reported(tmp_path / "run")
    assert (again.guarantee, again.systems, again.estimates) == (
        result.guarantee,
        result.systems,
        result.estimates,
    )


def test_a_precision_with_a_range_makes_the_other_metrics_approximate():
    result = ask(Compare(precision={"late": 0.2, "profit": 0.5}, ranges={"late": (0, 1)}))
    assert "nearly so" in result.guarantee


@pytest.mark.parametrize("tolerance", [{}, {"tolerance": 0.5}])
def test_a_parameter_just_at_its_limit_meets_it(tolerance):
    best = ask(Best(delta=0.5, subject_to={"x": {"at_most": 2, **tolerance}}), goal="max", metric="profit")
    cheapest = ask(Cheapest(cost="x", subject_to={"x": {"at_least": 2, **tolerance}}))
    assert best.selected == cheapest.selected == "x=2"
    assert best.systems[2].n == (10 if tolerance else 0)


@pytest.mark.parametrize("tolerance", [{}, {"tolerance": 0.5}])
def test_a_limit_that_no_parameter_meets_is_infeasible(tolerance):
    limits = {"x": {"at_most": 0, **tolerance}}
    assert ask(Best(delta=0.5, subject_to=limits), goal="max", metric="profit").status == "infeasible"
    assert ask(Cheapest(cost="x", subject_to=limits)).status == "infeasible"


@pytest.mark.parametrize("goal, expected", [("max", "x=2"), ("min", "x=1")])
def test_best_takes_a_parameter_as_its_metric(goal, expected):
    result = ask(Best(subject_to={"late": {"at_most": 0.65, "tolerance": 0.1}}), goal=goal, metric="x")
    assert (result.selected, result.margin) == (expected, 0)


@pytest.mark.parametrize("order", [1, -1])
def test_a_name_cannot_be_a_metric_in_some_output_and_a_parameter_in_the_rest(order):
    question = Cheapest(cost=[1, 2], subject_to={"x": {"at_most": 4, "tolerance": 1}})
    selection = Selection(question, {"a": {"x": 9}, "b": {"x": 9}})
    first, second = [{"y": [0] * 10}, {"y": [0] * 10, "x": [-20, 20] * 5}][::order]
    selection.tell("a", 0, first)
    with pytest.raises(InputError, match="'x' is a parameter, and some output has a metric"):
        selection.tell("b", 0, second)


@pytest.mark.parametrize(
    "procedure", [Best(delta=0.01, ranges=(0, 1)), Compare(precision=0.01, ranges=(0, 1))]
)
def test_a_value_outside_its_range_withdraws_all_that_rested_on_it(procedure, tmp_path):
    def model(rng):
        return 7 if rng.random() < 0.005 else rng.random()

    with pytest.raises(ModelError, match=r"it gave 7\.0, which is outside the range of 0 to 1"):
        select(model, {"a": {}, "b": {}}, procedure, goal="min", seed=1, workers=0, run_dir=tmp_path / "run")
    result = reported(tmp_path / "run")
    assert (result.status, result.guarantee, result.margin) == ("stopped", None, None)
    assert "outside the range" in result.warnings[0]


def test_a_selection_names_the_replication_that_is_outside_its_range():
    selection = Selection(Best(delta=0.01, ranges=(0, 1)), ["a", "b"], goal="min")
    for name in "ab":
        selection.tell(name, 0, np.linspace(0, 1, 10))
    assert selection.result().margin > 0
    with pytest.raises(ModelError, match="'b', replication 11"):
        selection.tell("b", 10, [0.5, -0.1])
    restored = pickle.loads(pickle.dumps(selection))
    with pytest.raises(ModelError, match="'b', replication 11"):
        restored.ask()
    assert selection.result().margin is None
    assert restored.result().margin is None


def test_the_last_recorded_row_is_held_to_its_range():
    rows = {"a": [0.0] * 98 + [2], "b": [1.0] * 99}
    with pytest.raises(ModelError, match="'a', replication 98"):
        select(Recorded(rows), None, Best(delta=0.5, ranges=(0, 1)), goal="min")


@pytest.mark.parametrize(
    "ranges, words",
    [
        ((1, 0), "least value must come first"),
        ((1, 1), "least value must come first"),
        ((0, np.inf), "two finite numbers"),
        ((0, 1, 2), "two finite numbers"),
        ("01", "two finite numbers"),
        ({"late": 1}, "two finite numbers"),
        ({}, "ranges is empty"),
        ({"lat": (0, 1)}, "Did you mean 'late'"),
        ((0, 1), "not clear for which metric"),
    ],
)
def test_bad_ranges_are_refused_with_the_cause(ranges, words):
    with pytest.raises(ValueError, match=words):
        ask(Compare(precision={"late": 0.2, "profit": 0.5}, ranges=ranges))
