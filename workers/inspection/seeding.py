"""What only running a model shows: the generators that it draws on, and the keywords that its decorators supply.

Seeding every generator in reach would slow each replication. So they are only watched, once a chunk. A chunk in which
an unseeded one moves is thrown away, and from then on that one is seeded. Each worker finds these habits for itself,
so a scenario that the model draws once and keeps comes from the generator as the user seeded it.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator
from typing import Any

from workers.inspection.generators import GLOBALS, follow, position, restore, state_of

GLOBAL = "the global generators"
_GIVEN_TWICE = re.compile(r"multiple values for (?:keyword )?argument '(rng|seed|replication)'")

States = list[tuple[Any, Any]]  # generators, each with a state


class Seeding:
    def __init__(self, generators: dict[str, Any], uncopied: dict[int, Any]) -> None:
        self.uncopied = uncopied  # by id, what to pass in place of a copy of an object in the parameters
        self.known: set[str] = set()  # names of generators, GLOBAL, and keywords to leave out
        self.has_drawn_in_set_up = False
        self._generators = generators

    @property
    def followed(self) -> dict[str, Any]:
        return {name: generator for name, generator in self._generators.items() if name in self.known}

    @property
    def unused(self) -> dict[str, Any]:
        """The model's generators that have not been seen to move."""
        return {name: generator for name, generator in self._generators.items() if name not in self.known}

    def watch(self) -> dict[str, States]:
        """The state of each generator that is not seeded, by the name of its habit."""
        watched = {name: states_of([generator]) for name, generator in self.unused.items()}
        if GLOBAL not in self.known:
            watched[GLOBAL] = states_of(GLOBALS)
        return watched

    def given_twice(self, error: BaseException) -> set[str]:
        found = _GIVEN_TWICE.search(str(error)) if type(error) is TypeError else None
        return {found[1]} - self.known if found else set()

    def states(self, with_globals: bool) -> States:
        seeded = list(self.followed.values())
        if with_globals and GLOBAL in self.known:
            seeded += GLOBALS
        return states_of(seeded)

    def borrowed(self) -> contextlib.AbstractContextManager[None]:
        """The generators are the user's, and are left as they were found."""
        return _borrowed(self.followed.values())

    @contextlib.contextmanager
    def unused_reseeded(self) -> Iterator[None]:
        with _borrowed(self.unused.values()):
            follow(self.unused, b"another seed")
            yield


def states_of(generators: Iterable[Any]) -> States:
    return [(generator, state_of(generator)) for generator in generators]


def have_moved(states: States) -> bool:
    return any(_differ(state_of(generator), state) for generator, state in states)


def _differ(now: Any, before: Any) -> bool:
    try:
        return bool(now != before)
    except ValueError:  # They hold arrays.
        return position(now) != position(before)


def put_back(states: States) -> None:
    for generator, state in states:
        restore(generator, state)


@contextlib.contextmanager
def _borrowed(generators: Iterable[Any]) -> Iterator[None]:
    states = states_of(generators)
    try:
        yield
    finally:
        put_back(states)
