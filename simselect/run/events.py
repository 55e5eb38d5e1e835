"""Follows a run for its user: calls `on_event`, logs, and keeps the progress display up to date."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from orchestrator.contest import Contest
from orchestrator.cost_meter import CostMeter
from procedures.core.wording import counted, duration, rounded_up
from simselect.views.live_line import Display
from workers.messages import Lost, News

log = logging.getLogger("simselect")
EVERY = 0.2  # seconds between progress events


@dataclass(frozen=True)
class Progress:
    replications: int
    survivors: int
    leader: str | None
    kind: Literal["progress"] = "progress"
    seconds_to_go: float | None = None
    margin: float | None = None


@dataclass(frozen=True)
class Eliminated:
    system: str
    by: str
    n: int
    kind: Literal["eliminated"] = "eliminated"


@dataclass(frozen=True)
class WorkerLost:
    reason: str
    kind: Literal["worker_lost"] = "worker_lost"


Event = Progress | Eliminated | WorkerLost


class Watcher:
    def __init__(
        self,
        contest: Contest,
        meter: CostMeter,
        max_seconds: float | None,
        on_event: Callable[[Event], object] | None,
        display: Display | None,
    ) -> None:
        self._contest, self._account, self._on_event, self._display = contest, meter, on_event, display
        self._max_seconds = max_seconds
        self._eliminations = 0
        self._due = 0.0

    def hear(self, news: News) -> None:
        if isinstance(news, Lost) and news.reason is not None:
            log.warning(f"A worker was lost, as {news.reason}. It is being replaced.")
            if self._on_event is not None:
                self._on_event(WorkerLost(news.reason))

    def look(self, last: bool = False) -> None:
        contest, machine = self._contest, self._contest.machine
        if self._on_event is not None:
            for out in machine.eliminations[self._eliminations :]:
                self._eliminations += 1
                self._on_event(Eliminated(contest.name(out.system), contest.name(out.by), out.n))
        began = time.perf_counter()
        if not (self._on_event or self._display) or (not last and (began < self._due or contest.done)):
            return
        leader = machine.leader()
        progress = Progress(
            contest.used,
            int(machine.alive.sum()),
            None if leader is None else contest.name(leader),
            seconds_to_go=self._seconds_to_go(),
            margin=machine.margin,
        )
        if self._display is not None and not last:
            self._display.show(self._line(progress))
        # A look takes time in proportion to the systems, so among many it is taken less often.
        self._due = began + max(EVERY, 50 * (time.perf_counter() - began))
        if self._on_event is not None and (last or contest.used):
            self._on_event(progress)

    def _seconds_to_go(self) -> float | None:
        """At the pace so far, and no later than a limit."""
        contest, meter = self._contest, self._account
        if contest.done or not meter.simulated:
            return None
        left = math.inf if contest.procedure.needs_limit else contest.machine.likely_left()
        left = min(left, (contest.limit or math.inf) - contest.used)
        seconds = min(
            left * meter.seconds() / meter.simulated, (self._max_seconds or math.inf) - meter.seconds()
        )
        return max(seconds, 0) if math.isfinite(seconds) else None

    def _line(self, progress: Progress) -> str:
        contest = self._contest
        parts = [f"{progress.survivors:,} of {len(contest.machine.alive):,} systems left"]
        parts.append(counted(progress.replications, "replication"))
        if progress.seconds_to_go is not None:
            is_partial = contest.machine.in_first_stage and not contest.procedure.needs_limit
            parts[-1] += (
                f", about {duration(progress.seconds_to_go)} to go{' in the first stage' * is_partial}"
            )
        if (busy := self._account.busy_share()) is not None:
            parts.append(f"{counted(self._account.workers, 'worker')} {busy:.0%} busy")
        if progress.margin is not None:
            parts.append(f"margin {rounded_up(progress.margin)}")
        return " | ".join(parts if progress.leader is None else [*parts, f"leader: {progress.leader}"])
