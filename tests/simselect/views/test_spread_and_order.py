"""The page shows how single replications vary, and numbered metrics are shown in natural order."""

import re

import numpy as np
import pytest

from simselect import Best, Compare, SteadyState, analyze, grid, select
from simselect.views.facts.metric_order import natural_order
from tests.simselect.views.page_text import answer_box, figures, numbers, table, words

DAYS = [f"day{number}" for number in range(1, 13)]


def therapy(price, sd, rng):
    return {"cost": rng.normal(price, sd), "visits": rng.poisson(4)}


def compared(replications=1000, crn=True):
    arms = {"old": {"price": 7000, "sd": 300}, "new": {"price": 10_000, "sd": 3000}}
    question = Compare(baseline="old", replications=replications)
    return select(therapy, arms, question, metric="cost", crn=crn, seed=1, workers=0)


def costs(result):
    return result.observations()["cost"].reshape(2, -1)


def middle(values):
    return np.quantile(values, [0.05, 0.95], method="inverted_cdf").tolist()


def test_a_paired_comparison_says_how_far_single_changes_range_and_how_often_they_are_below():
    result = compared()
    old, new = costs(result)
    ends = middle(new - old)
    percent = round(100 * np.mean(new < old))
    page = result.html()
    said = re.search(r"lower in (\d+)% of single replications.*? from (\S+ to \S+)", answer_box(page))
    assert numbers(" ".join(said.groups())) == pytest.approx([percent, *ends], abs=0.5)
    picture = words(figures(page)["Single replications of cost: difference from old"])
    assert "not doubt about the mean" in picture
    assert f"{ends[0]:.0f} to {ends[1]:.0f}; lower in {percent}%" in picture
    row = table(page)["cost"][1]
    assert numbers(row["below baseline"]) == pytest.approx([percent, *ends], abs=0.5)
    median = np.sort(new)[499]
    assert numbers(row["single replications"]) == pytest.approx([median, *middle(new)], abs=0.5)


def test_a_metric_that_does_not_change_has_no_spread_of_changes():
    page = compared().html()
    assert table(page)["visits"][1]["below baseline"] == ""
    assert not any("visits" in title for title in figures(page))


def test_independent_systems_show_their_own_spread_and_no_share():
    result = compared(crn=False)
    page = result.html()
    low, high = middle(costs(result)[1])
    assert f"new {low:.0f} to {high:.0f}" in words(figures(page)["Single replications of cost"])
    assert "lower in" not in words(page) and "below baseline" not in words(page)


def test_few_replications_show_no_spread_and_the_text_never_does():
    assert "single replications" not in words(compared(replications=19).html()).lower()
    assert "single" not in str(compared()).lower()


def test_one_replication_in_a_thousand_is_not_rounded_to_none():
    rng = np.random.default_rng(1)
    old = rng.normal(size=1000)
    new = old + rng.uniform(1, 2, 1000)
    new[500] = old[500] - 1
    assert "lower in under 1%" in answer_box(analyze({"old": old, "new": new}, baseline="old").html())
    assert "lower in over 99%" in answer_box(analyze({"old": old, "new": new}, baseline="new").html())


def outbreak(rate, rng):
    return {day: rng.normal(10 + rate * np.sin(number)) for number, day in enumerate(DAYS)}


def days_in(text):
    return list(dict.fromkeys(re.findall(r"day\d+", text)))


@pytest.mark.parametrize("baseline", [None, "rate=1"])
def test_days_are_shown_in_order_and_recorded_as_before(baseline):
    question = Compare(baseline=baseline, replications=10)
    result = select(outbreak, grid(rate=[1, 2]), question, seed=1, workers=0)
    page = result.html()
    assert days_in(str(result.model_copy(update={"warnings": []}))) == DAYS
    assert list(table(page)) == DAYS
    assert days_in(" ".join(figures(page))) == DAYS
    assert [row.metric for row in result.estimates[::2]] == sorted(DAYS)
    assert list(result.observations())[2:] == sorted(DAYS)


def test_the_compared_day_stays_first_and_the_others_follow_in_order():
    result = select(outbreak, grid(rate=[1, 2]), Best(delta=1), goal="max", metric="day9", seed=1, workers=0)
    assert "Also measured: 'day1', 'day2', 'day3'" in " ".join(str(result).split())
    assert list(table(result.html())) == ["day9", *DAYS[:8], *DAYS[9:]]


def test_numbers_in_names_are_ordered_by_value():
    names = ["2", "10", "a", "wait.0.25", "wait.0.5", "ward2 bed9", "ward2 bed10", "ward10 bed1", "x²"]
    assert natural_order(reversed(names)) == names


def test_the_spread_of_batch_means_is_called_that():
    def waits(rng):
        while True:
            yield rng.exponential()

    result = select(SteadyState(waits, 20), {"a": {}, "b": {}}, Compare(replications=100), seed=1, workers=0)
    said = "Here a replication is the mean of one batch"
    assert said in words(result.html()) and said not in words(compared().html())
