"""A copy of the procedure guesses the next stages. That changes what is run ahead, and never the answer."""

import itertools
import logging
import pickle

import numpy as np
import pytest

from benchmarks.simulated import ON_A_GRID, STAFF
from benchmarks.validation.worlds import METRICS, Draws, World
from benchmarks.virtual import VirtualWorkers, simulate
from orchestrator.contest import Contest
from orchestrator.scheduling.guessing import Guessing
from simselect import KN, OCBA, Best, Cheapest, Compare, Envelope, Pareto, Rinott, Selection
from tests.driving import answer, names_of, normal_data, told_as_asked
from tests.procedures.core.test_contract import variants

LIMIT = {"y": {"at_most": 0.2, "tolerance": 0.2}}
MEANS = np.random.default_rng(0).normal(0, 0.3, (6, 2))
QUESTIONS = [
    Best(delta=0.2, m=2, subject_to=LIMIT),
    Cheapest(cost=list(range(6)), subject_to=LIMIT),
    Pareto(objectives={metric: {"goal": "max", "delta": 0.3} for metric in "xy"}),
    Compare(baseline="0", precision={"y": 0.2}),
]
every_procedure = pytest.mark.parametrize(
    "procedure", [*variants(), *(pytest.param(one, id=f"{one.name}-metrics") for one in QUESTIONS)]
)


def tell(contest, draws, spans):
    rows = np.vstack([draws.values(*span) for span in spans])
    contest.tell([(system, start, stop - start) for system, start, stop in spans], dict(zip(METRICS, rows.T)))


def uneven(seed):
    rng = np.random.default_rng(seed)
    return lambda worker, system: rng.lognormal(-0.125, 0.5)


@every_procedure
def test_guessing_never_fails_and_leaves_the_contest_as_it_was(procedure, caplog):
    caplog.set_level(logging.DEBUG, "simselect")
    draws = Draws(World(MEANS), seed=0)
    contest = draws.contest(procedure)
    for _ in range(5):
        if spans := list(contest.missing()):
            tell(contest, draws, spans[:1])
            before = pickle.dumps(contest)
            list(itertools.islice(contest.foresee(), 3))
            assert pickle.dumps(contest) == before
            tell(contest, draws, spans)
            contest.advance()
    assert not caplog.records


@pytest.mark.parametrize(
    "procedure", [Best(delta=0.2), Envelope(delta=0.2), *QUESTIONS], ids=lambda p: p.name
)
@pytest.mark.parametrize("goal", ["min", "max"])
def test_with_the_whole_future_in_hand_the_guess_is_the_stages_that_come(procedure, goal):
    draws = Draws(World(MEANS), seed=1)
    problem = draws.contest(procedure).problem
    contest = Contest(procedure, problem, *((goal, "x") if procedure.needs_goal else (None, None)))
    tell(contest, draws, [(system, 0, 5000) for system in range(6)])
    foreseen = [dict(zip(stage.systems.tolist(), stage.stops.tolist())) for stage in contest.foresee()]

    literal = Contest(procedure, problem, contest.goal, contest.problem.metric)
    stages = [
        {system: stop for system, _, stop in literal.missing()}
        for _ in draws.rounds(literal)
        if not literal.done
    ]
    assert foreseen == stages != []


def test_a_guess_takes_what_lies_past_a_gap_and_the_mean_for_the_rest():
    contest = Draws(World([0, 0]), seed=0).contest(Rinott(delta=1, n0=4))
    contest.tell([(0, 0, 1), (0, 2, 2), (1, 0, 4)], {"x": np.array([1.0, 5, 9, 0, 2, 4, 6])})
    (stage,) = contest.foresee()
    contest.tell([(0, 1, 1)], {"x": np.array([5.0])})
    contest.advance()
    assert [stop for _, _, stop in contest.missing()] == stage.stops.tolist()


def test_look_ahead_outside_its_range_ends_no_guess_in_an_error():
    draws = Draws(World([0, 0.1]), seed=0)
    contest = draws.contest(Best(delta=0.1, ranges={"x": (-9, 9)}))
    tell(contest, draws, list(contest.missing()))
    contest.advance()
    contest.tell([(0, contest.target.item(0) + 1, 1)], {"x": np.array([1e200])})
    assert list(itertools.islice(contest.foresee(), 3))
    assert contest.intake.fault is None and not contest.done


@every_procedure
def test_many_workers_give_the_answer_of_one(procedure):
    one, many = (
        simulate(procedure, VirtualWorkers(MEANS, workers, uneven(0))).contest for workers in (1, 40)
    )
    assert one.verdict() == many.verdict()
    assert np.array_equal(one.machine.tally.mean(), many.machine.tally.mean(), equal_nan=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("procedure", "means"),
    [(Best(delta=0.316), [0.316] + [0] * 99), (ON_A_GRID, [(0, 10 / a, 12 / b) for a, b in STAFF])],
    ids=["one metric", "several"],
)
def test_guesses_keep_128_workers_on_what_is_used(procedure, means):
    runs = [simulate(procedure, VirtualWorkers(means, 128, uneven(seed), seed=seed)) for seed in range(2)]
    assert np.mean([run.efficiency for run in runs]) >= 0.9


def test_a_budget_of_replications_is_not_spent_on_guesses():
    assert simulate(OCBA(budget=500), VirtualWorkers(MEANS, 40, lambda *_: 1)).unused == 0


@pytest.mark.parametrize(
    ("workers", "guess_seconds", "most_share"), [(2, 0.005, 0.004), (1000, 0.05, 0.25), (1000, 20, 0.005)]
)
def test_guessing_is_held_to_a_share_of_the_time(workers, guess_seconds, most_share):
    guessing = Guessing(k=10)
    now = spent = 0.0
    while spent < 50 * guess_seconds:
        guessing.is_outdated = True
        if guessing.is_due(now, workers, replication_seconds=1, chunk_seconds=2):
            guessing.made(now, guess_seconds)
            spent += guess_seconds
        now += guess_seconds
    assert most_share / 2 < spent / now < 1.05 * most_share


def in_rounds(procedure, data, at_least):
    """The result, and the replications that each round asked for."""
    selection = Selection(procedure, names_of(data), goal="max")
    sizes = []
    while not selection.done:
        requests = selection.ask(at_least=at_least)
        sizes.append(sum(request.stop - request.start for request in requests))
        for request in requests:
            selection.tell(
                request.system, request.start, data[int(request.system)][request.start : request.stop]
            )
    return selection.result(), sizes


@pytest.mark.parametrize("procedure", list(variants()))
def test_asking_ahead_changes_no_answer(procedure):
    data = normal_data(0, 4)
    assert answer(in_rounds(procedure, data, 100)[0]) == answer(told_as_asked(procedure, data))


@pytest.mark.parametrize("procedure", [KN(delta=0.316), Best(delta=0.316)], ids=lambda p: p.name)
def test_asking_ahead_fills_each_round_with_what_is_mostly_used(procedure):
    data = np.random.default_rng(0).normal(size=(10, 4000))
    data[0] += 0.316
    result, sizes = in_rounds(procedure, data, 256)
    assert set(sizes[:-1]) == {256} and sum(sizes) < 2 * result.replications


def test_asking_ahead_adds_nothing_that_could_not_be_needed():
    _, sizes = in_rounds(Compare(replications=5), normal_data(0, 4), 10**9)
    assert sizes == [20]
