"""What stands at the top of the text and of the page."""

import html
import re

import pytest

from simselect import KN, Best, Cheapest, Compare, grid, select

LIMIT = {"share": {"at_most": 0.12, "tolerance": 0.02}}
INTERVAL = r"\((\S+) to (\S+)\)"


def model(a, rng):
    return {"y": 10 * a + rng.normal(), "share": rng.beta(a, 20)}


def ask(procedure, **options):
    return select(model, grid(a=[1, 2, 4]), procedure, seed=1, workers=0, **options)


def box(result):
    markup = re.search(r'<div class="answer.*?</div>', result.html(), re.DOTALL)[0]
    return html.unescape(re.sub("<[^>]*>", "", markup))


def test_the_only_interval_in_the_answer_is_the_winners_bounds():
    result = ask(Best(delta=1, n0=90), goal="max", metric="y")
    (shown,) = re.findall(INTERVAL, box(result))
    assert tuple(map(float, shown)) == pytest.approx(result.systems[2].bounds["y"], abs=0.05)


def test_an_answer_from_few_replications_has_no_interval_and_names_the_n0_that_would_do():
    result = ask(Best(delta=1), goal="max", metric="y")
    assert not re.search(INTERVAL, box(result))
    assert "n0 = 90 would cover 1 in 30." in box(result)
    assert "may not have shown" not in str(ask(Best(delta=1, n0=90), goal="max", metric="y"))


def test_a_procedure_without_bounds_has_no_interval_in_its_answer():
    assert not re.search(INTERVAL, box(ask(KN(delta=1), goal="max", metric="y")))


def test_a_comparison_keeps_its_intervals_and_says_what_few_replications_could_miss():
    result = ask(Compare(baseline="a=1", replications=30))
    line = "An event rarer than about 1 in 10 may not have shown in 30 replications."
    assert "replications = 90 would cover 1 in 30." in box(result)
    assert re.search(INTERVAL, box(result))
    assert line in box(result) and line in str(result) and line not in result.warnings


@pytest.mark.parametrize("question", [Compare(replications=100), Best(delta=0.5, ranges=(0, 1))])
def test_many_replications_or_a_range_need_no_word_on_rare_events(question):
    assert "may not have shown" not in str(ask(question, goal="max", metric="share"))


def test_a_parameter_as_the_metric_has_no_interval_and_no_picture_against_itself():
    result = ask(Best(subject_to=LIMIT), goal="max", metric="a")
    assert "vs leader" not in str(result)
    assert "The a of 'a=2' is 2." in box(result) and "a against a" not in result.html()


def test_systems_that_a_limit_on_a_parameter_rules_out_are_accounted_for():
    some = ask(Cheapest(cost="a", subject_to=LIMIT | {"a": {"at_least": 2}}))
    assert "Every cheaper system misses a limit on a parameter." in box(some)
    every = ask(Cheapest(cost="a", subject_to=LIMIT | {"a": {"at_least": 9}}))
    assert "none was simulated" in box(every)
