"""The spread of single replications in a result's estimates, beside a literal NumPy version."""

import csv
import json
import pickle
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from procedures.stats.spread import BLOCK_VALUES, Spread, spreads
from simselect import Best, Compare, Quantile, Result, Vectorized, analyze, grid, select
from simselect.records import Estimate
from tests.driving import cli

RELEASES = Path(__file__).parents[1] / "releases"
OWN = ("sd", "p5", "median", "p95")
PAIRED = ("difference_p5", "difference_p95", "share_below_baseline", "share_above_baseline")


def shift(staff, rng):
    return {
        "wait": rng.exponential(10 / staff) + rng.normal(0, staff),
        "late": rng.poisson(6 / staff),
        "repair": rng.normal(staff) if rng.random() < 0.3 * staff else np.nan,
    }


def run(question, **options):
    return select(shift, grid(staff=[1, 2, 3]), question, seed=1, workers=0, **options)


def percentiles(values, *levels):
    return np.quantile(values, levels, method="inverted_cdf").tolist()


def literal_own(values):
    values = values[~np.isnan(values)]
    return [pytest.approx(values.std(ddof=1), rel=1e-12), *percentiles(values, 0.05, 0.5, 0.95)]


def literal_paired(values, base):
    pairs = [(one, other) for one, other in zip(values, base) if not np.isnan(one) and not np.isnan(other)]
    above = sum(one > other for one, other in pairs) / len(pairs)
    below = sum(one < other for one, other in pairs) / len(pairs)
    return [*percentiles([one - other for one, other in pairs], 0.05, 0.95), below, above]


def some(row, names):
    return [row[name] for name in names]


@pytest.mark.parametrize(
    ("question", "options"),
    [
        (Compare(baseline="staff=1", replications=60), {"crn": True}),
        (Compare(baseline="staff=1", replications=41), {"crn": False}),
        (Best(delta=0.5, n0=30), {"crn": True, "goal": "min", "metric": "wait"}),
    ],
)
def test_the_spread_is_numpys_with_ties_gaps_and_unequal_counts(question, options):
    result = run(question, **options)
    observed = result.observations()
    assert len(result.estimates) == 9
    for row in result.estimates:
        values = observed[row.metric][observed["system"] == row.system]
        assert some(row, OWN) == literal_own(values)
        if options["crn"] and row.baseline is not None:
            base = observed[row.metric][observed["system"] == row.baseline]
            assert some(row, PAIRED) == literal_paired(values, base)
        else:
            assert some(row, PAIRED) == [None] * 4


def test_a_tie_is_not_below_the_baseline():
    analysis = analyze({"old": [1, 2, 3, 4], "new": [1, 1, 3, 9]}, baseline="old")
    assert some(analysis.estimates[1], PAIRED) == [-1, 5, 0.25, 0.25]


def test_an_analysis_that_does_not_pair_has_no_spread_of_differences():
    rng = np.random.default_rng(1)
    data = {"old": rng.normal(size=50), "new": rng.normal(size=70)}
    row = analyze(data, baseline="old").estimates[1]
    assert some(row, OWN) == literal_own(data["new"])
    assert some(row, PAIRED) == [None] * 4


def test_a_statistic_has_no_spread_and_agrees_with_its_metrics():
    question = Compare(baseline="staff=1", replications=100)
    result = run(question, crn=True, statistics={"worst": Quantile("wait", 0.95)})
    worst = [row for row in result.estimates if row.metric == "worst"]
    assert [row.mean for row in worst] == [row.p95 for row in result.estimates if row.metric == "wait"]
    assert all(some(row, OWN + PAIRED) == [None] * 8 for row in worst)


def test_samples_of_any_length_keep_their_keys_and_are_left_as_they_were():
    rng = np.random.default_rng(1)
    lengths = [*range(2, 130), *[BLOCK_VALUES // 3] * 7, BLOCK_VALUES + 1]
    samples = {1000 - key: rng.normal(size=length) for key, length in enumerate(lengths)}
    copies = {key: values.copy() for key, values in samples.items()}
    found = spreads(samples)
    for key, values in copies.items():
        assert list(found[key]) == [*literal_own(values), np.mean(values < 0), np.mean(values > 0)]
        assert (samples[key] == values).all()


def test_samples_that_are_empty_single_or_constant():
    samples = [[], [np.nan, np.inf], [np.nan, 3.0], [0.1] * 7]
    found = spreads({key: np.array(values) for key, values in enumerate(samples)})
    assert list(found.values()) == [Spread(), Spread(), (None, 3, 3, 3, 0, 1), (0, 0.1, 0.1, 0.1, 0, 1)]


@pytest.mark.slow
def test_a_run_that_keeps_no_observations_has_only_the_compared_metrics_deviation():
    def model(rng, size):
        values = rng.normal(0, 2, size)
        return {f"m{number}": values for number in range(50)}

    options = {"goal": "min", "metric": "m0", "seed": 1, "workers": 0}
    result = select(Vectorized(model, block=10_000), {"a": {}, "b": {}}, Best(delta=1, n0=110_000), **options)
    compared, _, other, *_ = result.estimates
    assert some(compared, OWN) == [pytest.approx(2, rel=0.01), None, None, None]
    assert some(other, OWN) == [None] * 4


def test_the_csv_has_the_spread_after_the_released_columns(tmp_path):
    result = run(Compare(baseline="staff=1", replications=40), crn=True, run_dir=tmp_path / "run")
    assert cli("report", "run", "--estimates", "out.csv", cwd=tmp_path).returncode == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        header, baseline, change, *_ = csv.reader(file)
    assert header[9:] == ["baseline", "is_unchanged", "statistic", *OWN, *PAIRED]
    assert baseline[-3:] == [""] * 3
    assert list(map(float, change[-8:])) == some(result.estimates[1], OWN + PAIRED)


@pytest.mark.parametrize("form", ["pickle", "json"])
def test_a_result_of_an_earlier_release_has_no_spread_and_still_has_a_page(form):
    stored = (RELEASES / f"0.2.0/questions/compare.result.{form}").read_bytes()
    result = pickle.loads(stored) if form == "pickle" else Result.model_validate(json.loads(stored))
    assert {tuple(some(row, OWN + PAIRED)) for row in result.estimates} == {(None,) * 8}
    assert list(dict(result.estimates[0])) == [field.name for field in fields(Estimate)]
    assert "single replications" not in result.html().lower()
