"""When the driver should stop to guess the next stages, and how far. The benchmark `simulated` set these figures."""

GUESS_EVERY = 0.25  # of a replication's time
CHUNKS_FORESEEN = 2  # for each worker, beyond what has been sent
MOST_STAGES = 16  # in one guess. Only thousands of workers get that far.

MOST_SHARE = 0.25  # of the driver's time
# A few workers run little ahead, and may share their processors with the driver.
SHARE_FOR_EACH_WORKER = 0.002
MOST_IDLE_SHARE = 0.005  # of the workers' time, that they may spend waiting for a driver that is guessing

# What a guess is taken to cost, until one has been timed.
FIRST_SECONDS = 0.003
FIRST_SECONDS_FOR_EACH_SYSTEM = 2e-5


class Guessing:
    """The scheduler asks whether a guess `is_due`. It says when one was `made`, and when that `is_outdated`."""

    def __init__(self, k: int) -> None:
        self.is_outdated = True  # whether the phase has moved since the last guess
        self._seconds = FIRST_SECONDS + k * FIRST_SECONDS_FOR_EACH_SYSTEM  # that a guess takes
        self._last: float | None = None  # when the last guess began, or the first was wanted

    def is_due(self, now: float, workers: int, replication_seconds: float, chunk_seconds: float) -> bool:
        if self._last is None:
            self._last = now
        waited = now - self._last
        # A worker whose chunk ends during a guess waits for half of the guess, on average.
        idle_seconds = self._seconds * min(self._seconds / (2 * chunk_seconds), 1)
        can_driver_afford = self._seconds <= min(MOST_SHARE, SHARE_FOR_EACH_WORKER * workers) * waited
        can_workers_afford = idle_seconds <= MOST_IDLE_SHARE * waited
        is_old = self.is_outdated or waited >= GUESS_EVERY * replication_seconds
        return is_old and can_driver_afford and can_workers_afford

    def made(self, began: float, seconds: float) -> None:
        self.is_outdated = False
        self._last = began
        self._seconds = seconds
