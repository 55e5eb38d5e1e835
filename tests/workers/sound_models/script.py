"""Models in a script, which the test runs as `__main__`."""

import enum
import random
import statistics

import numpy as np
import simpy

HOURS = 10
env = None
repairs = []

STATE = np.zeros((2, 5))
MORNING = STATE[0]

NOBODY = object()
DESKS = [NOBODY, "Ann", NOBODY]


class Shift(enum.Enum):
    DAY = enum.auto()
    NIGHT = enum.auto()


def machine(crew):
    while True:
        yield env.timeout(random.uniform(1, 3))
        broke = env.now
        with crew.request() as turn:
            yield turn
            yield env.timeout(random.uniform(0.5, 1))
        repairs.append(env.now - broke)


def factory(machines):
    global env
    env = simpy.Environment()
    repairs.clear()
    crew = simpy.Resource(env)
    for _ in range(machines):
        env.process(machine(crew))
    env.run(until=HOURS)
    return statistics.fmean(repairs)


def footfall(level, rng):
    MORNING[:] = rng.normal(level, 1, 5)
    return STATE.sum()


class Office:
    def __init__(self, shift):
        self.free = sum(desk is NOBODY for desk in DESKS)
        if shift is Shift.NIGHT:
            self.free += 1

    def __call__(self, rng):
        return HOURS * self.free * rng.uniform(1, 2)


if __name__ == "__main__":
    HOURS = 24
