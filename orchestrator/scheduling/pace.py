"""Running measurements of what replications, set-ups and messages cost, in seconds."""

import math

from workers.messages import Report

# The weight that the past keeps at each measurement.
MEMORY = 0.9  # about ten chunks: few enough to follow a model whose systems differ in speed
LONG_MEMORY = 0.95  # about twenty, for a spread, which is noisier than a mean

LEAST_SECONDS = 1e-9  # for a unit that was measured, since 0 stands for one that was not
SLOW_FACTOR = 3  # times the expected time of a chunk: more than chance is likely to explain


class _Rate:
    """Seconds for each unit, forgetting the past by a factor at each measurement."""

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._seconds = 0.0
        self._units = 0.0
        self.value = 0.0

    def add(self, seconds: float, units: int) -> None:
        if units:
            self._seconds = self._memory * self._seconds + seconds
            self._units = self._memory * self._units + units
            self.value = max(self._seconds / self._units, LEAST_SECONDS)


class Pace:
    def __init__(self) -> None:
        self.replication = _Rate(MEMORY)  # 0 until the first is in
        self.setup = _Rate(MEMORY)
        self.message = _Rate(MEMORY)  # the driver's own time for each chunk
        self.segment = _Rate(MEMORY)  # the same, for each system in a chunk
        self.unevenness = _Rate(LONG_MEMORY)  # a chunk's distance from its expected time, as a share of it
        self.slowness: dict[int, float] = {}  # of workers whose last chunk took far longer than expected
        self._round_trip = math.inf

    @property
    def round_trip(self) -> float:
        """The least seen: a longer one includes waiting that a longer chunk would not save."""
        return 0.0 if math.isinf(self._round_trip) else self._round_trip

    def reported(self, report: Report, seconds_away: float) -> None:
        setting_up = sum(duration for _, duration in report.setups)
        self.setup.add(setting_up, len(report.setups))
        running = report.elapsed - setting_up
        expected = report.size * self.replication.value
        if expected:
            self.unevenness.add(min(abs(running / expected - 1), 1), 1)
        self.slowness.pop(report.worker, None)
        if expected and running > SLOW_FACTOR * expected:
            self.slowness[report.worker] = running / expected
        self.replication.add(running, report.size)
        self._round_trip = min(self._round_trip, max(seconds_away - report.elapsed, 0))

    def handled(self, seconds: float, reports: int, segments: int) -> None:
        self.message.add(seconds, reports)
        self.segment.add(seconds, segments)
