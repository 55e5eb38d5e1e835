"""Pickers walk a warehouse with batches of orders, for one shift.

A batch leaves when a picker is free, and it is full or its oldest order has waited long enough. The fast-selling items
are kept in the first few aisles, where pickers get in each other's way. Times are in minutes. The output is the cost
of wages, of tours, of the time that orders take, and of late orders.
"""

import numpy as np
from numba import njit
from numpy.random import Generator

from benchmarks.search.unseen.simulation import Simulation
from procedures.stats.tally import Floats

ROUTES = ["return", "midpoint", "serpentine"]
RETURN, MIDPOINT, SERPENTINE = range(3)
ORDERS, LINES = 240, 3  # in a shift, and in an order
MEAN_GAP = 1.5
AISLES = 16
FAST_SHARE = 0.7  # of the lines
AISLE_WALK, CROSS_WALK = 1.0, 0.08  # along one aisle, and from one to the next
SET_UP, PICK, SORT = 3.0, 0.25, 0.02  # for a tour; for a line; and for a line and each order on the cart
BLOCKING = 0.25  # for a fast line, and each other picker in its aisle
WAGE, TOUR_COST, TIME_COST, LATE_COST = 150.0, 4.0, 0.05, 4.0
PROMISE = 60.0


def draw(rng: Generator) -> tuple[Floats, np.ndarray]:
    """The orders' times; and for each line, its item's rank in sales and its depth in the aisle."""
    busyness = rng.gamma(60, 1 / 60)
    arrivals = rng.exponential(MEAN_GAP / busyness, ORDERS).cumsum()
    return arrivals, rng.random((ORDERS * LINES, 2), np.float32)


@njit
def _walk(lines: Floats, fast_aisles: int, route: int, depths: Floats) -> float:
    """`depths` is room for how far to go into each aisle: from the front, and from either end as far as the middle."""
    depths[:] = 0
    for line in range(len(lines)):
        rank, depth = lines[line, 0], lines[line, 1]
        if rank < FAST_SHARE:
            aisle = int(rank / FAST_SHARE * fast_aisles)
        else:
            aisle = fast_aisles + int((rank - FAST_SHARE) / (1 - FAST_SHARE) * (AISLES - fast_aisles))
        depths[aisle, 0] = max(depths[aisle, 0], depth)
        end = 1 if depth < 0.5 else 2
        depths[aisle, end] = max(depths[aisle, end], min(depth, 1 - depth))
    visited = first = last = 0
    in_and_out = from_both_ends = 0.0
    for aisle in range(AISLES):
        if depths[aisle, 0] > 0:
            first = first if visited else aisle
            last = aisle
            visited += 1
            in_and_out += 2 * depths[aisle, 0]
            from_both_ends += 2 * (depths[aisle, 1] + depths[aisle, 2])
    if route == RETURN or visited == 1:
        lengths = in_and_out
    elif route == SERPENTINE:
        lengths = visited + visited % 2
    else:
        outer = depths[first, 1] + depths[first, 2] + depths[last, 1] + depths[last, 2]
        lengths = 2 + from_both_ends - 2 * outer
    return AISLE_WALK * lengths + 2 * CROSS_WALK * last


@njit
def cost(inputs: tuple[Floats, Floats], settings: Floats) -> float:
    arrivals, lines = inputs
    pickers, batch, fast_aisles = int(settings[0]), int(settings[1]), int(settings[2])
    patience, route = settings[3], int(settings[4])
    free_at = np.zeros(pickers)
    depths = np.zeros((AISLES, 3))
    total = WAGE * pickers
    first = 0
    while first < ORDERS:
        picker = free_at.argmin()
        full = min(first + batch, ORDERS)
        start = max(free_at[picker], min(arrivals[full - 1], arrivals[first] + patience))
        end = first + 1
        while end < full and arrivals[end] <= start:
            end += 1
        others = 0
        for time in free_at:
            others += time > start
        line_time = PICK + SORT * (end - first) + BLOCKING * FAST_SHARE * others / fast_aisles
        walk = _walk(lines[first * LINES : end * LINES], fast_aisles, route, depths)
        free_at[picker] = start + SET_UP + walk + line_time * LINES * (end - first)
        total += TOUR_COST
        for order in range(first, end):
            taken = free_at[picker] - arrivals[order]
            total += TIME_COST * taken + LATE_COST * (taken > PROMISE)
        first = end
    return total


PICKING = Simulation(
    draw,
    cost,
    axes={
        "pickers": range(1, 11),
        "batch": range(1, 31),
        "fast_aisles": range(1, 13),
        "patience": np.linspace(0, 45, 181),
        "route": ROUTES,
    },
    goal="min",
    delta=9,
    sample_size=10_000,
    best_design={"pickers": 3, "batch": 6, "fast_aisles": 2, "patience": 41.25, "route": "midpoint"},
)
