"""An insurer chooses how much of each claim to keep, and buys reinsurance for the rest.

Claims come as a Poisson process and have a Pareto tail. Surplus above the capital is paid out as dividends, and the
firm closes if its surplus is ever negative. The output is the discounted worth to the owners, in millions.
"""

import math

import numpy as np
from numba import njit
from numpy.random import Generator

from benchmarks.search.unseen.simulation import Simulation
from procedures.stats.tally import Floats

CLAIMS = 200  # in a replication
CLAIMS_A_YEAR = 20
TAIL = 2.2  # the Pareto index. The mean claim is 1.
SCALE = TAIL - 1
LOADING, REINSURER_LOADING = 0.35, 0.8
CAPITAL = 22.0
INTEREST = 0.05
GOODWILL = 60.0  # the worth of a firm that is still trading at the end


def draw(rng: Generator) -> Floats:
    gaps = rng.exponential(1 / CLAIMS_A_YEAR, CLAIMS)
    sizes = SCALE * rng.pareto(TAIL, CLAIMS)
    return np.array([gaps, sizes], np.float32)


@njit
def worth(inputs: Floats, settings: Floats) -> float:
    retention = settings[0]
    mean_ceded = (SCALE / (SCALE + retention)) ** (TAIL - 1)
    income = CLAIMS_A_YEAR * (1 + LOADING - (1 + REINSURER_LOADING) * mean_ceded)
    surplus = CAPITAL
    now = dividends = 0.0
    for claim in range(CLAIMS):
        now += inputs[0, claim]
        surplus += income * inputs[0, claim]
        if surplus > CAPITAL:
            dividends += (surplus - CAPITAL) * math.exp(-INTEREST * now)
            surplus = CAPITAL
        surplus -= min(inputs[1, claim], retention)
        if surplus < 0:
            return dividends
    return dividends + (surplus + GOODWILL) * math.exp(-INTEREST * now)


INSURER = Simulation(
    draw,
    worth,
    axes={"retention": np.geomspace(0.5, 60, 401)},
    goal="max",
    delta=1.2,
    sample_size=30_000,
    best_design={"retention": 7.65778756827},
)
