"""A quantile's bounds lie just where the docs put them, for either goal, and with ties."""

import math

import numpy as np
import pytest
from scipy import stats

from procedures.stats.order_statistics import least_size, quantile_of
from procedures.stats.sign_test import most_above
from simselect import Best, Cheapest, Compare, Pareto, Quantile, Recorded, Selection, analyze, select
from tests.procedures.statistics import literal

KINDS = {
    "smooth": lambda z: np.exp(0.5 * z),
    "counts": lambda z: stats.poisson.ppf(stats.norm.cdf(z), 6),
    "mostly zero": lambda z: np.maximum(z - 0.5, 0),
}


def samples_of(kind, k, n, seed, correlation=0.8):
    rng = np.random.default_rng(seed)
    z = math.sqrt(correlation) * rng.normal(size=n) + math.sqrt(1 - correlation) * rng.normal(size=(k, n))
    return KINDS[kind](z + 0.1 * np.arange(k)[:, None])


def on_recorded(samples, procedure, p, **options):
    data = {str(i): {"y": values} for i, values in enumerate(samples)}
    return select(Recorded(data), None, procedure, statistics={"q": Quantile("y", p)}, **options)


def rows_of(result):
    return [row for row in result.estimates if row.metric == "q"]


@pytest.mark.parametrize("p", [0.01, 0.07, 0.1, 0.5, 0.55, 0.9, 0.95, 0.975])
def test_the_estimate_is_numpys_inverted_cdf(p):
    for n in [*range(1, 42), 100, 200, 1000]:
        values = np.random.default_rng(n).normal(size=n)
        assert quantile_of(values, p) == literal.quantile(values, p)


@pytest.mark.parametrize(
    ("p", "chance"), [(0.95, 0.025), (0.5, 1 / 32), (0.5, 0.03), (0.9, 1e-5), (0.01, 0.025)]
)
def test_the_least_size_is_the_first_that_has_the_bound(p, chance):
    for side, bound in [(1, literal.upper), (-1, literal.lower)]:
        n = least_size(p, side, chance)
        assert math.isfinite(bound(np.arange(n), p, chance))
        assert n == 1 or math.isinf(bound(np.arange(n - 1), p, chance))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_the_sweep_finds_the_least_difference_that_the_sign_test_shows(kind, seed):
    first, second = samples_of(kind, 2, 200, seed, correlation=[0, 0.9, 0.999][seed % 3])[
        :: 1 if seed < 3 else -1
    ]
    ends = literal.upper(first, 0.8, 0.002), literal.lower(second, 0.8, 0.002)
    assert most_above(first, second, *ends, 0.01) == pytest.approx(
        literal.most_above(first, second, *ends, 0.01), abs=1e-6
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("goal", ["min", "max"])
def test_bests_margin_is_the_literal_one(kind, goal):
    samples = samples_of(kind, 3, 230, seed=1)
    samples = [samples[0], samples[1][:160], samples[2]]
    result = on_recorded(samples, Best(delta=1e6), 0.8, goal=goal, metric="q", crn=True)
    leader = int(result.leader)
    assert result.margin == pytest.approx(literal.quantile_margin(samples, leader, 0.8, goal), abs=1e-6)
    assert [system.mean for system in result.systems] == [literal.quantile(one, 0.8) for one in samples]
    chance = 0.05 / 6 * literal.weight(len(samples[leader]))
    own = samples[leader]
    assert result.systems[leader].bounds["q"] == (
        literal.lower(own, 0.8, chance),
        literal.upper(own, 0.8, chance),
    )


def test_the_margin_of_a_live_run_is_the_literal_one_at_every_round():
    samples = samples_of("smooth", 3, 1000, seed=2)
    selection = Selection(
        Best(delta=0.3),
        ["0", "1", "2"],
        goal="min",
        metric="q",
        crn=True,
        statistics={"q": Quantile("value", 0.7)},
    )
    margins = []
    while not selection.done:
        for request in selection.ask():
            selection.tell(
                request.system, request.start, samples[int(request.system)][request.start : request.stop]
            )
        result = selection.result()
        if result.margin is not None:
            used = [values[: system.n] for values, system in zip(samples, result.systems)]
            margins.append((result.margin, literal.quantile_margin(used, int(result.leader), 0.7, "min")))
    ours, expected = zip(*margins)
    assert len(ours) > 1 and ours == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("goal", ["min", "max"])
def test_the_goal_does_not_change_which_count_is_the_quantile(goal):
    dice = np.tile([1.0, 2, 3, 4], 100)  # Just half are at most 2, so minus the median of the negatives is 3.
    result = on_recorded([dice, dice + 10], Best(delta=5), 0.5, goal=goal, metric="q")
    assert [system.mean for system in result.systems] == [row.mean for row in rows_of(result)] == [2, 12]
    assert result.selected == ("0" if goal == "min" else "1") and result.systems[0].sd is None


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("side", "sign"), [("at_most", 1), ("at_least", -1)])
def test_a_system_meets_a_limit_or_is_out_just_where_its_bounds_say(kind, side, sign):
    (values,) = samples_of(kind, 1, 320, seed=3)
    chance = 0.025 * literal.weight(320)
    ends = literal.upper(values, 0.9, chance), literal.lower(values, 0.9, chance)
    worst, best = ends[::sign]

    def status(edge):
        return on_recorded(
            [values], Cheapest(cost=[1], subject_to={"q": {side: edge, "tolerance": 1e-3}}), 0.9
        ).status

    assert [status(worst), status(worst - sign * 1e-6)] == ["selected", "stopped"]
    assert [status(best + sign * (1e-3 + off)) for off in (1e-6, -1e-6)] == ["stopped", "infeasible"]


def test_pareto_shares_alpha_among_all_pairs():
    cheap, dear = samples_of("smooth", 2, 400, seed=4, correlation=0.9)[::-1]
    weight = literal.weight(400)
    ends = (
        literal.upper(cheap, 0.8, 0.12 * 0.05 / 2 * weight),
        literal.lower(dear, 0.8, 0.18 * 0.05 / 2 * weight),
    )
    bound = literal.most_above(cheap, dear, *ends, 0.7 * 0.05 / 2 * weight)
    recorded = Recorded({"cheap": {"y": cheap}, "dear": {"y": dear}})

    def chosen(delta):
        question = Pareto(objectives={"price": {"goal": "min"}, "q": {"goal": "min", "delta": delta}})
        systems = {"cheap": {"price": 1}, "dear": {"price": 2}}
        return select(recorded, systems, question, crn=True, statistics={"q": Quantile("y", 0.8)}).chosen

    assert chosen(bound + 1e-5) == ["cheap"] != chosen(bound - 1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("crn", [False, True])
def test_a_fixed_comparisons_intervals_are_the_literal_ones(kind, crn):
    samples = samples_of(kind, 3, 250, seed=5)
    rows = rows_of(on_recorded(samples, Compare(baseline="0", replications=250), 0.9, crn=crn))
    chance = 0.05 / 6 * (0.3 if crn else 1)
    base = samples[0]
    for row, own in zip(rows, samples):
        assert (row.low, row.high) == (literal.lower(own, 0.9, 0.05 / 6), literal.upper(own, 0.9, 0.05 / 6))
    for row, own in zip(rows[1:], samples[1:]):
        above = literal.upper(own, 0.9, chance), literal.lower(base, 0.9, chance)
        below = literal.upper(base, 0.9, chance), literal.lower(own, 0.9, chance)
        expected = below[1] - below[0], above[0] - above[1]
        if crn:
            test = 0.7 * 0.05 / 4
            expected = (
                -literal.most_above(base, own, *below, test),
                literal.most_above(own, base, *above, test),
            )
        assert row.difference == literal.quantile(own, 0.9) - literal.quantile(base, 0.9)
        assert (row.difference_low, row.difference_high) == pytest.approx(expected, abs=1e-6)


def test_a_precision_stops_at_a_look_whose_interval_is_narrow_enough():
    statistics = {"q": Quantile("value", 0.9)}
    result = select(
        lambda rng: rng.exponential(),
        {"a": {}},
        Compare(precision={"q": 0.2}),
        statistics=statistics,
        seed=1,
        workers=0,
    )
    values = result.observations()["value"]
    (row,) = rows_of(result)
    chance = 0.025 * literal.weight(len(values))
    assert len(values) in literal.LOOKS
    assert (row.low, row.high) == (literal.lower(values, 0.9, chance), literal.upper(values, 0.9, chance))
    assert max(row.mean - row.low, row.high - row.mean) <= 0.2


def test_72_replications_are_the_fewest_for_the_95th_percentiles_upper_end():
    def analysis(n):
        return analyze({"a": np.arange(float(n))}, statistics={"q": Quantile("value", 0.95)})

    short, enough = analysis(71), analysis(72)
    (finding,) = (one for one in short.findings if one.kind == "unbounded")
    assert rows_of(short)[0].high is None and "at least 72 replications" in finding.message
    assert (finding.systems, finding.metric) == (["a"], "q")
    assert rows_of(enough)[0].high == 71 and "unbounded" not in [one.kind for one in enough.findings]


@pytest.mark.parametrize("crn", [False, True])
def test_the_count_that_is_advised_gives_every_end_of_a_comparison(crn):
    def result(n):
        return on_recorded(
            samples_of("smooth", 4, n, seed=6), Compare(baseline="0", replications=n), 0.95, crn=crn
        )

    (finding,) = (one for one in result(20).findings if one.kind == "unbounded")
    advised = int(finding.message.split("at least ")[1].split()[0])
    assert rows_of(result(advised - 1))[1].difference_high is None
    for row in rows_of(result(advised))[1:]:
        assert None not in (row.low, row.high, row.difference_low, row.difference_high)


def test_infinite_values_keep_their_rank_and_missing_ones_are_said():
    values = np.array([*range(80), *[math.inf] * 20, *[math.nan] * 5], float)
    found = analyze({"a": {"y": values, "z": np.arange(105.0)}}, statistics={"q": Quantile("y", 0.5)})
    (row,) = rows_of(found)
    assert (row.n, row.mean) == (100, 49) and any("missing" in warning for warning in found.warnings)
