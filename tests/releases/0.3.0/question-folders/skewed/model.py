def day(mean, rng, load=1):
    return {"y": load * mean + 4 * rng.random(), "other": rng.random()}


def blocks(mean, rng, size):
    return {"y": mean + 4 * rng.random(size)}


def long_run(mean, rng):
    while True:
        yield {"y": mean + 8 * rng.random()}


def tail(mean, rng):
    return {"y": (1 + mean) * rng.lognormal(), "upstream": rng.random()}
