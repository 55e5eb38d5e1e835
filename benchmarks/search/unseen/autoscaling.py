"""A web service starts and stops servers to follow a day's traffic, minute by minute.

Servers take time to boot. A long queue slows them down, and most requests that fail are sent again, so an overload
feeds itself. The output is the cost of servers, of waiting and of lost requests.
"""

import math

import numpy as np
from numba import njit
from numpy.random import Generator

from benchmarks.search.unseen.simulation import Simulation
from procedures.stats.tally import Floats

MINUTES = 1440
USUAL_TRAFFIC = 2000 * (1 - 0.6 * np.cos(2 * np.pi * np.arange(MINUTES) / MINUTES))
SURGES, SURGE_MINUTES = 3, 40  # the mean number in a day, and the time in which one fades
BURST = 150  # the mean requests in a minute from other programs, at any time of day
SERVER_RATE = 100  # requests a minute
MOST_SERVERS = 120
BOOT_MINUTES = 5
THRASHING = 0.35  # the share of its speed that a server would lose with a minute's work queued
TIMING_OUT, RETRYING = 0.3, 0.7  # shares of the queue in a minute, and of the requests that fail
SERVER_COST, BOOT_COST, WAIT_COST, LOSS_COST = 0.01, 0.08, 0.0004, 0.012


def draw(rng: Generator) -> Floats:
    level = rng.lognormal(0, 0.08) * rng.gamma(200, 1 / 200, MINUTES)
    for _ in range(rng.poisson(SURGES)):
        start = rng.integers(MINUTES)
        age = np.arange(MINUTES - start) / SURGE_MINUTES
        level[start:] += rng.lognormal(-1, 0.6) * math.e * age * np.exp(-age)
    bursts = BURST * rng.standard_exponential(MINUTES)
    return (USUAL_TRAFFIC * level + bursts).round().astype(np.float32)


@njit
def cost(requests: Floats, settings: Floats) -> float:
    utilisation, spares, smoothing, cool_down, most_started, queue_room = settings
    forecast = float(requests[0])
    servers = ordered = math.ceil(forecast / (SERVER_RATE * utilisation)) + spares
    booting = np.zeros(BOOT_MINUTES)
    queue = retries = total = 0.0
    minutes_over = 0
    for minute in range(MINUTES):
        slot = minute % BOOT_MINUTES
        servers += booting[slot]
        booting[slot] = 0
        offered = requests[minute] + retries
        full_speed = servers * SERVER_RATE
        speed = full_speed * max(1 - THRASHING * queue / full_speed, 0.2)
        unserved = max(queue + offered - speed, 0.0)
        queue = min(unserved, queue_room * servers) * (1 - TIMING_OUT)
        failed = unserved - queue
        retries = RETRYING * failed
        forecast += smoothing * (offered - forecast)
        wanted = min(math.ceil(forecast / (SERVER_RATE * utilisation)) + spares, MOST_SERVERS)
        minutes_over = minutes_over + 1 if wanted < servers else 0
        if wanted > ordered:
            booting[slot] = min(wanted - ordered, most_started)
            ordered += booting[slot]
        elif minutes_over > cool_down:
            ordered -= servers - wanted
            servers = wanted
            minutes_over = 0
        total += SERVER_COST * ordered + BOOT_COST * booting[slot]
        total += WAIT_COST * queue + LOSS_COST * (failed - retries)
    return total


AUTOSCALING = Simulation(
    draw,
    cost,
    axes={
        "utilisation": np.linspace(0.4, 1.1, 141),
        "spares": range(16),
        "smoothing": np.geomspace(0.01, 1, 101),
        "cool_down": range(61),
        "most_started": range(1, 21),
        "queue_room": range(0, 201, 2),
    },
    goal="min",
    delta=4.5,
    sample_size=6_000,
    best_design={
        "utilisation": 0.925,
        "spares": 2,
        "smoothing": 0.26302679919,
        "cool_down": 16,
        "most_started": 16,
        "queue_room": 12,
    },
)
