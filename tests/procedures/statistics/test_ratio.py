"""A ratio's bounds are Fieller's, and its differences are t intervals on pseudo-values."""

import math

import numpy as np
import pytest
from scipy import stats

from simselect import Best, Cheapest, Compare, Ratio, Recorded, analyze, select
from tests.procedures.statistics import literal

RATIO = {"r": Ratio("y", per="x")}


def mirrored_sample(n, seed, ratio=2.0, mean_x=5.0, sd_x=1.0):
    """Each deviation comes with its negative, so that there is no skewness to allow for."""
    half = np.random.default_rng(seed).normal(size=(2, n // 2))
    z = np.concatenate([half, -half], axis=1)
    return {"y": ratio * mean_x + z[0] + 0.5 * z[1], "x": mean_x + sd_x * z[1]}


def rows_of(result):
    return [row for row in result.estimates if row.metric == "r"]


@pytest.mark.parametrize("mean_x", [5, 0.5, -0.5])
def test_an_interval_is_fiellers(mean_x):
    sample = mirrored_sample(60, 1, mean_x=mean_x)
    (row,) = rows_of(analyze({"a": sample}, statistics=RATIO))
    expected = [literal.fieller_end(sample["y"], sample["x"], 0.025, side) for side in (-1, 1)]
    assert row.mean == pytest.approx(sample["y"].sum() / sample["x"].sum())
    assert [row.low, row.high] == pytest.approx(expected) and row.statistic == "ratio"


def test_a_paired_difference_is_a_t_interval_on_pseudo_values():
    samples = {"a": mirrored_sample(60, 1), "b": mirrored_sample(60, 2, ratio=2.5)}
    _, row = rows_of(
        select(Recorded(samples), None, Compare(baseline="a", replications=60), crn=True, statistics=RATIO)
    )
    first, second = (literal.pseudo_values(one["y"], one["x"]) for one in samples.values())
    expected = stats.ttest_rel(second, first).confidence_interval(0.95)
    assert (row.difference_low, row.difference_high) == pytest.approx(expected)


def test_while_a_denominator_is_unsteady_a_difference_is_from_fiellers_ends():
    samples = {"a": mirrored_sample(60, 1, mean_x=0.6), "b": mirrored_sample(60, 2)}
    _, row = rows_of(analyze(samples, baseline="a", statistics=RATIO))
    a, b = (
        [literal.fieller_end(one["y"], one["x"], 0.05 / 4, side) for side in (-1, 1)]
        for one in samples.values()
    )
    assert (row.difference_low, row.difference_high) == pytest.approx((b[0] - a[1], b[1] - a[0]))


@pytest.mark.parametrize("mean_x", [5, 0.6, -0.6])
@pytest.mark.parametrize(("side", "sign"), [("at_most", 1), ("at_least", -1)])
def test_a_system_is_out_just_where_fiellers_bound_says_and_never_meets_a_limit_sooner(side, sign, mean_x):
    sample = mirrored_sample(200, 3, mean_x=mean_x)
    chance = 0.9 * 0.025 * literal.weight(200)
    worst, best = (literal.fieller_end(sample["y"], sample["x"], chance, end) for end in (sign, -sign))

    def status(edge):
        question = Cheapest(cost=[1], subject_to={"r": {side: edge, "tolerance": 1e-3}})
        return select(Recorded({"a": sample}), None, question, statistics=RATIO).status

    assert [status(best + sign * (1e-3 + off)) for off in (1e-6, -1e-6)] == ["stopped", "infeasible"]
    # It doubts the skewness.
    assert [status(worst), status(2 + 1.1 * (worst - 2))] == [
        "stopped",
        "selected",
    ]


@pytest.mark.parametrize("goal", ["min", "max"])
def test_bests_paired_margin_is_the_t_bound_on_pseudo_values_with_one_more_term(goal):
    first = mirrored_sample(200, 4)
    second = {"y": first["y"] + 0.2 * mirrored_sample(200, 5, ratio=0)["y"] + 0.01, "x": first["x"]}
    result = select(
        Recorded({"0": first, "1": second}),
        None,
        Best(delta=1),
        goal=goal,
        metric="r",
        crn=True,
        statistics=RATIO,
    )
    pseudo = [literal.pseudo_values(one["y"], one["x"]) for one in (first, second)]
    leader = int(result.leader)
    ahead = (1 if goal == "max" else -1) * (pseudo[1 - leader] - pseudo[leader])
    variance = ahead.var(ddof=1) + max(one.var(ddof=1) for one in pseudo) / 199
    t = stats.t.isf(0.9 * 0.05 * literal.weight(200), 199)
    assert result.margin == pytest.approx(ahead.mean() + t * math.sqrt(variance / 200))


@pytest.mark.parametrize("goal", ["min", "max"])
def test_bests_margin_is_from_fiellers_ends_while_a_denominator_is_unsteady(goal):
    first = mirrored_sample(200, 6, mean_x=0.5)
    samples = [first, first | {"y": first["y"] + 0.01}]
    result = select(
        Recorded(dict(enumerate(samples))),
        None,
        Best(delta=100),
        goal=goal,
        metric="r",
        crn=True,
        statistics=RATIO,
    )
    own, rival = samples[int(result.leader)], samples[1 - int(result.leader)]
    side = 1 if goal == "max" else -1
    level = 0.9 * 0.1 * 0.05 * literal.weight(200)
    rivals_end = literal.fieller_end(rival["y"], rival["x"], 0.7 * level, side)
    own_end = literal.fieller_end(own["y"], own["x"], 0.3 * level / 2, -side)
    plain = side * (rivals_end - own_end)
    assert plain * (1 - 1e-9) <= result.margin <= 1.02 * plain  # The rival may borrow the leader's variance.


def test_a_denominator_that_may_be_zero_gives_no_ends_and_a_count_that_would_do():
    sample = mirrored_sample(40, 7, mean_x=0.1)
    found = analyze({"a": sample}, statistics=RATIO)
    (finding,) = (one for one in found.findings if one.kind == "unbounded")
    advised = int(finding.message.split("about ")[1].split()[0].replace(",", ""))
    assert (rows_of(found)[0].low, rows_of(found)[0].high) == (
        None,
        None,
    ) and "'x', which may be zero" in finding.message
    more = {key: np.resize(values, 40 * math.ceil(advised / 40)) for key, values in sample.items()}
    (row,) = rows_of(analyze({"a": more}, statistics=RATIO))
    assert row.low < 2 < row.high


def test_a_denominator_of_zeros_gives_no_value():
    found = analyze({"a": {"y": [1.0, 2, 3], "x": [0.0, 0, 0]}}, statistics=RATIO)
    (row,) = rows_of(found)
    assert (row.mean, row.low, row.high) == (None, None, None)
    assert any("Nothing so far says how many" in warning for warning in found.warnings)


def test_a_replication_that_lacks_either_metric_is_left_out_of_both_totals():
    data = {"a": {"y": [1.0, 2, math.nan, 4, 3], "x": [10.0, math.nan, 10, 11, 9]}}
    (row,) = rows_of(analyze(data, statistics=RATIO))
    assert (row.n, row.mean) == (3, pytest.approx(8 / 30))
