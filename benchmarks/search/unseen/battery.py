"""A site with solar panels runs its battery to a timetable, for a fortnight.

The timetable gives the charge to aim for in each two hours of the day. The battery also stores any spare solar power,
and never exports. Its losses grow with the square of its power. The output is the bill: energy at the hour's price,
wear, and a charge on the highest hour's import.
"""

import numpy as np
from numba import njit
from numpy.random import Generator

from benchmarks.search.unseen.simulation import Simulation
from procedures.stats.tally import Floats

DAYS = 14
HOURS = np.arange(24)
LOAD = 70 + 45 * np.exp(-(((HOURS - 8) / 2) ** 2)) + 80 * np.exp(-(((HOURS - 18.5) / 2.5) ** 2))  # kW
SUN = 130 * np.maximum(np.cos((HOURS - 12.5) * np.pi / 12), 0) ** 2
PRICE = 0.09 + 0.12 * np.exp(-(((HOURS - 8) / 2.2) ** 2)) + 0.22 * np.exp(-(((HOURS - 19) / 2.5) ** 2))
CAPACITY, POWER = 400.0, 100.0  # kWh and kW
LOSS, LOSS_AT_FULL_POWER = 0.02, 0.08  # shares of the flow
WEAR_COST, PEAK_COST = 0.015, 3.0  # for a kWh discharged, and for a kW


def draw(rng: Generator) -> Floats:
    """The load less the solar power, and the price, in each hour."""
    loads = LOAD * rng.lognormal(0, 0.06, (DAYS, 1)) * rng.lognormal(0, 0.07, (DAYS, 24))
    solar = SUN * rng.beta(3, 1.5, (DAYS, 1))
    prices = PRICE * rng.lognormal(0, 0.1, (DAYS, 1)) * rng.lognormal(0, 0.1, (DAYS, 24))
    return np.array([(loads - solar).ravel(), prices.ravel()], np.float32)


@njit
def bill(inputs: Floats, targets: Floats) -> float:
    stored = CAPACITY * targets[-1]
    total = peak = 0.0
    for hour in range(DAYS * 24):
        need, price = inputs[0, hour], inputs[1, hour]
        hours_left = 2 - hour % 2
        wanted = (CAPACITY * targets[hour % 24 // 2] - stored) / hours_left
        flow = min(max(wanted, -need, -POWER), POWER, CAPACITY - stored)
        stored += flow
        losses = abs(flow) * (LOSS + LOSS_AT_FULL_POWER * abs(flow) / POWER)
        imported = max(need + flow + losses, 0.0)
        peak = max(peak, imported)
        total += price * imported + WEAR_COST * max(-flow, 0.0)
    used_up = CAPACITY * targets[-1] - stored
    return total + PEAK_COST * peak + PRICE[0] * used_up


BATTERY = Simulation(
    draw,
    bill,
    axes={f"by{hour:02}": np.linspace(0, 1, 101) for hour in range(2, 25, 2)},
    goal="min",
    delta=10,
    sample_size=4_000,
    best_design={
        "by02": 0.33,
        "by04": 0.61,
        "by06": 0.87,
        "by08": 0.53,
        "by10": 0.01,
        "by12": 0.18,
        "by14": 0.63,
        "by16": 1.0,
        "by18": 1.0,
        "by20": 0.34,
        "by22": 0.0,
        "by24": 0.05,
    },
)
