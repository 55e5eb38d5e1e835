import itertools
import random

import numpy as np
import pytest
from scipy.signal import lfilter

import simselect
from procedures.classic.two_stage.dudewicz_dalal import estimate_variance
from simselect import KN, DudewiczDalal, SteadyState, grid, select
from tests.driving import answer
from workers.messages import AREA, Chunk, Job, Needed
from workers.runner import Runner


def ar1(mean, phi, rng):
    state = [0.0]
    while True:
        values, state = lfilter([1], [1, -phi], rng.normal(size=1000), zi=state)
        yield from (mean + values).tolist()


def batches(model, parameters, count):
    job = Job(model, ["a"], [parameters], 1, False, Needed())
    columns = Runner(job, 1).run(Chunk(0, [(0, 0, count)], 1000)).columns
    return columns[""][None], columns[AREA][None]


def test_a_batch_is_reduced_by_goldsmans_formulas():
    x = [5, 5, 3, 1, 4, 1, 5, 9, 2, 6]
    means, areas = batches(SteadyState(lambda: iter(x), batch=4, warmup=2), {}, 2)
    for batch, mean, area in zip((x[2:6], x[6:]), means[0], areas[0]):
        a = sum(j * (np.mean(batch) - np.mean(batch[:j])) for j in range(1, 5))
        assert (mean, area) == pytest.approx((np.mean(batch), a * np.sqrt(12 / (4**3 - 4) / 4)))


@pytest.mark.parametrize("estimator", ["batch-means", "area", "combined"])
@pytest.mark.slow
def test_each_estimator_is_within_a_tenth_of_the_variance_parameter_of_ar1(estimator):
    # 6,000 batches give a standard error of 2%; the area estimator's bias at this batch size is 2%.
    variance, _ = estimate_variance(
        estimator, *batches(SteadyState(ar1, 200, 200), {"mean": 0, "phi": 0.5}, 6000)
    )
    assert 200 * variance[0] == pytest.approx(1 / (1 - 0.5) ** 2, rel=0.1)


def test_kn_on_ray_starts_each_run_once_and_agrees_with_no_workers(pool, tmp_path):
    def model(mean):
        with open(tmp_path / "starts", "a") as starts:
            print(mean, file=starts)
        while True:
            yield {"y": random.gauss(mean, 2) + np.random.normal(), "one": 1}

    def run(workers):
        systems = grid(mean=[0, 0.1, 0.2, 0.3, 0.35])
        return select(
            SteadyState(model, 20, 5),
            systems,
            KN(delta=0.05),
            goal="max",
            metric="y",
            seed=1,
            workers=workers,
        )

    result = run(pool)
    starts = (tmp_path / "starts").read_text().split()
    assert result.cost.setups == len(starts)
    # The checks at the end take three.
    assert sorted(starts[:-3]) == ["0", "0", "0.1", "0.2", "0.3", "0.35"]
    assert answer(result) == answer(run(0))
    assert "approximate" in result.guarantee and not result.warnings
    assert result.systems[0].metrics == {"one": 1}


@pytest.mark.parametrize(("batch", "warned"), [(2, True), (400, False)])
def test_correlated_batch_means_get_a_warning(batch, warned):
    procedure = DudewiczDalal(delta=1, estimator="combined", n0=20)
    result = select(
        SteadyState(ar1, batch), grid(mean=[0, 2, 4], phi=[0.9]), procedure, goal="max", seed=1, workers=0
    )
    assert any("still correlated" in warning for warning in result.warnings) == warned


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: iter(range(35)), "replication 3.*ended"),
        (lambda x: itertools.chain(range(25), [None], itertools.count()), "replication 2.*None"),
        (lambda x: 3.0, "must yield"),
    ],
)
def test_a_run_that_breaks_is_named(function, words):
    with pytest.raises(simselect.ModelError, match=words):
        select(SteadyState(function, 10), grid(x=[0, 1]), KN(delta=1), goal="max", workers=0)


@pytest.mark.parametrize("model", [lambda mean, phi: 0, SteadyState(ar1, 1)])
def test_the_area_estimators_need_batches(model):
    with pytest.raises(simselect.InputError, match="SteadyState model with a batch of 2"):
        select(
            model, grid(mean=[0, 1], phi=[0]), DudewiczDalal(delta=1, estimator="area"), goal="max", workers=0
        )
