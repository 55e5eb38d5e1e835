"""Gets a job its workers: this process, a pool that the caller holds, or one for this call alone."""

import contextlib
from collections.abc import Iterator, Mapping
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
    def crew(self, job: Job) -> Iterator[Crew]:
        if self.inline:
            yield Inline(job, self.settings.get("resident", 32))
            return
        packed = pack(job)
        with contextlib.ExitStack() as stack:
            pool = self.workers
            if not isinstance(pool, Pool):
                pool = stack.enter_context(Pool(pool, **self.settings))
            yield stack.enter_context(hire(pool, packed))
