"""Generators that a model brings itself, and how they are made to follow a replication's stream.

docs/develop/format.md has the recipe, which run folders depend on.
"""

import copy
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


def follows_its_seed(generator: Any) -> bool:
    """A subclass of `random.Random` may have a `seed` that ignores a plain number. It is tried on copies."""
    if not isinstance(generator, random.Random) or type(generator) is random.Random:
        return True
    draws = set()
    for digest in (b"one", b"other"):
        try:
            trial = copy.deepcopy(generator)
            follow({"": trial}, digest)
            draws.add(trial.random())
        except Exception:  # The replications will show that.
            return True
    return len(draws) > 1


def state_of(generator: Any) -> Any:
    """All that its future draws depend on. It changes whenever the generator is used."""
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    sequence = generator.seed_seq
    return generator.state, sequence, getattr(sequence, "n_children_spawned", 0)


def restore(generator: Any, state: Any) -> None:
    if isinstance(generator, random.Random):
        generator.setstate(state)
    elif isinstance(generator, np.random.RandomState):
        generator.set_state(state)
    else:
        bits, sequence, spawned = state
        if isinstance(sequence, np.random.SeedSequence):
            if sequence.n_children_spawned != spawned:
                sequence = np.random.SeedSequence(**{**sequence.state, "n_children_spawned": spawned})
            if sequence is not generator.seed_seq:
                generator.__init__(sequence)
        generator.state = bits


def position(state: Any) -> Any:
    """A state in a form that can be compared. Generators at one position give the same draws."""
    if isinstance(state, dict):
        return tuple(map(position, state.values()))
    if isinstance(state, tuple) and state and isinstance(state[0], dict):
        bits, _, spawned = state
        return position(bits), spawned
    if isinstance(state, list):
        return tuple(map(position, state))
    return state.tobytes() if isinstance(state, np.ndarray) else state


def seeded_alike(states: dict[str, Any]) -> list[str]:
    """The names of the first two generators that would give the same draws, if there are any."""
    names: dict[str, str] = {}
    for name, state in sorted(states.items(), key=lambda item: item[0]):
        first = names.setdefault(repr(position(state)), name)
        if first != name:
            return [first, name]
    return []
