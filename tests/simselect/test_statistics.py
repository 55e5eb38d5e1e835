"""Percentiles and ratios at every entrance: `select`, `start`, `Selection`, studies, programs, files and folders."""

import contextlib
import json
import pickle
import sqlite3
import sys

import numpy as np
import pandas as pd
import pytest

import simselect
from simselect import (
    KN,
    Best,
    Cheapest,
    Compare,
    InputError,
    ModelError,
    Pareto,
    Quantile,
    Ratio,
    grid,
    select,
)
from tests.driving import answer, cli, reported


def day(slots, rng):
    customers = rng.poisson(300 if rng.random() < 0.15 else 100)
    late = max(customers - slots, 0)
    return {"late": late, "customers": customers, "cost": slots + 3 * late + rng.normal(0, 5)}


STATISTICS = {"bad_day": Quantile("cost", 0.95), "late_share": Ratio("late", per="customers")}
DESIGNS = grid(slots=[220, 280, 300])
LIMIT = {"late_share": {"at_most": 0.05, "tolerance": 0.02}}
QUESTIONS = {
    "best": (Best(delta=20, subject_to=LIMIT), {"goal": "min", "metric": "bad_day"}),
    "best ratio": (Best(delta="50%"), {"goal": "min", "metric": "late_share"}),
    "cheapest": (
        Cheapest(cost="slots", subject_to=LIMIT | {"bad_day": {"at_most": 420, "tolerance": 20}}),
        {},
    ),
    "pareto": (
        Pareto(
            objectives={"late_share": {"goal": "min", "delta": 0.02}, "bad_day": {"goal": "max", "delta": 30}}
        ),
        {},
    ),
    "fixed": (Compare(baseline="slots=220", replications=200), {}),
    "precision": (
        Compare(baseline="slots=220", precision={"bad_day": 40, "cost": 10, "late_share": 0.03}),
        {},
    ),
    "one precision": (Compare(precision=0.03), {"goal": "min", "metric": "late_share"}),
}


def asked(name, **options):
    question, own = QUESTIONS[name]
    return select(
        day,
        DESIGNS,
        question,
        **{"statistics": STATISTICS, "crn": True, "seed": 1, "workers": 0} | own | options,
    )


def format_of(folder):
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite")) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def kinds(result):
    return [finding.kind for finding in result.findings]


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_figures_are_those_of_the_observations(name):
    result = asked(name)
    observed = pd.DataFrame(result.observations())
    assert result.status in ("selected", "done") and "bad_day" not in observed
    assert [row.statistic for row in result.estimates] == ["mean"] * 9 + ["quantile"] * 3 + ["ratio"] * 3
    for system in (system for system in result.systems if system.n):
        own = observed[observed.system == system.name]
        expected = {
            "bad_day": np.quantile(own.cost, 0.95, method="inverted_cdf"),
            "late_share": own.late.sum() / own.customers.sum(),
            **own[["cost", "late", "customers"]].mean(),
        }
        assert {
            row.metric: row.mean for row in result.estimates if row.system == system.name
        } == pytest.approx(expected)
        compared = {} if result.metric is None else {result.metric: system.mean}
        assert system.metrics | compared == pytest.approx(expected) and system.sd is None


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_pool_a_folder_and_the_stored_forms_give_the_same_answer(name, pool, tmp_path):
    alone = asked(name)
    asked(name, run_dir=tmp_path, max_replications=150)
    resumed = asked(name, run_dir=tmp_path, workers=pool)
    assert answer(resumed) == answer(reported(tmp_path)) == answer(alone)
    from_json = simselect.Result.model_validate_json(resumed.model_dump_json())
    assert from_json == pickle.loads(pickle.dumps(resumed)) == resumed and from_json.statistics == STATISTICS
    assert pd.DataFrame(from_json.observations()).equals(pd.DataFrame(alone.observations()))


@pytest.mark.parametrize("name", QUESTIONS)
def test_ask_and_tell_give_the_same_answer_through_pickles(name):
    question, own = QUESTIONS[name]
    selection = simselect.Selection(question, DESIGNS, statistics=STATISTICS, crn=True, seed=1, **own)
    while not selection.done:
        for request in selection.ask(at_least=300):
            selection.tell(request.system, request.start, simselect.replicate(day, request))
        selection = pickle.loads(pickle.dumps(selection))
    assert selection.result().estimates == asked(name).estimates


def test_start_takes_them():
    question, own = QUESTIONS["best"]
    run = simselect.start(day, DESIGNS, question, statistics=STATISTICS, crn=True, seed=1, workers=0, **own)
    assert answer(run.result()) == answer(asked("best"))


def test_a_folder_is_asked_about_new_ones_without_simulating(tmp_path):
    plain = asked("fixed", statistics=None, run_dir=tmp_path)
    assert format_of(tmp_path) == 1
    again = asked("fixed", run_dir=tmp_path)
    assert format_of(tmp_path) == 3  # Release 0.3.0 would report it without them.
    assert again.cost.simulated == 0 and again.estimates[:9] == plain.estimates and len(again.estimates) == 15


def test_a_limit_on_the_share_of_customers_is_not_one_on_the_mean_daily_share():
    """With 220 slots the mean daily share is 4.0%, and that of all customers 9.2%. With 280 it is 2.4%."""
    question = Cheapest(cost="slots", subject_to=LIMIT)
    for seed in range(10):
        assert (
            select(day, DESIGNS, question, statistics=STATISTICS, seed=seed, workers=0).selected
            == "slots=280"
        )


def test_the_least_percentile_is_not_the_least_mean():
    def loss(plan, rng):  # The 95th percentiles are 5.18 and 4.96, and the means 1.65 and 4.8.
        return rng.lognormal(0, 1) if plan == "wild" else rng.normal(4.8, 0.1)

    options = {"goal": "min", "seed": 1, "workers": 0, "statistics": {"bad": Quantile("value", 0.95)}}
    plans = grid(plan=["wild", "tame"])
    assert select(loss, plans, Best(delta=0.1), **options).selected == "plan=wild"
    result = select(loss, plans, Best(delta=0.1), metric="bad", **options)
    assert result.selected == "plan=tame" and result.metric == "bad"
    assert "needs no normal output" in result.guarantee and "normally distributed" not in result.guarantee


def test_the_guarantee_says_where_a_ratio_is_approximate():
    assert "For 'late_share' it is approximate" in asked("best ratio").guarantee
    assert "exact if the ratio's two metrics are jointly normal" in asked("cheapest").guarantee


def test_a_range_on_a_ratio_is_checked_and_promises_no_more():
    def result(ends):
        question = Cheapest(cost="slots", subject_to=LIMIT, ranges={"late_share": ends})
        return select(day, DESIGNS, question, statistics=STATISTICS, seed=1, workers=0)

    assert "normally distributed" in result((0, 1)).guarantee and "range" not in result((0, 1)).guarantee
    with pytest.raises(ModelError, match="for 'late_share', which is outside the range of 0 to 0.1"):
        result((0, 0.1))


@pytest.mark.parametrize("question", [Best(delta=5), Best()], ids=["delta", "no delta"])
def test_too_few_replications_for_a_percentile_give_no_margin_and_the_count(question):
    options = {"goal": "min", "metric": "bad_day", "statistics": STATISTICS, "seed": 1, "workers": 0}
    result = select(day, DESIGNS, question, max_replications=120, **options)
    assert (result.status, result.selected, result.margin, result.guarantee) == ("stopped", None, None, None)
    # 0.95 ** 150 is above 0.12 * 0.05 / 3 times that look's weight, and 0.95 ** 200 is below.
    assert kinds(result) == ["unbounded"] and "at least 200 replications" in result.warnings[0]


@pytest.mark.parametrize(
    ("question", "options"),
    [
        (Best(delta=0.1), {"goal": "min", "metric": "r"}),
        (Best(delta=0.1), {"goal": "max", "metric": "r"}),
        (Cheapest(cost="doors", subject_to={"r": {"at_most": 5, "tolerance": 1}}), {}),
        (Pareto(objectives={"doors": {"goal": "min"}, "r": {"goal": "min", "delta": 0.1}}), {}),
        (Compare(precision={"r": 0.1}), {}),
    ],
    ids=["least", "greatest", "cheapest", "pareto", "precision"],
)
def test_a_denominator_that_is_always_zero_stops_the_run_and_is_named(question, options):
    def shop(doors, rng):
        return {"cost": rng.normal(10), "served": doors * rng.poisson(5)}

    statistics = {"r": Ratio("cost", per="served")}
    result = select(shop, grid(doors=[0, 1]), question, statistics=statistics, seed=1, workers=0, **options)
    (finding,) = (one for one in result.findings if one.kind == "cannot_go_on")
    assert (result.status, finding.systems, finding.metric) == ("stopped", ["doors=0"], "r")
    assert result.replications < 10_000 and result.estimates[-2].mean is None
    assert result.cost.seconds_to_go is None


@pytest.mark.parametrize("question", [Best(delta=0.5), Compare(precision=0.1)], ids=["best", "precision"])
def test_a_percentile_on_a_step_stops_the_run_and_says_why(question):
    def coin(low, size, rng):
        return low + 2.0 * (rng.random(size) < 0.5)

    model = simselect.Vectorized(coin, 10_000)
    statistics = {"median": Quantile("value", 0.5)}
    result = select(
        model,
        grid(low=[0, 1]),
        question,
        goal="min",
        metric="median",
        statistics=statistics,
        seed=1,
        workers=0,
    )
    assert result.status == "stopped" and result.replications < 10**6
    assert any("no value lies between them" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("statistics", "message"),
    [
        ({"cost": Quantile("late", 0.5)}, "'cost' is named like a metric"),
        ({"slots": Quantile("late", 0.5)}, "'slots' is named like a parameter"),
        ({"cost": Quantile("cost", 0.5)}, "needs a name of its own"),
        ({"q": Quantile("cots", 0.5)}, "'q' is of 'cots'.*Did you mean 'cost'"),
        ({"r": Ratio("late", per="slots")}, "'r' is of 'slots', but the output has the keys"),
        ({"q": 0.95}, "must be a Quantile or a Ratio"),
        ([Quantile("cost", 0.5)], "must be a mapping of names"),
        ({1: Quantile("cost", 0.5)}, "its name must be some text"),
    ],
)
def test_a_wrong_statistic_is_refused_with_its_cause(statistics, message):
    with pytest.raises(InputError, match=message):
        select(day, DESIGNS, Compare(replications=10**6), statistics=statistics, workers=0)
    data = (
        pd.DataFrame(asked("fixed").observations())
        .drop(columns="system")
        .assign(slots=np.repeat([1, 2, 3], 200))
    )
    with pytest.raises(InputError, match=message):
        simselect.analyze(data, by="slots", statistics=statistics)


@pytest.mark.parametrize("p", [0, 1, 95, -0.5, float("nan"), "0.95", True, None])
def test_a_quantile_takes_a_probability(p):
    with pytest.raises(InputError, match="0.95 is the 95th percentile"):
        Quantile("cost", p)


def test_what_is_about_means_refuses_them():
    with pytest.raises(InputError, match="kn's guarantee is about means"):
        select(day, DESIGNS, KN(delta=1), goal="min", metric="bad_day", statistics=STATISTICS, workers=0)
    with pytest.raises(InputError, match="mcb is about means"):
        simselect.analyze(
            {"a": [1, 2], "b": [3, 4]}, goal="min", method="mcb", statistics={"q": Quantile("value", 0.5)}
        )

    def waits(rng):
        while True:
            yield rng.random()

    with pytest.raises(InputError, match="steady-state run gives the means of batches"):
        statistics = {"q": Quantile("value", 0.5)}
        select(
            simselect.SteadyState(waits, 10),
            {"a": {}},
            Compare(replications=10),
            statistics=statistics,
            workers=0,
        )


PROGRAM = """
import json, random, sys
slots, seed = map(int, sys.argv[1:])
customers = random.Random(seed).randint(50, 150)
print(json.dumps({"late": max(customers - slots, 0), "customers": customers}))
"""
STUDY = """
seed = 1
goal = "min"
metric = "late_share"
[model]
command = [{python}, "-S", "depot.py", "{{slots}}", "{{seed}}"]
[grid]
slots = [100, 140]
[statistics]
worst = {{ quantile = 0.9, of = "late" }}
late_share = {{ of = "late", per = "customers" }}
[procedure]
name = "best"
delta = 0.05
"""


def test_a_study_takes_them_for_a_programs_metrics_and_resumes_with_another(tmp_path):
    (tmp_path / "depot.py").write_text(PROGRAM)
    (tmp_path / "study.toml").write_text(STUDY.format(python=json.dumps(sys.executable)))
    done = cli("run", "study.toml", "--workers", "0", "--run-dir", "run", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["selected"] == "slots=140" and result["statistics"]["worst"] == {
        "quantile": 0.9,
        "of": "late",
    }
    done = cli("resume", "run", "--set", "statistics.worst.quantile=0.5", "--json", cwd=tmp_path)
    again = json.loads(done.stdout)
    medians = [row["mean"] for row in again["estimates"] if row["metric"] == "worst"]
    assert again["cost"]["simulated"] == 0 and medians[1] == 0


def test_the_analyze_command_names_them(tmp_path):
    rng = np.random.default_rng(1)
    columns = {
        "time: door (min)": rng.exponential(size=400),
        "fuel (l/h)": rng.random(400),
        "trips": rng.poisson(9, 400),
    }
    table = pd.DataFrame({"plan": ["a", "b"] * 200, **columns})
    table.to_csv(tmp_path / "runs.csv", index=False)
    flags = ["--quantile", "time: door (min):0.975", "--quantile", "trips:0.5", "--ratio", "fuel (l/h)/trips"]
    done = cli("analyze", "runs.csv", *flags, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found = {
        row["metric"]: row["mean"]
        for row in json.loads(done.stdout)["estimates"][-6:]
        if row["system"] == "a"
    }
    own = table[table.plan == "a"]
    assert found == pytest.approx(
        {
            "time: door (min).p97.5": np.quantile(own["time: door (min)"], 0.975, method="inverted_cdf"),
            "trips.p50": np.quantile(own.trips, 0.5, method="inverted_cdf"),
            "fuel (l/h)/trips": own["fuel (l/h)"].sum() / own.trips.sum(),
        }
    )
    for flag, value in [("--quantile", "trips"), ("--quantile", "trips:95"), ("--ratio", "trips")]:
        done = cli("analyze", "runs.csv", flag, value, cwd=tmp_path)
        assert done.returncode == 2 and f"{flag} {value}: write" in done.stderr


def by_blocks(draw):
    return simselect.Vectorized(lambda size, rng, low=0: low + draw(rng, size), 5000)


def median_of(model, systems, question, **options):
    statistics = {"q": Quantile("value", 0.5)}
    return select(model, systems, question, statistics=statistics, seed=1, workers=0, **options)


def test_a_percentile_with_just_the_tolerance_to_spare_is_not_out_by_rounding():
    question = Cheapest(cost=[1], subject_to={"q": {"at_most": 0.3, "tolerance": 0.1}})
    assert 0.3 - 0.2 < 0.1
    model = by_blocks(lambda rng, size: np.full(size, 0.2))
    statistics = {"q": Quantile("value", 0.95)}
    assert select(model, {"a": {}}, question, statistics=statistics, workers=0).selected == "a"


@pytest.mark.parametrize("question", [Best(delta=0.1), Compare(precision=0.1)], ids=["best", "precision"])
def test_a_delta_of_one_step_settles_a_percentile_on_that_step(question):
    assert 0.4 - 0.3 > 0.1
    model = by_blocks(lambda rng, size: rng.choice([0.3, 0.4], size))
    result = median_of(model, {"a": {}, "b": {}}, question, goal="min", metric="q")
    assert result.status != "stopped" and result.replications < 200


def test_a_gap_in_smooth_output_is_given_up_too():
    model = by_blocks(lambda rng, size: rng.uniform(0, 10, size) + 100 * (rng.random(size) < 0.5))
    result = median_of(model, {"a": {}}, Compare(precision={"q": 1}))
    assert result.replications < 10**6 and "no value lies between them" in " ".join(result.warnings)


def test_a_step_that_holds_nothing_up_does_not_stop_the_run():
    model = by_blocks(lambda rng, size: rng.integers(1, 7, size))
    question = Best(delta=0.01, subject_to={"q": {"at_most": 10, "tolerance": 0.5}})
    result = median_of(model, grid(low=[0, 0.001]), question, goal="min")
    assert result.status == "selected" and result.systems[0].n > 100_000


@pytest.mark.parametrize("question", [Best(delta="5%"), Compare(precision="5%")], ids=["best", "precision"])
@pytest.mark.parametrize("floor", [-np.inf, 0])
def test_a_percentage_of_a_percentile_near_zero_is_refused(question, floor):
    model = by_blocks(lambda rng, size: np.maximum(rng.normal(size=size), floor))
    with pytest.raises(InputError, match="is near zero, so the run might never end"):
        median_of(model, {"a": {}, "b": {}}, question, goal="max", metric="q", max_replications=10**6)


def test_a_share_that_has_only_been_zero_is_not_known_exactly():
    def quiet(rng):
        return {"late": 0, "customers": rng.poisson(100)}

    statistics = {"share": Ratio("late", per="customers")}
    row = select(
        quiet, {"a": {}}, Compare(precision={"share": 0.01}), statistics=statistics, workers=0
    ).estimates[-1]
    assert 3 / row.n < row.high <= 0.01  # An event as common as 3 / n goes unseen in 5% of samples.


def test_analyze_says_that_a_goal_gives_no_subset_with_statistics():
    data = {"a": np.arange(50.0), "b": np.arange(50.0) + 5}
    found = simselect.analyze(data, goal="min", metric="q", statistics={"q": Quantile("value", 0.5)})
    assert [system.mean for system in found.systems] == [24, 29] and found.subset == []
    assert "does not say which systems may be best" in " ".join(str(found).split())
