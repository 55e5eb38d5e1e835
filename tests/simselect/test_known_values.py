"""`Compare(known=...)`, and the manual's recipes for calibration."""

import contextlib
import json
import math
import pickle
import sqlite3

import numpy as np
import pytest
from scipy import stats

from simselect import (
    Best,
    Compare,
    Curve,
    InputError,
    Quantile,
    Ratio,
    Recorded,
    Result,
    Selection,
    grid,
    select,
)
from tests.driving import cli
from tests.rates import assert_promise_kept
from tests.simselect.pipeline.loops import assert_same_answer
from tests.simselect.views.page_text import answer_box, figures, table

ONE = {"only": {}}


def run(model, systems, question, seed=1, **options):
    return select(model, systems, question, seed=seed, workers=0, **options)


def shop(mean, rng):
    return {"wait": rng.normal(mean), "cost": rng.normal(100, 5)}


def recorded(question, **samples):
    return select(Recorded(samples), None, question)


def flowing(result):
    return " ".join(str(result).split())


def holds(row, gap=0):
    return row.difference_low <= gap <= row.difference_high


def test_the_differences_have_students_intervals_and_other_metrics_have_plain_means():
    result = run(shop, grid(mean=[4, 6]), Compare(known={"wait": 4.2}, replications=20), crn=True)
    seen = result.observations()
    for row in result.estimates:
        if row.metric == "cost":
            assert (row.baseline, row.difference) == (None, None)
            continue
        gaps = seen["wait"][seen["system"] == row.system] - 4.2
        expected = stats.ttest_1samp(gaps, 0).confidence_interval(1 - 0.05 / 2)
        assert row.baseline == "standard"
        assert (row.difference, row.difference_low, row.difference_high) == pytest.approx(
            (gaps.mean(), *expected)
        )
        assert row.share_below_baseline is None


@pytest.mark.parametrize(
    "settings",
    [
        {"replications": 15},
        {"precision": {"wait": 0.4}},
        {"precision": {"wait": "10%"}},
        {"replications": 15, "ranges": {"wait": (-4, 14)}},
    ],
    ids=str,
)
def test_the_intervals_of_all_systems_hold_together(settings):
    question = Compare(known={"wait": 4.2}, metrics=["wait"], **settings)

    def all_hold(seed):
        first, second = run(shop, grid(mean=[4.2, 6]), question, seed, crn=bool(seed % 2)).estimates
        return holds(first) and holds(second, 1.8)

    assert_promise_kept(all_hold)


def test_a_rare_event_that_has_not_shown_does_not_clearly_differ_from_its_known_chance():
    question = Compare(known={"value": 0.02}, replications=30)
    assert_promise_kept(
        lambda seed: holds(run(lambda rng: rng.random() < 0.02, ONE, question, seed).estimates[0])
    )
    [row] = recorded(question, only=[0] * 30).estimates
    assert (row.low, row.high) == pytest.approx((0, 1 - 0.025 ** (1 / 30)))


@pytest.mark.parametrize("name", ["median", "share"])
@pytest.mark.parametrize("has_precision", [False, True])
def test_a_statistics_interval_is_moved_by_its_known_value_and_holds(name, has_precision):
    def day(rng):
        customers = rng.poisson(50)
        return {"stay": rng.exponential(), "late": rng.binomial(customers, 0.3), "customers": customers}

    statistics = {"median": Quantile("stay", 0.5), "share": Ratio("late", per="customers")}
    known = {"median": math.log(2), "share": 0.3}[name]
    size = {"precision": {name: 0.8}} if has_precision else {"replications": 40}
    question = Compare(known={name: known}, metrics=[name], **size)

    def is_held(seed):
        [row] = run(day, ONE, question, seed, statistics=statistics).estimates
        assert (row.difference_low, row.difference_high) == pytest.approx((row.low - known, row.high - known))
        return holds(row)

    assert_promise_kept(is_held)


def mm1(warm_up, customers, rng):
    """Lindley's recursion at a load of 0.7, where the mean wait in steady state is 0.7 / 0.3."""
    size = warm_up + customers
    walk = np.append(0, np.cumsum(rng.exponential(1, size) - rng.exponential(1 / 0.7, size)))
    return (walk - np.minimum.accumulate(walk))[warm_up:].mean()


def test_a_warm_queue_holds_its_closed_form_and_a_cold_one_is_clearly_below_it():
    question = Compare(known={"value": 0.7 / 0.3}, replications=30)
    warm = {"warm": {"warm_up": 500, "customers": 2000}}
    assert_promise_kept(lambda seed: holds(run(mm1, warm, question, seed).estimates[0]))
    cold = run(mm1, {"cold": {"warm_up": 0, "customers": 5}}, question)
    assert cold.estimates[0].difference_high < 0


def test_the_text_and_the_page_say_how_far_each_system_is_and_may_be():
    # The half-width is t(0.9875, 3) x 0.1155 / 2 = 0.2411.
    samples = {"far": [4.9, 5.1, 4.9, 5.1], "standard": [4.0, 4.2, 4.0, 4.2]}
    result = recorded(Compare(known={"value": 4}, replications=4), **samples)
    page = result.html()
    assert str(result).startswith("The model clearly differs from the known value in 1 of 2 comparisons\n")
    assert "differences from the known values" in result.guarantee
    for words in (flowing(result), answer_box(page)):
        assert "clearly differs from the known 4: it is 1.00 (0.76 to 1.24) higher, or +25%." in words
        assert "With 'standard', the mean is 4.10 (3.86 to 4.34). The known 4 lies inside" in words
        assert "a gap of up to 0.342, or 8.53%, is still possible" in words
        assert not any(word in words for word in ("valid", "same", "(baseline)"))
    assert next(iter(figures(page))) == "The mean: difference from the known value, 4"
    rows = table(page)["value (known value: 4)"]
    assert [row["difference"].split()[0] for row in rows] == ["+1.000", "+0.100"]


def test_many_systems_are_summed_up():
    result = run(
        shop, grid(mean=[4, 4.01, 4.02, 4.03, *range(10, 16)]), Compare(known={"wait": 4}, replications=10)
    )
    assert "It also clearly differs with 3 more systems." in flowing(result)
    assert "and 1 more, the known 4 lies inside the interval for the mean wait" in flowing(result)


@pytest.mark.parametrize("known", [0, 5e-324, -3, 1e300])
def test_any_finite_known_value_can_be_shown(known):
    result = run(shop, grid(mean=[0, 1]), Compare(known={"wait": known}, replications=10))
    assert "inf" not in flowing(result) + answer_box(result.html())


def test_an_interval_that_lacks_an_end_does_not_bound_the_gap():
    question = Compare(known={"top": 6}, replications=10)
    result = run(shop, grid(mean=[4]), question, statistics={"top": Quantile("wait", 0.99)})
    assert "has too few values to say how far it is" in flowing(result)
    assert "still possible" not in answer_box(result.html())


def test_a_metric_that_never_has_a_number_is_not_passed_over_in_silence():
    result = run(
        lambda rng: {"wait": math.nan, "cost": rng.normal()}, ONE, Compare(known={"wait": 1}, replications=30)
    )
    assert [(one.kind, one.metric) for one in result.findings] == [("missing_values", "wait")]


def test_the_guarantee_leaves_out_a_known_value_that_has_no_precision():
    result = run(shop, grid(mean=[4]), Compare(known={"cost": 100}, precision={"wait": 0.5}))
    assert "known" not in result.guarantee
    assert "only describe" in flowing(result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"known": {"wait": math.nan}}, "finite number"),
        ({"known": {"wait": math.inf}}, "finite number"),
        ({"known": {"wait": "4"}}, "finite number"),
        ({"known": {"wait": True}}, "finite number"),
        ({"known": 4.2}, "must be a mapping"),
        ({"known": {}}, "must be a mapping"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Compare(replications=5, **settings)


def test_a_baseline_beside_known_values_is_refused_in_a_call_and_in_stored_settings():
    settings = {"replications": 5, "known": {"wait": 1}, "baseline": "a"}
    with pytest.raises(InputError, match="both baseline and known"):
        Compare(**settings)
    with pytest.raises(ValueError, match="both baseline and known"):
        Compare.model_validate(settings)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"waits": 1.0, "cost": 2.0}, "Did you mean 'waits'"),
        (1.0, "single number, which is called 'value'"),
        ({"wait": Curve([1, 2]), "cost": 2.0}, "that is a curve"),
    ],
)
def test_a_name_that_is_no_metric_is_refused_at_the_first_output(output, message):
    calls = []

    def model(rng):
        calls.append(1)
        return output

    with pytest.raises(InputError, match=f"known names 'wait'.*{message}"):
        run(model, ONE, Compare(known={"wait": 1}, replications=100_000))
    assert len(calls) < 100


def test_workers_give_the_same_differences_and_a_slip_ends_their_run(pool):
    question = Compare(known={"wait": 4}, replications=20)
    on_workers = select(shop, grid(mean=[4, 5]), question, seed=1, workers=pool)
    assert on_workers.estimates == run(shop, grid(mean=[4, 5]), question).estimates
    with pytest.raises(InputError, match="Did you mean 'wait'"):
        select(shop, grid(mean=[4, 5]), Compare(known={"wiat": 4}, replications=10**7), workers=pool)


def test_a_selection_gives_the_same_and_survives_output_that_it_refuses():
    question = Compare(known={"wait": 4}, precision={"wait": 0.5})
    assert_same_answer(shop, grid(mean=[4, 5]), question)
    selection = Selection(question.model_copy(update={"known": {"cost": 1.0}}), ["a"])
    with pytest.raises(InputError, match="known names 'cost'"):
        selection.tell("a", 0, {"wait": [1.0]})
    assert pickle.loads(pickle.dumps(selection)).result().replications == 0


def test_a_folder_is_continued_with_other_known_values_and_simulates_nothing(tmp_path):
    def ask(**known):
        return run(shop, grid(mean=[4, 5]), Compare(known=known, precision={"wait": "5%"}), run_dir=tmp_path)

    first = ask(wait=4)
    with pytest.raises(InputError, match="Did you mean 'wait'"):
        ask(wiat=4)
    second = ask(wait=9)
    assert (second.cost.simulated, second.replications) == (0, first.replications)
    assert second.estimates[0].difference == pytest.approx(first.estimates[0].difference - 5)


def test_more_replications_in_the_folder_are_set_against_a_known_value_without_fault(tmp_path):
    run(shop, grid(mean=[4]), Compare(replications=50), run_dir=tmp_path)
    assert not run(
        shop, grid(mean=[4]), Compare(known={"wait": 9}, replications=30), run_dir=tmp_path
    ).warnings


def test_a_study_takes_known_values_and_its_folder_reports_them(tmp_path):
    (tmp_path / "model.py").write_text(
        "def shop(mean, rng):\n    return dict(wait=rng.normal(mean), n=mean)\n"
    )
    (tmp_path / "study.toml").write_text(
        'seed = 1\n[model]\nfunction = "model:shop"\n[grid]\nmean = [9]\n[workers]\ncount = 0\n'
        '[procedure]\nname = "compare"\nreplications = 10\nknown = { wait = 4 }\nmetrics = ["wait"]\n'
    )
    ran = cli("run", "study.toml", "--run-dir", "run", cwd=tmp_path)
    assert ran.stdout.startswith("The model clearly differs from the known value in 1 of 1 comparison"), (
        ran.stderr
    )
    stored = Result.model_validate_json(cli("report", "run", "--json", cwd=tmp_path).stdout)
    assert stored.procedure == Compare(replications=10, known={"wait": 4}, metrics=["wait"])
    assert [(row.metric, row.baseline) for row in stored.estimates] == [("wait", "standard")]


def test_unused_settings_are_not_stored():
    result = run(shop, grid(mean=[4]), Compare(replications=5))
    of_the_third_release = {"name", "baseline", "replications", "precision", "alpha", "n0", "ranges"}
    assert json.loads(result.model_dump_json())["procedure"].keys() == of_the_third_release
    assert result.procedure.model_dump(mode="json").keys() == of_the_third_release


def stay(scale, rng):
    return rng.exponential(scale)


@pytest.mark.parametrize("seed", range(3))
def test_the_nearest_mean_on_a_grid_calibrates_a_mean_of_ten(seed):
    """Its standard error is 10 / sqrt(1000) = 0.32, so 9, 10 and 11 cover over four of those."""
    tried = run(
        stay, grid(scale=range(5, 16)), Compare(known={"value": 10}, replications=1000), seed, crn=True
    )
    nearest = min(tried.estimates, key=lambda row: abs(row.difference))
    assert nearest.system in ("scale=9", "scale=10", "scale=11")


def test_a_product_of_two_errors_calibrates_where_a_square_does_not():
    """The square's mean is (scale - 10)^2 + scale^2, which is least at 5. The product's is (scale - 10)^2."""

    def square(scale, rng):
        return (stay(scale, rng) - 10) ** 2

    def product(scale, rng):
        first, second = (stay(scale, stream) - 10 for stream in rng.spawn(2))
        return first * second

    def selected(model):
        return run(
            model, grid(scale=[1, 5, 10, 14]), Best(delta=8, alpha=0.001, n0=50), goal="min", crn=True
        ).selected

    assert (selected(square), selected(product)) == ("scale=5", "scale=10")


@pytest.mark.parametrize("setting", [{"known": {"value": 1}}, {"metrics": ["value"]}])
def test_a_folder_with_a_new_setting_has_the_format_that_earlier_releases_refuse(tmp_path, setting):
    question = Compare(replications=3, **setting)
    select(lambda rng: rng.random(), {"only": {}}, question, seed=1, workers=0, run_dir=tmp_path / "run")
    with contextlib.closing(sqlite3.connect(tmp_path / "run/run.sqlite")) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (3,)
