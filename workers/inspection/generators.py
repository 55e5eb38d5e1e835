"""Generators that a model brings itself, and how they are made to follow a replication's stream.

docs/run-folders.md has the recipe, which run folders depend on.
"""

import random
from collections.abc import Iterable
from hashlib import blake2b
from typing import Any

import numpy as np

# The generators behind `random.gauss` and `numpy.random.normal`, which SciPy's distributions share.
GLOBALS: tuple[Any, Any] = random.gauss.__self__, np.random.normal.__self__  # type: ignore[attr-defined]
KINDS = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random)


def generator_of(value: Any) -> Any:
    """What holds the state, if this is a generator that can be seeded."""
    kind = type(value)
    if not issubclass(kind, KINDS) or issubclass(kind, random.SystemRandom):
        return None
    return value.bit_generator if issubclass(kind, np.random.Generator) else value


def generators_among(values: Iterable[Any]) -> list[Any]:
    found = {
        id(one): one for one in (generator_of(value) for value in values if issubclass(type(value), KINDS))
    }
    inner = {id(one._bit_generator) for one in found.values() if isinstance(one, np.random.RandomState)}
    return [one for key, one in found.items() if one is not None and key not in inner]


def follow(generators: dict[str, Any], digest: bytes) -> None:
    """Each gets a stream of its own from the replication's digest and its name."""
    for name, generator in generators.items():
        own = blake2b(digest + name.encode("utf-8", "surrogatepass"), digest_size=32).digest()
        entropy = int.from_bytes(own, "little")
        if isinstance(generator, random.Random):
            generator.seed(entropy)
        elif isinstance(generator, np.random.RandomState):
            bits = type(generator._bit_generator)(np.random.SeedSequence(entropy))
            generator.set_state({**bits.state, "has_gauss": 0, "gauss": 0.0})
        else:  # In place, as others hold it; and not by its state alone, which `spawn` does not use.
            generator.__init__(np.random.SeedSequence(entropy))


def state_of(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return generator.getstate()
    return (
        generator.get_state(legacy=False) if isinstance(generator, np.random.RandomState) else generator.state
    )


def restore(generator: Any, state: Any) -> None:
    if isinstance(generator, random.Random):
        generator.setstate(state)
    elif isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    else:
        generator.state = state


def position(generator: Any) -> Any:
    """It changes whenever the generator is used, and can be compared."""
    return _comparable(state_of(generator)), getattr(
        getattr(generator, "seed_seq", None), "n_children_spawned", 0
    )


def _comparable(state: Any) -> Any:
    if isinstance(state, dict):
        return [_comparable(part) for part in state.values()]
    return state.tobytes() if isinstance(state, np.ndarray) else state
