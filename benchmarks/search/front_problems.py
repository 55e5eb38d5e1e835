"""Noisy trade-offs. Each model is a compiled function of a design and of one replication's random inputs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numba
import numpy as np
import scipy

from procedures.stats.tally import Floats
from simselect import Pareto

TRUE_REPLICATIONS = 1000  # on fixed inputs that no search sees


@dataclass(frozen=True)
class FrontProblem:
    simulate: Callable[
        [Floats, Floats], Floats
    ]  # the means of the metrics, over a row of inputs for each replication
    inputs: Callable[[np.random.Generator, int], Floats]
    metrics: tuple[str, ...]
    axes: dict[str, Any]
    question: Pareto
    ranges: dict[str, tuple[float, float]]  # each objective's worst value of any use, and about its best

    def model(self, rng: np.random.Generator, **design: float) -> dict[str, float]:
        values = self.simulate(np.array([design[name] for name in self.axes], float), self.inputs(rng, 1))
        return dict(zip(self.metrics, values.tolist()))

    @cached_property
    def _true_inputs(self) -> Floats:
        return self.inputs(np.random.default_rng(10**6), TRUE_REPLICATIONS)

    def figures(self, design: Floats, inputs: Floats | None = None) -> dict[str, float]:
        """Its parameters and its means. Without `inputs`, the means are taken as true."""
        means = self.simulate(design, self._true_inputs if inputs is None else inputs)
        return dict(zip([*self.axes, *self.metrics], [*design.tolist(), *means.tolist()]))

    def losses(self, figures: dict[str, float]) -> list[float]:
        """For each objective: 0 at the best end of its range, and 1 at the worst."""
        return [(figures[name] - best) / (worst - best) for name, (worst, best) in self.ranges.items()]

    def shortfalls(self, figures: dict[str, float]) -> list[float]:
        """For each limit, in its tolerances. They are 0 or less if the limit is met."""
        limits = self.question.subject_to or {}
        return [limit.shortfall(figures[name]) / limit.slack for name, limit in limits.items()]


def _fine(low: float, high: float) -> list[float]:
    return np.linspace(low, high, 401).round(6).tolist()


# Carpenter's shallow lake, with the release rule of Quinn, Reed and Keller (2017), and
# the numbers of the EMA workbench. Past a critical level of phosphorus, the sediment returns more than the lake loses.
YEARS = 100
REMOVAL = 0.42
INFLOW_MEAN = 0.02
INFLOW_SD = 0.0017
BENEFIT = 0.4
DISCOUNT = 0.98
CRITICAL = scipy.optimize.brentq(lambda level: level**2 / (1 + level**2) - REMOVAL * level, 0.01, 1.5)


def _inflows(rng: np.random.Generator, count: int) -> Floats:
    log_variance = math.log1p((INFLOW_SD / INFLOW_MEAN) ** 2)
    return rng.lognormal(math.log(INFLOW_MEAN) - log_variance / 2, math.sqrt(log_variance), (count, YEARS))


@numba.njit
def _lake(rule: Floats, inflows: Floats) -> Floats:
    """The peak of phosphorus, the town's benefit, and the shares of years with a steady release and a clean lake."""
    c1, c2, r1, r2, w1 = rule
    totals = np.zeros(4)
    for natural in inflows:
        level = peak = 0.0
        before = 0.1
        worth = BENEFIT
        for year in range(YEARS):
            wanted = w1 * abs((level - c1) / r1) ** 3 + (1 - w1) * abs((level - c2) / r2) ** 3
            release = min(max(wanted, 0.01), 0.1)
            level += level**2 / (1 + level**2) - REMOVAL * level + release + natural[year]
            peak = max(peak, level)
            totals[1] += worth * release
            totals[2] += (abs(release - before) < 0.02) / YEARS
            totals[3] += (level < CRITICAL) / YEARS
            before = release
            worth *= DISCOUNT
        totals[0] += peak
    return totals / len(inflows)


LAKE = FrontProblem(
    _lake,
    _inflows,
    ("peak", "benefit", "inertia", "reliability"),
    {"c1": _fine(-2, 2), "c2": _fine(-2, 2), "r1": _fine(0, 2)[1:], "r2": _fine(0, 2)[1:], "w1": _fine(0, 1)},
    Pareto(
        objectives={
            "peak": {"goal": "min", "delta": 0.02},
            "benefit": {"goal": "max", "delta": 0.02},
            "inertia": {"goal": "max", "delta": 0.02},
            "reliability": {"goal": "max", "delta": 0.02},
        }
    ),
    {"peak": (2.5, 0), "benefit": (0, 1.8), "inertia": (0, 1), "reliability": (0, 1)},
)


@numba.njit
def _planned_lake(plan: Floats, inflows: Floats) -> Floats:
    """The same metrics, when the release is fixed beforehand for each of some equal periods."""
    totals = np.zeros(4)
    for natural in inflows:
        level = peak = 0.0
        before = plan[0]
        for year in range(YEARS):
            release = plan[year * len(plan) // YEARS]
            level += level**2 / (1 + level**2) - REMOVAL * level + release + natural[year]
            peak = max(peak, level)
            totals[1] += BENEFIT * DISCOUNT**year * release
            totals[2] += (abs(release - before) < 0.02) / YEARS
            totals[3] += (level < CRITICAL) / YEARS
            before = release
        totals[0] += peak
    return totals / len(inflows)


PLANNED_LAKE = replace(
    LAKE, simulate=_planned_lake, axes={f"decade{number}": _fine(0, 0.1) for number in range(1, 11)}
)

# Six products, each ordered up to its level every week, and delivered a week later. Demand that is not met is lost.
WEEKS = 13
DEMANDS = np.array([4.0, 6, 9, 12, 16, 20])
HOLDING = np.array([3.0, 0.5, 2, 1, 0.4, 1.5])


def _demands(rng: np.random.Generator, count: int) -> Floats:
    return rng.gamma(2, DEMANDS / 2, (count, WEEKS, len(DEMANDS)))


@numba.njit
def _stocks(levels: Floats, demands: Floats) -> Floats:
    """The weekly cost of holding, and the percentage of the expected demand that is lost."""
    totals = np.zeros(2)
    for season in demands:
        for product, level in enumerate(levels):
            stock = level / 2
            for week in range(WEEKS):
                ordered = level - stock
                sold = min(stock, season[week, product])
                totals[0] += HOLDING[product] * (stock - sold)
                totals[1] += 100 * (season[week, product] - sold) / DEMANDS.sum()
                stock += ordered - sold
    return totals / WEEKS / len(demands)


STOCKS = FrontProblem(
    _stocks,
    _demands,
    ("holding", "lost"),
    {f"level{number}": range(101) for number in range(1, 7)},
    Pareto(objectives={"holding": {"goal": "min", "delta": 3}, "lost": {"goal": "min", "delta": 1}}),
    {"holding": (250, 0), "lost": (60, 0)},
)

# Jobs pass four machines in turn. Faster machines cost more, and jobs arrive at a rate that is chosen too.
JOBS = 60
WORK = np.array([1.0, 0.6, 1.3, 0.8])
PRICES = np.array([1.0, 3, 0.7, 2])


def _jobs(rng: np.random.Generator, count: int) -> Floats:
    return rng.standard_exponential((count, JOBS, 1 + len(WORK)))


@numba.njit
def _line(design: Floats, draws: Floats) -> Floats:
    """The cost of the machines and of the jobs in progress, and a job's time in the line."""
    rate = design[0]
    speeds = design[1:]
    time = 0.0
    for day in draws:
        arrival = 0.0
        free = np.zeros(len(WORK))
        for job in day:
            arrival += job[0] / rate
            ready = arrival
            for machine in range(len(WORK)):
                ready = max(ready, free[machine]) + job[1 + machine] * WORK[machine] / speeds[machine]
                free[machine] = ready
            time += (ready - arrival) / JOBS / len(draws)
    return np.array([(PRICES * speeds**1.5).sum() + rate * time, time])


LINE = FrontProblem(
    _line,
    _jobs,
    ("cost", "time"),
    {"rate": _fine(0.2, 2)} | {f"speed{number}": _fine(0.5, 5) for number in range(1, 5)},
    Pareto(
        objectives={"rate": {"goal": "max"}, "cost": {"goal": "min", "delta": 0.5}},
        subject_to={"time": {"at_most": 4, "tolerance": 0.2}},
    ),
    {"rate": (0, 2), "cost": (50, 5)},
)

FRONT_PROBLEMS = {
    "Lake": LAKE,
    "Lake by decades": PLANNED_LAKE,
    "Six stocks": STOCKS,
    "Line with a limit": LINE,
}
