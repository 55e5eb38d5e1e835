"""Runs the first replication of a system or two in two processes, to find a difference that is steady."""

import time
from collections.abc import Callable, Container
from typing import NamedTuple

from workers.checking.probing import run_again
from workers.messages import Job, Joined, Lost, Needed, News, Probe, Workers
from workers.models.output.columns import checked_keys, metrics_of
from workers.repeating import MOST_REPEATS, WITH_THE_CALLER, Row, differing, is_discrete, row_of
from workers.threads import with_threads

ENOUGH_SECONDS = 1.0  # after which it starts no replication that it can do without

Run = Callable[[int], Row]  # It gives a system's first replication, which is empty if the model failed.


class Inconclusive(Exception):
    """The worker was lost, or the model fails in the caller. The run itself will show why."""


class Mismatch(NamedTuple):
    system: int
    key: str
    callers: Row
    workers: Row


def on_first_worker(workers: Workers, job: Job, news: list[News], preferred: Container[int] = ()) -> Run:
    """Of those in the news so far. Workers that come or go meanwhile are added to that."""
    joined = [item.worker for item in news if isinstance(item, Joined)]
    lent = [item.worker for item in news if isinstance(item, Lost) and item.is_lent]
    worker = next((one for one in joined + lent if one in preferred), joined[0])

    def run(system: int) -> Row:
        if any(isinstance(item, Lost) and item.worker == worker and not item.is_lent for item in news):
            raise Inconclusive
        report = run_again(workers, worker, job.model, [(system, 0)], Probe.SAME_SEED, news.append)
        if report is None:
            raise Inconclusive
        return {} if report.failures else row_of(report.columns)

    return run


def find_mismatch(here: Run, there: Run, systems: list[int], needed: Needed, threads: int) -> Mismatch | None:
    """The worker goes first, so that a model which ends its process is not run in the caller's."""
    deadline = time.perf_counter() + ENOUGH_SECONDS
    for system in dict.fromkeys([systems[0], systems[-1]]):
        workers = there(system)
        if not (callers := here(system)):
            raise Inconclusive
        keys = differing(callers, workers, checked_keys(metrics_of(callers), needed), WITH_THE_CALLER)
        can_repeat_by_chance = any(is_discrete(callers[key]) for key in keys)
        for _ in range(MOST_REPEATS if can_repeat_by_chance else bool(keys)):
            with with_threads(threads):
                unsteady = differing(workers, there(system), keys, WITH_THE_CALLER)
                unsteady += differing(callers, here(system), keys, WITH_THE_CALLER)
            keys = [key for key in keys if key not in unsteady]
            if not keys or time.perf_counter() > deadline:
                break
        if keys:
            return Mismatch(system, keys[0], callers, workers)
        if time.perf_counter() > deadline:
            break
    return None
