"""The worker for `workers=0`: the calling thread itself."""

import contextlib
import logging
import time
from collections.abc import Iterator

from workers import stopping
from workers.inspection.reach import Reach
from workers.inspection.seeding import GLOBAL
from workers.messages import Chunk, Demand, Job, Joined, News
from workers.models.classes import Class
from workers.models.streams import borrowed_globals
from workers.overdue import watched
from workers.processes import exiting
from workers.runner import Runner
from workers.shipping.model_folder import ModelFolder
from workers.turns import Claim, turn


class Inline:
    """One worker, number 0. `send` only notes a chunk, and the next `wait` runs it."""

    size, remote, retries, wanted = 1, False, 0, 1
    held = 1

    def __init__(self, job: Job, folder: ModelFolder, resident: int = 32, reach: Reach | None = None) -> None:
        self.resident = resident
        self._folder = folder
        self._runner = Runner(job, resident, reach)
        self._chunk: Chunk | None = None
        self._joined = False

    @contextlib.contextmanager
    def at_work(self) -> Iterator["Inline"]:
        way_out = "Ctrl-C shows where; and on workers, a Pool's timeout ends it"
        say = logging.getLogger("simselect").warning
        with contextlib.closing(self._runner), watched(self._runner, say, way_out):
            yield self

    def ask_for(self, demand: Demand) -> None:
        """No other job has a worker to give."""

    def send(self, worker: int, chunk: Chunk) -> None:
        self._chunk = chunk

    def cancel(self, worker: int, chunk: int) -> None:
        """Nothing is ever queued here."""

    def is_soon_free(self, worker: int) -> bool:
        return True

    def dismiss(self, worker: int) -> None:
        """Nothing runs here while the driver looks."""

    def wait(self, seconds: float) -> list[News]:
        chunk, self._chunk = self._chunk, None
        if not self._joined:
            self._joined = True
            return [Joined(0)]
        if chunk is None:
            return []
        with contextlib.ExitStack() as stack:
            borrows = GLOBAL in self._runner.seeding.known or isinstance(self._runner.job.model, Class)
            stack.enter_context(turn(_claim(borrows)))
            if borrows:
                stack.enter_context(borrowed_globals())
            if self._folder.is_study:
                stack.enter_context(contextlib.chdir(self._folder.path))
            report = self._runner.run(chunk)
        if exiting.is_set():  # The model caught the interrupt, so what it returned is no observation.
            raise KeyboardInterrupt
        report.arrived = time.perf_counter()
        return [report]


def _claim(borrows_global_generators: bool) -> Claim:
    """Runs in the background overlap as a matter of course, and their models may share any state."""
    if stopping.current().in_background:
        return Claim.PROCESS
    return Claim.GLOBAL_GENERATORS if borrows_global_generators else Claim.NOTHING
