"""The contract of the procedures whose answer rests on several numbers, and what each of them answers."""

import pickle

import numpy as np
import pytest
from scipy import stats

import simselect
from simselect import (
    Best,
    Cheapest,
    Compare,
    InputError,
    ModelError,
    Pareto,
    Recorded,
    Selection,
    grid,
    select,
)
from tests.driving import answer, cli, counts

SIZES = grid(n=range(1, 7))
SYSTEMS = {f"n={n}": {"n": n, "price": 10 * n} for n in range(1, 7)}
QUICK = {"wait": {"at_most": 3.5, "tolerance": 0.3}}
QUESTIONS = {  # the procedure, and its answer
    "limit": (Best(delta=0.3, subject_to=QUICK), ["n=4"]),
    "shortlist": (Best(delta=0.3, m=2), ["n=1", "n=2"]),
    "shortlist-limit": (Best(delta=0.3, m=2, subject_to=QUICK), ["n=4", "n=5"]),
    "cheapest": (Cheapest(cost="n", subject_to=QUICK), ["n=4"]),
    "pareto": (
        Pareto(objectives={"n": {"goal": "min"}, "peak": {"goal": "max", "delta": 0.3}}),
        ["n=1", "n=2", "n=3"],
    ),
    "compare": (Compare(baseline="n=1", precision={"wait": 0.4, "use": "5%"}), []),
    "compare-fixed": (Compare(replications=25), []),
}
every_question = pytest.mark.parametrize(
    "procedure", [pytest.param(p, id=key) for key, (p, _) in QUESTIONS.items()]
)


def shop(n, rng):
    return {"use": rng.normal(10 - n), "wait": rng.normal(12 / n), "peak": rng.normal(-abs(n - 3))}


def goal(procedure):
    return {"goal": "max", "metric": "use"} if procedure.needs_goal else {}


def run(procedure, model=shop, systems=SIZES, **options):
    return select(model, systems, procedure, **{"seed": 3, "workers": 0} | goal(procedure) | options)


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_answer_is_right_and_the_same_on_any_workers(question, pool):
    procedure, chosen = QUESTIONS[question]
    result = run(procedure)
    assert result.chosen == chosen and result.guarantee and not result.warnings
    assert answer(run(procedure, workers=pool)) == answer(result)
    assert simselect.Result.model_validate_json(result.model_dump_json()) == result
    assert pickle.loads(pickle.dumps(result)) == result


@every_question
@pytest.mark.slow
def test_a_stopped_run_is_reported_and_resumes_to_the_same_answer(procedure, tmp_path):
    whole = run(procedure)
    for limit in (5, whole.replications // 2, whole.replications - 1):
        part = run(procedure, run_dir=tmp_path, max_replications=limit)
        assert (part.status, part.chosen) == ("stopped", []) and part.replications <= limit
        assert str(part).startswith("Stopped")
    assert answer(
        simselect.Result.model_validate_json(cli("report", ".", "--json", cwd=tmp_path).stdout)
    ) == answer(part)
    resumed = run(procedure, run_dir=tmp_path)
    assert answer(resumed) == answer(whole) and resumed.cost.reused >= part.replications
    done = cli("report", ".", "--json", "--html", "page.html", cwd=tmp_path)
    assert answer(simselect.Result.model_validate_json(done.stdout)) == answer(whole)


@every_question
def test_ask_and_tell_gives_the_same_answer_in_any_order_and_through_pickles(procedure):
    whole = run(procedure)
    seen, rng = whole.observations(), np.random.default_rng(0)
    selection = Selection(procedure, SIZES, seed=3, **goal(procedure))
    while not selection.done:
        request = rng.choice(selection.ask())
        start = rng.integers(request.start, request.stop) if rng.random() < 0.3 else request.start
        rows = (seen["system"] == request.system).nonzero()[0][start : request.stop]
        selection.tell(request.system, start, {key: seen[key][rows] for key in ("use", "wait", "peak")})
        if rng.random() < 0.2:
            selection = pickle.loads(pickle.dumps(selection))
    assert answer(pickle.loads(pickle.dumps(selection)).result()) == answer(whole)


def test_a_limit_mirrors_and_moves_with_the_output():
    def moved(n, rng):
        return {"wait": 1e7 - shop(n, rng)["wait"]}

    limits = {"wait": {"at_least": 1e7 - 3.5, "tolerance": 0.3}}
    assert counts(run(Cheapest(cost="n", subject_to=limits), moved)) == counts(run(QUESTIONS["cheapest"][0]))


@pytest.mark.parametrize("cost", ["price", {"price": 2, "n": -1}, [1, 2, 3, 4, 5, 6]])
def test_cheapest_says_why_each_system_is_out(cost):
    systems = SIZES if isinstance(cost, list) else SYSTEMS
    result = run(Cheapest(cost=cost, subject_to=QUICK), systems=systems)
    assert result.selected == "n=4"
    outcomes = [system.outcome for system in result.systems]
    assert outcomes[:2] + outcomes[3:] == ["misses wait at most 3.5"] * 2 + ["selected", "dearer", "dearer"]


def test_cheapest_returns_the_servers_that_erlangs_formula_gives():
    def delayed(servers, rng, load=4):
        free, clock, waited = np.zeros(servers), 0, []
        for gap, service in zip(rng.exponential(1 / load, 600), rng.exponential(1, 600)):
            clock, first = clock + gap, free.argmin()
            waited.append(free[first] > clock)
            free[first] = max(free[first], clock) + service
        return {"delay": np.mean(waited[100:])}

    def erlang_c(servers, load=4):
        blocked = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
        return servers * blocked / (servers - load * (1 - blocked))

    procedure = Cheapest(cost="servers", subject_to={"delay": {"at_most": 0.1, "tolerance": 0.02}})
    needed = next(servers for servers in range(5, 12) if erlang_c(servers) <= 0.1)
    assert run(procedure, delayed, grid(servers=range(5, 12)), crn=True).selected == f"servers={needed}"


@pytest.mark.parametrize(
    "kind", [lambda **limits: Cheapest(cost="n", **limits), lambda **limits: Best(delta=1, **limits)]
)
def test_an_infeasible_result_names_the_nearest_and_its_shortfall(kind):
    result = run(kind(subject_to={"wait": {"at_most": 1, "tolerance": 0.1}}))
    assert (result.status, result.chosen, result.selected) == ("infeasible", [], None)
    assert f"'n=6' misses the limit on wait by {result.systems[5].metrics['wait'] - 1:.3g}" in str(result)


def test_recorded_output_with_several_metrics_answers_or_says_what_it_needs():
    def recorded(count):
        rng = np.random.default_rng(0)
        draws = {f"n={n}": [shop(n, rng) for _ in range(400)][:count] for n in range(1, 7)}
        return Recorded(
            {name: {key: [row[key] for row in rows] for key in rows[0]} for name, rows in draws.items()}
        )

    procedure, chosen = QUESTIONS["limit"]
    assert run(procedure, recorded(400), None).chosen == chosen
    short = run(procedure, recorded(10), None)
    assert short.status == "stopped" and short.systems[3].needs > 0


@pytest.mark.parametrize("bad", [{"wait": np.nan}, {}], ids=["nan", "missing"])
def test_a_limited_metric_must_be_there_in_every_replication(bad):
    def model(n, rng, replication):
        return {"use": 1} | bad if (n, replication) == (2, 4) else shop(n, rng)

    with pytest.raises(ModelError, match="'n=2', replication 4.*wait"):
        run(QUESTIONS["limit"][0], model)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Best(delta=1, m=6), "shorter than the 6 systems"),
        (lambda: Best(delta="x%"), "a percentage such as"),
        (
            lambda: Best(delta=1, subject_to={"wait": {"at_most": 3}}),
            "tolerance is missing, and only a parameter needs none",
        ),
        (lambda: Best(delta=1, subject_to={"wait": 3}), "is not a limit"),
        (lambda: Best(delta=1, subject_to={"wiat": QUICK["wait"]}), "Did you mean 'wait'"),
        (lambda: Best(delta=1, subject_to={"wait": QUICK["wait"] | {"at_least": 4}}), "contradict"),
        (lambda: Cheapest(cost="m", subject_to=QUICK), "parameter 'm'"),
        (lambda: Cheapest(cost={"n": "dear"}, subject_to=QUICK), "not a finite number"),
        (lambda: Cheapest(cost=[1, 2], subject_to=QUICK), "Give one for each"),
        (
            lambda: Pareto(objectives={"wait": {"goal": "min"}, "use": {"goal": "max", "delta": 1}}),
            "give it a delta",
        ),
        (lambda: Pareto(objectives={"use": {"goal": "max", "delta": 1}}), "two or more"),
        (lambda: Compare(baseline="n=11", replications=5), "Did you mean 'n=1'"),
        (lambda: Compare(precision={"wiat": 1}), "Did you mean 'wait'"),
        (lambda: Compare(), "neither replications nor precision"),
        (lambda: Compare(replications=5, precision={"wait": 1}), "both replications and precision"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(make, words):
    with pytest.raises(ValueError, match=words):
        run(make())


def test_a_percentage_of_a_mean_near_zero_is_refused():
    with pytest.raises(InputError, match="mean of peak in 'n=3'.*near zero"):
        run(Compare(baseline="n=3", precision={"peak": "5%"}))


def test_a_system_that_is_no_rival_gets_no_bound_from_the_margin():
    def model(x, y, rng):
        return {"use": rng.normal(x), "wait": rng.normal(y, 0.01)}

    procedure = Best(delta=3, subject_to={"wait": {"at_most": 1, "tolerance": 0.5}})
    for seed in range(10):
        result = run(procedure, model, {"a": {"x": 0, "y": 0}, "b": {"x": 0.2, "y": 0.9}}, seed=seed)
        assert "at most 0 better" not in result.systems[1].outcome


AT_LEAST_ONE = {"wait": {"at_least": 1, "tolerance": 0.1}}


@pytest.mark.parametrize(
    "procedure",
    [
        Cheapest(cost="n", subject_to=AT_LEAST_ONE),
        Best(delta=1, subject_to=AT_LEAST_ONE),
        Compare(precision={"wait": 0.5}),
        Pareto(objectives={"n": {"goal": "min"}, "use": {"goal": "max", "delta": 0.5}}),
    ],
    ids=lambda procedure: procedure.name,
)
def test_an_answer_that_rests_on_what_never_varied_says_what_could_be_missed(procedure):
    result = run(procedure, lambda n, rng: {"use": rng.normal() - n / 10, "wait": 0.5}, crn=True)
    assert any("An event rarer than about" in warning for warning in result.warnings)


def test_compare_refuses_output_that_holds_no_number():
    with pytest.raises(ModelError, match="holds no number"):
        run(Compare(replications=5), lambda n: {"x": "high"})


@pytest.mark.parametrize("order", [1, -1])
def test_cheapest_finds_a_fixed_seed_whichever_system_is_listed_first(order):
    def fixed(n, size):
        return {"wait": np.random.default_rng(0).normal(12 / n, 0.1, size)}

    result = run(QUESTIONS["cheapest"][0], simselect.Vectorized(fixed, block=5), SIZES[::order])
    assert any("ignores its seed" in warning for warning in result.warnings)


def test_a_front_too_large_for_memory_is_refused():
    procedure = Pareto(objectives={"n": {"goal": "min"}, "wait": {"goal": "max", "delta": 1}}, n0=2)
    with pytest.raises(InputError, match="5,000 of the 5,000 systems are on the front"):
        run(procedure, lambda n: {"wait": n}, grid(n=range(5000)))
