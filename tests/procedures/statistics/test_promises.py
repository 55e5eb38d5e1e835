"""A quick part of what docs/methods/validation.md has on percentiles and ratios."""

import numpy as np
import pytest

from benchmarks.generated.world import generated
from benchmarks.validation.statistics import worlds
from benchmarks.validation.statistics.costs import COSTS
from benchmarks.validation.statistics.hardest import QUANTILES, RATIOS
from benchmarks.validation.statistics.studies import BEST, CHEAPEST, FIXED, PARETO, PRECISION, Output
from benchmarks.validation.statistics.tables import where_hardest
from simselect import Quantile
from tests.rates import assert_promise_kept

CASES = [
    ("Lognormal, least 95th percentile", BEST),
    ("Counts, greatest 95th percentile", BEST),
    ("Counts, least 95th percentile", CHEAPEST),
    ("Mostly zero, least 95th percentile", PARETO),
    ("Cauchy, greatest median", PRECISION),
    ("Cauchy, greatest median", FIXED),
    ("Two lognormals", BEST),
    ("Late customers, on busy days only", CHEAPEST),
    ("A denominator that is mostly zero", PARETO),
    ("Cost for an effect near zero", PRECISION),
    ("Cost for an effect near zero", FIXED),
]


@pytest.mark.parametrize(("output", "question"), CASES)
def test_the_promise_holds_a_hair_over_delta_or_the_limit(output, question):
    runs = where_hardest(output, 2, question)

    def holds(number):
        outcome = runs.outcome(number)
        assert outcome["finished"]
        return outcome["kept"]

    assert_promise_kept(holds)


@pytest.mark.parametrize("cost", COSTS, ids=lambda cost: cost.title)
def test_the_replications_are_within_a_fifth_of_the_target(cost):
    totals = np.array([cost.runs().outcome(number)["replications"] for number in range(25)])
    assert totals.mean() - 2 * totals.std(ddof=1) / 5 <= 1.2 * cost.prototype


def assert_truth_agrees_with_a_large_sample(study):
    n = 2**16
    for system in range(2):
        columns = Output(study, seed=1).values(system, 0, n)
        truth = study.truth[system]
        if isinstance(study.statistic, Quantile):
            p = study.statistic.p
            error = 4 * np.sqrt(p * (1 - p) / n)
            assert np.mean(columns["y"] < truth - study.rounding) - error <= p
            assert p <= np.mean(columns["y"] <= truth + study.rounding) + error
        else:
            residuals = columns["y"] - truth * columns["x"]
            assert abs(residuals.mean()) <= 4 * residuals.std() / np.sqrt(n)


@pytest.mark.parametrize("output", [*QUANTILES, *RATIOS])
def test_the_hardest_studies_have_the_values_that_they_are_judged_by(output):
    assert_truth_agrees_with_a_large_sample((QUANTILES | RATIOS)[output](2, 0))


@pytest.mark.parametrize("make", [worlds.of_a_quantile, worlds.of_a_ratio])
def test_the_generated_worlds_have_the_values_that_they_are_judged_by(make):
    for number in (number for number in range(18) if generated(number).k <= 10):
        assert_truth_agrees_with_a_large_sample(make(number, False))
