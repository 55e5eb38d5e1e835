"""The scheduler learns which chunk a worker is at from the answers to those that it cancelled."""

import time

import ray

from tests.driving import eventually
from workers.checking.probing import until_one_joins
from workers.cluster.pool import workers_for
from workers.cluster.supervisor import SENDING_SECONDS
from workers.inspection.reach import Reach
from workers.messages import Chunk, Dropped, Job, Needed, Report
from workers.models.function import Function
from workers.shipping.kept_values import Choice
from workers.shipping.model_folder import ModelFolder
from workers.shipping.shipment import Shipment


def await_sending(pool, busy):
    """Ray sends calls in order, from a thread. Once another worker has answered, the earlier ones have been sent."""
    time.sleep(SENDING_SECONDS)
    other = next(worker for worker in pool._supervisor.ready if worker.id != busy)
    ray.get(other.actor.greet.remote())


def test_a_cancelled_chunk_is_answered_when_its_worker_is_past_it(pool, tmp_path):
    def model(replication):
        (tmp_path / f"began {replication}").touch()
        while not (tmp_path / f"end {replication}").exists():
            time.sleep(0.01)
        return 0.0

    def has_begun(replication):
        return (tmp_path / f"began {replication}").exists()

    job = Job(Function(model), ["a"], [{}], seed=0, crn=False, needed=Needed())
    shipment = Shipment(job, ModelFolder.of_caller(), Reach(model, [{}]), Choice())
    answers = {}

    with workers_for(pool, shipment) as workers:

        def answer_to(chunk):
            for news in workers.wait(0.05):
                if isinstance(news, Report | Dropped):
                    answers[news.chunk] = news
            return answers.get(chunk)

        worker = until_one_joins(workers)[0].worker
        for number in (1, 2, 3):
            workers.send(worker, Chunk(number, [(0, number, 1)], seconds=60))
        eventually(lambda: has_begun(1))
        await_sending(pool, worker)
        workers.cancel(worker, 2)
        (tmp_path / "end 1").touch()
        eventually(lambda: has_begun(2) or has_begun(3))
        if has_begun(2):  # It depends on Ray's version, and on timing.
            assert not any(answer_to(2) for _ in range(10))
            (tmp_path / "end 2").touch()

        eventually(lambda: has_begun(3))
        eventually(lambda: answer_to(2))
        assert 3 not in answers
        (tmp_path / "end 3").touch()
        assert eventually(lambda: answer_to(3)).segments == [(0, 3, 1)]
