"""The recipe for u as the format's page states it, in Python's own integers, and what the tests of draws share."""

from hashlib import blake2b

import numpy as np
import scipy.stats

import simselect

TWO = {"a": {}, "b": {}}


def literal_u(stream, label, count):
    """`stream` is the text that keys a system: the seed and its name, or the seed alone under CRN."""
    key = blake2b(stream.encode(), digest_size=32).digest()
    origin = int.from_bytes(blake2b(key + b"input:" + label.encode(), digest_size=32).digest()[:8], "little")
    found = []
    for j in range(count):
        z = (origin + (j + 1) * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        z ^= z >> 31
        found.append((z // 2**12 + 0.5) / 2**52)
    return np.array(found)


class Ramp(scipy.stats.rv_continuous):
    """With Ramp(a=0, b=1), the chance of a value below x is x to that power."""

    def _cdf(self, x, power):
        return x**power

    def _ppf(self, u, power):
        return u ** (1 / power)


def ramp(power):
    return Ramp(a=0, b=1)(power)


def echo(x):
    return {"seen": x}


def compared(model, uncertain, count=20, systems=TWO, **options):
    options = {"seed": 1, "workers": 0} | options
    question = simselect.Compare(replications=count)
    return simselect.select(model, systems, question, uncertain=uncertain, **options)


def table_of(result):
    return {name: column.tolist() for name, column in result.observations().items()}
