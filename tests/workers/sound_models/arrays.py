"""NumPy and SciPy, with buffers, views and generators kept in the module."""

import random

import numpy as np
from scipy import integrate, interpolate, sparse, stats

WORK = np.empty(20)

STATE = np.zeros((2, 10))
STOCK = STATE[0]
BACKLOG = STATE[1]

PRICES = np.array([1.0, 2.0, 3.0, 4.0])
PEAK_PRICES = PRICES[2:]

REPAIR_HOURS = stats.triang(0.5, loc=1, scale=4)
DEMAND_CURVE = interpolate.CubicSpline([0, 1, 2, 3], [9, 7, 4, 3])
TRANSITIONS = sparse.csr_array([[0.9, 0.1, 0], [0, 0.8, 0.2], [0.5, 0, 0.5]])

NOISE = np.random.default_rng(7)
COIN = random.Random(7)


def walk(drift, rng):
    rng.standard_normal(out=WORK)
    np.cumsum(WORK + drift, out=WORK)
    return WORK.mean()


def warehouse(level, rng):
    """It writes through the views, and reads the whole."""
    demand = rng.uniform(0, 10, 10)
    STOCK[:] = np.maximum(level - demand, 0)
    BACKLOG[:] = np.maximum(demand - level, 0)
    return STATE.sum()


def bill(load, rng):
    return load * PEAK_PRICES @ rng.uniform(1, 2, 2)


def surge_bill(load, rng):
    """It writes to the whole, and reads through the view."""
    PRICES[2:] = rng.uniform(3, 5, 2)
    return load * PEAK_PRICES.sum() + PRICES[0]


def repairs(machines):
    return REPAIR_HOURS.rvs(machines).sum()


def revenue(price, rng):
    return price * DEMAND_CURVE(price + rng.uniform(-0.5, 0.5)).item()


def wear(weeks, rng):
    shares = rng.dirichlet([5, 5, 5])
    for _ in range(weeks):
        shares = shares @ TRANSITIONS
    return shares[0]


def epidemic(contacts, rng):
    def change(day, shares):
        infected = rate * shares[0] * shares[1]
        return [-infected, infected - 0.2 * shares[1]]

    rate = contacts * rng.uniform(0.08, 0.12)
    return integrate.solve_ivp(change, (0, 20), [0.99, 0.01]).y[0, -1]


def own_generators(level):
    return level + NOISE.normal() + COIN.random()


def seeds_numpy(level, seed):
    np.random.seed(seed)
    return np.random.normal(level, 1, 5).mean()
