"""A call's uncertain inputs, and their draws in each replication."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workers.models.uncertain.sources import Drawn, Rows, Source, source_from
from workers.models.uncertain.uniforms import uniforms

LEAST_IN_BLOCK = 16  # replications
MOST_BLOCKS_KEPT = 8192  # 32 MB at most


@dataclass(frozen=True, eq=False)
class Uncertain:
    """The setting `uncertain`, once it has been checked. It has one source at least."""

    sources: tuple[Source, ...]

    @property
    def names(self) -> list[str]:
        return [name for source in self.sources for name in source.names]

    def stored(self) -> list[dict[str, Any]]:
        """Plain values, but for the user's own objects in a list, and a distribution that is the user's own."""
        return [source.stored() for source in self.sources]

    @staticmethod
    def from_stored(stored: Iterable[Mapping[str, Any]] | None) -> "Uncertain | None":
        sources = tuple(map(source_from, stored or ()))
        return Uncertain(sources) if sources else None


class Drawer:
    """Gives the draws on the streams of a key, and keeps the latest.

    Each source is always asked for the same blocks of replications, whichever are wanted. So not even the last bit of
    a draw can depend on how the replications were grouped.
    """

    def __init__(self, uncertain: Uncertain) -> None:
        self.sources = uncertain.sources
        # Whether a model could change a draw in place.
        self.has_objects = any(isinstance(one, Rows) and one.objects is not None for one in self.sources)
        self._block = functools.lru_cache(MOST_BLOCKS_KEPT)(_picks_of_block)

    def at(self, key: bytes, replication: int) -> dict[str, Any]:
        """Numbers are Python's own. An item of a list is not yet copied."""
        drawn: dict[str, Any] = {}
        for source in self.sources:
            first, stop = _block_around(replication, source.most_in_block)
            drawn |= source.row(self._block(source, key, first, stop).item(replication - first))
        return drawn

    def between(self, key: bytes, start: int, stop: int) -> Drawn:
        """New arrays."""
        drawn = Drawn()
        for source in self.sources:
            drawn |= source.columns(self.picks(source, key, start, stop))
        return drawn

    def picks(self, source: Source, key: bytes, start: int, stop: int) -> NDArray[Any]:
        parts: list[NDArray[Any]] = []
        while start < stop or not parts:
            first, end = _block_around(start, source.most_in_block)
            parts.append(self._block(source, key, first, end)[start - first : stop - first])
            start = end
        return np.concatenate(parts)


def _block_around(replication: int, most: int) -> tuple[int, int]:
    """Blocks double in size, as many systems never get past their first few replications."""
    size = most if replication >= most else max(1 << replication.bit_length() >> 1, LEAST_IN_BLOCK)
    first = replication - replication % size
    return first, first + size


def _picks_of_block(source: Source, key: bytes, first: int, stop: int) -> NDArray[Any]:
    return source.picks(uniforms(key, source.label, first, stop))
