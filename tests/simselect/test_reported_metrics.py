"""Which metrics are reported: `Compare(metrics=...)`, and a parameter that the model echoes."""

import math

import pytest

from simselect import Best, Compare, Curve, Quantile, Ratio, Recorded, Result, grid, select
from tests.simselect.views.page_text import answer_box, figures, table

SIZES = grid(size=[1, 2])


def run(model, question, systems=SIZES, **options):
    return select(model, systems, question, seed=1, workers=0, **options)


def depot(size, rng):
    return {
        "cost": rng.normal(100 * size),
        "wait": rng.normal(10 + size),
        "fires": 0,
        "patchy": rng.normal(5) if rng.random() < 0.7 else math.nan,
        "queue": Curve(rng.random(3)),
        "stock": Curve(rng.random(3)),
    }


def names(rows):
    return list(dict.fromkeys(row.metric for row in rows))


def test_only_the_named_metrics_are_reported_in_their_order_and_all_are_kept():
    statistics = {"median": Quantile("cost", 0.5), "top": Quantile("cost", 0.999)}
    listed = ["wait", "stock", "median", "cost", "queue"]
    whole = run(depot, Compare(baseline="size=1", replications=30), statistics=statistics)
    result = run(depot, Compare(baseline="size=1", replications=30, metrics=listed), statistics=statistics)
    assert names(result.estimates) == ["wait", "median", "cost"]
    assert set(result.estimates) < set(whole.estimates)
    assert names(result.curves) == ["stock", "queue"]
    assert list(result.systems[0].metrics) == ["wait", "median", "cost"]
    assert {finding.metric for finding in whole.findings} == {"fires", "patchy", "top"}
    assert not result.warnings
    assert {"fires", "patchy"} < result.observations().keys()

    page = result.html()
    assert list(table(page)) == ["mean wait", "median", "mean cost"]
    for words in (str(result).partition("clear?")[2], answer_box(page)):
        assert words.index("mean wait") < words.index("median") < words.index("mean cost")
    assert not any(name in str(result) + page for name in ("fires", "patchy", "'top'", "&#39;top"))


def test_curves_can_be_left_out_or_be_all_that_is_reported():
    assert not run(depot, Compare(replications=5, metrics=["wait"])).curves
    result = run(depot, Compare(replications=5, metrics=["stock"]))
    assert str(result).startswith("1 curve of 2 systems")
    assert len(figures(result.html())) == 1


def test_gaps_in_the_metric_behind_a_reported_statistic_are_still_warned_of():
    question = Compare(replications=100, metrics=["rate"])
    result = run(depot, question, statistics={"rate": Ratio("cost", per="patchy")})
    assert [(one.kind, one.metric) for one in result.findings] == [("missing_values", "patchy")]


def test_a_system_that_changes_only_an_unreported_metric_draws_no_warning():
    def model(size, rng):
        return {"upstream": rng.normal(), "cost": rng.normal(size, size)}

    assert not run(
        model, Compare(baseline="size=1", replications=30, metrics=["upstream"]), crn=True
    ).warnings


def test_an_unreported_metric_may_fail_to_repeat():
    calls = []

    def model(size, rng):
        calls.append(1)
        return {"wait": rng.normal(), "clock": len(calls)}

    assert "does_not_repeat" in [one.kind for one in run(model, Compare(replications=10)).findings]
    assert not run(model, Compare(replications=10, metrics=["wait"])).warnings


def test_the_goal_goes_with_the_runs_metric_wherever_that_stands_in_the_list():
    question = Compare(baseline="size=1", replications=30, metrics=["wait", "cost"])
    box = answer_box(run(depot, question, goal="min", metric="cost").html())
    assert "The mean cost is" in box
    assert "That is worse" in box


def test_recorded_output_and_a_bare_number_take_metrics():
    output = Recorded({"a": {"x": [1, 2, 4], "y": [2, 3, 5]}})
    assert names(select(output, None, Compare(replications=3, metrics=["y"])).estimates) == ["y"]
    bare = run(lambda size, rng: rng.normal(), Compare(replications=3, metrics=["value"]))
    assert names(bare.estimates) == ["value"]


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"metrics": ["wiat"]}, {}, "metrics names 'wiat'.*Did you mean 'wait'"),
        ({"metrics": ["stok"]}, {}, "Did you mean 'stock'"),
        ({"metrics": "wait"}, {}, "must be a list"),
        ({"metrics": []}, {}, "must be a list"),
        ({"metrics": ["wait", "wait"]}, {}, "'wait' twice"),
        ({"metrics": ["wait"], "known": {"cost": 1}}, {}, "known names 'cost', but metrics"),
        ({"metrics": ["wait"], "ranges": {"fires": (0, 1)}}, {}, "ranges names 'fires', but metrics"),
        ({"metrics": ["wait"], "precision": {"cost": 1}, "replications": None}, {}, "precision names 'cost'"),
        ({"metrics": ["wait"]}, {"metric": "cost"}, "metric names 'cost', but metrics"),
        (
            {"metrics": ["top"], "precision": 1, "replications": None},
            {"statistics": {"top": Quantile("value", 0.9)}},
            "has only statistics",
        ),
    ],
)
def test_a_list_that_cannot_be_meant_is_refused(settings, options, message):
    with pytest.raises(ValueError, match=message):
        run(depot, Compare(**{"replications": 5} | settings), **options)


RATES = grid(rate=[0.1, 0.7])
CHANGES = {"baseline": "rate=0.1", "replications": 30}
LEFT_OUT = "Left out here: 'rate', as it only repeats the parameter of that name."


def echoing(rate, rng):
    return {"rate": rate, "cost": rng.normal(100, 5)}


def test_an_echoed_parameter_is_no_change_and_draws_no_warning_but_keeps_its_estimates():
    result = run(echoing, Compare(**CHANGES), RATES)
    assert not result.warnings
    assert [row.mean for row in result.estimates if row.metric == "rate"] == pytest.approx([0.1, 0.7])
    for shown in (result, Result.model_validate_json(result.model_dump_json())):
        assert " of 1 " in str(shown).splitlines()[0]
        assert str(shown).count(LEFT_OUT) == 1
        assert list(table(shown.html())) == ["cost"]


def test_an_echoed_parameter_is_left_out_of_a_selection_too():
    result = run(echoing, Best(delta=5), RATES, goal="min", metric="cost")
    assert LEFT_OUT in str(result)
    assert "Also measured" not in str(result)
    assert list(table(result.html())) == ["cost"]


@pytest.mark.parametrize(
    ("question", "options"),
    [
        (Compare(**CHANGES), {"metric": "rate"}),
        (Compare(**CHANGES, metrics=["cost", "rate"]), {}),
        (Compare(**CHANGES, ranges={"rate": (0, 1)}), {}),
        (Compare(precision={"rate": 1}), {}),
        (Compare(replications=5, known={"rate": 1}), {}),
        (
            Best(delta=5, subject_to={"rate": {"at_most": 1, "tolerance": 0.1}}),
            {"goal": "min", "metric": "cost"},
        ),
    ],
)
def test_an_echoed_parameter_that_the_call_names_is_a_metric_like_any_other(question, options):
    result = run(echoing, question, RATES, **options)
    assert "Left out" not in str(result)
    assert len(table(result.html())) == 2


@pytest.mark.parametrize(
    "value",
    [
        lambda rate, replication: 2 * rate,
        lambda rate, replication: min(rate, 0.5),
        lambda rate, replication: rate + (-1) ** replication,
        lambda rate, replication: rate if replication else math.nan,
    ],
    ids=["another value", "in one system", "on average", "with a gap"],
)
def test_a_metric_that_only_shares_a_parameters_name_is_reported(value):
    def model(rate, replication, rng):
        return {"rate": value(rate, replication), "cost": rng.normal()}

    assert " of 2 " in str(run(model, Compare(**CHANGES), RATES)).splitlines()[0]


def test_an_echo_is_shown_if_there_is_nothing_else():
    result = run(lambda rate, rng: {"rate": rate}, Compare(**CHANGES), RATES)
    assert list(table(result.html())) == ["rate"]
