"""A walk-in clinic in SimPy: a patient registers, sees a nurse, and may then see a doctor."""

from collections.abc import Generator

import numpy as np
import simpy


def day(
    clerks: int,
    nurses: int,
    doctors: int,
    rng: np.random.Generator,
    demand: float = 110,
    referred: float = 0.5,
    visit: float = 18,
) -> dict[str, float]:
    """One replication: ten hours of arrivals, and then the queues drain. Times are in minutes.

    On average `demand` patients come, the share `referred` of them see a doctor, and that takes `visit` minutes.
    """
    env = simpy.Environment()
    desks = [simpy.Resource(env, count) for count in (clerks, nurses, doctors)]
    stays: list[float] = []

    def patient(arrival: float, services: list[float]) -> Generator[simpy.Event, None, None]:
        yield env.timeout(arrival)
        for desk, minutes in zip(desks, services):
            with desk.request() as turn:
                yield turn
                yield env.timeout(minutes)
        stays.append(env.now - arrival)

    # Everything is drawn before the day starts, so each staffing meets the very same patients.
    for arrival in rng.uniform(0, 600, rng.poisson(demand)):
        services = rng.gamma(4, np.array([3, 11, visit]) / 4).tolist()
        env.process(patient(arrival, services if rng.random() < referred else services[:2]))
    env.run()
    return {"stay": float(np.mean(stays)), "overtime": max(env.now - 600, 0), "patients": len(stays)}
