"""A small sample of the generated worlds, and what must stay the same on any of them."""

import pkgutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.generated import rules, tables
from benchmarks.generated.questions import (
    BEST,
    CHEAPEST,
    FIXED,
    PRECISION,
    QUESTIONS,
    Trial,
    answer,
    procedure_for,
    systems_of,
    trials,
    world_for,
)
from benchmarks.generated.running import measured
from benchmarks.generated.world import FAMILIES, Run, generated
from simselect import Limit
from tests.rates import FALSE_ALARM

MOST_SYSTEMS = 10  # in the worlds of a quick test
FIRST_UNSEEN = 1008  # No rule was tuned on the worlds from here on.
numbers = st.integers(0, 10**6)


@pytest.mark.parametrize("number", range(2 * len(FAMILIES)))
def test_a_worlds_output_has_its_stated_means(number):
    world = generated(number)
    for system in (0, 1):
        values = Run(world, seed=0).values(system, 0, 50_000)
        error = values.mean() - world.as_seen(world.merits)[system]
        assert abs(error) < stats.norm.isf(FALSE_ALARM / 36) * stats.sem(values)
    assert world.merits[0] - world.merits[1:].max() > world.delta


@pytest.fixture(scope="module")
def small():
    return [n for n in range(FIRST_UNSEEN, FIRST_UNSEEN + 144) if generated(n).k <= MOST_SYSTEMS]


@pytest.mark.slow
@pytest.mark.parametrize("question", QUESTIONS)
def test_a_sample_of_worlds_is_seldom_wrong_in_silence(question, small):
    found = [trial for number in small for trial in trials(question, number, runs=1)]
    for asked in {trial.question for trial in found}:
        silent = [tables.is_silent(trial) for trial in found if trial.question == asked]
        assert stats.binom.sf(sum(silent) - 1, len(silent), 0.05) > FALSE_ALARM


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_judge_finds_a_wrong_answer(question, monkeypatch):
    honest = Run.values
    monkeypatch.setattr(
        Run, "values", lambda run, system, *span: honest(run, (system + 1) % run.world.k, *span)
    )
    found = [trial for trial in trials(question, 36, runs=4) if trial.question == question]
    assert found[-1].is_wrong


def test_a_release_that_errs_less_is_pointed_out():
    ours, theirs = ([Trial(0, seed, BEST, seed < wrong, False, 10) for seed in range(20)] for wrong in (7, 1))
    assert len(list(tables.excesses(ours, {"old": theirs}))) == 2  # for the question, and for all questions
    assert not list(tables.excesses(theirs, {"old": ours}))


@pytest.mark.slow
def test_the_trials_of_another_process_are_these_and_a_rule_can_be_switched_off(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.generated.running.SAVED", tmp_path)
    closely_paired = next(number for number in range(20) if world_for(BEST, number).own_share < 0.01)
    ours = measured([closely_paired], 1, [BEST])
    assert ours == list(trials(BEST, closely_paired, runs=1))
    without = measured([closely_paired], 1, [BEST], without="one more term")
    assert without[0].replications < ours[0].replications


def test_every_rule_names_something_that_exists():
    assert all(hasattr(pkgutil.resolve_name(rule.owner), rule.attribute) for rule in rules.RULES.values())


def outcome(question, world, systems=None, **changes):
    procedure = procedure_for(question, world, seed=2).model_copy(update=changes)
    return answer(Run(world, seed=0), procedure, systems)


def small_world(question, number):
    world = world_for(question, number)
    assume(world.k <= MOST_SYSTEMS and world.own_share > 1e-4)
    return world


def shows_its_unit_at_once(world):
    """Until a metric has varied, nothing tells a share from a percentage. Differences of two systems count too."""
    first = np.array([Run(world, seed=0).values(system, 0, 10) for system in range(world.k)])
    return all(np.ptp(rows, axis=1).min() > 0 for rows in (first, first[1:] - first[0]))


@settings(max_examples=25)
@given(numbers, st.sampled_from(QUESTIONS), st.sampled_from([2**-13, 0.01, 100, 12_345.6]), st.booleans())
def test_the_unit_and_the_sign_change_neither_the_answer_nor_the_cost(number, question, factor, is_mirrored):
    world = small_world(question, number)
    assume(shows_its_unit_at_once(world))
    sign = -1 if is_mirrored else 1
    other = replace(
        world, unit=factor * world.unit, offset=sign * factor * world.offset, goal_sign=sign * world.goal_sign
    )
    before, after = outcome(question, world), outcome(question, other)
    assert (after.status, set(after.chosen)) == (before.status, set(before.chosen))
    assert after.replications == pytest.approx(before.replications, rel=0.1)
    if question in (FIXED, PRECISION):
        widths = [[row.high - row.low for row in result.estimates] for result in (before, after)]
        assert widths[1] == pytest.approx([factor * width for width in widths[0]], rel=0.1)


@settings(max_examples=15)
@given(numbers, st.sampled_from([BEST, CHEAPEST]), st.integers(1, 500))
def test_systems_that_a_parameter_rules_out_change_nothing(number, question, added):
    world = small_world(question, number)
    allowed = {name: given | {"size": 0} for name, given in systems_of(world).items()}
    ruled_out = {str(world.k + place): {"price": place % 7, "size": 1} for place in range(added)}
    limits = procedure_for(question, world, seed=0).subject_to or {}
    limits = limits | {"size": Limit(at_most=0)}
    before = outcome(question, world)
    after = outcome(question, world, ruled_out | allowed, subject_to=limits)
    assert (after.selected, after.margin, after.replications) == (
        before.selected,
        before.margin,
        before.replications,
    )
    assert [system.bounds for system in after.systems[added:]] == [system.bounds for system in before.systems]
