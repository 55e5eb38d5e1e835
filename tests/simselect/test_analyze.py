import numpy as np
import pandas as pd
import pytest
from scipy import stats

from simselect import InputError, analyze
from tests.driving import normal_data


def slides():
    """Means 72, 85, 76 and 62 with six replications each, and a pooled variance of 100.9."""
    rows = np.random.default_rng(0).normal(size=(4, 6))
    rows = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, ddof=1, keepdims=True)
    return {str(i + 1): mean + np.sqrt(100.9) * rows[i] for i, mean in enumerate((72, 85, 76, 62))}


def test_the_slides_tukey_interval_and_gupta_subset():
    pair = next(p for p in analyze(slides(), goal="min", method="tukey").pairs if (p.a, p.b) == ("2", "4"))
    assert (pair.difference, *pair.interval) == pytest.approx((23, 23 - 16.2, 23 + 16.2), abs=0.05)
    assert analyze(slides(), goal="min", method="gupta").subset == ["1", "4"]


def test_mcb_intervals_are_in_the_users_sign():
    analysis, whisker = analyze(slides(), goal="min", method="mcb"), 2.1923 * np.sqrt(2 * 100.9 / 6)
    expected = [
        (10 - whisker, 10 + whisker),
        (0, 23 + whisker),
        (0, 14 + whisker),
        (-10 - whisker, whisker - 10),
    ]
    assert np.allclose([system.interval for system in analysis.systems], expected, atol=1e-3)
    assert analysis.subset == ["1", "4"] and "vs best other" in str(analysis)


def test_tukey_with_unequal_counts_agrees_with_scipys():
    columns = [row[:n] for row, n in zip(normal_data(1, 4), (5, 9, 30, 12))]
    theirs = stats.tukey_hsd(*columns).confidence_interval(0.9)
    for pair in analyze(dict(enumerate(columns)), goal="min", method="tukey", alpha=0.1).pairs:
        at = int(pair.a), int(pair.b)
        assert pair.interval == pytest.approx((theirs.low[at], theirs.high[at]))


@pytest.mark.parametrize("method", ["welch", "pooled", "paired"])
def test_two_system_intervals_follow_their_formulas(method):
    a, b = normal_data(2, 2, n=12)
    u, v = a.var(ddof=1) / 12, b.var(ddof=1) / 12
    variance, df = {
        "welch": (u + v, (u + v) ** 2 / (u**2 / 11 + v**2 / 11)),
        "pooled": (u + v, 22),
        "paired": ((a - b).var(ddof=1) / 12, 11),
    }[method]
    half, difference = stats.t.isf(0.025, df) * np.sqrt(variance), a.mean() - b.mean()
    (pair,) = analyze(pd.DataFrame({"a": a, "b": b}), goal="min", method=method).pairs
    assert pair.interval == pytest.approx((difference - half, difference + half))
    assert analyze({"a": [1, 1], "b": [2, 2]}, goal="min", method=method).subset == ["a"]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("equal", [True, False])
def test_screen_keeps_what_its_rule_keeps(seed, equal):
    x = [row[: 15 if equal else 8 + i] for i, row in enumerate(normal_data(seed, 25, correlation=0.5))]
    t = [stats.t.isf(0.05 / 24, len(row) - 1) for row in x]

    def margin(i, l):
        if equal:
            return t[i] * (x[i] - x[l]).std(ddof=1) / np.sqrt(15)
        return np.sqrt(sum(t[j] ** 2 * x[j].var(ddof=1) / len(x[j]) for j in (i, l)))

    expected = [
        str(i) for i in range(25) if all(x[i].mean() >= x[l].mean() - margin(i, l) for l in range(25))
    ]
    assert analyze(dict(enumerate(x)), goal="max").subset == expected


@pytest.mark.parametrize(
    ("data", "method", "words"),
    [
        (normal_data(3, 3, 30) * [[1], [1], [6]], "tukey", "equal variances"),
        (normal_data(3, 3, 30, correlation=0.8), "gupta", "independent"),
        (normal_data(3, 2, 30, correlation=0.9), "welch", "Use paired"),
        (np.exp(normal_data(3, 9, 30)), "screen", "skewed"),
    ],
)
def test_plainly_broken_assumptions_get_a_warning(data, method, words):
    assert any(
        words in warning for warning in analyze(dict(enumerate(data)), goal="max", method=method).warnings
    )


def test_data_that_meet_the_assumptions_seldom_get_one():
    rng = np.random.default_rng(4)
    warned = [
        bool(analyze(dict(enumerate(rng.normal(size=(4, 12)))), goal="max", method="gupta").warnings)
        for _ in range(500)
    ]
    assert sum(warned) <= 10  # Three tests at about 0.001 to 0.003 each expect 3.


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ({"a": [1, 2], "b": [1, np.nan]}, {}, "Replication 1 of system 'b'"),
        ({"a": [1, 2], "b": [1]}, {}, "'b': fewer than 2"),
        ({"a": [1, 2], "b": np.ma.masked_equal([1, -999], -999)}, {}, "Replication 1 of system 'b'"),
        (
            pd.DataFrame({"run": [1, 2], "a": [5, 6], "b": [7, "x"]}),
            {},
            "row 2, column 3.*'x' is not a number",
        ),
        ({"a": [1, 2]}, {}, "at least 2"),
        ({"a": [1, 2], "b": [1, 2, 3]}, {"method": "mcb"}, "from 2 to 3"),
        (slides(), {"method": "welch"}, "two systems"),
        (slides(), {"method": "tukee"}, "Did you mean 'tukey'"),
        ({"a": {"x": [1, 2], "y": [1, 2]}, "b": {"x": [1, 2], "y": [1, 2]}}, {}, "'x', 'y'"),
    ],
)
def test_bad_data_is_refused(data, options, words):
    with pytest.raises(InputError, match=words):
        analyze(data, goal="max", **options)
