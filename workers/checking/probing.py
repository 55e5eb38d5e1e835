"""Has workers run replications again, outside the scheduler."""

import itertools
import time
from collections.abc import Callable, Mapping

from workers import stopping
from workers.messages import Chunk, Joined, Lost, News, Probe, Report, Workers
from workers.models.model import Model

WAIT_SECONDS = 0.05  # for news, between looks at the clock
JOINING_SECONDS = 10.0  # for the other workers once one has joined, as another call may keep them busy

Replication = tuple[int, int]  # a system, and a replication's number

_ids = itertools.count(-1, -1)  # The scheduler's count upwards.


def _wait(workers: Workers) -> list[News]:
    stopping.check()
    return workers.wait(WAIT_SECONDS)


def until_one_joins(workers: Workers) -> list[News]:
    """All the news up to then."""
    news: list[News] = []
    while not any(isinstance(item, Joined) for item in news):
        news += _wait(workers)
    return news


def until_all_join(workers: Workers, news: list[News]) -> None:
    """A worker that another job holds counts too, once it has imported the model."""
    deadline = time.perf_counter() + JOINING_SECONDS
    while len({item.worker for item in news}) < workers.size and time.perf_counter() < deadline:
        news += _wait(workers)


def run_again(
    workers: Workers,
    worker: int,
    model: Model,
    wanted: list[Replication],
    probe: Probe,
    hear: Callable[[News], None],
) -> Report | None:
    """None if the worker is lost. Workers that come or go are told to `hear`."""
    return run_side_by_side(workers, {worker: wanted}, model, probe, hear).get(worker)


def run_side_by_side(
    workers: Workers,
    wanted: Mapping[int, list[Replication]],
    model: Model,
    probe: Probe,
    hear: Callable[[News], None],
    is_too_late: Callable[[], bool] = lambda: False,
) -> dict[int, Report]:
    """The same for several workers at once, each with its own replications. Return the reports that have come."""
    awaited = {}  # each worker's chunk
    for worker, replications in wanted.items():
        chunk = _chunk_of(replications, model, probe)
        awaited[worker] = chunk.id
        workers.send(worker, chunk)
    reports = {}
    while awaited and not is_too_late():
        for item in _wait(workers):
            if not isinstance(item, Report):
                hear(item)
            if isinstance(item, Lost) and not item.is_lent:
                awaited.pop(item.worker, None)
            if isinstance(item, Report) and item.chunk == awaited.get(item.worker):
                reports[item.worker] = item
                del awaited[item.worker]
    return reports


def _chunk_of(wanted: list[Replication], model: Model, probe: Probe) -> Chunk:
    segments = [(system, replication, 1) for system, replication in wanted]
    steps = sum(model.grain + model.setup_steps(replication) for _, replication in wanted)
    # Twice the steps, as a worker starts again when it finds a generator that it has to seed.
    return Chunk(next(_ids), segments, 0, 2 * steps + 1, probe)
