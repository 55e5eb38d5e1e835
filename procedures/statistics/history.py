"""The observations that a machine has used, kept so that it can pair any two systems afterwards."""

from collections.abc import Iterator

import numpy as np

from procedures.stats.tally import Floats, Ints

AT_ONCE = 2**21  # values in one slab


class History:
    """Most of many systems never get past their first `n0`, so those are one block, and the rest have their own."""

    def __init__(self, k: int, n0: int, width: int) -> None:
        self._first = np.empty((width, k, n0))
        self._later: dict[int, Floats] = {}
        self._has_later = np.zeros(k, bool)
        self.parameter_columns: set[int] = set()  # those that hold a parameter, and not output

    def reserve(self, systems: Ints, sizes: Ints) -> None:
        width, _, n0 = self._first.shape
        for system, size in zip(systems[sizes > n0].tolist(), sizes[sizes > n0].tolist()):
            self._has_later[system] = True
            held = self._later.get(system, self._first[:, system])
            if size > held.shape[1]:
                self._later[system] = np.concatenate([held, np.empty((width, size - held.shape[1]))], axis=1)

    def put(self, systems: Ints, starts: Ints, counts: Ints, rows: Floats) -> None:
        """The next `counts[j]` rows of each `systems[j]`, end to end, within what is reserved."""
        ends = counts.cumsum()
        n0 = self._first.shape[2]
        if (starts < n0).any():
            places = (starts - ends + counts).repeat(counts) + np.arange(len(rows))
            early = places < n0
            self._first[:, systems.repeat(counts)[early], places[early]] = rows[early].T
        later = self._has_later[systems]
        for system, start, count, end in zip(
            *(part[later].tolist() for part in (systems, starts, counts, ends))
        ):
            self._later[system][:, start : start + count] = rows[end - count : end].T

    def row(self, column: int, system: int, n: int) -> Floats:
        return self._later.get(system, self._first[:, system])[column, :n]

    def slabs(self, column: int, systems: Ints, sizes: Ints) -> Iterator[tuple[Ints, Floats]]:
        """The first `sizes[j]` values of each `systems[j]`: some systems of one size at a time, and their rows."""
        for n in np.unique(sizes).tolist():
            group, step = systems[sizes == n], max(AT_ONCE // n, 1)
            for at in range(0, len(group), step):
                part = group[at : at + step]
                if n <= self._first.shape[2]:
                    yield part, self._first[column, part, :n]
                else:
                    yield part, np.array([self._later[system][column, :n] for system in part.tolist()])
