"""Gets a call its workers: this process, a pool that the caller holds, or one for this call alone."""

import contextlib
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

from orchestrator.aside import Aside
from workers import stopping
from workers.checking.comparison import Comparison
from workers.cluster.connection import inside_ray_worker
from workers.cluster.pool import Pool, is_like_caller, is_open, threads_of, why_no_default_pool, workers_for
from workers.errors import whole
from workers.inline import Inline
from workers.inspection.reach import Reach
from workers.messages import Job, Workers
from workers.shipping.kept_values import Choice
from workers.shipping.model_folder import ModelFolder
from workers.shipping.shipment import Shipment
from workers.turns import between_chunks

T = TypeVar("T")


@dataclass(frozen=True)
class Crew:
    """The workers for one job."""

    take_workers: Callable[[], contextlib.AbstractContextManager[Workers]]  # as often as need be
    comparison: Comparison | None = None  # of the workers with this process, if they are others


@dataclass(frozen=True)
class WorkerChoice:
    """What a call has asked for."""

    workers: int | Pool | None
    settings: Mapping[str, Any] = field(default_factory=dict)  # for a pool of its own
    compares: bool = True  # whether the model may be run in this process, to check the workers' values

    def __post_init__(self) -> None:
        if not isinstance(self.workers, Pool | None):
            whole("workers", self.workers, 0)
        Pool(**self.settings)  # Refuse bad settings now, even if they will not be used.

    def is_inline(self) -> bool:
        """A call that asks nothing of its workers does without them if it must, and says so once."""
        if self.workers is not None or self.settings:
            return self.workers == 0
        if inside_ray_worker():
            return True
        if reason := why_no_default_pool():
            logging.getLogger("simselect").warning(
                f"Running in this process, without workers, which gives the same answer. {reason}"
            )
        return reason is not None


class Crews:
    """Gives each phase of a call its workers. A pool of the call's own is opened when first needed, and only once.

    Importing and starting Ray cannot be cut short. A run in the background does those aside, so that it can give its
    result when it is stopped meanwhile. `close` waits for them.
    """

    def __init__(self, choice: WorkerChoice) -> None:
        self._choice = choice
        given = choice.workers
        self._pool = given if isinstance(given, Pool) else Pool(given or None, **choice.settings)
        self._asides: list[Aside[Any]] = []
        self._opened = contextlib.ExitStack()

    @cached_property
    def is_inline(self) -> bool:
        return self._stoppably(self._choice.is_inline)

    def crew(self, job: Job, folder: ModelFolder, reach: Reach, first: list[int]) -> Crew:
        """`first` are the systems that will be run first."""
        if self.is_inline:
            return self._in_this_process(job, folder, reach)
        pool = self._pool
        threads = threads_of(pool) if self._choice.compares and is_like_caller(pool) else None
        with between_chunks():
            shipment = Shipment(job, folder, reach, Choice())
        comparison = Comparison(shipment, partial(workers_for, pool), threads)
        if pool is not self._choice.workers and not is_open(pool):
            self._stoppably(partial(self._opened.enter_context, pool))
        return Crew(partial(comparison.workers, first), comparison)

    def _in_this_process(self, job: Job, folder: ModelFolder, reach: Reach) -> Crew:
        settings = self._choice.settings
        if unheeded := [key for key in ("timeout", "address") if key in settings]:
            logging.getLogger("simselect").warning(f"With 0 workers, {' and '.join(unheeded)} cannot apply.")
        resident = settings.get("resident", 32)
        job = replace(job, retries=settings.get("retries", job.retries))
        return Crew(lambda: Inline(job, folder, resident, reach).at_work())

    def _stoppably(self, work: Callable[[], T]) -> T:
        if not stopping.current().in_background:
            return work()
        aside = Aside(work, "simselect-opening")
        self._asides.append(aside)
        return aside.result()

    def close(self) -> None:
        for aside in self._asides:
            aside.join()
        self._opened.close()
