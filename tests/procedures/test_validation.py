"""A quick part of docs/methods/validation.md. Seeds follow from the cases' labels."""

import functools
import itertools
import math
import statistics

import pytest

from benchmarks.validation import (
    best,
    compare,
    decisions,
    guarantees,
    kim_tables,
    many_systems,
    ranges,
    silence,
    totals,
    unwarned,
)
from benchmarks.validation.measuring import measure
from procedures.registry import PROCEDURES
from simselect import KN, Best, Envelope
from tests.rates import assert_promise_kept


def assert_usually(name, outcome_of, **rates):
    assert_promise_kept(lambda number: outcome_of(number)[name], **rates)


def assert_seldom(name, outcome_of, **rates):
    assert_promise_kept(lambda number: not outcome_of(number)[name], **rates)


@pytest.mark.parametrize(
    "runs", [guarantees.CASES[0].runs(), compare.on_case("Lognormal, differences", 200)], ids=["rng", "seed"]
)
def test_the_runs_that_are_tested_here_are_those_that_workers_average_for_the_tables(runs, pool):
    outcomes = [runs.outcome(number) for number in range(20)]
    means = {name: statistics.fmean(outcome[name] for outcome in outcomes) for name in outcomes[0]}
    measured = runs.measure(20, pool)
    assert {"replications": measured.total} | measured.rates == pytest.approx(means)


def test_every_guarantee_has_a_case():
    others = {make(0, 1).name for make, _ in decisions.CASES.values()} | {"compare"}
    assert others | {case.procedure.name for case in guarantees.CASES} == {
        name for name, kind in PROCEDURES.items() if kind.promise
    }


@pytest.mark.parametrize("case", guarantees.CASES, ids=lambda case: case.label)
def test_a_guarantee_holds_where_it_is_hardest(case):
    outcome_of = functools.cache(case.runs().outcome)
    assert_usually("correct", outcome_of, rule_out=0.9)
    if "covered" in outcome_of(0):
        assert_usually("covered", outcome_of, rule_out=0.9)


def near(ours, published):
    """The published mean is of 1,000 runs, so it has a standard error too."""
    return abs(ours.total - published) < 3.5 * ours.total_se * math.sqrt(1 + ours.count / 1000)


@pytest.mark.parametrize("case", totals.NORMAL, ids=lambda case: f"{case[1].name}, {case[0]}")
def test_totals_are_the_published_ones(case):
    title, procedure, means, sd, published = case
    assert near(measure(title, procedure, means, sd, 300, 0), published)


@pytest.mark.parametrize(("procedure", "crn", "reference", "_"), totals.INVENTORY)
def test_inventory_totals_are_the_reference_ones(procedure, crn, reference, _):
    assert near(totals.on_inventory(procedure, crn, 300), reference)


@pytest.mark.parametrize("row", [(3, 5, 0), (4, 5, 0), (5, 5, 0.5), (6, 5, 0)])
def test_a_row_of_kims_tables(row):
    for place, allowed in ((2, 0.07), (6, 0.05)):
        ours = kim_tables.cell(row, place, 300, 0)
        published = kim_tables.PUBLISHED[row][place]
        assert abs(ours.total - published) < allowed * published + 2 * ours.total_se


@pytest.mark.parametrize("title", [title for title in many_systems.CASES if "normal," not in title])
def test_envelope_holds_up_on_skewed_output(title):
    assert_usually("good", many_systems.on_case(title, Envelope).outcome, rule_out=0.9)


def test_fixed_budgets_beat_equal_allocation():
    equal, *others = many_systems.on_budget("100 means 0.1 apart, σ = 1", 100, 0)
    assert all(ours.rates["correct"] - equal.rates["correct"] > 3 * math.sqrt(0.5 / 100) for ours in others)


@pytest.mark.parametrize(
    "title", [title for title in best.CASES if "0/1, 0.02" in title or "differing in 3%" in title]
)
def test_best_and_its_margin_hold_where_kn_fails(title):
    outcome_of = functools.cache(best.on_case(title, Best).outcome)
    assert_usually("good", outcome_of, rule_out=0.9)
    assert_seldom("wrong", outcome_of, rule_out=0.9)
    assert best.on_case(title, KN).measure(60, 0).below("good", 0.95) > 10


CORRELATED = "Spread 0.3, k = 100, correlation 0.9"


def test_best_takes_about_half_of_kns_replications_under_correlation():
    """The tables give a ratio of 0.46, whose standard error in 16 runs is 0.035. The bound is three of those above."""
    ours, kn = (best.on_case(CORRELATED, kind).measure(16, 0) for kind in (Best, KN))
    assert ours.total < 0.57 * kn.total


def test_bests_forecast_is_within_a_factor_of_two_in_four_runs_of_five():
    outcomes = map(best.forecast_on(CORRELATED).outcome, itertools.count())
    are_near = (outcome["near"] for outcome in outcomes if "near" in outcome)
    assert_promise_kept(lambda _: next(are_near), rule_out=0.65, nominal=0.8)


@pytest.mark.parametrize("title", decisions.CASES)
def test_a_promise_on_several_numbers_holds_where_it_is_hardest(title):
    assert_usually("kept", decisions.on_case(title, "Normal, CRN").outcome)


# With fewer replications, five lognormal means fall short of 0.95, as docs/methods/validation.md shows.
@pytest.mark.parametrize(
    ("title", "replications"),
    [("Normal, differences", 200), ("Lognormal, differences", 200), ("Lognormal, five means", 2000)],
)
def test_compares_intervals_hold_together(title, replications):
    assert_usually("covered", compare.on_case(title, replications).outcome)


@pytest.mark.parametrize("method", ["KN", "Kim", "Rinott", "analyze"])
@pytest.mark.parametrize("title", silence.OUTPUTS)
def test_it_is_seldom_wrong_in_silence_or_warned_for_nothing(title, method):
    outcome_of = functools.cache(silence.on_output(title, method).outcome)
    assert_seldom("silent", outcome_of)
    if "Normal" in title:
        assert_seldom("warned", outcome_of)


def test_compare_is_seldom_wrong_in_silence_on_five_lognormal_means():
    assert_seldom("silent", compare.on_case("Lognormal, five means", 200).outcome)


@pytest.mark.parametrize(
    "title", [title for title in unwarned.CASES if "Compare" in title or "10 ties" in title]
)
def test_a_case_that_invites_a_wrong_answer_is_seldom_wrong_in_silence(title):
    assert_seldom("silent", unwarned.on_case(title).outcome)


@pytest.mark.parametrize("title", [title for title in unwarned.ON_NORMAL if "one metric" in title])
def test_a_few_positive_normal_values_are_seldom_taken_for_skewed(title):
    assert_seldom("warned", unwarned.on_normal(title, 0.35).outcome)


def test_a_range_keeps_compares_promise_on_rare_catastrophes():
    assert_usually("kept", ranges.on_case("Compare", "Rare catastrophe", 2).outcome)
