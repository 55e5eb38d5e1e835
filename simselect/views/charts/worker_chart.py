"""A picture of what the workers did, and when."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from orchestrator.storage.archive import FolderReader
from procedures.stats.tally import Floats
from simselect.records import ResultRecord
from simselect.views.charts.svg import BLUE, GREY, ORANGE, RED

MOST_LANES = 16
MOST_BINS_IN_A_LANE = 400
MOST_BINS = 2400
MOST_MARKS = 300
FILLED_SHARE_OF_LANE = 0.84
LANE_INCHES = 0.3
LEGEND_AND_AXIS_INCHES = 1.3

WORKER, KIND, BEGIN, END, SHARE = range(5)  # the columns of a span
TIME = 1  # A failure has the columns WORKER and TIME.
USED, UNUSED, SET_UP = range(3)  # the kinds of span
KINDS = {USED: ("replications used", BLUE), UNUSED: ("unused look-ahead", GREY), SET_UP: ("set-up", ORANGE)}


class Timeline:
    """Calls are laid end to end, without the time between them."""

    def __init__(self, archive: FolderReader, result: ResultRecord) -> None:
        self.starts: list[float] = []  # of each call
        self.end = 0.0
        all_spans = [np.zeros((0, 5))]
        all_failures = [np.zeros((0, 2))]
        incidents = archive.incidents()
        for call, spans in _spans_by_call(archive, result).items():
            found = [(worker, time) for number, worker, time, _ in incidents if number == call]
            failures = np.array(found).reshape(-1, 2)
            _number_workers_from_zero(spans, failures)
            self._move_to_the_end(spans, failures)
            all_spans.append(spans)
            all_failures.append(failures)
        self.spans = np.concatenate(all_spans)
        self.failures = np.concatenate(all_failures)
        self.workers = int(np.append(self.spans[:, WORKER], self.failures[:, WORKER]).max(initial=-1)) + 1
        self.workers_in_a_lane = max(math.ceil(self.workers / MOST_LANES), 1)
        self.lanes = math.ceil(self.workers / self.workers_in_a_lane)

    def _move_to_the_end(self, spans: Floats, failures: Floats) -> None:
        shift = self.end - min(spans[:, BEGIN].min(), failures[:, TIME].min(initial=np.inf))
        spans[:, [BEGIN, END]] += shift
        failures[:, TIME] += shift
        self.starts.append(self.end)
        self.end = max(spans[:, END].max(), failures[:, TIME].max(initial=0))

    @property
    def height_inches(self) -> float:
        return LEGEND_AND_AXIS_INCHES + LANE_INCHES * self.lanes

    def draw(self, axes: Axes) -> None:
        bins = min(MOST_BINS_IN_A_LANE, MOST_BINS // self.lanes)
        edges = np.linspace(0, self.end, bins + 1)
        for lane in range(self.lanes):
            self._draw_lane(axes, lane, edges)
        for start in self.starts[1:MOST_MARKS]:
            axes.axvline(start, color="black", linestyle=":", linewidth=0.8)
        failures = self.failures[:: 1 + len(self.failures) // MOST_MARKS]
        lanes = failures[:, WORKER] // self.workers_in_a_lane
        axes.plot(failures[:, TIME], lanes, "x", color=RED, markeredgewidth=2, clip_on=False)
        axes.set_yticks(range(self.lanes), [self._lane_name(lane) for lane in range(self.lanes)])
        axes.set(xlabel="seconds", xlim=(0, self.end), ylim=(self.lanes - 0.5, -0.5))
        _legend(axes)

    def _draw_lane(self, axes: Axes, lane: int, edges: Floats) -> None:
        """The kinds are stacked. The axis points down, so a roof is less than its floor."""
        is_in_lane = self.spans[:, WORKER] // self.workers_in_a_lane == lane
        floor = np.full(len(edges) - 1, lane + FILLED_SHARE_OF_LANE / 2)
        for kind, (_, colour) in KINDS.items():
            spans = self.spans[is_in_lane & (self.spans[:, KIND] == kind)]
            if len(spans):
                height = FILLED_SHARE_OF_LANE * _busy(spans, edges) / self.workers_in_a_lane
                roof = np.maximum(floor - height, lane - FILLED_SHARE_OF_LANE / 2)
                axes.stairs(roof, edges, baseline=floor, fill=True, color=colour, linewidth=0)
                floor = roof

    def _lane_name(self, lane: int) -> str:
        first = lane * self.workers_in_a_lane + 1
        if self.workers_in_a_lane == 1:
            return f"worker {first}"
        last = min(first + self.workers_in_a_lane - 1, self.workers)
        return f"workers {first}-{last}"


def _spans_by_call(archive: FolderReader, result: ResultRecord) -> dict[int, Floats]:
    """A chunk's time outside its set-ups is shared between used and unused work, by their replications."""
    n = np.append(
        [system.n for system in result.systems], 0
    )  # Systems outside the last call are numbered -1.
    spans: defaultdict[int, list[tuple[float, ...]]] = defaultdict(list)
    for chunk in archive.chunks(archive.last_call.systems):
        system, start, count = chunk.segments.T
        used_share = np.clip(n[system] - start, 0, count).sum() / count.sum()
        work_began = chunk.began
        for offset, seconds in [*chunk.setups, (chunk.ended - chunk.began, 0)]:
            work_ended = chunk.began + offset
            setup_ended = work_ended + seconds
            if work_ended > work_began:
                spans[chunk.call].append((chunk.worker, USED, work_began, work_ended, used_share))
                spans[chunk.call].append((chunk.worker, UNUSED, work_began, work_ended, 1 - used_share))
            if setup_ended > work_ended:
                spans[chunk.call].append((chunk.worker, SET_UP, work_ended, setup_ended, 1))
            work_began = setup_ended
    return {call: np.array(spans[call]) for call in sorted(spans)}


def _number_workers_from_zero(spans: Floats, failures: Floats) -> None:
    workers = np.union1d(spans[:, WORKER], failures[:, WORKER])
    spans[:, WORKER] = workers.searchsorted(spans[:, WORKER])
    failures[:, WORKER] = workers.searchsorted(failures[:, WORKER])


def _busy(spans: Floats, edges: Floats) -> Floats:
    """The share of each bin that the spans fill."""
    times = np.append(spans[:, BEGIN], spans[:, END])
    changes = np.append(spans[:, SHARE], -spans[:, SHARE])
    order = times.argsort()
    load = changes[order].cumsum()[:-1]
    seconds_done = np.append(0, (load * np.diff(times[order])).cumsum())
    return np.diff(np.interp(edges, times[order], seconds_done)) / np.diff(edges)


def _legend(axes: Axes) -> None:
    keys = [Patch(color=colour, label=name) for name, colour in KINDS.values()]
    failure = Line2D([], [], marker="x", color=RED, markeredgewidth=2, linestyle="", label="failure")
    axes.legend(handles=[*keys, failure], loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
