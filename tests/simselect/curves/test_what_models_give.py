"""Whatever a modeller passes to `Curve` is read as meant, or is refused in plain words."""

import collections
import dataclasses
import itertools
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from simselect import (
    Best,
    Compare,
    Curve,
    InputError,
    ModelError,
    Quantile,
    SteadyState,
    Vectorized,
    grid,
    select,
)
from tests.simselect.curves.literal import assert_figures, points_of, walk, walks

NAN = float("nan")
DAYS = pd.date_range("2030-02-28", periods=2)


def compare(model, systems=None, replications=3, **options):
    options = {"seed": 1, "workers": 0} | options
    return select(model, systems or {"only": {}}, Compare(replications=replications), **options)


def means(result):
    return [(point.at, point.mean) for point in result.curves]


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: Curve([3, 4.5]), [(0, 3), (1, 4.5)]),
        (lambda: Curve(range(3, 5), at=range(10, 30, 10)), [(10, 3), (20, 4)]),
        (lambda: Curve(collections.deque([True, False]), at=(0.5, 1)), [(0.5, 1), (1, 0)]),
        (lambda: Curve(x for x in (3, 4)), [(0, 3), (1, 4)]),
        (lambda: Curve({7: 3, 5: 4}), [(5, 4), (7, 3)]),
        (lambda: Curve([3, None, NAN, np.inf]), [(0, 3), (1, None), (2, None), (3, None)]),
        (lambda: Curve(np.ma.array([3, 4], mask=[0, 1])), [(0, 3), (1, None)]),
        (lambda: Curve(pd.Series([3, None], [2030, 2031], "Int64")), [(2030, 3), (2031, None)]),
        (lambda: Curve(pd.Series([3, 4], ["Tue", "Mon"])), [("Tue", 3), ("Mon", 4)]),
        (lambda: Curve(pd.Series([3, 4], ["Tue", "Mon"]), at=[1, 2]), [(1, 3), (2, 4)]),
        (lambda: Curve(pd.Series([3, 4], DAYS)), [("2030-02-28", 3), ("2030-03-01", 4)]),
        (lambda: Curve(pd.Series([3, 4], DAYS.to_period("M"))), [("2030-02", 3), ("2030-03", 4)]),
        (lambda: Curve(pd.Series([3], DAYS[:1] + timedelta(hours=6))), [("2030-02-28T06:00:00", 3)]),
        (lambda: Curve(pd.Series([3], DAYS[:1].tz_localize("Etc/GMT-2"))), [("2030-02-27T22:00:00Z", 3)]),
        (lambda: Curve([3], at=list(DAYS[:1].tz_localize("Etc/GMT-2"))), [("2030-02-27T22:00:00Z", 3)]),
        (lambda: Curve([3], at=[date(2030, 1, 2)]), [("2030-01-02", 3)]),
        (lambda: Curve(pd.Series([3, 4], pd.to_timedelta([1, 2], "min"))), [(60, 3), (120, 4)]),
        (
            lambda: Curve([5, 6, 7], times=[1, 2, 2], at=[0, 1, 1.9, 2, 9]),
            [(0, None), (1, 5), (1.9, 5), (2, 7), (9, 7)],
        ),
        (lambda: Curve([], times=[], at=[0]), [(0, None)]),
        (
            lambda: Curve([5, 6], times=DAYS + timedelta(hours=1), at=DAYS),
            [("2030-02-28", None), ("2030-03-01", 5)],
        ),
    ],
)
def test_values_and_places_are_read_as_meant(make, expected):
    assert means(compare(make)) == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"values": [1, 2, 3], "at": [0, 1]}, "has 3 values, but at has 2 items"),
        ({"values": [1, 2], "times": [0], "at": [0]}, "has 2 values, but times has 1"),
        ({"values": [1, 2], "times": [5, 4], "at": [0]}, "out of order: 4.0 follows 5.0"),
        ({"values": [1, 2], "times": [0, NAN], "at": [0]}, "missing or infinite item in times"),
        ({"values": [1, 2], "times": [0, 1]}, "has times but no at"),
        ({"values": [1, 2], "times": DAYS, "at": [0]}, "has dates as times, and numbers as at"),
        ({"values": [1, 2], "at": [4, 4]}, "has 4.0 twice in at"),
        ({"values": [1, 2], "at": [0, None]}, "missing or infinite item in at"),
        ({"values": np.zeros(10_001)}, "has 10,001 points, but the most is 10,000"),
        ({"values": []}, "has no points"),
        ({"values": 3.0}, "has values = 3.0"),
        ({"values": ["low", "high"]}, "has 'low' among its values"),
        ({"values": np.zeros((3, 2))}, r"shape \(3, 2\), but one replication gives a flat list"),
        ({"values": [[1], [1, 2]]}, "not all of one length"),
    ],
)
def test_a_faulty_curve_names_its_system_its_replication_and_itself(arguments, words):
    def model(x, replication):
        is_faulty = (x, replication) == (2, 1)
        return {"ward": {"queue": Curve(**arguments) if is_faulty else Curve([1, 2])}}

    with pytest.raises(ModelError, match=f"system 'x=2', replication 1, .*the curve 'ward.queue' .*{words}"):
        compare(model, grid(x=[1, 2]))


def test_there_may_be_ten_thousand_points_from_many_more_events():
    result = compare(lambda: Curve(np.arange(50_000), times=np.arange(50_000) / 5, at=range(10_000)))
    assert means(result) == [(at, 5 * at) for at in range(10_000)]


def test_another_at_is_refused_at_the_replication_that_has_it(any_workers):
    def model(x, replication):
        return {"queue": Curve([1, 2], at=[0, 7 if x == 2 and replication >= 40 else 1])}

    words = "'x=2', replication 40, .*'queue' has a point at 7, where replication 0 has one at 1"
    with pytest.raises(ModelError, match=words):
        compare(model, grid(x=[1, 2]), replications=60, workers=any_workers)


def test_an_array_that_the_model_overwrites_is_copied_at_once():
    class Reusing:
        def __init__(self):
            self.buffer = np.zeros(2)

        def __call__(self, replication):
            self.buffer[:] = replication
            first = Curve(self.buffer)
            self.buffer += 10
            return {"first": first, "second": Curve(self.buffer)}

    assert means(compare(Reusing)) == [(0, 1), (1, 1), (0, 11), (1, 11)]


def test_curves_are_named_as_metrics_are():
    Ward = dataclasses.make_dataclass("Ward", ["queue", "wait"])
    result = compare(lambda: {"a": Ward(Curve([1]), 2.0), "b": {"c": {"queue": Curve([3])}}})
    assert [point.metric for point in result.curves] == ["a.queue", "b.c.queue"]
    assert [row.metric for row in result.estimates] == ["a.wait"]
    assert list(result.observations()) == ["system", "replication", "a.wait"]
    assert result.systems[0].metrics == {"a.wait": 2}
    assert [point.metric for point in compare(lambda: Curve([1])).curves] == ["value"]


def test_a_curve_that_only_some_give_counts_only_those():
    def model(x, replication):
        return {"cost": 1.0, "queue": Curve([replication]) if x == 2 and replication % 2 else None}

    result = select(model, grid(x=[1, 2]), Compare(baseline="x=1", replications=6), crn=True, workers=0)
    assert [(one.system, one.n, one.mean, one.difference) for one in result.curves] == [("x=2", 3, 3, None)]


@pytest.mark.parametrize("crn", [True, False])
def test_systems_with_different_places_differ_only_where_both_have_a_point(crn):
    def model(at):
        return Curve(np.array(at) * len(at), at=at)

    systems = {"a": {"at": [1, 2]}, "b": {"at": [0, 2, 3]}, "c": {"at": [9]}}
    result = select(model, systems, Compare(baseline="a", replications=3), crn=crn, workers=0)
    assert [point.difference for point in result.curves] == [None, None, None, 6 - 4, None, None]


@pytest.mark.parametrize("as_list", [False, True])
def test_a_vectorized_model_gives_a_row_or_a_curve_for_each_replication(as_list, any_workers):
    def model(level, replication, size):
        rows = [walk(level, replication + place) for place in range(size)]
        return {"walk": [Curve(row) for row in rows] if as_list else Curve(rows)}

    result = compare(Vectorized(model, block=7), grid(level=[1]), replications=24, workers=any_workers)
    assert_figures(points_of(result, "level=1"), walks(1, 24))


def test_a_vectorized_step_function_may_share_its_times():
    model = Vectorized(lambda size: Curve(np.tile([5, 6], (size, 1)), times=[0, 2], at=[1, 3]), block=4)
    assert means(compare(model)) == [(1, 5), (3, 6)]


@pytest.mark.parametrize("curve", [Curve([1, 2, 3, 4]), Curve(np.zeros((9, 4))), [Curve([1])]], ids=repr)
def test_a_vectorized_curve_without_a_row_for_each_replication_is_refused(curve):
    with pytest.raises(ModelError, match="the curve 'queue' .* for each"):
        compare(Vectorized(lambda size: {"cost": np.ones(size), "queue": curve}, block=4))


def test_a_steady_state_model_is_told_that_it_takes_no_curve():
    model = SteadyState(lambda: itertools.repeat({"wait": 1.0, "queue": Curve([1])}), batch=2)
    with pytest.raises(ModelError, match="yielded the curve 'queue', but a SteadyState yields numbers"):
        compare(model)


@pytest.mark.parametrize(
    ("output", "options"),
    [
        ({"queue": Curve([1])}, {}),
        ({"cost": 1.0, "queue": Curve([1])}, {"metric": "queue"}),
        (
            {"cost": 1.0, "queue": Curve([1])},
            {"metric": "bad", "statistics": {"bad": Quantile("queue", 0.9)}},
        ),
    ],
)
def test_a_question_about_a_curve_is_refused(output, options):
    with pytest.raises(InputError, match="'queue'.*No decision rests on a curve"):
        select(lambda x: output, grid(x=[1, 2]), Best(delta=1), goal="min", workers=0, **options)


def test_a_bare_array_is_left_out_and_the_words_point_to_curve():
    result = compare(lambda rng: {"cost": rng.random(), "queue": rng.random(5)})
    assert result.curves == []
    assert any("'queue' (an array)" in words and "simselect.Curve" in words for words in result.warnings)
    for model in (lambda: np.ones(5), lambda: {"queue": np.ones(5)}):
        with pytest.raises(ModelError, match=r"simselect\.Curve"):
            compare(model)


def test_a_model_of_curves_alone_is_still_checked():
    calls = itertools.count()
    assert "does_not_repeat" in [found.kind for found in compare(lambda: Curve([next(calls), 0.5])).findings]
    assert compare(lambda rng: Curve(rng.random(3))).warnings == []
