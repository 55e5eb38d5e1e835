"""Follows a run for its user: calls `on_event`, logs, and keeps the progress display up to date."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from orchestrator.contest import Contest
from orchestrator.cost_meter import CostMeter
from orchestrator.search.exploration import Exploration
from procedures.core.wording import counted, duration, rounded_up
from procedures.questions.cheapest import Cheapest
from simselect.data.names import name_of
from simselect.views.live_line import Display
from simselect.views.number_formats import cost_margin
from workers.messages import Lost, News

log = logging.getLogger("simselect")
PROGRESS_SECONDS = 0.2  # between progress events: often enough to look live
# A look takes time in proportion to the systems, so among many it is taken less often.
PAUSE_IN_LOOKS = 50  # times what the last look took, which holds looks to 2% of the driver's time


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
        earlier: int = 0,
    ) -> None:
        """`earlier` are the replications of a search's exploring."""
        self._earlier = earlier
        self._contest = contest
        self._meter = meter
        self._on_event = on_event
        self._display = display
        self._max_seconds = max_seconds
        self._eliminations = 0
        self._due = 0.0

    def hear(self, news: News) -> None:
        if isinstance(news, Lost) and news.reason is not None:
            log.warning(f"A worker was lost, as {news.reason}. It is being replaced.")
            if self._on_event is not None:
                self._on_event(WorkerLost(news.reason))

    def look(self, last: bool = False) -> None:
        self._tell_eliminations()
        began = time.perf_counter()
        is_watched = bool(self._on_event or self._display)
        is_due = last or (began >= self._due and not self._contest.done)
        if not is_watched or not is_due:
            return
        progress = self._progress()
        if self._display is not None and not last:
            self._display.show(self._line(progress))
        self._due = began + max(PROGRESS_SECONDS, PAUSE_IN_LOOKS * (time.perf_counter() - began))
        if self._on_event is not None and (last or self._contest.used):
            self._on_event(progress)

    def _tell_eliminations(self) -> None:
        if self._on_event is None:
            return
        contest = self._contest
        for out in contest.machine.eliminations[self._eliminations :]:
            self._eliminations += 1
            self._on_event(Eliminated(contest.name(out.system), contest.name(out.by), out.n))

    def _progress(self) -> Progress:
        contest = self._contest
        leader = contest.machine.leader()
        return Progress(
            self._earlier + contest.used,
            int(contest.machine.alive.sum()),
            None if leader is None else contest.name(leader),
            seconds_to_go=self._seconds_to_go(),
            margin=contest.machine.margin,
        )

    def _seconds_to_go(self) -> float | None:
        """At the pace so far, and no later than a limit."""
        contest = self._contest
        meter = self._meter
        if contest.done or not meter.simulated:
            return None
        left = math.inf if contest.procedure.needs_limit else contest.machine.likely_left()
        left = min(left, (contest.limit or math.inf) - contest.used)
        at_this_pace = left * meter.seconds() / meter.simulated
        to_the_limit = (self._max_seconds or math.inf) - meter.seconds()
        seconds = min(at_this_pace, to_the_limit)
        return max(seconds, 0) if math.isfinite(seconds) else None

    def _line(self, progress: Progress) -> str:
        contest = self._contest
        work = counted(progress.replications, "replication")
        has_costs = isinstance(contest.procedure, Cheapest)
        if progress.seconds_to_go is not None and has_costs:
            work += f", at a rough guess {duration(progress.seconds_to_go)} to go"
        elif progress.seconds_to_go is not None:
            work += f", about {duration(progress.seconds_to_go)} to go"
            if contest.machine.in_first_stage and not contest.procedure.needs_limit:
                work += " in the first stage"
        kind = "finalists" if self._earlier else "systems"
        parts = [f"{progress.survivors:,} of {len(contest.machine.alive):,} {kind} left", work]
        if (busy := self._meter.busy_share()) is not None:
            parts.append(f"{counted(self._meter.workers, 'worker')} {busy:.0%} busy")
        if progress.margin is not None and has_costs:
            parts.append(f"could be up to {cost_margin(progress.margin)} cheaper")
        elif progress.margin is not None:
            parts.append(f"leader may be up to {rounded_up(progress.margin)} behind")
        if progress.leader is not None:
            parts.append(f"leader: {progress.leader}")
        return " | ".join(parts)


class ExploringWatcher(Watcher):
    """For the first phase of a search. Its leader is the favourite, and its survivors are the designs tried."""

    def __init__(
        self,
        exploration: Exploration,
        meter: CostMeter,
        on_event: Callable[[Event], object] | None,
        display: Display | None,
    ) -> None:
        super().__init__(exploration, meter, None, on_event, display)
        self._trials = exploration.trials

    def _progress(self) -> Progress:
        favourite = self._trials.proposals[-1].favourite
        tried = len(set(self._trials.names[: self._trials.starts[-1]]))
        return Progress(self._contest.used, tried, None if favourite is None else name_of(favourite))

    def _line(self, progress: Progress) -> str:
        parts = [
            f"exploring: {counted(progress.survivors, 'design')}",
            counted(progress.replications, "replication"),
        ]
        if (busy := self._meter.busy_share()) is not None:
            parts.append(f"{counted(self._meter.workers, 'worker')} {busy:.0%} busy")
        if progress.leader is not None:
            parts.append(f"favourite: {progress.leader}")
        return " | ".join(parts)
