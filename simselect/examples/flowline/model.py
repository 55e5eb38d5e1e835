"""A flow line of three exponential servers with finite room between them. Install numba to make it fast."""

import numpy as np

WARMUP, MEASURED = 2000, 50  # jobs


def throughput(r1: int, r2: int, r3: int, b2: int, b3: int, rng: np.random.Generator) -> float:
    """One replication. r are service rates; b is the room at a station, with the job in service."""
    departures = _departures(rng.standard_exponential((WARMUP + MEASURED, 3)), r1, r2, r3, b2, b3)
    return MEASURED / float(departures[-1] - departures[-1 - MEASURED])


def _departures(work: np.ndarray, r1: int, r2: int, r3: int, b2: int, b3: int) -> np.ndarray:
    """When each job leaves the line. A finished job blocks its server until the next station has room."""
    second, third = np.zeros(len(work)), np.zeros(len(work))
    d1 = d2 = d3 = 0.0
    for job in range(len(work)):
        d1 = max(d1 + work[job, 0] / r1, second[job - b2] if job >= b2 else 0.0)
        d2 = max(max(d1, d2) + work[job, 1] / r2, third[job - b3] if job >= b3 else 0.0)
        d3 = max(d2, d3) + work[job, 2] / r3
        second[job], third[job] = d2, d3
    return third


try:
    from numba import njit
except ImportError:
    pass
else:
    _departures = njit(_departures)
