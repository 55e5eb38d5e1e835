"""Four signals on a two-way road share a cycle. Each has its own share of green, and an offset from the one before.

Vehicles keep their order, and leave a stop line one headway apart while it is green. Times are in seconds. The output
is the mean delay of the vehicles that come in a quarter of an hour.
"""

import math

import numpy as np
from numba import njit
from numpy.random import Generator

from benchmarks.search.unseen.simulation import Simulation
from procedures.stats.tally import Floats

JUNCTIONS = 4
PERIOD = 900
FLOWS = np.array([760, 430, 260, 470, 180, 380]) / 3600  # eastbound, westbound, and each side street
LINKS = (19.0, 33.0, 24.0)  # driving times
HEADWAY = 2.0
LOST = 5.0  # at each change of the lights


def draw(rng: Generator) -> tuple[Floats, ...]:
    """For each stream of traffic, the vehicles' times of arrival and their drivers' slowness."""
    counts = rng.poisson(FLOWS * PERIOD * rng.gamma(150, 1 / 150))
    return tuple(
        np.array([np.sort(rng.uniform(0, PERIOD, count)), rng.lognormal(0, 0.1, count)], np.float32)
        for count in counts
    )


@njit
def _cross(times: Floats, opens: float, green: float, cycle: float) -> float:
    """Turn the times of reaching a stop line into those of crossing it, and return the total wait."""
    waited = 0.0
    previous = -math.inf
    opens = opens % cycle - cycle
    for vehicle in range(len(times)):
        ready = max(times[vehicle], previous + HEADWAY)
        while ready > opens + green:
            opens += cycle
        previous = max(ready, opens)
        waited += previous - times[vehicle]
        times[vehicle] = previous
    return waited


@njit
def mean_delay(streams: tuple[Floats, ...], settings: Floats) -> float:
    cycle = settings[0]
    greens = settings[1 : 1 + JUNCTIONS] * (cycle - 2 * LOST)
    opens = np.zeros(JUNCTIONS)
    opens[1:] = settings[1 + JUNCTIONS :].cumsum() * cycle
    waited = 0.0
    vehicles = 0
    for number, stream in enumerate(streams):
        times = stream[0].astype(np.float64)
        vehicles += len(times)
        if number >= 2:
            junction = number - 2
            side_opens = opens[junction] + greens[junction] + LOST
            waited += _cross(times, side_opens, cycle - 2 * LOST - greens[junction], cycle)
            continue
        is_eastbound = number == 0
        for passed in range(JUNCTIONS):
            junction = passed if is_eastbound else JUNCTIONS - 1 - passed
            if passed:
                times += LINKS[junction - 1 if is_eastbound else junction] * stream[1]
            waited += _cross(times, opens[junction], greens[junction], cycle)
    return waited / vehicles


SIGNALS = Simulation(
    draw,
    mean_delay,
    axes={
        "cycle": range(30, 151),
        **{f"green{junction}": np.linspace(0.3, 0.85, 111) for junction in range(JUNCTIONS)},
        **{f"offset{junction}": np.linspace(0, 0.99, 100) for junction in range(1, JUNCTIONS)},
    },
    goal="min",
    delta=2.5,
    sample_size=3_000,
    best_design={
        "cycle": 42,
        "green0": 0.75,
        "green1": 0.625,
        "green2": 0.81,
        "green3": 0.685,
        "offset1": 0.55,
        "offset2": 0.93,
        "offset3": 0.63,
    },
)
