"""Has one worker run replications again, outside the scheduler."""

import itertools
import time
from collections.abc import Callable

from workers import stopping
from workers.messages import Chunk, Joined, Lost, News, Probe, Report, Workers
from workers.models.model import Model

WAIT_SECONDS = 0.05  # for news, between looks at the clock
JOINING_SECONDS = 10.0  # for the other workers once one has joined, as another call may keep them busy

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
    wanted: list[tuple[int, int]],
    probe: Probe,
    patience: float,
    hear: Callable[[News], None] = lambda news: None,
) -> Report | None:
    """None if the worker is lost, or takes more than `patience` seconds. Workers that come or go are told to `hear`."""
    segments = [(system, replication, 1) for system, replication in wanted]
    steps = sum(model.grain + model.setup_steps(replication) for _, replication in wanted)
    # Twice the steps, as a worker starts again when it finds a generator that it has to seed.
    chunk = Chunk(next(_ids), segments, 0, 2 * steps + 1, probe)
    deadline = time.perf_counter() + patience
    workers.send(worker, chunk)
    while time.perf_counter() < deadline:
        news = _wait(workers)
        for item in news:
            if not isinstance(item, Report):
                hear(item)
        for item in news:
            if isinstance(item, Lost) and item.worker == worker and not item.is_lent:
                return None
            if isinstance(item, Report) and item.chunk == chunk.id:
                return item
    return None
