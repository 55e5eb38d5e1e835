"""The uncertain inputs in a pickled `Selection` or `Request`, where the user's own objects may need packing."""

from collections.abc import Iterable, Mapping
from typing import Any

from simselect.pipeline.packing import Lost, Packed, packed_parameters
from workers.errors import InputError
from workers.models.uncertain.drawing import Uncertain

WHEN_LOST = "Define it in a module that can be imported, or give a list of values that were drawn from it."


def packed_sources(sources: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [packed_parameters(source, {}) for source in sources]


def opened_sources(sources: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return list(map(_opened, sources))


def _opened(source: Mapping[str, Any]) -> dict[str, Any]:
    try:
        return {key: value.opened() if type(value) is Packed else value for key, value in source.items()}
    except Lost as lost:
        raise Lost(f"The uncertain input {source['label']!r} was lost in a pickle, as {lost}") from None


def stored_uncertain(uncertain: Uncertain | None) -> dict[str, Any]:
    """To add to a `Selection`'s state. It could not go on without them, so the time to refuse is now."""
    if uncertain is None:
        return {}
    sources = packed_sources(uncertain.stored())
    for source in sources:
        for value in source.values():
            if type(value) is Packed and value.data is None:
                raise InputError(
                    f"The uncertain input {source['label']!r} cannot be pickled ({value.fault}). {WHEN_LOST}"
                )
    return {"uncertain": sources}


def uncertain_in(state: Mapping[str, Any]) -> Uncertain | None:
    try:
        return Uncertain.from_stored(opened_sources(state.get("uncertain", ())))
    except Lost as lost:
        raise InputError(f"{lost}. Open the Selection where it was pickled.") from None
