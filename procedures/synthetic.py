"""Runs a machine to its end on synthetic systems, without workers, to measure how a procedure does."""

from collections.abc import Callable

import numpy as np

from procedures.core.machine import Machine
from procedures.stats.tally import Floats, Ints

Noise = Callable[[np.random.Generator, Floats], Floats]  # a value with mean 0 for each of these means
AT_ONCE = 2**21


def standard_normal(rng: np.random.Generator, means: Floats) -> Floats:
    return rng.standard_normal(len(means))


class Synthetic:
    """Systems whose observations are mean + sd * noise, with one correlation between any two of them."""

    def __init__(
        self,
        means: Floats,
        sds: Floats,
        correlation: float,
        rng: np.random.Generator,
        noise: Noise = standard_normal,
    ) -> None:
        self.means, self.sds, self.correlation, self.rng, self.noise = means, sds, correlation, rng, noise
        self._common = np.zeros(0)  # by replication

    def draw(self, machine: Machine, systems: Ints, counts: Ints) -> Floats:
        means = self.means[systems].repeat(counts)
        noise = self.noise(self.rng, means)
        if self.correlation:
            _, replications = machine.places(systems, counts)
            if (short := int(replications.max()) + 1 - len(self._common)) > 0:
                self._common = np.append(self._common, self.rng.standard_normal(short))
            noise = (
                np.sqrt(1 - self.correlation) * noise + np.sqrt(self.correlation) * self._common[replications]
            )
        return means + self.sds[systems].repeat(counts) * noise

    def run(self, machine: Machine, areas: bool = False) -> Machine:
        while (stage := machine.stage) is not None:
            stage.check_size()
            systems, n = stage.systems, machine.tally.n[stage.systems]
            if stage.in_step:  # Draws that the machine does not use are never seen, so they bias nothing.
                depth = min(machine.depth, max(96, int(n[0])))
                machine.step(self.draw(machine, systems, np.full(len(systems), depth)).reshape(-1, depth))
                continue
            short = stage.stops > n
            systems, counts = systems[short], np.minimum((stage.stops - n)[short], 1 + AT_ONCE // short.sum())
            # Of normal batches, the area statistics are normal too, and independent of the means.
            drawn = (
                self.sds[systems].repeat(counts) * self.rng.standard_normal(counts.sum()) if areas else None
            )
            machine.observe(systems, counts, self.draw(machine, systems, counts), drawn)
        return machine
