"""Problems about a ratio or a percentile, whose true values are known.

Under each statistic's name, a model's `on_means` twin returns what one replication can say of it: that replication's
own ratio, or the metric that the percentile is of.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from numpy.random import Generator

from benchmarks.search.problem import Problem
from simselect import Best, Cheapest, Limit, Quantile, Ratio

Z_95 = 1.6448536269514722  # the 95th percentile of the standard normal distribution


def on_means(problem: Problem) -> Problem:
    def model(rng: Generator, **design: Any) -> dict[str, float]:
        output = problem.model(rng=rng, **design)
        for name, statistic in (problem.statistics or {}).items():
            divisor = max(output[statistic.per], 1) if isinstance(statistic, Ratio) else 1
            output[name] = output[statistic.metric] / divisor
        return output

    return replace(problem, model=model, statistics=None)


def _least(
    axes: dict[str, Any], value: Callable[..., Any], is_allowed: Callable[..., Any] | None = None
) -> float:
    designs = dict(zip(axes, np.meshgrid(*map(np.array, axes.values()), indexing="ij")))
    values = value(**designs)
    return float(values.min() if is_allowed is None else values[is_allowed(**designs)].min())


def _cheapest(
    model: Callable[..., Any],
    axes: dict[str, Any],
    prices: dict[str, float],
    delta: float,
    statistic: Quantile | Ratio,
    true_value: Callable[..., Any],
    at_most: float,
    tolerance: float,
) -> Problem:
    def cost(**design: Any) -> Any:
        return sum(price * design[name] for name, price in prices.items())

    limit = Limit(at_most=at_most, tolerance=tolerance)
    return Problem(
        model,
        axes,
        "min",
        delta,
        cost,
        best=_least(axes, cost, lambda **design: true_value(**design) <= at_most - tolerance),
        question=Cheapest(cost=prices, subject_to={"limited": limit}, delta=delta),
        meets_limits=lambda **design: true_value(**design) <= at_most,
        statistics={"limited": statistic},
    )


BUSY = 0.15  # the chance of a busy day, which has three times the customers
DEPOT_AXES = {"north": range(100, 351), "south": range(50, 251)}


def depots(north: int, south: int, rng: Generator) -> dict[str, float]:
    factor = 3 if rng.random() < BUSY else 1
    in_north = rng.poisson(100 * factor)
    in_south = rng.poisson(60 * factor)
    late = max(in_north - north, 0) + max(in_south - south, 0)
    return {"late": late, "customers": in_north + in_south}


def _overflow(mean: float, slots: Any) -> Any:
    """The expected excess of a Poisson count over the slots."""
    return mean * scipy.stats.poisson.sf(slots - 1, mean) - slots * scipy.stats.poisson.sf(slots, mean)


def late_share(north: Any, south: Any) -> Any:
    quiet, busy = (_overflow(100 * factor, north) + _overflow(60 * factor, south) for factor in (1, 3))
    return ((1 - BUSY) * quiet + BUSY * busy) / (160 * (1 + 2 * BUSY))


PLANT_AXES = {"machines": range(61), "speed": np.linspace(1, 12, 111)}
JAMMED_OUTPUT = 0.1  # of the usual


def _plant_cost(machines: Any, speed: Any) -> Any:
    return 400 + 4 * machines**1.5 + 0.3 * machines * speed**2


def _chance_of_a_jam(speed: Any) -> Any:
    return 0.03 * speed


def plant(machines: int, speed: float, rng: Generator) -> dict[str, float]:
    """A day. It makes from none to 700 units, and a fast line jams more often."""
    share = JAMMED_OUTPUT if rng.random() < _chance_of_a_jam(speed) else 1
    overrun = np.exp(0.05 * speed * rng.standard_normal())
    return {
        "cost": _plant_cost(machines, speed) * rng.gamma(100, 0.01),
        "units": rng.poisson(machines * speed * share),
        "hours": (4 + machines / 10) * overrun,
    }


def unit_cost(machines: Any, speed: Any) -> Any:
    units = machines * speed * (1 - (1 - JAMMED_OUTPUT) * _chance_of_a_jam(speed))
    return _plant_cost(machines, speed) / np.maximum(units, 1e-9)


def long_day(machines: Any, speed: Any) -> Any:
    """The 95th percentile of the hours."""
    return (4 + machines / 10) * np.exp(0.05 * speed * Z_95)


CLINIC_AXES = {"staff": range(5, 61), "rooms": range(2, 41), "floaters": range(31)}


def _wait_shape(staff: Any, rooms: Any, floaters: Any) -> tuple[Any, Any]:
    """The median of a lognormal wait, and the deviation of its logarithm. Floaters only narrow the spread."""
    return 200 / staff + 60 / rooms, 0.25 + 3 / (floaters + 4)


def clinic(staff: int, rooms: int, floaters: int, rng: Generator) -> dict[str, float]:
    median, spread = _wait_shape(staff, rooms, floaters)
    return {"wait": median * np.exp(spread * rng.standard_normal())}


def long_wait(staff: Any, rooms: Any, floaters: Any) -> Any:
    """The 95th percentile."""
    median, spread = _wait_shape(staff, rooms, floaters)
    return median * np.exp(spread * Z_95)


FLEET_AXES = {"crews": range(1, 61), "spares": range(1, 81)}


def _mean_missed(crews: Any, spares: Any) -> Any:
    return 40 / crews + 60 / spares


def fleet(crews: int, spares: int, rng: Generator) -> dict[str, float]:
    return {"missed": rng.poisson(_mean_missed(crews, spares))}


def many_missed(crews: Any, spares: Any) -> Any:
    """The 90th percentile."""
    return scipy.stats.poisson.ppf(0.9, _mean_missed(crews, spares))


LEVEE_AXES = {"height": np.linspace(0, 10, 101), "pumps": range(41)}


def _flood_shape(height: Any, pumps: Any) -> tuple[Any, Any]:
    """The chance of a flood, and the mean of its damage, which is exponential."""
    return 0.4 * np.exp(-height / 4), 400 / (pumps + 4)


def levee(height: float, pumps: int, rng: Generator) -> dict[str, float]:
    """A year. Most have no damage at all."""
    chance, damage = _flood_shape(height, pumps)
    return {"damage": (rng.random() < chance) * damage * rng.standard_exponential()}


def great_damage(height: Any, pumps: Any) -> Any:
    """The 95th percentile."""
    chance, damage = _flood_shape(height, pumps)
    return damage * np.log(np.maximum(chance / 0.05, 1))


STALL_AXES = {"stock": range(201), "price": np.linspace(3, 11, 81)}


def _stall_profit(stock: Any, price: Any, luck: Any) -> Any:
    return price * np.minimum((240 - 20 * price) * luck, stock) - 2 * stock


def stall(stock: int, price: float, rng: Generator) -> dict[str, float]:
    """The best mean profit needs so much stock that the poor days are very poor."""
    return {"profit": _stall_profit(stock, price, rng.gamma(9, 1 / 9))}


def mean_profit(stock: Any, price: Any) -> Any:
    scale = (240 - 20 * price) / 9
    sold_when_enough = 9 * scale * scipy.special.gammainc(10, stock / scale)
    return price * (sold_when_enough + stock * scipy.special.gammaincc(9, stock / scale)) - 2 * stock


def poor_profit(stock: Any, price: Any) -> Any:
    """The 10th percentile."""
    return _stall_profit(stock, price, scipy.stats.gamma.ppf(0.1, 9, scale=1 / 9))


UNIT_COST = {"unit_cost": Ratio("cost", per="units")}

STATISTIC_PROBLEMS = {
    "Depots: a limit on a share of customers": _cheapest(
        depots,
        DEPOT_AXES,
        {"north": 1, "south": 1.5},
        10,
        Ratio("late", per="customers"),
        late_share,
        0.05,
        0.01,
    ),
    "Plant: the least cost for a unit": Problem(
        plant,
        PLANT_AXES,
        "min",
        0.1,
        unit_cost,
        best=_least(PLANT_AXES, unit_cost),
        metric="unit_cost",
        statistics=UNIT_COST,
    ),
    "Clinic: a limit on a skewed wait's 95th percentile": _cheapest(
        clinic,
        CLINIC_AXES,
        {"staff": 3, "rooms": 2, "floaters": 2},
        5,
        Quantile("wait", 0.95),
        long_wait,
        30,
        3,
    ),
    "Fleet: a limit on a count's 90th percentile": _cheapest(
        fleet, FLEET_AXES, {"crews": 3, "spares": 1}, 3, Quantile("missed", 0.9), many_missed, 8, 1
    ),
    "Plant: the least cost for a unit, with a limit on a percentile": Problem(
        plant,
        PLANT_AXES,
        "min",
        0.2,
        unit_cost,
        best=_least(PLANT_AXES, unit_cost, lambda **design: long_day(**design) <= 9.5),
        metric="unit_cost",
        question=Best(delta=0.2, subject_to={"long_day": Limit(at_most=10, tolerance=0.5)}),
        meets_limits=lambda **design: long_day(**design) <= 10,
        statistics=UNIT_COST | {"long_day": Quantile("hours", 0.95)},
    ),
    "Levee: a limit on the 95th percentile of a rare loss": _cheapest(
        levee, LEVEE_AXES, {"height": 10, "pumps": 2}, 5, Quantile("damage", 0.95), great_damage, 30, 5
    ),
    "Stall: the best mean profit, with a floor under its 10th percentile": Problem(
        stall,
        STALL_AXES,
        "max",
        8,
        mean_profit,
        best=-_least(
            STALL_AXES, lambda **design: -mean_profit(**design), lambda **design: poor_profit(**design) >= 270
        ),
        metric="profit",
        question=Best(delta=8, subject_to={"poor_profit": Limit(at_least=250, tolerance=20)}),
        meets_limits=lambda **design: poor_profit(**design) >= 250,
        statistics={"poor_profit": Quantile("profit", 0.1)},
    ),
}
