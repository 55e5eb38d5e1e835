"""The draws of a result's replications. They are made again when they are wanted, and so take no room."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from simselect.records import ResultRecord
from simselect.uncertain.stored import without_objects
from workers.models.streams import system_key
from workers.models.uncertain.drawing import Drawer, Uncertain
from workers.models.uncertain.sources import Drawn, OwnDistribution


class KeptDraws:
    """Called with a system's name and a count, it gives each input's values in that system's first replications.

    A distribution of the user's own is in neither a run folder nor a pickle. Its draws are `known` there, by system.
    Pickles hold this class by its name.
    """

    def __init__(
        self, uncertain: Uncertain, result: ResultRecord, known: Mapping[str, Drawn] | None = None
    ) -> None:
        self._uncertain = uncertain
        self._seed = result.seed
        self._crn = result.crn
        self._counts = {system.name: system.n for system in result.systems}
        self._known = known

    @cached_property
    def plain(self) -> Uncertain:
        return without_objects(self._uncertain)

    @cached_property
    def _drawer(self) -> Drawer:
        return Drawer(self._uncertain)

    def __call__(self, system: str, count: int) -> Drawn:
        key = system_key(self._seed, None if self._crn else system)
        drawn = Drawn()
        for source, plain in zip(self._uncertain.sources, self.plain.sources):
            if self._known is not None and isinstance(source, OwnDistribution):
                values = self._known[system][source.label][:count]
                drawn[source.label] = values.astype(np.int64 if source.is_whole else float)
            else:
                drawn |= plain.columns(self._drawer.picks(source, key, 0, count))
        return drawn

    def __getstate__(self) -> dict[str, Any]:
        own = [source.label for source in self._uncertain.sources if isinstance(source, OwnDistribution)]
        each = {system: self(system, count) for system, count in self._counts.items()} if own else {}
        return {
            "uncertain": self.plain.stored(),
            "seed": self._seed,
            "crn": self._crn,
            "counts": self._counts,
            "known": {system: {name: drawn[name] for name in own} for system, drawn in each.items()},
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        uncertain = Uncertain.from_stored(state["uncertain"])
        assert uncertain is not None
        self._uncertain = uncertain
        self._seed = state["seed"]
        self._crn = state["crn"]
        self._counts = state["counts"]
        self._known = state["known"]
