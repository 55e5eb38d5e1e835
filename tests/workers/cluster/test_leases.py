"""Who gets which worker, and what each job hears. The times are made up, and there is no Ray."""

import itertools

import pytest

from orchestrator.cost_meter import CostMeter
from workers.cluster.leases import ANY_WORKER, IDLE_SECONDS, NOTHING, TURN_SECONDS, Leases
from workers.cluster.tenancy import Tenancy
from workers.messages import Chunk, Demand, Joined, Lost, Probe, Report

_ids = itertools.count()


def lent(worker):
    return Lost(worker, None, blamed=False, is_lent=True)


class Job:
    """Makes the calls that a job's `RayWorkers` makes."""

    def __init__(self, leases, workers, now=0.0, has_runs=False):
        self.leases = leases
        self.workers = range(workers)
        self.tenancy = Tenancy(leases, has_runs, wake=lambda: None)
        leases.enter(self.tenancy, now)
        self.first_news = [item for worker in self.workers for item in self.tenancy.loaded(worker)]

    @property
    def held(self):
        return {worker for worker in self.workers if self.leases.holds(self.tenancy, worker)}

    def send(self, worker, now, probe=None):
        chunk = Chunk(next(_ids), [(0, 0, 1)], 1, probe=probe)
        return chunk if self.tenancy.admits(worker, chunk, now) else None

    def report(self, worker, chunk, seconds=0.1, setups=()):
        self.tenancy.answered(Report(chunk.id, worker, elapsed=seconds, setups=list(setups)))

    def wait(self, now):
        return self.tenancy.settle(lambda worker: True, now) + self.tenancy.arrivals()

    def run(self, worker, now, **report):
        """Return whether the chunk was sent."""
        if chunk := self.send(worker, now):
            self.report(worker, chunk, **report)
        self.wait(now)
        return chunk is not None


def at_work(workers, has_runs=False, **report):
    """A job alone, which has run a chunk on each worker."""
    leases = Leases()
    for worker in range(workers):
        leases.add(worker, 0)
    job = Job(leases, workers, has_runs=has_runs)
    assert job.first_news == [Joined(worker) for worker in range(workers)]
    assert all(job.run(worker, 0, **report) for worker in range(workers))
    return leases, job


def test_a_newcomer_gets_the_workers_that_come_free_first_up_to_its_share():
    leases, first = at_work(6)
    second = Job(leases, 6)
    assert second.first_news == [lent(worker) for worker in range(6)]
    assert [first.run(worker, 0.1) for worker in (4, 1, 5, 0, 2, 3)] == [False] * 3 + [True] * 3
    assert second.wait(0.1) == [Joined(4), Joined(1), Joined(5)]
    leases.leave(second.tenancy, 0.2)
    assert first.wait(0.2) == [Joined(1), Joined(4), Joined(5)]


def test_a_worker_is_lent_only_after_its_chunks_are_reported_and_still_takes_probes():
    leases, first = at_work(2)
    running = first.send(0, 0)
    second = Job(leases, 2)
    assert not first.send(0, 0)
    assert first.wait(0) == [] and not second.held
    first.report(0, running)
    assert first.wait(0) == [lent(0)] and second.held == {0}
    assert first.send(0, 0, Probe.SAME_SEED)


def test_a_chunk_that_was_kept_back_is_returned_even_if_the_worker_stays():
    leases, first = at_work(2)
    Job(leases, 2)
    assert not first.send(0, 0) and not first.send(1, 0)
    assert first.wait(0) == [lent(0), lent(1), Joined(1)]


def test_a_job_hears_nothing_of_a_worker_that_went_and_came_back_while_its_thread_was_blocked():
    leases, outer = at_work(1)
    inner = Job(leases, 1)
    leases.lend_idle({0: 0}, TURN_SECONDS)
    assert inner.held == {0}
    leases.leave(inner.tenancy, 2)
    chunk = outer.send(0, 2)
    outer.report(0, chunk)
    assert outer.wait(2) == []


def test_a_job_that_loses_each_worker_before_it_can_use_it_still_gets_a_chunk_run():
    leases, quick = at_work(2)
    sluggish = Job(leases, 2)
    quick.run(0, 0)
    leases.lend_idle({0: 0}, 5)
    assert not sluggish.held
    assert sluggish.wait(5) == [Joined(0)]
    chunk = sluggish.send(0, 10)
    assert chunk and not sluggish.send(0, 10)
    sluggish.report(0, chunk)
    assert sluggish.wait(10) == [lent(0)]


def test_an_idle_worker_is_lent_and_comes_back_when_there_is_work_for_it():
    leases, first = at_work(4)
    second = Job(leases, 4)
    leases.lend_idle({1: 0, 2: 0, 3: 0}, IDLE_SECONDS / 2)
    assert not second.held
    leases.lend_idle({1: 0, 2: 0, 3: 0}, IDLE_SECONDS)
    second.wait(1)
    assert all(second.run(worker, 1) for worker in (1, 2, 3, 1, 2, 3))
    first.tenancy.ask(ANY_WORKER, 2)
    assert [second.run(worker, 2) for worker in (3, 2, 1)] == [False, True, True]
    assert first.held == {0, 3}


@pytest.mark.parametrize("lengths", [(0.25, 0.25, 0.25), (0.25, 4), (0.25, 0.25, 8, 2)])
def test_more_jobs_than_workers_take_turns_and_none_has_over_half_of_the_time(lengths):
    leases, first = at_work(1)
    jobs = dict(zip([first, *(Job(leases, 1) for _ in lengths[1:])], lengths))
    seconds = dict.fromkeys(jobs, 0.0)
    while (now := sum(seconds.values())) < 400:
        job = next(job for job in jobs if job.held)
        job.wait(now)
        seconds[job] += jobs[job] * job.run(0, now, seconds=jobs[job])
    assert min(seconds.values()) > 0.1 * now
    assert max(seconds.values()) < 0.52 * now


def test_a_worker_with_costly_set_ups_is_spared_if_another_comes_free_soon():
    leases, first = at_work(4)
    first.run(0, 5, setups=[(0, 30)])
    first.run(1, 5, setups=[(0, 30)])
    second = Job(leases, 4, now=10)
    assert [first.run(worker, 10.1) for worker in (0, 1, 2)] == [True, True, False]
    assert not first.run(0, 10 + TURN_SECONDS)  # The last cheap one has not come free.
    assert second.held == {0, 2}


def test_a_steady_state_job_gets_back_the_very_worker_that_has_its_run():
    leases, steady = at_work(4, has_runs=True)
    steady.tenancy.ask(NOTHING, 0)
    other = Job(leases, 4)
    assert [steady.run(worker, 2) for worker in range(4)] == [False, False, True, True]
    steady.tenancy.ask(Demand(False, frozenset([1])), 2)
    other.wait(2)
    assert all(other.run(worker, 2.5) for worker in (0, 1, 0, 1))
    assert [other.run(worker, 2 + TURN_SECONDS) for worker in (0, 1)] == [True, False]
    assert steady.held == {1, 2, 3}


def test_all_jobs_hear_of_a_death_but_only_the_holder_reports_it():
    leases, first = at_work(1)
    second = Job(leases, 1)
    death = Lost(0, "it crashed", blamed=False)
    assert first.tenancy.died(death) == [death]
    assert second.tenancy.died(death) == [Lost(0, None, blamed=False)]


def test_a_shared_worker_counts_in_the_cost_only_while_it_is_held():
    now = 0
    meter = CostMeter(lambda: now)
    meter.begin_phase(1, is_remote=True)
    for news in (lent(2), Joined(0), Joined(1)):
        meter.record(news)
    now = 2
    meter.record(lent(1))
    meter.record(Lost(1, None, blamed=False))
    now = 10
    meter.record(Report(0, segments=[(0, 0, 9)], model_seconds=[9], elapsed=9))
    assert (meter.workers_now, meter.busy_share()) == (1, 9 / 12)
    meter.end_simulating([6], workers=1, unreported=0, retries=0)
    assert (meter.figures()["workers"], meter.figures()["efficiency"]) == (2, pytest.approx(6 / 12))
