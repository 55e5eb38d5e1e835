"""SimPy and Ciw, written as their tutorials write them."""

import itertools
import random
import statistics

import ciw
import simpy

SHIFT_MINUTES = 60

env = None
waits = []


def _customer(env, desk, minutes, times):
    arrived = env.now
    with desk.request() as turn:
        yield turn
        yield env.timeout(minutes)
    times.append(env.now - arrived)


def bank(tellers, rng):
    def arrivals():
        while True:
            env.process(_customer(env, desk, services.uniform(1, 3), times))
            yield env.timeout(gaps.exponential(1.5))

    gaps, services = rng.spawn(2)
    env = simpy.Environment()
    desk = simpy.Resource(env, tellers)
    times = []
    env.process(arrivals())
    env.run(until=SHIFT_MINUTES)
    return {"mean": statistics.fmean(times), "longest": max(times)}


def _cars(bays):
    while True:
        env.process(_customer(env, bays, random.uniform(1, 3), waits))
        yield env.timeout(random.expovariate(0.7))


def car_wash(bays):
    """It leaves a paused environment in the module, which cannot be pickled."""
    global env
    env = simpy.Environment()
    waits.clear()
    env.process(_cars(simpy.Resource(env, bays)))
    env.run(until=SHIFT_MINUTES)
    return statistics.fmean(waits)


class g:
    nurses = 9
    consult_minutes = 2.0


class Patient:
    numbers = itertools.count()
    seen = 0

    def __init__(self):
        Patient.seen += 1
        self.number = next(Patient.numbers)
        self.minutes = random.uniform(0.5, 1.5) * g.consult_minutes


def clinic(nurses, seed):
    def arrivals():
        while True:
            env.process(_customer(env, room, Patient().minutes, times))
            yield env.timeout(random.expovariate(0.5))

    g.nurses = nurses
    random.seed(seed)
    env = simpy.Environment()
    room = simpy.Resource(env, g.nurses)
    times = []
    env.process(arrivals())
    env.run(until=SHIFT_MINUTES)
    return statistics.fmean(times)


def _network(servers):
    return ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.6)],
        service_distributions=[ciw.dists.Uniform(1, 2)],
        number_of_servers=[servers],
    )


NETWORKS = {servers: _network(servers) for servers in (1, 2)}


def _time_in_system(network):
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(SHIFT_MINUTES)
    records = simulation.get_all_records()
    return statistics.fmean(record.exit_date - record.arrival_date for record in records)


def call_centre(servers, seed):
    ciw.seed(seed)
    return _time_in_system(_network(servers))


def prebuilt_call_centre(servers):
    return _time_in_system(NETWORKS[servers])
