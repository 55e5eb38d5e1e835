"""The real loop and scheduler on a virtual clock, so every figure here is deterministic."""

import itertools

import numpy as np
import pytest

from benchmarks.virtual import VirtualWorkers, simulate
from orchestrator.contest import Contest
from orchestrator.scheduling.backlog import Backlog, Hole
from orchestrator.scheduling.scheduler import Order, Scheduler
from procedures.core.machine import Problem
from simselect import KN, MSS, Best, Rinott
from workers.messages import Dropped, Joined, Lost, Report
from workers.models.function import Function


def crew(k, delta, workers, seconds, **options):
    timing = seconds if callable(seconds) else lambda worker, system: seconds
    return VirtualWorkers([delta] + [0] * (k - 1), workers, timing, **options)


def lognormal(mean, sigma):
    rng = np.random.default_rng(0)
    return lambda worker, system: mean * rng.lognormal(-(sigma**2) / 2, sigma)


@pytest.mark.parametrize(
    ("k", "delta", "workers", "seconds"),
    [
        (40, 0.18, 2, 1e-3),
        (100, 0.1, 2, 1e-4),
        (10, 0.15, 16, lognormal(0.05, 1)),
        (300, 0.316, 200, 1.0),
        (10, 0.316, 4, 10.0),
    ],
)
@pytest.mark.slow
def test_workers_stay_busy_with_little_unused_at_any_time_scale(k, delta, workers, seconds):
    outcome = simulate(KN(delta=delta), crew(k, delta, workers, seconds))
    assert outcome.efficiency >= 0.85 and outcome.unused <= 0.1


@pytest.mark.parametrize(
    "procedure", [KN(delta=0.3), MSS(delta=0.3), Rinott(delta=0.3)], ids=lambda p: p.name
)
def test_scheduling_never_changes_the_answer(procedure):
    crews = [
        crew(8, 0.3, 1, 0.01),
        crew(8, 0.3, 30, lognormal(0.01, 2)),
        crew(8, 0.3, 3, lognormal(0.01, 1), setup=0.5, resident=2),
    ]
    machines = [simulate(procedure, each).contest.machine for each in crews]
    for machine in machines[1:]:
        assert machine.eliminations == machines[0].eliminations
        assert (machine.tally.mean() == machines[0].tally.mean()).all()


def test_needed_work_goes_before_likely_work():
    workers = crew(6, 0.3, 3, 1.0)
    simulate(KN(delta=0.3), workers)
    sent = [
        (i, j)
        for _, _, chunk in workers.sent
        for i, start, n in chunk.segments
        for j in range(start, start + n)
    ]
    assert set(list(dict.fromkeys(sent))[:60]) == {(i, j) for i in range(6) for j in range(10)}


def test_one_worker_with_long_replications_wastes_none():
    assert simulate(KN(delta=0.3), crew(6, 0.3, 1, 1.0, remote=False, latency=0)).unused == 0


def test_a_second_stage_is_not_overrun():
    assert simulate(Rinott(delta=0.2), crew(10, 0.2, 8, lognormal(0.01, 0.5))).unused == 0


@pytest.mark.parametrize("slowness", [10, 10_000])
def test_one_slow_worker_does_not_hold_up_the_rest(slowness):
    alone = simulate(KN(delta=0.15), crew(10, 0.15, 7, 0.02))
    joined = simulate(
        KN(delta=0.15), crew(10, 0.15, 8, lambda worker, _: 0.02 * (slowness if worker == 3 else 1))
    )
    assert joined.seconds < 1.1 * alone.seconds


@pytest.mark.parametrize("slow_call", [30, 61, 200])
def test_a_very_late_replication_is_not_run_again_once_it_has_arrived(slow_call):
    calls = itertools.count()
    workers = crew(4, 0.3, 1, lambda worker, system: 12 if next(calls) == slow_call else 0.001)
    simulate(KN(delta=0.5, n0=100), workers)
    ((system, slow),) = [(i, j) for i, times in workers.times.items() for j, took in times if took == 12]
    assert [j for j, _ in workers.times[system]].count(slow) == 1


def test_a_chunk_queued_behind_a_straggler_is_taken_back():
    workers = crew(10, 0.2, 8, lognormal(0.02, 1.5))
    simulate(KN(delta=0.2), workers)
    assert workers.cancelled


def test_queued_look_ahead_for_eliminated_systems_is_dropped():
    workers = crew(30, 0.5, 24, 0.2, latency=0.01)  # No worker is ever late, which is the other cause.
    outcome = simulate(KN(delta=0.5), workers)
    dropped = {
        system
        for _, _, chunk in workers.sent
        if chunk.id in workers.cancelled
        for system, _, _ in chunk.segments
    }
    assert dropped and dropped <= {out.system for out in outcome.contest.machine.eliminations}


def test_a_worker_on_a_long_unneeded_replication_is_replaced():
    workers = crew(12, 1, 8, lognormal(30, 0.5))
    simulate(KN(delta=1), workers)
    assert workers.dismissed


@pytest.mark.parametrize("delta", [0.316, 0.15])
def test_costly_set_ups_take_at_most_twice_the_least_time(delta):
    outcome = simulate(KN(delta=delta), crew(10, delta, 2, 0.002, setup=0.2, resident=1))
    assert outcome.seconds <= 2 * (10 * 0.2 + outcome.contest.used * 0.002) / 2


def test_visits_grow_longer_with_the_cost_of_a_set_up():
    crews = [crew(10, 0.15, 2, 0.002, setup=setup, resident=1) for setup in (0.002, 0.05, 2)]
    for each in crews:
        simulate(KN(delta=0.15), each)
    assert crews[0].setups > crews[1].setups > crews[2].setups


@pytest.mark.parametrize("setup", [0.17, 0.2, 0.22])
def test_a_first_visit_ends_at_a_count_that_the_procedure_can_use(setup):
    workers = crew(10, 0.316, 2, 0.002, setup=setup, resident=1)
    simulate(Best(delta=0.316), workers)
    segments = [segment for _, worker, chunk in workers.sent if worker == 0 for segment in chunk.segments]
    visits = [list(visit) for _, visit in itertools.groupby(segments, key=lambda segment: segment[0])]
    assert [visit[-1][1] + visit[-1][2] for visit in visits[1:4]] == [100] * 3


def test_systems_stay_with_the_worker_that_holds_them():
    workers = crew(12, 0.2, 3, 0.002, setup=0.5)
    simulate(KN(delta=0.2), workers)
    assert workers.setups <= 12 + 3


def joined_scheduler(n0, workers, replication_seconds):
    contest = Contest(KN(delta=1, n0=n0), Problem(["a", "b"]), "max", None)
    scheduler = Scheduler(
        Function(None), contest.intake.ordering, workers=workers, remote=True, resident=1, retries=3
    )
    scheduler.pace.replication.value = replication_seconds
    scheduler.replan(contest.plan())
    for worker in range(workers):
        scheduler.hear(Joined(worker))
    return scheduler


def test_needed_work_gets_a_worker_when_all_are_stuck_in_look_ahead():
    scheduler = joined_scheduler(n0=2, workers=5, replication_seconds=0.1)
    sent = {order.worker: order.send.segments for order in scheduler.orders(0)}
    ahead = [worker for worker, segments in sent.items() if all(start >= 2 for _, start, _ in segments)]

    def replaced(now):
        return [order.worker for order in scheduler.orders(now) if order == Order(order.worker)]

    assert ahead and not replaced(5) and not replaced(60)  # Every worker is slow, and needed work is running.
    for worker in sent.keys() - ahead:
        scheduler.hear(Lost(worker, None, blamed=False))
    assert replaced(61) == ahead


def needed_work_behind_a_cancelled_chunk(n0):
    """One worker, which was sent needed work at 30 s and has said nothing of the cancelled chunk."""
    scheduler = joined_scheduler(n0=n0, workers=1, replication_seconds=1e-4)
    scheduler.hear(Report(scheduler.orders(0)[0].send.id, 0, arrived=0.01))  # This times the round trip.
    running, queued = (order.send for order in scheduler.orders(0.01))
    assert Order(0, cancel=queued.id) in scheduler.orders(1.5)
    assert Order(0) not in scheduler.orders(30)

    scheduler.hear(Report(running.id, 0, arrived=30))
    needed = scheduler.orders(30)[0].send
    assert all(start + count <= n0 for _, start, count in needed.segments)
    return scheduler, queued


def test_needed_work_is_not_left_behind_look_ahead_that_was_cancelled_too_late():
    scheduler, cancelled = needed_work_behind_a_cancelled_chunk(n0=10)
    assert all(start >= 10 for _, start, _ in cancelled.segments)
    assert Order(0) not in scheduler.orders(45) + scheduler.orders(89)  # It may only be slow.
    assert Order(0) in scheduler.orders(91)


@pytest.mark.parametrize("answer", [Dropped, Report])
def test_slow_needed_work_keeps_its_worker_once_cancelled_look_ahead_is_answered(answer):
    """Ending the worker would leave behind the model's locks and scratch folders."""
    scheduler, cancelled = needed_work_behind_a_cancelled_chunk(n0=10)
    scheduler.hear(answer(worker=0, chunk=cancelled.id))
    assert Order(0) not in scheduler.orders(39) + scheduler.orders(45) + scheduler.orders(600)


def test_slow_needed_work_keeps_its_worker_though_it_was_cancelled_too_late():
    scheduler, cancelled = needed_work_behind_a_cancelled_chunk(n0=10_000)
    assert all(start < 10_000 for _, start, _ in cancelled.segments)
    assert Order(0) not in scheduler.orders(39) + scheduler.orders(45) + scheduler.orders(600)


def test_a_stuck_chunk_is_not_given_minutes_because_another_was_slow():
    scheduler = joined_scheduler(n0=2, workers=2, replication_seconds=1e-5)
    scheduler.pace.message.value = 0.002
    ahead = next(order.send for order in scheduler.orders(0) if order.worker == 1)
    assert sum(count for _, _, count in ahead.segments) > 40

    scheduler.hear(Lost(0, None, blamed=False))
    scheduler.pace.replication.value = 0.4
    assert Order(1) in scheduler.orders(11) + scheduler.orders(12)


@pytest.mark.parametrize("suspects", [(0, 1), (1, 0)], ids=["late, then lost", "lost, then late"])
def test_work_that_has_cost_a_worker_is_not_sent_whole_again_for_having_been_late_too(suspects):
    contest = Contest(KN(delta=1, n0=50), Problem(["a", "b"]), "max", None)
    backlog = Backlog(contest.intake.ordering)
    backlog.replan(contest.plan(), reach=np.ones(2))
    backlog.take(0, 0, 40)
    for suspect in suspects:
        backlog.give_back(0, Hole(0, 20, suspect))
    assert backlog.next_range(0) == Hole(0, 20, suspect=1)
