"""A comparison of `vary`'s systems says which input matters most, and claims no more than its intervals show."""

import itertools
import re

import numpy as np
import pytest

from simselect import Compare, Curve, Quantile, Result, Vectorized, grid, select, vary
from simselect.views.facts.swings import Point, Swing
from tests.driving import cli
from tests.rates import assert_promise_kept
from tests.simselect.views.page_text import answer_box, figures, words
from tests.simselect.views.pages import MARKUP


def compare(model, systems, replications=30, baseline="base", **options):
    question = Compare(baseline=baseline, replications=replications)
    return select(model, systems, question, **{"crn": True, "seed": 1, "workers": 0} | options)


def headline(result):
    return str(result).splitlines()[0]


def tornado(result, noun="mean"):
    """By input, from the top: where each of its solid bars starts and ends, by the bar's label."""
    markup = figures(result.html())[f"How each input moves the {noun}"]
    bar = r'(?s)x1="([\d.]+)%" x2="([\d.]+)%" y1="(\d+)"[^>]*stroke-width="14".*?<text[^>]*>(.*?)</text>'
    return {
        words(row.partition("</strong>")[0].partition(">")[2]): {
            words(text): (float(start), float(end), lane) for start, end, lane, text in re.findall(bar, row)
        }
        for row in markup.split("<strong")[1:]
    }


def plant(feed, heat, rule, colour):
    output = 100 - 10 * feed + (heat - 5) ** 2 + {"old": 0, "new": 1}[rule]
    return {"output": output, "fuel": heat, "paint": 1}


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    base = {"colour": "red", "rule": "old", "heat": 5, "feed": 5}
    systems = vary(base, colour=["blue"], rule=["new"], heat=[3, 8], feed=[4, 7])
    return compare(plant, systems, metric="output", goal="max", run_dir=tmp_path_factory.mktemp("run"))


def test_the_text_and_the_page_lead_with_the_input_that_matters_most(exact):
    finding = "The mean output depends most on feed: it runs from 60.0 at feed=4 to 30.0 at feed=7"
    assert headline(exact) == finding and f"<h1>{finding}</h1>" in exact.html()
    box = answer_box(exact.html())
    assert "Changing heat swings it by 9, from 50.00 at the base's heat=5 to 59.00 at heat=8." in box
    assert "No replication changed it with colour" in box and "no effect" not in box
    assert "fuel depends most on heat" in box
    assert "misses what inputs do together" in box and "misses what inputs do together" in str(exact)


def test_the_bars_are_sorted_by_swing_and_drawn_to_scale_from_the_base(exact):
    rows = tornado(exact, "mean output")
    assert list(rows) == ["feed", "heat", "rule", "colour"]
    bars = {text: bar for row in rows.values() for text, bar in row.items()}
    assert len({start for start, _, _ in bars.values()}) == 1
    unit = (bars["4"][1] - bars["4"][0]) / 10
    lengths = {text: (end - start) / unit for text, (start, end, _) in bars.items()}
    assert lengths == pytest.approx({"4": 10, "7": -20, "3": 4, "8": 9, "new": 1}, abs=0.1)


def test_bars_on_the_same_side_do_not_hide_each_other(exact):
    rows = tornado(exact, "mean output")
    assert rows["feed"]["4"][2] == rows["feed"]["7"][2] and rows["heat"]["3"][2] != rows["heat"]["8"][2]


def test_only_metrics_that_change_get_a_tornado_and_only_the_main_one_has_the_goal(exact):
    drawn = {title: one for title, one in figures(exact.html()).items() if title.startswith("How each")}
    assert [title.split()[-1] for title in drawn] == ["output", "fuel"]
    assert ["Higher is better" in one for one in drawn.values()] == [True, False]


def test_the_finding_survives_json_and_a_run_folder(exact, tmp_path):
    assert headline(Result.model_validate_json(exact.model_dump_json())) == headline(exact)
    assert headline(exact) in cli("report", exact.cost.run_dir, cwd=tmp_path).stdout


def total(rng, size, **inputs):
    return sum(inputs.values()) + rng.normal(size=size)


def noisy(swings, **options):
    base = dict.fromkeys(swings, 0.0)
    systems = vary(base, **{key: [-swing / 2, swing / 2] for key, swing in swings.items()})
    return compare(Vectorized(total, block=30), systems, **{"crn": False} | options)


@pytest.mark.parametrize(
    ("swings", "finding"),
    [
        ({"a": 1, "b": 20}, "depends most on b: it runs"),
        ({"a": 20, "b": 20, "c": 1}, "depends most on (a or b|b or a): the intervals cannot tell which"),
        (dict.fromkeys("abcde", 20), "depends most on one of 5 inputs: the intervals cannot tell which"),
        ({"a": 1e-6, "b": 1e-6}, "No input shows a clear change in the mean$"),
        ({"a": 20}, "The mean runs from -?[0-9.]+ at a=-10.0 to [0-9.]+ at a=10.0$"),
    ],
)
def test_the_headline_claims_only_what_the_intervals_show(swings, finding):
    assert re.search(finding, headline(noisy(swings)))


def test_an_input_that_is_only_nearly_the_widest_is_seldom_named():
    def is_sound(seed):
        return "depends most on b:" not in headline(noisy({"a": 3.01, "b": 3}, seed=seed))

    assert_promise_kept(is_sound)


def test_swings_that_differ_by_rounding_error_are_tied():
    systems = vary({"a": 0.7, "b": 0.1}, a="10%", b="10%")
    assert "cannot tell which" in headline(compare(lambda a, b: a * b, systems))


def test_an_input_that_changed_no_replication_is_not_ruled_out_by_few_of_them():
    systems = vary({"a": 1.0, "b": 1.0}, a="1%", b="1%")
    result = compare(lambda a, b, rng: {"y": a * rng.normal(10), "z": b}, systems, 10, metric="y")
    assert headline(result).startswith("Of the inputs seen to change it, the mean y depends most on a:")


def test_the_bounds_on_a_swing_are_the_least_and_the_most_that_the_intervals_allow():
    rng = np.random.default_rng(1)
    for count in [1, 2, 3] * 30:
        ends = np.sort(rng.integers(-4, 5, (count, 2))).tolist()
        allowed = itertools.product([0], *(range(low, high + 1) for low, high in ends))
        sizes = [max(changes) - min(changes) for changes in allowed]
        points = [Point(place, (low + high) / 2, low, high) for place, (low, high) in enumerate(ends)]
        swing = Swing("x", Point("usual", 0, 0, 0), points, is_complete=True)
        assert (swing.least, swing.most) == (min(sizes), max(sizes))


def test_a_percentile_has_a_tornado_whose_unknown_ends_are_shown_so():
    options = {"metric": "worst", "statistics": {"worst": Quantile("value", 0.9)}, "crn": True}
    assert "The worst depends most on b" in headline(noisy({"a": 1, "b": 20}, replications=300, **options))
    few = noisy({"a": 1, "b": 20}, replications=10, **options)
    assert headline(few) == "No input shows a clear change in the worst"
    assert "not yet known" in figures(few.html())["How each input moves the worst"]


def test_many_inputs_and_many_values_are_cut_to_the_widest():
    inputs = {f"x{number}": 0 for number in range(1, 61)}
    changes = {key: [int(key[1:])] for key in inputs} | {"x60": range(-70, 71, 10)}
    result = compare(lambda **given: sum(given.values()), vary(inputs, **changes), 2)
    rows = tornado(result)
    assert list(rows) == [f"x{number}" for number in range(60, 10, -1)]
    assert sorted(map(int, rows["x60"])) == [-70, -60, -50, 50, 60, 70]
    assert "50 widest swings of 60" in result.html()


def test_names_and_values_stay_text():
    systems = vary({MARKUP: MARKUP, "b": "b"}, **{MARKUP: ["<i>$</i>"], "b": ["bb"]})
    result = compare(lambda **given: len("".join(given.values())), systems, 2)
    name, bars = next(iter(tornado(result).items()))
    assert name.replace(" ", "") == MARKUP.replace(" ", "") and list(bars) == ["<i>$</i>"]
    assert "<i>" not in result.html() and result.html().count("<script>") == 1


@pytest.mark.parametrize("budget", [1, 40, 100])
def test_an_unfinished_run_names_no_input_as_the_one(budget):
    result = noisy({"a": 1, "b": 20}, max_replications=budget)
    assert headline(result).startswith("Stopped early") and "depends most" not in result.html()


def test_curves_alone_have_no_tornado():
    result = compare(lambda a: {"queue": Curve([a, a])}, vary({"a": 1}, a=[2]), 2)
    assert "How each input" not in result.html() and "queue" in result.html()


@pytest.mark.parametrize(
    ("systems", "baseline"),
    [
        ({"base": {"a": 1, "b": 1}, "more a": {"a": 2, "b": 1}, "more b": {"a": 1, "b": 2}}, "base"),
        (grid(a=[1, 2, 3]), "a=1"),
        (vary({"a": 1, "b": 1}, a=[2], b=[2]), "a=2"),
        (vary({"a": 1, "b": 1}, a=[2]) | {"b=2": {"a": 2, "b": 2}}, "base"),
    ],
)
def test_other_scenarios_keep_the_usual_comparison(systems, baseline):
    result = compare(Vectorized(total, block=30), systems, baseline=baseline)
    assert headline(result).startswith("Changes from") and "How each input" not in result.html()
