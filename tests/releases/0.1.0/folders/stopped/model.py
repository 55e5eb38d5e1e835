def model(mean, rng, seed):
    return {"y": rng.normal(mean), "spawned": rng.spawn(1)[0].random(), "seed": seed}
