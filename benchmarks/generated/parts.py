"""The parts that a world's output is made of. Each turns standard normal values into output with a known mean.

Larger is better in every part. Feeding two systems the same normal values gives them common random numbers.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Usual:
    """What a system gives when no event hits it. This base is normal."""

    least_mean = 0.0  # that a system is given
    most_mean = math.inf

    def output(self, mean: float, z: Floats) -> Floats:
        return mean + z

    def __str__(self) -> str:
        return "normal"


@dataclass(frozen=True)
class Skewed(Usual):
    """Lognormal noise with a standard deviation of 1."""

    log_sd: float

    def output(self, mean: float, z: Floats) -> Floats:
        lognormal = np.exp(self.log_sd * z - self.log_sd**2 / 2)
        return mean + (lognormal - 1) / math.sqrt(math.expm1(self.log_sd**2))

    def __str__(self) -> str:
        return f"lognormal with σ = {self.log_sd:.2f}"


@dataclass(frozen=True)
class MostlyZero(Usual):
    """It is exponential with some chance, and otherwise 0."""

    chance: float
    least_mean = 1.0
    most_mean = 3.0

    def output(self, mean: float, z: Floats) -> Floats:
        exponential = np.maximum(math.log(self.chance) - scipy.special.log_ndtr(-z), 0)
        return mean / self.chance * exponential

    def __str__(self) -> str:
        return f"zero but for {self.chance:.0%}"


@dataclass(frozen=True)
class Counts(Usual):
    """Poisson counts."""

    least_mean: float

    def output(self, mean: float, z: Floats) -> Floats:
        counts = np.arange(mean + 10 * math.sqrt(mean) + 20)
        return 1.0 * np.searchsorted(scipy.special.pdtr(counts, mean), scipy.special.ndtr(z))

    def __str__(self) -> str:
        return f"counts from a mean of {self.least_mean:.2g}"


@dataclass(frozen=True)
class ZeroOne(Usual):
    least_mean: float
    most_mean = 0.98

    def output(self, mean: float, z: Floats) -> Floats:
        return 1.0 * (scipy.special.ndtr(-z) < mean)

    def __str__(self) -> str:
        return f"0/1 from a mean of {self.least_mean:.2g}"


@dataclass(frozen=True)
class Events:
    """Each system has a chance of an event, and a mean size of it. A jackpot is positive, and a loss is negative."""

    chances: Floats
    sizes: Floats
    vary_in_size: bool  # If so, an event is exponential, as a shortage is.

    def output(self, system: int, z: Floats) -> Floats:
        """The events less their mean, so that they leave the system's mean as it is."""
        chance = self.chances[system]
        if not chance:
            return np.zeros(len(z))
        depth = np.maximum(math.log(chance) - scipy.special.log_ndtr(-z), 0)
        happened = depth if self.vary_in_size else depth > 0
        return self.sizes[system] * (happened - chance)

    def __str__(self) -> str:
        return f"events of {np.abs(self.sizes).max():.3g} in {self.chances.max():.0%}"
