"""Ordinary Python: sentinels, enums, registries, closures and classes."""

import enum
import functools
import threading
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

EMPTY = object()
BERTHS = [EMPTY, "tanker", EMPTY]
UNSET = object()

RULES = {}
HISTORY = []
LOCK = threading.Lock()
TALLY = Counter()
TRAVEL_MINUTES = defaultdict(lambda: 5.0)
GRADES = {"gold", "silver", "bronze", "tin"}


def port(ships, rng, tide=UNSET):
    if tide is UNSET:
        tide = rng.uniform(1, 2)
    free = sum(berth is EMPTY for berth in BERTHS)
    return ships * tide / (1 + free)


def mooring(berth, rng):
    if berth is EMPTY:
        return rng.uniform(0, 1)
    return rng.uniform(10, 11)


class Order(enum.Enum):
    AS_THEY_COME = enum.auto()
    SHORTEST_FIRST = enum.auto()


ORDER = Order.AS_THEY_COME


def flow_time(order, rng):
    jobs = rng.uniform(1, 5, 6)
    if order is Order.SHORTEST_FIRST:
        jobs.sort()
    return jobs.cumsum().mean()


def flow_time_as_set(speed, rng):
    return flow_time(ORDER, rng) / speed


def rule(function):
    RULES[function.__name__] = function
    return function


@rule
def shortest(jobs):
    return np.sort(jobs)


@rule
def longest(jobs):
    return np.sort(jobs)[::-1]


def dispatch(name, rng):
    return RULES[name](rng.uniform(1, 5, 6)).cumsum().mean()


class Vehicle:
    kinds = {}

    def __init_subclass__(cls):
        Vehicle.kinds[cls.__name__] = cls


class Van(Vehicle):
    load = 2


class Lorry(Vehicle):
    load = 7


def haulage(kind, rng):
    vehicle = Vehicle.kinds[kind]()
    assert isinstance(vehicle, Van | Lorry)
    return rng.uniform(20, 30) / vehicle.load


def keeps_a_history(level, rng):
    value = rng.normal(level)
    with LOCK:
        HISTORY.append(value)
        TALLY[level] += 1
    return value


def fills_a_default(depot, rng):
    return TRAVEL_MINUTES[depot] * rng.uniform(1, 2)


def _ways(steps, known={0: 1, 1: 1}):  # noqa: B006 (the default is the memo)
    if steps not in known:
        known[steps] = _ways(steps - 1) + _ways(steps - 2)
    return known[steps]


def remembers_in_a_default(steps, rng):
    return _ways(steps) * rng.uniform(1, 2)


def sorts_a_set(level, rng):
    return sum(len(grade) * rng.normal(level) for grade in sorted(GRADES))


def shop(margin):
    sales = np.zeros(7)
    takings = []

    def week(stock, rng):
        sales[:] = np.minimum(rng.uniform(0, 10, 7), stock)
        takings.append(margin * sales.sum())
        return takings[-1]

    return week, takings


def counted(function):
    @functools.wraps(function)
    def wrapper(*arguments, **keywords):
        wrapper.calls += 1
        return function(*arguments, **keywords)

    wrapper.calls = 0
    return wrapper


@counted
def decorated(level, rng):
    return rng.normal(level)


@dataclass(frozen=True)
class Policy:
    reorder: float
    order: Order


class Costs(NamedTuple):
    holding: float
    waiting: float


def costs(policy, rng):
    return Costs(policy.reorder * rng.uniform(1, 2), flow_time(policy.order, rng))


class Town:
    """A class model, with a layout from a fixed seed and a buffer of its own."""

    traffic = 1.0

    def __init__(self, stations):
        self.stations = np.random.default_rng(3).uniform(0, 10, stations)
        self.distances = np.empty(stations)

    def __call__(self, rng):
        np.abs(self.stations - rng.uniform(0, 10), out=self.distances)
        return self.traffic * self.distances.mean()


class Region:
    """A class model whose instances share what the first of them loaded."""

    heights = None

    def __init__(self, masts):
        if Region.heights is None:
            Region.heights = np.linspace(1, 2, 10)
        self.masts = masts

    @functools.cached_property
    def cover(self):
        return self.heights[: self.masts].sum()

    def __call__(self, rng):
        return self.cover * rng.uniform(1, 2)


class Farm:
    def __init__(self):
        self.hectares = 10
        self.rain = None

    def harvest(self, fertiliser, rng):
        self.rain = rng.uniform(1, 2)
        return self.hectares * self.rain * fertiliser


FARM = Farm()
