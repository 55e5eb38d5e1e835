"""Gets a job its workers: this process, a pool that the caller holds, or one for this call alone."""

import contextlib
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from workers.checks import whole
from workers.connection import inside_ray_worker
from workers.inline import Inline
from workers.messages import Crew, Job
from workers.packing import pack
from workers.pool import Pool, hire


@dataclass(frozen=True)
class Staffing:
    workers: int | Pool | None
    settings: Mapping[str, Any] = field(default_factory=dict)  # for a pool of its own

    def __post_init__(self) -> None:
        if not isinstance(self.workers, Pool | None):
            whole("workers", self.workers, 0)
        Pool(**self.settings)  # Refuse bad settings now, even if they will not be used.

    @property
    def inline(self) -> bool:
        return self.workers == 0 or (self.workers is None and not self.settings and inside_ray_worker())

    @contextlib.contextmanager
    def workforce(self, job: Job) -> Iterator[Callable[[], contextlib.AbstractContextManager[Crew]]]:
        """A function that hires a crew for the job, as often as it is called."""
        if self.inline:
            if unheeded := [key for key in ("timeout", "address") if key in self.settings]:
                logging.getLogger("simselect").warning(
                    f"With 0 workers, {' and '.join(unheeded)} cannot apply."
                )
            yield lambda: contextlib.nullcontext(Inline(job, self.settings.get("resident", 32)))
            return
        packed = pack(job)
        given = self.workers
        with (
            contextlib.nullcontext(given) if isinstance(given, Pool) else Pool(given, **self.settings) as pool
        ):
            yield lambda: hire(pool, packed)
