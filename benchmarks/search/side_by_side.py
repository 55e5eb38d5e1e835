"""Runs that are not timed may share the machine."""

import multiprocessing
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from benchmarks.search.problem import SEEDS

Run = TypeVar("Run")
Case = tuple[Any, ...]


def over_seeds(run: Callable[..., Run], cases: Iterable[Case]) -> dict[Case, list[Run]]:
    """For each case, what `run(*case, seed)` gives on each seed."""
    with ProcessPoolExecutor(
        None, multiprocessing.get_context("spawn"), threadpool_limits, (1,)
    ) as processes:
        begun = {case: [processes.submit(run, *case, seed) for seed in SEEDS] for case in cases}
        return {case: [future.result() for future in futures] for case, futures in begun.items()}
