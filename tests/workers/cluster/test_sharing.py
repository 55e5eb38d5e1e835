"""Several selections on one pool."""

import contextlib
import importlib
import os
import time

import pytest

from orchestrator.storage.archive import FolderReader
from simselect import KN, Best, Compare, Pool, SteadyState, select
from tests.driving import answer, eventually, write
from tests.models import NEAR, normal
from tests.simselect.background.runs import ENDLESS, TIED, begin, first_event, slow
from workers.checking.probing import run_again, until_all_join, until_one_joins
from workers.cluster.pool import workers_for
from workers.inspection.reach import Reach
from workers.messages import Job, Joined, Lost, Needed, Probe
from workers.models.function import Function
from workers.shipping.kept_values import Choice
from workers.shipping.model_folder import ModelFolder
from workers.shipping.shipment import Shipment

SIX = {str(place): {"mean": place / 10} for place in range(6)}


class Held:
    """A job whose every replication lasts until the test ends it."""

    def __init__(self, folder):
        self.folder = folder

    def model(self):
        folder = self.folder

        def model(mean, rng):
            if not (folder / "open").exists():
                mark = folder / f"began {mean:.1f} {os.getpid()} {time.time_ns()}"
                mark.touch()
                while mark.exists() and not (folder / "open").exists():
                    time.sleep(0.01)
            return rng.normal(mean)

        return model

    def under_way(self):
        return sorted(self.folder.glob("began *"))

    @contextlib.contextmanager
    def running(self, pool, workers, **options):
        with begin(self.model(), SIX, KN(delta=1), workers=pool, **options) as run:
            try:
                eventually(lambda: len(self.under_way()) == workers)
                yield run
            finally:
                (self.folder / "open").touch()


def alone(model=normal, systems=NEAR, procedure=None, seed=1):
    return answer(begin(model, systems, procedure, seed=seed).result())


def await_jobs(pool, count):
    eventually(lambda: len(pool._supervisor.clients) == count)


@pytest.fixture(scope="module")
def pool_of_one(session_pool):
    with Pool(1) as pool:
        yield pool


def test_a_small_job_waits_for_one_replication_and_the_slow_one_loses_nothing(pool, tmp_path, caplog):
    held = Held(tmp_path)
    events = []
    with held.running(pool, 3, run_dir=tmp_path / "run", on_event=events.append) as large:
        small = begin(workers=pool)
        await_jobs(pool, 2)
        *others, last = held.under_way()  # The first system's chunk is longer, as it has the repeat test.
        ended = []

        def end_those_of_one_worker():
            marks = list(tmp_path.glob(f"began * {last.name.split()[2]} *"))
            if len(pool._supervisor.clients) == 1:  # The small job has left, and any mark may be later.
                return True
            for mark in marks:
                mark.unlink()
                ended.append(mark)
            return False

        eventually(end_those_of_one_worker)
        assert ended == [last]
        small.result(60)
        assert all(mark.exists() for mark in others)
        (tmp_path / "open").touch()
        result = large.result(60)
    assert answer(small.result()) == alone()
    assert small.result().cost.workers == 1
    assert answer(result) == alone(normal, SIX, KN(delta=1))
    assert result.cost.retries == 0 and "lost" not in caplog.text
    assert "worker_lost" not in {event.kind for event in events}
    with FolderReader.opened(tmp_path / "run") as archive:
        assert not archive.incidents()


def test_more_jobs_than_workers_give_what_each_gives_alone(pool):
    runs = [begin(slow, NEAR, KN(delta=0.5), seed=seed, workers=pool) for seed in range(5)]
    together = [answer(run.result(60)) for run in runs]
    assert together == [alone(normal, NEAR, KN(delta=0.5), seed) for seed in range(5)]


def test_jobs_take_turns_on_a_pool_of_one(pool_of_one):
    with begin(slow, TIED, ENDLESS, workers=pool_of_one) as first:
        first_event(first, lambda event: True)
        with begin(slow, TIED, ENDLESS, workers=pool_of_one) as second:
            first_event(second, lambda event: True)
            so_far = first.so_far().cost.simulated
            eventually(lambda: first.so_far().cost.simulated > so_far)


def test_a_selection_inside_the_on_event_of_another_borrows_its_worker(pool_of_one):
    inner = []

    def on_event(event):
        if not inner:
            inner.append(select(normal, NEAR, Best(delta=0.2), goal="max", seed=1, workers=pool_of_one))

    outer = begin(slow, NEAR, KN(delta=0.3), workers=pool_of_one, on_event=on_event).result(60)
    assert answer(inner[0]) == alone()
    assert answer(outer) == alone(normal, NEAR, KN(delta=0.3))


def test_a_job_that_waits_for_a_worker_can_be_stopped(pool_of_one, tmp_path):
    with Held(tmp_path).running(pool_of_one, 1), begin(workers=pool_of_one) as waiting:
        await_jobs(pool_of_one, 2)
        waiting.stop()
        assert (waiting.result(60).status, waiting.result().replications) == ("stopped", 0)


def test_a_job_whose_time_ends_while_it_holds_no_worker_says_that_it_is_unchecked(
    pool_of_one, tmp_path, caplog
):
    with begin(slow, TIED, ENDLESS, workers=pool_of_one, max_seconds=5) as timed:
        first_event(timed, lambda event: event.replications > 0)
        with Held(tmp_path).running(pool_of_one, 1):
            assert timed.result(60).replications > 0
    assert "left no time to check" in caplog.text


def test_steady_state_runs_are_not_replayed_when_their_workers_are_lent(pool):
    def long_run(mean, rng):
        while True:
            time.sleep(0.01)
            yield rng.normal(mean)

    model = SteadyState(long_run, batch=1)
    with begin(model, SIX, Compare(replications=10**5), workers=pool) as steady:
        eventually(lambda: all(system.n for system in steady.so_far().systems))
        setups = steady.so_far().cost.setups
        with begin(slow, TIED, ENDLESS, workers=pool) as other:
            first_event(other, lambda event: True)
            so_far = steady.so_far().replications
            first_event(steady, lambda event: event.replications > so_far + 300)
            assert steady.so_far().cost.setups == setups


def test_a_job_with_one_steady_state_run_lends_the_other_workers(pool):
    def long_run(mean, rng):
        while True:
            time.sleep(0.002)
            yield rng.normal(mean)

    with begin(SteadyState(long_run, 1), NEAR[:1], Compare(replications=10**5), workers=pool) as steady:
        first_event(steady, lambda event: True)
        with begin(slow, TIED, ENDLESS, workers=pool) as other:
            eventually(lambda: other.so_far().cost.workers == 2)


def test_a_lent_worker_runs_probes_and_its_death_is_told(pool):
    def process_id():
        return os.getpid()

    job = Job(Function(process_id), ["a"], [{}], seed=0, crn=False, needed=Needed())
    shipment = Shipment(job, ModelFolder.of_caller(), Reach(process_id, [{}]), Choice())
    with begin(slow, TIED, ENDLESS, workers=pool) as other:
        first_event(other, lambda event: True)
        with workers_for(pool, shipment) as workers:
            news = until_one_joins(workers)
            until_all_join(workers, news)
            last = {item.worker: item for item in news}
            assert len(last) == 3
            worker = next(worker for worker, item in last.items() if not isinstance(item, Joined))
            report = run_again(workers, worker, job.model, [(0, 0)], Probe.SAME_SEED, lambda news: None)
            os.kill(int(report.columns[""].item()), 9)
            eventually(
                lambda: any(
                    isinstance(item, Lost) and item.worker == worker and not item.is_lent
                    for item in workers.wait(0.05)
                )
            )


def test_a_model_that_leaks_is_found_out_beside_another_job(pool, tmp_path, monkeypatch):
    source = """
        SETTINGS = {"bonus": 0}

        def model(rng, mean, bonus=None):
            if bonus is not None:
                SETTINGS["bonus"] = bonus
            return rng.normal(mean) + SETTINGS["bonus"]
    """
    monkeypatch.syspath_prepend(write(tmp_path, leaking_beside_py=source))
    model = importlib.import_module("leaking_beside").model
    systems = {"plain": {"mean": 0}, "bonus": {"mean": 0, "bonus": 5}}
    with begin(slow, TIED, ENDLESS, workers=pool) as other:
        first_event(other, lambda event: True)
        result = begin(model, systems, KN(delta=1), workers=pool).result(60)
    assert "One system changes another's output" in " ".join(result.warnings)


def test_workers_keep_the_names_that_their_imports_drew_beside_another_job(pool, tmp_path, monkeypatch):
    source = """
        import os, pathlib, uuid

        NAME = uuid.uuid4().hex
        pathlib.Path(__file__).with_name(NAME).write_text(str(os.getpid()))

        def model(mean, rng):
            assert pathlib.Path(__file__).with_name(NAME).read_text() == str(os.getpid())
            return rng.normal(mean)
    """
    monkeypatch.syspath_prepend(write(tmp_path, drawing_beside_py=source))
    model = importlib.import_module("drawing_beside").model
    with begin(slow, TIED, ENDLESS, workers=pool) as other:
        first_event(other, lambda event: True)
        assert answer(begin(model, workers=pool).result(60)) == alone()
