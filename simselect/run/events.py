"""The events by which a program follows a run."""

import logging
import math
import time
from dataclasses import dataclass
from typing import Literal

from orchestrator.cost_meter import CostMeter
from procedures.core.wording import counted
from simselect.run.part import Part, PhaseName
from simselect.views.live_line import Display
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
    phase: PhaseName = None


@dataclass(frozen=True)
class Eliminated:
    system: str
    by: str
    n: int
    kind: Literal["eliminated"] = "eliminated"
    phase: PhaseName = None


@dataclass(frozen=True)
class WorkerLost:
    reason: str
    kind: Literal["worker_lost"] = "worker_lost"
    phase: PhaseName = None


Event = Progress | Eliminated | WorkerLost


class Watcher:
    """Turns one part's news and progress into events, and keeps the live line up to date."""

    def __init__(self, part: Part, meter: CostMeter, display: Display | None, has_listener: bool) -> None:
        self._part = part
        self._meter = meter
        self._display = display
        self._has_listener = has_listener
        self._eliminations = 0  # that have been told
        self._due = 0.0

    def events(self, news: list[News], is_last: bool = False) -> list[Event]:
        """Those of one turn. A part's last turn always has a `progress` event."""
        phase = self._part.name
        events: list[Event] = []
        for item in news:
            if isinstance(item, Lost) and item.reason is not None:
                log.warning(f"A worker was lost, as {item.reason}. It is being replaced.")
                events.append(WorkerLost(item.reason, phase=phase))
        if self._has_listener:
            dropped = self._part.eliminations(self._eliminations)
            self._eliminations += len(dropped)
            events += [Eliminated(system, by, n, phase=phase) for system, by, n in dropped]
        is_due = is_last or (time.perf_counter() >= self._due and not self._part.phase.done)
        if is_due and (self._has_listener or self._display):
            progress = self._look(is_shown=not is_last)
            events += [progress] if is_last or self._part.phase.intake.used else []
        return events

    def _look(self, is_shown: bool) -> Progress:
        began = time.perf_counter()
        part = self._part
        headway = part.phase.progress()
        replications = part.earlier_replications + part.phase.intake.used
        seconds_to_go = self._seconds_for(headway.likely_left)
        if self._display is not None and is_shown:
            self._display.show(" | ".join(part.line(headway, replications, seconds_to_go, self._busy())))
        self._due = began + max(PROGRESS_SECONDS, PAUSE_IN_LOOKS * (time.perf_counter() - began))
        return Progress(
            replications,
            headway.survivors,
            headway.leader,
            seconds_to_go=seconds_to_go,
            margin=headway.margin,
            phase=part.name,
        )

    def _seconds_for(self, replications: float | None) -> float | None:
        """At the pace so far, and no later than a limit."""
        meter = self._meter
        if replications is None or not meter.simulated:
            return None
        at_this_pace = replications * meter.seconds() / meter.simulated
        seconds = min(at_this_pace, self._part.seconds - meter.seconds())
        return max(seconds, 0) if math.isfinite(seconds) else None

    def _busy(self) -> list[str]:
        share = self._meter.busy_share()
        return [] if share is None else [f"{counted(self._meter.workers_now, 'worker')} {share:.0%} busy"]
