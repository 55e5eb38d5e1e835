"""A town restricts contact when its hospital fills, and lifts the restriction when the hospital empties.

The epidemic goes in steps of two days, until a vaccine comes. A few people cause most infections. All its draws come
from one stream, so two designs soon fall out of step. The output is the cost of illness and restrictions, in millions.
"""

import numpy as np
from numba import njit
from numpy.random import Generator

from benchmarks.search.unseen.simulation import Simulation
from procedures.stats.tally import Floats

PEOPLE = 30_000
STEPS = 110
REPRODUCTION = 1.8
DISPERSION = 0.15  # the shape of the gamma distribution of one person's infectiousness in a step
IMPORTS = 0.6  # cases a step
RECOVERY, DISCHARGE = 0.35, 0.2  # shares a step
ADMITTED = 0.04  # share of cases
BEDS = 45
CASE_COST = 0.0006
OVERFLOW_COST = 0.06  # of a patient without a bed, for a step
CLOSURE_COST = 2.2  # of a step with no contact at all. It goes with the square of the cut.
ORDER_COST = 0.25  # of starting a restriction


def draw(rng: Generator) -> int:
    return int(rng.integers(2**32))


@njit
def cost(seed: int, settings: Floats) -> float:
    start_at, lift_at, cut = settings
    np.random.seed(seed)  # This is numba's own generator, and not NumPy's.
    susceptible, infectious, patients = PEOPLE, 5, 0
    is_restricted = False
    total = 0.0
    for _ in range(STEPS):
        if not is_restricted and patients >= start_at:
            is_restricted = True
            total += ORDER_COST
        elif is_restricted and patients <= lift_at:
            is_restricted = False
        cut_now = cut if is_restricted else 0.0
        shedding = np.random.gamma(DISPERSION * infectious, 1 / DISPERSION) if infectious else 0.0
        exposures = REPRODUCTION * RECOVERY * (1 - cut_now) * shedding + IMPORTS
        cases = min(np.random.poisson(exposures * susceptible / PEOPLE), susceptible)
        recovered = int(RECOVERY * infectious + np.random.random())
        discharged = int(DISCHARGE * patients + np.random.random())
        susceptible -= cases
        infectious += cases - recovered
        patients += np.random.poisson(ADMITTED * recovered) - discharged
        total += CASE_COST * cases + OVERFLOW_COST * max(patients - BEDS, 0) + CLOSURE_COST * cut_now**2
    return total


EPIDEMIC = Simulation(
    draw,
    cost,
    axes={"start_at": range(1, 81), "lift_at": range(61), "cut": np.linspace(0, 0.9, 181)},
    goal="min",
    delta=0.58,
    sample_size=6_000,
    best_design={"start_at": 8, "lift_at": 6, "cut": 0.345},
    where=lambda start_at, lift_at: lift_at < start_at,
)
