"""Each part of a model's output becomes a metric, or is named in a warning."""

import collections
import dataclasses
import enum
import itertools
import math
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from simselect import (
    KN,
    Command,
    Compare,
    Curve,
    DudewiczDalal,
    InputError,
    ModelError,
    SteadyState,
    Vectorized,
    grid,
    select,
)
from tests.driving import answer

BLOCK = 4
Wait = collections.namedtuple("Wait", "mean most")
WaitRecord = dataclasses.make_dataclass("WaitRecord", ["mean", "most"])
Rule = enum.Enum("Rule", "FIFO")


def compare(model, replications=4, **options):
    return select(model, {"only": {}}, Compare(replications=replications), seed=1, workers=0, **options)


def means(result):
    return {row.metric: row.mean for row in result.estimates}


def left_out(result):
    """The one warning, or no text if there is none."""
    found = [warning for warning in result.warnings if "left out of the result" in warning]
    assert len(found) <= 1
    return "".join(found)


def function(output):
    return lambda: output


def steady(output):
    return SteadyState(lambda: itertools.repeat(output), batch=3)


def vectorized(output):
    return Vectorized(lambda size: output, block=BLOCK)


each_kind = pytest.mark.parametrize("kind", [function, steady])


@each_kind
@pytest.mark.parametrize(
    "wait",
    [{"mean": 2, "most": 5.0}, Wait(2, 5), WaitRecord(2, 5), pd.Series({"mean": 2, "most": 5})],
    ids=lambda wait: type(wait).__name__,
)
def test_nested_values_get_dotted_names(kind, wait):
    result = compare(kind({"cost": 1, "ward": {"wait": wait}}))
    assert means(result) == {"cost": 1, "ward.wait.mean": 2, "ward.wait.most": 5}
    assert not left_out(result)


@each_kind
@pytest.mark.parametrize(
    "wait",
    [
        timedelta(seconds=90),
        pd.Timedelta(minutes=1.5),
        np.timedelta64(90_000, "ms"),
        pd.Series([pd.Timedelta(90 * 10**9)]),
    ],
    ids=lambda wait: type(wait).__name__,
)
def test_a_duration_is_kept_in_seconds(kind, wait):
    result = compare(kind({"wait": wait}))
    assert means(result) == {"wait.seconds": 90}
    assert not left_out(result)


@pytest.mark.parametrize(
    ("shaped", "metric"),
    [
        (lambda x: {"wait": {"mean": x, "most": -x}}, "wait.mean"),
        (lambda x: {"wait": timedelta(seconds=x)}, None),
        (lambda x: timedelta(seconds=x), None),
    ],
)
def test_a_name_that_is_made_can_be_compared(shaped, metric):
    def run(shaped, metric):
        def model(p, rng):
            return shaped(float(rng.poisson(p)))

        result = select(model, grid(p=[5, 9]), KN(delta=1), goal="min", metric=metric, seed=1, workers=0)
        return result.selected, [(system.n, system.mean) for system in result.systems]

    assert run(shaped, metric) == run(float, None)


def test_what_was_a_number_keeps_its_name_and_value():
    nanoseconds = np.timedelta64(2 * 10**9, "ns")
    output = {"row": pd.Series({"total": 3.0}), "wait": nanoseconds}
    assert means(compare(function(output))) == {"row": 3, "wait": 2e9, "wait.seconds": 2}
    alone = select(function({"wait": nanoseconds}), {"a": {}, "b": {}}, KN(delta=1), goal="min", workers=0)
    assert (alone.metric, alone.systems[0].mean) == ("wait", 2e9)


@each_kind
@pytest.mark.parametrize("order", [list, reversed])
def test_the_models_own_dotted_key_comes_first(kind, order):
    result = compare(kind(dict(order([("wait.mean", 1.0), ("wait", {"mean": 2, "most": 3})]))))
    assert means(result) == {"wait.mean": 1, "wait.most": 3}
    assert "'wait.mean' (a nested value, whose name another value has)" in left_out(result)


class Unreadable(dict):
    def items(self):
        raise OSError("closed")


@each_kind
@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (np.arange(50), "an array"),
        ([1.0, 2.0], "a list"),
        (pd.DataFrame({"a": [1, 2]}), "a DataFrame"),
        (pd.Series([1.0, 2.0]), "a Series"),
        (object(), "an object"),
        (1j, "a complex"),
        ("3.5", "text that spells a number"),
        (dict.fromkeys(range(500), 1.0), "too many nested values"),
        ({a: dict.fromkeys(range(30), 1.0) for a in range(30)}, "too many nested values"),
        ({"patient 48213": 1.0}, "its labels look like ids or times"),
        (Unreadable(a=1), "an Unreadable"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_cannot_be_a_metric_is_named(kind, extra, words):
    result = compare(kind({"cost": 1.0, "extra": extra}))
    assert means(result) == {"cost": 1}
    assert f": 'extra' ({words})." in left_out(result)


@each_kind
@pytest.mark.parametrize(
    "extra",
    [None, math.nan, np.float32("nan"), Decimal("nan"), pd.NA, pd.NaT, "base", "2_1", Rule.FIFO, {}],
    ids=repr,
)
def test_labels_and_missing_values_get_no_warning(kind, extra):
    result = compare(kind({"cost": 1.0, "extra": extra, "nested": {"extra": extra}}))
    assert means(result) == {"cost": 1}
    assert not left_out(result)


def test_a_row_of_a_table_keeps_its_numbers_and_its_label_gets_no_warning():
    result = compare(function(pd.DataFrame({"cost": [2.0], "scenario": ["base"]})))
    assert means(result) == {"cost": 2}
    assert not left_out(result)


def test_a_mapping_that_holds_itself_is_read_once():
    output = {"cost": 1.0, "wait": {"mean": 2.0}}
    output["wait"]["whole"] = output
    result = compare(function(output))
    assert means(result) == {"cost": 1, "wait.mean": 2}
    assert "'wait.whole' (a mapping that holds itself)" in left_out(result)


@each_kind
@pytest.mark.parametrize("output", [pd.Series([1.0, 2.0], index=["1", "1"]), {1: 1.0, "1": 2.0}])
def test_a_repeated_label_keeps_its_last_value_and_is_named(kind, output):
    result = compare(kind(output))
    assert means(result) == {"1": 2}
    assert "'1' (a repeated label" in left_out(result)


def test_output_that_is_left_out_only_later_is_named():
    result = compare(lambda replication: {"cost": 1.0, "log": [1, 2] if replication == 7 else 0.0}, 10)
    assert "'log' (a list)" in left_out(result)


def test_one_warning_names_everything_in_order_for_any_workers(pool):
    def model(p, rng):
        return {"z": [0] * rng.integers(2, 50), "wait": {"mean": rng.normal(p), "all": rng.random(3)}}

    inline, pooled = (
        select(model, grid(p=[1, 2]), Compare(replications=30), seed=1, workers=workers)
        for workers in (0, pool)
    )
    assert answer(inline) == answer(pooled)
    assert "'wait.all' (an array), 'z' (a list)." in left_out(inline)
    assert left_out(pooled) == left_out(inline)


def test_a_vectorized_model_keeps_nested_columns_and_durations():
    values = np.arange(BLOCK)
    output = {
        "wait": {"mean": values, "table": pd.DataFrame({"most": 2 * values})},
        "series": pd.Series(values),
        "numpy": values.astype("m8[m]"),
        "pandas": pd.Series(pd.to_timedelta(values, unit="h")),
        "plain": [timedelta(days=day) for day in range(BLOCK)],
        "scenario": "base",
        "rules": ["fifo"] * BLOCK,
    }
    result = compare(vectorized(output))
    assert means(result) == {
        "wait.mean": 1.5,
        "wait.table.most": 3,
        "series": 1.5,
        "numpy.seconds": 90,
        "pandas.seconds": 5400,
        "plain.seconds": 129_600,
    }
    assert not left_out(result)


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (np.ones((BLOCK, 3)), "an array whose shape is not (size,)"),
        (3.0, "one number for the whole block"),
        (np.array(["1.5"] * BLOCK), "text that spells a number"),
        ([[0] * n for n in range(BLOCK)], "a list"),
        (dict.fromkeys(range(500), np.ones(BLOCK)), "too many nested values"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_a_vectorized_model_cannot_keep_is_named(extra, words):
    result = compare(vectorized({"cost": np.ones(BLOCK), "extra": extra}))
    assert means(result) == {"cost": 1}
    assert f"'extra' ({words})" in left_out(result)


def test_a_nested_mapping_that_is_reused_has_the_batches_and_areas_of_a_flat_one(tmp_path):
    def flat(p, rng):
        while True:
            yield {"wait.mean": rng.normal(p), "cost": 1.0}

    def nested(p, rng):
        output = {"wait": {}, "cost": 1.0}
        while True:
            output["wait"]["mean"] = rng.normal(p)
            yield output

    def run(model, **options):
        procedure = DudewiczDalal(delta=1, estimator="area")
        options |= {"goal": "min", "metric": "wait.mean", "seed": 1, "workers": 0}
        return answer(select(SteadyState(model, 8), grid(p=[1, 2]), procedure, **options))

    assert run(nested, run_dir=tmp_path) == run(flat)
    assert run(nested, run_dir=tmp_path) == run(flat)


def test_a_commands_json_is_read_in_the_same_way():
    result = compare(Command(["echo", '{"wait": {"mean": 2, "all": [1, 3]}, "n": 1, "n": 4}']))
    assert means(result) == {"wait.mean": 2, "n": 4}
    assert "'n' (a repeated label" in left_out(result)
    assert "'wait.all' (a list)" in left_out(result)


def test_infinite_and_missing_values_are_counted_apart():
    values = [1.0, math.inf, -math.inf, None, 3.0, 1e200]
    result = compare(lambda replication: {"cost": 1.0, "wait": values[replication]}, len(values))
    assert means(result)["wait"] == 2
    for words in ("is infinite in 2 of the 6", "is missing in 1 of the 6", "or more) in 1 of the 6"):
        assert any(words in warning for warning in result.warnings)


def test_an_infinite_value_in_a_batch_is_named():
    assert "'wait' (the batches that hold an infinite" in left_out(
        compare(steady({"n": 1, "wait": math.inf}))
    )


@each_kind
@pytest.mark.parametrize("label", [0.975, "q0.025", 0.001, 0.9995, 99.95, "p99.99", "99.75%", 0.1 + 0.2])
def test_a_nested_label_that_is_a_percentiles_level_names_a_metric(kind, label):
    assert means(compare(kind({"wait": {label: 2.0}}))) == {f"wait.{label}": 2}


@pytest.mark.parametrize(
    "label",
    [
        4821,
        4800,
        "order2001",
        "id0010",
        12.38,
        0.482,
        0.48213,
        "2030-01-05",
        "12:35",
        "(12, 35)",
        "12-35",
        "3f2a91c07",
    ],
)
def test_a_nested_label_that_is_an_id_or_a_time_is_left_out(label):
    result = compare(function({"cost": 1.0, "wait": {label: 2.0}}))
    assert means(result) == {"cost": 1}
    assert "'wait' (its labels look like ids or times)" in left_out(result)


def test_a_nested_series_by_year_is_told_why_it_is_no_metric_and_what_to_return():
    by_year = pd.Series([1.0, 2.0], range(2030, 2032))
    with pytest.raises(
        ModelError, match=r"(?s)'sick' \(a Series whose index is whole numbers.*simselect.Curve"
    ):
        compare(function({"sick": by_year}))
    assert [point.at for point in compare(function({"sick": Curve(by_year)})).curves[:2]] == [2030, 2031]


def test_tables_by_year_do_not_crowd_out_a_metric():
    tables = {fuel: dict.fromkeys(range(2025, 2075), 1.0) for fuel in ("coal", "gas", "wind", "solar")}
    assert means(compare(function(tables | {"total": {"cost": 3.0}}))) == {"total.cost": 3}


def test_a_curves_infinite_points_are_left_out_with_a_warning():
    result = compare(function({"wait": Curve([1.0, math.inf])}))
    assert [point.n > 0 for point in result.curves[:2]] == [True, False]
    assert "'wait' (this curve's infinite points)" in left_out(result)


def test_a_question_about_a_part_that_is_left_out_says_why_it_is():
    with pytest.raises(InputError, match=r"Left out: 'wait' \(its labels look like ids or times\)"):
        compare(function({"wait": {48213: 1.0}}), metric="wait.48213")
