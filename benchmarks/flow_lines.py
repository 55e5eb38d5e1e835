"""The flow-line problem, and its exact steady-state throughput to judge a selection by."""

import itertools

import numpy as np
import scipy

from simselect import grid

BEST = {20: 5.776, 50: 15.70, 128: 41.66}  # published, by the total of the rates and of the places


def designs(total: int) -> list[dict[str, int]]:
    span = range(1, total)
    chosen = grid(r1=span, r2=span, b2=span, where=lambda r1, r2: r1 + r2 < total)
    return [
        {"r1": d["r1"], "r2": d["r2"], "r3": total - d["r1"] - d["r2"], "b2": d["b2"], "b3": total - d["b2"]}
        for d in chosen
    ]


def exact_throughput(r1: int, r2: int, r3: int, b2: int, b3: int) -> float:
    """From the Markov chain of (x, y): the jobs that are finished at station 1 but not 2, and at 2 but not 3."""
    states = [
        (x, y) for x, y in itertools.product(range(b2 + 2), range(b3 + 2)) if (x, y) != (b2 + 1, b3 + 1)
    ]
    place = {state: number for number, state in enumerate(states)}
    balance = scipy.sparse.lil_array((len(states), len(states)))
    for x, y in states:
        for target, rate in (((x + 1, y), r1), ((x - 1, y + 1), r2), ((x, y - 1), r3)):
            if target in place:
                balance[place[target], place[x, y]] += rate
                balance[place[x, y], place[x, y]] -= rate
    balance[0, :] = 1  # One equation follows from the others, and gives way to the total of the chances.
    chances = scipy.sparse.linalg.spsolve(balance.tocsc(), np.eye(1, len(states))[0])
    return r3 * float(sum(chance for chance, (_, y) in zip(chances, states) if y > 0))
