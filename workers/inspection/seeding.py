"""What only running a model shows: the generators that it draws on, and the keywords that its decorators supply.

Seeding every generator in reach would slow each replication. So they are only watched, once a chunk. A chunk in which
an unseeded one moves is thrown away, and from then on that one is seeded. A replication that does not use a generator
has the same value either way, so it does not matter when a worker finds out.
"""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

from workers.inspection.generators import GLOBALS, position, restore, state_of

GLOBAL = "the global generators"
_GIVEN_TWICE = re.compile(r"multiple values for (?:keyword )?argument '(rng|seed|replication)'")


class Seeding:
    def __init__(self, generators: dict[str, Any], tokens: dict[int, Any]) -> None:
        self.tokens = tokens  # parameters that are not to be copied, by id
        self.known: set[str] = set()  # names of generators, GLOBAL, and keywords to leave out
        self._generators = generators

    @property
    def followed(self) -> dict[str, Any]:
        return {name: generator for name, generator in self._generators.items() if name in self.known}

    def positions(self) -> dict[str, Any]:
        """Of the generators that are not seeded."""
        found = {name: position(one) for name, one in self._generators.items() if name not in self.known}
        return found if GLOBAL in self.known else found | {GLOBAL: list(map(position, GLOBALS))}

    def moved(self, before: dict[str, Any]) -> set[str]:
        return {name for name, now in self.positions().items() if now != before[name]}

    def given_twice(self, error: BaseException) -> set[str]:
        found = _GIVEN_TWICE.search(str(error)) if type(error) is TypeError else None
        return {found[1]} - self.known if found else set()

    def states(self, with_globals: bool) -> list[tuple[Any, Any]]:
        seeded = [*self.followed.values(), *(GLOBALS if with_globals and GLOBAL in self.known else ())]
        return [(generator, state_of(generator)) for generator in seeded]

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[None]:
        """In the caller's process the generators are the caller's, and are put back."""
        states = self.states(with_globals=False)
        try:
            yield
        finally:
            for generator, state in states:
                restore(generator, state)
