"""Running measurements of what replications, set-ups and messages cost, in seconds."""

import math

from workers.messages import Report


class _Rate:
    """Seconds for each unit, forgetting the past by a factor at each measurement."""

    def __init__(self, memory: float) -> None:
        self._memory, self._seconds, self._units = memory, 0.0, 0.0
        self.value = 0.0

    def add(self, seconds: float, units: int) -> None:
        if units:
            self._seconds = self._memory * self._seconds + seconds
            self._units = self._memory * self._units + units
            self.value = max(self._seconds / self._units, 1e-9)


class Pace:
    def __init__(self) -> None:
        self.replication = _Rate(0.9)  # 0 until the first is in
        self.setup = _Rate(0.9)
        self.message = _Rate(0.9)  # the driver's own time for each chunk
        self.segment = _Rate(0.9)  # the same, for each system in a chunk
        self.unevenness = _Rate(0.95)  # how far a chunk's time is from that expected, as a share of it
        self.slowness: dict[int, float] = {}  # of workers whose last chunk took far longer than expected
        self._round_trip = math.inf

    @property
    def round_trip(self) -> float:
        """The least seen: a longer one includes waiting that a longer chunk would not save."""
        return 0.0 if math.isinf(self._round_trip) else self._round_trip

    def reported(self, report: Report, seconds_away: float) -> None:
        setting_up = sum(duration for _, duration in report.setups)
        self.setup.add(setting_up, len(report.setups))
        expected = report.size * self.replication.value
        if expected:
            self.unevenness.add(min(abs((report.elapsed - setting_up) / expected - 1), 1), 1)
        self.slowness.pop(report.worker, None)
        if 0 < 3 * expected < report.elapsed - setting_up:
            self.slowness[report.worker] = (report.elapsed - setting_up) / expected
        self.replication.add(report.elapsed - setting_up, report.size)
        self._round_trip = min(self._round_trip, max(seconds_away - report.elapsed, 0))

    def handled(self, seconds: float, reports: int, segments: int) -> None:
        self.message.add(seconds, reports)
        self.segment.add(seconds, segments)
