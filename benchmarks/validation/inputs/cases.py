"""Choices between two systems under uncertain inputs, whose shares and worth are known exactly."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import scipy

import simselect
from procedures.stats.tally import Floats

BLOCK = 100  # replications in one call of the model
NORMAL = scipy.stats.norm()
Noise = Callable[[np.random.Generator, int], Floats]


def normal_noise(sd: float) -> Noise:
    return lambda rng, size: sd * rng.normal(size=size)


def lognormal_noise(sigma: float) -> Noise:
    """With mean 0 and variance 1."""
    shape = scipy.stats.lognorm(sigma)
    mean, sd = shape.mean(), shape.std()
    return lambda rng, size: (rng.lognormal(0, sigma, size) - mean) / sd


def event_noise(chance: float) -> Noise:
    """With mean 0 and variance 1."""
    return lambda rng, size: ((rng.random(size) < chance) - chance) / math.sqrt(chance * (1 - chance))


@dataclass(frozen=True)
class Case:
    """System B gains `gain(**draws)` and some noise over system A, which always gives 0."""

    uncertain: Mapping[str, Any]
    gain: Callable[..., Floats]
    shares: Mapping[str, float]
    worth: Mapping[str | None, float] = field(default_factory=dict)
    noise: Noise = field(default_factory=lambda: normal_noise(0))

    def run(self, seed: int, replications: int) -> simselect.Result:
        gain, noise = self.gain, self.noise

        def model(is_new: bool, rng: np.random.Generator, size: int, **draws: Floats) -> Floats:
            return gain(**draws) + noise(rng, size) if is_new else np.zeros(size)

        return simselect.select(
            simselect.Vectorized(model, block=BLOCK),
            {"A": {"is_new": False}, "B": {"is_new": True}},
            simselect.Compare(baseline="A", replications=replications),
            goal="max",
            crn=True,
            seed=seed,
            workers=0,
            uncertain=self.uncertain,
        )

    def shares_hold(self, result: simselect.Result) -> bool:
        return all(row.share_low <= self.shares[row.input] for row in result.influence if row.system == "B")

    def worth_holds(self, result: simselect.Result) -> bool:
        return all(row.low <= self.worth[row.input] for row in result.worth if row.input in self.worth)


def worth_of_normal(mean: float, sd: float) -> float:
    """Of knowing a normal gain, by the unit normal loss integral."""
    return float(sd * NORMAL.pdf(mean / sd) - abs(mean) * NORMAL.cdf(-abs(mean) / sd))


def linear(sd: float) -> Case:
    variance = 1.25 + sd**2
    return Case(
        dict.fromkeys("abc", NORMAL),
        lambda a, b, c: 0.5 + a + 0.5 * b,
        {"a": 1 / variance, "b": 0.25 / variance, "c": 0},
        {
            "a": worth_of_normal(0.5, 1),
            "b": worth_of_normal(0.5, 0.5),
            "c": 0,
            None: worth_of_normal(0.5, 1.25**0.5),
        },
        normal_noise(sd),
    )


def one_input(noise: Noise) -> Case:
    """With one input no bound is made safer by sharing its level, and the noise is half the variance."""
    worth = worth_of_normal(0, 1)
    return Case({"a": NORMAL}, lambda a: a, {"a": 0.5}, {"a": worth, None: worth}, noise)


def only_noise() -> Case:
    """The systems tie, so the best of each replication would put the worth at 0.4."""
    return Case({"a": NORMAL}, lambda a: 0 * a, {"a": 0}, {"a": 0, None: 0}, normal_noise(1))


def product() -> Case:
    """Neither input does anything alone. The worth of both is half the mean of |ab|."""
    return Case(
        dict.fromkeys("ab", NORMAL), lambda a, b: a * b, {"a": 0, "b": 0}, {"a": 0, "b": 0, None: 1 / math.pi}
    )


def correlated_table(correlation: float) -> Case:
    """The gain is 0.5 + a, and b only tells of a. The table's rows are every pair of 100 normal scores."""
    scores = NORMAL.ppf((np.arange(100) + 0.5) / 100)
    b = np.repeat(scores, len(scores))
    a = correlation * b + math.sqrt(1 - correlation**2) * np.tile(scores, len(scores))
    of_a = float(np.maximum(-0.5 - a, 0).mean())
    of_b = float(np.maximum(-0.5 - correlation * b, 0).mean())
    table = {"posterior": pd.DataFrame({"a": a, "b": b})}
    return Case(
        table, lambda a, b: 0.5 + a, {"a": 1, "b": correlation**2}, {"a": of_a, "b": of_b, None: of_a}
    )


def ishigami(sd: float) -> Case:
    """Ishigami and Homma's (1990) smooth function, with five idle inputs."""
    of_first = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2
    of_second = 49 / 8
    together = 0.01 * math.pi**8 * (1 / 18 - 1 / 50)
    variance = of_first + of_second + together + sd**2
    names = [f"x{i}" for i in range(1, 9)]

    def gain(x1: Floats, x2: Floats, x3: Floats, **idle: Floats) -> Floats:
        return np.asarray(np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1))

    shares = dict.fromkeys(names, 0.0) | {"x1": of_first / variance, "x2": of_second / variance}
    angle = scipy.stats.uniform(-math.pi, 2 * math.pi)
    return Case(dict.fromkeys(names, angle), gain, shares, noise=normal_noise(sd))


def saw_teeth(teeth: int) -> Case:
    """A rough function, with five idle inputs: a threshold, a saw that jumps so many times, and a kink."""
    variances = {"x1": 4 * 0.3 * 0.7, "x2": 9 / 12, "x3": 1 / 3}
    names = [f"x{i}" for i in range(1, 9)]

    def gain(x1: Floats, x2: Floats, x3: Floats, **idle: Floats) -> Floats:
        return np.asarray(2 * (x1 > 0.7) + 3 * (teeth * x2 % 1) + np.abs(4 * x3 - 2))

    shares = {name: variances.get(name, 0) / sum(variances.values()) for name in names}
    return Case(dict.fromkeys(names, scipy.stats.uniform()), gain, shares)
