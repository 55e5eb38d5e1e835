"""Warnings about generators that cannot be put on a replication's stream as the user would expect.

The streams are part of the run folders' format, so these cannot be mended by seeding in another way.
"""

from typing import Any

from workers.inspection.generators import follows_its_seed, seeded_alike, state_of


def generator_warnings(generators: dict[str, Any]) -> dict[str, str]:
    """By kind, for generators that the model draws on, while they are as the user seeded them."""
    found = {}
    deaf = next((name for name in sorted(generators) if not follows_its_seed(generators[name])), None)
    if deaf is not None:
        found["unseeded"] = (
            f"The generator {deaf} (a {type(generators[deaf]).__name__}) does not follow the seed that it is given, "
            "so every replication gets the same draws from it, and the result cannot be trusted. Make it inside the "
            "model, from seed."
        )
    elif twins := seeded_alike({name: state_of(generator) for name, generator in generators.items()}):
        found["twins"] = (
            f"The generators {twins[0]} and {twins[1]} were seeded alike, but each is given a stream of its own in "
            "every replication. If they are meant to give the same draws, make both inside the model, from seed. If "
            "not, give them different seeds."
        )
    return found
