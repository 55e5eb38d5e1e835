"""A quick part of docs/methods/validation.md. Seeds follow from the cases' labels."""

import functools
import math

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
from tests.rates import COUNTS, assert_promise_kept


def test_every_guarantee_has_a_case():
    others = {make(0, 1).name for make, _ in decisions.CASES.values()} | {"compare"}
    assert others | {case.procedure.name for case in guarantees.CASES} == {
        name for name, kind in PROCEDURES.items() if kind.promise
    }


@pytest.mark.parametrize("case", guarantees.CASES, ids=lambda case: case.label)
def test_a_guarantee_holds_where_it_is_hardest(case, pool):
    rates = functools.cache(lambda count: case.measure(count, pool).rates)
    assert_promise_kept(lambda count: rates(count)["correct"], rule_out=0.9)
    if "covered" in rates(COUNTS[0]):
        assert_promise_kept(lambda count: rates(count)["covered"], rule_out=0.9)


def near(ours, published):
    """The published mean is of 1,000 runs, so it has a standard error too."""
    return abs(ours.total - published) < 3.5 * ours.total_se * math.sqrt(1 + ours.count / 1000)


@pytest.mark.parametrize("case", totals.NORMAL, ids=lambda case: f"{case[1].name}, {case[0]}")
def test_totals_are_the_published_ones(case, pool):
    title, procedure, means, sd, published = case
    assert near(measure(title, procedure, means, sd, 300, pool), published)


@pytest.mark.parametrize(("procedure", "crn", "reference", "_"), totals.INVENTORY)
def test_inventory_totals_are_the_reference_ones(procedure, crn, reference, _):
    assert near(totals.on_inventory(procedure, crn, 300), reference)


@pytest.mark.parametrize("row", [(3, 5, 0), (4, 5, 0), (5, 5, 0.5), (6, 5, 0)])
def test_a_row_of_kims_tables(row, pool):
    for place, allowed in ((2, 0.07), (6, 0.05)):
        ours = kim_tables.cell(row, place, 300, pool)
        published = kim_tables.PUBLISHED[row][place]
        assert abs(ours.total - published) < allowed * published + 2 * ours.total_se


@pytest.mark.parametrize("title", [title for title in many_systems.CASES if "normal," not in title])
def test_envelope_holds_up_on_skewed_output(title, pool):
    assert_promise_kept(
        lambda count: many_systems.on_case(title, Envelope, count, pool).rates["good"], rule_out=0.9
    )


def test_fixed_budgets_beat_equal_allocation(pool):
    equal, *others = many_systems.on_budget("100 means 0.1 apart, σ = 1", 100, pool)
    assert all(ours.rates["correct"] - equal.rates["correct"] > 3 * math.sqrt(0.5 / 100) for ours in others)


@pytest.mark.parametrize(
    "title", [title for title in best.CASES if "0/1, 0.02" in title or "differing in 3%" in title]
)
def test_best_and_its_margin_hold_where_kn_fails(title, pool):
    rates = functools.cache(lambda count: best.on_case(title, Best, count, pool).rates)
    assert_promise_kept(lambda count: rates(count)["good"], rule_out=0.9)
    assert_promise_kept(lambda count: 1 - rates(count)["wrong"], rule_out=0.9)
    assert best.on_case(title, KN, 60, pool).below("good", 0.95) > 10


def test_best_turns_correlation_into_savings_and_forecasts_its_cost(pool):
    title = "Spread 0.3, k = 100, correlation 0.9"
    ours, kn = (best.on_case(title, kind, 16, pool) for kind in (Best, KN))
    assert ours.total - kn.total / 2 < 3 * math.hypot(ours.total_se, kn.total_se / 2)
    assert best.forecast_on(title, 16, pool).rates["near"] > 0.8 - 3 * math.sqrt(0.8 * 0.2 / 16)


@pytest.mark.parametrize("title", decisions.CASES)
def test_a_promise_on_several_numbers_holds_where_it_is_hardest(title, pool):
    assert_promise_kept(lambda count: decisions.on_case(title, "Normal, CRN", count, pool).rates["kept"])


# With fewer replications, five lognormal means fall short of 0.95, as docs/methods/validation.md shows.
@pytest.mark.parametrize(
    ("title", "replications"),
    [("Normal, differences", 200), ("Lognormal, differences", 200), ("Lognormal, five means", 2000)],
)
def test_compares_intervals_hold_together(title, replications, pool):
    assert_promise_kept(lambda count: compare.on_case(title, replications, count, pool).rates["covered"])


@pytest.mark.parametrize("method", ["KN", "Kim", "Rinott", "analyze"])
@pytest.mark.parametrize("title", silence.OUTPUTS)
def test_it_is_seldom_wrong_in_silence_or_warned_for_nothing(title, method, pool):
    rates = functools.cache(lambda count: silence.on_output(title, method, count, pool).rates)
    assert_promise_kept(lambda count: 1 - rates(count)["silent"])
    if "Normal" in title:
        assert_promise_kept(lambda count: 1 - rates(count)["warned"])


def test_compare_is_seldom_wrong_in_silence_on_five_lognormal_means(pool):
    title = "Lognormal, five means"
    assert_promise_kept(lambda count: 1 - compare.on_case(title, 200, count, pool).rates["silent"])


@pytest.mark.parametrize(
    "title", [title for title in unwarned.CASES if "Compare" in title or "10 ties" in title]
)
def test_a_case_that_invites_a_wrong_answer_is_seldom_wrong_in_silence(title):
    assert_promise_kept(lambda count: 1 - unwarned.on_case(title, count, 0).rates["silent"])


@pytest.mark.parametrize("title", [title for title in unwarned.ON_NORMAL if "one metric" in title])
def test_a_few_positive_normal_values_are_seldom_taken_for_skewed(title):
    assert_promise_kept(lambda count: 1 - unwarned.on_normal(title, 0.35, count, 0).rates["warned"])


def test_a_range_keeps_compares_promise_on_rare_catastrophes():
    assert_promise_kept(
        lambda count: ranges.on_case("Compare", "Rare catastrophe", 2, count, 0).rates["kept"]
    )
