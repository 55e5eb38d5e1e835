"""A quick part of docs/validation.md. Seeds follow from the cases' labels."""

import math

import pytest

from benchmarks.validation import guarantees, kim_tables, many_systems, totals
from benchmarks.validation.measuring import measure
from procedures.table import PROCEDURES
from simselect import Envelope


def test_every_guarantee_has_a_case():
    assert {case.procedure.name for case in guarantees.CASES} == {
        name for name, kind in PROCEDURES.items() if kind.promise
    }


@pytest.mark.parametrize("case", guarantees.CASES, ids=lambda case: case.label)
def test_a_guarantee_holds_where_it_is_hardest(case, pool):
    ours = case.measure(600, pool)
    assert max(ours.below(rate, 0.95) for rate in ("correct", "covered") if rate in ours.rates) < 3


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
    assert many_systems.on_case(title, Envelope, 150, pool).rates["good"] >= 0.95


def test_fixed_budgets_beat_equal_allocation(pool):
    equal, *others = many_systems.on_budget("100 means 0.1 apart, σ = 1", 300, pool)
    assert all(ours.rates["correct"] - equal.rates["correct"] > 3 * math.sqrt(0.5 / 300) for ours in others)
