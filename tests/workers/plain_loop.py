"""A plain loop over a model, on the random streams of docs/develop/format.md. It uses no code of ours."""

import functools
import inspect
import random
from hashlib import blake2b

import numpy as np

SEED = 11
REPLICATIONS = 4
SET_UP_REPLICATION = 2**64 - 1


def hashed(data):
    return blake2b(data, digest_size=32).digest()


def integer(data):
    return int.from_bytes(data, "little")


def key_of(name, crn):
    if crn:
        return hashed(f"{SEED}".encode())
    return hashed(f"{SEED}:{name}".encode())


def digest_of(key, j):
    return hashed(key + j.to_bytes(8, "little"))


def rng_of(digest):
    bits = np.random.PCG64DXSM(np.random.SeedSequence(integer(digest)))
    state = bits.state
    state["state"] = {"state": integer(digest[:16]), "inc": integer(digest[16:]) | 1}
    bits.state = state
    return np.random.Generator(bits)


def seed_of(key, j):
    p = 2**31 - 1
    a = integer(key[0:8])
    b = integer(key[8:16])
    c = integer(key[16:24])
    return 1 + (((a % (p - 1) + 1) * j + b) ** 17 + c) % p


def seed_global_generators(digest):
    random.seed(integer(digest[:16]))
    np.random.seed([integer(digest[at : at + 4]) for at in (16, 20, 24, 28)])


def seed_own_generators(generators, digest):
    for name, generator in generators.items():
        entropy = integer(hashed(digest + name.encode()))
        if isinstance(generator, random.Random):
            generator.seed(entropy)
        else:
            kind = type(generator.bit_generator)
            generator.bit_generator.state = kind(np.random.SeedSequence(entropy)).state


def replicate(function, key, j, generators):
    digest = digest_of(key, j)
    seed_global_generators(digest)
    seed_own_generators(generators, digest)
    offered = {"rng": rng_of(digest), "seed": seed_of(key, j)}
    named = inspect.signature(function).parameters
    output = function(**{name: value for name, value in offered.items() if name in named})
    if isinstance(output, dict):
        return output
    if isinstance(output, tuple):
        return output._asdict()
    return {"value": output}


def plain_loop(model, systems, crn=False, generators=None):
    """The observations. `generators` are the model's own, by the names that key their streams."""
    rows = []
    for name, parameters in systems.items():
        key = key_of(name, crn)
        if inspect.isclass(model):
            seed_global_generators(digest_of(key, SET_UP_REPLICATION))
            function = model(**parameters)
        else:
            function = functools.partial(model, **parameters)
        for j in range(REPLICATIONS):
            metrics = replicate(function, key, j, generators or {})
            rows.append({"system": name, "replication": j, **metrics})
    return {heading: [row[heading] for row in rows] for heading in rows[0]}
