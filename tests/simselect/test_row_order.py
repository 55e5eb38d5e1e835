"""Recorded rows in any order keep the guarantee, or are warned of."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simselect import KN, Best, Cheapest, Compare, Recorded, analyze, select
from tests.driving import reported
from tests.rates import assert_promise_kept

SORTED = "seem to be sorted"
OUTPUTS = {  # each with a mean of 0.2, and values from 0 to 1
    "smooth": lambda rng, n: rng.beta(4, 16, n),
    "0/1": lambda rng, n: 1.0 * (rng.random(n) < 0.2),
    "counts": lambda rng, n: rng.binomial(10, 0.2, n) / 10,
}
ORDERS = {
    "rising": lambda values, rng: np.sort(values),
    "falling": lambda values, rng: np.sort(values)[::-1],
    "sorted in parts": lambda values, rng: np.sort(values.reshape(4, -1)).ravel(),
    "by a related column": lambda values, rng: values[
        np.argsort(values + rng.normal(0, values.std(), len(values)))
    ],
    "with the worst last": lambda values, rng: values[
        np.argsort(values > np.quantile(values, 0.7), kind="stable")
    ],
}


def ask(rows, question, **options):
    return select(Recorded(rows), None, question, goal="max", seed=1, **options)


def is_warned(result):
    return any(SORTED in warning for warning in result.warnings)


def difference_holds(result):
    return result.estimates[1].difference_low <= 0 <= result.estimates[1].difference_high


ASKED = {  # how to ask, and whether the answer holds when all means are 0.2
    "a range": (
        lambda rows: ask(rows, Compare(replications=200, ranges=(0, 1))),
        lambda result: all(row.low <= 0.2 <= row.high for row in result.estimates),
    ),
    "the first rows": (
        lambda rows: ask(rows, Compare(replications=50)),
        lambda result: all(row.low <= 0.2 <= row.high for row in result.estimates),
    ),
    "a precision": (lambda rows: ask(rows, Compare(baseline="a", precision=0.5)), difference_holds),
    "analyze": (lambda rows: analyze(rows, baseline="a"), difference_holds),
    "screen": (lambda rows: analyze(rows, goal="max"), lambda result: "a" in result.subset),
    "best": (lambda rows: ask(rows, Best()), lambda result: result.leader == "a" or result.margin > 0),
}


@settings(max_examples=20)
@given(*(st.sampled_from(list(kinds)) for kinds in (OUTPUTS, ORDERS, ASKED)))
def test_rows_in_any_order_keep_the_guarantee_or_are_warned_of(output, order, asked):
    question, holds = ASKED[asked]

    def is_sound(seed):
        rng = np.random.default_rng(seed)
        result = question({name: ORDERS[order](OUTPUTS[output](rng, 200), rng) for name in "ab"})
        return is_warned(result) or holds(result)

    assert_promise_kept(is_sound)


@pytest.mark.parametrize("n", [5, 10, 200])
@pytest.mark.parametrize("output", OUTPUTS)
def test_rows_in_a_random_order_are_hardly_ever_warned_of(output, n):
    rng = np.random.default_rng(n)
    results = [analyze({name: OUTPUTS[output](rng, n) for name in "abc"}, baseline="a") for _ in range(200)]
    assert (
        sum(map(is_warned, results)) <= 2
    )  # Three or more of 200 have a chance of 0.001, at the stated level.


def sorted_rows(n):
    return dict(zip("ab", np.sort(np.random.default_rng(0).normal(size=(2, n)))))


@pytest.mark.parametrize(
    "question", [Best(n0=6), KN(delta=1, n0=6), Compare(baseline="a", precision=9, n0=6)]
)
def test_even_six_sorted_rows_are_warned_of_and_the_folder_remembers(question, tmp_path):
    assert is_warned(ask(sorted_rows(6), question, run_dir=tmp_path / "run"))
    assert is_warned(reported(tmp_path / "run"))


@pytest.mark.parametrize(
    "question",
    [
        Compare(baseline="a", replications=40),
        Cheapest(cost=[1, 2], subject_to={"value": {"at_most": 2, "tolerance": 1}}),
    ],
)
def test_an_answer_that_does_not_depend_on_the_order_is_not_warned_of(question):
    assert ask(sorted_rows(40), question).warnings == []


def test_a_sorted_column_that_the_answer_does_not_rest_on_is_not_warned_of():
    rng = np.random.default_rng(0)
    rows = {name: {"wait": rng.normal(size=50), "started": np.arange(50)} for name in "ab"}
    assert not is_warned(ask(rows, Best(), metric="wait"))
    assert is_warned(ask(rows, Best(), metric="started"))


def with_rising_column(header):
    rng = np.random.default_rng(0)
    return {name: {header: 1.7e9 + np.arange(20), "wait": rng.normal(size=20)} for name in "ab"}


@pytest.mark.parametrize("header", ["timestamp", "Time stamp", "run_timestamp", "started_at"])
def test_a_clock_is_not_taken_for_sorting_and_hides_none(header):
    rows = with_rising_column(header)
    assert not is_warned(analyze(rows, baseline="a"))
    assert not is_warned(ask(rows, Compare(baseline="a", replications=20), crn=True))
    for columns in rows.values():
        columns["wait"].sort()
    assert any("sorted by 'wait'" in warning for warning in analyze(rows, baseline="a").warnings)


@pytest.mark.parametrize("header", ["elapsed", "finished_at", "ended_at", "date"])
def test_a_rising_column_that_may_be_a_clock_is_named_with_a_way_out(header):
    (warning,) = analyze(with_rising_column(header), baseline="a").warnings
    assert f"sorted by {header!r}" in warning and "only keeps time" in warning


def test_one_shared_event_in_the_last_row_is_not_taken_for_sorting():
    rows = {name: [0] * 9 + [size] for name, size in zip("abcde", range(1, 6))}
    assert not is_warned(analyze(rows, baseline="a"))
