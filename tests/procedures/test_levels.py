"""Each bound lies just where the docs put it. A share of alpha that is too large seldom shows in a rate."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from simselect import Best, Cheapest, Compare, Pareto, Recorded, Selection, grid, select
from tests.driving import counts, names_of, normal_data
from tests.procedures import literal

N, K, HAIR = 10, 4, 1e-6


def at_first_look(procedure, crn=False, **metrics):
    rows = {name: {key: data[int(name)] for key, data in metrics.items()} for name in names_of(metrics["x"])}
    goal = {"goal": "max", "metric": "x"} if procedure.needs_goal else {}
    return select(Recorded(rows), None, procedure, crn=crn, **goal)


def stretch(reach, skewness):
    """The root f of f² = 1 + reach · skewness · f."""
    return max(np.roots([1, -reach * skewness, -1]))


def limit_bounds(data, side, level, doubt=0):
    reach, skewness = stats.t.isf(0.1 * level, N - 1) / math.sqrt(N), side * stats.skew(data, axis=1)
    skewness = np.maximum(skewness, max(skewness.mean(), 0)) + doubt * math.sqrt(6 / N)
    factors = np.array([stretch(reach, one) for one in skewness])
    return data.mean(axis=1) + side * reach * factors * data.std(axis=1, ddof=1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("m", "share"), [(None, 1), (1, 0.5), (2, 0.5)], ids=["cheapest", "best", "best 2"])
def test_a_system_meets_a_limit_or_is_out_just_where_its_bounds_say(m, share, sign):
    data = sign * np.random.default_rng(m or 0).gamma(4, size=(K, N))

    def result(at_least, tolerance):
        limits = {"y": {"at_least": at_least, "at_most": 1e6, "tolerance": tolerance}}
        procedure = (
            Best(delta=1e6, m=m, subject_to=limits) if m else Cheapest(cost=[1] * K, subject_to=limits)
        )
        return at_first_look(procedure, x=normal_data(0, K, N), y=data)

    lower = np.sort(limit_bounds(data, -1, share * 0.05 / (2 * K), doubt=2))[-(m or 1)]
    assert result(lower - HAIR, HAIR).chosen and not result(lower + HAIR, HAIR).chosen
    upper = np.sort(limit_bounds(data, 1, share * 0.05 / (2 * (m or 1) * 2)))[-(m or 1)]
    statuses = [result(upper - 0.5 + off, 0.5).status for off in (-HAIR, HAIR)]
    assert statuses == ["stopped", "infeasible"]


@pytest.mark.parametrize(("m", "crn"), [(1, False), (2, True)])
def test_under_limits_the_margin_has_half_of_alpha_and_more_pairs(m, crn):
    x, limits = normal_data(1, K, N, correlation=0.8 * crn), {"y": {"at_most": 100, "tolerance": 1}}
    result = at_first_look(Best(delta=1e6, m=m, subject_to=limits), crn, x=x, y=normal_data(2, K, N))
    chosen = list(map(int, result.chosen))
    assert result.margin == pytest.approx(
        literal.margin(x, counts(result), chosen, crn, 0.025, pairs=m * (K - 1))
    )


@pytest.mark.parametrize(("k", "crn"), [(4, True), (25, False)])
def test_pareto_ends_just_when_its_bounds_are_within_each_delta(k, crn):
    x, y = (normal_data(seed, k, N, spread=0, correlation=0.8 * crn) for seed in (3, 4))
    for data in (x, y):
        data += 0.01 * (np.arange(k) == 0)[:, None] - data.mean(axis=1, keepdims=True)
    bounds = [literal.margin(data, [N] * k, [0], crn, 0.025, uppers=k, pairs=k * (k - 1)) for data in (x, y)]
    for offs, status in ((HAIR, HAIR), "done"), ((-HAIR, HAIR), "stopped"), ((HAIR, -HAIR), "stopped"):
        objectives = {
            key: {"goal": "max", "delta": bound + off} for key, bound, off in zip("xy", bounds, offs)
        }
        assert at_first_look(Pareto(objectives=objectives), crn, x=x, y=y).status == status


def test_pareto_keeps_sampling_while_a_system_may_beat_a_chosen_one():
    """Both are on the front and so match themselves, but either may yet be far better on both metrics."""
    x, y = (normal_data(seed, 2, N) for seed in (5, 6))
    x, y = (data - data.mean(axis=1, keepdims=True) for data in (x, y))
    x[0], y[1] = x[0] + 0.01, y[1] + 0.01
    bound = max(
        min(literal.margin(d, [N] * 2, [c], False, 0.025, uppers=2, pairs=2) for d in (x, y)) for c in (0, 1)
    )
    for off, status in (HAIR, "done"), (-HAIR, "stopped"):
        objectives = {key: {"goal": "max", "delta": bound + off} for key in "xy"}
        assert at_first_look(Pareto(objectives=objectives), x=x, y=y).status == status


def test_zero_one_output_gets_four_unseen_steps_and_at_first_no_paired_bound():
    x = np.array([[1, 1, 1, 1, 1, 0, 0, 0, 0, 1], [1, 1, 1, 0, 0, 0, 0, 0, 0, 1.0]])
    own, larger = x[0].var(ddof=1), x.var(axis=1, ddof=1).max()
    reaches = stats.t.isf(0.1 * 0.05 * 0.05 * np.array([0.7, 0.3 / 2]), N - 1)
    separate = -0.2 + reaches @ np.sqrt((np.array([larger, own]) + 4 / (N - 1)) / N)
    assert at_first_look(Best(delta=0.01), x=x).margin == pytest.approx(separate)


def test_differences_that_are_mostly_equal_get_four_unseen_steps():
    base, gaps = normal_data(7, 1, N)[0], np.array([0, 0, 0, 0, 0, -0.1, -0.2, -0.3, 0.1, 0.05])
    x = np.array([base, base + gaps])
    variance = gaps.var(ddof=1) + (x.var(axis=1, ddof=1).max() + 4 * 0.4**2) / (N - 1)
    paired = gaps.mean() + stats.t.isf(0.1 * 0.9 * 0.05, N - 1) * math.sqrt(variance / N)
    assert at_first_look(Best(delta=0.01), True, x=x).margin == pytest.approx(paired)


@pytest.mark.parametrize("seed", range(3))
def test_compare_to_a_precision_gives_steins_interval(seed):
    data, sizes = normal_data(seed, 3, correlation=0.5), []
    selection = Selection(Compare(baseline="0", precision=0.2), names_of(data), crn=True)
    told = {}
    while not selection.done:
        for request in selection.ask():
            selection.tell(
                request.system, request.start, data[int(request.system), request.start : request.stop]
            )
            told[request.system] = request.stop
            if request.system == "2":
                sizes.append(request.stop)
                other_gaps = (data[1] - data[0])[: told["1"]]
    row, gaps = selection.result().estimates[2], data[2] - data[0]
    n, half_width = sizes[-1], row.difference_high - row.difference

    def stein(pilot, second):
        df = second - pilot
        fresh = (second * gaps[:second].var() - pilot * gaps[:pilot].var()) / df
        t, variance = stats.t.isf(0.05 / 2 / 2, df), max(fresh, gaps[:n].var(ddof=1))
        own = stats.skew(gaps[:n])
        pooled = (own + stats.skew(other_gaps)) / 2 if len(other_gaps) <= n else own
        skewness = max(abs(own), abs(pooled))
        factor = stretch(min(0.2 / math.sqrt(variance), t / math.sqrt(n)), skewness)
        return t * factor * math.sqrt(variance / n)

    # Which of the steps was the second stage does not show from outside.
    assert pytest.approx(half_width) in [stein(a, b) for a, b in itertools.pairwise(sizes) if b - a >= 20]
    assert row.difference == pytest.approx(gaps[:n].mean()) and half_width <= 0.2


def centred(seed, means):
    data = normal_data(seed, len(means), N)
    return data - data.mean(axis=1, keepdims=True) + np.array(means)[:, None]


def test_a_system_that_only_seems_to_meet_the_limits_does_not_lead():
    procedure = Best(delta=0.1, subject_to={"y": {"at_most": 0, "tolerance": 0.1}})
    result = at_first_look(procedure, x=centred(0, [50, 0]), y=centred(1, [-0.2, -50]))
    assert (result.status, result.leader) == ("stopped", "1") and result.margin > 50


def test_of_equally_cheap_systems_the_one_with_most_room_is_selected():
    procedure = Cheapest(cost=[1, 1, 1], subject_to={"x": {"at_most": 0, "tolerance": 0.1}})
    assert at_first_look(procedure, x=centred(2, [-30, -50, -40])).selected == "1"


def test_a_dearer_system_does_not_stand_for_a_cheaper_one():
    data, objectives = (
        centred(3, [0.1, 0, 50]),
        {"price": {"goal": "min"}, "x": {"goal": "max", "delta": 0.1}},
    )
    selection = Selection(Pareto(objectives=objectives), grid(price=[0, 1, 2]))
    for price, values in enumerate(data):
        selection.tell(f"price={price}", 0, {"x": values})
    assert {request.system for request in selection.ask()} == {"price=0", "price=1"}


def test_an_event_that_has_not_shown_still_gives_an_interval_a_width():
    result = select(lambda a: 0, {"only": {"a": 1}}, Compare(precision=0.01), workers=0)
    assert stats.norm.isf(0.025) * math.sqrt(2) / result.replications <= result.estimates[0].high <= 0.01
