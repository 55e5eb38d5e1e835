"""Problems with categories or limits, whose true means are known."""

import itertools
from typing import Any

import numpy as np
import scipy
from numpy.random import Generator

from benchmarks.search.problem import Problem
from simselect import Best, Cheapest, Limit

DEMAND_COVARIANCE = np.array([[2000, 1500, 500], [1500, 2000, 750], [500, 750, 2000]])
_DEMAND_ROOT = np.linalg.cholesky(DEMAND_COVARIANCE)


def three_capacities(a: int, b: int, c: int, rng: Generator) -> dict[str, bool]:
    while ((demand := 100 + _DEMAND_ROOT @ rng.standard_normal(3)) < 0).any():
        pass
    return {"short": bool((demand > (a, b, c)).any())}


def chance_of_shortage(a: int, b: int, c: int) -> float:
    demand = scipy.stats.multivariate_normal([100] * 3, DEMAND_COVARIANCE, seed=0)
    served, possible = (demand.cdf(upper, lower_limit=np.zeros(3)) for upper in ((a, b, c), (1000,) * 3))
    return 1 - served / possible


RARELY_SHORT = {"short": Limit(at_most=0.05, tolerance=0.01)}
CAPACITY_PRICES = dict.fromkeys("abc", 1)

SUPPLIERS = {  # the price of a unit, the refund for one that is left over, and a fee
    "local": (5.0, 3.0, 0),
    "depot": (3.9, 1.5, 40),
    "import": (2.4, 0.0, 190),
    "broker": (4.4, 2.0, 15),
}
OUTLETS = {  # the demand at a price of 0, the price at which it ends, and its coefficient of variation
    "market": (330, 11, 0.2),
    "mall": (185, 16, 0.25),
    "boutique": (95, 24, 0.35),
}
SHOP_AXES = {
    "stock": range(201),
    "price": np.linspace(4, 20, 161),
    "supplier": list(SUPPLIERS),
    "outlet": list(OUTLETS),
}
SOLD_OUT = 0.1  # the most that its chance may be
SOLD_OUT_TOLERANCE = 0.03


def _demand(price: Any, outlet: str) -> tuple[Any, float]:
    """It has a gamma distribution, with this scale and shape."""
    most, last_price, variation = OUTLETS[outlet]
    mean = np.maximum(most * (1 - price / last_price), 1)
    shape = variation**-2
    return mean / shape, shape


def _profit(sold: Any, stock: Any, price: Any, supplier: str) -> Any:
    unit_price, refund, fee = SUPPLIERS[supplier]
    return price * sold + refund * (stock - sold) - unit_price * stock - fee


def shop(stock: int, price: float, supplier: str, outlet: str, rng: Generator) -> dict[str, float]:
    """A week. Each supplier and each outlet has a best stock and price of its own."""
    scale, shape = _demand(price, outlet)
    demands = scale * rng.standard_gamma(shape, 7)
    sold = np.minimum(demands, stock).mean()
    return {"profit": _profit(sold, stock, price, supplier), "sold_out": (demands > stock).mean()}


def chance_sold_out(stock: Any, price: Any, supplier: str, outlet: str) -> Any:
    scale, shape = _demand(price, outlet)
    return scipy.special.gammaincc(shape, stock / scale)


def mean_profit(stock: Any, price: Any, supplier: str, outlet: str) -> Any:
    scale, shape = _demand(price, outlet)
    sold_when_enough = shape * scale * scipy.special.gammainc(shape + 1, stock / scale)
    sold = sold_when_enough + stock * chance_sold_out(stock, price, supplier, outlet)
    return _profit(sold, stock, price, supplier)


def _most_profit(most_sold_out: float) -> float:
    stock, price = np.meshgrid(np.arange(201), np.array(SHOP_AXES["price"]))
    bests = []
    for choice in itertools.product(SUPPLIERS, OUTLETS):
        is_allowed = chance_sold_out(stock, price, *choice) <= most_sold_out
        bests.append(mean_profit(stock, price, *choice)[is_allowed].max())
    return float(max(bests))


WARD_PRICES = {"nurses": 3, "doctors": 8, "beds": 1, "porters": 2}
ROTAS = {  # factors on the work of nurses and of doctors
    "days": (1.0, 1.25),
    "split": (1.3, 0.85),
    "teams": (0.9, 1.0),
    "on call": (1.15, 1.1),
}
WARD_AXES = {
    "nurses": range(1, 41),
    "doctors": range(1, 21),
    "beds": range(10, 81),
    "porters": range(1, 16),
    "rota": list(ROTAS),
}
WARD_LIMITS = {"wait": Limit(at_most=20, tolerance=1), "turned_away": Limit(at_most=0.1, tolerance=0.02)}


def _ward_means(nurses: Any, doctors: Any, beds: Any, porters: Any, rota: str) -> tuple[Any, Any]:
    """A wait that is steep in the staff, and a share turned away that grows with the wait."""
    nursing, doctoring = ROTAS[rota]
    wait = 8 * (14 * nursing / nurses) ** 3 + 8 * (6 * doctoring / doctors) ** 3 + 20 / porters
    return wait, scipy.special.expit((30 + wait / 2 - beds) / 4)


def ward(rng: Generator, **design: Any) -> dict[str, float]:
    wait, turned_away = _ward_means(**design)
    return {"wait": wait * rng.gamma(16, 1 / 16), "turned_away": (rng.random(20) < turned_away).mean()}


def _ward_works(spare: float, **design: Any) -> Any:
    """Whether it is inside the limits by so many tolerances."""
    wait, turned_away = _ward_means(**design)
    return (wait <= 20 - spare) & (turned_away <= 0.1 - 0.02 * spare)


def _ward_cost(**design: Any) -> Any:
    return sum(price * design[name] for name, price in WARD_PRICES.items())


def _least_ward_cost() -> float:
    counts = np.meshgrid(*(np.array(WARD_AXES[name]) for name in WARD_PRICES), sparse=True)
    designs = dict(zip(WARD_PRICES, counts))
    costs = _ward_cost(**designs)
    return float(min(costs[_ward_works(1, rota=rota, **designs)].min() for rota in ROTAS))


LIMITED_PROBLEMS = {
    "Three capacities": Problem(
        three_capacities,
        dict.fromkeys("abc", range(100, 301)),
        "min",
        12,
        lambda a, b, c: a + b + c,
        best=590,
        question=Cheapest(cost=CAPACITY_PRICES, subject_to=RARELY_SHORT),
        meets_limits=lambda **design: chance_of_shortage(**design) <= 0.05,
        max_replications=40_000,
    ),
    "Shop": Problem(shop, SHOP_AXES, "max", 4, mean_profit, best=_most_profit(1), metric="profit"),
    "Shop with a limit": Problem(
        shop,
        SHOP_AXES,
        "max",
        4,
        mean_profit,
        best=_most_profit(SOLD_OUT - SOLD_OUT_TOLERANCE),
        metric="profit",
        question=Best(
            delta=4, subject_to={"sold_out": Limit(at_most=SOLD_OUT, tolerance=SOLD_OUT_TOLERANCE)}
        ),
        meets_limits=lambda **design: chance_sold_out(**design) <= SOLD_OUT,
    ),
    "Ward": Problem(
        ward,
        WARD_AXES,
        "min",
        3,
        _ward_cost,
        best=_least_ward_cost(),
        question=Cheapest(cost=WARD_PRICES, subject_to=WARD_LIMITS, delta=3),
        meets_limits=lambda **design: _ward_works(0, **design),
    ),
}
