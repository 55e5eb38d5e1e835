import tracemalloc

import numpy as np
import pytest
from scipy import stats

import simselect
from benchmarks.flow_lines import designs, exact_throughput
from procedures.classic.budget.knowledge_gradient import log_gradient
from simselect import KN, OCBA, Envelope, KnowledgeGradient, Rinott, Selection, Vectorized, grid, select
from simselect.examples.flowline.model import throughput
from tests.driving import counts, names_of, normal_data, told_as_asked, told_shuffled
from tests.procedures import literal


@pytest.mark.parametrize("seed", range(12))
def test_envelope_matches_its_literal_version(seed):
    data = normal_data(seed, 2 + 2 * seed, spread=0.3)
    result = told_shuffled(Envelope(delta=0.5), data, seed)
    assert (int(result.selected), counts(result)) == literal.envelope(data, 0.5)


def test_envelope_returns_to_a_system_a_logarithmic_number_of_times():
    data = normal_data(1, 20, n=40_000, spread=0.02)
    selection, visits = Selection(Envelope(delta=0.1), names_of(data), goal="max"), np.zeros(20)
    while not selection.done:
        for request in selection.ask():
            visits[int(request.system)] += 1
            selection.tell(
                request.system, request.start, data[int(request.system), request.start : request.stop]
            )
    assert (visits <= 1 + np.log(np.array(counts(selection.result())) / 20) / np.log(1.3)).all()


def test_ocba_approaches_the_papers_ratios():
    means, sds = np.array([0, -1, -2, -1.5]), np.array([2, 3, 2, 1])
    data = means[:, None] + sds[:, None] * np.tile([1, -1], 20_000)  # sample moments that are the true ones
    ratios = (sds[1:] / means[1:]) ** 2
    ratios = np.array([sds[0] * np.sqrt((ratios**2 / sds[1:] ** 2).sum()), *ratios])
    assert counts(told_as_asked(OCBA(budget=40_000), data)) == pytest.approx(
        40_000 * ratios / ratios.sum(), rel=0.01
    )


def test_the_knowledge_gradient_is_the_papers_formula():
    gaps, sds, n = np.array([0, 0.1, 0.5, 1.0]), np.array([1, 2, 1, 3.0]), np.array([10, 20, 12, 40])
    s = np.sqrt(sds**2 / n - sds**2 / (n + 1))
    z = -gaps / s
    assert np.exp(log_gradient(gaps, sds, n)) == pytest.approx(
        s * (z * stats.norm.cdf(z) + stats.norm.pdf(z)), rel=1e-6, abs=0
    )


@pytest.mark.parametrize("kind", [OCBA, KnowledgeGradient])
@pytest.mark.parametrize("budget", [40, 41, 777])
@pytest.mark.parametrize("sds", [(1, 1, 1, 1), (0, 0, 1, 1), (0, 0, 0, 0)])
def test_a_budget_is_spent_exactly_also_with_ties_and_zero_variances(kind, budget, sds, pool):
    systems = {str(i): {"mean": i // 2, "sd": sd} for i, sd in enumerate(sds)}
    result = select(
        lambda mean, sd, rng: rng.normal(mean, sd),
        systems,
        kind(budget=budget),
        goal="max",
        crn=True,
        seed=1,
        workers=pool,
    )
    assert (result.replications, result.guarantee) == (budget, None) and result.selected in ("2", "3")
    assert result.cost.simulated == budget


def test_limits_are_refused_at_once_with_the_cause():
    def run(procedure, k=3):
        select(lambda x, rng: rng.normal(), grid(x=range(k)), procedure, goal="max", seed=0, workers=0)

    for procedure in (
        Rinott(delta=1e-6),
        Rinott(delta=1e-300),
        simselect.Bechhofer(delta=1e-6, sigma=1),
        simselect.MSS(delta=1e-7),
    ):
        with pytest.raises(simselect.InputError, match="limit is 1e\\+11.*units"):
            run(procedure)
    with pytest.raises(simselect.InputError, match="at most 100,000. best and envelope"):
        run(KN(delta=1), 100_001)
    with pytest.raises(simselect.InputError, match="budget = 29.*at least 30"):
        run(OCBA(budget=29))


def test_skewed_output_and_many_systems_point_to_best():
    skewed = np.exp(normal_data(0, 10, n=20_000, spread=0))
    assert any("skewed" in w and "Best" in w for w in told_shuffled(KN(delta=1), skewed, 0).warnings)
    assert not told_shuffled(Envelope(delta=1), skewed, 0).warnings
    (warning,) = told_shuffled(KN(delta=2), normal_data(0, 300, n=300), 0).warnings
    assert "300 systems" in warning and "Best" in warning


@pytest.mark.slow
def test_kn_builds_no_matrix_of_all_pairs():
    k = 3000
    tracemalloc.start()
    model = Vectorized(lambda mean, rng, size: rng.normal(mean, 1, size), block=20)
    result = select(model, grid(mean=np.linspace(0, 30, k)), KN(delta=1), goal="max", seed=0, workers=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * k * k / 2
    assert len(str(result).splitlines()) < 45 and "2,980 more" in str(result)


def test_the_flow_line_reads_its_published_throughput():
    assert len(designs(20)) == 3249
    for best in ((6, 7, 7, 12, 8), (7, 7, 6, 8, 12)):
        assert exact_throughput(*best) == pytest.approx(5.776, abs=5e-4)
    rng = np.random.default_rng(0)
    times = [1 / throughput(6, 7, 7, 2, 1, rng) for _ in range(400)]  # The time per job is unbiased.
    assert abs(np.mean(times) - 1 / exact_throughput(6, 7, 7, 2, 1)) < 3.5 * np.std(times) / 20
