"""Names a replication that has run for far longer than is usual, from a thread beside it."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from workers.runner import Runner

LEAST_SECONDS, TIMES_USUAL = 10.0, 20
FIRST_SECONDS = 60.0  # when no replication has finished yet
MOST_NAMED = 3
LEAVING_SECONDS = 1.0  # for the thread, which may be posting a notice to a cluster that does not answer


@contextlib.contextmanager
def watched(runner: Runner, say: Callable[[str], object], way_out: str) -> Iterator[None]:
    ended = threading.Event()

    def watch() -> None:
        last, since, named = None, 0.0, set[tuple[int, int]]()
        while len(named) < MOST_NAMED and not ended.wait(LEAST_SECONDS / 10):
            at, now, usual = runner.running(), time.perf_counter(), runner.usual * runner.job.model.grain
            if at != last:
                last, since = at, now
            patience = max(LEAST_SECONDS, TIMES_USUAL * usual) if usual else FIRST_SECONDS
            if at is not None and at not in named and now - since > patience:
                named.add(at)
                others = f"others took about {usual:.2g} s" if usual else "its worker has finished none yet"
                say(
                    f"System {runner.job.names[at[0]]!r}, replication {at[1]}, has run for {now - since:.0f} s, and "
                    f"{others}. If it hangs, {way_out}."
                )

    thread = threading.Thread(target=watch, name="simselect-overdue", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join(LEAVING_SECONDS)
