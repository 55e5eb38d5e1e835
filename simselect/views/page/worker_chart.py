"""A picture of what the workers did, and when."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from orchestrator.storage.archive import FolderReader
from procedures.stats.tally import Floats
from simselect.records import ResultRecord
from simselect.views.page.svg import BLUE, GREY, ORANGE, RED

MOST_LANES, MOST_CELLS, MOST_MARKS = 16, 2400, 300
KINDS = {"replications used": BLUE, "unused look-ahead": GREY, "set-up": ORANGE}


class Timeline:
    """Calls are laid end to end, without the time between them."""

    def __init__(self, archive: FolderReader, result: ResultRecord) -> None:
        n = np.append(
            [system.n for system in result.systems], 0
        )  # Systems outside the last call are numbered -1.
        spans: defaultdict[int, list[tuple[float, ...]]] = defaultdict(list)
        for chunk in archive.chunks(archive.last_call.systems):
            system, start, count = chunk.segments.T
            used, at = np.clip(n[system] - start, 0, count).sum() / count.sum(), chunk.began
            for offset, duration in [*chunk.setups, (chunk.ended - chunk.began, 0)]:
                until = chunk.began + offset
                shares = ((0, at, until, used), (1, at, until, 1 - used), (2, until, until + duration, 1))
                spans[chunk.call] += [(chunk.worker, *share) for share in shares if share[2] > share[1]]
                at = until + duration
        incidents = archive.incidents()
        self.end, self.starts, parts, marks = 0.0, [], [np.zeros((0, 5))], [np.zeros((0, 2))]
        for call in sorted(call for call in spans if spans[call]):
            rows = np.array(spans[call])  # worker, kind, from, to, share
            own = np.array(
                [(worker, time) for number, worker, time, _ in incidents if number == call]
            ).reshape(-1, 2)
            workers = np.union1d(rows[:, 0], own[:, 0])
            rows[:, 0], own[:, 0] = workers.searchsorted(rows[:, 0]), workers.searchsorted(own[:, 0])
            shift = self.end - min(rows[:, 2].min(), own[:, 1].min(initial=np.inf))
            rows[:, 2:4] += shift
            own[:, 1] += shift
            self.starts.append(self.end)
            self.end = max(rows[:, 3].max(), own[:, 1].max(initial=0))
            parts.append(rows)
            marks.append(own)
        self.spans, self.marks = np.concatenate(parts), np.concatenate(marks)
        self.workers = int(np.append(self.spans[:, 0], self.marks[:, 0]).max(initial=-1)) + 1
        self.each = -(-self.workers // MOST_LANES)  # workers that share a lane
        self.lanes = -(-self.workers // max(self.each, 1))

    def draw(self, axes: Axes) -> None:
        edges = np.linspace(0, self.end, min(400, MOST_CELLS // self.lanes) + 1)
        for lane in range(self.lanes):
            floor = np.full(len(edges) - 1, lane + 0.42)
            for kind, colour in enumerate(KINDS.values()):
                own = self.spans[(self.spans[:, 0] // self.each == lane) & (self.spans[:, 1] == kind)]
                if len(own):
                    roof = np.maximum(
                        floor - 0.84 * _busy(own[:, 2], own[:, 3], own[:, 4], edges) / self.each, lane - 0.42
                    )
                    axes.stairs(roof, edges, baseline=floor, fill=True, color=colour, linewidth=0)
                    floor = roof
        for start in self.starts[1:MOST_MARKS]:
            axes.axvline(start, color="black", linestyle=":", linewidth=0.8)
        marks = self.marks[:: 1 + len(self.marks) // MOST_MARKS]
        axes.plot(marks[:, 1], marks[:, 0] // self.each, "x", color=RED, markeredgewidth=2, clip_on=False)
        firsts = range(1, self.workers + 1, self.each)
        names = [
            f"worker {j}" if self.each == 1 else f"workers {j}-{min(j + self.each - 1, self.workers)}"
            for j in firsts
        ]
        axes.set_yticks(range(self.lanes), names)
        axes.set(xlabel="seconds", xlim=(0, self.end), ylim=(self.lanes - 0.5, -0.5))
        keys = [Patch(color=colour, label=kind) for kind, colour in KINDS.items()]
        failure = Line2D([], [], marker="x", color=RED, markeredgewidth=2, linestyle="", label="failure")
        axes.legend(handles=[*keys, failure], loc="lower left", bbox_to_anchor=(0, 1), ncols=2)


def _busy(begins: Floats, ends: Floats, shares: Floats, edges: Floats) -> Floats:
    """The share of each bin that the spans fill."""
    times, changes = np.append(begins, ends), np.append(shares, -shares)
    order = times.argsort()
    done = np.append(0, (changes[order].cumsum()[:-1] * np.diff(times[order])).cumsum())
    return np.diff(np.interp(edges, times[order], done)) / np.diff(edges)
