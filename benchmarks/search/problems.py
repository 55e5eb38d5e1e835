"""Problems without limits, whose true means are known."""

import functools
import math
from typing import Any

import numpy as np
import scipy
from numpy.random import Generator

from benchmarks.flow_lines import exact_throughput
from benchmarks.search.problem import Problem
from procedures.stats.tally import Floats
from simselect.examples.flowline.model import throughput
from simselect.examples.inventory.model import cost


def flow_lines(total: int, best: float) -> Problem:
    def model(r1: int, r2: int, b2: int, rng: Generator) -> float:
        return throughput(r1, r2, total - r1 - r2, b2, total - b2, rng)

    def true_mean(r1: int, r2: int, b2: int) -> float:
        return exact_throughput(r1, r2, total - r1 - r2, b2, total - b2)

    axes = dict.fromkeys(("r1", "r2", "b2"), range(1, total))
    return Problem(model, axes, "max", 0.1, true_mean, best, lambda r1, r2: r1 + r2 < total)


@functools.cache
def inventory_cost(s: int, S: int) -> float:
    """From the distribution of the stock level, period by period."""
    periods, most_demand = 30, 80
    demand = scipy.stats.poisson.pmf(np.arange(most_demand), 25)
    levels = np.arange(-most_demand, S + 1)
    chances = 1.0 * (levels == S)
    total = 0.0
    for _ in range(periods):
        orders = levels < s
        total += chances[orders] @ (32 + 3 * (S - levels[orders]))
        chances = np.where(orders, 0, chances) + (levels == S) * chances[orders].sum()
        chances = np.convolve(chances, demand[::-1])[most_demand - 1 :]
        total += chances @ np.where(levels >= 0, levels, -5 * levels)
    return total / periods


DEMANDS = np.array([6, 11, 17, 23, 30, 9, 14, 40, 27, 19])
SHORTAGE_COSTS = np.array([9, 4, 6, 3, 8, 12, 5, 4, 7, 10])


def _stock_costs(stocks: Any, demands: Any) -> Floats:
    return np.maximum(stocks - demands, 0) + SHORTAGE_COSTS * np.maximum(demands - stocks, 0)


def ten_stocks(rng: Generator, **stocks: int) -> float:
    return float(_stock_costs(np.array(list(stocks.values())), rng.poisson(DEMANDS, (20, 10))).sum() / 20)


def _mean_stock_costs(stocks: Any) -> Floats:
    demands = np.arange(120)[:, None]
    return (scipy.stats.poisson.pmf(demands, DEMANDS) * _stock_costs(stocks, demands)).sum(axis=0)


WAGES = np.array([4, 2, 9, 1.5, 3])
LOADS = (3.2, 7.5, 1.4, 11, 5.1)


@functools.cache
def _queue(servers: int, load: float) -> float:
    """The mean length of an M/M/c queue, by Erlang's formulas; and a steep price for overload."""
    if servers <= 1.02 * load:
        return 50 + 100 * (1.02 * load - servers)
    blocked = 1.0
    for count in range(1, servers + 1):
        blocked = load * blocked / (count + load * blocked)
    waits = blocked / (1 - load / servers * (1 - blocked))
    return min(waits * load / (servers - load), 50)


def five_desks(rng: Generator | None = None, **servers: int) -> float:
    queues = np.array([_queue(count, load) for count, load in zip(servers.values(), LOADS)])
    factors = 1 if rng is None else rng.gamma(4, 1 / 4, 5)
    return float(WAGES @ list(servers.values()) + 10 * (queues * factors).sum())


ARCS = (
    (1, 2),
    (1, 3),
    (2, 3),
    (2, 4),
    (2, 6),
    (3, 6),
    (4, 5),
    (4, 7),
    (5, 6),
    (5, 8),
    (6, 9),
    (7, 8),
    (8, 9),
)
_ARCS_BY_END = sorted(range(len(ARCS)), key=lambda arc: ARCS[arc][1])


def activity_network(rng: Generator, size: int | None = None, **means: float) -> float:
    times = rng.standard_exponential((len(ARCS), size or 1)) * np.array(list(means.values()))[:, None]
    reached = np.zeros((10, size or 1))
    for arc in _ARCS_BY_END:
        start, end = ARCS[arc]
        reached[end] = np.maximum(reached[end], reached[start] + times[arc])
    return float(reached[9].mean()) + sum(1 / mean for mean in means.values())


def _hill(v: int) -> float:
    return math.sin(0.05 * math.pi * v) ** 6 / 2 ** (2 * ((v - 10) / 80) ** 2)


def hills(x: int, y: int, rng: Generator) -> float:
    """Its noise is independent from one design to the next, also under CRN."""
    own = np.random.default_rng([int(rng.integers(2**62)), x, y])
    return _hill(x) + _hill(y) + own.normal(0, 0.3)


def _loss_chance(cover: int) -> float:
    return 0.04 * max(1 - cover / 70, 0) ** 2


def rare_losses(cover: int, staff: int, rng: Generator | None = None) -> float:
    """A typical replication is cheapest with no cover at all, and the mean with a cover of about 45."""
    usual = 0.2 * cover + 0.02 * (staff - 30) ** 2
    if rng is None:
        return usual + 500 * _loss_chance(cover)
    return usual + rng.normal() + 500 * (rng.random() < _loss_chance(cover))


def _named(prefix: str, count: int, values: Any) -> dict[str, Any]:
    return {f"{prefix}{number}": values for number in range(count)}


PROBLEMS = {
    "3,249 flow lines": flow_lines(20, best=5.776),
    "1,016,127 flow lines": flow_lines(128, best=41.66),
    "Inventory": Problem(
        cost,
        {"s": range(101), "S": range(1, 201)},
        "min",
        0.25,
        inventory_cost,
        best=min(inventory_cost(s, S) for s in range(14, 24) for S in range(50, 60)),
        where=lambda s, S: s < S,
    ),
    "Ten stocks": Problem(
        ten_stocks,
        _named("stock", 10, range(61)),
        "min",
        0.7,
        lambda **stocks: float(_mean_stock_costs(np.array(list(stocks.values()))).sum()),
        best=float(np.min([_mean_stock_costs(stock) for stock in range(61)], axis=0).sum()),
    ),
    "Five desks": Problem(five_desks, _named("desk", 5, range(1, 31)), "min", 1, five_desks, best=133.22),
    "Hills": Problem(
        hills, {"x": range(101), "y": range(101)}, "max", 0.05, lambda x, y: _hill(x) + _hill(y), best=2
    ),
    "Activity network": Problem(
        activity_network,
        _named("arc", len(ARCS), np.geomspace(0.1, 10, 201)),
        "min",
        0.1,
        lambda **means: activity_network(np.random.default_rng(0), 400_000, **means),
        best=18.05,
    ),
    "Rare losses": Problem(
        rare_losses,
        {"cover": range(101), "staff": range(61)},
        "min",
        1,
        rare_losses,
        best=min(rare_losses(cover, 30) for cover in range(101)),
    ),
}
