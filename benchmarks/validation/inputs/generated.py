"""Cases that are drawn at random, so that no constant of the method was set on them."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from benchmarks.validation.inputs.cases import Case, Noise, event_noise, linear, lognormal_noise, normal_noise
from procedures.stats.tally import Floats

GRID = (np.arange(20_000) + 0.5) / 20_000  # on which the truth is integrated
DRAWS_FOR_ALL = 200_000  # from which the worth of all the inputs is estimated
DISTRIBUTIONS = (
    scipy.stats.norm(10, 2),
    scipy.stats.uniform(2, 5),
    scipy.stats.gamma(4),
    scipy.stats.lognorm(0.5),
    scipy.stats.beta(2, 20),
    scipy.stats.poisson(6),
    scipy.stats.randint(1, 4),
)
SHAPES: tuple[Callable[[Floats], np.ndarray], ...] = (  # of an input in standard units
    lambda z: z,
    lambda z: z,
    lambda z: (z + 1) ** 2,
    lambda z: np.maximum(z, 0),
    lambda z: 1.0 * (z > 0.5),
    lambda z: np.sin(2 * z + 1),
    lambda z: 1 / (3.5 - np.minimum(z, 3)),  # as a queue's wait does
)
NOISES: dict[str, Noise | None] = {  # each with variance 1
    "none": None,
    "normal": normal_noise(1),
    "exponential": lambda rng, size: rng.exponential(size=size) - 1,
    "lognormal, σ = 1": lognormal_noise(1),
    "an event in 1 of 20": event_noise(0.05),
}


class _Effect:
    """What one input adds to the gain. It has mean 0 and variance 1."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.distribution = DISTRIBUTIONS[rng.integers(len(DISTRIBUTIONS))]
        self._shape = SHAPES[rng.integers(len(SHAPES))]
        self._centre, self._scale = self.distribution.mean(), self.distribution.std()
        raw = self._raw(self.distribution.ppf(GRID))
        self._mean, self._sd = raw.mean(), raw.std()
        self.on_grid = (raw - self._mean) / self._sd

    def _raw(self, values: Floats) -> Floats:
        return self._shape((values - self._centre) / self._scale)

    def __call__(self, values: Floats) -> Floats:
        return np.asarray((self._raw(values) - self._mean) / self._sd)


def generated_case(rng: np.random.Generator, noise_name: str) -> Case:
    """One to eight inputs, of which a third are idle. The first two may also act together."""
    effects = {f"x{i}": _Effect(rng) for i in range(rng.integers(1, 9))}
    weights = rng.normal(size=len(effects)) * (rng.random(len(effects)) > 1 / 3)
    weights[0] = 1
    together = rng.choice([0, 0.7]) if len(effects) > 1 else 0
    offset = rng.normal()
    noise = NOISES[noise_name]
    sd = 0 if noise is None else rng.choice([0.5, 1, 3])

    def total(parts: list[Floats]) -> Floats:
        return np.asarray(offset + weights @ parts + together * parts[0] * parts[1 % len(parts)])

    def worth(gain: Floats) -> float:
        return float(np.maximum(-math.copysign(1, offset) * gain, 0).mean())

    variance = weights @ weights + together**2 + sd**2
    worths: dict[str | None, float] = {
        name: worth(offset + weight * effect.on_grid)
        for (name, effect), weight in zip(effects.items(), weights)
    }
    worths[None] = worth(total([rng.choice(effect.on_grid, DRAWS_FOR_ALL) for effect in effects.values()]))
    return Case(
        {name: effect.distribution for name, effect in effects.items()},
        lambda **draws: total([effect(draws[name]) for name, effect in effects.items()]),
        dict(zip(effects, weights**2 / variance)),
        worths,
        lambda rng, size: np.zeros(size) if noise is None else sd * noise(rng, size),
    )


def sampled_table(rng: np.random.Generator) -> Case:
    """The gain is 0.5 + a + 0.5b, from a table of 200 rows. The truth is that of the distribution behind the table."""
    table = pd.DataFrame(rng.normal(size=(200, 3)), columns=["a", "b", "c"])
    return replace(linear(0), uncertain={"posterior": table})
