"""Six small simulations. Each takes a design's values, and one replication's random numbers."""

import numpy as np
from numba import njit
from numpy.random import Generator

from procedures.stats.tally import Floats


def draw_work(rng: Generator) -> Floats:
    return rng.gamma(2, 0.5, (150, 4))


@njit
def closed_line(design: Floats, work: Floats) -> float:
    """The profit an hour of four machines in a row, with a fixed number of pallets. Faster machines cost more."""
    rates = design[:4]
    pallets = int(design[4])
    free = np.zeros(4)
    finished = np.zeros(len(work))
    for job in range(len(work)):
        time = finished[job - pallets] if job >= pallets else 0.0
        for machine in range(4):
            time = max(time, free[machine]) + work[job, machine] / rates[machine]
            free[machine] = time
        finished[job] = time
    throughput = (len(work) - 30) / (finished[-1] - finished[29])
    machines = (np.array([1.0, 4.0, 0.5, 2.0]) * rates**2).sum()
    return 100 * throughput - machines - 2.0 * pallets


def draw_platelet_demand(rng: Generator) -> Floats:
    means = np.tile(np.array([26.0, 21, 32, 21, 26, 8, 10]), 6)
    return rng.poisson(means * rng.gamma(12, 1 / 12, len(means))).astype(float)


@njit
def platelets(levels: Floats, demands: Floats) -> float:
    """The cost a week of stock that lasts three days. Each weekday has a level to order up to, for the next morning."""
    stock = np.array([0.0, 10, 30])  # the oldest first
    cost = 0.0
    for day in range(len(demands)):
        ordered = max(levels[day % 7] - stock.sum(), 0) if day % 7 < 5 else 0.0
        wanted = demands[day]
        for age in range(3):
            used = min(stock[age], wanted)
            stock[age] -= used
            wanted -= used
        cost += 25 * wanted + 5 * stock[0] + 0.5 * stock.sum()
        stock = np.array([stock[1], stock[2], ordered])
    return cost / (len(demands) / 7)


def draw_wear(rng: Generator) -> Floats:
    return rng.gamma(0.5, 2, 1000)


@njit
def inspections(design: Floats, wear: Floats) -> float:
    """The cost a day of a part that fails at a wear of 60. It is replaced if an inspection finds it worn enough."""
    interval = int(design[0])
    threshold = design[1]
    worn = 0.0
    age = 0
    cost = 0.0
    for day in range(len(wear)):
        worn += wear[day]
        age += 1
        if worn >= 60:
            cost += 900
            worn, age = 0.0, 0
        elif age % interval == 0:
            cost += 12
            if worn >= threshold:
                cost += 150
                worn, age = 0.0, 0
    return cost / len(wear)


def draw_visits(rng: Generator) -> Floats:
    comes = rng.random(10) > 0.1
    return comes * rng.lognormal(2.6, 0.5, 10)


@njit
def appointments(gaps: Floats, visits: Floats) -> float:
    """The cost of one session's waiting, idling and overtime, given the minutes between ten appointments."""
    booked = 0.0
    free = visits[0]
    cost = 0.0
    for patient in range(1, len(visits)):
        booked += gaps[patient - 1]
        cost += max(free - booked, 0) + 2 * max(booked - free, 0)
        free = max(free, booked) + visits[patient]
    return cost + 3 * max(free - 160, 0)


def draw_inflows(rng: Generator) -> Floats:
    seasons = np.tile(50 + 35 * np.sin(np.arange(12) * np.pi / 6), 20)
    years = rng.lognormal(-0.045, 0.3, 20).repeat(12)
    return seasons * years * rng.lognormal(-0.045, 0.3, len(seasons))


@njit
def reservoir(design: Floats, inflows: Floats) -> float:
    """The loss a month from shortages and floods. Below one level water is rationed, and above another let go."""
    rationing_level, flood_level, least_share, most_let_go = design
    stored = 200.0
    loss = 0.0
    for inflow in inflows:
        stored += inflow
        share = min(least_share + (1 - least_share) * stored / rationing_level, 1.0)
        supplied = min(45 * share, stored)
        stored -= supplied
        let_go = min(max(stored - flood_level, 0), most_let_go)
        let_go = max(let_go, stored - 400)
        stored -= let_go
        loss += (45 - supplied) ** 2 + 0.2 * max(let_go - 20, 0) ** 2
    return loss / len(inflows)


def draw_shop_demand(rng: Generator) -> Floats:
    return rng.poisson((8, 20), (300, 2)).astype(float)


@njit
def two_echelons(levels: Floats, demands: Floats) -> float:
    """The cost a day of a depot and two shops, each of which orders up to a level. The depot waits three days."""
    depot = levels[0]
    coming = np.zeros(3)
    shops = levels[1:].copy()
    cost = 0.0
    for day in range(len(demands)):
        depot += coming[day % 3]
        wanted = levels[1:] - shops
        sent = wanted * min(depot / max(wanted.sum(), 1e-9), 1.0)
        depot -= sent.sum()
        shops += sent - demands[day]
        coming[day % 3] = demands[day].sum()
        cost += 0.6 * depot + np.maximum(shops, 0).sum() + 40 * np.maximum(-shops, 0).sum()
    return cost / len(demands)
