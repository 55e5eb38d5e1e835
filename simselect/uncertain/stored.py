"""What a run folder and a result keep of the uncertain inputs, and the refusal of a folder that has others."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from orchestrator.storage.archive import FolderReader
from simselect.designs.parameters_json import described
from workers.errors import InputError
from workers.models.uncertain.drawing import Uncertain
from workers.models.uncertain.sources import PLAIN_KINDS, OwnDistribution, Rows, Source

ROUNDING = 1e-9  # relative: by which another SciPy may compute a quantile differently


def without_objects(uncertain: Uncertain) -> Uncertain:
    """As JSON holds it. An object in a list is described, as a parameter would be."""
    return Uncertain(tuple(map(_without_objects, uncertain.sources)))


def _without_objects(source: Source) -> Source:
    if isinstance(source, OwnDistribution):
        return replace(source, distribution=None)
    if isinstance(source, Rows):
        return replace(source, values={name: _described(column) for name, column in source.values.items()})
    return source


def _described(column: list[Any]) -> list[Any]:
    return [value if type(value) in PLAIN_KINDS else _in_words(value) for value in column]


def _in_words(value: Any) -> Any:
    """A parameter's description of a date may be only a checksum."""
    return str(value) if isinstance(value, date | np.datetime64) else described(value)


def refuse_other_inputs(archive: FolderReader, uncertain: Uncertain | None) -> None:
    """`uncertain` is without its objects."""
    given = _by_input(uncertain)
    stored = _by_input(archive.uncertain)
    for name in given | stored:
        if (difference := _difference(name, given.get(name), stored.get(name))) is not None:
            here, there = difference
            raise InputError(
                f"Here {name!r} is {here}, but in the run in {archive.folder} it is {there}. Set uncertain back, or "
                "use another folder."
            )


def _by_input(uncertain: Uncertain | None) -> dict[str, Source]:
    sources = () if uncertain is None else uncertain.sources
    return {name: source for source in sources for name in source.names}


def _difference(name: str, given: Source | None, stored: Source | None) -> tuple[str, str] | None:
    """What each of the two says of that input, if they would give it other draws."""
    here, there = ("not uncertain" if one is None else f"drawn from {one.words}" for one in (given, stored))
    if given is None or stored is None:
        return here, there
    if given.label != stored.label:
        return f"{here} under the name {given.label!r}", f"{there} under the name {stored.label!r}"
    if _is_same(name, given, stored):
        return None
    if here != there:
        return here, there
    if isinstance(given, Rows) and isinstance(stored, Rows):
        for place, (one, other) in enumerate(zip(given.values[name], stored.values[name]), 1):
            if one != other:
                whose = f"{here} whose value {place:,} is"
                return f"{whose} {one!r:.100}", f"{whose} {other!r:.100}"
    return here, "drawn from one that looks alike, and gives other values"


def _is_same(name: str, given: Source, stored: Source) -> bool:
    if isinstance(given, Rows) and isinstance(stored, Rows):
        return given.values[name] == stored.values[name]
    if isinstance(given, OwnDistribution) and isinstance(stored, OwnDistribution):
        return given.has_steps == stored.has_steps and np.allclose(given.marks, stored.marks, ROUNDING, 0)
    return given.stored() == stored.stored()
